"""Phantoms made of ellipsoids, and their exact projections in a cone beam."""

from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np

from ..base.arrays import Array
from ..base.checks import InputError, finite, positive, whole
from ..base.limits import require_memory, require_size
from ..ct.cone import Cone
from ..ct.geometry import FanBeam, axis_angle, axis_index
from ..prepare.stack import Stack


@dataclass(frozen=True)
class Ellipsoid:
    """An ellipsoid that adds `value` to whatever lies in it.

    Its centre (`x`, `y`, `z`) and its half-axes along these, `a`, `b` and `c`, are in image pixels.
    z counts from the source's level towards higher rows.
    """

    value: float
    x: float
    y: float
    z: float
    a: float
    b: float
    c: float

    def __post_init__(self) -> None:
        for name, value in vars(self).items():
            (positive if name in ("a", "b", "c") else finite)(name, value)

    @classmethod
    def sphere(cls, value: float, x: float, y: float, z: float, radius: float) -> "Ellipsoid":
        """One whose half-axes are all `radius`."""
        return cls(value, x, y, z, radius, radius, radius)


def project_cone(
    phantom: Iterable[Ellipsoid],
    geometry: FanBeam,
    rows: int,
    detectors: int,
    *,
    source_row: float | None = None,
    pixel_aspect: float = 1.0,
    rays: int = 1,
) -> Stack:
    """The phantom's exact line integrals on a detector of `rows` x `detectors`, without noise.

    `source_row` and `pixel_aspect` are as for `Stack`. Each sample is the mean of `rays` x `rays`
    rays spread over its detector pixel.
    """
    if not isinstance(geometry, FanBeam):
        raise InputError(f"A cone beam needs a FanBeam, not a {type(geometry).__name__}.")
    rows, detectors, rays = whole("rows", rows), whole("detectors", detectors), whole("rays", rays)
    shape = len(geometry.angles), rows, detectors
    require_size(shape[0], detectors)
    require_memory(4.0 * np.prod(shape, dtype=float), f"A scan of shape {shape}")
    level = (rows - 1) / 2 if source_row is None else finite("source_row", source_row)
    data, aspect = np.zeros(shape, np.float32), positive("pixel_aspect", pixel_aspect)
    spread, phantom = (np.arange(rays) - (rays - 1) / 2) / rays, tuple(phantom)
    for across in spread:
        moved = replace(geometry, center=float(axis_index(geometry, detectors) + across))
        for up in spread:
            for body in phantom:
                _add_chords(data, body, Cone(moved, rows, detectors, level + up, aspect))
    data *= geometry.image_pixel_size / rays**2
    return Stack(data, geometry, values="line integrals", source_row=level, pixel_aspect=aspect)


def _add_chords(data: Array, body: Ellipsoid, cone: Cone) -> None:
    """Each view works only on the pixels that the sphere about `body` can shade."""
    slopes = (np.arange(cone.rows) - cone.level)[:, None] * cone.climb
    reach = max(body.a, body.b)
    for view, angle in enumerate(np.radians(cone.geometry.angles - axis_angle(cone.geometry))):
        inward = 1j * np.exp(1j * angle)
        apart = complex(body.x, body.y) + cone.source * inward  # from the source to the centre
        heading = inward * np.exp(-1j * cone.fan)
        columns = _span(np.abs((apart / heading).imag) < reach)
        distances = np.maximum(abs(apart) + np.array([-reach, reach]), 1e-9)
        bounds = np.outer([body.z - body.c, body.z + body.c], 1 / distances)
        ends = np.outer(np.arange(cone.rows) - cone.level, [cone.climb.min(), cone.climb.max()])
        rows = _span((ends.max(axis=1) > bounds.min()) & (ends.min(axis=1) < bounds.max()))
        # In units of the half-axes the body is a unit sphere.
        slope, heading = slopes[rows, columns], heading[columns]
        dx, dy, dz = heading.real / body.a, heading.imag / body.b, slope / body.c
        x, y, z = apart.real / body.a, apart.imag / body.b, body.z / body.c
        speed, along = dx**2 + dy**2 + dz**2, x * dx + y * dy + z * dz
        inside = np.maximum(along**2 - speed * (x**2 + y**2 + z**2 - 1), 0)
        data[view, rows, columns] += 2 * body.value * np.sqrt(inside * (1 + slope**2)) / speed


def _span(marked: Array) -> slice:
    places = np.flatnonzero(marked)
    return slice(places[0], places[-1] + 1) if len(places) else slice(0, 0)
