"""Thin edges from a scan: an estimate of the wavefront set."""

from dataclasses import dataclass

import numpy as np
from scipy.ndimage import map_coordinates, maximum_filter, spline_filter

from ..base.arrays import Array, read_only
from ..base.checks import InputError
from ..ct.windows import Window
from .results import Result
from .ridge_shape import RidgeNoise, ridge_shape
from .scan import EdgeMap

_SIDE_LOBE = 0.6  # a detrended window responds near an edge, with less than this share of it
_FLANK, _STRIDE = 0.5, 1.0  # radii: how far across and along a ridge it is read


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class ThinEdges(Result):
    """The result of `thin_edges`: points about one pixel apart along each edge.

    Attributes
    ----------
    position : (count, 2) array
        (row, col), to a fraction of a pixel, and free of the pull towards a curve's inside.
    angle, jump : (count,) arrays
        The normal in degrees, towards the denser side, and the jump in image values.
    position_error, angle_error, jump_error : (count,) arrays
        Standard deviations. That of the position is across the edge, in pixels.
    p_value : (count,) array
        The pointwise p-value of the pixel.
    """

    position: Array
    angle: Array
    jump: Array
    position_error: Array
    angle_error: Array
    jump_error: Array
    p_value: Array

    def __len__(self) -> int:
        return len(self.jump)

    def table(self) -> dict[str, Array]:
        """The columns by name, as ``pandas.DataFrame`` takes them."""
        names = ("position_error", "angle", "angle_error", "jump", "jump_error", "p_value")
        place = {"row": self.position[:, 0], "col": self.position[:, 1]}
        return place | {name: getattr(self, name) for name in names}

    def _lines(self) -> list[str]:
        return [f"{len(self):,} points on thin edges ({self._window_text()})"]


def thin_edges(edges: EdgeMap) -> ThinEdges:
    """Find where the jump of the significant pixels peaks across the edge.

    The peak of a curved edge lies inside it, and is moved back by what the window's response to a
    disc of that curvature predicts. A second edge within two radii still pulls it; `measure` and
    `detect` allow for that too.
    """
    if not isinstance(edges, EdgeMap):
        raise InputError(f"thin_edges takes the result of scan, not {type(edges).__name__}.")
    jump, tested = np.nan_to_num(edges.jump), np.isfinite(edges.jump)
    # A peak needs tested pixels on both sides.
    candidates = edges.significant & ~maximum_filter(~tested, 3)
    if edges.detrend:
        reach = Window(edges.radius, detrend=True).reach
        candidates &= jump > _SIDE_LOBE * maximum_filter(jump, 2 * int(reach) + 1)
    spline = spline_filter(jump, output=np.float32)

    # The very top of a wide ridge is flat and rough, so it is placed by its flanks. Beside
    # untested pixels there is room only for nearer ones.
    pixels, radius = np.array(np.nonzero(candidates)), edges.radius
    parts: list[dict[str, Array]] = []
    cramped = np.pad(maximum_filter(~tested, 5), int(radius) + 1, constant_values=True)
    while not parts or pixels.size:
        step, stride = max(1.0, _FLANK * radius), max(1.0, _STRIDE * radius)
        normal = np.exp(1j * np.radians(edges.angle[tuple(pixels)]))
        reached = np.outer([step, -step, 1j * stride, -1j * stride], normal)
        index = np.rint([-reached.imag, reached.real]).astype(np.intp) + pixels[:, None]
        fits = ~cramped[tuple(index + int(edges.radius) + 1)].any(axis=0) | (step == 1)
        parts.append(_peaks(edges, spline, pixels[:, fits], step, stride))
        pixels, radius = pixels[:, ~fits], radius / 2
    common = {name: getattr(edges, name) for name in Result.__dataclass_fields__}
    common.update({name: read_only(np.concatenate([p[name] for p in parts])) for name in parts[0]})
    return ThinEdges(**common)


