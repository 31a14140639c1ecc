"""Angles that are missing, or whose unit is."""

import numpy as np
from numpy.typing import ArrayLike
from scipy.ndimage import gaussian_filter1d, shift

from ..base.arrays import Array
from ..base.checks import real_array
from .center import remove_stripes
from .center_full_turn import match_mirrored, noise_level, smoothing_width


def in_degrees(angles: ArrayLike, unit: str | None = None) -> tuple[Array, str | None]:
    """The angles in degrees, and a note if their span had to tell that they are radians."""
    values = real_array("angles", angles).astype(np.float64)
    if (unit or "").strip().lower().startswith("rad"):
        return np.degrees(values), None
    span = float(np.ptp(values)) if values.size and np.isfinite(values).all() else 0.0
    if not 0 < span <= 2.02 * np.pi:
        return values, None
    label = f"Although their unit is given as {unit!r}, the" if unit else "The"
    return np.degrees(values), (
        f"{label} angles span only {span:.3g}, so they are taken as radians: "
        f"{np.degrees(span):.4g} degrees."
    )


def infer_angles(data: Array) -> tuple[Array, str]:
    """Even angles for line integrals in the order of rotation, and a note that states them."""
    count = len(data)
    turn, repeated = _read_turn(data) if count >= 12 and np.ptp(data) > 0 else (None, None)
    source = "as the data shows" if turn else "which the data does not confirm"
    end = "shown by the data"
    if repeated is None:
        # Scans come in round numbers of steps, so 181 views are likely to be 180 steps.
        repeated, end = count % 10 == 1, "judged by the number of views"
    angles = np.linspace(0, turn or 180, count, endpoint=repeated)
    return angles, (
        f"No angles were given. The {count} views are taken to cover {turn or 180} degrees evenly, "
        f"{source}, and to end at {angles[-1]:.6g} degrees ({end}). Pass angles if you have them."
    )


def _read_turn(data: Array) -> tuple[int | None, bool | None]:
    """The range in degrees and whether its end is a view. None where the data does not tell."""
    views = ((data - data.mean()) / np.ptp(data)).astype(np.float32)
    remove_stripes(views)
    count, half = len(views), len(views) // 2
    width = 1.5 * smoothing_width(views)
    noise = noise_level(views) ** 2 / (np.sqrt(np.pi) * width)  # of a difference of blurred views
    views = gaussian_filter1d(views, width, mode="nearest")
    change = 2 * float(views[:: max(1, count // 128)].var(axis=0).mean()) - noise
    if change < max(0.2 * noise, 1e-7):
        return None, None  # a round object on the axis looks the same over any range
    step = max(float(np.mean((views[1] - views[0]) ** 2)) - noise, 0.0)

    # Over a full turn, each view has its mirror image half the scan later. Over half a turn,
    # only the first view has one: the last.
    rows = np.arange(2, count - half - 2, max(1, half // 128))
    pairs = match_mirrored(views[rows], views[rows + half], width, 1 / 8)
    ends = match_mirrored(views[:1], views[-1:], width, 1 / 6)
    is_full = pairs.estimate.error < np.inf and pairs.mismatch < noise + 0.15 * change + step / 2
    is_half = ends.estimate.error < np.inf and ends.mismatch < 2 * (noise + step) + 0.05 * change
    if is_full and is_half:  # one round blob passes both tests, but its path tells
        is_full = _path_error(views, 360) < _path_error(views, 180)
    if is_full:
        speeds = [(views[rows + k] - views[rows - k]) / (2 * k) for k in (1, 2)]
        lag = _lag(views[rows], views[rows + half], speeds, pairs.estimate.center, width)
        return 360, None if lag is None else bool(2 * (half - lag) < count - 0.5)
    if is_half:
        center = ends.estimate.center
        speeds = [views[2:3] - views[1:2], _mirrored(views[-2:-1] - views[-3:-2], center)]
        lag = _lag(views[:1], views[-1:], speeds, center, width)
        return 180, None if lag is None else bool(lag > -0.5)
    return None, None


def _mirrored(views: Array, center: float) -> Array:
    offset = 2 * center - (views.shape[1] - 1)
    return np.asarray(shift(views[:, ::-1], (0, offset), order=1, cval=np.nan))


def _path_error(views: Array, turn: int) -> float:
    """How far the centre of mass strays from the sinusoid that it follows over `turn` degrees."""
    path = views @ np.linspace(-1, 1, views.shape[1])
    angles = np.radians(np.linspace(0, turn, len(views)))
    design = np.stack([np.ones(len(views)), np.cos(angles), np.sin(angles)], axis=1)
    return float(np.std(path - design @ np.linalg.lstsq(design, path)[0]))


def _lag(
    front: Array, back: Array, speeds: list[Array], center: float, width: float
) -> float | None:
    """By how many views the mirrored `back` is ahead of `front`, if that is clear.

    `speeds` are two estimates of the change per view, with independent noise. A fit to one alone
    would shrink towards zero.
    """
    difference = _mirrored(back, center) - front
    known = np.isfinite(difference + speeds[1])
    # The axis is fitted too: a lone blob that moves on cannot be told from one that is shifted.
    slope = np.gradient(front, axis=1)[known]
    design, other = (np.stack([v[known], slope], axis=1).astype(np.float64) for v in speeds)
    normal = other.T @ design
    if not np.linalg.det(normal) > 0.05 * abs(normal[0, 0] * normal[1, 1]):
        return None
    weights = np.linalg.solve(normal, other.T)
    fit = weights @ difference[known]
    scatter = np.mean((difference[known] - design @ fit) ** 2) * 2 * np.sqrt(np.pi) * width
    return float(fit[0]) if scatter * np.sum(weights[0] ** 2) < 0.15**2 else None
