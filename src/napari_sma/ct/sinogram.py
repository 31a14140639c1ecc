"""One slice's measurements, with their geometry and noise."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ..base.arrays import Array, read_only
from ..base.cache import Cache
from ..base.checks import InputError, at_least, real_array, warn
from ..base.limits import require_size
from .geometry import FanBeam, Geometry, ParallelBeam, axis_index
from .half_acquisition import half_acquisition_note, overlap_of
from .leftover_rings import checked_table
from .missing_samples import fill_bad, flaky_columns, stuck_columns, unmeasured_doubts
from .rebin import layout_of
from .rotation_sense import reversed_sense_note
from .truncation import truncation_note

MIN_DETECTORS = 8


@dataclass(frozen=True, eq=False, repr=False, init=False)
class Sinogram:
    """Line integrals of one slice.

    It keeps a read-only copy of the data, and caches what the functions derive from it, so reuse
    one `Sinogram` for all tests on a slice.

    Parameters
    ----------
    data : (views, detectors) array_like
        Line integrals: minus the logarithm of the transmission. NaN, infinite and stuck samples
        are replaced from their neighbours, with a warning.
    geometry : ParallelBeam or FanBeam
    variance : float or array_like, optional
        The variance of each sample, if the samples are independent. It is broadcast against
        `data`. With None, the noise is estimated from the data, which real scans need.
    notes : iterable of str
        What was assumed or repaired on the way here. Every result repeats these, along with what
        this class finds.
    doubts : iterable of str
        Known faults that could not be repaired, such as saturation. They fail the trust check.
    leftover_rings : array, optional
        Set by `remove_rings`, for the tests: how strong the rings are that it had to leave.
    seen_radius : float, optional
        Set for a slice near the top or bottom of a cone beam: only the part within so many image
        pixels of the axis was seen by every view, and nothing outside it is tested.
    """

    data: Array
    geometry: Geometry
    variance: float | Array | None
    notes: tuple[str, ...]
    doubts: tuple[str, ...]
    leftover_rings: Array | None
    seen_radius: float | None = None

    def __init__(
        self,
        data: ArrayLike,
        geometry: Geometry,
        variance: ArrayLike | None = None,
        *,
        notes: Iterable[str] = (),
        doubts: Iterable[str] = (),
        leftover_rings: ArrayLike | None = None,
        seen_radius: float | None = None,
    ) -> None:
        if not isinstance(geometry, ParallelBeam | FanBeam):
            raise InputError(
                f"geometry must be a ParallelBeam or a FanBeam, not {type(geometry).__name__}. "
                "For a list of angles in degrees, pass ParallelBeam(angles)."
            )
        values = _checked_data(data, geometry)
        faults = (doubts,) if isinstance(doubts, str) else tuple(doubts)
        if not np.isfinite(values).all():
            faults += tuple(doubt for doubt in unmeasured_doubts(values) if doubt not in faults)
        repaired = _repair(values, geometry.angles)
        known = [notes] if isinstance(notes, str) else list(notes)
        ends = [values, values[:, ::-1]]
        if overlap := overlap_of(geometry, values.shape[1]):
            del ends[overlap.side < 0]  # the short end is meant to cut the object off
            if (half := half_acquisition_note(overlap)) not in known:
                known.append(half)  # no guess and no repair, so no warning
        level = _logarithm_note(values) or truncation_note(*ends)
        for note in (repaired, level, reversed_sense_note(values, geometry)):
            if note and note not in known:
                known.append(note)
                warn(note)
        self._cache: Cache
        vars(self).update(
            data=read_only(values),
            geometry=geometry,
            variance=_checked_variance(variance, values.shape),
            notes=tuple(known),
            doubts=faults,
            leftover_rings=checked_table(leftover_rings, values.shape[1]),
            seen_radius=None if seen_radius is None else at_least("seen_radius", seen_radius, 0),
            _cache=Cache(),
        )

    @property
    def center(self) -> float:
        """The detector index of the rotation axis, also where the geometry's is None."""
        return axis_index(self.geometry, self.data.shape[1])

    @property
    def size(self) -> int:
        """The side of the image, in pixels: the detector's, doubled for a half acquisition."""
        return layout_of(self.geometry, self.data.shape[1]).size

    def __repr__(self) -> str:
        views, detectors = self.data.shape
        noise = "estimated" if self.variance is None else "given"
        head = f"Sinogram of {views} views x {detectors} detectors, noise {noise}, {self.geometry}"
        return "\n".join([head, *(f"Note: {note}" for note in self.notes)])


