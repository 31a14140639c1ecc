"""Redraw the experimental figures of arXiv:2506.05113, and tabulate paper, predicted and observed.

    python benchmarks/paper.py [--out FOLDER] [--draws N]

Jumps are in units of the disc's own, and the first axis points along the edge's normal.
"""

import argparse
import multiprocessing
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np
import paper_experiment as ex
from matplotlib.figure import Figure
from matplotlib.patches import Circle
from scipy.stats import norm

import napari_sma as sma
from napari_sma import theory

BLUE, ORANGE, GREEN = "#0072B2", "#E69F00", "#009E73"
SIGMAS = {0.87: 0.99, 1.73: 0.93, 5.2: 0.69, 34.6: 0.53}  # and the paper's AUC at each
LOCAL = np.linspace(-3, 3, 61)
THRESHOLD = -2 * np.log(ex.ALPHA)


def panels(rows, columns, **options):
    figure = Figure(figsize=(3.8 * columns, 3.3 * rows), layout="constrained")
    return figure, figure.subplots(rows, columns, **options)


def along(sinogram, offsets):
    return sma.line_profile(sinogram, ex.POINT, ex.NORMAL, offsets)[0]


def clean():
    return sma.Sinogram(ex.DISC.data, ex.GEOMETRY, variance=1)


def phantom_and_profile():
    figure, (left, right) = panels(1, 2)
    left.imshow(sma.phantoms.draw(sma.phantoms.disc(), ex.DETECTORS), cmap="gray")
    left.plot(ex.POINT[1] + np.array([-3, 3]), [ex.POINT[0]] * 2, color=ORANGE, linewidth=3)
    left.set_title("Phantom and window")
    right.plot(LOCAL, theory.edge_profile(LOCAL), color=BLUE, label="predicted $f_T$")
    right.plot(LOCAL, along(clean(), LOCAL) - 0.5, "--", color=ORANGE, label="reconstructed")
    right.set(xlabel="detector steps", title="Profile across the edge")
    right.legend()
    return figure


def test_1d(null, edge, weight):
    figure, (counts, densities, curve) = panels(1, 3)
    deviation, column = ex.deviation_1d(ex.SIGMA, weight), 3 + ex.WEIGHTS.index(weight)
    jumps = np.linspace(-4 * deviation, 1 + 4 * deviation, 60)
    for draws, mean, colour, name in ((null, 0, BLUE, "no edge"), (edge, 1, ORANGE, "edge")):
        counts.hist(draws[:, column], jumps, color=colour, alpha=0.6, label=name)
        densities.hist(draws[:, column], jumps, density=True, histtype="step", color=colour)
        densities.plot(jumps, norm.pdf(jumps, mean, deviation), "--", color=colour)
    counts.set(title=f"Histograms, {weight} weight", xlabel="$F_u / H_u$")
    densities.set(title="Observed, and predicted (dashed)", xlabel="$F_u / H_u$")
    for alternative, size, colour in (("greater", np.asarray, GREEN), ("two-sided", np.abs, BLUE)):
        observed = ex.observed_roc(size(null[:, column]), size(edge[:, column]))
        curve.plot(*observed, color=colour, label=alternative)
        curve.plot(*theory.roc(1 / deviation, 1, alternative), "k--", linewidth=1)
    curve.set(title="ROC, and predicted (dashed)", xlabel="alpha", ylabel="power")
    counts.legend()
    curve.legend()
    return figure


def profiles(local):
    figure, axes = panels(1, 4)
    for ax, sigma in zip(axes, SIGMAS, strict=True):
        if local:
            ax.plot(LOCAL, along(clean(), LOCAL), color=BLUE, label="object")
            ax.plot(LOCAL, along(ex.noisy(ex.EMPTY, sigma, 1), LOCAL), color=GREEN, label="noise")
            ax.plot(LOCAL, along(ex.noisy(ex.DISC, sigma, 1), LOCAL), color=ORANGE, label="both")
            ax.legend()
        else:
            x = np.linspace(-0.98, 0.98, 600)
            ax.plot(x, along(ex.noisy(ex.DISC, sigma, 1), (0.345 - x) / ex.STEP), linewidth=0.7)
        area = theory.auc(1 / ex.deviation_1d(sigma, "sign"), 1, "greater")
        ax.set(title=f"sigma {sigma}, AUC {area:.2f}", xlabel="detector steps" if local else "x")
    return figure


