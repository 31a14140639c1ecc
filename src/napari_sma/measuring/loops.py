"""Each loop's sums over its fitted chains, in pixels, with their errors."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np
from scipy import sparse

from ..base.arrays import Array, dot
from ..ct.windows import RADII_PER_SIGMA
from .boundary_fit import BoundaryFit
from .chains import Chains
from .drawing import Members, drawn
from .pairs import JUMP, SHIFT

Loop = list[int]  # the chains of an outline, anticlockwise. One that runs against it is ~chain

_SHARED_DOUBT = 0.3  # scales: where two outlines touch, the data hardly says whose a shift is
_REACH = 1.3 * RADII_PER_SIGMA  # scales: the radius of the window that a boundary was found with


class Loops:
    """The sizes of some loops of a fit's chains.

    Attributes
    ----------
    places : (points,) array
        Of the chains. A closed one that the fit has taken away from its rough edge is back there:
        it has found something else, and all that is known is that edge.
    drawing : Drawing
        With `apart`, no boundary in it crosses another.
    lengths, drawn, centers, jumps : (loops,) arrays
        `drawn` is the area inside the curve.
    areas, masses : (loops,) arrays
        The estimates of the area and of the jump times the area, which may lie below 0.
    lost : (loops,) bool array
        Those that mostly consist of chains that left their rough edge.
    """

    def __init__(self, fit: BoundaryFit, loops: Sequence[Loop], apart: bool) -> None:
        self._fit, chains = fit, fit.chains
        self._lost = lost = _lost(fit)
        self.places = np.where((lost & chains.closed)[chains.owner], fit.traced, fit.places)
        self._members = members = _members(loops, len(lost))
        self._either, self._pieces = abs(members), chains.pieces(self.places)
        self._lengths = lengths = chains.sum(np.abs(self._pieces))
        self._areas = _areas(chains, self.places, self._pieces)
        self.lengths = self._either @ lengths
        self.drawn = np.maximum(members @ self._areas, 1e-6)
        self.centers = _centers(chains, self.places, self._pieces, members)
        self.jumps = members @ (lengths * fit.jumps) / self.lengths
        self.jumps[self.jumps == 0] = 1e-20
        self.lost = self._either @ (lengths * lost) > self.lengths / 2
        self.areas = self.drawn + members @ (fit.overshoot[0] * ~lost)
        self.masses = self.jumps * self.drawn + self._either @ (fit.overshoot[1] * ~lost)
        self.drawing = drawn(chains, self.places, fit.rough, members if apart else None)
        self._redrawn = self._follow_drawing()

    def _follow_drawing(self) -> Array:
        """Loops that had to be untangled take their size from the drawing. Gives the change."""
        chains, places = self.drawing.chains, self.drawing.places
        if not (moved := self._either @ self.drawing.moved > 0).any():
            return np.zeros(len(moved))
        pieces = chains.pieces(places)
        areas = np.maximum(self._members @ _areas(chains, places, pieces), 1e-6)
        change = (areas - self.drawn) * moved
        self.drawn, self.areas = self.drawn + change, np.where(moved, areas, self.areas)
        self.centers[moved] = _centers(chains, places, pieces, self._members)[moved]
        return np.asarray(change)

    @cached_property
    def _stripes(self) -> tuple[Array, Array]:
        fit, chains = self._fit, self._fit.chains
        each = sparse.eye_array(len(fit.scales), format="csr")
        arms = self.places - _centers(chains, self.places, self._pieces, each)[chains.owner]
        arms *= (chains.closed * fit.scales**2 / np.maximum(np.abs(self._areas), 1e-6))[
            chains.owner
        ]
        return fit.stripes(np.array([arms.real, arms.imag]))

    @cached_property
    def _blind(self) -> Array:
        """The deviation of each chain's shift that comes from where no edge shows.

        There it lies within the window's radius, as with a limited range of views.
        """
        fit, now = self._fit, self._fit.last
        touching = fit.chains.mean(np.minimum(now.sums.overlap[0], 1) ** 2)
        unseen = np.where(self._lost | fit.rough.held, 1, now.unseen)
        return np.asarray((unseen * _REACH / 2 + _SHARED_DOUBT * touching) * fit.scales)

    @cached_property
    def _of_chains(self) -> Array:
        """(chains, 2, 2): the covariance of the area that each sweeps and its length times jump."""
        fit, held = self._fit, self._fit.rough.held
        covariance = fit.equations.covariance[:, :2, :2] + self._stripes[0]
        covariance[held, SHIFT] = covariance[held, :, SHIFT] = 0
        covariance[:, SHIFT, SHIFT] += self._blind**2
        # Where no edge shows, the jump is anything up to twice the rest's.
        covariance[:, JUMP, JUMP] += (fit.last.unseen * fit.jumps / 2) ** 2
        return np.asarray(covariance * self._lengths[:, None, None] ** 2)

    @cached_property
    def covariance(self) -> Array:
        """(loops, 2, 2): of the area and the mass, as the readings alone give them."""
        totals = (self._either @ self._of_chains.reshape(-1, 4)).reshape(-1, 2, 2)
        by_blur = self._members @ (self._fit.equations.by_blur[:, :2] * self._lengths[:, None])
        totals += by_blur[:, :, None] * by_blur[:, None]
        zeros = 0 * self.drawn
        rates = np.array([[zeros + 1, zeros], [self.jumps, self.drawn / self.lengths]])
        return np.asarray(np.einsum("pql,lqr,srl->lps", rates, totals, rates))

    @cached_property
    def area_errors(self) -> tuple[Array, Array, Array]:
        """The deviations of each area: its own, from its held chains, and (signed) by the blur.

        However little the readings say, a boundary lies within the window that found it.
        """
        fit, most = self._fit, _REACH / 2 * self._fit.scales * self._lengths
        variances = np.minimum(self._of_chains[:, SHIFT, SHIFT], most**2)
        by_blur = np.clip(fit.equations.by_blur[:, SHIFT] * self._lengths, -most, most)
        own, held = (self._either @ (variances * (fit.rough.held == side)) for side in (0, 1))
        return np.sqrt(own + self._redrawn**2), np.sqrt(held), self._members @ by_blur

    @cached_property
    def center_variances(self) -> Array:
        """(2, loops): in x and in y."""
        fit, chains, either = self._fit, self._fit.chains, self._either
        # A shift of one piece moves the centroid by its area times its arm, over the whole area.
        swept = fit.last.swept_variance * (fit.scales**4 * ~fit.rough.held)[chains.owner]
        plane, centers = (np.array([z.real, z.imag]) for z in (self.places, self.centers))
        moments = [(either @ chains.sum(swept * plane**k).T).T for k in range(3)]
        spread = moments[2] - 2 * centers * moments[1] + centers**2 * moments[0]
        variances = np.maximum(spread, 0) / self.drawn**2 + (either @ self._stripes[1].T).T
        return np.asarray(variances + (either @ (self._lengths * self._blind) / self.lengths) ** 2)


def _lost(fit: BoundaryFit) -> Array:
    """The chains that have left their rough edge, or no longer run once round their inside."""
    chains, pieces = fit.chains, fit.chains.pieces(fit.places)
    turns = chains.sum(np.angle(pieces[chains.beside(1)] * pieces.conj())) / (2 * np.pi)
    areas, before = (
        _areas(chains, places, chains.pieces(places)) for places in (fit.places, fit.traced)
    )
    # A long loop may curl up in one place, which the drawing undoes.
    collapsed = (areas <= 0) | (np.rint(turns) != 1) & (areas < before / 2)
    away = chains.mean(np.abs(fit.places - fit.traced)) > _REACH * fit.scales
    return np.asarray(away | chains.closed & collapsed)


def along(chains: Chains, loop: Loop) -> Array:
    """The indices of a loop's points, each once."""
    signed = np.array(loop)
    own = np.maximum(signed, ~signed)
    steps, first = chains.steps[own], chains.starts[own] + (signed < 0) * (chains.counts[own] - 1)
    index = np.arange(steps.sum()) - np.repeat(np.cumsum(steps) - steps, steps)
    return np.asarray(np.repeat(first, steps) + index * np.repeat(1 - 2 * (signed < 0), steps))


