"""One p-value for "is there an edge in this region?"."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ..base.arrays import Array, read_only
from ..ct.backproject import Progress
from ..ct.sinogram import Sinogram
from .auto_radius import window_for
from .derived import Derived
from .point import EdgeTest, edge_test
from .results import Result, p_text, settings
from .scan import checked_mask, tested_pixels
from .shapes import Shape
from .statistic import statistic_of


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class RegionTest(Result):
    """The result of `region_test`. Printing it gives a summary.

    Attributes
    ----------
    p_value : float
        For the region as a whole: corrected for the number of its pixels and their correlation.
    threshold : float
        The value of the statistic above which a pixel of this region is significant.
    mask : (n, n) bool array
        The pixels that were tested.
    shape : Shape or None
        The region, if it was given as a shape.
    strongest : EdgeTest
        At the pixel with the largest statistic. Its own p-value and intervals are pointwise, and
        being the strongest of many, its jump is biased upwards.
    """

    p_value: float
    threshold: float
    mask: Array
    shape: Shape | None
    strongest: EdgeTest

    @property
    def pixels(self) -> int:
        """How many pixels were tested."""
        return int(np.count_nonzero(self.mask))

    @property
    def is_edge(self) -> bool:
        """Whether `p_value` is below `alpha`."""
        return self.p_value < self.alpha

    def _lines(self) -> list[str]:
        best = self.strongest
        return [
            f"{'Edge' if self.is_edge else 'No edge found'} in the region: {p_text(self.p_value)}, "
            f"corrected for {self.pixels:,} pixels ({self._window_text()})",
            f"Strongest at ({best.point[0]:.0f}, {best.point[1]:.0f}): jump {best.jump:.3g} "
            f"{self.unit}, towards {round(best.angle)}°",
            "As the strongest of many, this jump is biased upwards.",
            *best._invisible_lines(),
        ]


def region_test(
    sinogram: Sinogram,
    mask: ArrayLike | Shape,
    radius: float | str = 3,
    alpha: float = 0.05,
    detrend: bool = False,
    min_jump: float = 0.0,
    *,
    kernel: str = "keys",
    progress: Progress | None = None,
) -> RegionTest:
    """Test whether the window of any pixel of `mask` holds an edge. The arguments are `scan`'s.

    Examples
    --------
    >>> import napari_sma as sma
    >>> sinogram = sma.phantoms.sample("low-contrast")
    >>> box = sma.Shape("rectangle", [(110, 110), (146, 146)])  # uniform material
    >>> sma.region_test(sinogram, box).is_edge
    False
    """
    window = window_for(sinogram, radius, detrend, kernel)
    common = settings(sinogram, window, alpha, min_jump)
    chosen = checked_mask(mask, common["size"])
    derived = Derived(sinogram)
    field = derived.field(window, progress)
    tested = tested_pixels(field.testable, chosen)

    statistic = statistic_of(
        field.x[tested], field.y[tested], field.covariance[:, tested], min_jump
    )
    best = np.argmax(statistic if statistic.any() else field.jump[tested])
    point = np.argwhere(tested)[best]
    strongest = edge_test(sinogram, point, radius, alpha, detrend, min_jump, kernel=kernel)
    bound = derived.familywise(window, tested)
    return RegionTest(
        p_value=max(bound.p_value(strongest.statistic), strongest.p_value),
        threshold=bound.threshold(alpha),
        mask=read_only(tested),
        shape=mask if isinstance(mask, Shape) else None,
        strongest=strongest,
        **common,
    )
