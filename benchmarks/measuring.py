"""How well sizes are measured, and whether their intervals hold.

    python benchmarks/measuring.py                  all of it, about 40 minutes
    python benchmarks/measuring.py coverage --draws 100
    python benchmarks/measuring.py threshold real   SMA_REAL_DATA names the folder of real scans

Everything runs with default arguments and estimated noise. Outlines come from `detect`.
"""

import argparse
import os
import sys
import warnings
from collections import defaultdict
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path

sys.path.append(str(Path(__file__).parents[1] / "tests"))

import numpy as np
from known_shapes import Drilled, fading_edge, mean_fading
from scipy.ndimage import gaussian_filter, gaussian_filter1d
from scipy.spatial import KDTree
from skimage.measure import find_contours
from skimage.transform import iradon

import napari_sma as sma
from napari_sma.phantoms import Ellipse, project

SIZE, RAYS, Z = 144, 8, 1.96
MIDDLE = SIZE // 2
SHAPES = {
    "disc 60": Ellipse(1, 1.3, -2.1, 60, 60),
    "disc 10": Ellipse(-1, 30.2, 14.4, 10, 10),
    "disc 4": Ellipse(1, -26.3, -28.7, 4, 4),
    "ellipse": Ellipse(-1, 14.6, -31.2, 16, 9, 25),
}
TUBE = Ellipse(1, -18.4, 14.7, 22, 22), Ellipse(-1, -18.4, 14.7, 17, 17)
PHANTOM = (*SHAPES.values(), *TUBE)
BEAMS = {
    "parallel": sma.ParallelBeam(np.arange(180)),
    "fan": sma.FanBeam(np.arange(360), 2 * SIZE, 4 * SIZE, pixel_size=2),
}


@dataclass(frozen=True)
class Scan:
    """Edges show at so many `deviations` in `edge_test`. The detector blurs signal and noise."""

    deviations: float
    beam: str
    blur: float = 0.0

    def __str__(self):
        return f"{self.deviations:g} deviations, {self.beam}{', blur' * bool(self.blur)}"

    @cached_property
    def exact(self):
        return project(PHANTOM, BEAMS[self.beam], SIZE, rays=RAYS).data

    @cached_property
    def noise(self):
        """The deviation of the samples before the blur."""
        blank = self.detected(np.random.default_rng(0).standard_normal(self.exact.shape))
        places = 40 * np.exp(1j * np.arange(12))
        variance = np.mean([sma.edge_test(blank, point(z)).covariance.trace() / 2 for z in places])
        rim, quiet = SHAPES["disc 60"], self.detected(self.exact, variance=1)
        jump = sma.edge_test(quiet, point(complex(rim.x + rim.a, rim.y))).jump
        return jump / self.deviations / np.sqrt(variance)

    def detected(self, data, variance=None):
        blurred = gaussian_filter1d(data, self.blur, axis=1, mode="wrap") if self.blur else data
        return sma.Sinogram(blurred, BEAMS[self.beam], variance)

    def draw(self, random):
        return self.detected(self.exact + self.noise * random.standard_normal(self.exact.shape))

    def bound(self, disc):
        """Cramér and Rao's least deviations of x, y and the diameter, at an unknown value."""

        def data(x=0.0, y=0.0, r=0.0):
            moved = Ellipse(disc.value, disc.x + x, disc.y + y, disc.a + r, disc.a + r)
            return project([moved], BEAMS[self.beam], SIZE, rays=64).data.ravel()

        rates = [(data(**{name: 0.02}) - data(**{name: -0.02})) / 0.04 for name in "xyr"]
        rates = np.array([*rates, data()]) / self.noise
        return np.sqrt(np.diag(np.linalg.inv(rates @ rates.T)))[:3] * (1, 1, 2)


# Each pair of the three factors occurs in all its combinations.
SCANS = Scan(7, "parallel"), Scan(7, "fan", 0.8), Scan(40, "fan"), Scan(40, "parallel", 0.8)


def point(place):
    return MIDDLE - place.imag, MIDDLE + place.real


def diameter(e):
    return 2 * np.sqrt(e.a * e.b)


