"""Limits of size and memory, checked before anything large is allocated."""

import math
import sys

import psutil

from .checks import InputError

MAX_DETECTORS = 16384
MAX_VIEWS = 32768

# Work this small cannot matter, and asking the system takes longer than doing it.
_NEGLIGIBLE_BYTES = 64e6
# Less than this fits in any container, and is done sooner than Dask's count is imported.
_FITS_ANY_CONTAINER = 256e6


def require_size(views: int, detectors: int) -> None:
    """Refuse a sinogram that is beyond the size limits, or too large for the free memory."""
    if detectors > MAX_DETECTORS or views > MAX_VIEWS:
        raise InputError(
            f"The sinogram is too large: {views} views x {detectors} detectors, and the limit is "
            f"{MAX_VIEWS} x {MAX_DETECTORS}. Bin or crop it first."
        )
    require_memory(24.0 * views * detectors, f"A sinogram of {views} x {detectors}")


def require_memory(size: float, what: str) -> None:
    """Refuse work that needs `size` bytes when fewer are free. `what` starts the message."""
    if size <= _NEGLIGIBLE_BYTES:
        return
    free, advice = _tightest_limit(container=size > _FITS_ANY_CONTAINER)
    if size > free:
        raise InputError(
            f"{what} is too large: it needs about {size / 1e9:.3g} GB of memory, and "
            f"{free / 1e9:.3g} GB are free. Bin the data, or {advice}."
        )


def free_memory() -> float:
    """The bytes that this process may still take, under all the limits that it runs under."""
    return _tightest_limit(container=True)[0]


def out_of_memory(what: str) -> InputError:
    """The error for a `MemoryError` that came all the same. `what` starts the message."""
    free, advice = _tightest_limit(container=False)
    return InputError(
        f"{what} ran out of memory, with {free / 1e9:.3g} GB free. Bin the data, or {advice}."
    )


def _tightest_limit(*, container: bool) -> tuple[float, str]:
    """The free bytes, and how to get more."""
    used = psutil.Process().memory_info()
    limits = [
        (_free_memory(), "close other programs"),
        (_address_space() - used.vms, "raise the limit that ulimit -v sets"),
    ]
    if container:
        from distributed.system import MEMORY_LIMIT

        limits.append((MEMORY_LIMIT - used.rss, "give the container or batch job more memory"))
    free, advice = min(limits)
    return max(float(free), 0.0), advice


def _free_memory() -> float:
    return float(psutil.virtual_memory().available)


def _address_space() -> float:
    """The limit that ``ulimit -v`` sets, which Dask does not count. Only Linux enforces it."""
    if sys.platform != "linux":
        return math.inf
    limit = psutil.Process().rlimit(psutil.RLIMIT_AS)[0]
    return math.inf if limit == psutil.RLIM_INFINITY else float(limit)