def _members(loops: Sequence[Loop], count: int) -> Members:
    chains = np.array([chain for loop in loops for chain in loop])
    starts = np.cumsum([0, *map(len, loops)])
    entries = np.where(chains < 0, -1.0, 1.0), np.maximum(chains, ~chains), starts
    return sparse.csr_array(entries, (len(loops), count))


def _areas(chains: Chains, places: Array, pieces: Array) -> Array:
    """Between each chain and the origin, taken about its own first point to keep the digits."""
    first, last = places[chains.starts], places[chains.starts + chains.counts - 1]
    chord = (first.conj() * last).imag / 2 * ~chains.closed
    return np.asarray(chains.areas(places - first[chains.owner], pieces) + chord)


def _centers(chains: Chains, places: Array, pieces: Array, members: Members) -> Array:
    """The centroid of each loop, by Gauss' theorem about a point near it."""
    either, triangles = abs(members), dot(places, pieces)
    middle = either @ chains.sum(places) / (either @ chains.counts)
    x, y = (members @ chains.sum(part * places) for part in (pieces.real, pieces.imag))
    whole, sides = members @ chains.sum(triangles), members @ chains.sum(pieces)
    moment = members @ chains.sum(places * triangles) - middle * whole
    moment -= middle.real * x + middle.imag * y - middle * dot(middle, sides)
    area = whole - dot(middle, sides)
    return np.asarray(middle + 2 / 3 * moment / np.where(np.abs(area) > 1e-3, area, np.inf))
