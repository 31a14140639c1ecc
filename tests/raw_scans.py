"""A small scan with known line integrals, and its raw counts, for the tests of reading."""

import warnings

import h5py
import numpy as np
from scipy import ndimage

import napari_sma as sma
from napari_sma.phantoms import Ellipse, project

ANGLES = np.arange(90) * 2.0
CENTER = 33.0
PHANTOM = (Ellipse(0.04, 6, -5, 13, 13), Ellipse(0.03, -8, 9, 5, 7, 30))


def integrals(angles=ANGLES, center=CENTER, size=64):
    return project(PHANTOM, sma.ParallelBeam(angles, center), size).data.copy()


def volume(rows=5):
    """(views, rows, detectors), with each row denser than the last."""
    return integrals()[:, None] * np.linspace(0.6, 1.4, rows)[:, None]


def counts(rows=5):
    """Projections, flats and darks, each (frames, rows, detectors)."""
    beam = np.random.default_rng(0).uniform(30_000, 40_000, (rows, 64)).round()
    swing = np.array([-50, 50])[:, None, None]
    frames = beam * np.exp(-volume(rows)) + 100, beam + 100 + swing, 100 + 0 * beam + swing
    return [part.round().astype(np.uint16) for part in frames]


def write_hdf5(path, arrays, **options):
    with h5py.File(path, "w") as file:
        for name, values in arrays.items():
            file.create_dataset(name, data=values, **(options if np.ndim(values) > 1 else {}))
    return path


def write_exchange(path, rows=5, options=(), **changes):
    arrays = dict(zip(("data", "data_white", "data_dark"), counts(rows), strict=True))
    arrays = {**arrays, "theta": ANGLES, **changes}
    named = {f"exchange/{name}": values for name, values in arrays.items() if values is not None}
    return write_hdf5(path, named, **dict(options))


def noted(call, *args, **kwargs):
    """The result and its notes as one string, having checked that each was warned of once."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", sma.InputWarning)
        result = call(*args, **kwargs)
    assert [str(warning.message) for warning in caught] == list(result.notes)
    return result, " ".join(result.notes)


def assert_is_row(sinogram, row=2, rows=5):
    np.testing.assert_allclose(sinogram.data, volume(rows)[:, row], atol=2e-3)
    np.testing.assert_allclose(sinogram.geometry.angles, ANGLES, atol=1e-4)
    assert abs(sinogram.center - CENTER) < 0.1


def write_noisy_exchange(path, rows=6, seed=0):
    data, flat, dark = counts(rows)
    noisy = np.random.default_rng(seed).poisson(data).astype(np.float32)
    return write_exchange(path, rows, data=noisy, data_white=flat, data_dark=dark)


def assert_same_volume(one, other):
    assert one.finished.all() and other.finished.all()
    for name in ("reconstruction", "jump", "angle", "p_value", "significant"):
        np.testing.assert_array_equal(getattr(one, name), getattr(other, name))


# A larger scan with noise, for the tests of cleaning. POINT lies on the rim of the first insert.
BODY = (
    Ellipse(0.012, 3, -2, 46, 40),
    Ellipse(0.006, 16, 10, 12, 12),
    Ellipse(-0.005, -20, -9, 8, 8),
)
POINT, JUMP = (54, 92), 0.006
HALF_TURN = sma.ParallelBeam(np.arange(200) * 0.9, 65.3)
BEAM_COUNTS, DARK_COUNTS = 20_000, 100


def noisy_counts(seed=0, phantom=BODY, geometry=HALF_TURN, size=128, beam=BEAM_COUNTS, flats=None):
    """Projections, 20 flats and 10 darks of one row. `beam` and `flats` are mean counts."""
    random = np.random.default_rng(seed)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", sma.InputWarning)
        exact = project(phantom, geometry, size, rays=4).data
    lit = np.broadcast_to(beam if flats is None else flats, (20, size))
    means = beam * np.exp(-exact), lit, np.zeros((10, size))
    return [
        (random.poisson(mean) + random.normal(DARK_COUNTS, 2, mean.shape)).round() for mean in means
    ]


def cleaned(data, flat=None, dark=None, geometry=HALF_TURN, **options):
    """The sinogram of raw frames, and its notes."""
    return noted(sma.Stack(data, geometry, flat=flat, dark=dark, **options).sinogram)


def false_pixels(sinogram, phantom=BODY):
    """How many pixels a scan marks that are well away from every true edge."""
    truth = sma.phantoms.draw(phantom, sinogram.size)
    clear = ndimage.maximum_filter(truth, 11) == ndimage.minimum_filter(truth, 11)
    return int(np.count_nonzero(sma.scan(sinogram, alpha=0.001).significant & clear))
