"""What `detect` believes with default arguments: on noise, beside Canny, and on every real scan.

    python benchmarks/detection.py [--draws 1000] [--out output]     about 10 minutes

The real scans are looked for in the folder that SMA_REAL_DATA names, and drawn into detection.png.
"""

import argparse
import os
import sys
from pathlib import Path

import canny
import numpy as np
from matplotlib.figure import Figure
from scipy.ndimage import gaussian_filter

import napari_sma as sma

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
import crowded
import real_features

SIZE, GEOMETRY = 128, sma.ParallelBeam(np.arange(180))
DISC = sma.phantoms.Ellipse(1, 3, -2, 50, 50)
COLOURS = {"outline": "#56b4e9", "edge": "#f0e442", "line": "#009e73"}


def false_share(exact, stripes, draws):
    """The share of images with a feature that is not the disc's rim."""
    false = 0
    for seed in range(draws):
        random = np.random.default_rng(seed)
        noise = random.standard_normal(exact.shape) + random.normal(0, stripes, SIZE)
        features = sma.detect(sma.Sinogram(exact + noise, GEOMETRY)).features
        middle = SIZE // 2 - DISC.y, SIZE // 2 + DISC.x
        off = [np.median(np.abs(np.hypot(*(f.points - middle).T) - DISC.a)) for f in features]
        false += any(distance > 2 or not exact.any() for distance in off)
    return false / draws


def simulated(draws):
    disc = sma.phantoms.project([DISC], GEOMETRY, SIZE, rays=5).data
    for name, exact, stripes in (
        ("noise", 0 * disc, 0),
        ("a disc with cupping", disc - 0.0025 * disc**2, 0),
        ("a disc with stripes", disc, 0.3),
    ):
        share = false_share(exact, stripes, draws)
        yield name, share <= 0.065, f"a false feature in {share:.1%} of {draws:,} images"
    (false, found), _, (_, theirs) = canny.compare().values()
    met = false <= 0.1 and min(found[:6]) >= 0.95 and np.mean(found) > np.mean(theirs)
    words = f"{false:.1f} false pixels, {min(found[:6]):.0%} or more down to 0.02"
    yield "low contrast", met, f"{words}, mean {np.mean(found):.1%} (Canny {np.mean(theirs):.1%})"


def crowds(seeds=(3, 4, 5)):
    """Each kind of scene at 2,000 photons, and at 20,000 with beam hardening and stripes."""
    scores = []
    for kind in crowded.KINDS:
        own, errors = [], []
        for scene, seed in ((crowded.Scene.of(kind, seed), seed) for seed in seeds):
            for photons, spoiled in ((2000, False), (20_000, True)):
                found = sma.detect(scene.scanned(photons, seed, spoiled))
                own.append(crowded.f1_score(found.labels, scene.regions))
                errors.append(abs(found.porosity - scene.porosity))
        scores += own
        yield kind, max(errors) <= 0.01, f"F1 {np.mean(own):.2f}; porosity within {max(errors):.3f}"
    yield "all crowded scenes", np.mean(scores) >= 0.9, f"F1 {np.mean(scores):.3f}"


def two_voltages(folder):
    """The diameters of the quail's largest voids, which must agree."""
    low, high = (sma.detect(real_features.read(folder / f"quail_{kv}kV.mat")) for kv in (50, 120))
    pairs = [
        (pore, twin)
        for pore in sorted(low.pores, key=lambda f: -f.area)
        for twin in real_features.outlined(high, [pore.center], 3)
    ]
    words = ", ".join(f"{a.diameter:.2f} and {b.diameter:.2f}" for a, b in pairs[:5])
    yield "the quail's voids at 50 and 120 kV", len(pairs) >= 2, f"{words} mm"


def draw(axes, name, sinogram, found):
    blur = np.median([f.radius for f in found.features] or [10]) / 2.5 - 0.7
    image = gaussian_filter(sma.reconstruct(sinogram), blur)
    axes.imshow(image, "gray", vmin=np.quantile(image, 0.01), vmax=np.quantile(image, 0.99))
    for feature in found.artefacts + found.features:
        colour, width = ("#d55e00", 0.3) if feature.doubt else (COLOURS[feature.kind], 1)
        axes.plot(feature.points[:, 1], feature.points[:, 0], color=colour, linewidth=width)
    axes.set_title(f"{name}: {len(found.features)} features")


def real(folder, out):
    figure = Figure((30, 24), layout="constrained")
    panels = iter(figure.subplots(4, 5).flat)
    for name, (load, judge) in real_features.cases(folder).items():
        found = sma.detect(sinogram := load())
        draw(next(panels), name, sinogram, found)
        yield name, *judge(found)
    rows = real_features.empty_rows(folder)
    detections = [sma.detect(row) for row in rows]
    draw(next(panels), "empty", rows[0], detections[0])
    yield "empty rows", *real_features.judge_empty(detections)
    for name, options in (("vB_XZ.tif", {}), ("savu_projections.mrc", {"row": 70})):
        found = sma.detect(sinogram := real_features.read(folder / name, **options))
        draw(next(panels), name, sinogram, found)
    out.mkdir(parents=True, exist_ok=True)
    figure.savefig(out / "detection.png", dpi=90)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--draws", type=int, default=1000, help="0 leaves the simulations out")
    parser.add_argument("--out", type=Path, default=Path("output"))
    options = parser.parse_args()
    parts = [simulated(options.draws), crowds()] if options.draws else []
    if folder := os.environ.get("SMA_REAL_DATA"):
        parts += [real(Path(folder), options.out), two_voltages(Path(folder))]
    print("| Input | Believed | Target met |\n|---|---|---|")
    for part in parts:
        for name, met, words in part:
            print(f"| {name} | {words} | {'yes' if met else 'NO'} |", flush=True)
