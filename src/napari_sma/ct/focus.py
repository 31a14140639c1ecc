"""Which of two geometries makes the sharper image.

Half a turn measures hardly any line twice, but all its views must agree on where the edges are. A
wrong geometry keeps the energy of the image's gradient and spreads it over more pixels, so the
gradient is sparsest under the right one. Its largest values tell nothing: caustics raise those too.
"""

import numpy as np
from scipy.ndimage import gaussian_filter1d, map_coordinates

from ..base.arrays import Array, block_mean
from .backproject import backproject
from .filters import Views
from .geometry import Geometry
from .reconstruction import within
from .trial_beam import Beam, in_order

_MOST_COLUMNS = 256  # a range that is 1% off then moves the rim by two pixels
_COLUMNS_PER_VIEW = 1.5  # of those in half a turn. With more, streaks hide the focus
_CLOSED = 2.0  # steps that a half turn may lack
_ROW_BLUR = 0.7  # so much that resampling a fan adds next to none
_BAND = 0.8 * np.pi  # a Gaussian of one pixel leaves 4% there
_RIM = 0.92  # of the field's radius. Beyond it, truncation shines
_FLOOR = 0.1  # of the gradient's rms. Smaller gradients all count as flat
_BY_NOISE = 2.0  # over the image's side: the gain that noise can feign
_BY_STREAKS = 0.02  # and the streaks from the ends of the range


class Focus:
    """A small copy of a sinogram, less what all views share: stripes are sharp at any geometry."""

    def __init__(self, data: Array, geometry: Geometry) -> None:
        order, angles = in_order(geometry.angles)
        per_half_turn = 180 * (len(angles) - 1) / float(angles[-1])
        columns = min(_MOST_COLUMNS, _COLUMNS_PER_VIEW * per_half_turn)
        self._width = max(1, round(data.shape[1] / columns))
        self._size = data.shape[1] // self._width
        run = max(1, int(per_half_turn / self._size))
        views = block_mean(data[:, : self._size * self._width], self._width, 1)[order]
        views = block_mean(views - views.mean(axis=0), run, 0)
        views = gaussian_filter1d(views, _ROW_BLUR, axis=0, mode="nearest")
        self._views = (views / (np.abs(views).max() + 1e-30)).astype(np.float32)
        # Views that repeat an angle would have no weight.
        angles = block_mean(angles[:, None], run, 0)[:, 0] + 1e-6 * np.arange(len(views))
        self._angles = angles - (angles[0] + angles[-1]) / 2

    @property
    def margin(self) -> float:
        """A `gain` that a wrong beam seldom reaches."""
        return float(_BY_STREAKS + _BY_NOISE / self._size)

    def gain(self, given: Beam, other: Beam) -> float:
        """How much sharper the image is with the `other` beam: the logarithm of a ratio.

        Both get the same field and the same range of directions, since a wider range looks sharper
        whether it is right or not.
        """
        beams = (given, other)
        span = 180 * min(1.0, *(np.ptp(self._angles) / beam.half_turn for beam in beams))
        room = min(min(c, self._size - 1 - c) for c in (self._center(beam) for beam in beams))
        field = within(self._size, _RIM * room)
        before, after = (_sparsity(self._image(beam, span), field) for beam in beams)
        return after - before

    def _center(self, beam: Beam) -> float:
        return (beam.center + 0.5) / self._width - 0.5

    def _image(self, beam: Beam, span: float) -> Array:
        """From the middle `span` degrees. A `Layout` would taper them to suit its own range."""
        center, views = self._center(beam), self._views
        angles = self._angles * 180 / beam.half_turn
        if spread := beam.spread * self._width:
            fan = np.arcsin(np.clip((np.arange(self._size) - center) * spread, -0.9, 0.9))
            rows = np.interp(angles[:, None] + np.degrees(fan), angles, np.arange(len(angles)))
            places = np.broadcast_arrays(rows, np.tan(fan) / spread + center)
            views = map_coordinates(views, places, mode="nearest")
        steps = np.gradient(angles)
        if span < 180 - _CLOSED * steps.max():
            weights = np.clip(span / 2 - np.abs(angles) + steps / 2, 0, steps)
        else:  # a direction that was seen several times counts once
            first, last = (
                (angles - angles[0] + steps / 2) // 180,
                (angles[-1] - angles + steps / 2) // 180,
            )
            weights = steps / (1 + first + last)
        parallel = Views.of(views, angles, weights, center, self._size, 1.0)
        ones = np.ones((1, len(angles)))
        return backproject(parallel, lambda k: np.exp(-k * k / 2), ones, self._size, band=_BAND)[0]


def _sparsity(image: Array, field: Array) -> float:
    """The logarithm of the gradient's rms over its geometric mean, with all directions alike."""
    gradient = np.array(np.gradient(image), float)[:, field]
    if not gradient.any():
        return 0.0
    whitened = np.linalg.pinv(gradient @ gradient.T / gradient.shape[1]) @ gradient
    length = np.sqrt(np.abs(np.sum(gradient * whitened, axis=0)) / 2)
    return float(-np.mean(np.log(length + _FLOOR)))
