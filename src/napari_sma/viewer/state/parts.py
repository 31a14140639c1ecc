"""The whole part: running `detect_stack` as the form says, and the volume that comes of it."""

import re
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

from ...base.arrays import Array
from ...base.checks import InputError
from ...ct.backproject import Progress
from ...export.summary import Columns, volume_unit
from ...prepare.stack import Stack
from .colours import Look
from .form import FieldError
from .study import Study

_VOXELS_IN_3D = 2**25  # which any graphics card holds, and can turn smoothly


class Part:
    """A volume on disk, as the dock shows it.

    Attributes
    ----------
    bodies
        Their table. It is None for the result of `scan_stack`, and until the bodies are joined.
    selected
        The label of the chosen body, or 0.
    solid
        The reconstruction and the labels in memory, coarse enough for the 3D view, once loaded.
    study
        The analysis from which it was run, if any.
    """

    def __init__(self, volume: Any, study: Study | None = None) -> None:
        self.volume, self.study, self.selected = volume, study, 0
        self.unit = volume_unit(volume)
        self.bodies: Columns | None = None
        with suppress(InputError):
            self.bodies = volume.bodies() if hasattr(volume, "bodies") else None
        has_pores = self.bodies is not None and self.bodies["is_pore"].any()
        self.look = Look("pore" if has_pores else "size")
        self.solid: tuple[Array, Array] | None = None
        self.changed: Callable[[], None] = lambda: None

    def __deepcopy__(self, memo: object) -> "Part":
        """napari copies a layer's metadata along with the layer."""
        return self

    def update(self, **fields: Any) -> None:
        """Set attributes."""
        vars(self).update(fields)
        self.changed()

    def body(self, label: int) -> dict[str, Any]:
        """A body's line in the table."""
        assert self.bodies is not None
        (index,) = np.flatnonzero(self.bodies["label"] == label)
        return {name: values[index] for name, values in self.bodies.items()}

    def load(self, progress: Progress | None = None) -> "Part":
        """Fill `solid`. napari would read all slices on the main thread, when it turns to 3D."""
        if self.bodies is None:
            return self
        image, labels, step = self.volume.reconstruction, self.volume.labels, 1
        while np.prod(-(-np.array(image.shape) // step)) > _VOXELS_IN_3D:
            step += 1
        kind = np.promote_types(np.uint16, np.min_scalar_type(self.bodies["label"].max(initial=0)))
        starts, slabs = range(0, len(image), 8 * step), []
        for start in starts:
            if progress:
                progress(start / len(image))
            at = np.s_[start : start + 8 * step : step, ::step, ::step]
            slabs.append(
                (np.nan_to_num(np.asarray(image[at])), np.asarray(labels[at]).astype(kind))
            )
        self.solid = np.concatenate([s[0] for s in slabs]), np.concatenate([s[1] for s in slabs])
        return self


def stack_of(study: Study | None) -> Stack | None:
    """The stack of a study that has been reconstructed, if it has several rows."""
    slices = study.source.slices if study and study.source else ()
    return slices[0].stack if slices and len(slices[0].stack) > 1 else None


def suggested_folder(study: Study) -> Path:
    """Beside the scan, or else in the working folder."""
    stem = "".join(c if c.isalnum() or c in "-_" else "_" for c in study.given.name)
    beside = Path(study.given.file).parent if study.given.file else Path.cwd()
    return beside / f"{stem}-bodies.zarr"


def volume_run(
    study: Study, rows: str, folder: str, *, overwrite: bool
) -> Callable[[Progress], Any]:
    """The call of `detect_stack` for a study's form and settings. It resumes an earlier run."""
    stack, recipes = stack_of(study), study.recipes
    assert stack and recipes
    form = recipes.source.form
    if not study.is_applied:
        raise FieldError("reconstruct", "The form has changed. Press Reconstruct first.")
    if recipes.source.binning > 1:
        raise FieldError("binning", "The whole part is found without binning. Empty this field.")
    if not folder.strip():
        raise FieldError("folder", "Name the folder for the result.")
    options = {
        "alpha": study.settings.alpha,
        "min_jump": study.settings.min_jump,
        "mask": recipes.area(study.index),
        "rows": _row_range(rows, len(stack)),
        "remove_rings": bool(form.rings),
        "beam_hardening": form.number("hardening", 0.0),
        "overwrite": overwrite,
        "resume": not overwrite,
    }

    def run(progress: Progress) -> Any:
        from ...volumes.batch import detect_stack  # which loads Dask and Zarr

        return detect_stack(stack, folder, progress=progress, **options)

    return run


def _row_range(text: str, count: int) -> range | None:
    if text.strip() in ("", "all"):
        return None
    match = re.fullmatch(r"\s*([0-9]+)\s*(?:-\s*([0-9]+)\s*)?", text)
    first, last = (int(match[1]), int(match[2] or match[1])) if match else (1, 0)
    if not first <= last < count:
        raise FieldError("rows", f"Give the first and last row, as in 0-{count - 1}, not {text!r}.")
    return range(first, last + 1)
