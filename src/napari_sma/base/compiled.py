"""Loops over pixels and graphs, which NumPy cannot do in whole arrays.

numba renews its cache when a function's own file changes, and not when that of a function that it
calls does. After such a change, delete the `__pycache__` folders.
"""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

F = TypeVar("F", bound=Callable[..., Any])

_FAST = {"reassoc", "contract", "arcp", "nsz"}  # all of "fast math" that allows NaN and infinity


def compiled(function: F) -> F:
    """Compile on the first call, and keep the code on disk. It runs beside other threads."""
    return _compiled(function)


def compiled_in_place(function: F) -> F:
    """The same for a function that makes no array, and so need not count references to any.

    In an inner loop, that counting would take most of the time.
    """
    return _compiled(function, _nrt=False)


def _compiled(function: F, **options: Any) -> F:
    options |= {"nogil": True, "error_model": "numpy", "fastmath": _FAST, "no_cfunc_wrapper": True}
    try:
        return cast(F, numba.njit(cache=True, **options)(function))
    except RuntimeError:  # no folder can be written to
        return cast(F, numba.njit(**options)(function))
