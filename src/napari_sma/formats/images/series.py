"""The frames of many image files, as one array."""

import os
from pathlib import Path

import numpy as np
import tifffile

from ...base.arrays import Array
from ...base.cache import Cache
from ...base.checks import InputError
from ..failures import reading
from ..file_arrays import FileArray, Key, picked_shape
from ..progress import counted
from .npy import NpyArray
from .png import PngArray
from .tiff import TiffArray
from .tiff_pages import PlainLayout, page_shape, read_page

TIFF_SUFFIXES = (".tif", ".tiff")
IMAGE_SUFFIXES = (*TIFF_SUFFIXES, ".npy", ".png")

# A pass over thousands of files is slow, and the row that settled a stack is wanted again.
_KEPT_LOADS = 6
_LARGEST_KEPT = 8_000_000  # values


def open_image(path: Path, *, alone: bool = False) -> FileArray:
    """The array in one TIFF, NPY or PNG file. With `alone`, an OME-TIFF reaches no other file."""
    suffix = path.suffix.lower()
    if suffix in TIFF_SUFFIXES:
        return TiffArray(path, alone=alone)
    return NpyArray(path) if suffix == ".npy" else PngArray(path)


class FileSeries(FileArray):
    """The frames of several files, one after the other."""

    kind = "a series of images"

    def __init__(self, paths: list[Path], *, several_each: bool = False) -> None:
        self.first = first = open_image(paths[0], alone=True)
        self.counts = [
            _frame_count(open_image(path, alone=True)) if several_each else 1 for path in paths
        ]
        shape = first.shape[-2:] if several_each or first.shape[0] == 1 else first.shape
        if len(shape) > 2:
            raise InputError(
                f"{paths[0]} has shape {first.shape}, but a folder must hold one view per file. "
                "Open one of its files instead."
            )
        places = [os.path.split(path) for path in paths]
        folders = {folder: Path(folder).absolute() for folder, _ in places}
        # Files may differ in type, so none is cast to the first one's integers.
        dtype = np.result_type(first.dtype, np.float32)
        common = Path(os.path.commonpath(list(folders.values())))
        super().__init__(common, (sum(self.counts), *shape), dtype)
        inner = {folder: full.relative_to(common).as_posix() for folder, full in folders.items()}
        self.names = [f"{inner[folder]}/{name}".removeprefix("./") for folder, name in places]
        self._loads = Cache()

    def _load(self, key: Key) -> Array:
        if np.prod(picked_shape(self.shape, key)) > _LARGEST_KEPT:
            return self._pass(key)
        return self._loads.get("part", repr(key), lambda: self._pass(key), _KEPT_LOADS)

    def _pass(self, key: Key) -> Array:
        frames = [
            (name, index, count)
            for name, count in zip(self.names, self.counts, strict=True)
            for index in range(count)
        ][key[0]]
        result = np.empty(picked_shape(self.shape, key), self.dtype)
        layout = None
        for step in counted(len(frames)):
            name, index, count = frames[step]
            path, part = self.path / name, None
            if count == 1 and self.ndim == 3 and name.lower().endswith(TIFF_SUFFIXES):
                part, layout = self._single_page(path, key[1:], layout)
            result[step] = self._any_frame(path, index, count, key[1:]) if part is None else part
        return result

    def _single_page(
        self, path: Path, key: Key, layout: PlainLayout | None
    ) -> tuple[Array | None, PlainLayout | None]:
        """The quick way for a TIFF of one page that fits, and the layout to try on the next."""
        with reading(path, TiffArray.kind):
            if layout is not None:
                with path.open("rb", buffering=0) as raw:
                    if (part := layout.read(raw, key)) is not None:
                        return part, layout
            with tifffile.TiffFile(path) as file:
                page = file.pages.first
                if page_shape(page) != self.shape[1:] or len(file.pages) > 1:
                    return None, None
                return read_page(page, key), PlainLayout.of(page)

    def _any_frame(self, path: Path, index: int, count: int, key: Key) -> Array:
        image = open_image(path, alone=True)
        if image.shape[1 - self.ndim :] != self.shape[1:] or _frame_count(image) != count:
            raise InputError(
                f"{image.path} has shape {image.shape}, but the images before it have "
                f"{self.shape[1:]}. Move it out of the folder."
            )
        return image[(index, *key)] if image.ndim == self.ndim else image[key]


def _frame_count(image: FileArray) -> int:
    return len(image) if image.ndim == 3 else 1