def require_sinogram(sinogram: object) -> None:
    """Refuse a bare array, or anything else, where a `Sinogram` belongs."""
    if not isinstance(sinogram, Sinogram):
        raise InputError(
            f"Expected a Sinogram, but got {type(sinogram).__name__}. Wrap an array as "
            "Sinogram(data, ParallelBeam(angles)), or open a file with read(path)."
        )


def _checked_data(data: ArrayLike, geometry: Geometry) -> Array:
    # A lazy array has a shape before it is loaded.
    shape = tuple(data.shape if hasattr(data, "shape") else real_array("data", data).shape)
    if 0 in shape:
        raise InputError(f"The sinogram is empty: its shape is {shape}.")
    if len(shape) != 2:
        hint = "Pass one detector row of a stack."
        if len(shape) == 3 and shape[2] in (3, 4):
            hint = "This looks like an RGB image; pass the measured values instead."
        raise InputError(
            f"A sinogram must be 2D (views, detectors), but this is {len(shape)}D, with shape "
            f"{shape}. {hint if len(shape) > 2 else 'Pass all views.'}"
        )
    views, detectors = shape
    require_size(views, detectors)
    if views != (count := len(geometry.angles)):
        hint = "It looks transposed: pass data.T." if detectors == count else "Give one per view."
        raise InputError(
            f"There are {count} angles, but the data has {views} views (rows) of {detectors} "
            f"detectors. {hint}"
        )
    if detectors < MIN_DETECTORS:
        raise InputError(f"The sinogram has {detectors} detectors, and needs {MIN_DETECTORS}.")
    if not 0 < (center := axis_index(geometry, detectors)) < detectors - 1:
        raise InputError(
            f"center is {center:g}, which is off the detector. It is a detector index between 0 "
            f"and {detectors - 1}; find_center estimates it."
        )
    values = real_array("data", data)
    single = values.dtype.kind == "f" and values.dtype.itemsize <= 4
    return np.array(values, dtype=np.float32 if single else np.float64, order="C")


def _repair(data: Array, angles: Array) -> str | None:
    bad = ~np.isfinite(data)
    parts = [f"{count} NaN or infinite samples"] if (count := np.count_nonzero(bad)) else []
    if stuck := [j for j in stuck_columns(data) if not bad[:, j].all()]:
        bad[:, stuck] = True
        parts.append(f"{len(stuck)} stuck detector columns ({', '.join(map(str, stuck[:8]))})")
    if flaky := flaky_columns(bad):
        bad[:, flaky] = True
        parts.append(f"the rest of the columns that often fail ({', '.join(map(str, flaky[:8]))})")
    if not parts:
        return None
    fill_bad(data, bad, angles)
    return f"Repaired {' and '.join(parts)} from their neighbours."


def looks_like_intensity(data: Array) -> bool:
    """Whether the detector's ends are as bright as anything, and the object is a shadow."""
    views = data[:: max(1, len(data) // 32)]
    if np.count_nonzero(views < 0) > 0.002 * views.size:
        return False
    ends = min(np.nanmedian(views[:, :3]), np.nanmedian(views[:, -3:]))
    darkest, dark, bright = np.nanpercentile(views, [0.1, 2, 98])
    grain = np.nanmedian(np.abs(np.diff(views, axis=1)))
    return bool(darkest >= 0 and ends - dark > max(0.6 * (bright - dark), 5 * grain))


def _logarithm_note(data: Array) -> str | None:
    if not looks_like_intensity(data):
        return None
    return (
        "The data is brightest outside the object, like transmission or counts: is the logarithm "
        "missing? Line integrals are -log(transmission), which line_integrals computes."
    )


def _checked_variance(variance: ArrayLike | None, shape: tuple[int, ...]) -> float | Array | None:
    if variance is None:
        return None
    values = real_array("variance", variance).astype(np.float64)
    if not (np.isfinite(values).all() and (values >= 0).all() and values.any()):
        raise InputError(
            "variance must be finite, nowhere negative and not all zero. Pass None to estimate it."
        )
    if values.ndim == 0:
        return float(values)
    try:
        return np.broadcast_to(read_only(values), shape)
    except ValueError:
        raise InputError(
            f"variance has shape {values.shape}, which does not fit the data's {shape}. "
            "Pass one number, or one per sample."
        ) from None
