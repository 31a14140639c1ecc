"""What one window sees at each node: a jump, and the errors that it must stand out from."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.ndimage import binary_dilation

from ..base.arrays import Array
from ..base.compiled import compiled_in_place
from ..base.threads import in_bands
from .filters import bilinear, blurred, enlarged, gradient, laplacian
from .scales import GAIN, SIGMA, Scale

TILE = 16  # nodes: about 13 sigmas, of which one edge fills a third
# Shading has the same slope beside a point as at it. An edge's has faded three sigmas away, and
# taking off more than that slope covers the error of reading it.
_BESIDE, _SLOPE_FACTOR = 3 * SIGMA, 1.5
_BETWEEN = 0.85  # of its peak, which an edge keeps at a node beside it
_NOTICED = 3.0  # standard deviations, which the length of a noisy jump rarely exceeds
_CLEARLY = 3.5  # and what the rim of a spot can reach without being found
_CARRIED = 0.8  # shading gives the wider window twice the jump, and that must not reach a seed
_SAMPLING = 3  # nodes between samples of the clutter, over which the noise changes
_SAMPLES = 2 * TILE // _SAMPLING + 1  # along the side of a square of two tiles
_QUIET = 0.35  # the quantile of the jump's length that edges hardly move
_FEWEST = 25  # samples, for a quantile to within 25%
_CHANCE = 1.3  # the factor by which that quantile exceeds its true value in plain noise, at most
TAILS = 1.7  # clutter has longer tails than noise, and counts for so much more


class Maps(NamedTuple):
    """The maps of one scale, in the form that compiled loops take.

    Attributes
    ----------
    smooth, bend
        The blurred image and its Laplacian.
    down, right
        The jump vector.
    covariance, odd
        As in `Scale`.
    inflation
        The factor on the noise's standard deviation where pixels are left out. It is infinite
        where nothing can be said.
    clutter, echo
        Systematic errors, as standard deviations: of the streaks and the texture all around, and
        of what edges nearby cause.
    """

    smooth: Array
    bend: Array
    down: Array
    right: Array
    covariance: Array
    odd: int
    inflation: Array
    clutter: Array
    echo: Array


def derivatives(smooth: Array, scale: Scale) -> Maps:
    """Of an image on a scale's nodes, which its window has blurred. The errors are left empty."""
    none = np.zeros((1, 1), np.float32)
    parts = smooth, laplacian(smooth), *gradient(smooth, GAIN), scale.covariance, scale.odd
    maps = Maps(*parts, np.ones(smooth.shape, np.float32), none, none)
    in_bands(lambda rows: _sharpen(maps, rows.start, rows.stop), len(smooth), len(smooth))
    return maps


