from itertools import combinations

import numpy as np
import pytest
from analyses import full_analysis
from matplotlib import rc_context
from matplotlib.figure import Figure
from scenes import disc_scan, on_disc

import napari_sma as sma
from napari_sma import plots


def curve(figure, label):
    (line,) = [line for line in figure.axes[0].lines if line.get_label() == label]
    return line.get_data()


@pytest.mark.slow
def test_a_summary_has_a_panel_for_each_plot(tmp_path):
    analysis = full_analysis(unit="$\\frac$")
    for test, count in zip(analysis.tests, (6, 3, 6, 6), strict=True):
        figure = plots.summary(analysis.sinogram, test)
        assert len(figure.axes) == count
    figure.savefig(tmp_path / "plots.pdf")


def test_a_clean_profile_follows_its_prediction():
    sinogram = disc_scan(variance=1)
    figure = plots.profile(sinogram, sma.edge_test(sinogram, on_disc(30)))
    np.testing.assert_allclose(curve(figure, "image")[1], curve(figure, "predicted")[1], atol=0.1)


def test_the_curves_are_the_tests_own():
    sinogram = disc_scan(variance=100)
    test = sma.edge_test(sinogram, on_disc(30))
    assert np.interp(1, *curve(plots.power(sinogram, test), "2D")) == pytest.approx(
        test.power(test.jump), abs=0.005
    )
    x, y = curve(plots.plane(test), "no edge")
    rim = np.array([-y, x])
    np.testing.assert_allclose(np.sum(rim * np.linalg.solve(test.covariance, rim), 0), 5.9915, 1e-4)
    jumps, density = curve(plots.magnitude(test), "edge")
    assert np.trapezoid(density, jumps) == pytest.approx(1, abs=0.001)
    turns, density = plots.direction(test).axes[0].lines[0].get_data()
    assert np.degrees(turns[np.argmax(density)]) == pytest.approx(test.angle, abs=1)


def test_a_line_has_no_direction_to_plot():
    with pytest.raises(sma.InputError, match="2D test"):
        plots.direction(full_analysis().tests[1])


@pytest.mark.slow
@pytest.mark.parametrize("inches", [(3.7, 6), (11, 6.5)], ids=["dock", "page"])
def test_text_is_large_and_covers_nothing(inches):
    analysis = full_analysis()
    with rc_context({"font.size": 9}):
        figure = plots.summary(analysis.sinogram, analysis.tests[0], Figure(figsize=inches))
        figure.draw_without_rendering()
    legends = [ax.get_legend() for ax in figure.axes if ax.get_legend()]
    assert min(text.get_fontsize() for legend in legends for text in legend.get_texts()) >= 9
    labels = [text for ax in figure.axes for text in (ax.title, ax.xaxis.label) if text.get_text()]
    boxes = [part.get_window_extent() for part in (*legends, *labels, *figure.axes)]
    assert not any(one.overlaps(other) for one, other in combinations(boxes, 2))
    assert all(figure.bbox.x0 <= box.x0 and box.x1 <= figure.bbox.x1 for box in boxes)
