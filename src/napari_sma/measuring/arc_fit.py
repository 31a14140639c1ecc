"""Moves the edges round a line's crossings until they predict the image's readings there."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.linalg import cho_factor, cho_solve
from scipy.special import softmax

from ..base.arrays import Array, dot
from ..ct.sinogram import Sinogram
from . import blur
from .arcs import Arcs
from .edge_noise import EdgeNoise
from .readings import COUNT, FINE_READINGS, FINE_WIDTHS, LONGEST_STEP, Kernels, read
from .smoothed import Smoothed

_FEWEST_ROUNDS, _MOST_ROUNDS = 2, 10
_SETTLED = 0.03  # scales
_END = 3  # points at an open end whose readings also see the part of the edge beyond it
_NEAR = 2.0  # scales round a crossing, where the readings are used in any case
# The smoothing along an edge, as the deviations by which its curvature and its relative jump
# wander in one scale. Lines and circles are not smoothed at all, and sharp data overrules both.
_BENDINGS, _FADING = (0.0005, 0.002, 0.008, 0.032), 0.02
_GENTLE = 0.05  # per scale: a curvature beyond which it also changes faster
_DAMPING = 0.01  # keeps the steps finite where nothing else holds a point


@dataclass(frozen=True, eq=False)
class Hit:
    """Where a fitted edge meets the line.

    Attributes
    ----------
    along : float
        Pixels from the line's start.
    rates : (points,) array
        The change of `along` as each point of the arcs moves outwards.
    clearance : float
        Pixels from there, across the edge, to the next one.
    """

    along: float
    rates: Array
    clearance: float


@dataclass(frozen=True, eq=False)
class _Round:
    """What the errors need of the last round. The last three have one entry for each smoothing."""

    places: Array
    normals: Array
    data: Array
    factors: tuple[tuple[Array, bool], ...]
    chances: Array
    departures: Array


class ArcFit:
    """Fits an offset and a jump at each point of the `Arcs`, and one blur."""

    def __init__(self, sinogram: Sinogram, places: Sequence[complex], scale: float) -> None:
        self._smoothed, self._noise = Smoothed.of(sinogram), EdgeNoise.of(sinogram, scale)
        self.arcs = arcs = Arcs(self._smoothed, places, scale)
        self.scale, self.dof = scale, self._noise.dof
        if not len(arcs.points):
            return
        gaps = np.abs(arcs.points[:, None] - np.array(places)).min(axis=1) / scale
        self._probed = np.flatnonzero((arcs.inward >= _END) | (gaps <= max(_NEAR, gaps.min())))
        self._unit = float(arcs.jumps[np.argmin(gaps)])
        self._jumps, self._blur = arcs.jumps / self._unit, blur.USUAL / scale**2
        # Readings along an edge share their noise. These variances, taken as independent, give a
        # long run of them its true one.
        pieces = arcs.pieces[self._probed]
        levels = self._noise.level(arcs.points[self._probed], pieces) / np.abs(pieces)
        variances = np.outer(self._noise.per_length[FINE_READINGS], levels) / self._unit**2
        self._weights = 1 / np.sqrt(variances + 1e-12).ravel()
        for done in range(1, _MOST_ROUNDS + 1):
            moved = np.abs(self._round()[gaps <= 2 * _NEAR]).max(initial=0)
            if moved < _SETTLED and done >= _FEWEST_ROUNDS:
                break

    def _round(self) -> Array:
        """One step of Gauss and Newton, in scales. Returns the points' steps."""
        arcs, count, pieces = self.arcs, len(self._jumps), self.arcs.pieces / self.scale
        normals, lengths = pieces / np.abs(pieces), np.abs(pieces)
        places, n = arcs.points[self._probed], normals[self._probed]
        seen = read(self._smoothed, places, n, np.full(len(n), self.scale), FINE_WIDTHS)
        r = (arcs.points - places[:, None]) / self.scale
        kernels = Kernels(dot(r, r), np.array(self._blur), FINE_WIDTHS)
        r_a, n_a = dot(r, pieces), dot(n[:, None], pieces)
        of_jump = kernels.of_jump(r_a, n_a).reshape(-1, count)
        of_shift = kernels.of_shift(lengths, dot(n[:, None], r) * lengths).reshape(-1, count)
        of_blur = kernels.of_blur(r_a, n_a).reshape(-1, count) @ self._jumps
        data = np.column_stack([of_shift * self._jumps, of_jump, of_blur]) * self._weights[:, None]
        left = (seen.ravel() / self._unit - of_jump @ self._jumps) * self._weights

        normal, right = data.T @ data, data.T @ left
        fading = self._fading(lengths)
        normal[count:-1, count:-1] += fading.T @ fading
        right[count:-1] -= fading.T @ (fading @ self._jumps)
        firmness = (self.scale / blur.SPREAD) ** 2
        normal[np.diag_indices(2 * count + 1)] += np.r_[np.full(2 * count, _DAMPING), firmness]
        right[-1] += (blur.USUAL / self.scale**2 - self._blur) * firmness

        # The smoothings are averaged, each by how likely the readings are under it.
        rates, bends = self._bending()
        stiffness, force, trials = rates.T @ rates, rates.T @ bends, []
        for bending in _BENDINGS:
            matrix, vector = normal.copy(), right.copy()
            matrix[:count, :count] += stiffness / bending**2
            vector[:count] -= force / bending**2
            factor = cho_factor(matrix.T, overwrite_a=True, check_finite=False)
            step = cho_solve(factor, vector, check_finite=False)
            misfit = bends @ bends / bending**2 - step @ vector
            volume = np.log(np.diag(factor[0])).sum() + arcs.bends * np.log(bending)
            trials.append((-misfit / 2 - volume, factor, step))
        evidence, factors, steps = zip(*trials, strict=True)
        chances = softmax(evidence)
        step = chances @ np.array(steps)
        self._last = _Round(places, n, data, factors, chances, np.array(steps) - step)

        shifts = np.clip(step[:count], -LONGEST_STEP, LONGEST_STEP)
        arcs.points = arcs.points + shifts * self.scale * normals
        self._jumps = np.clip(self._jumps + step[count:-1], self._jumps / 2, 2 * self._jumps)
        self._blur = float(
            np.clip(self._blur + step[-1], blur.LOWEST / self.scale**2, blur.HIGHEST)
        )
        return np.asarray(shifts)

    def _bending(self) -> tuple[Array, Array]:
        """The changes of curvature from point to point, and their rates as the points move."""
        arcs, one = self.arcs, np.eye(len(self._jumps))
        back, ahead = (
            (arcs.points[i] - arcs.points) / self.scale for i in (arcs.before, arcs.after)
        )
        a, b = np.abs(back) + 1e-9, np.abs(ahead) + 1e-9
        curvature = np.angle(-ahead * back.conj()) * 2 / (a + b)
        second = (one[arcs.before] - one) / a[:, None] + (one[arcs.after] - one) / b[:, None]
        rates = -second * (2 / (a + b))[:, None] - np.diag(curvature**2)
        # A tight bend changes its curvature faster, as a smaller copy of any shape does.
        tightness = curvature * (arcs.inward > 0)
        for _ in range(3):
            tightness = (tightness[arcs.before] + tightness + tightness[arcs.after]) / 3
        tightness = (1 + np.abs(tightness + tightness[arcs.after]) / 2 / _GENTLE) ** 1.5
        weights = (arcs.inward > 0) * (arcs.inward[arcs.after] > 0) / np.sqrt(b) / tightness
        return (
            (rates[arcs.after] - rates) * weights[:, None],
            (curvature[arcs.after] - curvature) * weights,
        )

    def _fading(self, lengths: Array) -> Array:
        """The matrix that gives the jump's changes from point to point, in their deviations."""
        one = np.eye(len(lengths))
        rates = (one[self.arcs.after] - one) / (
            np.sqrt(lengths) * _FADING * self.arcs.jumps / self._unit
        )[:, None]
        return np.asarray(rates)

    def hit(self, start: complex, unit: complex, along: float, gradient: complex) -> Hit | None:
        """Where the line meets the fitted edge that was found at `along` with this `gradient`."""
        arcs = self.arcs
        if not len(arcs.points):
            return None
        own, normals = (arcs.points - start) / unit, arcs.pieces / np.abs(arcs.pieces)
        crosses = (own.imag > 0) != (own.imag[arcs.after] > 0)
        apart = np.abs(own.real - along) * abs((gradient / unit).real / abs(gradient))
        facing = (normals / unit).real * (gradient / unit).real < 0
        choices = np.flatnonzero(crosses & facing & (apart < 3 * self.scale))
        if not len(choices):
            return None
        at = choices[np.argmin(apart[choices])]
        # A chord would cut the corner of a tight bend, so take the cubic through four points.
        four = np.array([arcs.before[at], at, arcs.after[at], arcs.after[arcs.after[at]]])
        steps = np.linspace(0, 1, 65)
        basis = np.vander(steps, 4) @ np.linalg.inv(np.vander(np.arange(-1.0, 3), 4))
        curve = basis @ own[four]
        last = np.flatnonzero((curve.imag[:-1] > 0) != (curve.imag[1:] > 0))
        k = int(last[0]) if len(last) else 0
        share = curve.imag[k] / (curve.imag[k] - curve.imag[k + 1])
        shares = basis[k] + share * (basis[k + 1] - basis[k])
        place, normal = shares @ own[four], shares @ normals[four] / unit
        rates = np.bincount(four, shares, len(own)) * abs(normal) / normal.real

        across = (own - place) * abs(normal) / normal
        others = (np.abs(across.imag) < 0.7 * self.scale) & (
            (np.abs(across.real) > self.scale) | (dot(normals / unit, np.array(normal)) < 0)
        )
        return Hit(float(place.real), rates, float(np.abs(across.real[others]).min(initial=np.inf)))

    def error(self, rates: Array) -> tuple[float, Array]:
        """The variance of a sum of the points' offsets, and the parts that stripes add to it."""
        last, wanted = self._last, np.r_[rates * self.scale, np.zeros(len(rates) + 1)]
        solved = np.array([cho_solve(f, wanted, check_finite=False) for f in last.factors])
        # The fit's own variance includes what smoothing may hide, and the doubt about which one
        # suits. But it takes the readings as independent, so their part gives way to the true one.
        own = last.chances @ (solved @ wanted + (last.departures @ wanted) ** 2)
        through = last.data @ (last.chances @ solved)
        weights = np.zeros((COUNT, len(last.places)))
        weights[FINE_READINGS] = (through * self._weights / self._unit).reshape(
            -1, len(last.places)
        )
        variance = (
            own - through @ through + self._noise.variance(last.places, last.normals, weights)
        )
        rings = self._noise.rings(last.places, last.normals, weights[None], np.zeros(1, int))
        return float(variance), rings.ravel()
