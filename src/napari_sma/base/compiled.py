"""Loops over pixels and graphs, which NumPy cannot do in whole arrays."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

F = TypeVar("F", bound=Callable[..., Any])


def compiled(function: F) -> F:
    """Compile on the first call, and keep the code on disk. It runs beside other threads."""
    # All of "fast math" but the flags that rule out NaN and infinity.
    fast = {"reassoc", "contract", "arcp", "nsz"}
    options: dict[str, Any] = {"nogil": True, "error_model": "numpy", "fastmath": fast}
    try:
        return cast(F, numba.njit(cache=True, **options)(function))
    except RuntimeError:  # no folder can be written to
        return cast(F, numba.njit(**options)(function))
