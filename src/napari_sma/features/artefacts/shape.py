"""What a faint curve's shape says of it."""

import numpy as np

from ...base.arrays import Array
from ..curves import Curve

_SHORT = 10.0  # sigmas of length, below which a curve has no shape to be judged by
_STRAIGHT = 4  # points to either side, about 2.5 sigmas, whose chord is a streak's direction
_SEEN = 0.7  # of an outline, the rest being bridged
_ROUND = 0.25  # the roundness of an ellipse of 1 to 10
_TURN = np.radians(120)  # a steady turn that no streak makes
_LIMITED_TURN = np.radians(45)  # what a limited range still shows of an outline
_ON_ARC = 0.25  # sigmas, by which a ridge that is seen well strays


def is_short(curve: Curve) -> bool:
    """Whether it is too short to have a shape."""
    return curve.length < _SHORT * curve.sigma


def straightened(curve: Curve) -> tuple[Array, Array]:
    """Places and normals without the noise's wiggles."""
    at, index = curve.points["at"], np.arange(len(curve.points))
    chord = at.take(index + _STRAIGHT, mode="clip") - at.take(index - _STRAIGHT, mode="clip")
    return curve.averaged(at, _STRAIGHT // 2), 1j * chord / (np.abs(chord) + 1e-12)


def goes_round(curve: Curve) -> bool:
    """Whether it has an inside, or faces all ways in turn. A streak faces one way."""
    if curve.closed:
        return curve.points["step"].sum() > _SEEN * curve.length and curve.roundness > _ROUND
    alignment = abs(np.average(straightened(curve)[1] ** 2, 0, curve.points["step"]))
    return bool(alignment < np.sinc(_TURN / np.pi))


def is_arc(curve: Curve) -> bool:
    """Whether it is long, and keeps to a circle's arc that is clearly not straight."""
    at = curve.points["at"] - curve.points["at"].mean()
    design = np.column_stack([2 * at.real, 2 * at.imag, np.ones(len(at))])
    x, y, _ = np.linalg.lstsq(design, np.abs(at) ** 2)[0]
    spokes = at - complex(x, y)
    if is_short(curve) or np.abs(spokes).std() > _ON_ARC * curve.sigma:
        return False
    return bool(abs(np.angle(spokes[1:] / spokes[:-1]).sum()) > _LIMITED_TURN)
