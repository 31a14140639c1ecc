"""The one verdict on a sinogram and a test, which every result carries."""

import copy
import weakref
from dataclasses import dataclass, replace
from functools import cached_property

from ..base.cache import Cache
from ..base.checks import InputError
from ..base.doubts import UNKNOWN, Doubt, causes_of
from ..base.threads import serial_blas
from ..ct.missing_samples import unmeasured_doubts
from ..ct.sinogram import Sinogram
from ..ct.windows import Window
from ..evidence import wording
from .derived import Derived
from .verdict.counting import Count
from .verdict.wording import worded

_USUAL_RADIUS = 3  # that of `trust_check`, for results that use windows of many sizes


@dataclass(frozen=True)
class Verdict:
    """The fields of a `Result` that say whether its guarantee holds."""

    doubts: tuple[str, ...]
    artefact_share: float | None = None


def doubts_about(
    sinogram: Sinogram, window: Window | None = None, min_jump: float = 0.0
) -> tuple[str, ...]:
    """Why the p-values may not hold on this scan, each with its remedy. Empty if all is well.

    Without a `window`, these are the faults that no setting changes. With one, they include what
    its false alarms show at a level of 5%.
    """
    if window:
        return verdict_on(sinogram, window, 0.05, min_jump).doubts
    return Derived(sinogram).kept("faults", None, lambda: _faults(sinogram))


def _faults(sinogram: Sinogram) -> tuple[str, ...]:
    """What reading the scan has shown comes first: it explains the misfit that it makes."""
    noted = (note for note in sinogram.notes if isinstance(note, Doubt))
    known = tuple(dict.fromkeys([*noted, *sinogram.doubts]))
    known += tuple(d for d in unmeasured_doubts(sinogram.data) if d.cause not in causes_of(known))
    found = tuple(map(wording.worded, Derived(sinogram).diagnosis.faults))
    if causes_of(found) == ("not a sinogram",) or "not a sinogram" in causes_of(known):
        return (next(d for d in known + found if causes_of([d]) == ("not a sinogram",)),)
    return known + tuple(doubt for doubt in found if not (known and doubt.cause == UNKNOWN))


@serial_blas
def verdict_on(sinogram: Sinogram, window: Window, alpha: float, min_jump: float) -> Verdict:
    """The verdict for this test. It is computed once, and kept with the sinogram."""
    radius = _USUAL_RADIUS if window.smooth else window.radius
    count = Count(
        sinogram, replace(window, radius=radius, weight=None, smooth=False), alpha, min_jump
    )

    def judge() -> Verdict:
        # A fault explains whatever false alarms there are, and no min_jump mends it.
        if faults := doubts_about(sinogram):
            return Verdict(faults)
        try:
            return Verdict(tuple(map(worded, count.findings())), count.artefact_share())
        except InputError as error:  # a click needs far less memory than the check does
            return Verdict((Doubt("unchecked", f"The p-values could not be checked. {error}"),))

    return Derived(sinogram).kept("verdict", (count.window, alpha, min_jump), judge, keep=32)


class PendingVerdict:
    """A verdict that is reached when it is first read, as it takes longer than most tests.

    It holds the sinogram's data, but does not keep alive the much larger maps cached with it.
    """

    def __init__(self, sinogram: Sinogram, window: Window, alpha: float, min_jump: float) -> None:
        self._original, self._test = weakref.ref(sinogram), (window, alpha, min_jump)
        self._spare = copy.copy(sinogram)
        # Results that outlive the sinogram still share its verdicts.
        self._verdicts = Derived(sinogram).kept("verdicts", None, Cache)
        vars(self._spare)["_cache"] = None

    @cached_property
    def verdict(self) -> Verdict:
        """The outcome."""
        return self._verdicts.get("verdict", self._test, self._reach, keep=32)

    def _reach(self) -> Verdict:
        if (sinogram := self._original()) is None:
            sinogram = copy.copy(self._spare)
            vars(sinogram)["_cache"] = Cache()
        return verdict_on(sinogram, *self._test)
