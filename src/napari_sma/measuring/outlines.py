"""The sizes and jumps of outlines, with their intervals, from the fit of their boundaries."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from ..base.arrays import Array, dot, read_only
from ..ct.sinogram import Sinogram
from ..ct.windows import RADII_PER_SIGMA
from .boundary_fit import Boundaries, BoundaryFit
from .chains import Chains
from .edge_noise import quantile
from .pairs import JUMP, SHIFT
from .readings import scale_for
from .smoothed import places_of
from .untangling import untangled

Interval = tuple[float, float]
Loop = list[int]  # the chains of an outline, anticlockwise. One that runs against it is ~chain

_SHARED_DOUBT = 0.3  # scales: where two outlines touch, the data hardly says whose a shift is
_REACH = 1.3 * RADII_PER_SIGMA  # scales: the radius of the window that a boundary was found with


@dataclass(frozen=True, eq=False)
class Rough:
    """A closed outline that shares its boundary with no other.

    Attributes
    ----------
    points : (k, 2) array
        (row, col), in order, in either sense.
    radius : float
        Of the window that found it.
    sign : float
        Positive if the inside is denser.
    """

    points: Array
    radius: float
    sign: float


@dataclass(frozen=True, eq=False)
class Size:
    """An outline's part of a `Feature`, under the same names and in the same units."""

    points: Array
    length: float
    jump: float
    jump_interval: Interval
    center: tuple[float, float]
    center_interval: tuple[Interval, Interval]
    area: float
    area_interval: Interval
    diameter: float
    diameter_interval: Interval


def size_outlines(
    sinogram: Sinogram, outlines: Sequence[Rough], alpha: float, others: Iterable[Array] = ()
) -> list[Size]:
    """`size_loops` for outlines that are given one by one, and may overlap."""
    if not outlines:
        return []
    count, (radii, signs) = len(outlines), np.array([(o.radius, o.sign) for o in outlines]).T
    scales = scale_for(radii)
    polygons = [
        _polygon(places_of(o.points, sinogram.size), scale)
        for o, scale in zip(outlines, scales, strict=True)
    ]
    chains = Chains(np.array(list(map(len, polygons))), np.ones(count, bool))
    places, none = np.concatenate(polygons), np.zeros(count, bool)
    unit = sparse.eye_array(count, format="csr")
    rough = Boundaries(chains, places, scales, np.zeros((2, 0), int), unit, none)
    sizes = size_loops(sinogram, rough, [[i] for i in range(count)], alpha, others, apart=False)
    return [
        size if size.jump * sign > 0 else _unknown_jump(size)
        for size, sign in zip(sizes, signs, strict=True)
    ]


def _unknown_jump(size: Size) -> Size:
    """The fit has found the opposite of what the search saw, so only the search's sign is known."""
    return replace(
        size, jump=-size.jump, jump_interval=(0, np.inf) if size.jump < 0 else (-np.inf, 0)
    )


def size_loops(
    sinogram: Sinogram,
    rough: Boundaries,
    loops: Sequence[Loop],
    alpha: float,
    others: Iterable[Array] = (),
    *,
    apart: bool = True,
) -> list[Size]:
    """Fit all the boundaries together, so that none disturbs its neighbours, and size the loops.

    `others` are the (k, 2) points of the image's other curves, such as open edges and cracks.
    With `apart`, no boundary crosses another, as none of the `rough` ones does.
    """
    near = places_of(np.concatenate([np.zeros((0, 2)), *others]), sinogram.size)
    fit = BoundaryFit(sinogram, rough, near)
    chains, places = fit.chains, fit.places
    # A fit that left the rough edge has found something else, and all that is known is that edge.
    lost = chains.mean(np.abs(places - fit.traced)) > _REACH * fit.scales
    places = np.where(lost[chains.owner] & chains.closed[chains.owner], fit.traced, places)
    members = _members(loops, len(lost))
    sums = _Sums(fit, places, members, lost)

    drawing, fine = _drawn(chains, places, rough, apart)
    middle, pixel = sinogram.size // 2, sinogram.geometry.image_pixel_size
    points = np.column_stack([middle - fine.imag, middle + fine.real])
    factor = quantile(alpha, fit.dof)
    drawn, areas, margin = sums.drawn, sums.areas, factor * np.sqrt(sums.covariance[:, 0, 0])
    sizes = np.array([drawn, np.clip(areas - margin, 0, drawn), np.maximum(areas + margin, drawn)])
    ranges = _ratio_interval(sums.masses, areas, sums.covariance * factor**2, sums.jumps)
    ranges[sums.lost] = np.where(sums.jumps[sums.lost, None] > 0, (0, np.inf), (-np.inf, 0))
    centers = np.array([middle - sums.centers.imag, middle + sums.centers.real])
    reach = factor * np.sqrt(sums.wander[::-1])
    boxes = np.array([centers - reach, centers + reach]).T
    columns = (
        (sums.lengths * pixel).tolist(),
        sums.jumps.tolist(),
        map(tuple, ranges.tolist()),
        map(tuple, centers.T.tolist()),
        (tuple(map(tuple, box)) for box in boxes.tolist()),
        *_with_intervals(sizes * pixel**2),
        *_with_intervals(2 * np.sqrt(sizes / np.pi) * pixel),
    )
    curves = (read_only(points[along(drawing, loop)]) for loop in loops)
    return [Size(*row) for row in zip(curves, *columns, strict=True)]


