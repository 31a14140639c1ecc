"""What all results share: their settings, and the words in which they print."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, cast

from ..base.checks import at_least, probability
from ..base.doubts import UNKNOWN, causes_of
from ..ct.geometry import Geometry
from ..ct.rebin import Layout, layout_of
from ..ct.sinogram import Sinogram
from ..ct.windows import Window
from .derived import Derived
from .doubts import PendingVerdict

# A boundary is placed at half its jump. Artefacts up to this share of the jump cannot make or lose
# one, and move it by a tenth of its blur.
_FAINT = 0.1
_OF_ARTEFACTS = {
    "rings",
    "truncation",
    "bright spots",
    "noise",
    "few views",
    "artefacts",
    "beam hardening",
    UNKNOWN,
}


class _OfVerdict:
    """A field that may be given a `PendingVerdict`, and then reads its value from that."""

    def __init__(self, default: object) -> None:
        self._default = default

    def __set_name__(self, owner: type, name: str) -> None:
        self._name = name

    def __get__(self, result: object, owner: type | None = None) -> object:
        value = self._default if result is None else vars(result)[self._name]
        if isinstance(value, PendingVerdict):
            value = vars(result)[self._name] = getattr(value.verdict, self._name)
        return value

    def __set__(self, result: object, value: object) -> None:
        vars(result)[self._name] = value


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
        Why the p-values may not hold on this scan: what `trust_check` finds with these settings.
        The check runs when this is first read.
    artefact_share : float or None
        The size of the artefacts that the check found, as a share of the main contrast. None if it
        found none, or if the scan has a fault whose harm it cannot measure.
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
    doubts: tuple[str, ...] = cast(Any, _OfVerdict(()))
    artefact_share: float | None = cast(Any, _OfVerdict(None))

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"doubts": self.doubts, "artefact_share": self.artefact_share}

    @property
    def _layout(self) -> Layout:
        return layout_of(self.geometry, self.detectors or self.size)

    @property
    def causes(self) -> tuple[str, ...]:
        """Short names for why the guarantee is withdrawn, the likeliest first. Or none."""
        return causes_of(self.doubts)

    @property
    def sizes_hold(self) -> bool:
        """Whether sizes and porosity are sound: there are no doubts, or only faint artefacts."""
        share = self.artefact_share
        faint = share is not None and share <= _FAINT and _OF_ARTEFACTS.issuperset(self.causes)
        return faint or not self.doubts

    @property
    def verdict(self) -> str:
        """One of "calibrated", "artefacts hidden" (by min_jump), "faint artefacts" and "failed"."""
        if self.doubts:
            return "faint artefacts" if self.sizes_hold else "failed"
        return (
            "artefacts hidden"
            if self.min_jump and self.artefact_share is not None
            else "calibrated"
        )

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

    def _consequence(self) -> list[str]:
        """How much the artefacts matter."""
        if (share := self.artefact_share) is None or self.verdict == "calibrated":
            return []
        size = f"{share:.1%} of the main contrast"
        if not self.doubts:
            return [f"min_jump hides artefacts of up to {size}. They are still in the image."]
        if not self.sizes_hold:
            return [f"The artefacts reach {size}, so they may also spoil sizes."] * (share > _FAINT)
        found = f"The artefacts reach only {size}. " * (share >= 0.0005)
        return [f"{found}P-values of faint edges do not hold, but sizes and porosity are sound."]

    def __repr__(self) -> str:
        lines = self._lines()
        doubts = [f"Doubt: {doubt}" for doubt in self.doubts if doubt not in lines]
        notes = [f"Note: {note}" for note in self.notes if note not in self.doubts]
        return "\n".join([*lines, *doubts, *self._consequence(), *notes])


def guarantee(promise: str, doubts: Sequence[str]) -> str:
    """The sentence `promise`, about false alarms, as far as it holds given the `doubts`."""
    if not doubts:
        return promise
    withdrawn = promise[0].lower() + promise[1:]
    return f"No guarantee, as this scan fails a check. If it passed, this would hold: {withdrawn}"


def settings(sinogram: Sinogram, window: Window, alpha: float, min_jump: float) -> dict[str, Any]:
    """Check the settings, and gather the fields of `Result`."""
    alpha, min_jump = probability("alpha", alpha), at_least("min_jump", min_jump, 0)
    verdict = PendingVerdict(sinogram, window, alpha, min_jump)
    return {
        "alpha": alpha,
        "min_jump": min_jump,
        "notes": Derived(sinogram).data.notes,
        "radius": window.radius,
        "detrend": window.detrend,
        "kernel": window.kernel,
        "geometry": sinogram.geometry,
        "size": sinogram.size,
        "detectors": sinogram.data.shape[1],
        "doubts": verdict,
        "artefact_share": verdict,
    }


def value_unit(geometry: Geometry) -> str:
    """The unit of image values: one over that of the pixel size."""
    if geometry.unit:
        return f"per {geometry.unit}"
    return "per pixel" if geometry.image_pixel_size == 1 else "per unit length"


def p_text(p_value: float) -> str:
    """A p-value in words. No noise model is good for smaller ones than are shown."""
    return "p < 1e-15" if p_value < 1e-15 else f"p = {p_value:.2g}"
