"""The edge test at every pixel, with a guarantee for the whole image."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ..base.arrays import Array, read_only
from ..base.checks import InputError, one_of
from ..base.threads import in_bands, serial_blas
from ..ct.backproject import Progress
from ..ct.reconstruction import within
from ..ct.sinogram import Sinogram
from ..ct.windows import Window
from .auto_radius import window_for
from .derived import Derived
from .field import Field
from .point import may_be_streak
from .results import Result, guarantee, settings
from .shapes import Shape
from .statistic import statistic_of

CONTROLS = ("fwer", "fdr", "none")


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class EdgeMap(Result):
    """The result of `scan`. Printing it gives a summary.

    Attributes
    ----------
    jump, angle, statistic, p_value : (n, n) arrays
        As in `EdgeTest`, so `p_value` is pointwise. NaN where a pixel was not tested.
    significant : (n, n) bool array
        The pixels whose window holds an edge, under `control`.
    control : str
        As it was passed.
    threshold : float
        The value of `statistic` above which a pixel is significant.
    """

    jump: Array
    angle: Array
    statistic: Array
    p_value: Array
    significant: Array
    control: str
    threshold: float
    # For `thin_edges`: the covariance (xx, xy, yy), and the sigma of the noise's slope along
    # an edge's normal, relative to that of the noise itself.
    _covariance: Array
    _roughness: float

    @property
    def doubtful(self) -> Array:
        """The significant pixels that may be streaks from the ends of a limited range of views."""
        doubtful, (rows, cols) = np.zeros_like(self.significant), np.nonzero(self.significant)
        if self._layout.limited:
            doubtful[rows, cols] = may_be_streak(self, (rows, cols), self.angle[rows, cols])
        return doubtful

    def _lines(self) -> list[str]:
        found, tested = np.count_nonzero(self.significant), np.count_nonzero(self.jump >= 0)
        rate = f"{100 * self.alpha:g}%"
        promise = {
            "fwer": f"The chance that any of them is a false alarm is at most {rate}.",
            "fdr": f"On average, at most {rate} of them are false alarms.",
            "none": f"Without any edge, {rate} of the pixels would be marked by chance.",
        }
        head = f"{found:,} of {tested:,} pixels are at an edge ({self._window_text()})"
        doubtful = np.count_nonzero(self.doubtful)
        streaks = f"But {doubtful:,} face an end of the measured range, and may be streaks."
        return [head, guarantee(promise[self.control], self.doubts), *[streaks] * bool(doubtful)]


@serial_blas
def scan(
    sinogram: Sinogram,
    radius: float | str = 3,
    alpha: float = 0.05,
    control: str = "fwer",
    mask: ArrayLike | Shape | None = None,
    detrend: bool = False,
    min_jump: float = 0.0,
    *,
    kernel: str = "keys",
    progress: Progress | None = None,
) -> EdgeMap:
    """Run `edge_test` at every pixel whose window lies in the field of view.

    The transform is cached with the sinogram, so another `alpha`, `control`, `mask` or `min_jump`
    is quick. If the scan fails the trust check, the result has `doubts`, and states no guarantee.

    Parameters
    ----------
    sinogram, radius, alpha, detrend, min_jump, kernel
        As in `edge_test`.
    control : {"fwer", "fdr", "none"}
        What `alpha` limits. A false alarm is a marked pixel whose window holds no edge.
        "fwer": the chance of even one false alarm. "fdr": their expected share of the marked
        pixels (Benjamini and Hochberg). "none": the chance at each single pixel.
    mask : (n, n) array_like or Shape, optional
        Test only where it is not zero. Fewer pixels need less correction.
    progress : callable, optional
        As in `reconstruct`.

    References
    ----------
    A. Abhishek, A. Katsevich and J. W. Webber, "Statistical microlocal analysis in
    two-dimensional X-ray CT", arXiv:2506.05113, Section 5.5.

    Examples
    --------
    >>> import napari_sma as sma
    >>> sinogram = sma.phantoms.sample("low-contrast")
    >>> edges = sma.scan(sinogram)
    >>> print(edges.significant[45, 128], edges.significant[128, 128])  # on a rim, and far from any
    True False
    """
    # Prepare.
    window = window_for(sinogram, radius, detrend, kernel)
    common = settings(sinogram, window, alpha, min_jump)
    one_of("control", control, CONTROLS)
    chosen = checked_mask(mask, common["size"])
    derived = Derived(sinogram)

    # Filter and noise: the jump vector and its covariance, which are kept with the sinogram.
    field, noise = derived.field(window, progress), derived.noise(window)
    tested = tested_pixels(field.testable, chosen)
    jump, angle, statistic = _maps(field, None if chosen is None else tested, min_jump)

    # Decide.
    p_value = _p_values(statistic)
    if control == "fwer":
        threshold = derived.familywise(window, tested).threshold(alpha)
    else:
        rate = alpha if control == "none" else _discovery_rate(p_value, tested, alpha)
        threshold = float(-2 * np.log(rate))
    return EdgeMap(
        jump=read_only(jump),
        angle=read_only(angle),
        statistic=read_only(statistic),
        p_value=read_only(p_value),
        significant=read_only(p_value < np.exp(-threshold / 2)),
        control=control,
        threshold=threshold,
        _covariance=field.covariance,
        _roughness=float(np.sqrt(0.75 * noise.power @ np.sin(noise.frequency) ** 2)),
        **common,
    )


def _p_values(statistic: Array) -> Array:
    p_value = np.empty(statistic.shape)

    def fill(band: slice) -> None:
        np.exp(np.multiply(statistic[band], -0.5, dtype=np.float64), out=p_value[band])

    in_bands(fill, *statistic.shape)
    return p_value


def _maps(field: Field, only: Array | None, min_jump: float) -> tuple[Array, Array, Array]:
    """The jump, its angle and the statistic, with NaN outside the mask `only`."""
    jump, angle, statistic, x = field.jump, field.angle, field.statistic, field.x
    if only is not None:
        jump, angle, statistic, x = (np.where(only, a, np.nan) for a in (jump, angle, statistic, x))
    if min_jump > 0:
        statistic = statistic_of(x, field.y, field.covariance, min_jump)
    return jump, angle, statistic


def checked_mask(mask: ArrayLike | Shape | None, size: int) -> Array | None:
    """A mask of the image's shape as booleans."""
    if mask is None:
        return None
    values = mask.mask(size) if isinstance(mask, Shape) else np.asarray(mask)
    if values.shape != (size, size) or values.dtype.kind not in "biuf":
        raise InputError(
            f"The mask must be a {size} x {size} array of booleans or labels, like the image, but "
            f"has shape {values.shape} and type {values.dtype}."
        )
    return np.asarray((values > 0) | (values < 0))


def tested_pixels(testable: Array, chosen: Array | None) -> Array:
    """The pixels that are both chosen and testable, of which there must be some."""
    tested = testable if chosen is None else testable & chosen
    if not tested.any():
        raise InputError(
            "The region holds no pixel whose window lies inside the field of view. Choose a "
            "larger region, or one nearer the axis."
        )
    return tested


def _discovery_rate(p_value: Array, tested: Array, alpha: float) -> float:
    """The pointwise level of Benjamini and Hochberg's step-up rule."""
    small, step = np.sort(p_value[p_value <= alpha]), alpha / np.count_nonzero(tested)
    passing = np.flatnonzero(small <= step * np.arange(1, len(small) + 1))
    return float(step * (passing[-1] + 1 if len(passing) else 1))


def is_whole(edges: EdgeMap) -> bool:
    """Whether a scan tested every pixel that it could, as it does without a mask."""
    field_radius = edges._layout.field_radius
    testable = within(edges.size, field_radius - Window(edges.radius, edges.detrend).reach)
    return bool((np.isfinite(edges.jump) == testable).all())
