"""Moves boundaries until the readings that they predict agree with those of the image.

Each round takes a `Comparison`. Its sums along the chains give their shifts, jumps and blurs, by
the `Equations`. What is left at each point gives the shape, which is `smoothed`.
"""

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from ..base.arrays import Array, dot
from ..ct.sinogram import Sinogram
from . import blur
from .boundaries import Boundaries
from .chains import Chains
from .comparison import NEGLIGIBLE_OVERLAP, Comparison, Reader
from .equations import Equations, Step
from .pairs import BLUR, JUMP, SHIFT
from .readings import COUNT, FINE_WIDTHS, LONGEST_STEP, OFFSETS, SPACING, WIDTHS, read
from .shapes import cutoffs_for, junction_moves, lowpassed_curves, smoothed

__all__ = ["Boundaries", "BoundaryFit"]

_FEWEST_ROUNDS = 3
# Thin walls gain from many rounds, but a large crowd never settles. So the rounds are limited to
# this many points in all, within a range.
_EFFORT, _MOST_ROUNDS = 600_000, (4, 9)
_SETTLED = 0.2  # standard deviations: a chain whose shift and jump change by less has converged
_NEXT = 0.1  # and so has one whose steps shrink so fast that the next would be less than this
_STRAGGLERS = 0.05  # of the boundaries' length, which may go on moving in a crowd
_SMALLEST = 0.5  # scales: the radius below which all loops give the same readings
_STAIRS = 1.0  # radians per scale: faster waves in a rough boundary are the steps of its pixels
_JUNCTION_WOBBLE = 0.16  # scales: the noise in the offsets that move a junction
_PATCH_WAVES = 0.25  # radians per scale, always kept in a patch: little then hides at one point
_FASTEST_CONTRAST = 0.2  # radians per scale: faster changes of the jump would mimic the shape
# Scales, by which an open and a closed chain may leave the rough one. A window finds the first on
# its edge, but draws a small loop too large.
_TETHERS = 2.0, 6.0
_PLACED = 0.25  # scales: the error of a shift from which the readings hardly improve on a shape
_FINE_SLOPE = 2