def outline_of(found, center, size):
    """The outline with about this centre and diameter, or None."""
    outlines = [f for f in found.features if f.kind == "outline"]
    near = [f for f in outlines if np.hypot(*np.subtract(f.center, center)) < 2 + size / 10]
    return min(
        (f for f in near if 0.6 < f.diameter / size < 1.5),
        default=None,
        key=lambda f: abs(f.diameter - size),
    )


def line_across(name, random):
    """A line in any direction through the middle of a shape or across the wall, and its length."""
    e, turn = SHAPES.get(name, TUBE[0]), random.uniform(0, 2 * np.pi)
    reach = 1 / np.hypot(np.cos(turn) / e.a, np.sin(turn) / e.b)
    first = TUBE[1].a if name == "wall" else -reach
    unit, center = np.exp(1j * (turn + np.radians(e.angle))), complex(e.x, e.y)
    return point(center + (first - 5) * unit), point(center + (reach + 5) * unit), reach - first


def nearest_boundary():
    """A function from (row, col) points to their nearest shape and their distance outside it."""
    circle = np.exp(2j * np.pi * np.arange(4000) / 4000)
    turns = [np.exp(1j * np.radians(e.angle)) for e in PHANTOM]
    places, normals = [], []
    for e, turn in zip(PHANTOM, turns, strict=True):
        places.append(complex(e.x, e.y) + turn * (e.a * circle.real + 1j * e.b * circle.imag))
        normals.append(turn * (circle.real / e.a + 1j * circle.imag / e.b))
    places, normals = np.ravel(places), np.ravel(normals) / np.abs(np.ravel(normals))
    tree = KDTree(np.transpose(point(places)))

    def nearest(points):
        index = tree.query(points)[1]
        away = points[:, 1] - MIDDLE + 1j * (MIDDLE - points[:, 0]) - places[index]
        return index // len(circle), (away / normals[index]).real

    return nearest


def trials(scan, draws, seed):
    """For each (shape, quantity): errors, and the intervals' ends less the truth."""
    random, rows, nearest = np.random.default_rng(seed), defaultdict(list), nearest_boundary()

    def note(key, value, interval, truth):
        rows[key].append(np.subtract((value, *interval), truth))

    for _ in range(draws):
        sinogram = scan.draw(random)
        found, thin = sma.detect(sinogram), sma.thin_edges(sma.scan(sinogram))
        owner, away = nearest(thin.position)
        for index, (name, e) in enumerate(SHAPES.items()):
            center = point(complex(e.x, e.y))
            if f := outline_of(found, center, diameter(e)):
                for axis in (0, 1):
                    note((name, "centre"), f.center[axis], f.center_interval[axis], center[axis])
                note((name, "diameter"), f.diameter, f.diameter_interval, diameter(e))
                note((name, "area"), f.area, f.area_interval, np.pi * e.a * e.b)
                note((name, "jump"), f.jump, f.jump_interval, e.value)
            own = (owner == index) & (np.abs(away) < 3)  # the others are false alarms
            for error, margin in zip(away[own], Z * thin.position_error[own], strict=True):
                note((name, "thin edges"), error, (error - margin, error + margin), 0)
        for name in (*SHAPES, "wall"):
            start, end, length = line_across(name, random)
            if (span := sma.measure(sinogram, start, end)).length is not None:
                note((name, "length"), span.length, span.interval, length)
    return {key: np.array(values).T for key, values in rows.items()}


def held(values):
    return f"{100 * np.mean((values[1] < 0) & (values[2] > 0)):.1f}"


