"""The fit of the edges round a line's crossings, and where they meet the line."""

from dataclasses import dataclass

import numpy as np

from ..base.arrays import Array, dot
from ..ct.sinogram import Sinogram
from .boundaries import Boundaries
from .boundary_fit import BoundaryFit
from .readings import FINE_WIDTHS, OFFSETS, SLOPES

_NEAR = 3.0  # scales: how far a fitted edge may lie from where the line's search found it
# Of the power in the slowest waves that smoothing took out: the share that is taken for true shape.
_HIDDEN = 0.1


@dataclass(frozen=True, eq=False)
class Hit:
    """Where a fitted edge meets the line.

    Attributes
    ----------
    along : float
        Pixels from the line's start.
    rates : (points,) array
        The change of `along` as each point of the fit moves outwards.
    clearance : float
        Pixels from there, across the edge, to the next one.
    """

    along: float
    rates: Array
    clearance: float


class PatchFit:
    """A `BoundaryFit` of some arcs, which have one scale."""

    def __init__(self, sinogram: Sinogram, arcs: Boundaries) -> None:
        self._fit = BoundaryFit(sinogram, arcs, np.zeros(0, complex))
        self.scale, self.dof = float(arcs.scales[0]), self._fit.dof

    def hit(self, start: complex, unit: complex, along: float, gradient: complex) -> Hit | None:
        """Where the line meets the fitted edge that was found at `along` with this `gradient`."""
        fit, after = self._fit, self._fit.chains.beside(1)
        own, pieces = (fit.places - start) / unit, fit.chains.pieces(fit.places) / unit
        normals = pieces / np.abs(pieces)
        falling = normals * np.sign(fit.jumps)[fit.chains.owner]
        crosses = (own.imag > 0) != (own.imag[after] > 0)
        apart = np.abs(own.real - along) * abs((gradient / unit).real / abs(gradient))
        facing = falling.real * (gradient / unit).real < 0
        choices = np.flatnonzero(crosses & facing & (apart < _NEAR * self.scale))
        if not len(choices):
            return None
        at = choices[np.argmin(apart[choices])]
        four = np.array([fit.chains.beside(-1)[at], at, after[at], after[after[at]]])
        shares = _on_the_line(own[four])
        place, normal = shares @ own[four], shares @ normals[four]
        rates = np.bincount(four, shares, len(own)) * abs(normal) / normal.real

        across = (own - place) * abs(normal) / normal
        others = (np.abs(across.imag) < 0.7 * self.scale) & (
            (np.abs(across.real) > self.scale) | (dot(falling, falling[at]) < 0)
        )
        return Hit(float(place.real), rates, float(np.abs(across.real[others]).min(initial=np.inf)))

    def error(self, hits: list[Hit], signs: list[int]) -> tuple[float, Array]:
        """The variance of a signed sum of the hits' places, and the parts that stripes add to it.

        Each place is its chain's shift plus the shape there, and both are sums of readings.
        """
        fit, now = self._fit, self._fit.last
        rates = np.array([hit.rates for hit in hits]) * np.c_[signs]
        summed, variance = fit.equations.sum_of_shifts(fit.chains.sum(rates.sum(axis=0)))
        weights = summed[fit.chains.owner].T
        weights[SLOPES] *= now.shown
        for hit, own in zip(hits, rates, strict=True):
            weights[OFFSETS] += self._shape(own) / self._response(hit) * now.mix[fit.chains.owner].T
            variance += _HIDDEN * own.sum() ** 2 * fit.smoothing.dropped[np.argmax(np.abs(own))]
        noise, weights = fit.reader.noises[self.scale], weights * now.weights
        variance += noise.variance(now.places, now.normals, weights)
        return variance, noise.rings(
            now.places, now.normals, weights[None], np.zeros(1, int)
        ).ravel()

    def _shape(self, rates: Array) -> Array:
        """The weights of the points' swept areas in a smoothed offset, less its chain's mean."""
        fit, chains = self._fit, self._fit.chains
        cutoff = fit.smoothing.cutoffs[np.argmax(np.abs(rates))]
        kernel = chains.lowpassed(rates, np.full(len(chains.counts), cutoff)) / fit.last.lengths
        mean = chains.sum(kernel * fit.last.weights) / chains.sum(fit.last.weights)
        return np.asarray((kernel - mean[chains.owner]) * self.scale)

    def _response(self, hit: Hit) -> float:
        """How much of a change in a wall's width shows: each side hides some of the other's."""
        variances = FINE_WIDTHS**2 + max(float(np.median(self._fit.blurs)), 0) / self.scale**2
        distances = np.c_[[0, min(hit.clearance / self.scale, 1e3)]]
        own, other = np.exp(-(distances**2) / (2 * variances)) / np.sqrt(variances) @ (1, -1)
        return float(1 + other / own)


def _on_the_line(places: Array) -> Array:
    """The shares of four places at which their cubic crosses the real axis, between the middle two.

    A chord would cut the corner of a tight bend.
    """
    basis = np.vander(np.linspace(0, 1, 65), 4) @ np.linalg.inv(np.vander(np.arange(-1.0, 3), 4))
    heights = basis @ places.imag
    changes = np.flatnonzero((heights[:-1] > 0) != (heights[1:] > 0))
    k = int(changes[0]) if len(changes) else 0
    return np.asarray(
        basis[k] + heights[k] / (heights[k] - heights[k + 1]) * (basis[k + 1] - basis[k])
    )
