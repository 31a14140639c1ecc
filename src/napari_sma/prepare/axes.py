"""The order of a raw array's axes: "v" for views, "r" for rows and "d" for the detector."""

from typing import Any

import numpy as np

from ..base.arrays import Array
from ..base.checks import InputError, real_array
from ..base.limits import MAX_VIEWS, require_size

NAMES = {"v": "views", "r": "rows", "d": "detector"}


def spelled(axes: str) -> str:
    """Such as "(views, detector)"."""
    return f"({', '.join(NAMES[letter] for letter in axes)})"


def checked_array(name: str, data: Any) -> Any:
    """Return `data` as something with a shape and a type of real numbers, without loading it."""
    if not all(hasattr(data, part) for part in ("shape", "dtype", "__getitem__")):
        return real_array(name, data)
    real_array(name, np.empty(0, data.dtype))
    return data


def checked_axes(shape: tuple[int, ...], axes: str | None) -> str:
    """Return `axes`, or the usual order, if an array of `shape` can hold measurements."""
    if 0 in shape:
        raise InputError(f"The data is empty: its shape is {shape}.")
    if len(shape) > 2 and shape[-1] in (3, 4) and (axes is None or axes[-1:] == "d"):
        raise InputError(
            f"The data has shape {shape}, like an RGB image. Pass the measured values instead."
        )
    if len(shape) not in (2, 3):
        raise InputError(
            f"The data is {len(shape)}D, with shape {shape}. Pass a 2D sinogram or a 3D stack."
        )
    usual = "vd" if len(shape) == 2 else "vrd"
    if axes is not None and (not isinstance(axes, str) or sorted(axes) != sorted(usual)):
        raise InputError(
            f"axes must order the letters {usual!r} {spelled(usual)} for data of shape {shape}, "
            f"but is {axes!r}."
        )
    return axes or usual


def require_stack_size(shape: tuple[int, ...], axes: str) -> None:
    """Refuse a stack whose slices, or whose number of slices, are beyond the limits."""
    sizes = dict(zip(axes, shape, strict=True))
    require_size(sizes["v"], sizes["d"])
    if sizes.get("r", 1) > MAX_VIEWS:
        raise InputError(
            f"The stack is too large: {sizes['r']} rows, and the limit is {MAX_VIEWS}. Crop it."
        )


def take_row(data: Any, axes: str, row: int) -> Array:
    """Load one row of `data` as (views, detectors)."""
    key = tuple(row if letter == "r" else slice(None) for letter in axes)
    values = real_array("data", data[key])
    return values if axes.index("v") < axes.index("d") else values.T


def guess_axes(data: Any, count: int | None) -> tuple[str, str | None]:
    """The order of `data`, given `count` angles or none, and a note unless it is the usual one."""
    shape = tuple(data.shape)
    usual = checked_axes(shape, None)
    orders = ["vd", "dv"] if len(shape) == 2 else ["vrd", "rvd", "rdv"]
    fitting = [order for order in orders if shape[order.index("v")] == count]
    if count is not None and fitting in ([], [usual]):
        return usual, None  # a count that fits no axis is reported with the views
    candidates = fitting or orders[:2]
    axes, reason = candidates[0], f"to fit the {count} angles"
    if len(candidates) > 1:
        require_stack_size(shape, axes)
        first, second = (_unevenness(data, order) for order in candidates[:2])
        # A stack's rows may well be as alike as its views, so it takes more to turn one.
        if first > 2 * second and (len(shape) == 2 or first > max(0.1, 4 * second)):
            axes = candidates[1]
        clear = axes != candidates[0] or second > 2 * first
        if clear and axes == usual and count is not None:
            return usual, None
        reason = "as the data shows" if clear else "which the data does not confirm"
    return axes, f"The axes are taken as {spelled(axes)}, {reason}. If that is wrong, set axes."


def _unevenness(data: Any, axes: str) -> float:
    """How much the supposed views differ in their sums. True views all see the same mass."""
    shape = tuple(data.shape)
    if "r" in axes and shape[axes.index("v")] > MAX_VIEWS:
        return np.inf
    if "r" in axes:
        require_stack_size(shape, axes)
    views = take_row(data, axes, shape[axes.index("r")] // 2 if "r" in axes else 0)
    views = views[:: max(1, len(views) // 256)].astype(np.float64)
    if not (known := np.isfinite(views)).any() or len(views) < 4:
        return np.inf
    views = np.where(known, views, np.median(views[known]))
    low, high = np.percentile(views, [1, 99])
    sums = np.percentile(views.mean(axis=1), [5, 95])
    return float((sums[1] - sums[0]) / (high - low)) if high > low else np.inf