def coverage(draws):
    quantities = "centre", "diameter", "area", "jump", "length", "thin edges"
    others = "Bias of diameter, length", "Over the bound: centre, diameter", "No outline, length"
    print(f"Coverage of 95% intervals in %, over {draws} draws. Biases are in pixels.\n")
    print(f"| Scan | Shape | {' | '.join(quantities + others)} |\n" + "|---" * 11 + "|")
    for seed, scan in enumerate(SCANS):
        results = trials(scan, draws, seed)
        for name in (*SHAPES, "wall"):
            own = {key[1]: values for key, values in results.items() if key[0] == name}
            sizes, ratios = [q for q in ("diameter", "length") if q in own], ""
            if name.startswith("disc") and "diameter" in own:
                x, y, across = scan.bound(SHAPES[name])
                said = [np.median(own[q][2] - own[q][1]) / 2 / Z for q in quantities[:2]]
                ratios = f"{said[0] / np.sqrt(x * y):.2f}, {said[1] / across:.2f}"
            cells = [
                *(held(own[q]) if q in own else "" for q in quantities),
                ", ".join(f"{own[q][0].mean():+.3f}" for q in sizes),
                ratios,
                ", ".join(str(draws - own[q].shape[1]) for q in sizes),
            ]
            print(f"| {scan} | {name} | {' | '.join(cells)} |", flush=True)


def open_edges(draws):
    """A straight edge in a disc, which fades out at both ends."""
    print(f"The jump of an open edge, over {draws} draws.\n")
    print("| Jump | Noise | Blur | Open | Bounded | Their mean over true | Covered |")
    print("|---" * 7 + "|")
    beam = BEAMS["parallel"]
    for jump, noise, blur in ((0.3, 0.5, 0), (0.08, 0.5, 0), (0.08, 1, 0.8)):
        exact, rows, random = fading_edge(jump, beam), [], np.random.default_rng(0)
        for _ in range(draws):
            data = exact + noise * random.standard_normal(exact.shape)
            found = sma.detect(Scan(0, "parallel", blur).detected(data)).features
            if edge := next((f for f in found if f.kind == "edge"), None):
                true = jump * mean_fading(edge)
                rows.append(np.divide((edge.jump, *edge.jump_interval), true) - 1)
        errors = np.reshape(rows, (-1, 3)).T
        bounded = 1 + errors[0, np.isfinite(errors[2])]
        mean = f"{bounded.mean():.3f}" if len(bounded) else ""
        cells = f"{len(rows)} | {len(bounded)} | {mean} | {held(errors)}%"
        print(f"| {jump} | {noise} | {blur} | {cells} |", flush=True)


def regions(draws):
    """Each draw has pores of other sizes in other places."""
    print(f"A disc with 12 pores, over {draws} draws: coverage in % / bias / rms error.\n")
    names = "porosity", "thinnest wall", "value of the body", "value of a pore"
    print(f"| Noise | Blur | {' | '.join(names)} |\n" + "|---" * 6 + "|")
    for row, (noise, blur) in enumerate(((0.5, 0), (2, 0), (3, 0.8))):
        parts = [Drilled((row, draw)) for draw in range(draws)]
        results = [part.errors(sma.detect(part.scanned(noise, blur))) for part in parts]
        errors = [np.concatenate([result[name] for result in results]).T for name in names]
        cells = (
            f"{held(e)} / {e[0].mean():+.2g} / {np.sqrt(np.mean(e[0] ** 2)):.2g}" for e in errors
        )
        print(f"| {noise} | {blur} | {' | '.join(cells)} |", flush=True)


def halfway(image, disc):
    """The diameter inside the contour halfway between the levels within and round a disc."""
    rows, cols = np.indices(image.shape)
    center = point(complex(disc.x, disc.y))
    away = np.hypot(rows - center[0], cols - center[1]) - disc.a
    inside, outside = (
        np.median(image[(low < away) & (away < high)]) for low, high in ((-8, -2), (2, 8))
    )
    sizes = []
    for contour in find_contours(image, (inside + outside) / 2, mask=away < 8):
        arms = (contour - center) @ (1, 1j)
        sizes.append(2 * np.sqrt(abs(np.vdot(arms, np.roll(arms, 1)).imag) / 2 / np.pi))
    return max(sizes, default=0.0)


