"""The geometry of a test's picture, which the viewer and the report both draw.

Points are (row, col) in image pixels. The colours are Okabe and Ito's, which stay apart in every
kind of colour blindness.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtri

from ..base.arrays import Array
from .line import LineTest
from .point import EdgeTest
from .region import RegionTest
from .scan import EdgeMap
from .shapes import Shape

# Each has one meaning: a test that found an edge, one that found none, and one without a result;
# a believed feature, one that was set aside, and a measured size.
EDGE, NO_EDGE, NEUTRAL = "#E69F00", "#56B4E9", "#999999"
FEATURE, ARTEFACT, SIZE = "#00DC96", "#CC79A7", "#F0E442"
PORE = "#FF5A4F"
ACCENT = "#009E73"  # in plots

_BESIDE = 3  # pixels: the jump peaks this near to a boundary, also on both sides of a crack

Test = EdgeTest | LineTest | RegionTest


@dataclass(frozen=True, eq=False)
class Glyph:
    """An arrow from `foot`, and the shapes that go with it, by their meaning.

    `scale` is pixels per unit of jump, for the arrow and the confidence shapes alike.
    """

    foot: Array
    arrow: Array
    scale: float
    colour: str
    shapes: dict[str, Shape]


def glyph(test: Test, longest: float | None = None) -> Glyph:
    """Lay out a test. It is significant exactly when the ellipse misses the arrow's foot.

    The arrow is at most `longest` pixels long, by default an eighth of the image.
    """
    colour = EDGE if test.is_edge else NO_EDGE
    spot = test.strongest if isinstance(test, RegionTest) else test
    foot, turn = np.array(spot.point), np.radians(spot.angle)
    direction = np.array([-np.sin(turn), np.cos(turn)])
    if isinstance(spot, LineTest):
        half = -ndtri(spot.alpha / (1 if spot.alternative == "greater" else 2))
        axes = (
            abs(half)
            * np.sqrt(spot.variance)
            * np.array([direction, direction[::-1] * (0.2, -0.2)])
        )
    else:
        axes = spot.ellipse
    if isinstance(test, RegionTest):  # widened to hold for all of the region's pixels at once
        axes = axes * np.sqrt(test.threshold / (-2 * np.log(test.alpha)))

    # Jumps in one image can differ a thousandfold, so each test has a scale at which it is legible.
    longest = longest or max(test.size / 8, 10)
    scale = longest / max(abs(spot.jump), test.min_jump, 3 * float(np.linalg.norm(axes[0])))
    arrow = scale * spot.jump * direction
    shapes = {"confidence": _ellipse(foot + arrow, scale * axes)}
    if isinstance(spot, EdgeTest):
        shapes["window"] = _ellipse(foot, spot.radius * np.eye(2))
        if test is spot and spot.is_edge:
            turns = np.radians(np.linspace(*spot.angle_interval, 12))
            arc = scale * spot.jump * np.column_stack([-np.sin(turns), np.cos(turns)])
            shapes["direction"] = Shape("polygon", [foot, *(foot + arc)])
    if test.min_jump:
        shapes["min_jump"] = _ellipse(foot, scale * test.min_jump * np.eye(2))
    return Glyph(foot, arrow, scale, colour, shapes)


@dataclass(frozen=True, eq=False)
class ArrowSites:
    """Where a scan's arrows may stand, the strongest first, with unit vectors for them."""

    points: Array
    directions: Array

    def near(self, curves: Array) -> "ArrowSites":
        """Those that are beside any of these (row, col) points."""
        from scipy.spatial import KDTree

        beside = KDTree(curves).query(self.points, distance_upper_bound=_BESIDE)[0] < np.inf
        return ArrowSites(self.points[beside], self.directions[beside])

    def spaced(self, spacing: float, low: Array, high: Array) -> Array:
        """The indices of those between two corners that stay when they keep `spacing` apart."""
        inside = np.flatnonzero(((self.points >= low) & (self.points <= high)).all(axis=1))
        # Only the strongest of each small cell can stay, which leaves few for the loop.
        cells = (self.points[inside] // (spacing / 2)).astype(np.int64) @ (1 << 32, 1)
        best = inside[np.sort(np.unique(cells, return_index=True)[1])]
        free = np.ones(len(best), bool)
        for i, point in enumerate(self.points[best]):
            if free[i]:
                free[i + 1 :] &= np.hypot(*(self.points[best[i + 1 :]] - point).T) >= spacing
        return np.asarray(best[free])


def arrow_sites(edges: EdgeMap) -> ArrowSites:
    """The significant pixels at which the jump peaks across the edge."""
    points = np.argwhere(edges.significant & ~edges.doubtful)
    jump, turn = edges.jump[*points.T], np.radians(edges.angle[*points.T])
    directions = np.column_stack([-np.sin(turn), np.cos(turn)])
    steps, peaks = np.rint(directions).astype(int), np.ones(len(points), bool)
    for beside in (points - steps, points + steps):
        peaks &= jump >= edges.jump[*np.clip(beside, 0, edges.size - 1).T]
    order = np.flatnonzero(peaks)[np.argsort(-jump[peaks], kind="stable")]
    return ArrowSites(points[order].astype(float), directions[order])


def contrast_limits(image: Array) -> tuple[float, float]:
    """Limits that show an image well, whatever its few most extreme pixels are."""
    step = max(1, len(image) // 512)
    sample = image[::step, ::step]
    values = sample[np.isfinite(sample) & (sample != 0)]
    low, high = np.percentile(values, [0.5, 99.8]) if values.size else (0.0, 1.0)
    return float(low), float(high if high > low else low + abs(low) + 1)


def _ellipse(middle: Array, axes: Array) -> Shape:
    a, b = axes
    return Shape("ellipse", middle + np.array([-a - b, a - b, a + b, b - a]))
