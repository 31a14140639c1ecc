"""Results in a viewer that has no window."""

from dataclasses import replace

import numpy as np
import pytest
from analyses import full_analysis
from napari.components import ViewerModel
from scenes import DISC, disc_scan, on_disc, parallel

import napari_sma as sma
from napari_sma.edges.glyphs import glyph
from napari_sma.viewer.layers.stage import stage_of

pytestmark = pytest.mark.slow

SINOGRAM = sma.phantoms.add_noise(
    disc_scan(parallel(pixel_size=0.5, unit="mm")), gaussian=1, seed=0
)
MIDDLE = (32 - DISC.y, 32 + DISC.x)


def showing(*results):
    viewer = ViewerModel()
    for result in results:
        layers = sma.show(viewer, result)
        assert layers
        assert all(layer in viewer.layers for layer in layers)
    return viewer


def gap(strokes, point):
    """The distance from a point to the nearest stroke of a layer."""
    starts, steps = strokes.data.transpose(1, 0, 2)
    along = np.clip(((point - starts) * steps).sum(1) / (steps**2).sum(1), 0, 1)
    return np.hypot(*(starts + along[:, None] * steps - point).T).min()


def look(viewer, point, zoom):
    viewer.scene.camera.center, viewer.scene.camera.zoom = (0, *point), zoom


def test_overlays_keep_their_size_on_screen_and_stay_in_view():
    test = sma.edge_test(SINOGRAM, on_disc(0))
    viewer = showing(SINOGRAM, test, sma.scan(SINOGRAM), sma.detect(SINOGRAM))
    layers, counts = viewer.layers, []
    for zoom in (2, 8, 64):
        look(viewer, test.point, zoom)
        for name in ("test strokes", "test arrows", "edge arrows", "features"):
            assert 1 < layers[name].edge_width * zoom < 2
        assert np.hypot(*layers["test arrows"].data[0, 1]) * zoom == pytest.approx(72)
        assert np.hypot(*layers["edge arrows"].data[0, 1]) * zoom == pytest.approx(17)
        assert np.hypot(*(layers["captions"].data[-1] - test.point)) > test.radius + 8 / zoom
        counts.append(len(layers["edge arrows"].data))
        bar = stage_of(viewer).key
        assert bar.length.text == f"{0.5 * bar.bar.length:g} mm"
        assert 50 < bar.bar.length * zoom <= 130
    assert counts[1] > 2.5 * counts[0]
    assert bar.unit.text == "Jump |F|, per mm"

    # The arrow points left, and the canvas now ends 50 screen pixels to the left of its foot.
    look(viewer, np.add(test.point, (0, (viewer.canvas.size[1] / 2 - 50) / 64)), 64)
    assert 20 < np.hypot(*layers["test arrows"].data[0, 1]) * 64 < 50


@pytest.mark.parametrize("point", [on_disc(0), MIDDLE])
def test_the_drawn_ellipse_misses_the_foot_as_the_statistic_says(point):
    test = sma.edge_test(SINOGRAM, point)
    layers = showing(SINOGRAM, test).layers
    foot, arrow = layers["test arrows"].data[0]
    corners = np.array(glyph(test, 1).shapes["confidence"].vertices)
    axes = (corners[[1, 3]] - corners[0]) / 2 * np.hypot(*arrow) / np.hypot(*glyph(test, 1).arrow)
    assert np.sum(np.linalg.solve(axes.T, arrow) ** 2) == pytest.approx(
        test.statistic / 5.9915, 1e-3
    )
    for end in foot + arrow + np.array([*axes, *-axes]):
        assert gap(layers["test strokes"], end) < 0.1
    # Scripts read the same ellipse as a shape, and the arrow's scale.
    shapes = layers["ellipses"]
    index = list(shapes.features["shows"]).index("confidence")
    assert shapes.shape_type[index] == "ellipse"
    np.testing.assert_allclose(shapes.data[index].mean(axis=0), foot + arrow, atol=1e-4)
    scale = layers["test arrows"].features["pixels_per_jump"][0]
    np.testing.assert_allclose(arrow, test.vector * scale, rtol=1e-4)