def threshold(draws):
    """The threshold is told where each disc is, and once also which smoothing suits it best."""
    print(f"Diameters over {draws} draws, in pixels: bias / rms error.\n")
    print(
        "| Deviations | Disc | `detect` | Threshold | Threshold, best smoothing |\n"
        + "|---" * 5
        + "|"
    )
    discs, smoothings = {k: e for k, e in SHAPES.items() if e.a == e.b}, (0, 0.7, 1, 1.5, 2, 3)
    for deviations in (40, 14, 5):
        scan, random, errors = (
            Scan(deviations, "parallel"),
            np.random.default_rng(9),
            defaultdict(list),
        )
        for _ in range(draws):
            found = sma.detect(sinogram := scan.draw(random))
            image = iradon(sinogram.data.T, sinogram.geometry.angles)
            images = {sigma: gaussian_filter(image, sigma) for sigma in smoothings}
            for name, e in discs.items():
                if f := outline_of(found, point(complex(e.x, e.y)), diameter(e)):
                    errors[name, "ours"].append(f.diameter - diameter(e))
                for sigma in smoothings:
                    errors[name, sigma].append(halfway(images[sigma], e) - diameter(e))
        rms = {key: np.sqrt(np.mean(np.square(values))) for key, values in errors.items()}
        for name in discs:
            best = min(smoothings, key=lambda sigma: rms[name, sigma])
            cells = [
                f"{np.mean(errors[name, k]):+.3f} / {rms[name, k]:.3f}" for k in ("ours", 0, best)
            ]
            missed = draws - len(errors[name, "ours"])
            cells[0] += f" ({missed} not found)" * bool(missed)
            print(f"| {deviations} | {name} | {' | '.join(cells)} (sigma {best:g}) |", flush=True)


def odd_against_even(sinogram, smallest, largest):
    """Standardised differences of the diameters of outlines, between these sizes in pixels."""
    geometry, pixel = sinogram.geometry, sinogram.geometry.image_pixel_size
    even, odd = (
        sma.detect(
            sma.Sinogram(sinogram.data[k::2], replace(geometry, angles=geometry.angles[k::2]))
        )
        for k in (0, 1)
    )
    chosen = [f for f in even.features if f.diameter and smallest < f.diameter / pixel < largest]
    differences = []
    for f in chosen:
        near = [
            g for g in odd.features if g.center and np.hypot(*np.subtract(g.center, f.center)) < 5
        ]
        if g := min(near, key=lambda g: abs(g.diameter - f.diameter), default=None):
            deviations = [np.ptp(x.diameter_interval) / 2 / Z for x in (f, g)]
            differences.append((f.diameter - g.diameter) / np.hypot(*deviations))
    return differences, len(chosen)


def real():
    if not (folder := os.environ.get("SMA_REAL_DATA")):
        print("SMA_REAL_DATA names no folder of real scans.")
        return
    warnings.simplefilter("ignore", sma.InputWarning)
    folder = Path(folder)
    for name, rows in (("htc2022_ta_full.mat", [None]), ("psi_spheres.h5", [2, 6, 10])):
        results = [odd_against_even(sma.read(folder / name, row), 10, 100) for row in rows]
        z, count = np.concatenate([r[0] for r in results]), sum(r[1] for r in results)
        print(f"{name}: odd against even views, rms {np.sqrt(np.mean(z**2)):.2f} "
              f"over the {len(z)} of {count} outlines that both show")  # fmt: skip
    disc = sma.read(folder / "htc2022_solid_disc_full.mat")
    rim = max((f for f in sma.detect(disc).features if f.diameter), key=lambda f: f.diameter)
    print(f"The solid disc: {rim.diameter:.3f} ± {np.ptp(rim.diameter_interval) / 2:.3f} mm")
    arms = 255 * np.array([(np.sin(turn), np.cos(turn)) for turn in np.radians([0, 45, 90, 135])])
    print(
        "Along 4 lines:",
        *(sma.measure(disc, rim.center - a, rim.center + a).label for a in arms),
        sep="  ",
    )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("parts", nargs="*", help="of coverage, regions, edges, threshold and real")
    parser.add_argument("--draws", type=int)
    arguments = parser.parse_args()
    parts = {
        "coverage": lambda: coverage(arguments.draws or 1000),
        "regions": lambda: regions(arguments.draws or 400),
        "edges": lambda: open_edges(arguments.draws or 400),
        "threshold": lambda: threshold(arguments.draws or 100),
        "real": real,
    }
    for part in arguments.parts or parts:
        parts[part]()
        print()
