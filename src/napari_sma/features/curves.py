"""Curves that bound no region: edges that do not close, and the artefacts that were set aside.

They are the ridges of the jump that are left once the regions are known. Each is significant
against the noise. If it does not stand out from the other errors too, the largest names the doubt.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy.ndimage import binary_dilation, gaussian_filter1d

from ..base.arrays import Array
from ..base.compiled import compiled_in_place
from ..ct.rebin import Layout
from ..ct.windows import RADII_PER_SIGMA
from ..edges.range_ends import faces_an_end
from ..measuring.chains import Chains
from .artefacts.rings import Rings
from .evidence import TILE, Evidence, Maps, noise_at, step_at
from .filters import bilinear, widened
from .regions.partition import CLARITY
from .residuals import Residual
from .scales import SIGMA, Scale
from .zero_lines import zero_lines

_FAINTEST = 3.0  # standard deviations down to which a ridge is followed: below, it goes astray
_TRACEABLE = 8.0  # at its best: a fainter ridge falls into pieces, and is left to a wider window
_SMOOTHING = 3  # points to either side, about two sigmas, over which the noise has changed
_SHORTEST = 4 * SIGMA  # nodes: the window itself draws out any speck so far
_LONG = 16 * SIGMA  # nodes, from which an edge that bounds nothing is no chance of the clutter
_FADED = 0.6  # of an edge's largest jump: in a limited range, its streaks have about half
_JUMP, _NOISE, _STEP, _CLUTTER, _ECHO, _DOWN, _RIGHT = range(7)


@dataclass(frozen=True, eq=False)
class Curve:
    """A feature that has no inside. The attributes are those of a `Feature`, in pixels."""

    kind: str
    points: Array
    jump: float
    p_value: float
    radius: float
    closed: bool = False
    doubt: str | None = None


def evenly_spaced(points: Array, closed: bool) -> Array:
    """(row, col) points a pixel apart, along a polygon."""
    corners = np.vstack([points, points[:1]]) if closed else points
    along = np.r_[0, np.cumsum(np.hypot(*np.diff(corners, axis=0).T))]
    count = max(6 if closed else 2, round(along[-1]) + (not closed))
    even = np.linspace(0, along[-1], count, endpoint=not closed)
    return np.column_stack([np.interp(even, along, part) for part in corners.T])


def loose_curves(
    plain: Residual, corrected: Residual, layout: Layout, min_jump: float, taken: list[Curve]
) -> list[Curve]:
    """The ridges of the `plain` image, judged in the `corrected` one. Each is listed once.

    None runs along one of the curves that are `taken`.
    """
    size, curves = len(plain.partition.labels), list[Curve]()
    base, scales = plain.image.base, plain.image.scales
    for index in [*range(base, len(scales)), *range(base - 1, -1, -1)]:
        seen, scale = plain.evidence(index), scales[index]
        if not seen.noticed.any():
            continue
        known = np.zeros(scale.searched.shape, bool)
        points = np.vstack([np.zeros((0, 2)), *(curve.points for curve in taken + curves)])
        known[
            tuple(
                np.rint((points - scale.origin) / scale.step).astype(int).clip(0, len(known) - 1).T
            )
        ] = True
        free = ~widened(known, 2 + 2 ** max(base - index, 0)) if len(points) else ~known
        free &= ~corrected.near(index)
        believable = not layout.limited or index == base
        judge = _Judge(
            seen, corrected.evidence(index), layout, min_jump if believable else np.inf, size
        )
        curves += judge.curves(free)
    return curves


def ring_curves(rings: Rings, scale: Scale) -> list[Curve]:
    """The rings that were predicted, as artefacts. Each is significant along its whole length."""
    curves = []
    for points, jump, closed in rings.flanks():
        score = jump / rings.noise * np.sqrt(len(points) / scale.radius)
        p_value = float(scale.significance.p_value(np.array(score)))
        curves.append(Curve("edge", points, jump, p_value, scale.radius, closed, "ring"))
    return curves


def as_ring(curve: Curve, rings: Rings) -> Curve:
    """The curve, set aside if it keeps its distance from the axis and is no true circle."""
    ring = rings.hold(
        curve.points, curve.radius / RADII_PER_SIGMA, curve.jump, thin=curve.kind == "line"
    )
    return replace(curve, doubt="ring") if ring else curve


@dataclass(frozen=True)
class _Judge:
    """Traces and judges one scale's ridges."""

    seen: Evidence
    corrected: Evidence
    layout: Layout
    least: float
    size: int

    def curves(self, free: Array) -> list[Curve]:
        """Those on the `free` nodes."""
        maps, count = self.seen.maps, len(free)
        tiles = binary_dilation(self.seen.noticed, np.ones((3, 3), bool))
        index = np.empty(free.size, np.int64)
        index = index[: _near_ridges(maps, tiles, free, index)]
        if not len(index):
            return []
        places, starts, closed = zero_lines(index, maps.bend.take(index).astype(float), count)
        if not len(places):
            return []
        lines = Chains(np.diff(starts, append=len(places)), closed)
        plain, after = (
            _readings(evidence.maps, places) for evidence in (self.seen, self.corrected)
        )
        heading = places[lines.beside(1)] - places[lines.beside(-1)]
        across = np.abs(plain[_DOWN] * heading.real - plain[_RIGHT] * heading.imag) / (
            np.abs(heading) + 1e-9
        )
        scores = plain[_JUMP] * across / plain[_NOISE]

        around = np.array([lines.beside(i) for i in range(-_SMOOTHING, _SMOOTHING + 1)])

        def averaged(values: Array) -> Array:
            return np.asarray(np.mean(values[around], axis=0))

        errors = np.maximum(after[_NOISE], np.maximum(after[_CLUTTER], after[_ECHO]))
        states = (averaged(scores) > _FAINTEST) * (
            1 + (averaged(after[_STEP] * across / errors) > _FAINTEST)
        )
        if self.layout.limited:
            states[(states > 0) & self._faces_a_gap(places, heading, plain, lines)] = 3
        weak = np.maximum.reduceat(averaged(scores), lines.starts) < _TRACEABLE
        curves = []
        for run, whole in _runs(states, lines, scores > self.seen.thresholds[0]):
            if weak[lines.owner[run[0]]] and not self.layout.limited:
                continue
            doubt = self._doubt(int(states[run[0]]), plain[:, run], after[:, run], errors[run])
            curves.append(
                self._curve(places[run], plain[:, run], float(scores[run].max()), whole, doubt)
            )
        return curves

    def _faces_a_gap(self, places: Array, heading: Array, plain: Array, lines: Chains) -> Array:
        scale = self.seen.scale
        offsets = places * scale.step + (scale.origin - self.size // 2) * (1 + 1j)
        angles = np.degrees(np.arctan2(-plain[_DOWN], plain[_RIGHT]))
        # Towards the end of the range a boundary fades, and runs on as a streak.
        faded = plain[_JUMP] < _FADED * np.maximum.reduceat(plain[_JUMP], lines.starts)[lines.owner]
        faded |= plain[_JUMP] < _FADED / 2 * plain[_JUMP].max()
        return np.asarray(faded | faces_an_end(self.layout, offsets.real, -offsets.imag, angles))

    def _doubt(self, state: int, plain: Array, after: Array, errors: Array) -> str | None:
        jump, step = plain[_JUMP].mean(), after[_STEP].mean()
        clear = state == 2 and (after[_STEP] / errors).max() > self.seen.thresholds[0]
        clear = clear and np.mean(after[_STEP] / errors) > CLARITY
        if state == 3 or (clear and self.least == np.inf):
            return "limited range"
        if clear and step < self.least:
            return "small jump"
        if clear:
            return None if len(errors) > _LONG else "fragment"
        if plain[_STEP].mean() < jump / 2:
            return "shading"
        if step < plain[_STEP].mean() / 2:
            return "streak"
        return "fringe" if after[_ECHO].mean() > after[_CLUTTER].mean() else "clutter"

    def _curve(
        self, nodes: Array, plain: Array, score: float, closed: bool, doubt: str | None
    ) -> Curve:
        scale = self.seen.scale
        points = np.column_stack([nodes.imag, nodes.real]) * scale.step + scale.origin
        points = gaussian_filter1d(points, 1.0, axis=0, mode="wrap" if closed else "nearest")
        jump, p_value = (
            float(plain[_JUMP].mean()),
            float(scale.significance.p_value(np.array(score))),
        )
        if closed and doubt:  # the bright side is on the right of the way of travel
            jump *= np.sign(np.sum((nodes.conj() * np.roll(nodes, -1)).imag))
        kind = "outline" if closed and doubt else "edge"
        return Curve(
            kind, evenly_spaced(points, closed), jump, p_value, scale.radius, closed, doubt
        )


def _runs(states: Array, lines: Chains, seeds: Array) -> list[tuple[Array, bool]]:
    """The stretches of one state that hold a seed, and whether each is a whole closed line."""
    starts = np.flatnonzero((np.diff(states, prepend=-1) != 0) | (lines.index == 0))
    stops, owners = np.r_[starts[1:], len(states)], lines.owner[starts]
    runs = [np.arange(start, stop) for start, stop in zip(starts, stops, strict=True)]
    firsts = np.searchsorted(owners, np.flatnonzero(lines.closed))
    lasts = np.searchsorted(owners, np.flatnonzero(lines.closed), side="right") - 1
    whole = set(firsts[firsts == lasts].tolist())
    for first, last in zip(firsts.tolist(), lasts.tolist(), strict=True):
        if first != last and states[starts[first]] == states[starts[last]]:
            runs[first], runs[last] = np.r_[runs[last], runs[first]], runs[last][:0]
    seeded = np.flatnonzero(states[starts] > 0).tolist()
    return [
        (runs[i], i in whole) for i in seeded if len(runs[i]) > _SHORTEST and seeds[runs[i]].any()
    ]


def _readings(maps: Maps, places: Array) -> Array:
    readings = np.empty((7, len(places)))
    _read(maps, np.ascontiguousarray(places.imag), np.ascontiguousarray(places.real), readings)
    return readings


@compiled_in_place
def _read(maps: Maps, rows: Array, cols: Array, out: Array) -> None:
    for i in range(len(rows)):
        row, col = int(rows[i] + 0.5), int(cols[i] + 0.5)
        out[_STEP, i], out[_DOWN, i], out[_RIGHT, i] = step_at(maps, rows[i], cols[i])
        out[_JUMP, i] = np.hypot(
            bilinear(maps.down, rows[i], cols[i]), bilinear(maps.right, rows[i], cols[i])
        )
        out[_NOISE, i] = noise_at(maps, row, col, out[_DOWN, i], out[_RIGHT, i])
        out[_CLUTTER, i], out[_ECHO, i] = maps.clutter[row, col], maps.echo[row, col]


@compiled_in_place
def _near_ridges(maps: Maps, tiles: Array, free: Array, index: Array) -> int:
    """List the nodes that may lie beside a ridge, and count them."""
    size, count = len(free), 0
    for row in range(1, size - 1):
        for col in range(1, size - 1):
            if tiles[row // TILE, col // TILE] and free[row, col]:
                down, right = maps.down[row, col], maps.right[row, col]
                jump = np.sqrt(down * down + right * right) + np.float32(1e-30)
                if jump > _FAINTEST / 2 * noise_at(maps, row, col, down / jump, right / jump):
                    index[count] = row * size + col
                    count += 1
    return count
