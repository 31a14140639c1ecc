"""A reason to withdraw the guarantee: a sentence for the reader, with a cause for programs."""

from collections.abc import Iterable
from typing import Self

UNKNOWN = "unknown"


class Doubt(str):
    """A sentence that knows its `cause`. It is a string, so it goes wherever sentences go."""

    cause: str

    def __new__(cls, cause: str, text: str) -> Self:
        doubt = super().__new__(cls, text)
        doubt.cause = cause
        return doubt

    def __getnewargs__(self) -> tuple[str, str]:  # type: ignore[override]
        return self.cause, self.text

    @property
    def text(self) -> str:
        """The sentence as a plain string."""
        return "".join(self)


def causes_of(doubts: Iterable[str]) -> tuple[str, ...]:
    """The causes in their order, each once. That of a plain sentence is unknown."""
    return tuple(dict.fromkeys(d.cause if isinstance(d, Doubt) else UNKNOWN for d in doubts))