def patch():
    figure, axes = panels(1, 2)
    rows = [sma.line_profile(clean(), np.add(ex.POINT, (s, 0)), ex.NORMAL, LOCAL)[0] for s in LOCAL]
    images = np.tile(theory.edge_profile(LOCAL) + 0.5, (len(LOCAL), 1)), np.array(rows)
    for ax, image, title in zip(axes, images, ("Predicted", "Reconstructed"), strict=True):
        figure.colorbar(ax.imshow(image, extent=(-3, 3, -3, 3), vmin=-0.1, vmax=1.1), ax=ax)
        ax.set_title(title)
    return figure


def plane_densities(draws, mean, x, y):
    """Predicted and observed densities in the cells between `x` and between `y`."""
    middles, nu = [(v[1:] + v[:-1]) / 2 for v in (x, y)], ex.deviation_2d(ex.SIGMA)
    predicted = np.outer(norm.pdf(middles[1], 0, nu), norm.pdf(middles[0], mean, nu))
    return predicted, np.histogram2d(draws[:, 1], draws[:, 0], (y, x), density=True)[0]


def densities_2d(null, edge):
    figure, axes = panels(2, 3)
    for row, draws, mean, name in zip(axes, (null, edge), (0, 1), ("No edge", "Edge"), strict=True):
        y = np.linspace(-0.8, 0.8, 33)
        maps = plane_densities(draws, mean, y + mean, y)
        for ax, density, kind in zip(row[:2], maps, ("predicted", "observed"), strict=True):
            ax.pcolormesh(y + mean, y, density, vmin=0, vmax=maps[0].max())
            ax.set(title=f"{name}, {kind}", aspect="equal")
        row[2].hist(draws[:, 0], y + mean, density=True, histtype="step", color=ORANGE)
        row[2].plot(y + mean, norm.pdf(y, 0, ex.deviation_2d(ex.SIGMA)), "--", color=BLUE)
        row[2].set_title("Marginal, and predicted (dashed)")
    return figure


def mixture(null, edge):
    figure, axes = panels(1, 3, subplot_kw={"projection": "3d"})
    x, y = np.linspace(-0.8, 1.8, 40), np.linspace(-0.8, 0.8, 25)
    maps = np.add(plane_densities(null, 0, x, y), plane_densities(edge, 1, x, y)) / 2
    u, v = np.meshgrid(x[:-1], y[:-1])
    axes[0].bar3d(u.ravel(), v.ravel(), 0, x[1] - x[0], y[1] - y[0], maps[1].ravel(), color=BLUE)
    for ax, density in zip(axes[1:], maps, strict=True):
        ax.plot_surface(u, v, density, cmap="viridis")
    for ax, title in zip(axes, ("Histogram", "Predicted", "Observed"), strict=True):
        ax.set_title(title)
    return figure