@compiled_in_place
def noise_at(maps: Maps, row: int, col: int, down: float, right: float) -> float:
    """The standard deviation of the noise in the jump along a unit vector."""
    last = maps.covariance.shape[1] - 1
    i, j = min(max(row - maps.odd, 0) // 2, last), min(max(col - maps.odd, 0) // 2, last)
    xx, xy, yy = maps.covariance[0, i, j], maps.covariance[1, i, j], maps.covariance[2, i, j]
    variance = max(xx * right * right - 2 * xy * right * down + yy * down * down, 1e-7 * (xx + yy))
    return float(np.sqrt(variance + 1e-60) * maps.inflation[row, col])


@compiled_in_place
def step_at(maps: Maps, row: float, col: float) -> tuple[float, float, float]:
    """The jump that is not shading, and its unit vector as (down, right)."""
    down, right = bilinear(maps.down, row, col), bilinear(maps.right, row, col)
    jump = np.sqrt(down * down + right * right) + 1e-300
    down, right, slope = down / jump, right / jump, 0.0
    for reach in (-_BESIDE, _BESIDE):
        there = row + reach * down, col + reach * right
        slope += (bilinear(maps.down, *there) * down + bilinear(maps.right, *there) * right) / 2
    return jump - _SLOPE_FACTOR * max(slope, 0.0), down, right


@dataclass(frozen=True, eq=False)
class Evidence:
    """One scale's maps, and the places that are worth a closer look.

    `major` is the least jump of a main body's boundary.
    """

    scale: Scale
    maps: Maps
    alpha: float
    major: float

    @classmethod
    def of(
        cls,
        scale: Scale,
        maps: Maps,
        inflation: Array,
        echo: Array,
        most_clutter: float,
        alpha: float,
        major: float,
    ) -> "Evidence":
        """From an image's `derivatives`. No clutter counts for more than `most_clutter`."""
        maps = maps._replace(inflation=inflation, echo=echo)
        tiles = np.minimum(_clutter(maps), np.float32(most_clutter))
        clutter = enlarged(tiles, len(echo), (TILE - 1) / 2, TILE)
        return cls(scale, maps._replace(clutter=clutter), alpha, major)

    @cached_property
    def thresholds(self) -> tuple[float, float]:
        """The standard deviations at which an edge, and a spot, is significant."""
        significance = self.scale.significance
        return significance.threshold(self.alpha), significance.spot_threshold(self.alpha)

    @cached_property
    def _tally(self) -> Array:
        count, (edge, spot) = -(-len(self.maps.smooth) // TILE), self.thresholds
        tally, spot = np.zeros((4, count, count), np.int32), spot * np.sqrt(self.scale.bending)

        def band(rows: slice) -> None:
            _count_seeds(
                self.maps, edge, spot, self.major, rows.start * TILE, rows.stop * TILE, tally
            )

        in_bands(band, count, count * TILE**2)
        return tally

    @cached_property
    def active(self) -> Array:
        """The tiles in and beside which some node is significant."""
        return np.asarray(binary_dilation(self._tally[:2].any(axis=0), np.ones((3, 3), bool)))

    @property
    def noticed(self) -> Array:
        """The tiles in which a jump is significant against the noise alone."""
        return np.asarray(self._tally[2] > 0)

    def unexplained(self, known: Array | None) -> Array:
        """What this window sees clearly beside the `known` nodes, as the next one's error."""
        maps, nodes = self.maps, (slice(self.scale.odd, None, 2),) * 2
        noise = np.sqrt((maps.covariance[0] + maps.covariance[2]) / 2) * maps.inflation[nodes]
        excess = np.hypot(maps.down[nodes], maps.right[nodes]) - _CLEARLY * noise
        if known is not None:
            excess[known[nodes]] = 0
        return blurred(np.maximum(excess, 0), SIGMA) * np.float32(_CARRIED)

    def edge_length(self, *, major: bool) -> int:
        """About how many pixels of edge are significant: of all, or of the `major` ones."""
        return int(self._tally[3 if major else 0].sum()) * self.scale.step


@compiled_in_place
def _sharpen(maps: Maps, top: int, end: int) -> None:
    """On an edge, count the bend across it twice and that along it once.

    The Laplacian's zero lies outside a curved edge and that of the bend across it inside, by equal
    amounts, so this sum's lies on it (Verbeek and van Vliet, doi:10.1109/34.297954).
    """
    image = maps.smooth
    for row in range(max(top, 1), min(end, len(image) - 1)):
        for col in range(1, len(image) - 1):
            noise = mean_noise_at(maps, row, col)
            down, right = maps.down[row, col] / noise, maps.right[row, col] / noise
            if down * down + right * right > _NOTICED**2:
                vertical = image[row + 1, col] + image[row - 1, col] - 2 * image[row, col]
                horizontal = image[row, col + 1] + image[row, col - 1] - 2 * image[row, col]
                mixed = image[row + 1, col + 1] + image[row - 1, col - 1]
                mixed -= image[row + 1, col - 1] + image[row - 1, col + 1]
                across = vertical * down**2 + horizontal * right**2 + mixed / 2 * down * right
                maps.bend[row, col] = (maps.bend[row, col] + across / (down**2 + right**2)) / 2


@compiled_in_place
def _count_seeds(
    maps: Maps, edge: float, spot: float, major: float, top: int, end: int, tally: Array
) -> None:
    """In each tile: the seeds of edges and of spots, all significant jumps, major seeds."""
    size, bend = len(maps.smooth), maps.bend
    for row in range(max(top, 1), min(end, size - 1)):
        for col in range(1, size - 1):
            if maps.inflation[row, col] == np.inf:
                continue
            floor = max(maps.clutter[row, col], maps.echo[row, col])
            if abs(bend[row, col]) > spot * max(floor, mean_noise_at(maps, row, col)):
                tally[1, row // TILE, col // TILE] += 1
            down, right = maps.down[row, col], maps.right[row, col]
            jump = np.sqrt(down * down + right * right) + np.float32(1e-30)
            noise = noise_at(maps, row, col, down / jump, right / jump)
            tally[2, row // TILE, col // TILE] += jump > edge * noise
            least = edge * max(floor, noise)
            if jump > _BETWEEN * least and bend[row, col] < 0:
                beside = max(bend[row, col - 1], bend[row, col + 1], bend[row - 1, col])
                step = step_at(maps, row, col)[0] if max(beside, bend[row + 1, col]) >= 0 else 0.0
                if step > _BETWEEN * least:
                    tally[0, row // TILE, col // TILE] += 1
                    tally[3, row // TILE, col // TILE] += step > _BETWEEN * major


@compiled_in_place
def mean_noise_at(maps: Maps, row: int, col: int) -> float:
    """`noise_at`, averaged over the directions."""
    last = maps.covariance.shape[1] - 1
    i, j = min(max(row - maps.odd, 0) // 2, last), min(max(col - maps.odd, 0) // 2, last)
    variance = (maps.covariance[0, i, j] + maps.covariance[2, i, j]) / 2
    return float(np.sqrt(variance + 1e-60) * maps.inflation[row, col])


def _clutter(maps: Maps) -> Array:
    """For each tile: by how much the image round it is livelier than its noise."""
    count = -(-len(maps.smooth) // TILE)
    clutter = np.zeros((count, count), np.float32)

    def band(rows: slice) -> None:
        samples = np.full((rows.stop - rows.start, count, _SAMPLES**2), np.inf, np.float32)
        noise = np.zeros((2, *samples.shape[:2]))
        _sample(maps, rows.start, samples, noise)
        samples.sort()
        quiet = np.take_along_axis(samples, (_QUIET * noise[0, ..., None]).astype(np.intp), -1)
        # The length of a Gaussian vector has Rayleigh's distribution.
        excess = quiet[..., 0] / (-2 * np.log(1 - _QUIET) * _CHANCE**2) - 1
        excess = np.where(noise[0] >= _FEWEST, np.maximum(excess, 0), 0)
        clutter[rows] = TAILS * np.sqrt(excess) * noise[1] / np.maximum(noise[0], 1)

    in_bands(band, count, count * _SAMPLES**2)
    return clutter


@compiled_in_place
def _sample(maps: Maps, first: int, squares: Array, noise: Array) -> None:
    """Round each tile: the squared jumps over their variance, their count, and the noise's sum."""
    size = len(maps.smooth)
    for i in range(squares.shape[0]):
        for j in range(squares.shape[1]):
            top, left = (first + i) * TILE - TILE // 2, j * TILE - TILE // 2
            for k in range(_SAMPLES**2):
                row, col = top + k // _SAMPLES * _SAMPLING, left + k % _SAMPLES * _SAMPLING
                if 0 <= row < size and 0 <= col < size and maps.inflation[row, col] < np.inf:
                    own = mean_noise_at(maps, row, col)
                    down, right = maps.down[row, col] / own, maps.right[row, col] / own
                    squares[i, j, k] = min(down * down + right * right, 1e30)
                    noise[0, i, j] += 1
                    noise[1, i, j] += own
