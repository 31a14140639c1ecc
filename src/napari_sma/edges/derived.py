"""The one owner of everything that the tests derive from a sinogram.

A test goes through four steps: prepare (`data`), filter (`vector_at`, `field`), noise (`noise`,
`covariance`), and decide (`familywise`). Each is computed when it is first needed and kept with the
sinogram, so a second click, or a scan at another alpha, repeats none of them.
"""

from collections.abc import Callable, Hashable
from typing import Any, TypeVar

import numpy as np

from ..base.arrays import Array, read_only
from ..base.limits import require_memory
from ..base.threads import cores, limited, together
from ..ct.backproject import Progress
from ..ct.filters import FilteredViews
from ..ct.kernels import get_kernel
from ..ct.reconstruction import within
from ..ct.sinogram import Sinogram, require_sinogram
from ..ct.windows import Window
from ..evidence.diagnosis import Diagnosis, diagnose
from ..noise.models import Noise, noise_model
from ..noise.tested_data import TestedData, prepare_for_tests
from .familywise import Familywise, overtaking_levels
from .field import Field, testable_radius, vector_map

T = TypeVar("T")

_SHARED_SIZE = 1200  # below this, the noise model takes as long as the transform on one core
THREADED_SIZE = 400  # detectors: below this, a second thread costs more than it saves


class Derived:
    """A view of what is kept with `sinogram`. It holds nothing itself, so make one where needed."""

    def __init__(self, sinogram: Sinogram) -> None:
        require_sinogram(sinogram)
        self.sinogram = sinogram

    def kept(self, kind: str, key: Hashable, compute: Callable[[], T], keep: int = 2) -> T:
        """The last `keep` values of each kind stay. The folders above keep theirs here too."""
        return self.sinogram._cache.get(kind, key, compute, keep)

    @property
    def data(self) -> TestedData:
        """The views as the tests use them."""
        return self.kept("data", None, lambda: prepare_for_tests(self.sinogram))

    @property
    def diagnosis(self) -> Diagnosis:
        """What is wrong with the sinogram, whatever the test."""
        hidden_noise = self.data.sharing.hidden
        return self.kept("diagnosis", None, lambda: diagnose(self.sinogram, hidden_noise))

    def filtered(self, window: Window) -> FilteredViews:
        """The views after the window's filter, for reading at points."""
        views, radius = self.data.views, self.data.layout.field_radius
        return self.kept("filtered", window, lambda: FilteredViews(views, window.response, radius))

    def image_views(self, kernel: str) -> FilteredViews:
        """The views after the reconstruction's filter, for reading at points."""
        views, radius = self.data.views, self.data.layout.field_radius
        response = get_kernel(kernel).spectrum
        return self.kept("image", kernel, lambda: FilteredViews(views, response, radius), keep=1)

    def vector_at(self, window: Window, x: float, y: float) -> Array:
        """The jump vector (x, y) at one point. After the first point this takes O(views)."""
        views = self.data.views
        directions = np.array([np.cos(views.angles), np.sin(views.angles)])
        values = self.filtered(window).at((x, y) @ directions)
        return np.asarray(directions @ (values * views.weights))

    def noise(self, window: Window) -> Noise:
        """The noise model for a disc window."""
        # Detection goes through all its smooth windows, and must not displace those of the clicks.
        kind, keep = ("smooth noise", 12) if window.smooth else ("noise", 4)
        return self.kept(kind, window, lambda: noise_model(self.data, window), keep)

    def covariance(self, window: Window) -> Array:
        """The covariance of the jump vector at every pixel."""
        noise = self.noise(window)
        return self.kept("covariance", window, lambda: read_only(noise.on_image()), keep=1)

    def field(self, window: Window, progress: Progress | None = None) -> Field:
        """The jump vector and its covariance at every pixel."""
        return self.kept("field", window, lambda: self._field(window, progress), keep=1)

    def familywise(self, window: Window, tested: Array) -> Familywise:
        """The bound on the chance of any false alarm among the `tested` pixels."""
        noise = self.noise(window)
        levels = self.kept("levels", window, lambda: overtaking_levels(noise))
        return Familywise(levels, noise.dof, tested)

    def _field(self, window: Window, progress: Progress | None) -> Field:
        views, size = self.data.views, self.data.size
        require_memory(170.0 * size**2, f"A scan of {size} x {size} pixels")
        testable = within(size, testable_radius(self.sinogram, window))
        report = progress and (lambda done: progress(0.9 * done))

        def transform() -> list[Array]:
            with limited(cores() - (size < _SHARED_SIZE)):
                return vector_map(views, window, size, report)

        def noise() -> Array:
            with limited(cores() // 2):
                return self.covariance(window)

        # Most of the noise model runs on one core, so it goes beside the transform.
        tasks: list[Callable[[], Any]] = [transform, noise]
        (x, y), covariance = together(tasks, parallel=size > THREADED_SIZE)
        return Field.of(x, y, covariance, testable)