def regions_and_power(edge, by_sigma):
    figure, (left, right) = panels(1, 2)
    left.plot(*edge[:1000, :2].T, "x", color="grey", markersize=3)
    for alpha, colour in ((0.5, GREEN), (0.05, ORANGE), (0.01, BLUE)):
        radius = ex.deviation_2d(ex.SIGMA) * np.sqrt(-2 * np.log(alpha))
        left.add_patch(Circle((1, 0), radius, fill=False, color=colour, label=f"{alpha}", zorder=3))
    left.set(title="Draws, and the circles of each alpha", aspect="equal")
    sigma, line = np.geomspace(0.5, 50, 100), ex.deviation_1d(1, "linear")
    right.semilogx(sigma, theory.power_2d(1 / ex.deviation_2d(1) / sigma), ORANGE, label="2D")
    right.semilogx(sigma, theory.power_1d(1 / line / sigma, 0.05, "greater"), BLUE, label="1D")
    for level, (_, draws) in by_sigma.items():
        right.plot(level, np.mean(draws[:, 2] > THRESHOLD), "o", color=ORANGE)
        right.plot(level, np.mean(draws[:, 3] > norm.isf(0.05) * line * level), "o", color=BLUE)
    right.set(title="Power: predicted, and observed (dots)", xlabel="sigma")
    left.legend()
    right.legend()
    return figure


def errors_of(edge):
    jumps = edge[:, 0] + 1j * edge[:, 1]
    return np.abs(np.angle(jumps, deg=True)), np.abs(np.abs(jumps) - 1)


def spread(edge, of_direction):
    figure = Figure(figsize=(7.6, 3.3), layout="constrained")
    left = figure.add_subplot(121, projection="polar" if of_direction else None)
    for sigma in (1.73, 5.2, 17.3, 173) if of_direction else (0.87, 1.73, 3.5, 5.2):
        variance = ex.deviation_2d(sigma) ** 2
        if of_direction:
            x = np.linspace(-np.pi, np.pi, 721)
            density = theory.direction_density(np.degrees(x), 1, variance) * 180 / np.pi
        else:
            density = theory.magnitude_density(x := np.linspace(0, 3, 300), 1, variance)
        left.plot(x, density, label=f"sigma {sigma}")
    left.set_title("Density of the direction" if of_direction else "Density of the magnitude")
    left.legend(fontsize="small")
    right, chance = figure.add_subplot(122), np.linspace(0.01, 0.999, 60)
    function = theory.direction_spread if of_direction else theory.magnitude_spread
    bounds = [function(1, ex.deviation_2d(ex.SIGMA) ** 2, 1 - c) for c in chance]
    right.plot(np.quantile(errors_of(edge)[not of_direction], chance), chance, color=ORANGE)
    right.plot(bounds, chance, "--", color=BLUE)
    right.set(title="Observed, and predicted (dashed)", xlabel="error", ylabel="chance of less")
    return figure


def macro():
    figure, axes = panels(1, 5)
    sinogram = sma.phantoms.sample("disc")
    edges = sma.scan(sinogram)
    thin = sma.thin_edges(edges)
    maps = {
        "Reconstruction, noise 15%": (sma.reconstruct(sinogram), "gray"),
        "|F| without noise": (sma.scan(clean()).jump, "viridis"),
        "|F| with noise": (edges.jump, "viridis"),
        "Direction": (np.where(edges.significant, edges.angle, np.nan), "twilight_shifted"),
        "Edges and their normals": (edges.significant, "gray"),
    }
    for ax, (title, (image, colours)) in zip(axes, maps.items(), strict=True):
        figure.colorbar(ax.imshow(image, cmap=colours), ax=ax)
        ax.set_title(title)
    turn = np.radians(thin.angle[::12])
    axes[4].quiver(*thin.position[::12, ::-1].T, np.cos(turn), np.sin(turn), color=ORANGE)
    return figure


