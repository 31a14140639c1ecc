"""Which simple fault best explains the misfit between a sinogram and any possible object?

Each fault is fitted, and is named only if mending it removes most of the misfit above the noise. Of
several that do, the simplest is named. A gross misfit that none removes has an unknown cause.
"""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from ..ct.consistency import Grid
from ..ct.misfit import is_scrambled
from ..ct.sinogram import Sinogram
from ..prepare.cone import was_rebinned
from . import fitting, signs
from .beams import Beams
from .faults import ConeAngle, Drifted, Fault, Scrambled, Unexplained
from .fitting import Case, Finding

# A simpler fault suffices if it leaves little more than the best one: little against what that
# removes, little against what it leaves, or less than the imperfection of any real scan.
_OF_FALL, _OF_REST, _IMPERFECTION = 0.1, 0.3, 3e-5
_AT_THE_ENDS = 0.005  # of the slopes' energy: what one view of a half turn holds
_GROSS = 0.1  # of the slopes' energy: five times the misfit of the worst sound real scan


@dataclass(frozen=True)
class Diagnosis:
    """What is wrong with a sinogram, whatever the test.

    Attributes
    ----------
    faults
        Those that withdraw every guarantee, the likeliest first.
    suspects
        Those that show in the data but may be harmless. They are blamed only if a test has too
        many false alarms, and mending them cures that.
    """

    faults: tuple[Fault, ...] = ()
    suspects: tuple[Fault, ...] = ()


def diagnose(sinogram: Sinogram, hidden_noise: float = 1.0) -> Diagnosis:
    """`hidden_noise` is the factor by which differences between views understate the noise."""
    data, geometry = sinogram.data, sinogram.geometry
    if image := signs.no_sinogram(data):
        return Diagnosis((image,))
    found: list[Fault | None] = []
    if np.ptp(data) > 0 and (grid := Grid.of(data, geometry)):
        found += _explanations(Case(data, geometry, sinogram.notes, grid), hidden_noise)
    if was_rebinned(sinogram.notes):  # any fault may then fit what the cone itself leaves
        found = [ConeAngle()] if any(fault and fault.is_harmful for fault in found) else []
    faults = [fault for fault in (*found, signs.fringes(data)) if fault]
    harmful = tuple(fault for fault in faults if fault.is_harmful)
    return Diagnosis(harmful, tuple(fault for fault in faults if not fault.is_harmful))


def _explanations(case: Case, hidden_noise: float) -> list[Fault | None]:
    """The faults behind the misfit, of which at most one is harmful."""
    # Views that are out of order, or out of line, spoil every other comparison.
    order = _simplest(fitting.view_order(case))
    if not order and is_scrambled(case.given.scan.views):
        return [Scrambled()]
    motion = None if order else fitting.abrupt_motion(case)
    if motion and motion.is_harmful:
        return [motion]

    beams, hardening = Beams(case, hidden_noise), list(fitting.hardening(case))
    simple = [*filter(None, [order]), *beams.by_misfit(), *fitting.curvature(case, hardening)]
    best = _simplest([*simple, *fitting.missing_columns(case)])
    # With most lines measured twice, a fault that explains their mismatch is not a drift's doing.
    clean = best is not None and best.gain.explains(fitting.FLEXIBLE_LEFT)
    if not (_is_harmful(best) and clean and beams.overlap):
        best = _simplest([*filter(None, [best]), *fitting.drift(case)])
    if not _is_harmful(best) or _is_slight_drift(best):
        best = _by_other_evidence(beams) or best
    if not _is_harmful(best) and (gross := _gross_misfit(case, beams, hidden_noise)):
        return [gross]
    return [*(finding.fault for finding in (best, _simplest(hardening)) if finding), motion]


def _is_harmful(finding: Finding | None) -> bool:
    return finding is not None and finding.fault.is_harmful


def _is_slight_drift(best: Finding | None) -> bool:
    """One of a few views can mimic whatever makes the ends of a scan disagree, or come with it."""
    if best is None or not isinstance(best.fault, Drifted):
        return False
    return best.gain.fall < _AT_THE_ENDS or best.fault.strays is not None


def _by_other_evidence(beams: Beams) -> Finding | None:
    """A wrong beam to which the misfit is blind."""
    judges = beams.by_opposite_rays, beams.by_focus, beams.by_finding_the_center
    return next(filter(_is_harmful, (_simplest(judge()) for judge in judges)), None)


def _gross_misfit(case: Case, beams: Beams, hidden_noise: float) -> Fault | None:
    if beams.disagree:
        short = _simplest(fitting.short_range(case))
        return short.fault if short else Unexplained()
    return Unexplained() if case.given.unexplained_share(hidden_noise) > _GROSS else None


def _simplest(findings: Iterable[Finding]) -> Finding | None:
    """The first that explains the misfit, and about as well as any."""
    explaining = [finding for finding in findings if finding.gain.explains()]
    if not explaining:
        return None
    best = max((finding.gain for finding in explaining), key=lambda gain: gain.fall)
    enough = best.fall - min(_OF_FALL * best.fall, _OF_REST * best.rest) - _IMPERFECTION
    return next(finding for finding in explaining if finding.gain.fall >= enough)
