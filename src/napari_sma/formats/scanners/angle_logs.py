"""The angles that a scanner logged while it turned, which may be uneven or incomplete."""

from pathlib import Path

import numpy as np

from ...base.arrays import Array
from ...prepare.geometry_notes import about
from ..contents import Contents
from ..text import ANGLE_HEADING
from .tables import by_image, read_table

_EVEN = 1.0  # degrees by which a logged angle may stray from even steps and be only the log's lag


def use_logged_angles(
    contents: Contents, log: Path, logged: Array, steps: Array, step: float
) -> None:
    """Use a log's angles if they are not the even ones of `contents`, which are `step` apart.

    `logged` holds each view's angle or NaN, and `steps` its place in the scan, from 0.
    """
    known = np.isfinite(logged)
    even_steps = "the even steps that the settings give"
    part = f"{log.name} lists the angles of only {known.sum()} of the {len(steps)} views."
    note = None
    if known.sum() < 2:
        note = f"{part} So {even_steps} are used."
    elif _is_even(logged[known], steps[known] * step):
        note = None if known.all() else f"{part} They agree with {even_steps}, which are used."
    elif known.all():
        contents.angles = logged
        note = f"The angles are taken from {log.name}, as they are not {even_steps}."
    else:
        contents.angles, contents.unplaced_views = _completed(logged, steps, step)
        note = f"{part} They are used, as they are not {even_steps}. {_gap_note(contents, known)}"
    contents.guesses["angles"] = about(note, "angles")


def _completed(logged: Array, steps: Array, step: float) -> tuple[Array, tuple[int, ...]]:
    """The angles with each NaN filled in, and the views for which that is only a guess.

    A gap is filled by interpolating how far its neighbours are from even steps. That is trusted if
    the same method finds the neighbours' own angles to half a step.
    """
    known = np.isfinite(logged)
    places, angles = steps[known], logged[known]
    usual = _usual_step(places, angles, step)
    strays = np.unwrap(angles - usual * places, period=360)
    filled = usual * steps + np.interp(steps, places, strays)
    near = np.interp(steps, places, angles)  # so that the angles stay in the log's range
    filled = np.where(known, logged, near + _wrapped(filled - near))

    spans = np.diff(places)
    between = (strays[:-2] * spans[1:] + strays[2:] * spans[:-1]) / (spans[1:] + spans[:-1])
    errors = np.pad(np.abs(between - strays[1:-1]), 1)
    # Beyond the log's ends, nothing but wholly even steps tells the angles.
    beyond = np.ptp(strays) / 2
    gap_errors = np.r_[beyond, np.maximum(errors[:-1], errors[1:]), beyond]
    unsure = gap_errors[np.searchsorted(places, steps)] > min(abs(usual) / 2, _EVEN)
    # Where no two neighbours are listed, whole turns between the listed ones cannot be seen.
    unsure |= spans.min() > 1 and not 0.5 < abs(usual) / (abs(step) or np.inf) < 2
    return filled, tuple(np.flatnonzero(unsure & ~known).tolist())


def _wrapped(degrees: Array) -> Array:
    """The same directions, between -180 and 180 degrees."""
    return np.asarray((degrees + 180) % 360 - 180)


def _usual_step(places: Array, angles: Array, stated: float) -> float:
    """The mean step per view, although the log may wrap at 360 degrees and skip views."""
    turns, spans = np.diff(angles), np.diff(places)
    shortest = spans == spans.min()
    guesses = [stated, -stated, float(np.median(_wrapped(turns[shortest]))) / spans.min()]
    guess = min(guesses, key=lambda step: np.abs(_wrapped(turns - step * spans)).mean())
    return guess + float(_wrapped(turns - guess * spans).sum() / spans.sum())


def read_angle_log(log: Path, steps: Array) -> Array:
    """The angle of each view, or NaN. The log counts the views from 1, unless it lists a 0."""
    table = read_table(log)
    numbers, angles = table.column("^proj"), table.column(ANGLE_HEADING)
    if angles is None and not any("time" in name for name in table.names[1:2]):
        angles = table.values[:, 1]
    numbers = table.values[:, 0] if numbers is None else numbers
    if angles is None:
        return np.full(len(steps), np.nan)
    return by_image(numbers, angles, steps + (0 not in numbers))


def _is_even(logged: Array, even: Array) -> bool:
    """Whether the angles are the even ones, from any start and in either sense."""
    strays = (logged - logged[0] - sense * (even - even[0]) for sense in (1, -1))
    return any(np.abs(_wrapped(stray)).max() < _EVEN for stray in strays)


def _gap_note(contents: Contents, known: Array) -> str:
    lost = len(contents.unplaced_views)
    filled = int((~known).sum()) - lost
    sentences = [
        f"The angles of {filled} other views follow from their neighbours." if filled else "",
        f"{lost} views are left out, as their angles cannot be told." if lost else "",
    ]
    return " ".join(filter(None, sentences))
