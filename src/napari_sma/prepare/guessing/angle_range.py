"""Angles that are missing, or whose unit is."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.ndimage import gaussian_filter1d, shift

from ...base.arrays import Array
from ...base.checks import real_array
from .center import remove_stripes
from .center_full_turn import match_mirrored, noise_level, smoothing_width
from .mirror_lag import find_mirror
from .symmetry import sharper_usual_range, swings_with

_SAME_RANGE = 0.005  # a range that is found within this share of a full turn is one
_NEAR_END = 0.04  # of the views: 7 degrees of half a turn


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
    turn = _read_turn(data) if count >= 12 and np.ptp(data) > 0 else _Turn()
    if (turn.shown or turn.degrees > 180) and not swings_with(data, turn.degrees):
        usual = sharper_usual_range(data, turn.degrees, turn.source)
        turn = _Turn(usual) if usual else turn._replace(shown=False)
    repeated, end = turn.repeated, "shown by the data"
    if repeated is None:
        # Scans come in round numbers of steps, so 181 views are likely to be 180 steps.
        repeated, end = count % 10 == 1, "judged by the number of views"
    angles = np.linspace(0, turn.degrees, count, endpoint=repeated)
    source = "as the data shows" if turn.shown else "which the data does not confirm"
    fan = ""
    if turn.source is not None:
        sense = " and the angles negated" if turn.source < 0 else ""
        fan = (
            f" The data fits a fan beam much better than a parallel one, with the source about "
            f"{abs(turn.source):.0f} pixels from the axis{sense}."
        )
    return angles, (
        f"No angles were given. The {count} views are taken to cover {turn.degrees:.4g} degrees "
        f"evenly, {source}, and to end at {angles[-1]:.6g} degrees ({end}). Pass angles if you "
        f"have them.{fan}"
    )


class _Turn(NamedTuple):
    """The range, whether the data shows it, whether its end is a view, and a fan's distance."""

    degrees: float = 180.0
    shown: bool = False
    repeated: bool | None = None
    source: float | None = None


def _read_turn(data: Array) -> _Turn:
    views = ((data - data.mean()) / np.ptp(data)).astype(np.float32)
    remove_stripes(views)
    count, half = len(views), len(views) // 2
    width = 1.5 * smoothing_width(views)
    noise = noise_level(views) ** 2 / (np.sqrt(np.pi) * width)  # of a difference of blurred views
    sharp, views = views, gaussian_filter1d(views, width, mode="nearest")
    change = 2 * float(views[:: max(1, count // 128)].var(axis=0).mean()) - noise
    if change < max(0.2 * noise, 1e-7):
        return _Turn()  # a round object on the axis looks the same over any range
    step = max(float(np.mean((views[1] - views[0]) ** 2)) - noise, 0.0)

    # Over a full turn, each view has its mirror image half the scan later. Over half a turn,
    # only the first view has one: the last.
    rows = np.arange(2, count - half - 2, max(1, half // 128))
    pairs = match_mirrored(views[rows], views[rows + half], width, 1 / 32)
    ends = match_mirrored(views[:1], views[-1:], width, 1 / 6)
    is_full = pairs.estimate.error < np.inf and pairs.mismatch < noise + 0.15 * change + step / 2
    is_half = ends.estimate.error < np.inf and ends.mismatch < 2 * (noise + step) + 0.05 * change
    if is_full and is_half:  # one round blob passes both tests, but its path tells
        is_full = _path_error(views, 360) < _path_error(views, 180)
    closes = is_half and not is_full and _ends_meet(views, ends.mismatch, noise, width)

    found = find_mirror(sharp, fans=not closes)
    if found and is_half and found.lag > 0.7 * count:
        # So few pairs may match by chance, where the ends do too. The path decides again.
        fits = _path_error(views, 180 * count / found.lag) < _path_error(views, 180)
        found = found if fits else None
    source = found.source if found else None
    if found and not (is_full and found.ambiguous):
        degrees = 180 * count / found.lag
        usual = 180 * round(degrees / 180)
        is_usual = abs(degrees - usual) < usual * (_SAME_RANGE + 1.5 / count)
        if is_usual and usual > 360 and usual % 360 and closes:
            return _Turn()  # an object with a symmetry is likelier than a turn and a half
        if not is_usual or usual > 360:
            return _Turn(degrees, not found.ambiguous, False, source)
        if usual == 360 and (source or not is_full):
            return _Turn(360, not found.ambiguous, None, source)
    if is_full:
        speeds = [(views[rows + k] - views[rows - k]) / (2 * k) for k in (1, 2)]
        lag = _lag(views[rows], views[rows + half], speeds, pairs.estimate.center, width)
        repeated = None if lag is None else bool(2 * (half - lag) < count - 0.5)
        return _Turn(360, found is not None and not found.ambiguous, repeated)
    if is_half:
        center = ends.estimate.center
        speeds = [views[2:3] - views[1:2], _mirrored(views[-2:-1] - views[-3:-2], center)]
        lag = _lag(views[:1], views[-1:], speeds, center, width)
        return _Turn(180, closes, None if lag is None or not closes else bool(lag > -0.5))
    return _Turn()


def _ends_meet(views: Array, mismatch: float, noise: float, width: float) -> bool:
    """Whether the mirrored last view is clearly more like the first than the views near them are.

    The mirror's centre is free, so those are allowed a shift as well.
    """
    apart = max(3, round(_NEAR_END * len(views)))
    others = [
        match_mirrored(views[[one]], views[[other], ::-1], width, 1 / 6).mismatch
        for one, other in ((0, apart), (-1, -1 - apart))
    ]
    return bool(max(mismatch, noise) < 0.7 * np.mean(others))


def _mirrored(views: Array, center: float) -> Array:
    offset = 2 * center - (views.shape[1] - 1)
    return np.asarray(shift(views[:, ::-1], (0, offset), order=1, cval=np.nan))


def _path_error(views: Array, turn: float) -> float:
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
