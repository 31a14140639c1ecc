"""Scanned volumes on disk, as OME-Zarr.

The image has the axes (c, z, y, x), with one channel per name in `CHANNELS`. The significant
pixels are its labels. The array "records" holds one line of JSON per slice, which is written last
and so tells which slices are whole.
"""

import json
import os
import re
import shutil
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import dask.array as da
import numpy as np
import zarr
from zarr.codecs import BloscCodec

from ..base.arrays import Array
from ..base.checks import InputError
from ..formats.file_arrays import reading
from .ome import CHANNELS, image_metadata, label_metadata, placement

_KEY = "napari_sma"
_IMAGE, _LABELS, _RECORDS = "0", "labels/significant/0", "records"


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Volume:
    """The result of `scan_stack`, which stays on disk. Printing it gives a summary.

    Attributes
    ----------
    path : Path
    reconstruction, jump, angle, p_value, significant : (slices, n, n) Dask arrays
        As from `reconstruct` and `scan`. Slices that are not finished are NaN and not significant.
    rows : range
        The detector row of each slice.
    finished : (slices,) bool array
    failed : dict
        Why each unusable detector row could not be scanned.
    scale, translate : tuple of float
        The spacing of (slices, rows, columns), and the place of the first voxel, in `unit`.
    unit : str or None
    settings : dict
        The arguments of the scan, its `slice_alpha`, the geometry and a digest of the input.
    notes : tuple of str
        What was assumed or repaired.
    """

    path: Path
    reconstruction: da.Array
    jump: da.Array
    angle: da.Array
    p_value: da.Array
    significant: da.Array
    rows: range
    finished: Array
    failed: dict[int, str]
    scale: tuple[float, ...]
    translate: tuple[float, ...]
    unit: str | None
    settings: dict[str, Any]
    notes: tuple[str, ...]
    _marked: int

    def __repr__(self) -> str:
        control, rate = self.settings["control"], f"{100 * self.settings['alpha']:g}%"
        scope = "the whole volume" if self.settings["guarantee"] == "volume" else "each slice"
        promise = {
            "fwer": f"In {scope}, the chance of any false alarm is at most {rate}.",
            "fdr": f"In {scope}, on average at most {rate} of them are false alarms.",
            "none": f"Without any edge, {rate} of the voxels would be marked by chance.",
        }
        head = (
            f"{self.path}: {self.finished.sum()} of {len(self.rows)} slices are finished, and "
            f"{self._marked:,} voxels are at an edge (radius {self.settings['radius']:g})"
        )
        return "\n".join([head, promise[control], *(f"Note: {note}" for note in self.notes)])


def is_volume(path: str | os.PathLike[str]) -> bool:
    """Whether `path` is a folder that `scan_stack` wrote."""
    return stored_settings(Path(path)) is not None


def stored_settings(path: Path) -> dict[str, Any] | None:
    """The settings of the volume at `path`, or None if it is not one."""
    try:
        return dict(json.loads((path / "zarr.json").read_bytes())["attributes"][_KEY]["settings"])
    except (OSError, ValueError, LookupError, TypeError):
        return None


def is_laid_out(path: Path) -> bool:
    """Whether the volume's arrays exist. A run may be killed even while it creates them."""
    return (path / _RECORDS / "zarr.json").is_file()