def _peaks(
    edges: EdgeMap, spline: Array, pixels: Array, step: float, stride: float
) -> dict[str, Array]:
    """The columns of `ThinEdges` for those of the (2, count) `pixels` that lie on a ridge."""
    turn = np.radians(edges.angle[tuple(pixels)], dtype=np.float64)
    normal = np.array([-np.sin(turn), np.cos(turn)])

    def across_ridge(places: Array, normal: Array) -> list[Array]:
        return [
            map_coordinates(spline, places + side * normal, output=np.float64, prefilter=False)
            for side in (-step, 0, step)
        ]

    behind, here, ahead = across_ridge(pixels, normal)
    bend, slope = 2 * here - behind - ahead, step * (ahead - behind) / 2
    peak = np.abs(slope) < 0.5 * bend
    turn, normal, (rows, cols) = turn[peak], normal[:, peak], pixels[:, peak]
    places = pixels[:, peak] + slope[peak] / bend[peak] * normal
    behind, height, ahead = across_ridge(places, normal)

    cos, sin = np.cos(turn), np.sin(turn)
    xx, xy, yy = edges._covariance[:, rows, cols].astype(np.float64)
    along = np.sqrt(xx * cos**2 + 2 * xy * cos * sin + yy * sin**2)
    across = np.sqrt(xx * sin**2 - 2 * xy * cos * sin + yy * cos**2)
    # Positive where the edge curves round its denser side.
    tangent = np.array([-cos, -sin])
    left, right = (_direction(edges, places + side * tangent) for side in (stride, -stride))
    curvature = np.tan(np.clip(np.angle(right * left.conj()) / 2, -1.2, 1.2)) / stride
    flanks = (ahead + behind) / 2 / height
    fall, pull, error = _ridge(
        edges, step, stride, curvature, flanks, along / height, across / height
    )
    return {
        "position": (places + ((ahead - behind) / (2 * fall * height) - pull) * normal).T,
        "angle": np.degrees(turn),
        "jump": height,
        "position_error": error,
        "angle_error": np.degrees(across / height),
        "jump_error": along,
        "p_value": edges.p_value[rows, cols],
    }


def _direction(edges: EdgeMap, places: Array) -> Array:
    """The jump vector as x + iy, interpolated bilinearly."""
    corner, total = np.floor(places).astype(np.intp), np.zeros(places.shape[1], complex)
    for step in ((0, 0), (0, 1), (1, 0), (1, 1)):
        pixel = corner + np.array(step)[:, None]
        index = tuple(np.clip(pixel, 0, edges.size - 1))
        vector = np.nan_to_num(edges.jump[index] * np.exp(1j * np.radians(edges.angle[index])))
        total += vector * np.prod(1 - np.abs(places - pixel), axis=0)
    return total


def _ridge(
    edges: EdgeMap,
    step: float,
    stride: float,
    curvature: Array,
    flanks: Array,
    along: Array,
    across: Array,
) -> tuple[Array, Array, Array]:
    """The flanks' relative fall per pixel, the pull, and the sigma of the corrected position.

    The `flanks`, and the noise `along` and `across` the normal, are relative to the ridge's height.
    """
    if not len(flanks):
        return flanks, flanks, flanks
    window = Window(edges.radius, edges.detrend, edges.kernel)
    shape, points = ridge_shape(window, step), np.arange(len(flanks))
    noise = RidgeNoise.of(window, edges._roughness, step, stride, float(np.median(flanks)))
    expected = np.maximum.accumulate(shape.by_curvature(shape.flanks, curvature))

    def blur_for(seen: Array) -> Array:
        """The row of the tables, with a fraction, that has such flanks."""
        return np.asarray(
            np.clip((seen - expected[:-1]) / (np.diff(expected, axis=0) + 1e-9), 0, 1).sum(axis=0)
        )

    def at(table: Array, row: Array) -> Array:
        low = np.minimum(row.astype(np.intp), len(table) - 2)
        return np.asarray(table[low, points] + (row - low) * np.diff(table, axis=0)[low, points])

    # High flanks tell of a blurred edge. Each is taken to be as blurred as most are, unless its
    # flanks differ from theirs by more than two sigma.
    usual = at(expected, np.full(len(flanks), np.median(blur_for(flanks))))
    slack = 2 * np.sqrt(noise.sag) * along
    blur = blur_for(np.clip(usual, flanks - slack, flanks + slack))
    fall, pull = (at(shape.by_curvature(t, curvature), blur) for t in (shape.slopes, shape.pulls))

    # The pull is read from the noisy curvature, whose error goes with that of the peak.
    blurred = np.sqrt(noise.turn) * across / (2 * stride)
    more, less = (
        np.sign(c) * at(shape.by_curvature(shape.pulls, c), blur)
        for c in (curvature + blurred, curvature - blurred)
    )
    tilt = along / (2 * fall)
    turn = (more - less) / (2 * np.sqrt(noise.turn)) * (1 + (curvature * stride) ** 2)
    variance = noise.tilt * tilt**2 + noise.turn * turn**2 + 2 * noise.both * tilt * turn
    # The error is divided by the fall, which is noisy too: 1 / (1 + e)² has the mean 1 + 3 e².
    variance *= 1 + 3 * noise.sag * (along / (1 - np.minimum(usual, 0.9))) ** 2
    hidden = np.abs(curvature) - blurred > np.interp(blur, np.arange(len(expected)), shape.tightest)
    return fall, np.sign(curvature) * pull, np.sqrt(variance + (hidden * pull) ** 2)
