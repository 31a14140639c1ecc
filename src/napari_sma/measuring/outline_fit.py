"""Moves outlines until the readings that they predict agree with those of the image.

A loop's mean readings give its size, its jump and the blur, by generalised least squares. What is
left at each point gives its shape, which is smoothed as much as the noise demands.
"""

from collections.abc import Sequence

import numpy as np
from scipy.spatial import KDTree
from scipy.special import i1e

from ..base.arrays import Array, dot
from ..ct.reconstruction import layout
from ..ct.sinogram import Sinogram
from . import blur
from .edge_noise import EdgeNoise
from .loops import Loops
from .pairs import Pairs, Sums, covariances, noise_table, responses
from .readings import COUNT, LONGEST_STEP, OFFSETS, SLOPES, SPACING, WIDTHS, read
from .smoothed import Smoothed

_FEWEST_ROUNDS, _MOST_ROUNDS = 3, 7
_SETTLED = 0.2  # of its deviation: a loop whose size and jump change by less has converged
_NEXT = 0.05  # and so has one whose steps shrink so fast that the next would be less than this
_ACCURACY = 0.001  # of the method without noise, in scales for an edge and as a share for a jump
_SMALLEST = 0.5  # scales: the radius below which all loops give the same readings
_WOBBLE = 0.16  # scales: the noise that smoothing leaves in a shape
_FASTEST_BEND = 1.2  # radians per scale: the narrowest Gaussian halves such a wave in a shape
_GENTLER = 3.0  # the curve is smoothed so much less than its steps, which spares its corners
_FASTEST_CONTRAST = 0.2  # radians per scale: faster changes of the jump would mimic the shape
_FAINT = 0.3  # of a loop's mean jump: where less shows, the edge counts as partly unseen
_NEGLIGIBLE_OVERLAP = (
    0.12  # beyond it, errors of the neighbours outweigh the widest Gaussian's gain
)
_COARSEST = [1, 4]  # the readings that the widest Gaussian is part of
_FINE_SLOPE, _MIDDLE_SLOPE = 2, 3


