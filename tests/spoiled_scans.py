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
PIN = (-0.03, -0.04, 0.047)
# The true cause of each fault, and three strengths.
FAULTS = {
    "jitter": ("motion", (0.4, 1, 3)),  # columns
    "slip": ("motion", (1, 3, 8)),
    "sample slips": ("motion", (1, 3, 8)),
    "drift": ("motion", (1, 2, 4)),
    "golden order": ("angles", (111.246118, 137.507764, 68.753882)),  # degrees per view
    "interlaced": ("angles", (2, 3, 5)),  # passes
    "module gap": ("detector", (2, 3, 8)),  # columns
    "dead band": ("detector", (4, 10, 16)),
    "phase fringes": ("phase contrast", (0.5, 1, 2)),  # times the intensity's second derivative
    "starvation": ("starvation", (45, 80, 300)),  # the pin's value
    "saturation": ("saturation", (0.95, 0.8, 0.5)),  # of the open beam
    "curved detector": ("geometry", (2, 1.15, 0.8)),  # the source's distance, in detectors
    "centre": ("geometry", (1.5, -3, 10)),
    "range": ("angles", (1.04, 0.9, 2)),
    "sense": ("geometry", (1,)),
    "beam": ("geometry", (4, 2, 1)),
}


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
            data = attenuation(true, size, parts=[*PARTS, (strength, *PIN)])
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


def outcome(kind, strength, beam, size=192, views=300):
    """The first cause; or else "right" if the diameters are the true ones, and "missed" if not."""
    stated = kind in ("centre", "range", "sense", "beam")
    sinogram = quietly(spoiled(kind, strength, beam, size, views), find_center=not stated)
    if not (check := sma.trust_check(sinogram)).calibrated:
        return check.causes[0]
    found = sorted(feature.diameter or 0 for feature in sma.detect(sinogram).features)
    parts = [*PARTS, PIN] if kind == "starvation" else PARTS
    true = sorted(2 * size * part[-1] for part in parts)
    return "right" if len(found) == len(true) and np.allclose(found, true, atol=0.15) else "missed"
