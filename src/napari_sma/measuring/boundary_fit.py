"""Moves boundaries until the readings that they predict agree with those of the image.

A chain's mean readings give its shift, its jump and its blur, by generalised least squares. All
chains are solved together, because a thin wall's two sides see each other. What is left at each
point gives the shape, which is smoothed as much as the noise demands.
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu
from scipy.spatial import KDTree

from ..base.arrays import Array, dot
from ..ct.reconstruction import layout
from ..ct.sinogram import Sinogram
from . import blur
from .chains import Chains
from .edge_noise import EdgeNoise
from .pairs import BLUR, JUMP, SHIFT, Sums, covariances, noise_table, sums_of, translation
from .readings import COUNT, FINE_WIDTHS, LONGEST_STEP, OFFSETS, SLOPES, SPACING, WIDTHS, read
from .smoothed import Smoothed

_FEWEST_ROUNDS, _MOST_ROUNDS = 3, 7
_SETTLED = 0.2  # standard deviations: a chain whose shift and jump change by less has converged
_NEXT = 0.05  # and so has one whose steps shrink so fast that the next would be less than this
_STRAGGLERS = 0.05  # of the boundaries' length, which may go on moving in a crowd
_ACCURACY = 0.001  # of the method without noise, in scales for an edge and as a share for a jump
_SMALLEST = 0.5  # scales: the radius below which all loops give the same readings
_WOBBLE = 0.16  # scales: the noise that smoothing leaves in a shape
_FASTEST_BEND = 1.2  # radians per scale: the narrowest Gaussian halves such a wave in a shape
_GENTLER = 3.0  # the curve is smoothed so much less than its steps, which spares its corners
_FASTEST_CONTRAST = 0.2  # radians per scale: faster changes of the jump would mimic the shape
_FAINT = 0.3  # of a chain's mean jump: where less shows, the edge counts as partly unseen
_NEGLIGIBLE_OVERLAP = 0.12  # beyond it, neighbours' errors outweigh the widest Gaussian's gain
_DAMPING = 0.01  # of the information: it holds what a crowd leaves undetermined
_HOLD = 0.2  # of a chain's pull on a junction: it holds one at which all chains run alike
_TETHER = 2.0  # scales
_COARSEST = [1, 4]  # the readings that the widest Gaussian is part of
_FINE_SLOPE = 2


@dataclass(frozen=True, eq=False)
class Boundaries:
    """Rough boundaries, as a search found them. Lengths are in pixels, and places are x + iy.

    Attributes
    ----------
    chains, places
        The polygons.
    scales : (chains,) array
        A power of 2 for each, at which it is clear.
    junctions : (2, open chains) array
        The numbers of the junctions at their ends. Those below 0 stay where they are.
    contrasts : sparse array
        Its product with the unknown values is each chain's jump: its left side less its right.
        So chains between the same regions share one jump.
    held : (chains,) bool array
        Those that show no edge, and only follow their junctions.
    clutter : (chains,) array
        The factor by which the image beside each is livelier than its noise.
    """

    chains: Chains
    places: Array
    scales: Array
    junctions: Array
    contrasts: sparse.csr_array
    held: Array
    clutter: Array | float = 1.0


@dataclass(frozen=True, eq=False)
class _Round:
    """What one round has read and predicted, at each point or for each chain."""

    places: Array
    normals: Array
    lengths: Array  # in scales
    shown: Array
    weights: Array
    left: Array  # (5, points): the readings less the prediction, times the weights
    levels: Array  # of the noise in those
    noise: Array  # (chains, 5, 5): the covariance of their sums
    moved_noise: Array
    sums: Sums
    crowding: Array


class BoundaryFit:
    """The fit of all boundaries at once. `others` are places on edges that the model lacks.

    Attributes
    ----------
    chains, places, pieces
        The fitted curves.
    jumps : (chains,) array
    overshoot : (2, chains) array
        The area and the mass, which is jump times area, by which a loop's estimate exceeds what its
        curve shows. Noise can take the area of a tiny loop below 0, while the curve keeps a size.
    unseen, shared : (chains,) arrays
        The share of each chain along which no edge shows, and along which it touches another.
    """

    def __init__(self, sinogram: Sinogram, rough: Boundaries, others: Array) -> None:
        self.rough, self.scales, self.values = (
            rough,
            rough.scales,
            np.zeros(rough.contrasts.shape[1]),
        )
        lengths = rough.chains.fractions(rough.places)[1]
        self.chains = chains = Chains.with_steps(
            lengths / self.scales / SPACING, rough.chains.closed
        )
        self._scale, self._layout = self.scales[chains.owner], layout(sinogram)
        self._smoothed = Smoothed.of(sinogram)
        self._noises = {scale: EdgeNoise.of(sinogram, scale) for scale in np.unique(self.scales)}
        self._tables = {scale: noise_table(noise, scale) for scale, noise in self._noises.items()}
        self.dof = min(noise.dof for noise in self._noises.values())

        self.places = self.traced = rough.chains.evenly(rough.places, chains)
        self.pieces = chains.pieces(self.places)
        self._reshape(0 * self.places, _FASTEST_BEND * lengths / self.scales, 0 * lengths)
        self._crowded, self._moved = self._beside(others), 0 * lengths
        self.blurs, self._shared_blur = np.full(len(lengths), blur.USUAL), blur.USUAL
        self._contrast = np.ones(len(self.places))  # the jump at each point over its chain's
        self.values = self._first_values()
        lone = np.flatnonzero(chains.closed & (np.diff(rough.contrasts.indptr) == 1))
        self._lone = lone, rough.contrasts.indices[rough.contrasts.indptr[lone]]
        for done in range(_MOST_ROUNDS):
            if self._round(first=not done) and done + 1 >= _FEWEST_ROUNDS:
                break

    @property
    def jumps(self) -> Array:
        """Of each chain."""
        jumps = self.rough.contrasts @ self.values
        return np.where(jumps == 0, 1e-20, jumps)

    def _beside(self, others: Array) -> Array:
        """The chains along which the widest Gaussian sees much of an edge that the model lacks."""
        if not len(others):
            return np.zeros(len(self.scales), bool)
        tree, reach = KDTree(np.column_stack([others.real, others.imag])), 2 * WIDTHS[-1]
        plane = np.column_stack([self.places.real, self.places.imag])
        gaps = tree.query(plane, distance_upper_bound=reach * self.scales.max())[0]
        return np.asarray(self.chains.mean(1.0 * (gaps < reach * self._scale)) > 0.2)

    def _first_values(self) -> Array:
        """From the slope across each chain, as if it were a lone circle or a straight line."""
        chains, contrasts, lengths = self.chains, self.rough.contrasts, np.abs(self.pieces)
        readings = read(
            self._smoothed, self.places, self.pieces / lengths, self._scale, FINE_WIDTHS
        )
        radii = np.where(chains.closed, chains.sum(lengths) / (2 * np.pi) / self.scales, 1e3)
        widths = FINE_WIDTHS[:, None]
        slopes = blur.slope_of_disc(radii / widths, blur.USUAL / (widths * self.scales) ** 2)
        fine, wide = chains.mean(readings[1:]) / slopes
        # Neighbours and blur only lower a slope, so the steeper of the two is the better guess.
        jumps, weights = np.where(np.abs(fine) > np.abs(wide), fine, wide), chains.sum(lengths)
        normal = contrasts.T @ sparse.diags_array(weights) @ contrasts
        normal = normal + 1e-6 * sparse.eye_array(contrasts.shape[1])
        values = splu(normal.tocsc()).solve(contrasts.T @ (weights * jumps))
        return np.where(values == 0, 1e-20, values)

    def _round(self, first: bool) -> bool:
        """One step of Gauss and Newton. Says if it was small enough to be the last."""
        self._last = now = self._read()
        perimeters = self.chains.sum(now.lengths)
        steps, changes = self._solve(now, blur.witnesses(perimeters / (2 * np.pi)) & (not first))
        offsets, cutoff = self._shape(now, perimeters)
        self._vary_contrast(now, perimeters)
        gains = self._step(steps, changes, perimeters * self.scales)
        self._reshape(
            offsets * now.normals, np.minimum(_GENTLER * cutoff, _FASTEST_BEND) * perimeters, gains
        )
        variances = self.covariance[:, [SHIFT, JUMP], [SHIFT, JUMP]].T
        before, self._moved = self._moved, np.sqrt(steps[:BLUR] ** 2 / variances).max(axis=0)
        moving = (self._moved > _SETTLED) & (self._moved**2 > _NEXT * before) & ~self._vanishing
        allowed = _STRAGGLERS * perimeters.sum() * (len(moving) > 1 / _STRAGGLERS)
        return bool(perimeters[moving & ~self.rough.held].sum() <= allowed)

    def _read(self) -> _Round:
        chains, owner = self.chains, self.chains.owner
        normals, lengths = self.pieces / np.abs(self.pieces), np.abs(self.pieces) / self._scale
        shown = self._contrast.copy()
        if self._layout.limited:
            shown *= self._layout.visibility(
                np.degrees(np.angle(normals)), dot(normals, self.places)
            )
        weights = lengths * shown / np.maximum(shown**2, _FAINT**2)
        self.unseen = 1 - chains.sum(weights * shown) / chains.sum(lengths)
        weights /= np.maximum(1 - self.unseen, _FAINT)[owner]
        own = np.column_stack([self.scales, self.jumps, self.blurs])
        sums = sums_of(chains, self.places, self.pieces, weights, shown, own)
        left = (read(self._smoothed, self.places, normals, self._scale) - sums.readings) * weights

        levels, noise = np.empty(len(normals)), np.empty((len(own), COUNT, COUNT))
        moved = np.empty((len(own), 2, 2))
        for scale, model in self._noises.items():
            chosen = self._scale == scale
            levels[chosen] = model.level(self.places[chosen], normals[chosen])
            chosen = self.scales == scale
            noise[chosen], moved[chosen] = covariances(sums.shapes[:, chosen], self._tables[scale])
        levels = levels * weights**2 / lengths + 1e-18 * self.jumps[owner] ** 2
        noise *= (chains.sum(levels) / chains.sum(lengths))[:, None, None]
        crowding = np.where(
            self._crowded, 1e3, (chains.mean(sums.overlap[2]) / _NEGLIGIBLE_OVERLAP) ** 2
        )
        self.shared = chains.mean(np.minimum(sums.overlap[0], 1) ** 2)
        return _Round(
            self.places,
            normals,
            lengths,
            shown,
            weights,
            left,
            levels,
            noise,
            moved,
            sums,
            crowding,
        )

    def _solve(self, now: _Round, witnesses: Array) -> tuple[Array, Array]:
        """The (3, chains) steps of shift, jump and blur, and those of the `values`."""
        (chain, other), count = now.sums.couples, len(self.scales)
        # In these units all three are near 1, whatever the scale and the size of the jump.
        units = np.array([self.scales, np.abs(self.jumps), self.scales**2]).T
        responses = now.sums.responses * units[other, None]
        trusted = now.noise.copy()
        trusted[:, _COARSEST, _COARSEST] *= 1 + now.crowding[:, None]
        weighted = np.linalg.solve(trusted, responses[chain == other]).swapaxes(1, 2)
        # An offset shows in proportion to the local jump, but the jump itself is a plain mean.
        left = self.chains.sum(
            np.concatenate([now.left[OFFSETS], now.left[SLOPES] * self._contrast])
        )
        right, blocks = np.einsum("cpr,rc->cp", weighted, left), weighted[chain] @ responses
        information = blocks[chain == other] * (1 + 1e-9 * np.eye(3)) + 1e-6 * np.eye(3)

        inverse = np.linalg.inv(information)
        alone = self.blurs + units[:, BLUR] * np.einsum("cp,cp->c", inverse[:, BLUR], right)
        variances = np.where(
            witnesses, np.abs(inverse[:, BLUR, BLUR]) * units[:, BLUR] ** 2, np.inf
        )
        between = blur.scatter(alone, variances, self.scales) / units[:, BLUR] ** 2
        pull = np.where(witnesses, 1 / between, 1e6 * information[:, BLUR, BLUR])
        information[:, BLUR, BLUR] += pull
        information[self.rough.held, SHIFT, SHIFT] += 1e6 * (
            1 + information[self.rough.held, SHIFT, SHIFT]
        )
        overlap = self.chains.mean(now.sums.overlap[1])
        blocks[chain == other] = information * (
            1 + _DAMPING * np.minimum(overlap, 1)[:, None, None] * np.eye(3)
        )
        right[:, BLUR] += pull * (self._shared_blur - self.blurs) / units[:, BLUR]
        pulled = np.zeros((count, 3))
        pulled[:, BLUR] = pull / units[:, BLUR]

        (steps, follows), (changes, follow) = self._together(
            blocks, now.sums.couples, right, pulled
        )
        # The shared blur is the weighted mean of the witnesses' blurs, which follow it in turn.
        weights = witnesses / between / units[:, BLUR] ** 2
        free = weights @ np.clip(1 - follows[:, BLUR] * units[:, BLUR], 1e-6, 1) + blur.FIRMNESS
        gap = weights @ (self.blurs + steps[:, BLUR] * units[:, BLUR] - self._shared_blur)
        change = (gap + blur.FIRMNESS * (blur.USUAL - self._shared_blur)) / free
        change = float(np.clip(change, -blur.LONGEST_STEP, blur.LONGEST_STEP))
        change = max(change, blur.LOWEST - self._shared_blur)
        self._shared_blur += change

        inverse = np.linalg.inv(information)
        self._estimator = units[:, :, None] * (inverse @ weighted)
        covariance = self._estimator @ now.noise @ self._estimator.swapaxes(1, 2)
        own = inverse[:, BLUR] * pull[:, None] * units
        covariance += np.einsum("cp,cq,c->cpq", own, own, between)
        # A neighbour's error adds to a chain's own in the measure of their overlap.
        covariance *= (1 + overlap[:, None, None]) ** 2
        self.by_blur = follows * units / np.sqrt(free)
        self.covariance = covariance + _ACCURACY**2 * units[:, None] ** 2 * np.eye(3)
        return ((steps + change * follows) * units).T, changes + change * follow

    def _together(self, blocks: Array, couples: Array, *rights: Array) -> tuple[Array, Array]:
        """Solve the chains' equations, with the jumps tied to the `values`."""
        count, contrasts, jumps = len(self.scales), self.rough.contrasts.tocoo(), np.abs(self.jumps)
        starts = np.searchsorted(couples[0], np.arange(count + 1))
        matrix = sparse.bsr_array((blocks, couples[1], starts), shape=(3 * count,) * 2)
        own, size = np.arange(count), 2 * count + len(self.values)
        rows = np.r_[3 * own + SHIFT, 3 * own + BLUR, 3 * contrasts.row + JUMP]
        cols = np.r_[own, count + own, 2 * count + contrasts.col]
        entries = np.r_[np.ones(2 * count), contrasts.data / jumps[contrasts.row]]
        tied = sparse.csr_array((entries, (rows, cols)), (3 * count, size))
        matrix = tied.T @ matrix.tocsr() @ tied
        scale = sparse.diags_array(1 / np.sqrt(np.abs(matrix.diagonal()) + 1e-300))
        factors = splu(
            (scale @ matrix @ scale + 1e-10 * sparse.eye_array(size)).tocsc(),
            diag_pivot_thresh=0.01,
        )
        solved = scale @ factors.solve(scale @ (tied.T @ np.reshape(rights, (len(rights), -1)).T))
        return (tied @ solved).T.reshape(len(rights), count, 3), solved[2 * count :].T

    def _shape(self, now: _Round, perimeters: Array) -> tuple[Array, Array]:
        """Each point's offset beyond its chain's shift, and the frequency that the noise allows."""
        chains, owner, jumps = self.chains, self.chains.owner, self.jumps
        # The shape takes the two offset readings in the mix that suits a translation best.
        moved = translation(now.sums.shapes, self.blurs / self.scales**2)
        mix = np.maximum(np.linalg.solve(now.moved_noise, moved[..., None])[..., 0], 0)
        mix[:, 1] /= 1 + now.crowding
        mix[~mix.any(axis=1)] = (1, 0)
        mix *= (perimeters / np.maximum(np.sum(mix * moved, axis=1), 1e-9))[:, None]
        roughness = np.einsum("cp,cpq,cq->c", mix, now.moved_noise, mix) / perimeters / jumps**2
        self._mix, self._wander = mix / jumps[:, None], now.levels * roughness[owner]
        offsets = np.einsum("rp,pr->p", now.left[OFFSETS], self._mix[owner])
        offsets = offsets / now.lengths - (chains.sum(offsets) / perimeters)[owner]
        # Two chains side by side would both take the whole step.
        offsets = np.clip(offsets / (1 + now.sums.overlap[1] / 2), -LONGEST_STEP, LONGEST_STEP)
        cutoff = np.pi * _WOBBLE**2 * perimeters / chains.sum(self._wander) / self.rough.clutter**2
        cutoff = np.minimum(cutoff, _FASTEST_BEND)
        offsets = chains.lowpassed(offsets, cutoff * perimeters).real * self._scale
        return offsets * ~self.rough.held[owner], cutoff

    def _vary_contrast(self, now: _Round, perimeters: Array) -> None:
        """Let the jump vary along each chain, by the slow waves that stand out of the noise."""
        chain, other = now.sums.couples
        gain = np.maximum(now.sums.responses[chain == other, _FINE_SLOPE, JUMP], 1e-9) * self.jumps
        change = (
            now.left[_FINE_SLOPE] * now.shown / now.lengths * (perimeters / gain)[self.chains.owner]
        )
        variance = now.noise[:, _FINE_SLOPE, _FINE_SLOPE] / gain**2
        alone = (self.chains.mean(now.sums.overlap[1]) < _NEGLIGIBLE_OVERLAP) & ~self.rough.held

        def clear(series: Array, waves: Array, own: Array) -> Array:
            slow = (waves != 0) & (np.abs(waves) < _FASTEST_CONTRAST * perimeters[own]) & alone[own]
            return np.asarray(series * slow * (np.abs(series) ** 2 > 3**2 * variance[own]))

        self._contrast = 1 + np.clip(
            self.chains.filtered(self._contrast + change, clear).real, -3, 3
        )

    def _step(self, steps: Array, changes: Array, lengths: Array) -> Array:
        """Update all but the places, and return the area that each chain is to sweep."""
        (shift, growth, softening), closed, jumps = steps, self.chains.closed, self.jumps
        before, squares = self.chains.areas(self.places, self.pieces), self.scales**2
        self.rates = lengths
        gains = np.clip(shift, -LONGEST_STEP * self.scales, LONGEST_STEP * self.scales) * lengths
        least = np.maximum(before / 2, np.pi * _SMALLEST**2 * squares) - before
        gains = np.where(closed, np.maximum(gains, least), gains)
        self._vanishing = closed & (before + shift * lengths < np.pi * _SMALLEST**2 * squares)
        masses = jumps * (before + shift * lengths) + growth * before

        # No jump changes by more than its size. Where a step is cut short, a small loop keeps its
        # mass.
        sizes = abs(self.rough.contrasts).T @ (np.abs(jumps) * lengths)
        sizes /= abs(self.rough.contrasts).T @ lengths + 1e-300
        values = self.values + np.clip(changes, -sizes / 2, sizes / 2)
        lone, unknowns = self._lone
        small = lengths[lone] < 2 * np.pi * WIDTHS[1] * self.scales[lone]
        factor = np.where(
            small, (masses / jumps / (before + gains))[lone], 1 + (growth / jumps)[lone]
        )
        values[unknowns] = self.values[unknowns] * np.clip(factor, 1 / 4, 4)
        self.values = values
        self.overshoot = closed * np.array(
            [shift * lengths - gains, masses - self.jumps * (before + gains)]
        )
        self.blurs = np.clip(self.blurs + softening, blur.LOWEST, blur.HIGHEST * squares)
        return np.asarray(gains)

    def _reshape(self, moves: Array, turn: Array, gains: Array) -> None:
        """Move the points, and smooth away waves whose phase goes through more than `turn`.

        Each chain is then shifted so that it has swept the area in `gains`.
        """
        chains, before, pieces = self.chains, self.places, self.pieces
        normals, lengths = pieces / np.abs(pieces), chains.sum(np.abs(pieces))
        mean = (gains / lengths * ~chains.closed)[chains.owner] * normals
        places = before + moves + mean
        places[chains.ends] = before[chains.ends] + self._at_junctions(moves + mean, normals)
        # A boundary between junctions was found on its edge, and only a crowd can drag it far off.
        away = places - self.traced
        tether = np.where(chains.closed[chains.owner], np.inf, _TETHER * self._scale)
        places = self.traced + away / np.maximum(np.abs(away) / tether, 1)
        places = chains.lowpassed(places, turn, places=True)
        moved = chains.pieces(places)
        missing = gains - chains.sum(dot(places - before, pieces + moved)) / 2
        # Offset by d, a loop gains its length times d, and pi d². An open chain's ends stay.
        lengths = chains.sum(np.abs(moved))
        offset = (np.sqrt(np.maximum(lengths**2 + 4 * np.pi * missing, 0)) - lengths) / (2 * np.pi)
        offset = np.where(
            chains.closed, offset, np.clip(missing / lengths, -self.scales, self.scales)
        )
        offsets = (offset * ~self.rough.held)[chains.owner]
        offsets[chains.ends] = 0
        self.places = places + offsets * moved / np.abs(moved)
        self.pieces = chains.pieces(self.places)

    def _at_junctions(self, moves: Array, normals: Array) -> Array:
        """For each open end: the move of its junction that suits all the chains there best."""
        ends, junctions = self.chains.ends, self.rough.junctions
        if not ends.size:
            return np.zeros(ends.shape)
        jumps = np.abs(self.jumps * ~self.rough.held)[self.chains.owner[ends]].ravel() + 1e-300
        names, index = np.unique(junctions.ravel(), return_inverse=True)
        weights, normals = jumps / np.bincount(index, jumps)[index], normals[ends].ravel()

        def total(values: Array) -> Array:
            return np.bincount(index, weights * values.real) + 1j * np.bincount(
                index, weights * values.imag
            )

        # The least squares of the normal components, in complex numbers: a d + b conj(d) = c.
        a, b, c = 0.5 + _HOLD / 3, total(normals**2) / 2, total(moves[ends].ravel())
        solved = (a * c - b * c.conj()) / (a**2 - np.abs(b) ** 2) * (names >= 0)
        return np.asarray(solved[index].reshape(ends.shape))

    def stripes(self, arms: Array) -> tuple[Array, Array]:
        """What stripes add to each chain's `covariance` of shift and jump, and to its centre's.

        `arms` is (2, points): how far the centre moves in x and y as each point moves by a scale.
        """
        chains, now, count = self.chains, self._last, len(self.scales)
        covariance, centers = np.zeros((count, 2, 2)), np.zeros((2, count))
        if not any(noise.striped for noise in self._noises.values()):
            return covariance, centers
        factors = np.zeros((4, COUNT, len(now.places)))
        factors[:2] = self._estimator[chains.owner, :2].transpose(1, 2, 0)
        factors[2:, OFFSETS] = arms[:, None] * self._mix[chains.owner].T
        factors *= now.weights
        for scale, noise in self._noises.items():
            chosen, own = self.scales == scale, self._scale == scale
            starts = np.cumsum(chains.counts[chosen]) - chains.counts[chosen]
            parts = noise.rings(now.places[own], now.normals[own], factors[..., own], starts)
            covariance[chosen] = np.einsum("pck,qck->cpq", parts[:2], parts[:2])
            centers[:, chosen] = np.sum(parts[2:] ** 2, axis=2)
        return covariance, centers

    @property
    def wander(self) -> Array:
        """The variance that each point adds to the area that its chain sweeps, in pixels⁴."""
        return np.asarray(self._wander * self._scale**4)
