"""The scan with every other view negated, which cancels the object and keeps the random noise."""

from typing import NamedTuple

import numpy as np

from ...base.arrays import Array, smoothstep
from ...ct.backproject import Progress
from ...ct.coverage import Coverage
from ...ct.filters import Views
from ...ct.rebin import Layout
from ...ct.reconstruction import layout, within
from ...ct.sinogram import Sinogram
from ...ct.windows import Window
from ...noise.covariance import ViewTerms, coarse_nodes, image_pixels, refine
from ...noise.models import EstimatedNoise, Noise
from ...noise.streaks import streak_terms
from ..derived import Derived
from ..field import testable_radius, vector_map
from ..statistic import statistic_of

_FEWEST_VIEWS = 16  # at different angles. With fewer, the two halves do not cancel the object
_FADED = 0.1  # of the range, at each end


class Cancelled(NamedTuple):
    """The jump and its statistic at every testable pixel that has noise."""

    jump: Array
    statistic: Array


def cancelled_object(
    sinogram: Sinogram, window: Window, min_jump: float, progress: Progress | None
) -> Cancelled:
    """Test the scan with every other view negated. The result is empty with too few views."""
    if len(np.unique(sinogram.geometry.angles)) < _FEWEST_VIEWS:
        return Cancelled(np.zeros(0), np.zeros(0))
    derived = Derived(sinogram)
    data, noise, size = derived.data, derived.noise(window), derived.data.size

    plan = _Alternating(sinogram)
    straight = data.straight * plan.share(np.arange(plan.detectors))
    views = Views.of(straight, plan.angles, plan.weights, plan.center, size, data.views.scale)
    x, y = vector_map(views, window, size, progress)

    columns, variance = noise.filtered_variance()
    terms = plan.weigh_variance(variance, columns) * np.float32(noise.scale)
    parts: list[ViewTerms | None] = [
        ViewTerms(views.angles, columns - plan.center, terms, _shared(noise))
    ]
    if isinstance(noise, EstimatedNoise):
        parts.append(streak_terms(data.means, plan, window, noise.estimate, noise.scale))
    pixels = image_pixels(size)
    nodes = coarse_nodes(pixels[0], pixels[-1], noise.grid_step)
    coarse = np.sum([part.on_grid(nodes, nodes) for part in parts if part], axis=0)
    covariance = refine(coarse, nodes, pixels, pixels)

    tested = within(size, testable_radius(sinogram, window))
    tested &= covariance[0].astype(float) * covariance[2] > covariance[1].astype(float) ** 2
    x, y = x[tested], y[tested]
    return Cancelled(np.hypot(x, y), statistic_of(x, y, covariance[:, tested], min_jump))


def _shared(noise: Noise) -> tuple[Array, Array] | None:
    """What is left along each ray of the noise that views share. Most of it cancels too."""
    if not noise.sharing:
        return None
    along, angles = np.linspace(-noise.size / 2, noise.size / 2, 513), noise.layout.measured_angles
    phase = np.outer(along, noise.frequency) * np.radians(np.ptp(angles) / (len(angles) - 1))
    return along, noise.sharing.power(np.pi + phase) @ noise.power


class _Alternating(Layout):
    """The measured views with alternating signs. A fan stays as it is: resampling blends them."""

    def __init__(self, sinogram: Sinogram) -> None:
        super().__init__(sinogram.geometry, sinogram.data.shape[1])
        plain, angles = layout(sinogram), self.angles
        self.detectors, self.center = plain.detectors, plain.center
        self.overlap, self.field_radius = plain.overlap, plain.field_radius
        circle = Coverage.of(angles, 360.0)
        self.coverage = Coverage(plain.coverage.period, (), circle.step)
        # Odd and even views each integrate over the range on their own, and so cancel at any
        # spacing. They end at different angles, so the ends are faded out.
        self.weights[::2], self.weights[1::2] = np.gradient(angles[::2]), -np.gradient(angles[1::2])
        inward = np.minimum(angles - angles[0], angles[-1] - angles) / np.ptp(angles)
        self.weights *= smoothstep(inward / _FADED) * circle.taper(angles) / 720

    def share(self, columns: Array) -> Array:
        """The weight of each column: 1, but in a half acquisition."""
        if not self.overlap:
            return np.ones(len(columns), np.float32)
        return np.asarray(2 * self.overlap.weight(columns - self.center), np.float32)

    def weigh_variance(self, variance: Array, columns: Array) -> Array:
        return super().weigh_variance(variance * self.share(columns) ** 2, columns)
