"""Scan geometries: where each sample's ray runs."""

import math
from dataclasses import KW_ONLY, dataclass, fields
from typing import TYPE_CHECKING, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from ..base.arrays import Array, read_only
from ..base.checks import InputError, finite, positive, real_array, warn


class _Beam:
    """What both geometries share."""

    angles: Array
    center: float | None
    pixel_size: float
    unit: str | None

    def __post_init__(self) -> None:
        object.__setattr__(self, "angles", _checked_angles(self.angles))
        object.__setattr__(self, "pixel_size", positive("pixel_size", self.pixel_size))
        if self.center is not None:
            object.__setattr__(self, "center", finite("center", self.center))
        if self.unit is not None and not isinstance(self.unit, str):
            raise InputError(f"unit must be a name such as 'mm', or None, but is {self.unit!r}.")

    def _settings(self) -> dict[str, object]:
        names = [field.name for field in fields(self)]  # type: ignore[arg-type]
        return {name: getattr(self, name) for name in names if name != "angles"}

    def __eq__(self, other: object) -> bool:
        return (
            isinstance(other, _Beam)
            and self._settings() == other._settings()
            and np.array_equal(self.angles, other.angles)
        )

    def __hash__(self) -> int:
        return hash((len(self.angles), *self._settings().values()))

    def __repr__(self) -> str:
        usual = {"center": None, "unit": None, "curved": False, "axis_offset": 0.0}
        shown = {k: v for k, v in self._settings().items() if k not in usual or v != usual[k]}
        settings = "".join(f", {k}={v!r}" for k, v in shown.items())
        span = f"{self.angles.min():g}° to {self.angles.max():g}°"
        return f"{type(self).__name__}({len(self.angles)} views from {span}{settings})"


@dataclass(frozen=True, eq=False, repr=False)
class ParallelBeam(_Beam):
    """Parallel rays: the sample at detector position p sees the line x cos(a) + y sin(a) = p.

    Parameters
    ----------
    angles : (views,) array_like
        In degrees, in any order. They may be uneven or repeated.
    center : float, optional
        The detector index of the rotation axis. None stands for ``n // 2``.
    pixel_size : float
        The detector pitch, which is also the size of an image pixel.
    unit : str, optional
        The unit of `pixel_size`, such as "mm". It only labels results.
    """

    angles: Array
    center: float | None = None
    pixel_size: float = 1.0
    _: KW_ONLY
    unit: str | None = None

    if TYPE_CHECKING:  # angles go in as anything array-like, and come out as an array

        def __init__(
            self,
            angles: ArrayLike,
            center: float | None = None,
            pixel_size: float = 1.0,
            *,
            unit: str | None = None,
        ) -> None: ...

    @property
    def image_pixel_size(self) -> float:
        """The size of an image pixel."""
        return self.pixel_size


@dataclass(frozen=True, eq=False, repr=False)
class FanBeam(_Beam):
    """Rays from a point source to a flat or curved detector.

    The central ray meets the detector square on. The sample at distance u from there, in the view
    at angle b, has the fan angle g = atan(u / source_to_detector), or u / source_to_detector on a
    curved detector. It sees the parallel-beam line at the angle b - g and the distance
    ``source_to_axis * sin(g) - axis_offset * cos(g)`` from the axis.

    Parameters
    ----------
    angles : (views,) array_like
        In degrees: a full turn, a short scan or less, in any order.
    source_to_axis, source_to_detector : float
        In the unit of `pixel_size`. Both are measured from the source, along the central ray.
    center : float, optional
        The detector index of the ray through the axis, with or without an `axis_offset`. None
        puts the central ray at ``n // 2``.
    pixel_size : float
        The pitch of the detector itself, before any magnification is taken out.
    unit : str, optional
        The unit of the lengths, such as "mm". It only labels results.
    curved : bool
        The detector is an arc about the source, along which `pixel_size` is measured.
    axis_offset : float
        How far the axis stands to the side of the central ray, towards higher detector indices,
        in the unit of `pixel_size`. A detector that was moved sideways needs only its `center`.
    """

    angles: Array
    source_to_axis: float
    source_to_detector: float
    center: float | None = None
    pixel_size: float = 1.0
    _: KW_ONLY
    unit: str | None = None
    curved: bool = False
    axis_offset: float = 0.0

    if TYPE_CHECKING:

        def __init__(
            self,
            angles: ArrayLike,
            source_to_axis: float,
            source_to_detector: float,
            center: float | None = None,
            pixel_size: float = 1.0,
            *,
            unit: str | None = None,
            curved: bool = False,
            axis_offset: float = 0.0,
        ) -> None: ...

    def __post_init__(self) -> None:
        super().__post_init__()
        if not isinstance(self.curved, bool | np.bool_):
            raise InputError(f"curved must be True or False, but is {self.curved!r}.")
        object.__setattr__(self, "curved", bool(self.curved))
        object.__setattr__(self, "axis_offset", finite("axis_offset", self.axis_offset))
        for name in ("source_to_axis", "source_to_detector"):
            object.__setattr__(self, name, positive(name, getattr(self, name)))
        if self.source_to_detector < self.source_to_axis:
            raise InputError(
                f"source_to_detector ({self.source_to_detector:g}) is less than source_to_axis "
                f"({self.source_to_axis:g}), which puts the detector before the object. Are the "
                "distances swapped? If you have the axis-to-detector distance, add source_to_axis."
            )

    @property
    def image_pixel_size(self) -> float:
        """The size of an image pixel: the detector pitch as seen at the axis."""
        return self.pixel_size * self.source_to_axis / self.source_to_detector


