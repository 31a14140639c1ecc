"""What each region is made of: its value, and whether it is outside air, a pore or material."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components
from scipy.special import ndtri

from ..base.arrays import Array
from .filters import widened
from .regions.labels import areas, sides
from .regions.network import Network
from .regions.partition import Partition
from .residuals import Slice
from .scales import GAIN, SIGMA

_FEWEST = 12  # pixels clear of a region's blurred rim, from which their mean gives its value
_THIN_AIR = 0.25  # of the sample's typical value: air reads so high only beside heavy scatter
_MAIN = 0.1  # of an outline's length, from which a neighbour is one of those that enclose it
_SURROUNDS = 0.25  # of the searched area's border: a void with less of it is a pore that is cut
# The ramp filter makes the noise's power proportional to the frequency. Its factor is this times
# the variance of a window's jump times sigma³, and a sum over a region then has the variance
# factor x perimeter x log(3 + 4 area / perimeter) / pi.
_POWER_PER_VARIANCE = 16 / (3 * np.sqrt(np.pi))
_FOUND_AT = 2.0  # standard deviations above the threshold, at which nine of ten pores are found


@dataclass(frozen=True, eq=False)
class Materials:
    """`image` is the reconstruction, and `searched` the same with its artefacts taken out.

    The sample is `whole` if it lies within the field of view, and no mask cuts it.
    """

    image: Array
    searched: Slice
    partition: Partition
    network: Network
    masked: bool
    whole: bool

    @cached_property
    def _count(self) -> int:
        return len(self.partition.p_values)

    @cached_property
    def _clear(self) -> Array:
        """The labels, with 0 wherever a boundary blurs them."""
        labels, beside = self.partition.labels, np.zeros(self.image.shape, bool)
        beside.flat[self.network.pixels] = True
        reach = int(np.ceil(2.5 * np.sqrt(self.searched.blur + 0.25)))
        return np.where(widened(beside, reach), 0, labels)

    @cached_property
    def _pixels(self) -> Array:
        return areas(self._clear, self._count)

    @cached_property
    def resolved(self) -> Array:
        """Which regions have an inside that no boundary blurs."""
        return np.asarray(self._pixels >= _FEWEST)

    @cached_property
    def values(self) -> Array:
        """Each region's mean, or where it is not `resolved` a guess from its extreme."""
        means = region_sums(self._clear, self.image, self._count) / np.maximum(self._pixels, 1)
        labels, smooth = self.partition.labels.ravel(), self.searched.smooth.ravel()
        thin = np.flatnonzero((~self.resolved & (np.arange(self._count) > 0))[labels])
        count = np.bincount(labels[thin], minlength=self._count) + 1e-30
        inner = np.bincount(labels[thin], smooth[thin], self._count) / count
        # A blurred boundary is halfway, so a thin region lies at least as far again beyond it.
        rims = smooth[self.network.pixels].mean(axis=0)
        owners = labels[self.network.pixels]
        rim = np.bincount(owners.ravel(), np.tile(rims, 2), self._count)
        rim = rim / (np.bincount(owners.ravel(), minlength=self._count) + 1e-30)
        return np.where(self.resolved, means, inner + 2 * (inner - rim)) * (
            np.arange(self._count) > 0
        )

    @cached_property
    def _contacts(self) -> sparse.csr_array:
        """The length of the boundary between each two labels."""
        (left, right), lengths = self.network.regions, self.network.chains.steps.astype(float)
        entries = np.r_[lengths, lengths], (np.r_[left, right], np.r_[right, left])
        return sparse.csr_array(entries, (self._count,) * 2)

    @cached_property
    def _border(self) -> Array:
        """Each region's share of the border of what was searched."""
        lengths = self._contacts[[0]].toarray()[0]
        return np.asarray(lengths / (lengths.sum() + 1e-300))

    @cached_property
    def outside(self) -> Array:
        """Which regions are the air round the sample."""
        values, lengths = np.abs(self.values), self._contacts[:, 1:]
        beside = (lengths @ values[1:]) / (lengths.sum(axis=1) + 1e-300)
        empty = values < _THIN_AIR * self.searched.typical + 3 * self.noise * (beside == 0)
        rim = (empty | (~self.resolved & (values < beside))) & (self._border > 0)
        # If the sample reaches beyond what is searched, small voids on the border are cut pores.
        surrounds = self.whole or self._border[rim].max(initial=0) > _SURROUNDS
        return np.asarray(rim & surrounds)

    @cached_property
    def air(self) -> float:
        """The value of the air round the sample, or 0 if none shows."""
        weights = self._pixels * self.outside
        return float(weights @ self.values / weights.sum()) if weights.any() else 0.0

    @cached_property
    def matrix(self) -> Array:
        """Which regions are material that no boundary was found for, or that fills the mask."""
        chosen = (self.partition.p_values == 1) & ~self.outside
        if self.masked and not self.outside.any():
            chosen[np.argmax(self._border)] = True
        chosen[0] = False
        return np.asarray(chosen)

    @cached_property
    def listed(self) -> Array:
        """Which regions are features."""
        return np.asarray(~(self.outside | self.matrix) & (np.arange(self._count) > 0))

    @cached_property
    def solid(self) -> Array:
        """Which regions are material, and far from air in value."""
        dense = np.abs(self.values - self.air) > _THIN_AIR * self.searched.typical
        return np.asarray((self.listed | self.matrix) & dense)

    @cached_property
    def matrix_area(self) -> float:
        """In pixels."""
        return float(areas(self.partition.labels, self._count) @ self.matrix)

    @cached_property
    def noise(self) -> float:
        """The usual standard deviation of the finest window's jump."""
        return self.searched.scales[0].usual_noise

    def measured(self, jumps: Array, alpha: float) -> tuple[Array, Array, Array]:
        """The (3, labels) values with their intervals, the pores, and all regions of the sample.

        `jumps` is (3, labels) too. A region that is not resolved has its neighbours' value plus its
        jump.
        """
        values = self.values + np.outer([0, 1, -1], ndtri(alpha / 2) * self._errors())
        contacts = self._contacts.multiply(np.arange(self._count) > 0).tocoo()
        beside = self.network.parents[contacts.col] != contacts.row  # not what nests in it
        entries = contacts.data * beside, (contacts.row, contacts.col)
        shares = sparse.csr_array(entries, contacts.shape)
        shares = sparse.diags_array(1 / (shares.sum(axis=1) + 1e-300)) @ shares
        thin = ~self.resolved & self.listed
        for _ in range(3):  # thin regions may lie in thin regions
            values[:, thin] = (shares @ values[0] + jumps)[:, thin]
        around = values[0] - jumps[0]
        depth = np.abs(values[0] - self.air)
        hollow = (depth < np.abs(values[0] - around)) & (depth < np.abs(around - self.air))
        # Among several materials, it must be nearer to air than to each of them.
        own, other = (main := shares.tocoo()).row, main.col
        nearer = np.abs(values[0, own] - values[0, other]) < depth[own]
        telling = (main.data > _MAIN) & ~hollow[other] & self.resolved[own] & self.resolved[other]
        hollow[own[nearer & telling]] = False
        hollow &= self.listed
        # A void that borders on the outside air is not enclosed, and is outside air too.
        airy = hollow & (depth < 2 * _THIN_AIR * self.searched.typical) | self.outside
        links = airy[contacts.row] & airy[contacts.col] & (contacts.data > 0)
        entries = contacts.data[links], (contacts.row[links], contacts.col[links])
        groups = connected_components(sparse.coo_array(entries, contacts.shape), directed=False)[1]
        outside = np.isin(groups, groups[self.outside])
        exposed = self._contacts @ (outside * 1.0) > 0
        return values, hollow & ~outside & ~exposed, self.listed & ~outside

    def _errors(self) -> Array:
        """The standard deviation of each region's mean."""
        scale = self.searched.scales[min(1, len(self.searched.scales) - 1)]
        pixels = sides(self._clear).ravel()
        owners, size = self._clear.take(pixels), len(self._clear)
        variances = scale.variance_at(pixels // size, pixels % size)
        perimeters = np.bincount(owners, minlength=self._count) * np.pi / 4 + 1e-9
        power = np.bincount(owners, variances, self._count) * np.pi / 4
        power *= _POWER_PER_VARIANCE * (SIGMA * scale.step) ** 3
        inside = np.maximum(self._pixels, 1)
        return np.asarray(np.sqrt(power * np.log(3 + 4 * inside / perimeters) / np.pi) / inside)

    def smallest_pore(self, alpha: float) -> float | None:
        """The diameter in pixels of a round pore that most of the material would show."""
        material = self.solid
        if not material.any():
            return None
        weights = areas(self.partition.labels, self._count)[material]
        contrast = np.quantile(
            np.abs(self.values - self.air)[material], 0.5, weights=weights, method="inverted_cdf"
        )
        radii, least = np.geomspace(0.25, 256, 200), np.inf
        for scale in self.searched.scales:
            within = material[scale.on_nodes(self.partition.labels)]
            if not within.any():
                continue
            places = np.array(np.nonzero(within))[:, ::7] * scale.step + scale.origin
            noise = np.sqrt(np.median(scale.variance_at(*places)))
            # The steepest slope round a disc, under the window and the scanner's blur.
            variance = (SIGMA * scale.step) ** 2 + self.searched.blur
            slopes = radii**2 / (2 * variance**1.5) * np.exp(-0.5 - radii**2 / (4 * variance))
            jumps = contrast * np.maximum.accumulate(slopes) * GAIN * scale.step
            seen = jumps > (scale.significance.spot_threshold(alpha) + _FOUND_AT) * noise
            least = min(least, 2 * radii[np.argmax(seen)] if seen.any() else np.inf)
        return float(least) if np.isfinite(least) else None


def region_sums(labels: Array, image: Array, count: int) -> Array:
    """The sum of an image over each label."""
    flat = labels.ravel()
    starts = np.flatnonzero(np.r_[True, flat[1:] != flat[:-1]])
    return np.bincount(flat[starts], np.add.reduceat(image.ravel(), starts), count)