def _drawn(chains: Chains, places: Array, rough: Boundaries, apart: bool) -> tuple[Chains, Array]:
    """The fitted curves through points about a pixel apart."""
    dense = Chains(3 * chains.steps + ~chains.closed, chains.closed)
    curves = chains.at(places, dense.owner, dense.index / dense.steps[dense.owner])
    lengths = np.maximum(dense.fractions(curves)[1], 0.75 * rough.chains.fractions(rough.places)[1])
    steps = np.maximum(np.rint(lengths), np.where(chains.closed, 12, 2))
    drawing = Chains(steps + ~chains.closed, chains.closed)
    fine = dense.evenly(curves, drawing)
    fine[drawing.ends] = places[chains.ends]
    if apart:
        before = rough.chains.evenly(rough.places, drawing)
        before[drawing.ends] = rough.places[rough.chains.ends]
        fine = untangled(drawing, before, fine)
    return drawing, fine


def along(chains: Chains, loop: Loop) -> Array:
    """The indices of a loop's points, each once."""
    parts = []
    for chain in loop:
        own = max(chain, ~chain)
        index = np.arange(chains.starts[own], chains.starts[own] + chains.counts[own])
        parts.append(index[:: 1 if chain >= 0 else -1][: chains.steps[own]])
    return np.concatenate(parts)


class _Sums:
    """Each loop's sums over its chains, in pixels, with their errors."""

    def __init__(
        self, fit: BoundaryFit, places: Array, members: sparse.csr_array, lost: Array
    ) -> None:
        chains, either = fit.chains, abs(members)
        pieces = chains.pieces(places)
        lengths, triangles = chains.sum(np.abs(pieces)), dot(places, pieces)
        self.lengths = either @ lengths
        self.drawn = np.maximum(members @ _areas(chains, places, pieces), 1e-6)
        self.centers = _centers(chains, places, triangles, members)
        self.jumps = members @ (lengths * fit.jumps) / self.lengths
        self.jumps[self.jumps == 0] = 1e-20
        self.lost = either @ (lengths * lost) > self.lengths / 2
        self.areas = self.drawn + members @ (fit.overshoot[0] * ~lost)
        self.masses = self.jumps * self.drawn + either @ (fit.overshoot[1] * ~lost)

        own = _centers(chains, places, triangles, sparse.eye_array(len(lengths), format="csr"))
        arms = (
            (places - own[chains.owner])
            * fit.scales[chains.owner] ** 2
            * chains.closed[chains.owner]
        )
        arms /= np.maximum(np.abs(chains.sum(triangles) / 2), 1e-6)[chains.owner]
        striped, wander = fit.stripes(np.array([arms.real, arms.imag]))
        covariance = fit.covariance[:, :2, :2] + striped
        # Where no edge shows, as with a limited range of views, it lies within the window's radius,
        # and its jump is anything up to twice the rest's.
        blind = (
            np.where(lost | fit.rough.held, 1, fit.unseen) * _REACH / 2 + _SHARED_DOUBT * fit.shared
        )
        covariance[fit.rough.held, SHIFT] = covariance[fit.rough.held, :, SHIFT] = 0
        covariance[:, SHIFT, SHIFT] += (blind * fit.scales) ** 2
        covariance[:, JUMP, JUMP] += (fit.unseen * fit.jumps / 2) ** 2
        totals = (either @ (covariance.reshape(-1, 4) * lengths[:, None] ** 2)).reshape(-1, 2, 2)
        by_blur = members @ (fit.by_blur[:, :2] * lengths[:, None])
        totals += by_blur[:, :, None] * by_blur[:, None]
        # From the area and the length times the jump, to the area and the mass.
        zeros = 0 * self.drawn
        rates = np.array([[zeros + 1, zeros], [self.jumps, self.drawn / self.lengths]])
        self.covariance = np.einsum("pql,lqr,srl->lps", rates, totals, rates)

        # A shift of one piece moves the centroid by its area times its arm, over the whole area.
        plane, centers = (
            np.array([places.real, places.imag]),
            np.array([self.centers.real, self.centers.imag]),
        )
        moments = [(either @ chains.sum(fit.wander * plane**k).T).T for k in range(3)]
        spread = moments[2] - 2 * centers * moments[1] + centers**2 * moments[0]
        self.wander = np.maximum(spread, 0) / self.drawn**2 + (either @ wander.T).T
        self.wander += (either @ (lengths * blind * fit.scales) / self.lengths) ** 2