def table(null, edge, by_sigma):
    nu, (direction, magnitude) = ex.deviation_2d(ex.SIGMA), errors_of(edge)
    away = np.hypot(edge[:, 0] - 1, edge[:, 1]) / nu
    rows = [
        ("2D: mean jump", 1.19 / 1.23, 1, edge[:, 0].mean()),
        ("2D: jump over deviation", 4.52, 1 / nu, edge[:, 0].mean() / null[:, :2].std()),
        ("2D: size", 0.05, 0.05, np.mean(null[:, 2] > THRESHOLD)),
        ("2D: power", 0.99, theory.power_2d(1 / nu), np.mean(edge[:, 2] > THRESHOLD)),
        ("2D: AUC", 0.99, theory.auc(1 / nu), ex.observed_auc(null[:, 2], edge[:, 2])),
        ("2D: draws in the 95% circle", 0.95, 0.95, np.mean(away**2 <= THRESHOLD)),
        (
            "95% of directions within, degrees",
            26,
            theory.direction_spread(1, nu**2),
            np.quantile(direction, 0.95),
        ),
        (
            "95% of magnitudes within",
            0.43,
            theory.magnitude_spread(1, nu**2),
            np.quantile(magnitude, 0.95),
        ),
    ]
    for column, weight, power, area in ((3, "linear", 0.64, 0.92), (4, "sign", 0.67, 0.93)):
        snr = 1 / ex.deviation_1d(ex.SIGMA, weight)
        for alternative, size, sides in (("greater", np.asarray, 1), ("two-sided", np.abs, 2)):
            none, some = (size(draws[:, column]) * snr for draws in (null, edge))
            name, cut, stated = f"1D {weight}, {alternative}", norm.isf(0.05 / sides), sides == 1
            rows += [
                (f"{name}: size", 0.05, 0.05, np.mean(none > cut)),
                (
                    f"{name}: power",
                    power * stated,
                    theory.power_1d(snr, 0.05, alternative),
                    np.mean(some > cut),
                ),
                (
                    f"{name}: AUC",
                    area * stated,
                    theory.auc(snr, 1, alternative),
                    ex.observed_auc(none, some),
                ),
            ]
    for sigma, area in SIGMAS.items():
        predicted = theory.auc(1 / ex.deviation_1d(sigma, "sign"), 1, "greater")
        observed = ex.observed_auc(*(draws[:, 4] for draws in by_sigma[sigma]))
        rows.append((f"1D sign, greater, sigma {sigma}: AUC", area, predicted, observed))
    lines = [
        f"| {name} | {f'{a:.3g}' if a else ''} | {b:.3f} | {c:.3f} |" for name, a, b, c in rows
    ]
    return "\n".join(["| Quantity | Paper | Predicted | Observed |", "|---|---|---|---|", *lines])


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--out", type=Path, default=Path("output/paper"))
    parser.add_argument("--draws", type=int, default=10_000, help="a tenth of it at other sigmas")
    options = parser.parse_args()
    counts = {ex.SIGMA: options.draws} | dict.fromkeys(SIGMAS, max(2, options.draws // 10))
    with ProcessPoolExecutor(2, multiprocessing.get_context("spawn")) as pool:
        running = {
            sigma: [pool.submit(ex.draw, edge, sigma, count, (i, edge)) for edge in (0, 1)]
            for i, (sigma, count) in enumerate(counts.items())
        }
        by_sigma = {sigma: [job.result() for job in jobs] for sigma, jobs in running.items()}
    null, edge = by_sigma[ex.SIGMA]
    figures = {
        "phantom": phantom_and_profile(),
        "1d-linear": test_1d(null, edge, "linear"),
        "line-profiles": profiles(local=False),
        "1d-sign": test_1d(null, edge, "sign"),
        "local-profiles": profiles(local=True),
        "2d-patch": patch(),
        "2d-densities": densities_2d(null, edge),
        "2d-mixture": mixture(null, edge),
        "regions-and-power": regions_and_power(edge, by_sigma),
        "direction": spread(edge, of_direction=True),
        "magnitude": spread(edge, of_direction=False),
        "macro": macro(),
    }
    options.out.mkdir(parents=True, exist_ok=True)
    # The paper's first figure only illustrates a ROC curve.
    for number, (name, figure) in enumerate(figures.items(), 2):
        figure.savefig(options.out / f"{number:02}-{name}.png", dpi=110)
    text = table(null, edge, by_sigma)
    (options.out / "table.md").write_text(text + "\n")
    print(f"{text}\n\n{len(figures)} figures are in {options.out}")


if __name__ == "__main__":
    main()
