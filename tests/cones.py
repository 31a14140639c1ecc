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


SPANS = {"Full turn": 360, "Short scan": 204}  # in degrees


def porous_rod(span, photons=5000, seed=0):
    """Counts of a rod, and its 9 pores of radius 4 to 8, at cone angles of up to 7 degrees."""
    source, places = 360, np.exp(2.4j * np.arange(9)) * [40, 14, 38, 41, 20, 39, 36, 10, 40]
    heights, radii = [2, 8, 14, 20, 26, 32, 38, 44, 44], [5, 6, 4, 5, 8, 4, 7, 5, 5]
    pores = [
        Ellipsoid.sphere(-0.02, place.real, place.imag, height, radius)
        for place, height, radius in zip(places, heights, radii, strict=True)
    ]
    geometry = sma.FanBeam(np.arange(0, span, 1.2), source, 2 * source, pixel_size=2.0)
    rod = Ellipsoid(0.02, 0, 0, 0, 56, 56, 2000)
    exact = project_cone([rod, *pores], geometry, 76, 128, source_row=8, rays=2)
    counts = np.random.default_rng(seed).poisson(photons * np.exp(-exact.data)).astype(np.uint16)
    return replace(exact, data=counts, values="counts", flat=photons), pores


def measured_spheres(stack, pores):
    """The errors of diameter, in pixels, and of jump, in the middle slice of each wider pore."""
    errors = []
    for pore in (pore for pore in pores if pore.a >= 5):
        found = sma.detect(stack.sinogram(round(stack.source_row + pore.z)))
        middle = np.array([64 - pore.y, 64 + pore.x])
        outlines = [feature for feature in found.features if feature.kind == "outline"]
        own = min(outlines, key=lambda feature: np.hypot(*(feature.center - middle)))
        errors.append((own.diameter - 2 * pore.a, abs(own.jump / pore.value) - 1))
    return np.array(errors)


def listed_pores(volume, stack, pores):
    """Each pore's error of volume, or NaN if it is missing, and how many others are listed."""
    bodies = volume.bodies()
    places = np.column_stack([bodies[name] for name in ("center_slice", "row_px", "col_px")])
    errors = np.full(len(pores), np.nan)
    for index, pore in enumerate(pores):
        apart = np.linalg.norm(
            places - [stack.source_row + pore.z, 64 - pore.y, 64 + pore.x], axis=1
        )
        apart[bodies["jump"] > 0] = np.inf
        if apart.min() < 2:
            errors[index] = bodies["volume"][apart.argmin()] / (4 / 3 * np.pi * pore.a**3) - 1
    return errors, len(places) - np.isfinite(errors).sum() - 1  # one is the rod
