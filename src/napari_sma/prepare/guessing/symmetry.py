"""Whether a range of angles that mirrored views suggest is only the object's symmetry.

A gear or a square shows its mirror image before half a turn is over, and so feigns a longer range.
But any object's centre of mass swings once in a turn, and its width twice.
"""

import numpy as np

from ...base.arrays import Array
from ...ct.focus import Focus
from ...ct.geometry import ParallelBeam
from ...ct.trial_beam import Beam
from .center import estimate_axis

_FEIGNED = (1 / 2, 1 / 3, 1 / 4, 1 / 5, 1 / 6, 2 / 3, 3 / 5, 5 / 6)  # the true range over it
_SWING = 0.002  # of the views' change. A round, fine texture has about five times as much
_NEARBY = (0.9, 1.1)  # the same, where the ends of a scan of an ellipse mirror each other
_CHANCE = 16.0  # variances by which another range must lower the misfit: 4 sigma
_UNEXPLAINED = 0.0005  # of the swing: what a fan or beam hardening adds to that


def swings_with(views: Array, degrees: float) -> bool:
    """Whether the place and the width of evenly spaced views bear out a range of `degrees`."""
    change = (views - views.mean(axis=0)).astype(float)
    powers = np.linalg.qr(np.vander(np.linspace(-1, 1, views.shape[1]), 3, increasing=True))[0]
    moments = change @ powers[:, 1:]

    def misfit(span: float) -> float:
        turns = np.radians(np.arange(len(views)) * span / len(views))
        waves = np.column_stack(
            [turns**0, *(f(k * turns) for k in (1, 2) for f in (np.cos, np.sin))]
        )
        # About a point beside the axis, the second moment swings once in a turn too.
        return sum(
            float(np.sum((moment - design @ np.linalg.lstsq(design, moment)[0]) ** 2))
            for moment, design in zip(moments.T, (waves[:, :3], waves), strict=True)
        )

    left, total = misfit(degrees), float(np.sum(moments**2))
    if total - left < max(_SWING * np.sum(change**2), left):
        return False
    least = min(misfit(share * degrees) for share in (*_FEIGNED, *_NEARBY))
    return left < least * (1 + _CHANCE / len(views)) + _UNEXPLAINED * total


def sharper_usual_range(views: Array, degrees: float, source: float | None) -> float | None:
    """180 or 360, if the image is clearly sharper with that than with a longer range."""
    steps = np.arange(len(views)) / len(views)
    center = estimate_axis(views, ParallelBeam(steps * degrees), None)[0]
    best, most = None, 1.0
    for usual in (180.0, 360.0):
        if usual < max(_FEIGNED) * degrees:
            focus = Focus(views, ParallelBeam(steps * usual))
            found = Beam(center, 180 * usual / degrees, 1 / (source or np.inf))
            if (gain := focus.gain(found, Beam(center, 180.0, 0.0)) / focus.margin) > most:
                best, most = usual, gain
    return best
