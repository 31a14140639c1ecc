"""What each window sees, once the known regions have been taken out of the image.

A wide window would blur a strong edge over everything faint near it. So it looks at the image less
each region's value, and leaves out the pixels right beside the known boundaries.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.ndimage import maximum_filter

from ..base.arrays import Array
from .evidence import Evidence, Maps, derivatives
from .filters import block_maxima, blurred, enlarged, gradient, laplacian, widened
from .regions.labels import sides, thin_pixels
from .regions.partition import Partition
from .scales import GAIN, SIGMA, Scale

# The shares below are standard deviations, and a boundary needs about five of them.
# Of the strongest jump within 4 to 8 nodes: phase contrast and sharpening overshoot by a fifth.
_FRINGE, _FRINGE_BLOCK = 0.04, 4
_NOISE_PEAKS = 3.5  # standard deviations, which noise reaches in so many nodes. It has no fringe.
_TAIL = 0.02  # of a known jump: scatter and the detector's glare spread a tenth of it widely
_MISPLACED = 0.03  # and at the next wider window: a known boundary is off by a part of a node
_MISPREDICTED = 0.1  # of a predicted artefact, which may be wrong by most of its size
# Of the sample's value, averaged by mass so that dense bodies count as the causes that they are.
# Artefacts are small errors, so a crowd of jumps of more than a fifth of that value is structure.
_MOST_CLUTTER = 0.04
_MAJOR = 0.4  # of the sample's typical value: the jumps of its main bodies, and of few artefacts
_ANYWHERE = 0.3  # of the usual jump in the predicted streaks
_OCTAVE = SIGMA * np.sqrt(3) / 2  # the blur that doubles the window, in steps of the new grid
_GAPS = 1.0  # sums of the ramp-filtered noise cancel less where pixels are left out
_LEAST_SEEN = 0.25  # of a window's weight
_BACKFITS = 3


@dataclass(frozen=True, eq=False)
class Slice:
    """An image that is searched.

    Attributes
    ----------
    smooth : (n, n) array
        Under the finest window's Gaussian, and less the predicted artefacts.
    rings, hardening : array or None
        What was predicted and taken out, on every other pixel.
    base : int
        The index of the scale that suits the scan's blur and noise.
    blur : float
        The variance of the scanner's blur, roughly, in square pixels.
    """

    smooth: Array
    scales: list[Scale]
    alpha: float
    rings: Array | None = None
    hardening: Array | None = None
    base: int = 0
    blur: float = 0.0

    def halved(self, image: Array) -> Array:
        """Every other pixel, which after the finest window's blur loses nothing."""
        first = self.scales[0].odd
        return np.ascontiguousarray(image[first::2, first::2])

    @property
    def artefacts(self) -> list[Array]:
        """Those that were predicted."""
        return [part for part in (self.hardening, self.rings) if part is not None]

    @cached_property
    def _sampled(self) -> Array:
        """The absolute values at some places, with little noise, in ascending order."""
        step = max(1, len(self.smooth) // 512)
        wide = blurred(self.smooth[::step, ::step], 1.0)[self.scales[0].searched[::step, ::step]]
        return np.sort(np.abs(np.r_[wide, 0.0], dtype=float))

    @cached_property
    def typical(self) -> float:
        """The value that half the sample's mass exceeds."""
        mass = np.cumsum(self._sampled)
        return float(self._sampled[np.searchsorted(mass, mass[-1] / 2)])

    @property
    def major(self) -> float:
        """The least jump of a main body's boundary."""
        return _MAJOR * self.typical

    @cached_property
    def most_clutter(self) -> float:
        """The standard deviation beyond which a lively image is structure, and not artefacts."""
        most = _MOST_CLUTTER * float(self._sampled @ self._sampled / (self._sampled.sum() + 1e-300))
        return most + self.hardening_jump(0.9)

    def hardening_jump(self, quantile: float) -> float:
        """A quantile of the jumps in the predicted hardening."""
        if self.hardening is None:
            return 0.0
        jumps = np.hypot(*(part[::3, ::3] for part in gradient(self.hardening, GAIN)))
        return float(np.quantile(jumps, quantile))

    @cached_property
    def finest(self) -> Maps:
        """The derivatives under the finest window, which no partition changes."""
        return derivatives(self.smooth, self.scales[0])

    @cached_property
    def fringes(self) -> Array:
        """The error right beside each edge, at each pixel."""
        down, right = self.finest.down, self.finest.right
        peaks = block_maxima(np.hypot(down[::2, ::2], right[::2, ::2]), _FRINGE_BLOCK // 2)
        noise = np.float32(_NOISE_PEAKS * self.scales[0].usual_noise)
        peaks = np.sqrt(np.maximum(maximum_filter(peaks, 3) ** 2 - noise**2, 0))
        peaks *= np.float32(_FRINGE)
        return enlarged(peaks, len(down), (_FRINGE_BLOCK - 2) / 2, _FRINGE_BLOCK)


class Residual:
    """A slice less the regions of a partition. It makes each scale's `Evidence` once."""

    def __init__(self, image: Slice, partition: Partition) -> None:
        self.image, self.partition = image, partition
        self._evidence: dict[int, Evidence] = {}
        self._earlier: list[Evidence] = []  # those that an earlier partition has handed on
        self._layers: dict[tuple[int, bool], list[Array]] = {}

    def after(self, partition: Partition, searched: int) -> "Residual":
        """For a partition that may have changed.

        The first so many scales have been `searched`. Their evidence is kept, as away from the new
        boundaries it is still right.
        """
        if partition is self.partition:
            return self
        later = Residual(self.image, partition)
        later._evidence = {i: kept for i, kept in self._evidence.items() if i < searched}
        later._earlier = list(later._evidence.values())
        return later

    @cached_property
    def labels(self) -> Array:
        """The partition on every other pixel, like `clear`."""
        return self.image.halved(self.partition.labels)

    @cached_property
    def clear(self) -> Array:
        """The nodes that no known boundary blurs."""
        return ~widened(_beside(self.labels), 2**self.image.base) & (self.labels > 0)

    @cached_property
    def values(self) -> Array:
        """Of each label."""
        smooth = self.image.halved(self.image.smooth)
        return _values(smooth, self.labels, self.clear, len(self.partition.p_values))

    def evidence(self, index: int) -> Evidence:
        """Of the scale with this index."""
        if index not in self._evidence:
            image, maps = self.image, self._wider(index) if index else self._finest()
            limits = image.most_clutter, image.alpha, image.major
            self._evidence[index] = Evidence.of(image.scales[index], *maps, *limits)
        return self._evidence[index]

    def near(self, index: int) -> Array:
        """The nodes of a scale that are within about two sigmas of a known boundary."""
        scale, pixels = self.image.scales[index], self._sides
        near = np.zeros(scale.searched.shape, bool)
        rows, cols = (
            np.minimum((a - scale.origin + scale.step // 2) // scale.step, len(near) - 1)
            for a in pixels
        )
        near[np.maximum(rows, 0), np.maximum(cols, 0)] = True
        return widened(near, 2) if pixels[0].size else near

    @cached_property
    def _sides(self) -> tuple[Array, Array]:
        """The rows and columns of the pixels beside the known boundaries."""
        if len(self.partition.p_values) <= 2:
            return np.zeros(0, np.intp), np.zeros(0, np.intp)
        labels = self.partition.labels
        pairs = sides(labels)
        return np.divmod(pairs[:, labels.take(pairs).all(axis=0)].ravel(), len(labels))

    def _finest(self) -> tuple[Maps, Array, Array]:
        """The finest window needs no subtraction, as it reaches little beyond a boundary."""
        image, seen, echo = self.image, self.image.scales[0].searched, self.image.fringes
        if self._sides[0].size:
            beside = np.zeros(seen.shape, bool)
            beside[self._sides] = True
            seen = seen & ~widened(beside, 2 * 2**image.base - 1)
        if image.artefacts:
            errors = enlarged(
                self._mispredicted(image.artefacts, 0) / 2, len(echo), image.scales[0].odd, 2
            )
            echo = np.maximum(echo, errors, out=errors)
        return image.finest, np.where(seen, np.float32(1), np.float32(np.inf)), echo

    def _wider(self, index: int) -> tuple[Maps, Array, Array]:
        image, scale = self.image, self.image.scales[index]
        total, weight, jumps, *artefacts = self._blurred(index, index > image.base)
        # Under a window, a line of jumps peaks at their size over GAIN x step / 2.
        echo = blurred(jumps, 2 * _OCTAVE) * np.float32(2 * _TAIL)
        echo += jumps * np.float32(_MISPLACED * 2 ** min(image.base + 1 - index, 0))
        echo *= np.float32(GAIN * scale.step / 2)
        echo = np.maximum(echo, scale.on_nodes(image.fringes))
        if artefacts:
            echo = np.maximum(echo, self._mispredicted(artefacts, index))
        if index > image.base and image.blur:
            # What a finer window saw clearly and did not believe is still there for this one.
            finer = self.evidence(index - 1)
            doubted = finer.unexplained(self.near(index - 1) if finer in self._earlier else None)
            echo = np.maximum(echo, np.minimum(doubted, np.float32(image.most_clutter)))
        gaps = np.maximum(1 - blurred(weight, SIGMA), 0) * np.float32(_GAPS * scale.step)
        inflation = np.sqrt(1 + gaps)
        inflation[(weight < _LEAST_SEEN) | ~scale.searched] = np.inf
        return derivatives(total / (weight + np.float32(1e-6)), scale), inflation, echo

    def _mispredicted(self, artefacts: list[Array], index: int) -> Array:
        """The error of the predicted `artefacts`, on their nodes."""
        errors = np.hypot(*gradient(np.sum(artefacts, axis=0), _MISPREDICTED * GAIN))
        errors = np.maximum(errors, blurred(errors, 2 * SIGMA))
        if self.image.hardening is None:
            return np.asarray(errors)
        # Streaks that are mispredicted run anywhere. Cupping has slopes, but hardly any bends.
        bends = np.abs(laplacian(artefacts[0])[self.image.scales[max(index, 1)].searched])
        usual = np.quantile(np.r_[0, bends[::7]], 0.8) * GAIN * SIGMA
        return np.maximum(errors, np.float32(_ANYWHERE * usual))

    def _blurred(self, index: int, wide: bool) -> list[Array]:
        """Under a scale's window: the residual, its weight, the known jumps, the artefacts."""
        wide &= len(self.partition.p_values) > 2
        if (index, wide) not in self._layers:
            if index > 1:
                odd = self.image.scales[index - 1].odd
                finer = [layer[odd::2, odd::2] for layer in self._blurred(index - 1, wide)]
            else:
                finer = [*self._rest(wide), self._jumps, *self.image.artefacts]
            self._layers[index, wide] = [blurred(layer, _OCTAVE) for layer in finer]
        return self._layers[index, wide]

    def _rest(self, wide: bool) -> tuple[Array, Array]:
        """The residual times its weight, and that weight.

        A window that is `wide` beside the scan's blur can look across a known boundary. Only
        the parts that are too thin to reach their region's value are left out then.
        """
        image = self.image
        if not wide:
            return (image.halved(image.smooth) - self.values[self.labels]) * self.clear, self.clear
        thin = thin_pixels(self.labels, 2**image.base) | (self.labels == 0)
        seen = ~widened(thin, 2**image.base + 1)
        model = blurred(self.values[self.partition.labels], np.sqrt(SIGMA**2 + image.blur))
        return (image.halved(image.smooth) - image.halved(model)) * seen, seen

    @cached_property
    def _jumps(self) -> Array:
        """The size of the known jumps, beside their boundaries."""
        pairs, jumps = sides(self.labels), np.zeros(self.labels.shape, np.float32)
        one, other = self.labels.take(pairs)
        # One that a wider window has found is less exactly placed, and counts for more.
        steps = self.image.halved(self.partition.steps).take(pairs).max(axis=0)
        doubt = 2.0 ** np.maximum(steps - float(self.image.base), 0) * (one > 0) * (other > 0)
        jumps.flat[pairs[0]] = np.abs(self.values[one] - self.values[other]) * doubt
        return jumps


def _beside(labels: Array) -> Array:
    """The nodes that touch a boundary between two searched regions."""
    beside, pairs = np.zeros(labels.shape, bool), sides(labels)
    beside.flat[pairs[:, labels.take(pairs).all(axis=0)]] = True
    return beside


def _values(image: Array, labels: Array, clear: Array, count: int) -> Array:
    """Each region's value, fitted together with a smooth shading so that the rest has no steps."""
    weights = np.where(clear, np.float32(1), np.float32(1e-6))
    side, flat = 4, labels.ravel()
    blocks = np.arange(len(labels), dtype=np.int32) // side
    cells = (blocks[:, None] * (blocks[-1] + 1) + blocks).ravel()
    # Sums over the runs of nodes that share a block and a label stand in for the nodes.
    starts = np.flatnonzero(np.r_[True, (flat[1:] != flat[:-1]) | (cells[1:] != cells[:-1])])
    weight, total = (np.add.reduceat(a.ravel(), starts) for a in (weights, weights * image))
    flat, cells, shape = flat[starts], cells[starts], (blocks[-1] + 1,) * 2
    per_region = np.bincount(flat, weight, count) + 1e-30
    per_cell = blurred(np.bincount(cells, weight).reshape(shape), 2.0) + 1e-6
    values = np.bincount(flat, total, count) / per_region
    for _ in range(_BACKFITS):
        rest = np.bincount(cells, total - weight * values[flat]).reshape(shape)
        shading = (blurred(rest, 2.0) / per_cell).take(cells)
        values = np.bincount(flat, total - weight * shading, count) / per_region
    return np.asarray(values, np.float32)
