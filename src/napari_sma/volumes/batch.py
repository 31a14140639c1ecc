"""Scanning every slice of a stack."""

import os
from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .. import __version__
from ..base.arrays import Array
from ..base.checks import InputError, at_least, one_of, probability, warn
from ..ct.geometry import axis_index, source_distance
from ..ct.windows import Window
from ..edges.scan import CONTROLS, checked_mask
from ..formats.read import PathLike, read_stack
from ..prepare.stack import Stack, announced, is_cone_beam, probe
from . import schedulers, store
from .slices import Job, digest
from .store import Volume

GUARANTEES = ("slice", "volume")
_TRIAL_SLICES = 10


def scan_stack(
    stack: Stack | PathLike,
    out: PathLike,
    radius: float = 3,
    alpha: float = 0.05,
    control: str = "fwer",
    mask: ArrayLike | None = None,
    detrend: bool = False,
    min_jump: float = 0.0,
    *,
    kernel: str = "keys",
    guarantee: str = "slice",
    rows: slice | range | None = None,
    scheduler: Any = None,
    overwrite: bool = False,
    resume: bool = False,
    progress: Callable[[float], object] | None = None,
) -> Volume:
    """Reconstruct and scan each slice of a parallel-beam stack, and write them as OME-Zarr.

    Each slice is tested in 2D, so a surface that lies flat between two slices is not an edge.
    A row that cannot be scanned is reported, and does not end the run.

    Parameters
    ----------
    stack : Stack or path
        A path is opened with `read_stack`.
    out : path
        The folder to write.
    radius, alpha, control, mask, detrend, min_jump, kernel
        As in `scan`. The 2D `mask` applies to each slice.
    guarantee : {"slice", "volume"}
        Whether `alpha` holds for each slice alone, or for all of them together. For the volume,
        each slice is scanned at `alpha` divided by their number.
    rows : slice or range, optional
        The detector rows to scan. The default is all.
    scheduler : str or distributed.Client, optional
        A dask.distributed cluster, whose workers see the input and `out` at the same paths. The
        default is threads on this machine.
    overwrite : bool
        Replace a volume that is at `out`.
    resume : bool
        Keep the finished slices at `out`, which must come from the same input and settings.
    progress : callable, optional
        Receives the share of the slices that are done. It may raise, to stop the run.

    Returns
    -------
    Volume
        The results as lazy arrays, as `read_volume` opens them.
    """
    window = Window(radius, detrend, kernel)
    settings: dict[str, Any] = {
        "radius": window.radius,
        "alpha": probability("alpha", alpha),
        "control": one_of("control", control, CONTROLS),
        "detrend": window.detrend,
        "min_jump": at_least("min_jump", min_jump, 0),
        "kernel": kernel,
    }
    if one_of("guarantee", guarantee, GUARANTEES) == "volume" and control == "none":
        raise InputError("control 'none' guarantees nothing for a volume. Use 'fwer' or 'fdr'.")
    folder = Path(out).expanduser().absolute()
    earlier = _earlier_run(folder, overwrite, resume)
    stack = _checked_stack(stack)
    chosen = _checked_rows(rows, len(stack))
    # Both the chance of a false alarm and their expected share add up over slices, at worst.
    slice_alpha = settings["alpha"] / (len(chosen) if guarantee == "volume" else 1)
    region = checked_mask(mask, stack.size("d"))
    options = {**settings, "alpha": slice_alpha, "mask": region}
    settings |= {
        "guarantee": guarantee,
        "slice_alpha": slice_alpha,
        **_described(stack, chosen, region),
    }
    job = Job(stack, chosen, options, folder, settings)
    if earlier is not None:
        _require_same(folder, earlier, settings)

    with ExitStack() as cleanup:
        client = None if scheduler is None else schedulers.connect(scheduler, job, cleanup)
        try:
            if earlier is None:
                _start(job)
            _finish(job, client, progress)
        except OSError as error:
            raise InputError(
                f"The run stopped at {folder}: {error}. Once that is put right, resume it."
            ) from error
    result = store.read_volume(folder)
    for note in result.notes:
        if note not in stack.notes:
            warn(note)
    return result