class BoundaryFit:
    """The fit of all boundaries at once. `others` are places on edges that the model lacks.

    Attributes
    ----------
    chains, places, traced
        The fitted curves, and the rough ones on the same points.
    overshoot : (2, chains) array
        The area and the mass, which is jump times area, by which a loop's estimate exceeds what its
        curve shows. Noise can take the area of a tiny loop below 0, while the curve keeps a size.
    last, equations, smoothing
        Of the last round.
    """

    def __init__(self, sinogram: Sinogram, rough: Boundaries, others: Array) -> None:
        self.rough, self.scales = rough, rough.scales
        perimeters = rough.chains.fractions(rough.places)[1] / self.scales
        self.chains = chains = Chains.with_steps(perimeters / SPACING, rough.chains.closed)
        self._scale = self.scales[chains.owner]
        stairs = rough.chains.evenly(rough.places, chains)
        smooth = lowpassed_curves(chains, stairs, _STAIRS * perimeters)
        self.places = self.traced = self._having_swept(stairs, smooth, 0 * perimeters)

        unknown = None if rough.patch else others
        self.reader = Reader(sinogram, chains, self.scales, self.places, unknown)
        self.dof = min(noise.dof for noise in self.reader.noises.values())
        self.blurs, self._shared_blur = np.full(len(perimeters), blur.USUAL), blur.USUAL
        self._contrast = np.ones(len(self.places))  # the jump at each point over its chain's
        self._values, self._moved = self._first_values(), 0 * perimeters
        for done in range(int(np.clip(_EFFORT / len(self.places), *_MOST_ROUNDS))):
            if self._round(first=not done) and done + 1 >= _FEWEST_ROUNDS:
                break

    @property
    def jumps(self) -> Array:
        """Of each chain. None is exactly 0."""
        jumps = self.rough.contrasts @ self._values
        return np.where(jumps == 0, 1e-20, jumps)

    def _first_values(self) -> Array:
        """From the slope across each chain, as if it were a lone circle or a straight line."""
        chains, contrasts, pieces = (
            self.chains,
            self.rough.contrasts,
            self.chains.pieces(self.places),
        )
        normals, lengths = pieces / np.abs(pieces), chains.sum(np.abs(pieces))
        readings = read(self.reader.smoothed, self.places, normals, self._scale, FINE_WIDTHS)
        radii = np.where(chains.closed, lengths / (2 * np.pi) / self.scales, 1e3)
        widths = FINE_WIDTHS[:, None]
        slopes = blur.slope_of_disc(radii / widths, blur.USUAL / (widths * self.scales) ** 2)
        fine, wide = chains.mean(readings[1:]) / slopes
        # Neighbours and blur only lower a slope, so the steeper of the two is the better guess.
        jumps = np.where(np.abs(fine) > np.abs(wide), fine, wide)
        normal = contrasts.T @ sparse.diags_array(lengths) @ contrasts
        normal = normal + 1e-6 * sparse.eye_array(contrasts.shape[1])
        values = splu(normal.tocsc(), panel_size=1, relax=1).solve(contrasts.T @ (lengths * jumps))
        return np.where(values == 0, 1e-20, values)

    def _round(self, first: bool) -> bool:
        """One step of Gauss and Newton. Says if it was small enough to be the last."""
        self.last = now = self.reader.compare(self.places, self.jumps, self.blurs, self._contrast)
        telling = blur.tell_blur(now.perimeters / (2 * np.pi)) & (not first)
        telling &= ~self.rough.held
        self.equations = Equations(now, self.rough, self._contrast, self._shared_blur, telling)
        step = self.equations.step
        self._vary_contrast(now)
        gains, vanishing = self._take(step, now)
        self.places = self._tethered(
            self._having_swept(now.places, self._reshaped(now, gains), gains)
        )
        return self._settled(step, vanishing)

    def _settled(self, step: Step, vanishing: Array) -> bool:
        variances = self.equations.covariance[:, [SHIFT, JUMP], [SHIFT, JUMP]].T
        before, self._moved = self._moved, np.sqrt(step.chains[:BLUR] ** 2 / variances).max(axis=0)
        moving = (self._moved > _SETTLED) & (self._moved**2 > _NEXT * before) & ~vanishing
        perimeters = self.last.perimeters * ~self.rough.held
        allowed = _STRAGGLERS * perimeters.sum() * (len(moving) > 1 / _STRAGGLERS)
        return bool(perimeters[moving].sum() <= allowed)

    def _vary_contrast(self, now: Comparison) -> None:
        """Let the jump vary along each chain, by the slow waves that stand out of the noise."""
        (chain, other), perimeters = now.sums.couples, now.perimeters
        gain = np.maximum(now.sums.responses[chain == other, _FINE_SLOPE, JUMP], 1e-9) * now.jumps
        change = now.misfits[_FINE_SLOPE] * now.shown / now.lengths
        change *= (perimeters / gain)[self.chains.owner]
        variance = now.noise[:, _FINE_SLOPE, _FINE_SLOPE] / gain**2
        alone = (now.overlap < NEGLIGIBLE_OVERLAP) & ~self.rough.held

        def clear(series: Array, turns: Array, own: Array) -> Array:
            slow = (turns > 0) & (turns < _FASTEST_CONTRAST * perimeters[own]) & alone[own]
            return np.asarray(slow & (np.abs(series) ** 2 > 3**2 * variance[own]))

        self._contrast = 1 + np.clip(self.chains.filtered(self._contrast + change, clear), -3, 3)

    def _take(self, step: Step, now: Comparison) -> tuple[Array, Array]:
        """Update all but the places. Gives the areas to sweep, and the chains that vanish."""
        (shift, growth, softening), closed = step.chains, self.chains.closed
        lengths, squares = now.perimeters * self.scales, self.scales**2
        areas = self.chains.areas(now.places, now.normals * now.lengths * self._scale)
        smallest = np.pi * _SMALLEST**2 * squares
        gains = np.clip(shift, -LONGEST_STEP * self.scales, LONGEST_STEP * self.scales) * lengths
        gains = np.where(closed, np.maximum(gains, np.maximum(areas / 2, smallest) - areas), gains)
        masses = now.jumps * (areas + shift * lengths) + growth * areas

        # Where a step is cut short, a small loop keeps its mass.
        small = closed & (now.perimeters < 2 * np.pi * WIDTHS[1])
        jumps = np.where(small, masses / np.where(small, areas + gains, 1), now.jumps + growth)
        self._values = self._next_values(step, jumps / now.jumps, lengths)
        self.overshoot = closed * np.array(
            [shift * lengths - gains, masses - self.jumps * (areas + gains)]
        )
        self.blurs = np.clip(self.blurs + softening, blur.LOWEST, blur.HIGHEST * squares)
        self._shared_blur += step.blur
        return gains * ~self.rough.held, closed & (areas + shift * lengths < smallest)

    def _next_values(self, step: Step, factors: Array, lengths: Array) -> Array:
        """A loop with a value of its own takes its factor. Others change by up to half a jump."""
        contrasts = self.rough.contrasts
        either = abs(contrasts).T
        limit = either @ (np.abs(self.jumps) * lengths) / (either @ lengths + 1e-300) / 2
        values = self._values + np.clip(step.values, -limit, limit)
        lone = np.flatnonzero(self.chains.closed & (np.diff(contrasts.indptr) == 1))
        own = contrasts.indices[contrasts.indptr[lone]]
        values[own] = self._values[own] * np.clip(factors[lone], 1 / 4, 4)
        return np.asarray(values)

    def _offsets(self, now: Comparison) -> Array:
        """How far the edge lies from each point, beyond its chain's mean, in scales."""
        chains, owner = self.chains, self.chains.owner
        swept = (
            now.swept - now.weights * now.shown * (chains.sum(now.swept) / now.perimeters)[owner]
        )
        offsets = swept * (1 - now.unseen * self.rough.patch)[owner] / now.lengths
        # Two chains side by side would both take the whole step, and beside a much stronger one
        # the misfit is that one's.
        rivalry = np.maximum(now.sums.rivals / np.abs(now.jumps)[owner], now.sums.overlap[1])
        offsets = np.clip(offsets / (1 + rivalry / 2), -2 * LONGEST_STEP, 2 * LONGEST_STEP)
        # A chain too faint to place stays about where it was found.
        offsets /= (1 + chains.sum(now.swept_variance) / (_PLACED * now.perimeters) ** 2)[owner]
        if self.rough.patch:  # its loose ends follow the nearest point that is read
            probed = np.flatnonzero(self.reader.probed)
            first, last = (
                probed[np.searchsorted(probed, chains.starts + ahead) - back][owner]
                for ahead, back in ((0, 0), (chains.counts, 1))
            )
            offsets = offsets[np.clip(np.arange(len(owner)), first, last)]
        return np.asarray(offsets * ~self.rough.held[owner])

    def _reshaped(self, now: Comparison, gains: Array) -> Array:
        """The places, moved by their offsets and smoothed."""
        chains, owner, ends = self.chains, self.chains.owner, self.chains.ends
        noise = now.swept_variance * (self.rough.clutter * np.ones(len(gains)))[owner] ** 2
        shifts = gains / (now.perimeters * self.scales) * ~chains.closed
        moves = self._offsets(now) * self._scale + shifts[owner]
        places = now.places + moves * now.normals
        if ends.size:
            calm = cutoffs_for(_JUNCTION_WOBBLE, now.perimeters, chains.sum(noise), chains.closed)
            pulls = np.abs(now.jumps * ~self.rough.held)[owner[ends]]
            places[ends] = now.places[ends] + junction_moves(
                self.rough.junctions, chains.lowpassed(moves, calm)[ends], now.normals[ends], pulls
            )
        noise = noise * ~self.rough.held[owner]
        least = _PATCH_WAVES * self.rough.patch
        self.smoothing = smoothed(
            chains, self._tethered(places), self.scales, now.lengths, noise, least
        )
        return self.smoothing.places

    def _tethered(self, places: Array) -> Array:
        away, owner = places - self.traced, self.chains.owner
        reach = (np.take(_TETHERS, self.chains.closed) * self.scales)[owner]
        return np.asarray(self.traced + away / np.maximum(np.abs(away) / reach, 1))

    def _having_swept(self, before: Array, places: Array, gains: Array) -> Array:
        """The `places`, offset so that each chain has swept the area in `gains` since `before`."""
        chains, pieces = self.chains, self.chains.pieces(places)
        missing = gains - chains.sum(dot(places - before, chains.pieces(before) + pieces)) / 2
        # Offset by d, a loop gains its length times d, and pi d². An open chain's ends stay.
        shares = np.abs(pieces)
        lengths = chains.sum(shares)
        radial = (np.sqrt(np.maximum(lengths**2 + 4 * np.pi * missing, 0)) - lengths) / (2 * np.pi)
        taper = np.minimum(chains.inward / 2, 1)
        plain = np.clip(missing / (chains.sum(shares * taper) + 1e-9), -self.scales, self.scales)
        offsets = (
            np.where(chains.closed, np.minimum(radial, 2 * self.scales), plain) * ~self.rough.held
        )
        return np.asarray(places + offsets[chains.owner] * taper * pieces / shares)

    def stripes(self, arms: Array) -> tuple[Array, Array]:
        """What stripes add to each chain's covariance of shift and jump, and to its centre's.

        `arms` is (2, points): how far the centre moves in x and y as each point moves by a scale.
        """
        chains, now, count = self.chains, self.last, len(self.scales)
        covariance, centers = np.zeros((count, 2, 2)), np.zeros((2, count))
        if not any(noise.striped for noise in self.reader.noises.values()):
            return covariance, centers
        factors = np.zeros((4, COUNT, len(now.places)), np.float32)
        factors[:2] = np.repeat(
            self.equations.estimator[:, :2].transpose(1, 2, 0), chains.counts, 2
        )
        factors[2:, OFFSETS] = arms[:, None] * now.mix[chains.owner].T
        factors *= now.weights
        for scale, noise in self.reader.noises.items():
            chosen, own = self.scales == scale, self._scale == scale
            starts = np.cumsum(chains.counts[chosen]) - chains.counts[chosen]
            parts = noise.rings(now.places[own], now.normals[own], factors[..., own], starts)
            covariance[chosen] = np.einsum("pck,qck->cpq", parts[:2], parts[:2])
            centers[:, chosen] = np.einsum("pck,pck->pc", parts[2:], parts[2:])
        return covariance, centers
