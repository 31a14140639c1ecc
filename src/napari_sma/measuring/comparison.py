"""The image's readings along the boundaries, less those that the boundaries predict."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.spatial import KDTree

from ..base.arrays import Array, dot
from ..ct.reconstruction import layout
from ..ct.sinogram import Sinogram
from .chains import Chains
from .edge_noise import EdgeNoise
from .pairs import Sums, covariances, noise_table, sums_of, translation
from .readings import COUNT, OFFSETS, WIDTHS, read
from .smoothed import Smoothed

NEGLIGIBLE_OVERLAP = 0.12  # beyond it, neighbours' errors outweigh the widest Gaussian's gain
LOOSE_END = 3  # points at the end of a patch, whose readings also see the edge beyond it
_FAINT = 0.3  # of a chain's mean jump: where less shows, the edge counts as partly unseen
_BESIDE = 0.2  # of a chain's length: with more of it beside an unknown edge, it is crowded
_UNUSABLE = 1e4  # the factor on the variance of readings that see an unknown edge


@dataclass(frozen=True, eq=False)
class Comparison:
    """What one round has read and predicted.

    Attributes
    ----------
    scales, jumps, blurs : (chains,) arrays
    places, normals, lengths : (points,) arrays
        The lengths are in scales.
    shown, weights : (points,) arrays
        The share of its chain's jump that shows at each point, and its weight in the chain's sums.
    misfits : (5, points) array
        The readings less the prediction, times the weights.
    levels : (points,) array
        Of the noise in those.
    noise, moved_noise : (chains, 5, 5) and (chains, 2, 2) arrays
        The covariance of their sums, and at the level 1 that of the readings of a translation.
    crowding : (chains,) array
        By how many times its noise the neighbours spoil what the widest Gaussian reads.
    unseen : (chains,) array
        The share of each chain along which no edge shows.
    """

    chains: Chains
    scales: Array
    jumps: Array
    blurs: Array
    places: Array
    normals: Array
    lengths: Array
    shown: Array
    weights: Array
    misfits: Array
    levels: Array
    noise: Array
    moved_noise: Array
    sums: Sums
    crowding: Array
    unseen: Array

    @cached_property
    def perimeters(self) -> Array:
        """The chains' lengths, in scales."""
        return self.chains.sum(self.lengths)

    @cached_property
    def overlap(self) -> Array:
        """How much the middle Gaussian sees of other chains, along each."""
        return self.chains.mean(self.sums.overlap[1])

    @cached_property
    def mix(self) -> Array:
        """(chains, 2): what turns the offset readings into scales. It suits a translation best."""
        moved = translation(self.sums.shapes, self.blurs / self.scales**2)
        mix = np.maximum(np.linalg.solve(self.moved_noise, moved[..., None])[..., 0], 0)
        mix[:, 1] /= 1 + self.crowding
        mix[~mix.any(axis=1)] = (1, 0)
        response = np.maximum(np.sum(mix * moved, axis=1), 1e-9) * self.jumps
        return np.asarray(mix * (self.perimeters / response)[:, None])

    @cached_property
    def swept(self) -> Array:
        """The area between each point's piece and the edge in the image, in square scales."""
        return np.asarray(np.einsum("rp,pr->p", self.misfits[OFFSETS], self.mix[self.chains.owner]))

    @cached_property
    def swept_variance(self) -> Array:
        """What each point adds to the variance of a long sum of `swept`."""
        variances = np.einsum("cp,cpq,cq->c", self.mix, self.moved_noise, self.mix)
        return np.asarray(self.levels * (variances / self.perimeters)[self.chains.owner])


class Reader:
    """Reads one image along chains that keep their points and their `scales`.

    `others` are places on edges that the model lacks, or None if those may be anywhere.
    """

    def __init__(
        self, sinogram: Sinogram, chains: Chains, scales: Array, places: Array, others: Array | None
    ) -> None:
        self.chains, self.scales, self._scale = chains, scales, scales[chains.owner]
        self.smoothed, self._layout = Smoothed.of(sinogram), layout(sinogram)
        self.noises = {scale: EdgeNoise.of(sinogram, scale) for scale in np.unique(scales)}
        self._tables = {scale: noise_table(noise, scale) for scale, noise in self.noises.items()}
        self._crowded, self.probed = np.ones(len(scales), bool), np.ones(len(places), bool)
        if others is None:
            self.probed = chains.inward >= np.minimum(LOOSE_END, chains.steps // 3)[chains.owner]
        else:
            self._crowded = self._beside(places, others)

    def _beside(self, places: Array, others: Array) -> Array:
        """The chains along which the widest Gaussian sees much of the `others`."""
        if not len(others):
            return np.zeros(len(self.scales), bool)
        tree, reach = KDTree(np.column_stack([others.real, others.imag])), 2 * WIDTHS[-1]
        plane = np.column_stack([places.real, places.imag])
        gaps = tree.query(plane, distance_upper_bound=reach * self.scales.max())[0]
        return np.asarray(self.chains.mean(1.0 * (gaps < reach * self._scale)) > _BESIDE)

    def compare(self, places: Array, jumps: Array, blurs: Array, contrast: Array) -> Comparison:
        """`contrast` is the jump at each point over its chain's."""
        chains, owner, pieces = self.chains, self.chains.owner, self.chains.pieces(places)
        lengths = np.abs(pieces)
        normals, lengths, shown = pieces / lengths, lengths / self._scale, contrast
        if self._layout.limited:
            turns = np.degrees(np.angle(normals))
            shown = contrast * self._layout.visibility(turns, dot(normals, places))
        weights = self.probed * lengths * shown / np.maximum(shown**2, _FAINT**2)
        unseen = 1 - chains.sum(weights * shown) / chains.sum(lengths)
        weights /= np.maximum(1 - unseen, _FAINT)[owner]

        own = np.column_stack([self.scales, jumps, blurs])
        sums = sums_of(chains, places, pieces, weights, shown, own)
        misfits = (read(self.smoothed, places, normals, self._scale) - sums.readings) * weights
        levels, noise, moved_noise = self._noise(places, normals, sums)
        levels = levels * weights**2 / lengths + 1e-18 * jumps[owner] ** 2
        noise *= (chains.sum(levels) / chains.sum(lengths))[:, None, None]
        crowding = (chains.mean(sums.overlap[2]) / NEGLIGIBLE_OVERLAP) ** 2
        return Comparison(
            *(chains, self.scales, jumps, blurs, places, normals, lengths, shown, weights),
            *(misfits, levels, noise, moved_noise, sums),
            crowding=np.where(self._crowded, _UNUSABLE, crowding),
            unseen=unseen,
        )

    def _noise(self, places: Array, normals: Array, sums: Sums) -> tuple[Array, Array, Array]:
        """The level at each point, and each chain's `covariances`."""
        levels, count = np.empty(len(places)), len(self.scales)
        summed, moved = np.empty((count, COUNT, COUNT)), np.empty((count, 2, 2))
        for scale, noise in self.noises.items():
            own = self._scale == scale
            levels[own] = noise.level(places[own], normals[own])
            own = self.scales == scale
            summed[own], moved[own] = covariances(sums.shapes[:, own], self._tables[scale])
        return levels, summed, moved