def _earlier_run(folder: Path, overwrite: bool, resume: bool) -> dict[str, Any] | None:
    """The settings of the run to resume, if any, having checked that `folder` may be written."""
    if overwrite and resume:
        raise InputError("overwrite and resume exclude each other. Choose one.")
    if not folder.exists() or (folder.is_dir() and not any(folder.iterdir())):
        return None
    if (earlier := store.stored_settings(folder)) is None:
        raise InputError(
            f"{folder} exists and is not a scanned volume, so it is never replaced. Name a new or "
            "empty folder."
        )
    if not (overwrite or resume):
        raise InputError(
            f"{folder} already holds a volume. Use resume to finish it, overwrite to replace it, "
            "or name another folder."
        )
    return earlier if resume and store.is_laid_out(folder) else None


def _checked_stack(source: Stack | PathLike) -> Stack:
    if not isinstance(source, Stack | str | os.PathLike):
        raise InputError(
            f"Expected a Stack or a path, but got {type(source).__name__}. Stack.guess makes one "
            "from an array."
        )
    stack = source if isinstance(source, Stack) else read_stack(source)
    if is_cone_beam(stack):
        raise InputError(
            f"This is a cone-beam scan of {len(stack)} rows. Its rows are tilted, so they are not "
            "slices of the object. Only the row level with the source can be scanned: use read."
        )
    if stack.values == "auto":
        # Judged once, or an empty row might be taken for another kind of value than the rest.
        _, values, note = probe(stack, None)
        stack = replace(stack, values=values, notes=announced(stack.notes, [note]))
    return stack


def _checked_rows(rows: slice | range | None, count: int) -> range:
    chosen = range(count) if rows is None else rows
    if isinstance(rows, slice):
        try:
            chosen = range(count)[rows] if (rows.stop or 0) <= count else range(0)
        except (TypeError, ValueError):
            chosen = range(0)
    if not (isinstance(chosen, range) and chosen and 0 <= chosen[0] <= chosen[-1] < count):
        raise InputError(
            f"rows must be an ascending slice or range of the rows 0 to {count - 1}, not {rows!r}."
        )
    return range(chosen[0], chosen[-1] + 1, abs(chosen.step))


def _described(stack: Stack, rows: range, mask: Array | None) -> dict[str, Any]:
    """All else on which the result depends, as JSON."""
    geometry = stack.geometry
    distance = source_distance(geometry)
    return {
        "rows": [rows.start, rows.stop, rows.step],
        "size": stack.size("d"),
        "center": axis_index(geometry, stack.size("d")),
        "pixel_size": geometry.image_pixel_size,
        "unit": geometry.unit,
        "source_distance": distance if np.isfinite(distance) else None,
        "axes": stack.axes,
        "values": stack.values,
        "version": __version__,
        "digests": {
            "mask": digest(mask),
            "angles": digest(geometry.angles),
            **{name: digest(getattr(stack, name)) for name in ("data", "flat", "dark", "variance")},
        },
    }


def _require_same(folder: Path, earlier: dict[str, Any], settings: dict[str, Any]) -> None:
    changes = [
        f"other {name}"
        for name, value in settings["digests"].items()
        if earlier.get("digests", {}).get(name) != value
    ]
    changes += [
        f"{name} {earlier.get(name)!r} (now {value!r})"
        for name, value in settings.items()
        if name not in ("digests", "slice_alpha") and earlier.get(name) != value
    ]
    if changes:
        raise InputError(
            f"{folder} cannot be resumed, as it was made with {', '.join(changes)}. Repeat the "
            "first run's input and settings, or use overwrite."
        )


def _start(job: Job) -> None:
    """Create the volume, but only once a slice has shown that the settings work."""
    count, errors = len(job.rows), []
    spread = np.linspace(0, count - 1, _TRIAL_SLICES - 1).astype(int).tolist()
    for index in dict.fromkeys([count // 2, *spread]):
        try:
            channels, significant, notes = job.compute(index)
        except InputError as error:
            errors.append(error)
        else:
            store.create(job.out, job.settings, job.stack.notes, channels)
            store.write_slice(job.out, index, channels, significant, notes)
            return
    raise InputError(f"None of the {len(errors)} rows that were tried can be scanned. {errors[0]}")


def _finish(job: Job, client: Any, progress: Callable[[float], object] | None) -> None:
    missing = np.flatnonzero(~store.read_volume(job.out).finished).tolist()
    done = len(job.rows) - len(missing)

    def finished(count: int) -> None:
        nonlocal done
        done += count
        if progress is not None:
            progress(done / len(job.rows))

    finished(0)
    if client is None:
        schedulers.run_locally(job, job.blocks(missing), finished)
    else:
        schedulers.run_on_cluster(client, job, job.blocks(missing), finished)
