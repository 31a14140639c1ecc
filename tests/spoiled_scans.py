"""Simulated scans with one known fault each, as raw counts. Tests and benchmarks share them."""

import warnings
from dataclasses import replace

import numpy as np
from scipy.ndimage import gaussian_filter1d

import napari_sma as sma
from napari_sma.ct.geometry import column_rays

PHOTONS = 20_000
BEAMS = ("half turn", "full turn", "fan", "short scan")
# Value, x, y and radius. The lengths are shares of the detector.
PARTS = [(1, 0.012, -0.02, 0.38), (0.6, 0.2, -0.05, 0.06), (-1, -0.15, 0.1, 0.05)]
PARTS += [(-1, 0.13, 0.2, 0.03), (-1, 0.05, -0.24, 0.02), (-1, -0.16, -0.15, 0.013)]


def geometry_of(beam, size=192, views=300):
    center = size / 2 + 1.3
    span = {"half turn": 180, "short scan": 220}.get(beam, 360)
    angles = np.arange(views) * span / views
    if beam in ("half turn", "full turn"):
        return sma.ParallelBeam(angles, center)
    return sma.FanBeam(angles, 2 * size, 4 * size, center, 2)


def attenuation(geometry, size, shifts=0.0, moved=0j, parts=PARTS, scale=None):
    """Exact line integrals, with each view shifted and the sample moved by x + iy in it."""
    scale, total = scale or size, 0.0
    columns, shifts = np.arange(-40, size + 40), np.reshape(shifts, (-1, 1))
    rays = column_rays(replace(geometry, center=geometry.center + 40), size + 80)
    for part in np.linspace(-0.4, 0.4, 5):
        fan, distance = (np.interp(np.arange(size) + part - shifts, columns, r) for r in rays)
        normal = np.exp(-1j * np.radians(geometry.angles[:, None] - fan))
        for value, x, y, radius in parts:
            middle = scale * complex(x, y) + np.reshape(moved, (-1, 1))
            offset = distance - (middle * normal).real
            total = total + 2 * value * np.sqrt(np.maximum((scale * radius) ** 2 - offset**2, 0))
    return total / 5 * 2 / scale


def stack_of(integrals, geometry, seed=0, photons=PHOTONS, dead=slice(0), **options):
    random, size = np.random.default_rng(seed), integrals.shape[1]
    counts, flats = (
        random.poisson(photons * np.exp(-integrals)),
        random.poisson(photons, (40, size)),
    )
    counts[:, dead] = flats[:, dead] = 0
    return sma.Stack(counts + 100, geometry, values="counts", flat=flats + 100, dark=100, **options)


def spoiled(kind, strength, beam, size=192, views=300, seed=0, **options):
    """A `Stack` with the fault `kind`."""
    true = given = geometry_of(beam, size, views)
    random, later, data = np.random.default_rng(seed + 1), np.arange(views) >= 0.4 * views, None
    match kind:
        case "jitter":
            data = attenuation(true, size, shifts=random.normal(0, strength, views))
        case "slip":
            data = attenuation(true, size, shifts=strength * later)
        case "sample slips":
            towards = np.exp(1j * np.radians(true.angles[later][0] + 30))
            data = attenuation(true, size, moved=strength * towards * later)
        case "drift":
            data = attenuation(true, size, shifts=strength * np.sin(np.linspace(0, 17, views)))
        case "golden order":
            true = replace(true, angles=np.arange(views) * strength)
        case "interlaced":
            order = np.concatenate([np.arange(k, views, strength) for k in range(strength)])
            true = replace(true, angles=true.angles[order])
        case "module gap":
            wide = attenuation(true, size + strength, scale=size)
            data = np.delete(wide, int(0.65 * size) + np.arange(strength), axis=1)
        case "dead band":
            options["dead"] = slice(int(0.65 * size), int(0.65 * size) + strength)
        case "phase fringes":
            light = np.exp(-attenuation(true, size))
            data = -np.log(light - strength * gaussian_filter1d(light, 1.0, order=2, truncate=8))
        case "starvation":
            data = attenuation(true, size, parts=[*PARTS, (strength, -0.03, -0.04, 0.047)])
        case "curved detector":
            given = replace(
                true, source_to_axis=strength * size, source_to_detector=2 * strength * size
            )
            true = replace(given, curved=True)
        case "centre":
            given = replace(true, center=true.center + strength)
        case "range":
            given = replace(true, angles=true.angles * strength)
        case "sense":
            given = replace(true, angles=-true.angles)
        case "beam":
            fan = isinstance(true, sma.FanBeam)
            other = sma.FanBeam(true.angles, strength * size, 2 * strength * size, true.center, 2)
            true, given = (
                (other, sma.ParallelBeam(true.angles, true.center)) if fan else (true, other)
            )
        case "saturation":
            stack = stack_of(attenuation(true, size), given, seed, **options)
            return replace(stack, data=np.minimum(stack.data, int(strength * PHOTONS)))
        case _:
            assert kind == "sound", kind
    return stack_of(attenuation(true, size) if data is None else data, given, seed, **options)


def quietly(stack, find_center=False):
    """The stack's sinogram. With `find_center`, the centre is measured, as `read` does."""
    with warnings.catch_warnings(action="ignore", category=sma.InputWarning):
        if find_center:
            center = sma.find_center(replace(stack, repairs=False).sinogram())
            stack = replace(stack, geometry=replace(stack.geometry, center=center))
        return stack.sinogram()
