import numpy as np
import pytest
from analyses import full_analysis
from napari.components import ViewerModel
from scenes import disc_scan, on_disc

import napari_sma as sma
from napari_sma.viewer.docks.opening import open_dock

SINOGRAM = sma.phantoms.add_noise(disc_scan(), gaussian=2, seed=0)


def test_it_makes_the_docks_layers(disc):
    disc.click(on_disc(0))
    disc.press(disc.dock.scan_step.run)
    sinogram, other = disc.scene.work.results.source.sinogram(0), ViewerModel()
    (point,) = disc.scene.find("tested points").data
    for result in (sinogram, sma.edge_test(sinogram, point), sma.scan(sinogram)):
        assert all(layer in other.layers for layer in sma.show(other, result))
    for ours, theirs in zip(other.layers, disc.scene.all(), strict=True):
        assert (ours.name, ours.visible) == (theirs.name, theirs.visible)
        np.testing.assert_allclose(np.vstack(ours.data), np.vstack(theirs.data), atol=1e-5)


def test_the_dock_goes_on_from_a_script(ui):
    sma.show(ui.viewer, SINOGRAM)
    sma.show(ui.viewer, test := sma.edge_test(SINOGRAM, on_disc(0), radius=5))
    ui.wait()
    assert ui.dock.test_step.radius.value == 5
    ui.click(on_disc(90))
    features = ui.scene.find("tested points").features
    assert features["p_value"][0] == test.p_value
    assert list(features["radius_px"]) == [5, 5]
    assert open_dock(ui.viewer) is ui.dock


def test_results_show_without_their_image():
    viewer, analysis = ViewerModel(), full_analysis()
    for test in analysis.tests:
        sma.show(viewer, test)
    points, _ = sma.show(viewer, thin := sma.thin_edges(analysis.edges))
    sma.show(viewer, analysis.edges)
    np.testing.assert_array_equal(points.data, thin.position)
    assert len(viewer.layers["test arrows"].data) == 4
    assert viewer.layers["regions"].shape_type == ["line", "ellipse"]
    assert "reconstruction" not in viewer.layers


def test_a_stack_shows_without_a_dock():
    data = np.stack([SINOGRAM.data * factor for factor in (1, 2, 3)], axis=1)
    viewer = ViewerModel()
    (layer,) = sma.show(viewer, sma.Stack(data, SINOGRAM.geometry, values="line integrals"))
    viewer.dims.set_current_step(0, 2)
    np.testing.assert_allclose(layer._slice.image.raw, 3 * sma.reconstruct(SINOGRAM), atol=1e-4)
    assert np.asarray(layer.data).shape == (3, 64, 64)


def test_a_proxy_of_the_viewer_works(make_napari_viewer_proxy):
    viewer = make_napari_viewer_proxy()
    sma.show(viewer, SINOGRAM)
    sma.show(viewer, sma.edge_test(SINOGRAM, on_disc(0)))
    assert len(viewer.layers) == 4
    with pytest.raises(sma.InputError, match="ndarray"):
        sma.show(viewer, SINOGRAM.data)