def test_features_and_spans_are_drawn_where_they_are():
    found, span = sma.detect(SINOGRAM), sma.measure(SINOGRAM, (MIDDLE[0], 18), (MIDDLE[0], 58))
    layers = showing(SINOGRAM, found, span).layers
    starts, steps = layers["features"].data.transpose(1, 0, 2)
    np.testing.assert_allclose(np.hypot(*(starts - MIDDLE).T), DISC.a, atol=0.5)
    assert np.hypot(*steps.T).sum() == pytest.approx(2 * np.pi * DISC.a, rel=0.02)
    assert list(layers["captions"].text.values) == [f"M1: {span.label}"]
    for end in span.ends:
        assert gap(layers["region strokes"], end) < 0.1


def test_thousands_of_features_cost_a_few_strokes_each():
    found, turn = sma.detect(SINOGRAM), np.linspace(0, 2 * np.pi, 40, endpoint=False)
    ring = 0.3 * np.column_stack([np.cos(turn), np.sin(turn)])
    places = np.random.default_rng(0).uniform(1, 63, (5000, 2))
    many = tuple(replace(found.features[0], points=ring + place) for place in places)
    viewer = showing(SINOGRAM, replace(found, features=many))
    look(viewer, (32, 32), 0.25)
    assert len(viewer.layers["features"].data) == 5 * 5000
    look(viewer, (32, 32), 256)
    assert 40 < len(viewer.layers["features"].data) < 5 * 5000


def test_results_show_without_their_image():
    analysis = full_analysis()
    thin = sma.thin_edges(analysis.edges)
    layers = showing(*analysis.tests, thin).layers
    np.testing.assert_array_equal(layers["thin edges"].data, thin.position)
    assert list(layers["test arrows"].features["kind"]) == ["point", "line", "region", "region"]
    assert layers["regions"].shape_type == ["line", "ellipse"]
    assert "reconstruction" not in layers
    assert "edge strength" in showing(analysis.edges, analysis.detection).layers


def test_a_stack_shows_without_a_dock():
    data = np.stack([SINOGRAM.data * factor for factor in (1, 2, 3)], axis=1)
    viewer = showing(sma.Stack(data, SINOGRAM.geometry, values="line integrals"))
    (layer,) = viewer.layers
    viewer.dims.set_current_step(0, 2)
    np.testing.assert_allclose(layer._slice.image.raw, 3 * sma.reconstruct(SINOGRAM), atol=1e-4)
    assert np.asarray(layer.data).shape == (3, 64, 64)


def test_a_proxy_of_the_viewer_works(make_napari_viewer_proxy):
    viewer = make_napari_viewer_proxy()
    sma.show(viewer, SINOGRAM)
    layers = sma.show(viewer, sma.edge_test(SINOGRAM, on_disc(0)))
    assert [layer.name for layer in layers] == ["tested points", "test arrows", "ellipses"]
    with pytest.raises(sma.InputError, match="ndarray"):
        sma.show(viewer, SINOGRAM.data)


def test_a_detection_also_gives_its_labels_and_after_the_released_layers():
    viewer, found = showing(SINOGRAM), sma.detect(SINOGRAM)
    curves, labels = sma.show(viewer, found)
    assert (curves.name, type(labels).__name__) == ("features", "Labels")
    np.testing.assert_array_equal(labels.data, found.labels)
    assert list(labels.features["area"]) == [found.features[0].area]
    names = [layer.name for layer in sma.show(viewer, sma.scan(SINOGRAM))]
    assert names == ["edge strength", "edge direction", "significant pixels", "edge arrows"]
    sma.show(viewer, sma.editing.remove(found, 1))
    assert not labels.data.any()
