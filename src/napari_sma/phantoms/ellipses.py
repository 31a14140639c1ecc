"""Phantoms made of ellipses, whose line integrals have a closed form."""

from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np

from ..base.arrays import Array
from ..base.checks import finite, positive, whole
from ..base.limits import require_size
from ..ct.geometry import Geometry, axis_angle, axis_index, column_rays
from ..ct.sinogram import Sinogram


@dataclass(frozen=True)
class Ellipse:
    """An ellipse that adds `value` to whatever lies under it.

    Its centre (`x`, `y`) and half-axes `a` and `b` are in image pixels. `angle` turns the axis
    `a` counter-clockwise from +x, in degrees.
    """

    value: float
    x: float
    y: float
    a: float
    b: float
    angle: float = 0.0

    def __post_init__(self) -> None:
        for name, value in vars(self).items():
            (positive if name in ("a", "b") else finite)(name, value)


def disc(size: int = 287) -> tuple[Ellipse, ...]:
    """The paper's disc of value 1, for `size` detectors. At 287 it has the paper's sampling."""
    unit = size / 287 / 0.007
    return (Ellipse(1.0, 0.0, -0.1 * unit, 0.345 * unit, 0.345 * unit),)


def low_contrast(size: int = 256) -> tuple[Ellipse, ...]:
    """A disc of value 1 with eight inserts, whose contrast halves from 0.64 down to 0.005."""
    half = size / 2
    places = 0.52 * half * np.exp(1j * np.radians(90 - 45 * np.arange(8)))
    inserts = (
        Ellipse(0.64 / 2**i, place.real, place.imag, 0.13 * half, 0.13 * half)
        for i, place in enumerate(places.tolist())
    )
    return (Ellipse(1.0, 0.0, 0.0, 0.85 * half, 0.85 * half), *inserts)


def shepp_logan(size: int = 256) -> tuple[Ellipse, ...]:
    """Shepp and Logan's head phantom, in its usual version with raised contrast."""
    table = (
        (1.0, 0.0, 0.0, 0.69, 0.92, 0),
        (-0.8, 0.0, -0.0184, 0.6624, 0.874, 0),
        (-0.2, 0.22, 0.0, 0.11, 0.31, -18),
        (-0.2, -0.22, 0.0, 0.16, 0.41, 18),
        (0.1, 0.0, 0.35, 0.21, 0.25, 0),
        (0.1, 0.0, 0.1, 0.046, 0.046, 0),
        (0.1, 0.0, -0.1, 0.046, 0.046, 0),
        (0.1, -0.08, -0.605, 0.046, 0.023, 0),
        (0.1, 0.0, -0.606, 0.023, 0.023, 0),
        (0.1, 0.06, -0.605, 0.023, 0.046, 0),
    )
    s = 0.48 * size
    return tuple(Ellipse(v, x * s, y * s, a * s, b * s, turn) for v, x, y, a, b, turn in table)


def project(
    phantom: Iterable[Ellipse], geometry: Geometry, detectors: int, *, rays: int = 1
) -> Sinogram:
    """The phantom's exact line integrals, without noise.

    Each sample is the mean of `rays` rays spread over its detector pixel. A single ray has no
    width, so sharp edges leave stronger streaks than on a real detector.
    """
    detectors, rays, phantom = whole("detectors", detectors), whole("rays", rays), tuple(phantom)
    require_size(len(geometry.angles), detectors)
    data = np.zeros((len(geometry.angles), detectors))
    for center in axis_index(geometry, detectors) + (np.arange(rays) - (rays - 1) / 2) / rays:
        _add_chords(data, phantom, replace(geometry, center=float(center)))
    return Sinogram(data * (geometry.image_pixel_size / rays), geometry)


def _add_chords(data: Array, phantom: Iterable[Ellipse], geometry: Geometry) -> None:
    fan, distance = column_rays(geometry, data.shape[1])
    normal = np.radians(
        geometry.angles[:, None] - axis_angle(geometry) - (fan if fan.any() else 0.0)
    )
    for e in phantom:
        turned = normal - np.radians(e.angle)
        width2 = (e.a * np.cos(turned)) ** 2 + (e.b * np.sin(turned)) ** 2
        offset = distance - e.x * np.cos(normal) - e.y * np.sin(normal)
        data += 2 * e.value * e.a * e.b / width2 * np.sqrt(np.maximum(width2 - offset**2, 0))


def draw(phantom: Iterable[Ellipse], size: int) -> Array:
    """The phantom's value at the centre of each pixel of a `size` x `size` image."""
    offsets = np.arange(whole("size", size)) - size // 2
    plane = offsets - 1j * offsets[:, None]
    image = np.zeros((size, size))
    for e in phantom:
        own = (plane - complex(e.x, e.y)) * np.exp(-1j * np.radians(e.angle))
        image += e.value * ((own.real / e.a) ** 2 + (own.imag / e.b) ** 2 <= 1)
    return image