def read_volume(path: str | os.PathLike[str]) -> Volume:
    """Open the output of `scan_stack` without loading it. It need not be finished."""
    folder = Path(path).expanduser().absolute()
    if (settings := stored_settings(folder)) is None or not is_laid_out(folder):
        raise InputError(f"{folder} holds no scanned volume. Name the output of scan_stack.")
    with reading(folder, "a scanned volume"):
        image, labels, records = (_array(folder, name) for name in (_IMAGE, _LABELS, _RECORDS))
        attributes: Any = zarr.open_group(folder, mode="r").attrs[_KEY]
        rows = range(*settings["rows"])
        entries = {
            row: json.loads(line or "{}") for row, line in zip(rows, records[:], strict=True)
        }
    finished = np.array(["marked" in entry for entry in entries.values()])
    failed = {row: entry["error"] for row, entry in entries.items() if "error" in entry}
    dask: Any = da
    whole = dask.from_array(finished[:, None, None], chunks=1)
    # Dask would name the arrays after their path, and so take a rewritten volume for the old one.
    channels = dask.where(
        whole, dask.from_array(image, image.chunks, name=False), np.float32("nan")
    )
    remarks = [(row, note) for row, entry in entries.items() for note in entry.get("notes", ())]
    remarks += [(row, f"Not scanned. {reason}") for row, reason in failed.items()]
    scale, translate = placement(settings)
    return Volume(
        path=folder,
        **dict(zip(CHANNELS, channels, strict=True)),
        significant=whole & (dask.from_array(labels, labels.chunks, name=False) > 0),
        rows=rows,
        finished=finished,
        failed=failed,
        scale=scale,
        translate=translate,
        unit=settings["unit"],
        settings=settings,
        notes=(*attributes["notes"], *_gathered(remarks)),
        _marked=sum(entry.get("marked", 0) for entry in entries.values()),
    )


def _gathered(remarks: list[tuple[int, str]]) -> list[str]:
    """One note for all rows whose remarks differ only in their numbers."""
    kinds: dict[str, list[tuple[int, str]]] = {}
    for row, remark in remarks:
        kinds.setdefault(re.sub(r"\d[\d., ]*", "", remark), []).append((row, remark))
    return [
        f"Row {row}{f' (and likewise {len(others)} more)' if others else ''}: {remark}"
        for (row, remark), *others in kinds.values()
    ]


def create(
    path: Path, settings: dict[str, Any], notes: tuple[str, ...], example: list[Array]
) -> None:
    """Lay out an empty volume, in place of any that is there. Other files are left alone.

    `example` holds the channels of one slice, from which other viewers get their contrast.
    """
    # The records go first and come last, so a volume that is half made claims no slices.
    (path / _RECORDS / "zarr.json").unlink(missing_ok=True)
    for name in (_RECORDS, _IMAGE, "labels"):
        if (path / name).exists():
            shutil.rmtree(path / name)
    count, size = len(range(*settings["rows"])), settings["size"]
    root = zarr.open_group(path, mode="a", attributes={_KEY: {"settings": settings}})
    root.attrs.put(
        {
            "ome": image_metadata(settings, example),
            _KEY: {"settings": settings, "notes": list(notes)},
        }
    )
    root.create_array(
        _IMAGE,
        shape=(len(CHANNELS), count, size, size),
        dtype=np.float32,
        chunks=(1, 1, size, size),
        # One file per slice, which Zarr puts in place whole: any reader sees all channels or NaN.
        shards=(len(CHANNELS), 1, size, size),
        compressors=BloscCodec(cname="lz4", shuffle="shuffle"),
        fill_value=np.nan,
        dimension_names=tuple("czyx"),
    )
    listing = {"ome": {"version": "0.5", "labels": ["significant"]}}
    labels = root.create_group("labels", attributes=listing)
    labels.create_group("significant", attributes={"ome": label_metadata(settings)}).create_array(
        "0",
        shape=(count, size, size),
        dtype=np.uint8,
        chunks=(1, size, size),
        dimension_names=tuple("zyx"),
    )
    root.create_array(_RECORDS, shape=(count,), dtype=str, chunks=(1,), compressors=None)


def write_slice(
    path: Path, index: int, channels: list[Array], significant: Array, notes: list[str]
) -> None:
    """Store one slice's `CHANNELS` and labels, and only then mark it as finished."""
    _array(path, _LABELS, "r+")[index] = significant.astype(np.uint8)
    _array(path, _IMAGE, "r+")[:, index] = np.stack(channels, dtype=np.float32)
    _record(path, index, {"marked": int(np.count_nonzero(significant)), "notes": notes})


def write_failure(path: Path, index: int, reason: str) -> None:
    """Record why a slice could not be scanned."""
    _record(path, index, {"error": reason})


def _record(path: Path, index: int, entry: dict[str, Any]) -> None:
    _array(path, _RECORDS, "r+")[index] = json.dumps(entry)


def _array(path: Path, name: str, mode: str = "r") -> Any:
    return zarr.open_array(path / name, mode=mode)
