"""What all results share: their settings, and the words in which they print."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from ..base.checks import at_least, probability
from ..base.doubts import causes_of
from ..ct.geometry import Geometry
from ..ct.rebin import Layout, layout_of
from ..ct.sinogram import Sinogram
from ..ct.windows import Window
from .derived import Derived


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Result:
    """The settings behind a result.

    Attributes
    ----------
    radius, alpha, detrend, min_jump, kernel
        As they were passed.
    geometry, size, detectors
        The sinogram's geometry, the side of its image, and its number of detectors (None: `size`).
    doubts : tuple of str
        Why the p-values may not hold on this scan. Empty if nothing that was checked has failed.
    notes : tuple of str
        What was assumed or repaired, and what limits the result.
    """

    radius: float
    alpha: float
    detrend: bool
    min_jump: float
    kernel: str
    geometry: Geometry
    size: int
    notes: tuple[str, ...]
    detectors: int | None = None
    doubts: tuple[str, ...] = ()

    @property
    def _layout(self) -> Layout:
        return layout_of(self.geometry, self.detectors or self.size)

    @property
    def causes(self) -> tuple[str, ...]:
        """Short names for why the guarantee is withdrawn, the likeliest first. Or none."""
        return causes_of(self.doubts)

    @property
    def unit(self) -> str:
        """The unit of image values and jumps."""
        return value_unit(self.geometry)

    def _lines(self) -> list[str]:
        raise NotImplementedError

    def _window_text(self) -> str:
        extras = ", slopes ignored" * self.detrend
        extras += f", jumps above {self.min_jump:g}" * (self.min_jump > 0)
        return f"radius {self.radius:.3g}, alpha {self.alpha:g}{extras}"

    def __repr__(self) -> str:
        lines = self._lines()
        doubts = [f"Doubt: {doubt}" for doubt in self.doubts if doubt not in lines]
        return "\n".join([*lines, *doubts, *(f"Note: {note}" for note in self.notes)])


def guarantee(promise: str, doubts: Sequence[str]) -> str:
    """The sentence `promise`, about false alarms, as far as it holds given the `doubts`."""
    if not doubts:
        return promise
    withdrawn = promise[0].lower() + promise[1:]
    return f"No guarantee, as this scan fails a check. Only if it passed: {withdrawn}"


def settings(sinogram: Sinogram, window: Window, alpha: float, min_jump: float) -> dict[str, Any]:
    """Check the settings, and gather the fields of `Result`."""
    return {
        "alpha": probability("alpha", alpha),
        "min_jump": at_least("min_jump", min_jump, 0),
        "notes": Derived(sinogram).data.notes,
        "radius": window.radius,
        "detrend": window.detrend,
        "kernel": window.kernel,
        "geometry": sinogram.geometry,
        "size": sinogram.size,
        "detectors": sinogram.data.shape[1],
        "doubts": sinogram.doubts,
    }


def value_unit(geometry: Geometry) -> str:
    """The unit of image values: one over that of the pixel size."""
    if geometry.unit:
        return f"per {geometry.unit}"
    return "per pixel" if geometry.image_pixel_size == 1 else "per unit length"


def p_text(p_value: float) -> str:
    """A p-value in words. No noise model is good for smaller ones than are shown."""
    return "p < 1e-15" if p_value < 1e-15 else f"p = {p_value:.2g}"
