"""The package's error and warning, and checks of plain arguments."""

import inspect
import math
import numbers
import warnings
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any

import numpy as np

from .arrays import Array


class InputError(ValueError):
    """Input that cannot be used. The message says what was found and what to do."""


class InputWarning(UserWarning):
    """Input that was repaired, or about which something had to be assumed."""


_collector: ContextVar[list[str] | None] = ContextVar("collector", default=None)


@contextmanager
def collected() -> Iterator[list[str]]:
    """Gather this thread's warnings instead of issuing them. `warnings` cannot do so per thread."""
    messages: list[str] = []
    token = _collector.set(messages)
    try:
        yield messages
    finally:
        _collector.reset(token)


def warn(message: str) -> None:
    """Issue an `InputWarning` that points at the first caller outside this package."""
    if (messages := _collector.get()) is not None:
        messages.append(message)
        return
    level, frame = 1, inspect.currentframe()
    while frame and frame.f_globals.get("__name__", "").startswith("napari_sma."):
        level, frame = level + 1, frame.f_back
    warnings.warn(message, InputWarning, stacklevel=level)


def finite(name: str, value: Any) -> float:
    """Return `value` as a float, if it is one finite real number."""
    if isinstance(value, np.ndarray) and value.ndim == 0:
        value = value.item()
    if isinstance(value, bool) or not isinstance(value, numbers.Real) or not math.isfinite(value):
        raise InputError(f"{name} must be a finite number, but is {value!r}.")
    return float(value)


def at_least(name: str, value: Any, lowest: float) -> float:
    """Return `value` as a float, if it is `lowest` or more."""
    number = finite(name, value)
    if number < lowest:
        raise InputError(f"{name} must be at least {lowest:g}, but is {number:g}.")
    return number


def positive(name: str, value: Any) -> float:
    """Return `value` as a float, if it is above zero."""
    number = finite(name, value)
    if number <= 0:
        raise InputError(f"{name} must be above 0, but is {number:g}.")
    return number


def probability(name: str, value: Any) -> float:
    """Return `value` as a float, if it lies strictly between 0 and 1."""
    number = finite(name, value)
    if not 0 < number < 1:
        raise InputError(f"{name} must lie between 0 and 1 (0.05 is 5%), but is {number:g}.")
    return number


def whole(name: str, value: Any, lowest: int = 1) -> int:
    """Return `value` as an int, if it is a whole number of `lowest` or more."""
    number = at_least(name, value, lowest)
    if not number.is_integer():
        raise InputError(f"{name} must be a whole number, but is {number:g}.")
    return int(number)


def one_of(name: str, value: Any, choices: Collection[str]) -> str:
    """Return `value`, if it is among `choices`."""
    if not isinstance(value, str) or value not in choices:
        raise InputError(f"{name} must be one of {', '.join(map(repr, choices))}, not {value!r}.")
    return value


def real_array(name: str, value: Any) -> Array:
    """Return `value` as an array of real numbers. Masked entries become NaN."""
    try:
        array = np.asarray(value)
    except (TypeError, ValueError) as error:
        raise InputError(f"{name} must be an array of numbers: {error}") from error
    if array.dtype.kind == "c":
        raise InputError(f"{name} holds complex numbers, but must be real. Pass the real part.")
    if array.dtype.kind not in "iuf":
        raise InputError(f"{name} must hold numbers, but its type is {array.dtype}.")
    if np.ma.is_masked(value):
        return np.where(np.ma.getmaskarray(value), np.nan, array)
    return array
