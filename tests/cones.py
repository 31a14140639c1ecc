"""Cone-beam scans of a rod with spherical pores, and the exact sinograms of their slices."""

from collections import Counter
from dataclasses import replace

import numpy as np

import napari_sma as sma
from napari_sma.phantoms import Ellipse, Ellipsoid, project, project_cone

SOURCE, COLUMNS = 260.0, 96  # a fan of 21 degrees
SEVEN_DEGREES = 32  # pixels above the source
ROD = Ellipsoid(0.02, 0, 0, 0, 42, 42, 900)
PORES = tuple(
    Ellipsoid.sphere(-0.02, x, y, SEVEN_DEGREES + z, radius)
    for x, y, z, radius in [(27, 3, 0, 5), (-16, -20, 0, 8), (-10, 22, 3, 7), (3, 0, 0, 5)]
)


def fan(angles=None, **options):
    angles = np.arange(200) * 1.8 if angles is None else angles
    return sma.FanBeam(angles, SOURCE, 2 * SOURCE, pixel_size=2.0, unit="mm", **options)


def upper_rows(geometry=None, columns=COLUMNS, **options):
    """Its row 22 sees the middle of the `PORES`."""
    level = 22 - SEVEN_DEGREES / options.get("pixel_aspect", 1)
    geometry = geometry or fan()
    return project_cone((ROD, *PORES), geometry, 48, columns, source_row=level, rays=2, **options)


def with_noise(stack, deviation, seed=0):
    noise = np.random.default_rng(seed).standard_normal(stack.data.shape, np.float32)
    return replace(stack, data=stack.data + deviation * noise)


def exact_slice(phantom, height, geometry, columns):
    """The sinogram of a fan at that height."""
    cuts = [
        (e, np.sqrt(1 - ((height - e.z) / e.c) ** 2)) for e in phantom if abs(height - e.z) < e.c
    ]
    ellipses = [Ellipse(e.value, e.x, e.y, e.a * share, e.b * share) for e, share in cuts]
    return project(ellipses, geometry, columns, rays=2)


class Counted:
    """An array of (views, rows, columns) that counts how often each row is read."""

    def __init__(self, values):
        self.values, self.shape, self.dtype = values, values.shape, values.dtype
        self.rows, self.reads = Counter(), 0

    def __getitem__(self, key):
        if isinstance(key[0], slice):
            self.rows.update(np.atleast_1d(np.arange(self.shape[1])[key[1]]).tolist())
            self.reads += 1
        return self.values[key]
