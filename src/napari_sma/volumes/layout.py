"""The folder of a volume: its version, its arrays, and writing one slice so that it is whole.

docs/volumes.md describes the format. Once a version is released, a change needs a new `VERSION`.
"""

import hashlib
import json
import shutil
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import zarr
from zarr.codecs import BloscCodec

from ..base.arrays import Array
from ..base.checks import InputError
from .ome import CHANNELS, LABELS, image_metadata, label_metadata

VERSION = 3
IMAGE, RECORDS, FEATURES = "0", "records", "features"
FEATURE_TABLE, BODY_TABLE, LINKS = "features.csv", "bodies.csv", "links.json"
_KEY = "napari_sma"


@dataclass(frozen=True)
class Findings:
    """One slice's `CHANNELS`, its first `LABELS`, its line of `RECORDS`, and any features."""

    channels: list[Array]
    marks: Array
    record: dict[str, Any]
    features: list[dict[str, Any]] | None = None


def stored_header(path: Path) -> dict[str, Any] | None:
    """What a volume of any version says of itself, or None if `path` holds none."""
    try:
        return dict(json.loads((path / "zarr.json").read_bytes())["attributes"][_KEY])
    except (OSError, ValueError, LookupError, TypeError):
        return None


def read_header(path: Path) -> dict[str, Any] | None:
    """The `format_version`, `settings` and `notes` of a volume that this release can read."""
    if (header := stored_header(path)) is None:
        return None
    version = header.setdefault("format_version", 1)  # the first was not marked
    if type(version) is not int or version < 1:
        raise InputError(f"{path} is damaged: its format version is {version!r}.")
    if version > VERSION:
        raise InputError(
            f"{path} has format version {version}, and this napari-sma reads up to version "
            f"{VERSION}. Upgrade napari-sma to use the newer volume."
        )
    if not isinstance(header.get("settings"), dict):
        return None
    header["settings"].setdefault("kind", "scan")
    return header


def is_laid_out(path: Path) -> bool:
    """Whether the volume's arrays exist. A run may be killed even while it creates them."""
    return (path / RECORDS / "zarr.json").is_file()


def create(path: Path, header: dict[str, Any], example: list[Array]) -> None:
    """Lay out an empty volume, in place of any that is there. Other files are left alone.

    `example` holds the channels of one slice, from which other viewers get their contrast.
    """
    # The records go first and come last, so a volume that is half made claims no slices.
    (path / RECORDS / "zarr.json").unlink(missing_ok=True)
    if earlier := read_header(path):
        Folder(path, earlier["settings"]["kind"]).remove()
    settings, header = header["settings"], {"format_version": VERSION, **header}
    count, size, kind = len(range(*settings["rows"])), settings["size"], settings["kind"]
    root = zarr.open_group(path, mode="a", attributes={_KEY: header})
    root.attrs.put({"ome": image_metadata(settings, example), _KEY: header})
    root.create_array(
        IMAGE,
        shape=(len(CHANNELS[kind]), count, size, size),
        dtype=np.float32,
        chunks=(1, 1, size, size),
        # One file per slice, which Zarr puts in place whole: any reader sees all channels or NaN.
        shards=(len(CHANNELS[kind]), 1, size, size),
        compressors=BloscCodec(cname="lz4", shuffle="shuffle"),
        fill_value=np.nan,
        dimension_names=tuple("czyx"),
    )
    listing = {"ome": {"version": "0.5", "labels": list(LABELS[kind])}}
    labels = root.create_group("labels", attributes=listing)
    for name in LABELS[kind]:
        labels.create_group(name, attributes={"ome": label_metadata(name, settings)}).create_array(
            "0",
            shape=(count, size, size),
            dtype=np.uint32 if name == "bodies" else np.uint8,
            chunks=(1, size, size),
            dimension_names=tuple("zyx"),
        )
    if kind == "detect":
        root.create_array(FEATURES, shape=(count,), dtype=str, chunks=(1,))
    root.create_array(RECORDS, shape=(count,), dtype=str, chunks=(1,), compressors=None)


