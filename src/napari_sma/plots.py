"""Plots of a test's uncertainty. They need no Qt, and leave pyplot's state alone.

Each function draws into `ax` if one is given, and otherwise into a new figure. It returns the
figure, so ``plots.summary(sinogram, test).savefig("test.pdf")`` is all a script needs.
Distributions are those of a repeated scan, if the true jump were the estimated one.
"""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from .base.arrays import Array
from .base.checks import InputError
from .ct.sinogram import Sinogram
from .ct.windows import edge_profile
from .edges.glyphs import ACCENT, EDGE, NEUTRAL, NO_EDGE, Test
from .edges.line import LineTest, edge_test_1d
from .edges.point import EdgeTest, edge_test
from .edges.profile import line_profile
from .edges.region import RegionTest
from .planning.simulation import Simulation
from .theory import power as _power
from .theory import spread as _spread

__all__ = ["direction", "magnitude", "plane", "power", "profile", "roc", "simulation", "summary"]

_ROOMY_INCHES = 2.4  # a narrower panel has no room for all of its labels


def summary(sinogram: Sinogram, test: Test, figure: Figure | None = None) -> Figure:
    """All plots that apply to a test: six for a point or region, three for a line."""
    spot = _spot(test)
    figure = figure or Figure(figsize=(11, 6.5 if isinstance(spot, EdgeTest) else 3.3))
    figure.set_layout_engine("constrained")
    count, wide = (
        6 if isinstance(spot, EdgeTest) else 3,
        figure.get_figwidth() / figure.get_figheight(),
    )
    columns = 3 if wide > 1.1 else count // 3
    cells = iter(figure.add_gridspec(count // columns, columns))
    profile(sinogram, spot, figure.add_subplot(next(cells)))
    if isinstance(spot, EdgeTest):
        plane(spot, figure.add_subplot(next(cells)))
        direction(spot, figure.add_subplot(next(cells), projection="polar"))
        magnitude(spot, figure.add_subplot(next(cells)))
    roc(spot, figure.add_subplot(next(cells)))
    power(sinogram, spot, figure.add_subplot(next(cells)))
    if figure.get_figwidth() / columns < _ROOMY_INCHES:
        for ax in figure.axes:  # the titles say as much, and text must not shrink to make room
            ax.set_ylabel("")
            ax.title.set_fontsize("medium")
            _few_ticks(ax, 2, 3)
    return figure


def profile(sinogram: Sinogram, test: Test, ax: Axes | None = None) -> Figure:
    """The image across the edge, against the predicted profile (f_T) and 95% of its noise."""
    spot, ax = _spot(test), _axes(ax)
    t = np.linspace(-1, 1, 121) * (spot.radius + 3)
    values, deviation = line_profile(sinogram, spot.point, spot.angle, t, kernel=spot.kernel)
    predicted = np.nanmean(values) + spot.jump * edge_profile(t, spot.kernel)
    low, high = predicted - 1.96 * deviation, predicted + 1.96 * deviation
    ax.fill_between(t, low, high, color=NO_EDGE, alpha=0.25, linewidth=0)
    ax.plot(t, predicted, color=NO_EDGE, label="predicted")
    ax.plot(t, values, color=EDGE, label="image")
    for end in (-spot.radius, spot.radius):
        ax.axvline(end, color=NEUTRAL, linestyle=":")
    return _finish(ax, "Profile, with 95% band", "across the edge (px)", f"value ({spot.unit})")


def plane(test: EdgeTest | RegionTest, ax: Axes | None = None) -> Figure:
    """The plane of jump vectors, with the null ellipse about 0 and the confidence ellipse."""
    spot, ax = _disc(test), _axes(ax)
    x, y = spot.vector[1], -spot.vector[0]
    rim = _rim(spot)
    ax.plot(*rim, color=NO_EDGE, linestyle="--", label="no edge")
    ax.plot(rim[0] + x, rim[1] + y, color=EDGE, label=f"{100 * (1 - spot.alpha):g}%")
    ax.annotate("", (x, y), (0, 0), arrowprops={"arrowstyle": "->", "color": EDGE})
    ax.set_aspect("equal", "datalim")
    return _finish(ax, "Jump vector", f"x ({spot.unit})", f"y ({spot.unit})")


def direction(test: EdgeTest | RegionTest, ax: Axes | None = None) -> Figure:
    """The density of the estimated direction. `ax` must be polar."""
    spot, ax = _disc(test), _axes(ax, projection="polar")
    # Points crowd towards the mean, where a strong edge has all of its density.
    angles = spot.angle + 180 * np.linspace(-1, 1, 601) ** 3
    density = _spread.direction_density(angles, spot.vector, spot.covariance)
    ax.fill(np.radians(angles), density, color=EDGE, alpha=0.3)
    ax.plot(np.radians(angles), density, color=EDGE)
    ax.set_yticklabels([])
    ax.set_xticks(np.radians([0, 90, 180, 270]), ["0°", "90°", "180°", "-90°"])
    ax.tick_params(pad=2)
    within = _spread.direction_spread(spot.vector, spot.covariance, spot.alpha)
    return _finish(ax, f"Direction: ±{within:.3g}°")


def magnitude(test: EdgeTest | RegionTest, ax: Axes | None = None) -> Figure:
    """The density of the estimated jump, beside what noise alone gives."""
    spot, ax = _disc(test), _axes(ax)
    reach = 4.5 * np.sqrt(np.linalg.eigvalsh(spot.covariance)[1])
    for vector, colour, label in (
        (0 * spot.vector, NO_EDGE, "no edge"),
        (spot.vector, EDGE, "edge"),
    ):
        middle = float(np.hypot(*vector))
        jumps = np.linspace(max(0, middle - reach), middle + reach, 200)
        density = _spread.magnitude_density(jumps, vector, spot.covariance)
        ax.plot(jumps, density, color=colour, label=label)
    within = _spread.magnitude_spread(spot.vector, spot.covariance, spot.alpha)
    return _finish(ax, f"Jump: ±{within:.2g}", f"jump ({spot.unit})", "density")


def roc(test: Test, ax: Axes | None = None) -> Figure:
    """Power against the false-alarm rate, for a jump of the estimated size."""
    spot, ax = _spot(test), _axes(ax)
    kind = (1, spot.alternative) if isinstance(spot, LineTest) else (2, "two-sided")
    snr = _snr(spot, spot.jump)
    ax.plot([0, 1], [0, 1], color=NEUTRAL, linestyle=":")
    ax.plot(*_power.roc(snr, *kind), color=EDGE)
    ax.axvline(spot.alpha, color=NO_EDGE, linestyle="--", label="alpha")
    return _finish(ax, f"ROC: area {_power.auc(snr, *kind):.3f}", "false-alarm rate", "power")


def power(sinogram: Sinogram, test: Test, ax: Axes | None = None) -> Figure:
    """The power of the 1D and 2D tests for the estimated jump, at other levels of noise."""
    spot, ax = _spot(test), _axes(ax)
    same: dict[str, Any] = {"radius": spot.radius, "detrend": spot.detrend, "kernel": spot.kernel}
    line = (
        spot
        if isinstance(spot, LineTest)
        else edge_test_1d(sinogram, spot.point, spot.angle, **same)
    )
    disc = spot if isinstance(spot, EdgeTest) else edge_test(sinogram, spot.point, **same)
    plain, sided = _snr(disc, spot.jump, spot.angle), _snr(line, spot.jump)
    factor = np.geomspace(min(0.1, abs(sided) / 8 + 1e-3), max(10, 3 * plain), 200)
    ax.semilogx(factor, _power.power_2d(plain / factor, spot.alpha), color=EDGE, label="2D")
    curve = _power.power_1d(sided / factor, spot.alpha, line.alternative)
    ax.semilogx(factor, curve, color=ACCENT, linestyle="--", label="1D")
    ax.axvline(1, color=NEUTRAL, linestyle=":")
    ax.xaxis.set_major_formatter("{x:g}")
    ax.tick_params(which="minor", labelbottom=False)
    return _finish(ax, "Power by noise", "relative noise", "power")


def simulation(result: Simulation, ax: Axes | None = None) -> Figure:
    """The simulated jump vectors, with the ellipse that is predicted to hold 1 - alpha of them."""
    test, ax = result.expected, _axes(ax)
    rim, shown = _rim(test), result.vectors[:2000]
    ax.plot(shown[:, 1], -shown[:, 0], ".", color=NEUTRAL, markersize=2, label="observed")
    ax.plot(rim[0] + test.vector[1], rim[1] - test.vector[0], color=EDGE, label="predicted")
    ax.plot(*rim, color=NO_EDGE, linestyle="--", label="no edge")
    ax.set_aspect("equal", "datalim")
    return _finish(ax, "Jump vectors", f"x ({test.unit})", f"y ({test.unit})")


def _spot(test: Test) -> EdgeTest | LineTest:
    if not isinstance(test, Test):
        raise InputError(f"Expected the result of a test, but got {type(test).__name__}.")
    return test.strongest if isinstance(test, RegionTest) else test


def _disc(test: Test) -> EdgeTest:
    if isinstance(spot := _spot(test), LineTest):
        raise InputError("This plot needs a 2D test: a 1D test estimates no direction.")
    return spot


def _snr(test: EdgeTest | LineTest, jump: float, angle: float | None = None) -> float:
    if isinstance(test, LineTest):
        return float(jump / np.sqrt(test.variance))
    return float(
        abs(jump) * test._snr(np.exp(1j * np.radians(test.angle if angle is None else angle)))
    )


def _rim(test: EdgeTest) -> Array:
    """The confidence ellipse about the origin, as x and y."""
    turn = np.linspace(0, 2 * np.pi, 200)
    rows, cols = test.ellipse.T @ np.array([np.cos(turn), np.sin(turn)])
    return np.array([cols, -rows])


def _axes(ax: Axes | None, projection: str | None = None) -> Axes:
    return ax or Figure(figsize=(4.5, 3.6), layout="constrained").add_subplot(projection=projection)


def _few_ticks(ax: Axes, across: int, up: int) -> None:
    """The labels of small jumps, such as those per micrometre, are long."""
    if ax.name != "polar":
        ax.locator_params("y", nbins=up)
        if ax.get_xscale() == "linear":
            ax.locator_params("x", nbins=across)


def _finish(ax: Axes, title: str, x: str = "", y: str = "") -> Figure:
    # A unit is the user's text, in which a dollar sign is no formula.
    ax.set_xlabel(x, parse_math=False)
    ax.set_ylabel(y, parse_math=False)
    _few_ticks(ax, 4, 5)
    pad = None
    if count := len(ax.get_legend_handles_labels()[0]):
        # In a line between the title and the plot, where it covers no curve.
        tight: dict[str, Any] = {
            "borderpad": 0,
            "borderaxespad": 0.2,
            "handletextpad": 0.4,
            "columnspacing": 0.8,
        }
        place: dict[str, Any] = {"loc": "lower right", "bbox_to_anchor": (1, 1), "ncols": count}
        legend = ax.legend(frameon=False, handlelength=1.1, **place, **tight)
        pad = 1.9 * float(legend.get_texts()[0].get_fontsize())
    ax.set_title(title, loc="center", pad=pad)
    figure = ax.get_figure(root=True)
    assert figure is not None
    return figure
