"""NumPy's NPY files. They are mapped, never unpickled."""

from pathlib import Path

import numpy as np
from numpy.lib import format as npy_format

from ...base.arrays import Array
from ...base.checks import InputError
from ..failures import cut_off, reading
from ..file_arrays import FileArray, Key


class NpyArray(FileArray):
    """The array in an NPY file."""

    kind = "an NPY file"

    def __init__(self, path: Path) -> None:
        with reading(path, self.kind), path.open("rb") as file:
            if npy_format.read_magic(file) == (1, 0):
                shape, _, dtype = npy_format.read_array_header_1_0(file)
            else:
                shape, _, dtype = npy_format.read_array_header_2_0(file)
            present = path.stat().st_size - file.tell()
        if dtype.hasobject:
            raise InputError(
                f"{path} holds pickled Python objects, which are never loaded, as they can run "
                "code. Save a plain array of numbers."
            )
        super().__init__(path, shape, dtype)
        if self.size * dtype.itemsize > present:
            raise cut_off(path, shape, present)

    def _read(self, key: Key) -> Array:
        return np.array(np.load(self.path, mmap_mode="r", allow_pickle=False)[key])