@dataclass(frozen=True)
class Folder:
    """A volume of the `kind` "scan" or "detect", laid out at `path`."""

    path: Path
    kind: str

    def array(self, name: str, mode: str = "r") -> Any:
        """One of its Zarr arrays. Labels go by their own names."""
        place = f"labels/{name}/0" if name in LABELS[self.kind] else name
        return zarr.open_array(self.path / place, mode=mode)

    def record(self, index: int) -> dict[str, Any]:
        """What is known of a slice. It has "marked" if it was finished, or else maybe "error"."""
        records = self.array(RECORDS)
        try:
            return dict(json.loads(records[index : index + 1][0] or "{}"))
        except (ValueError, TypeError):  # cut off by a loss of power, say
            return {}

    def records(self) -> list[dict[str, Any]]:
        """Each slice's `record`."""
        records = self.array(RECORDS)
        try:
            return [dict(json.loads(line or "{}")) for line in records[:]]
        except (ValueError, TypeError):
            return [self.record(index) for index in range(records.shape[0])]

    def features(self, index: int) -> list[dict[str, Any]]:
        """A finished slice's rows of the table. Believed outlines have their "points" too."""
        lines = json.loads(self.array(FEATURES)[index : index + 1][0])
        return [
            line | {"points": np.array(line["points"])} if "points" in line else line
            for line in lines
        ]

    def is_whole(self, index: int, record: dict[str, Any]) -> bool:
        """Whether a slice was finished and its files are all there. It reads none of them."""
        if "marked" not in record:
            return False
        sizes = [file_size(file) for file in self._files(index)]
        if "sizes" in record:
            return bool(sizes == record["sizes"])
        # Version 1 has no sizes. Zarr writes no file for labels that are all 0.
        return bool(sizes[0] and (sizes[1] or not record["marked"]))

    def is_intact(self, index: int, record: dict[str, Any]) -> bool:
        """Whether a finished slice's files are as they were written, to the last bit."""
        return self.is_whole(index, record) and self._checksum(index) == record.get("output")

    def write_slice(self, index: int, findings: Findings) -> None:
        """Store one slice, and only then mark it as finished."""
        self._clear(index)
        self.array(LABELS[self.kind][0], "r+")[index] = findings.marks.astype(np.uint8)
        self.array(IMAGE, "r+")[:, index] = np.stack(findings.channels, dtype=np.float32)
        if findings.features is not None:
            self.array(FEATURES, "r+")[index] = json.dumps(findings.features, default=float)
        sizes = [file_size(file) for file in self._files(index)]
        self._record(index, findings.record | {"sizes": sizes, "output": self._checksum(index)})

    def write_failure(self, index: int, reason: str) -> None:
        """Record why a slice could not be made."""
        self._clear(index)
        self._record(index, {"error": reason})

    def label_file(self, name: str, index: int) -> Path:
        """Where one slice of labels is, unless they are all 0."""
        return self.path / f"labels/{name}/0/c/{index}/0/0"

    def remove(self) -> None:
        """Delete all that a run has written but the header."""
        self._unlink_tables()
        for name in (RECORDS, IMAGE, "labels", *[FEATURES] * (self.kind == "detect")):
            if (self.path / name).exists():
                shutil.rmtree(self.path / name)

    def _clear(self, index: int) -> None:
        """The record goes first. Nothing stale stays for programs that do not read the records."""
        (self.path / f"{RECORDS}/c/{index}").unlink(missing_ok=True)
        self._unlink_tables()
        for file in (*self._files(index), self.label_file("bodies", index)):
            file.unlink(missing_ok=True)

    def _unlink_tables(self) -> None:
        for name in (LINKS, FEATURE_TABLE, BODY_TABLE) * (self.kind == "detect"):
            (self.path / name).unlink(missing_ok=True)

    def _record(self, index: int, entry: dict[str, Any]) -> None:
        self.array(RECORDS, "r+")[index] = json.dumps(entry)

    def _files(self, index: int) -> list[Path]:
        files = [
            self.path / f"{IMAGE}/c/0/{index}/0/0",
            self.label_file(LABELS[self.kind][0], index),
        ]
        return files + [self.path / f"{FEATURES}/c/{index}"] * (self.kind == "detect")

    def _checksum(self, index: int) -> str:
        total = hashlib.sha256()
        for file in filter(Path.exists, self._files(index)):
            total.update(file.read_bytes())
        return total.hexdigest()[:32]


def file_size(file: Path) -> int:
    """In bytes, and 0 if it is not there."""
    try:
        return file.stat().st_size
    except FileNotFoundError:
        return 0
