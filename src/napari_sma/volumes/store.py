"""Opening a volume's folder, of any version so far, as lazy arrays."""

import json
import os
from pathlib import Path
from typing import Any

import dask.array as da
import numpy as np

from ..base.arrays import Array
from ..base.checks import InputError
from ..base.doubts import causes_of
from ..formats.file_arrays import reading
from . import version_2
from .layout import (
    BODY_TABLE,
    FEATURE_TABLE,
    IMAGE,
    LINKS,
    Folder,
    file_size,
    is_laid_out,
    read_header,
    stored_header,
)
from .ome import CHANNELS, placement
from .remarks import gathered
from .results import FeatureVolume, Volume
from .totals import Totals
from .verdicts import Verdicts

__all__ = ["FeatureVolume", "Volume", "is_volume", "read_volume"]

_TABLES = (BODY_TABLE, FEATURE_TABLE)


def is_volume(path: str | os.PathLike[str]) -> bool:
    """Whether `path` is a folder that `scan_stack` or `detect_stack` wrote, in any release."""
    return stored_header(Path(path)) is not None


def read_volume(path: str | os.PathLike[str]) -> Volume | FeatureVolume:
    """Open the output of `scan_stack` or `detect_stack` without loading it, finished or not."""
    place = Path(path).expanduser().absolute()
    if (header := read_header(place)) is None or not is_laid_out(place):
        raise InputError(
            f"{place} holds no scanned volume. Name the output of scan_stack or detect_stack."
        )
    with reading(place, "a scanned volume"):
        return _opened(Folder(place, header["settings"]["kind"]), header)


def _opened(folder: Folder, header: dict[str, Any]) -> Volume | FeatureVolume:
    settings = header["settings"]
    rows = range(*settings["rows"])
    records = dict(zip(rows, folder.records(), strict=True))
    finished = np.array([folder.is_whole(*item) for item in enumerate(records.values())])
    done = {row: records[row] for row, whole in zip(rows, finished, strict=True) if whole}
    failed = {row: record["error"] for row, record in records.items() if "error" in record}
    lost = [row for row in rows if "marked" in records[row] and row not in done]
    remarks = [(row, note) for row, record in done.items() for note in record["notes"]]
    remarks += [(row, f"Not scanned. {reason}") for row, reason in failed.items()]
    remarks += [(row, "Its files are lost or cut off. Resume the run.") for row in lost]
    scale, translate = placement(settings)
    channels = _lazy(folder.array(IMAGE), finished, np.float32("nan"))
    common: dict[str, Any] = {
        "path": folder.path,
        **dict(zip(CHANNELS[folder.kind], channels, strict=True)),
        "rows": rows,
        "finished": finished,
        "failed": failed,
        "scale": scale,
        "translate": translate,
        "unit": settings["unit"],
        "settings": settings,
        "notes": (*header["notes"], *gathered(remarks)),
        "_marked": sum(record["marked"] for record in done.values()),
        **_checks(Verdicts({rows.index(row): record for row, record in done.items()}), rows),
    }
    if folder.kind == "scan":
        return Volume(significant=_lazy(folder.array("significant"), finished, 0) > 0, **common)
    totals = None if lost else _totals(folder, rows)
    smallest = [size for record in done.values() if (size := record.get("smallest_pore"))]
    return FeatureVolume(
        labels=_lazy(folder.array("bodies"), finished & (totals is not None), 0),
        curves=_lazy(folder.array("curves"), finished, 0),
        _artefacts=sum(record["artefacts"] for record in done.values()),
        _totals=totals,
        _smallest_pore=float(np.median(smallest)) if smallest else None,
        **common,
    )


def _checks(verdicts: Verdicts, rows: range) -> dict[str, Any]:
    """The verdict, all doubts with their causes, and the rows that they concern."""
    doubts = [(rows[index], doubt) for index, doubt in verdicts.doubts()]
    trust = (
        f"Trust check, on row {rows[index]}. {record['trust']['verdict']}"
        for index, record in verdicts.records.items()
        if "trust" in record
    )
    return {
        "trust": next(trust, None),
        "verdict": verdicts.gravest(),
        "causes": causes_of(doubt for _, doubt in doubts),
        "doubts": tuple(gathered(doubts)),
        "_doubted": tuple(rows[index] for index in sorted(verdicts.doubted())),
    }


def _totals(folder: Folder, rows: range) -> Totals | None:
    """None unless the bodies were joined after the last slice was written, and are all there."""
    try:
        links = json.loads((folder.path / LINKS).read_bytes())
    except (OSError, ValueError):
        return None
    sizes = [file_size(folder.label_file("bodies", index)) for index in range(len(links["sizes"]))]
    if sizes != links["sizes"] or not all((folder.path / name).is_file() for name in _TABLES):
        return None
    return Totals(**links["totals"]) if "totals" in links else version_2.totals(folder.path, rows)


def _lazy(array: Any, whole: Array, fill: Any) -> Any:
    """`array`, with `fill` for the slices that are not `whole`. Their files are never read."""
    dask: Any = da
    # Dask would name the arrays after their path, and so take a rewritten volume for the old one.
    meta = np.empty((0,) * array.ndim, array.dtype)
    return dask.from_array(_Whole(array, whole, fill), array.chunks, name=False, meta=meta)


class _Whole:
    """Gives Dask parts of one slice at a time, which is how the arrays are chunked."""

    def __init__(self, array: Any, whole: Array, fill: Any) -> None:
        self.shape, self.dtype, self.ndim = array.shape, array.dtype, array.ndim
        self._array, self._whole, self._fill = array, whole, fill

    def __getitem__(self, key: tuple[Any, ...]) -> Any:
        if self._whole[key[self.ndim - 3]].all():
            return self._array[key]
        return np.broadcast_to(np.array(self._fill, self.dtype), self.shape)[key].copy()
