"""Arrays that stay in their files."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from ..base.arrays import Array
from ..base.checks import InputError
from ..base.limits import require_memory

Key = tuple[slice, ...]


@contextmanager
def reading(path: Path, kind: str) -> Iterator[None]:
    """Report whatever a format's library raises on a broken file as an `InputError`."""
    try:
        yield
    except InputError:
        raise
    except PermissionError as error:
        raise InputError(f"{path} cannot be opened: permission is denied.") from error
    # The libraries have no common error: a cut-off file raises anything from EOFError to KeyError.
    except Exception as error:
        raise InputError(
            f"{path} cannot be read as {kind} ({str(error) or type(error).__name__}). It may be "
            "cut off, damaged or of another format. Copy or export it again."
        ) from error


class FileArray:
    """An array that opens its file for each read. So it pickles small, and suits threads."""

    kind = "an array"

    def __init__(self, path: Path, shape: tuple[int, ...], dtype: Any) -> None:
        self.path = path.absolute()
        self.shape = tuple(int(length) for length in shape)
        self.dtype = np.dtype(dtype).newbyteorder("=")

    def _read(self, key: Key) -> Array:
        """Load one ascending, non-empty slice per axis."""
        raise NotImplementedError

    @property
    def ndim(self) -> int:
        return len(self.shape)

    @property
    def size(self) -> int:
        return math.prod(self.shape)

    def __len__(self) -> int:
        return self.shape[0]

    def __getitem__(self, key: Any) -> Array:
        parts = list(key) if isinstance(key, tuple) else [key]
        if not any(part is Ellipsis for part in parts):
            parts.append(Ellipsis)
        at = next(i for i, part in enumerate(parts) if part is Ellipsis)
        parts[at : at + 1] = [slice(None)] * (self.ndim - len(parts) + 1)
        picks = [range(length)[part] for length, part in zip(self.shape, parts, strict=True)]
        shape = [len(pick) for pick in picks if isinstance(pick, range)]
        if 0 in shape:
            return np.empty(shape, self.dtype)
        require_memory(2.0 * math.prod(shape) * self.dtype.itemsize, f"The array in {self.path}")
        runs = [pick if isinstance(pick, range) else range(pick, pick + 1) for pick in picks]
        ascending = tuple(slice(min(r[0], r[-1]), max(r[0], r[-1]) + 1, abs(r.step)) for r in runs)
        with reading(self.path, self.kind):
            values = np.array(self._read(ascending), self.dtype)
        return values[tuple(slice(None, None, np.sign(run.step)) for run in runs)].reshape(shape)

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> Array:
        return np.asarray(self[...], dtype)

    def __repr__(self) -> str:
        return f"<{self.dtype} array of shape {self.shape} in {self.path}>"
