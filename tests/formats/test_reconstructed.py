"""Reconstructed slices are refused, and sinograms are not, however spoiled they are."""

import numpy as np
import pytest
import tifffile
from hypothesis import example, given, settings
from hypothesis import strategies as st
from raw_scans import noted
from scipy import ndimage
from skimage.transform import radon

import napari_sma as sma
from napari_sma import phantoms
from napari_sma.formats.dispatch import open_contents
from napari_sma.formats.reconstructed import ReconstructedImage, require_projections

Z, Y, X = np.mgrid[-20:20, -48:48, -48:48]
ROD = (np.hypot(X, Y) < 36) & (np.sqrt((X - 9) ** 2 + Y**2 + Z**2) > 8)


def noisy(values, level=0.03):
    return values + np.random.default_rng(0).normal(0, level * values.max(), values.shape)


def head(size=128):
    return phantoms.draw(phantoms.shepp_logan(size), size)


def foam(size):
    return ndimage.gaussian_filter(np.random.default_rng(0).normal(size=(size, size)), 2) > 0


SLICES = {
    "head": lambda: noisy(head()),
    "oblong": lambda: noisy(np.pad(head(), ((0, 0), (40, 40)))),
    "square bar": lambda: noisy(np.pad(np.ones((60, 40)), ((20, 20), (30, 30)))),
    "16 bits in a round field": lambda: (
        (9000 + 3e4 * noisy(ROD[20])) * (np.hypot(X, Y)[0] < 48)
    ).astype(np.uint16),
    "cut from a foam": lambda: noisy(foam(200)),
    "rod": lambda: noisy(ROD),
    "ball": lambda: noisy(X**2 + Y**2 + 9 * Z**2 < 40**2),
    "prism": lambda: noisy(np.stack([ROD[20] * (1 + (X[0] + Y[0] / 3 > 5))] * 9)),
}


@pytest.mark.parametrize("name", SLICES)
def test_slices_are_refused(tmp_path, name):
    tifffile.imwrite(tmp_path / "a.tif", SLICES[name]().astype("f4"), photometric="minisblack")
    with pytest.raises(sma.InputError, match=r"reconstructed slice.*projections instead"):
        sma.read(tmp_path / "a.tif")


def test_a_folder_of_slices_is_refused(tmp_path):
    for number, image in enumerate(noisy(ROD).astype("f4")):
        tifffile.imwrite(tmp_path / f"rod_rec{number:04}.tif", image)
    with pytest.raises(ReconstructedImage, match="stack of reconstructed slices"):
        sma.read_stack(tmp_path)


@pytest.mark.parametrize("insist", [{"as_projections": True}, {"angles": np.arange(128) * 1.4}])
def test_the_user_can_insist(tmp_path, insist):
    np.save(tmp_path / "a.npy", noisy(head()))
    sinogram = noted(sma.read, tmp_path / "a.npy", **insist)[0]
    assert sinogram.data.shape[1] == 128
    if "as_projections" in insist:
        assert any("looks like a reconstructed slice" in note for note in sinogram.notes)


@pytest.mark.filterwarnings("ignore::napari_sma.InputWarning")
@settings(max_examples=120, deadline=None, derandomize=True)
@example(seed=1, views=110, span=360, fault="flicker", reach=55)
@example(seed=4, views=110, span=180, fault="beam", reach=55)
@given(
    seed=st.integers(0, 10**6),
    views=st.sampled_from([40, 110, 128, 160, 400]),
    span=st.sampled_from([60, 180, 360, 720]),
    fault=st.sampled_from(["", "jitter", "order", "beam", "flats", "flicker", "counts"]),
    reach=st.sampled_from([20, 55, 110]),
)
def test_sinograms_are_not_refused(seed, views, span, fault, reach):
    random = np.random.default_rng(seed)
    bodies = [
        phantoms.Ellipse(0.02, *random.uniform(-0.7, 0.7, 2) * reach, *random.uniform(2, 12, 2))
        for _ in range(random.integers(1, 30))
    ]
    angles = np.arange(views) * (111.246 if fault == "order" else span / views)
    data = noisy(phantoms.project(bodies, sma.ParallelBeam(angles), 128).data, 0.01)
    if fault == "jitter":
        data = np.array([np.roll(view, random.integers(-3, 4)) for view in data])
    elif fault == "beam":
        data[views // 3 : views // 2] = 3 * data.max()
    elif fault == "flats" and views != 128:  # a square one is no different from a slice of a bar
        data[:5] = data[-5:] = 0
    elif fault == "flicker":
        data += random.normal(0, 0.1 * data.max(), (views, 1))
    elif fault == "counts":
        data = 1e4 * np.exp(-data)
    require_projections(data, "It")
    require_projections(data.T, "It")


@pytest.mark.parametrize(
    "body",
    [
        X**2 + Y**2 + 4 * Z**2 < 30**2,
        abs(np.sqrt(X**2 + Y**2 + 4 * Z**2) - 30) < 2,
        (X - 15) ** 2 + Y**2 + Z**2 < 12**2,
        (abs(X) < 30) & (abs(Y) < 3) & (abs(Z) < 14),
        (abs(X) < 25) & (abs(Y) < 25) & (abs(Z) < 14),
        ROD & (abs(Z) < 14),
    ],
    ids=["ball", "shell", "ball to one side", "plate", "cube", "rod"],
)
@pytest.mark.parametrize("span", [180, 360])
def test_projections_of_an_enclosed_object_are_not_refused(body, span):
    angles = np.arange(10) * span / 10
    views = noisy(np.stack([radon(layer * 1.0, angles).T for layer in body], axis=1), 0.01)
    require_projections(views, "It")
    require_projections(views.swapaxes(1, 2), "It")


def test_no_real_scan_is_refused(real_data):
    paths = [path for path in real_data.iterdir() if path.suffix not in ("", ".md", ".nxs")]
    assert len(paths) > 10
    for path in paths:
        require_projections(open_contents(path, None, "auto", find_angles=False).data, path.name)
