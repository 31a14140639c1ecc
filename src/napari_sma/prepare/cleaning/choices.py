"""What the user chose to repair and to leave out."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from ...base.arrays import Array
from ...base.checks import InputError, one_of, real_array, whole

# Each repair's name, and what it does in the words of a form.
REPAIRS = {
    "frames": "Leave out odd flats and darks",
    "spots": "Repair bright spots",
    "beam": "Level or leave out views in which the beam failed",
    "drift": "Interpolate flats that drift",
    "borders": "Ignore black borders",
    "tilt": "Follow a tilted axis from row to row",
    "motion": "Line up views that jitter or slip",
}
_MOST_LISTED = 8


def checked_repairs(repairs: Any) -> tuple[str, ...]:
    """The names of the wanted repairs, from True, False, one name or several."""
    if isinstance(repairs, bool | np.bool_):
        return tuple(REPAIRS) if repairs else ()
    if not isinstance(repairs, Iterable):
        raise InputError(f"repairs must be True, False or a list of names, not {repairs!r}.")
    names = [repairs] if isinstance(repairs, str) else repairs
    wanted = {one_of("Each of repairs", name, REPAIRS) for name in names}
    return tuple(name for name in REPAIRS if name in wanted)


def checked_skips(kind: str, skips: Any, count: int, keep: int = 1) -> tuple[int, ...]:
    """Ascending indices among `count` frames, of which `keep` must remain."""
    name = f"skip_{kind}"
    if skips is None:
        return ()
    if isinstance(skips, str) or (np.ndim(skips) == 0 and not isinstance(skips, Iterable)):
        skips = [skips]
    indices = sorted({whole(f"Each of {name}", index, 0) for index in skips})
    if indices and indices[-1] >= count:
        there = f"the {kind} run from 0 to {count - 1}" if count else f"there are no {kind}"
        raise InputError(f"{name} holds {indices[-1]}, but {there}.")
    if indices and count - len(indices) < keep:
        raise InputError(
            f"{name} leaves {count - len(indices)} of the {count} {kind}. Keep at least {keep}."
        )
    return tuple(indices)


def checked_positions(positions: Any, flats: int, views: int) -> tuple[float, ...] | None:
    """For each flat, the number of views before it."""
    if positions is None:
        return None
    listed = list(positions) if isinstance(positions, Iterable) else positions
    values = real_array("flat_positions", listed)
    if values.shape != (flats,) or not ((values >= 0) & (values <= views)).all():
        raise InputError(
            f"flat_positions must give each of the {flats} flats a number of views from 0 to "
            f"{views}, but is {np.array2string(values, threshold=_MOST_LISTED)}."
        )
    return tuple(values.astype(float).tolist())


def kept(count: int, skips: tuple[int, ...]) -> Array:
    """The indices that remain."""
    return np.delete(np.arange(count), list(skips))


def listed(noun: str, indices: Iterable[int]) -> str:
    """Such as "1 view (7)" or "3 views (7, 8, 9)"."""
    numbers = [str(index) for index in indices]
    shown = ", ".join(numbers[:_MOST_LISTED]) + (", ..." if len(numbers) > _MOST_LISTED else "")
    return f"{counted(len(numbers), noun)} ({shown})"


def counted(count: int, noun: str) -> str:
    """Such as "1 view" or "3 views"."""
    return f"{count} {noun}{'' if count == 1 else 's'}"


def skip_note(views: Iterable[int], flats: Iterable[int], darks: Iterable[int]) -> str | None:
    """Record what the user left out."""
    parts = {"view": views, "flat": flats, "dark": darks}
    said = [listed(noun, indices) for noun, indices in parts.items() if indices]
    return f"Left out as asked: {' and '.join(said)}." if said else None
