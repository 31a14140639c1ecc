"""Limits of size and memory, checked before anything large is allocated."""

from pathlib import Path

import psutil

from .checks import InputError

MAX_DETECTORS = 16384
MAX_VIEWS = 32768

# Work this small cannot matter, and asking the system takes longer than doing it.
_NEGLIGIBLE_BYTES = 64e6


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
    if size > _NEGLIGIBLE_BYTES and size > (free := _free_memory()):
        raise InputError(
            f"{what} is too large: it needs about {size / 1e9:.3g} GB of memory, and "
            f"{free / 1e9:.3g} GB are free. Bin the data, or close other programs."
        )


def _free_memory() -> float:
    free = float(psutil.virtual_memory().available)
    try:
        # In a container or a batch job, the group's limit is lower than the machine's.
        limit = float(Path("/sys/fs/cgroup/memory.max").read_text())
    except (OSError, ValueError):
        return free
    return min(free, limit - float(psutil.Process().memory_info().rss))