def _areas(chains: Chains, places: Array, pieces: Array) -> Array:
    """Between each chain and the origin, taken about its own first point to keep the digits."""
    first, last = places[chains.starts], places[chains.starts + chains.counts - 1]
    chord = (first.conj() * last).imag / 2 * ~chains.closed
    return np.asarray(chains.areas(places - first[chains.owner], pieces) + chord)


def _centers(chains: Chains, places: Array, triangles: Array, members: sparse.csr_array) -> Array:
    """The centroid of each loop, by Gauss' theorem about a point near it."""
    either, pieces = abs(members), chains.pieces(places)
    middle = either @ chains.sum(places) / (either @ chains.counts)
    x, y = (chains.sum(part * places) for part in (pieces.real, pieces.imag))
    whole, sides = members @ chains.sum(triangles), members @ chains.sum(pieces)
    moment = members @ chains.sum(places * triangles) - middle * whole
    moment -= (
        middle.real * (members @ x) + middle.imag * (members @ y) - middle * dot(middle, sides)
    )
    area = whole - dot(middle, sides)
    return np.asarray(middle + 2 / 3 * moment / np.where(np.abs(area) > 1e-3, area, np.inf))


def _members(loops: Sequence[Loop], count: int) -> sparse.csr_array:
    """(loops, chains): 1 where a chain runs with a loop, and -1 where against it."""
    chains = np.array([chain for loop in loops for chain in loop])
    starts = np.cumsum([0, *map(len, loops)])
    entries = np.where(chains < 0, -1.0, 1.0), np.maximum(chains, ~chains), starts
    return sparse.csr_array(entries, (len(loops), count))


def _with_intervals(sizes: Array) -> tuple[list[float], Iterable[Interval]]:
    return sizes[0].tolist(), zip(sizes[1].tolist(), sizes[2].tolist(), strict=True)


def _polygon(places: Array, scale: float) -> Array:
    """The outline anticlockwise, or a small circle for one that encloses next to nothing."""
    center = places.mean()
    arms = places - center
    area = np.vdot(arms, np.concatenate([arms[1:], arms[:1]])).imag / 2
    if abs(area) < scale**2:
        return np.asarray(center + scale * np.exp(2j * np.pi * np.arange(12) / 12))
    return places if area > 0 else places[::-1]


def _ratio_interval(masses: Array, areas: Array, spread: Array, jumps: Array) -> Array:
    """Fieller's interval of mass over area. If the area may be 0, the jump has no upper limit."""
    sign = np.sign(jumps)
    masses, mixed = masses * sign, spread[:, 0, 1] * sign
    a, b, c = areas**2 - spread[:, 0, 0], masses * areas - mixed, masses**2 - spread[:, 1, 1]
    root = np.sqrt(np.maximum(b * b - a * c, 0))
    with np.errstate(divide="ignore", invalid="ignore"):
        low = np.where((c > 0) & (b + root > 0), c / (b + root), 0)
        high = np.where((a > 0) & (areas > 0), (b + root) / a, np.inf)
    ends = np.array([np.minimum(low, np.abs(jumps)), np.maximum(high, np.abs(jumps))])
    return np.sort(ends * sign, axis=0).T
