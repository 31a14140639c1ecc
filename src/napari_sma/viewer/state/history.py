"""Undo and redo."""

from typing import Generic, TypeVar

T = TypeVar("T")


class History(Generic[T]):
    """The states `before` the present one, and those that were `undone`."""

    def __init__(self) -> None:
        self.before: list[T] = []
        self.undone: list[T] = []
        self._gesture: str | None = None

    def record(self, state: T, gesture: str | None = None) -> None:
        """Note the state that is about to change. The changes of one `gesture` are one step."""
        if gesture is None or gesture != self._gesture:
            self.before.append(state)
        self.undone, self._gesture = [], gesture

    def end_gesture(self) -> None:
        """Let the next change be a step of its own."""
        self._gesture = None

    def step(self, present: T, *, redo: bool = False) -> T:
        """The state one step back or forward. It is the present one if there is no such step."""
        source, target = (self.undone, self.before) if redo else (self.before, self.undone)
        self.end_gesture()
        if not source:
            return present
        target.append(present)
        return source.pop()
