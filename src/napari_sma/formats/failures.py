"""Why a file could not be read, in words that name the true cause."""

import errno
import os
import platform
import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from ..base.checks import InputError
from ..base.limits import out_of_memory

# HDF5 tells these in its text alone.
_LOCKED = re.compile("unable to lock file|already open for|locking flag values")
_NO_MEMORY = re.compile(r"memory allocation failed|(can't|unable to) allocate", re.IGNORECASE)
_NO_CODEC = re.compile(
    r"required filter|can't (open directory|find plugin)|COMPRESSION.*(not supported|requires)"
    r"|not a known COMPRESSION"
)
_WINDOWS_IN_USE = (32, 33)  # sharing and lock violations
# A damaged header sends a library to an impossible place in the file.
_FROM_DAMAGE = (None, errno.EINVAL, errno.EOVERFLOW, errno.EFBIG)


class InUse(InputError):
    """A file that another program holds open for writing."""


@contextmanager
def reading(path: Path, kind: str) -> Iterator[None]:
    """Report whatever a format's library raises as an `InputError`."""
    try:
        yield
    except InputError:
        raise
    # The libraries have no common error: a cut-off file raises anything from EOFError to KeyError.
    except Exception as error:
        raise _explained(error, path, kind) from error


def cut_off(path: Path, shape: tuple[int, ...], size: int) -> InputError:
    """The error for a file of `size` bytes that is too small for the array that it announces."""
    return InputError(
        f"{path} is cut off, or its header is wrong: an array of shape {shape} is too large for "
        f"its {size} bytes. Copy or export it again."
    )


def _explained(error: Exception, path: Path, kind: str) -> InputError:
    text, number = str(error), error.errno if isinstance(error, OSError) else None
    if _LOCKED.search(text) or getattr(error, "winerror", None) in _WINDOWS_IN_USE:
        if number in (errno.ENOLCK, errno.ENOSYS, errno.EOPNOTSUPP):
            return InputError(
                f"{path} is on a file system that cannot lock files. Set the environment variable "
                "HDF5_USE_FILE_LOCKING to FALSE."
            )
        return InUse(
            f"{path} is locked: another program has it open for writing. Close it there, or wait "
            "until it is written."
        )
    if isinstance(error, MemoryError) or number == errno.ENOMEM or _NO_MEMORY.search(text):
        return out_of_memory(f"Reading {path}")
    if isinstance(error, PermissionError):
        return InputError(f"{path} cannot be opened: permission is denied.")
    if isinstance(error, FileNotFoundError | NotADirectoryError):
        return InputError(
            f"{path} is not found on the computer {platform.node()}. It was moved, or this "
            "computer cannot see it: every worker of a cluster needs it at the same path."
        )
    if number is not None and number not in _FROM_DAMAGE:
        return InputError(f"{path} cannot be read. The system says: {os.strerror(number)}.")
    if isinstance(error, ImportError):
        return InputError(f"{path} needs a library that cannot be loaded: {text}.")
    if _NO_CODEC.search(text):
        return InputError(
            f"{path} is compressed in a way that is not supported ({text}). Export it uncompressed."
        )
    return InputError(
        f"{path} cannot be read as {kind} ({text or type(error).__name__}). It may be cut off, "
        "damaged or of another format. Copy or export it again."
    )