Geometry: TypeAlias = ParallelBeam | FanBeam


def axis_index(geometry: Geometry, detectors: int) -> float:
    """The detector index of the rotation axis."""
    if geometry.center is not None:
        return geometry.center
    return detectors // 2 + _axis_from_central_ray(geometry)


def axis_angle(geometry: Geometry) -> float:
    """The angle from the central ray to the ray through the axis, in degrees."""
    if isinstance(geometry, ParallelBeam):
        return 0.0
    return math.degrees(math.atan2(geometry.axis_offset, geometry.source_to_axis))


def source_distance(geometry: Geometry) -> float:
    """The distance from source to axis in image pixels: infinite for parallel rays."""
    if isinstance(geometry, ParallelBeam):
        return np.inf
    along = geometry.source_to_detector / geometry.pixel_size
    return along / math.cos(math.radians(axis_angle(geometry)))


def column_rays(geometry: Geometry, detectors: int) -> tuple[Array, Array]:
    """Each column's fan angle in degrees, and its distance from the axis in image pixels.

    Fan angles count from the ray through the axis. In the view at angle b, a column sees the
    parallel-beam line at the angle ``b - axis_angle(geometry) - fan``.
    """
    offsets = np.arange(detectors) - axis_index(geometry, detectors)
    if isinstance(geometry, ParallelBeam):
        return np.zeros(detectors), offsets
    along = (offsets + _axis_from_central_ray(geometry)) / (
        geometry.source_to_detector / geometry.pixel_size
    )
    fan = (along if geometry.curved else np.arctan(along)) - np.radians(axis_angle(geometry))
    if (widest := np.degrees(np.abs(fan).max())) >= 90:
        raise InputError(
            f"The detector would reach {widest:.0f} degrees from the ray through the axis, which "
            "no scanner does. Are pixel_size, axis_offset and the distances in the same unit?"
        )
    return np.degrees(fan), source_distance(geometry) * np.sin(fan)


def _axis_from_central_ray(geometry: Geometry) -> float:
    """How many columns lie between the central ray and the ray through the axis."""
    if isinstance(geometry, ParallelBeam):
        return 0.0
    slope = geometry.axis_offset / geometry.source_to_axis
    along = math.atan(slope) if geometry.curved else slope
    return along * geometry.source_to_detector / geometry.pixel_size


def _checked_angles(angles: ArrayLike) -> Array:
    values = real_array("angles", angles).astype(np.float64)
    if values.ndim == 2 and 1 in values.shape:  # a row or column vector, as MATLAB has them
        values = values.ravel()
    if values.ndim != 1 or len(values) < 2:
        raise InputError(
            f"angles must list two or more angles, one per view, but its shape is {values.shape}."
        )
    if not np.isfinite(values).all():
        index = int(np.argmin(np.isfinite(values)))
        raise InputError(
            f"The angle at index {index} is {values[index]}. Correct it, or drop that view."
        )
    span = float(np.ptp(values))
    if span == 0:
        raise InputError(f"All angles are {values[0]:g}. Give each view's rotation in degrees.")
    if span <= 2.02 * np.pi:
        warn(
            f"The angles span only {span:.3g} degrees. If they are in radians, convert them "
            "with numpy.degrees."
        )
    return read_only(values)
