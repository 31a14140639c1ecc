"""From regions and curves to features, with their sizes and their values."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import sparse
from scipy.special import ndtri

from ..base.arrays import Array, read_only
from ..ct.reconstruction import layout
from ..ct.sinogram import Sinogram
from ..measuring.boundary_fit import Boundaries
from ..measuring.open_edges import edge_jumps
from ..measuring.outlines import size_loops
from ..measuring.readings import scale_for
from .curves import Curve
from .feature import Feature
from .materials import Materials
from .regions.network import Network
from .regions.partition import CONTACT, Partition
from .residuals import Residual
from .scales import FINEST, SIGMA, Scale

_NO_EDGE = 0.15  # of the sum of two values: bodies that differ by less show no edge at a contact
# The radii along a curve that hold one independent value of the noise.
_GRAIN = 2 * np.sqrt(np.pi) * SIGMA / FINEST
_LEAST_SHARE = 0.02  # of air's jump: a fainter spot would be a pore a seventh of its width
_UNRESOLVED = 4.0  # pixels: the radius of a pore that hardly shows its size apart from its jump


@dataclass(frozen=True, eq=False)
class Outlines:
    """The regions of a partition as features."""

    sinogram: Sinogram
    found: Residual
    partition: Partition
    network: Network
    materials: Materials
    alpha: float

    @cached_property
    def _scales(self) -> Array:
        """For each chain: the step of the window that found most of it."""
        steps = (self.partition.steps.take(self.network.pixels) % CONTACT).max(axis=0)
        return np.asarray(2.0 ** np.rint(self.network.chains.mean(steps.astype(float))))

    def _held(self) -> Array:
        """The chains that show no edge to fit: contacts, and the rim of what was searched."""
        network, values = self.network, self.materials.values
        left, right = network.regions
        contact = self.partition.steps.take(network.pixels).max(axis=0) // CONTACT * 1.0
        jumps, sums = np.abs(values[left] - values[right]), np.abs(values[left] + values[right])
        unseen = (network.chains.mean(contact) > 0.5) & (jumps < _NO_EDGE * sums)
        return np.asarray(unseen | (left * right == 0))

    def _rough(self) -> Boundaries:
        network, values, parents = self.network, self.materials.values, self.network.parents
        (left, right), chains = network.regions, network.chains
        # The unknowns are each region's value less its parent's, so a lone pore has its own.
        rows, cols = np.tile(np.arange(len(left)), 2), np.r_[left, right]
        signs = np.repeat([1.0, -1.0], len(left))
        used = (cols != np.r_[parents[right], parents[left]]) & np.tile(left * right > 0, 2)
        contrasts = sparse.csr_array(
            (signs[used], (rows[used], cols[used])), (len(left), len(values))
        )
        # The window that finds a faint spot best is too wide to size it.
        radii = np.where(chains.closed, chains.counts / 8, np.inf)
        scales = np.minimum(self._scales, scale_for(np.maximum(radii, FINEST)))
        on_rim = network.junctions[:, (left * right == 0)[~chains.closed]]
        junctions = np.where(np.isin(network.junctions, on_rim), -1, network.junctions)
        return Boundaries(
            chains, network.places, scales, junctions, contrasts, self._held(), self._clutter()
        )

    def _clutter(self) -> Array:
        """For each chain: by what factor the image beside it was livelier than its noise."""
        chains, pixels, size = self.network.chains, self.network.pixels[0], self.sinogram.size
        factors, steps = np.ones(len(pixels)), self._scales[chains.owner]
        for index, scale in enumerate(self.found.image.scales):
            if (own := steps == scale.step).any():
                rows, cols = np.divmod(pixels[own], size)
                clutter = self.found.evidence(index).maps.clutter
                nodes = (np.minimum(a // scale.step, len(clutter) - 1) for a in (rows, cols))
                noise = np.sqrt(scale.variance_at(rows, cols) + 1e-300)
                factors[own] = np.hypot(1, clutter[tuple(nodes)] / noise)
        return chains.mean(factors)

    def features(self, others: list[Array]) -> list[Feature]:
        """The longest first. `others` are the points of the believed curves."""
        network, materials = self.network, self.materials
        chosen = np.flatnonzero(network.outer & materials.listed[network.owners])
        if not len(chosen):
            return []
        loops, regions = [network.loops[i] for i in chosen.tolist()], network.owners[chosen]
        rough, loops = _anticlockwise(self._rough(), loops)
        sizes = size_loops(self.sinogram, rough, loops, self.alpha, others)
        jumps = np.zeros((3, len(materials.values)))
        jumps[:, regions] = np.transpose([(size.jump, *size.jump_interval) for size in sizes])
        values, pores, kept = materials.measured(jumps, self.alpha)
        order = np.argsort([-size.length for size in sizes], kind="stable")
        order = order[kept[regions[order]]]
        labels = np.zeros(len(materials.values), int)
        labels[regions[order]] = np.arange(1, len(order) + 1)
        radii = FINEST * np.array([self._scales[max(loop[0], ~loop[0])] for loop in loops])
        features = []
        for index, region in zip(order.tolist(), regions[order].tolist(), strict=True):
            value, low, high = values[:, region].tolist()
            feature = Feature(
                kind="outline",
                **vars(sizes[index]),
                p_value=float(self.partition.p_values[region]),
                radius=float(radii[index]),
                value=value,
                value_interval=(low, high),
                inside=int(labels[network.parents[region]]),
                is_pore=bool(pores[region]),
            )
            lone = len(loops[index]) == 1 and not materials.resolved[region]
            pixel = self.sinogram.geometry.image_pixel_size
            in_material = lone and materials.solid[network.parents[region]]
            features.append(_as_air(feature, materials.air, pixel) if in_material else feature)
        return features


def _anticlockwise(rough: Boundaries, loops: list[list[int]]) -> tuple[Boundaries, list[list[int]]]:
    """Turn each closed chain so that its inside is on its left."""
    chains, places = rough.chains, rough.places
    turned = chains.closed & (chains.sum((places.conj() * places[chains.beside(1)]).imag) < 0)
    backwards = chains.starts[chains.owner] + chains.counts[chains.owner] - 1 - chains.index
    places = np.where(turned[chains.owner], places[backwards], places)
    contrasts = sparse.csr_array(sparse.diags_array(1.0 - 2 * turned) @ rough.contrasts)
    loops = [[~loop[0]] if turned[max(loop[0], ~loop[0])] else loop for loop in loops]
    return replace(rough, places=places, contrasts=contrasts), loops


def _as_air(spot: Feature, air: float, pixel: float) -> Feature:
    """A small, dark spot shows only its jump times its area. If air fits that, it is a pore."""
    assert spot.value is not None and spot.area and spot.area_interval and spot.diameter
    hollow = air - (spot.value - spot.jump)
    share = spot.jump / hollow if hollow else 0.0
    if not _LEAST_SHARE < share < 2:
        return spot
    area, diameter = spot.area * share, spot.diameter * np.sqrt(share)
    resolved = spot.diameter > 2 * _UNRESOLVED * pixel * spot.radius / FINEST
    fits = spot.jump_interval[0] <= hollow <= spot.jump_interval[1]
    if resolved or diameter < pixel / 2 or not fits:
        return spot
    center = np.array(spot.center)
    known = spot.area_margins[2] * share if spot.area_margins else 0.0
    (low, high), (least, most) = spot.area_interval, spot.diameter_interval or (0, 0)
    return replace(
        spot,
        points=read_only(center + (spot.points - center) * np.sqrt(share)),
        length=float(spot.length * np.sqrt(share)),
        jump=hollow,
        area=area,
        area_interval=(min(low, area), max(high, area)),
        diameter=float(diameter),
        diameter_interval=(min(least, float(diameter)), max(most, float(diameter))),
        area_margins=spot.area_margins and (known, 0.0, known),
        value=air,
        is_pore=True,
    )


def curve_features(
    sinogram: Sinogram,
    curves: list[Curve],
    outlines: list[Feature],
    scales: list[Scale],
    alpha: float,
) -> list[Feature]:
    """Edges and lines, believed or not, the longest first."""
    pixel, by_radius = sinogram.geometry.image_pixel_size, {scale.radius: scale for scale in scales}
    features = [_as_traced(curve, by_radius[curve.radius], alpha, pixel) for curve in curves]
    # An open edge fades, and a wider window would see that on its sides too.
    edges = [f for f in features if f.kind == "edge" and not f.doubt and f.radius == FINEST]
    if edges and not layout(sinogram).limited:  # a limited range lacks an unknown part of each jump
        others = [f.points for f in outlines + features if f.kind != "edge" and not f.doubt]
        radii = np.array([edge.radius for edge in edges])
        jumps = edge_jumps(sinogram, [edge.points for edge in edges], radii, alpha, others)
        sized = {
            e: replace(e, jump=j[0], jump_interval=j[1])
            for e, j in zip(edges, jumps, strict=True)
            if j
        }
        features = [sized.get(feature, feature) for feature in features]
    return sorted(features, key=lambda feature: (feature.kind == "line", -feature.length))


def _as_traced(curve: Curve, scale: Scale, alpha: float, pixel: float) -> Feature:
    length = float(np.hypot(*np.diff(curve.points, axis=0).T).sum() + curve.closed)
    error = np.sqrt(scale.variance_at(*curve.points[len(curve.points) // 2]))
    error /= np.sqrt(np.hypot(1, length / (_GRAIN * curve.radius)))
    # A window only lowers a jump, and by any factor that of a line or a soft edge.
    least = max(abs(curve.jump) + float(ndtri(alpha / 2) * error), 0.0)
    return Feature(
        kind=curve.kind,
        points=read_only(curve.points),
        jump=curve.jump,
        jump_interval=(least, np.inf) if curve.jump > 0 else (-np.inf, -least),
        p_value=float(curve.p_value),
        radius=curve.radius,
        length=length * pixel,
        doubt=curve.doubt,
    )
