"""One verdict for the results of a slice, as the badge, the CSV files and the report give it."""

from collections.abc import Iterable
from typing import NamedTuple

from ..base.doubts import causes_of
from ..edges.results import Result

_BY_GRAVITY = ("calibrated", "artefacts hidden", "faint artefacts", "failed")


class Verdict(NamedTuple):
    """`word` is as `Result.verdict`, and `consequence` says how much the artefacts matter."""

    word: str
    doubts: tuple[str, ...]
    consequence: tuple[str, ...] = ()

    @property
    def causes(self) -> tuple[str, ...]:
        """Of the doubts, the likeliest first."""
        return causes_of(self.doubts)


def verdict_of(results: Iterable[Result | None], known: Iterable[str] = ()) -> Verdict:
    """The gravest verdict among `results`, with all their doubts.

    Without any result, the sinogram's `known` faults stand for them.
    """
    ranked = sorted(filter(None, results), key=lambda result: -_BY_GRAVITY.index(result.verdict))
    doubts = [doubt for result in ranked for doubt in result.doubts]
    # The trust checks of early releases kept their reasons as advice alone.
    advice = [text for result in ranked for text in getattr(result, "advice", ())]
    if more := [text for text in (advice if ranked else known) if text not in doubts]:
        return Verdict("failed", tuple(dict.fromkeys([*doubts, *more])))
    if not ranked:
        return Verdict("calibrated", ())
    worst = ranked[0]
    return Verdict(worst.verdict, tuple(dict.fromkeys(doubts)), tuple(worst._consequence()))
