"""An edge keeps its jump under a window of half the width. Shading keeps half of it."""

import numpy as np

from ..curves import Curve
from ..tracing.scale import Scale

_MAIN = 5  # curves that show the scan's own blur
_BLUNT = 0.4  # of the way from a slope's sharpness to that of the scan's main edges
_TELLING = 0.75  # where even those keep less of their jump, sharpness tells nothing
_SELECTED = 0.8  # deviations by which following the noise sharpens a ridge
_LEAST_KEPT = 0.4  # of the squared jump: an edge that keeps less has no width that could be read


class Sharpness:
    """Compares curves with the scan's main boundaries, which have the jump `main_jump`."""

    def __init__(self, scales: list[Scale], curves: list[Curve]) -> None:
        self._scales = scales
        main = sorted(curves, key=lambda curve: -curve.jump * curve.length)[:_MAIN]
        self._blur, self.main_jump = np.quantile(
            [(self._blur_of(curve), curve.jump) for curve in main],
            0.5,
            axis=0,
            weights=[curve.jump * curve.length + 1e-300 for curve in main],
            method="inverted_cdf",
        ).tolist()

    def is_blunt(self, curve: Curve) -> bool:
        """Whether it is much more blurred than the scan itself."""
        variance, index = curve.sigma**2, self._index(curve)
        sharp = np.sqrt((variance + self._blur) / (variance + 4 * self._blur))
        if index < 2 or sharp < _TELLING:
            return False
        kept = self._jump_under(curve, index - 2) - curve.typical(curve.points["background"]) / 2
        if not curve.closed:
            kept -= _SELECTED * curve.typical(curve.points["deviation"])
        return bool(kept / curve.jump < 0.5 + _BLUNT * (sharp - 0.5))

    def _blur_of(self, curve: Curve) -> float:
        """The variance of the blur across an edge, from its jump under two windows."""
        fine = max(0, self._index(curve) - 1)
        wide = min(fine + 2, len(self._scales) - 1)
        if wide == fine:
            return 0.0
        a, b = (self._scales[index].sigma ** 2 for index in (fine, wide))
        kept = (self._jump_under(curve, fine) / self._jump_under(curve, wide)) ** 2
        kept = min(max(kept, _LEAST_KEPT), 1)
        return a * b * (1 - kept) / (kept * b - a) if kept * b > a else b

    def _jump_under(self, curve: Curve, index: int) -> float:
        jumps = self._scales[index].jump(curve.flanks, curve.points["normal"])
        return float(np.average(jumps, 0, curve.points["step"])) or 1e-300

    def _index(self, curve: Curve) -> int:
        return round(float(2 * np.log2(curve.sigma / self._scales[0].sigma)))
