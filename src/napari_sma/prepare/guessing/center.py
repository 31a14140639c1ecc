"""Finding the rotation axis."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from scipy.ndimage import gaussian_filter1d, map_coordinates, median_filter

from ...base.arrays import Array, block_mean
from ...base.checks import warn
from ...ct.coverage import Coverage
from ...ct.geometry import FanBeam, Geometry, column_rays, source_distance
from ...ct.sinogram import Sinogram, require_sinogram
from .center_full_turn import Estimate, match_mirrored, noise_level, smoothing_width
from .center_half_turn import bin_views, seam_center

RELIABLE = 0.5  # samples of standard error
_MOST_VIEWS = 360
_FAINT_OVERLAP = 1e-5  # of the views' variance


def find_center(sinogram: Sinogram) -> float:
    """Estimate the detector index of the rotation axis.

    Lines that were measured from both sides are matched. Over half a turn or less, the last views
    must continue into the mirrored first ones. The geometry's present centre plays no part.

    Parameters
    ----------
    sinogram : Sinogram
        Parallel or fan beam, with any angles.

    Returns
    -------
    float
        The value for the geometry's `center`.

    Warns
    -----
    InputWarning
        If the data fixes the axis to no better than half a sample, as a narrow range of angles
        does. The middle of the detector is then returned, unless the data speaks against it.

    Examples
    --------
    >>> import napari_sma as sma
    >>> geometry = sma.ParallelBeam(range(360), center=66.5)
    >>> data = sma.phantoms.project(sma.phantoms.disc(128), geometry, 128).data
    >>> round(sma.find_center(sma.Sinogram(data, sma.ParallelBeam(range(360)))), 1)
    66.5
    """
    require_sinogram(sinogram)
    center, note = locate_axis(sinogram.data, sinogram.geometry)
    if note:
        warn(note)
    return center


def locate_axis(
    data: Array, geometry: Geometry, nominal: float | None = None, stated: float | None = None
) -> tuple[float, str | None]:
    """The axis, and a note if it is in doubt.

    `nominal` is where the file's format puts it, and `stated` where the file itself does.
    """
    size = data.shape[1]
    if stated is not None and not 0 < stated < size - 1:
        stated = None
    center, error = estimate_axis(data, geometry, stated)
    if stated is not None:
        return _refined(stated, center, error)
    if error <= RELIABLE:
        return round(center, 3), None
    if nominal is not None:
        return nominal, None
    advice = "A wrong centre makes false edges: set center if you know it."
    if not abs(center - size // 2) > 3 * error:
        return float(size // 2), (
            "The data does not fix the centre of rotation (too narrow a range of angles, or too "
            f"little structure). The middle of the detector, {size // 2}, is assumed. {advice}"
        )
    return round(center, 3), (
        f"The centre of rotation, {center:.1f}, is uncertain by about {2 * error:.1f} columns. "
        f"{advice}"
    )


def _refined(stated: float, center: float, error: float) -> tuple[float, str | None]:
    """Weigh what the file states against what the data shows."""
    if error > RELIABLE and not abs(center - stated) > 3 * error:
        return stated, (
            f"The centre of rotation, {stated:.1f}, is the file's. The data cannot confirm it."
        )
    if abs(center - stated) <= RELIABLE:
        return round(center, 3), None
    rough = f" (give or take {2 * error:.1f})" if error > RELIABLE else ""
    return round(center, 3), (
        f"The file puts the centre of rotation at {stated:.1f}, but the data shows it at "
        f"{center:.1f}{rough}, which is used."
    )


def estimate_axis(data: Array, geometry: Geometry, start: float | None = None) -> Estimate:
    """The axis with its error, which is infinite if the data does not show it."""
    estimate = Estimate((data.shape[1] - 1) / 2 if start is None else start, np.inf)
    views, angles = _in_order(data, geometry.angles)
    if not (scale := np.ptp(views)) > 0 or np.ptp(angles) == 0:
        return estimate
    views /= scale
    remove_stripes(views)
    coarse = bin_views(views, angles, np.ptp(angles) / _MOST_VIEWS)[:2]
    # A fan's rays depend on the axis, but so weakly that a second or third pass settles it.
    for _ in range(3 if isinstance(geometry, FanBeam) else 1):
        previous = estimate.center
        placed = replace(geometry, center=previous) if isinstance(geometry, FanBeam) else geometry
        resample, placed = square_on(placed, data.shape[1])
        estimate = _from_twins(resample(coarse[0]), coarse[1], placed)
        if estimate.error > 0.05 and np.ptp(angles) < 270:
            estimate = min(
                estimate, _from_seam(resample(views), angles, placed), key=lambda e: e.error
            )
        if abs(estimate.center - previous) < 0.5 or estimate.error > 2:
            break
    return estimate


def square_on(geometry: Geometry, size: int) -> tuple[Callable[[Array], Array], Geometry]:
    """A flat detector square on to the ray through the axis, and how views are resampled to it.

    Only there do the two measurements of a line mirror each other. The axis keeps its index.
    """
    if not isinstance(geometry, FanBeam) or not (geometry.curved or geometry.axis_offset):
        return lambda views: views, geometry
    flat = replace(geometry, curved=False, axis_offset=0.0)
    places = np.interp(column_rays(flat, size)[0], column_rays(geometry, size)[0], np.arange(size))
    lower = np.minimum(places.astype(np.intp), size - 2)
    share = (places - lower).astype(np.float32)
    return lambda views: (1 - share) * views[:, lower] + share * views[:, lower + 1], flat


def _in_order(data: Array, angles: Array) -> tuple[Array, Array]:
    """A copy of the views, sorted so that the widest gap of the circle follows the last."""
    folded = np.sort(angles % 360)
    start = folded[(np.argmax(np.diff(folded, append=folded[0] + 360)) + 1) % len(folded)]
    turned = (angles - start + 1e-6) % 360
    order = np.argsort(turned, kind="stable")
    views = data[order]
    views -= views[0, 0]  # before single precision loses a small signal on a large offset
    return views.astype(np.float32, copy=False), turned[order]


def remove_stripes(views: Array) -> None:
    """Take out, in place, the columns that stand out in all views. They have no mirror image."""
    some = views[:: max(1, len(views) // 128)]
    ridges = some - median_filter(some, (1, 5), mode="nearest")
    runs = np.stack([np.median(run, axis=0) for run in np.array_split(ridges, min(8, len(some)))])
    # A thin shell of the object also lingers in a column, but not throughout the scan.
    throughout = (runs.min(axis=0) > 0) | (runs.max(axis=0) < 0)
    spikes = np.median(runs, axis=0)
    views -= np.where(throughout & (np.abs(spikes) > noise_level(some)), spikes, 0)


def _at_directions(views: Array, angles: Array, wanted: Array) -> Array:
    """Interpolate each column at its own `wanted` view angles. NaN where none was measured."""
    turned = angles[0] + (wanted - angles[0]) % 360
    around = np.r_[angles, angles[0] + 360]
    place = np.interp(turned, around, np.arange(len(around)))
    lower = np.minimum(place.astype(np.intp), len(angles) - 1)
    share, columns = (place - lower).astype(np.float32), np.arange(views.shape[1])
    values = (1 - share) * views[lower, columns] + share * views[(lower + 1) % len(angles), columns]
    gap = Coverage.of(angles, 360.0).taper((around[:-1] + around[1:]) / 2) == 0
    gap &= np.diff(around) > 1e-3
    return np.where(gap[lower] & (share > 1e-6), np.nan, values)


def _from_twins(views: Array, angles: Array, geometry: Geometry) -> Estimate:
    size, width = views.shape[1], smoothing_width(views)
    fan = column_rays(geometry, size)[0] if isinstance(geometry, FanBeam) else np.zeros(1)
    step = max(np.ptp(angles) / len(angles), 0.5)
    directions = np.arange(0, 180, step)[:, None] + step / 2
    smooth = gaussian_filter1d(views, width, mode="nearest")
    front, back = (_at_directions(smooth, angles, directions + fan + turn) for turn in (0, 180))
    paired = np.isfinite(front) & np.isfinite(back[:, ::-1])
    if paired.sum() < 2 * size:
        return Estimate(size // 2, np.inf)
    rows = paired.any(axis=1)
    margin = 1 / 32 if np.ptp(angles) > 270 else 1 / 6
    front, back = front[rows], back[rows]
    estimate = match_mirrored(front, back, width, margin).estimate
    if estimate.error < np.inf or np.ptp(angles) <= 270:
        return estimate
    # A half acquisition may have only faint things in its overlap, which show with less noise.
    front, back = (block_mean(side, max(1, len(side) // 16), 0) for side in (front, back))
    faint = match_mirrored(front, back, width, margin, _FAINT_OVERLAP).estimate
    return faint if abs(faint.center - size / 2) > size / 8 else estimate


def _from_seam(views: Array, angles: Array, geometry: Geometry) -> Estimate:
    size = views.shape[1]
    if not isinstance(geometry, FanBeam):
        return seam_center(views, angles)
    fan, _ = column_rays(geometry, size)
    whole = (angles + fan[0] >= angles[0]) & (angles + fan[-1] <= angles[-1])
    if whole.sum() < 4 or geometry.center is None:
        return Estimate(size // 2, np.inf)
    aligned = _at_directions(views, angles, angles[whole, None] + fan)
    distance = source_distance(geometry)
    sines = np.clip((np.arange(size) - geometry.center) / distance, -0.99, 0.99)
    columns = geometry.center + distance * np.tan(np.arcsin(sines))
    known = np.isfinite(aligned).all(axis=1)
    if known.sum() < 4:
        return Estimate(size // 2, np.inf)
    place = np.broadcast_arrays(np.arange(known.sum())[:, None], columns)
    parallel = map_coordinates(aligned[known], place, order=1, mode="nearest")
    return seam_center(parallel, angles[whole][known])