class OutlineFit:
    """The fit of all outlines at once. Lengths are in pixels, and places are x + iy.

    Attributes
    ----------
    points, pieces : (points,) arrays
        See `Loops`.
    jumps, masses : (loops,) arrays
        A mass is the jump times the area. A small loop shows it far better than either.
    areas : (loops,) array
        Noise can take that of a tiny loop below 0, while its `points` keep a least size.
    unseen : (loops,) array
        The share of each loop along which no edge shows.
    shared : (loops,) array
        The share along which it touches another.
    """

    def __init__(
        self, sinogram: Sinogram, polygons: Sequence[Array], scales: Array, others: Array
    ) -> None:
        """`polygons` run anticlockwise. `others` are points on edges that are no outlines."""
        lengths = np.array([np.abs(p[1:] - p[:-1]).sum() + abs(p[0] - p[-1]) for p in polygons])
        self.loops = loops = Loops(lengths / scales / SPACING)
        self.scales, self._scale = scales, scales[loops.owner]
        self._smoothed, self._layout = Smoothed.of(sinogram), layout(sinogram)
        self._noises = {scale: EdgeNoise.of(sinogram, scale) for scale in np.unique(scales)}
        self._tables = {scale: noise_table(noise, scale) for scale, noise in self._noises.items()}
        self.dof = min(noise.dof for noise in self._noises.values())

        self.traced = loops.along(polygons)
        areas = loops.areas(self.traced, loops.pieces(self.traced))
        self._reshape(self.traced, _FASTEST_BEND * lengths / scales, areas)
        self._pairs, self._crowded = Pairs(loops, self.points, self._scale), self._beside(others)
        self._blurs = np.full(len(scales), blur.USUAL)
        self._contrast = np.ones(len(self.points))  # the jump at each point over its loop's
        self._moved = np.zeros(len(scales))  # in the last round, in deviations
        for done in range(_MOST_ROUNDS):
            if self._round(first=not done) and done + 1 >= _FEWEST_ROUNDS:
                break

    def _beside(self, others: Array) -> Array:
        """The loops along which the widest Gaussian sees much of an edge that the model lacks."""
        if not len(others):
            return np.zeros(len(self.scales), bool)
        tree, reach = KDTree(np.column_stack([others.real, others.imag])), 2 * WIDTHS[-1]
        plane = np.column_stack([self.points.real, self.points.imag])
        gaps = tree.query(plane, distance_upper_bound=reach * self.scales.max())[0]
        return np.asarray(self.loops.mean(1.0 * (gaps < reach * self._scale)) > 0.2)

    def _round(self, first: bool) -> bool:
        """One step of Gauss and Newton, in scales. Says if it was small enough to be the last."""
        loops, owner, squares = self.loops, self.loops.owner, self.scales**2
        normals, lengths = self.pieces / np.abs(self.pieces), np.abs(self.pieces) / self._scale
        perimeters, shown = loops.sum(lengths), self._contrast * self._visibility(normals)
        weights = lengths * shown / np.maximum(shown**2, _FAINT**2)
        self.unseen = 1 - loops.sum(weights * shown) / perimeters
        weights /= np.maximum(1 - self.unseen, _FAINT)[owner]

        seen = read(self._smoothed, self.points, normals, self._scale)
        if first:
            self.jumps = _first_jumps(loops.sum(seen[_MIDDLE_SLOPE] * weights), perimeters)
        jumps = self.jumps[owner]
        sums = self._pairs.sums(self.points, self.pieces, jumps * shown, self._blurs[owner])
        left = (seen - sums.readings) * weights / jumps
        levels, noise, moved_noise = self._noise(normals, sums)
        levels *= (weights / jumps) ** 2 / lengths
        level = loops.sum(levels) / perimeters + 1e-18
        noise *= level[:, None, None]
        whole, moved = responses(sums.shapes, self._blurs / squares)
        witnesses = blur.witnesses(perimeters / (2 * np.pi)) & (not first)
        overlap = loops.mean(sums.overlap)
        crowding = np.where(self._crowded, 1e3, (overlap[2] / _NEGLIGIBLE_OVERLAP) ** 2)
        # An offset shows in proportion to the local jump, but the jump itself is a plain mean.
        means = np.concatenate([left[OFFSETS], left[SLOPES] * self._contrast])
        steps = self._solve(whole, noise, loops.sum(means).T, witnesses, crowding)
        # A neighbour's error adds to a loop's own in the measure of their overlap.
        self._covariance *= (1 + overlap[1, :, None, None]) ** 2
        self._covariance[:, :2, :2] += _ACCURACY**2 * np.eye(2)
        self.shared = loops.mean(np.minimum(sums.overlap[0], 1) ** 2)

        # The shape takes the two offset readings in the mix that suits a translation best.
        mix = np.maximum(np.linalg.solve(moved_noise, moved[..., None])[..., 0], 0)
        mix[:, 1] /= 1 + crowding
        mix[~mix.any(axis=1)] = (1, 0)
        mix *= (perimeters / np.maximum(np.sum(mix * moved, axis=1), 1e-9))[:, None]
        roughness = np.einsum("lp,lpq,lq->l", mix, moved_noise, mix) / perimeters
        offsets = np.einsum("rp,pr->p", left[OFFSETS], mix[owner])
        offsets = offsets / lengths - (loops.sum(offsets) / perimeters)[owner]
        # Two outlines on one edge would both take the whole step.
        offsets = np.clip(offsets / (1 + sums.overlap[1] / 2), -LONGEST_STEP, LONGEST_STEP)
        self._last = (self.points, normals, weights, mix, levels * roughness[owner])

        gain = np.maximum(whole[:, _FINE_SLOPE, 1], 1e-9)
        gained = left[_FINE_SLOPE] * shown / lengths * (perimeters / gain)[owner]
        self._vary_contrast(gained, noise[:, _FINE_SLOPE, _FINE_SLOPE] / gain**2, perimeters)
        areas = self._step(steps / (1 + overlap[1] / 2), perimeters * squares)
        cutoff = np.minimum(np.pi * _WOBBLE**2 / (level * roughness), _FASTEST_BEND)
        offsets = loops.lowpassed(offsets, cutoff * perimeters).real * self._scale
        bends = np.minimum(_GENTLER * cutoff, _FASTEST_BEND) * perimeters
        self._reshape(self.points + offsets * normals, bends, areas)
        variances = self._covariance[:, [0, 1], [0, 1]].T
        before, self._moved = self._moved, np.sqrt(steps[:2] ** 2 / variances).max(axis=0)
        moving = (self._moved > _SETTLED) & (self._moved**2 > _NEXT * before)
        return not (moving & (self.areas >= np.pi * _SMALLEST**2 * squares)).any()

    def _visibility(self, normals: Array) -> Array | float:
        if not self._layout.limited:
            return 1.0
        return self._layout.visibility(np.degrees(np.angle(normals)), dot(normals, self.points))

    def _noise(self, normals: Array, sums: Sums) -> tuple[Array, Array, Array]:
        """The level at each point, and the loops' `covariances`."""
        levels, whole = np.empty(len(normals)), np.empty((len(self.scales), COUNT, COUNT))
        moved = np.empty((len(self.scales), 2, 2))
        for scale, noise in self._noises.items():
            own = self._scale == scale
            levels[own] = noise.level(self.points[own], normals[own])
            own = self.scales == scale
            whole[own], moved[own] = covariances(sums.shapes[:, own], self._tables[scale])
        return levels, whole, moved

    def _solve(
        self, response: Array, noise: Array, left: Array, witnesses: Array, crowding: Array
    ) -> Array:
        """The (3, loops) steps of the outward shift, the relative jump and the blur."""
        trusted, squares = noise.copy(), self.scales**2
        trusted[:, _COARSEST, _COARSEST] *= 1 + crowding[:, None]
        weighted = np.linalg.solve(trusted, response).swapaxes(1, 2)
        information = weighted @ response
        information = information * (1 + 1e-9 * np.eye(3)) + 1e-6 * np.eye(3)  # never singular
        inverse = np.linalg.inv(information)
        alone = self._blurs + squares * np.einsum("lp,lpr,lr->l", inverse[:, 2], weighted, left)
        variances = np.where(witnesses, np.abs(inverse[:, 2, 2]) * squares**2, np.inf)
        mean, variance = blur.shared_blur(alone, variances, self.scales)
        variance /= squares**2

        # The others are held at the shared blur, and take on its error.
        pull = np.where(witnesses, 1 / variance, 1e6 * information[:, 2, 2])
        information[:, 2, 2] += pull
        inverse = np.linalg.inv(information)
        self._estimator, follows = inverse @ weighted, inverse[:, 2] * pull[:, None]
        self._covariance = self._estimator @ noise @ self._estimator.swapaxes(1, 2)
        self._covariance += np.einsum("lp,lq,l->lpq", follows, follows, variance)
        steps = np.einsum("lpr,lr->pl", self._estimator, left)
        return np.asarray(steps + follows.T * (mean - self._blurs) / squares)

    def _step(self, steps: Array, per_shift: Array) -> Array:
        """Update all but the points, and return the areas that those are to have."""
        shift, growth, softening = steps
        before, squares = self.loops.areas(self.points, self.pieces), self.scales**2
        self._rates = np.array(
            [[per_shift, 0 * before], [per_shift * self.jumps, before * self.jumps]]
        )
        self.areas = before + shift * per_shift
        self.masses = self.jumps * (self.areas + growth * before)
        areas = before + np.clip(shift, -LONGEST_STEP, LONGEST_STEP) * per_shift
        areas = np.maximum(np.maximum(areas, before / 2), np.pi * _SMALLEST**2 * squares)
        # Where the step is cut short, a small loop keeps its mass and a large one its jump.
        small = per_shift < 2 * np.pi * WIDTHS[1] * squares
        factor = np.where(small, self.masses / self.jumps / areas, 1 + growth * before / areas)
        self.jumps = self.jumps * np.clip(factor, 1 / 4, 4)
        self._blurs = (
            np.clip(self._blurs / squares + softening, blur.LOWEST, blur.HIGHEST) * squares
        )
        return np.asarray(areas)

    def _vary_contrast(self, change: Array, variance: Array, perimeters: Array) -> None:
        """Let the jump vary along each loop, by the slow waves that are 3 deviations strong."""

        def clear(series: Array, waves: Array, own: Array) -> Array:
            slow = (waves != 0) & (2 * np.pi * np.abs(waves) < _FASTEST_CONTRAST * perimeters[own])
            return np.asarray(series * slow * (np.abs(series) ** 2 > 3**2 * variance[own]))

        self._contrast = 1 + np.clip(
            self.loops.filtered(self._contrast + change, clear).real, -3, 3
        )

    def _reshape(self, points: Array, turn: Array, areas: Array) -> None:
        """Smooth away waves whose phase goes through more than `turn`, and restore the `areas`."""
        loops = self.loops
        points = loops.lowpassed(points, turn)
        pieces = loops.pieces(points)
        # Offset by d, a loop gains its length times d, and pi d².
        length, missing = loops.sum(np.abs(pieces)), areas - loops.areas(points, pieces)
        offset = (np.sqrt(np.maximum(length**2 + 4 * np.pi * missing, 0)) - length) / (2 * np.pi)
        self.points = points + offset[loops.owner] * pieces / np.abs(pieces)
        self.pieces = loops.pieces(self.points)

    def errors(self) -> tuple[Array, Array]:
        """The (loops, 2, 2) covariance of area and mass, and the centre's (2, loops) variances."""
        loops, owner = self.loops, self.loops.owner
        points, normals, weights, mix, levels = self._last
        # A shift of one piece moves the centroid by its area times its arm, over the whole area.
        arms = (self.points - loops.centers(self.points, self.pieces)[owner]) * self._scale**2
        arms = np.array([arms.real, arms.imag]) / loops.areas(self.points, self.pieces)[owner]
        centers, covariance = loops.sum(arms**2 * levels), self._covariance[:, :2, :2].copy()

        factors = np.zeros((4, COUNT, len(points)))
        factors[:2] = self._estimator[owner, :2].transpose(1, 2, 0)
        factors[2:, OFFSETS] = arms[:, None] * mix[owner].T
        factors *= weights / self.jumps[owner]
        for scale, noise in self._noises.items():
            chosen, own = self.scales == scale, self._scale == scale
            starts = np.cumsum(loops.counts[chosen]) - loops.counts[chosen]
            parts = noise.rings(points[own], normals[own], factors[..., own], starts)
            covariance[chosen] += np.einsum("plk,qlk->lpq", parts[:2], parts[:2])
            centers[:, chosen] += np.sum(parts[2:] ** 2, axis=2)
        return np.einsum("pql,lqr,srl->lps", self._rates, covariance, self._rates), centers


def _first_jumps(slopes: Array, perimeters: Array) -> Array:
    """From each loop's integrated middle slope, as if it were a lone circle."""
    radii, variance = perimeters / (2 * np.pi), WIDTHS[1] ** 2 + blur.USUAL
    jumps = slopes / (perimeters * WIDTHS[1] * radii / variance * i1e(radii**2 / variance))
    return np.where(jumps == 0, 1e-20, jumps)
