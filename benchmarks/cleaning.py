"""Spoiled scans against the clean one, the real scans that need cleaning, and its cost.

python benchmarks/cleaning.py [spoiled] [rings] [real] [speed] [--draws 20]

`real` needs the folder that SMA_REAL_DATA names.
"""

import argparse
import os
import time
import warnings
from functools import cache
from pathlib import Path

import numpy as np
from scipy import ndimage

import napari_sma as sma
from napari_sma.ct.reconstruction import within
from napari_sma.phantoms import Ellipse, add_noise, draw, project

SIZE, CENTER, BEAM, DARK = 192, 97.3, 20_000, 100
ANGLES = np.arange(300) * 0.6
PHANTOM = (
    Ellipse(0.01, 2, -1, 68, 60),
    Ellipse(0.005, 25, 15, 15, 15),
    Ellipse(-0.003, -30, -15, 10, 10),
)


@cache
def exact(center=CENTER, turns=1):
    angles = np.arange(turns * len(ANGLES)) * ANGLES[1]
    return project(PHANTOM, sma.ParallelBeam(angles, center), SIZE, rays=4)


def record(seed, beam=BEAM, flats=BEAM, scan=None):
    """The arguments of Stack.guess. A seed gives the same noise wherever the means are the same."""
    scan, random = scan or exact(), np.random.default_rng(seed)
    means = beam * np.exp(-scan.data), np.broadcast_to(flats, (20, SIZE)), np.zeros((10, SIZE))
    data, flat, dark = (
        (mean + DARK + np.sqrt(mean + 4) * random.standard_normal(mean.shape)).round()
        for mean in means
    )
    return {"data": data, "angles": scan.geometry.angles, "flat": flat, "dark": dark}


def lit_dark(seed):
    raw = record(seed)
    raw["dark"][0] = raw["flat"][0]
    return raw


def object_in_flat(seed):
    raw = record(seed)
    raw["flat"][-1] = raw["data"][0]
    return raw


def spots(seed):
    raw, random = record(seed), np.random.default_rng([seed, 1])
    for name, count in (("data", 30), ("flat", 3), ("dark", 3)):
        raw[name].flat[random.integers(0, raw[name].size, count)] = 65535
    return raw


def lost(count, share):
    def case(seed):
        first = np.random.default_rng([seed, 1]).integers(10, 280)
        views = np.arange(len(ANGLES))[:, None] - first
        return record(seed, BEAM * np.where((views >= 0) & (views < count), share, 1))

    return case


def drift(seed):
    pattern = ndimage.gaussian_filter1d(np.random.default_rng([seed, 1]).normal(size=SIZE), 3)
    start = BEAM * (1 + 0.04 * pattern / pattern.std())
    end = ndimage.shift(start, 1.0, mode="nearest")
    time = np.linspace(0, 1, len(ANGLES))[:, None]
    return record(seed, start + time * (end - start), np.repeat([start, end], 10, axis=0))


def border(width):
    def case(seed):
        data = np.pad((record(seed)["data"] - DARK) / BEAM, ((0, 0), (width, width)))
        return {"data": data, "angles": ANGLES}

    return case


def tilted(seed):
    rows = [record(seed + 1000 * r, scan=exact(CENTER + 0.3 * r)) for r in range(9)]
    parts = {k: np.stack([row[k] for row in rows], axis=1) for k in ("data", "flat", "dark")}
    return {**parts, "angles": ANGLES}


def half(center):
    return lambda seed: record(seed, scan=exact(center, 2))


def saturated(ceiling):
    def case(seed):
        raw = record(seed, 1.15 * ceiling, 1.15 * ceiling)
        return {k: v if k == "angles" else np.minimum(v, ceiling) for k, v in raw.items()}

    return case


CASES = {
    "clean": record,
    "a dark saw the beam": lit_dark,
    "the object in a flat": object_in_flat,
    "30 spots, 6 in flats and darks": spots,
    "3 views at 2% of the beam": lost(3, 0.02),
    "5 views without beam": lost(5, 0),
    "10 views without beam": lost(10, 0),
    "drifting flats": drift,
    "borders of 4": border(4),
    "borders of 20": border(20),
    "tilted axis, first row": tilted,
    "half acquisition, axis at 20.3": half(20.3),
    "half acquisition, axis at 60.3": half(60.3),
    "half acquisition, axis at 170.7": half(170.7),
    "saturated at 4095": saturated(4095),
    "saturated at 65535": saturated(65535),
}


def away_from_edges(phantom, size, radius):
    truth = draw(phantom, size)
    level = ndimage.maximum_filter(truth, 3) == ndimage.minimum_filter(truth, 3)
    return ndimage.distance_transform_edt(level) > radius + 2


def spoiled(draws):
    print("case: jump over the clean one, 5% test, draws with a false pixel / a note / a doubt")
    turn, reference = np.radians(np.arange(0, 360, 10)), None
    for name, case in CASES.items():
        rows = []
        for seed in range(draws):
            sinogram = sma.Stack.guess(**case(seed)).sinogram(0)
            edges, middle = sma.scan(sinogram), sinogram.size // 2
            rim = middle - 15 - 15 * np.sin(turn), middle + 25 + 15 * np.cos(turn)
            jump = ndimage.map_coordinates(np.nan_to_num(edges.jump), rim).mean()
            clear = away_from_edges(PHANTOM, sinogram.size, 3) & np.isfinite(edges.p_value)
            rate, false = np.mean(edges.p_value[clear] < 0.05), edges.significant[clear].any()
            rows.append([jump, rate, false, bool(sinogram.notes), bool(sinogram.doubts)])
        jump, rate, *shares = np.mean(rows, axis=0)
        reference = reference or jump
        counts = " / ".join(f"{share * draws:2.0f}" for share in shares)
        print(f"{name:34}{jump / reference:6.3f}{rate:7.1%}   {counts}", flush=True)


def rings(draws):
    print("offsets of 0.01 on 512 columns: 5% test, false draws, detectable jump; before | after")
    phantom = [Ellipse(e.value / 2, 2.5 * e.x, 2.5 * e.y, 2.5 * e.a, 2.5 * e.b) for e in PHANTOM]
    scan = project(phantom, sma.ParallelBeam(np.arange(720) / 4), 512, rays=4)
    results = {3: [], 8: []}
    for seed in range(draws):
        offsets = np.random.default_rng([seed, 1]).normal(0, 0.01, 512)
        before = sma.Sinogram(
            add_noise(scan, photons=BEAM, seed=seed).data + offsets, scan.geometry
        )
        pair = before, sma.remove_rings(before)
        for radius, rows in results.items():
            clear = away_from_edges(phantom, 512, radius) & within(512, 245)
            for sinogram in pair:
                edges = sma.scan(sinogram, radius=radius)
                faintest = 0 if seed else sma.detectable_jump(sinogram, radius=radius)[clear].mean()
                rate, false = np.mean(edges.p_value[clear] < 0.05), edges.significant[clear].any()
                rows.append([rate / draws, false, faintest])
    for radius, rows in results.items():
        sums = (np.sum(rows[i::2], axis=0) for i in (0, 1))
        print(f"radius {radius}:", " | ".join("{:.1%} {:.0f} {:.2g}".format(*s) for s in sums))


def real(_draws):
    if not (folder := Path(os.environ.get("SMA_REAL_DATA", "/"))).joinpath("psi_empty.h5").exists():
        print("SMA_REAL_DATA names no folder of real scans.")
        return
    field = within(835, 390)
    for repairs in (False, True):
        stack = sma.read_stack(folder / "psi_empty.h5", center=399.1, repairs=repairs)
        maps = [sma.scan(stack.sinogram(row), mask=field) for row in range(len(stack))]
        rates = [np.mean(edges.p_value[field] < 0.05) for edges in maps]
        false = sum(edges.significant.any() for edges in maps)
        print(
            f"psi_empty, {repairs=}: {min(rates):.1%} to {max(rates):.1%}, {false} of 8 rows false"
        )
    air = field & ~within(835, 310)
    for thickness in (1, 9):
        sinogram = sma.read(folder / "psi_spheres.h5", thickness=thickness)
        jump = np.nanmedian(sma.detectable_jump(sinogram)[field])
        rate = np.mean(sma.scan(sinogram).p_value[air] < 0.05)
        print(f"psi_spheres, {thickness=}: detectable jump {jump:.3g}, air {rate:.1%}")
    disc, inside = sma.read(folder / "htc2022_solid_disc_full.mat"), within(560, 190)
    for sinogram in (disc, sma.correct_beam_hardening(disc, uniform=inside)):
        rates = [np.mean(sma.scan(sinogram, radius=r).p_value[inside] < 0.05) for r in (6, 12)]
        print("solid disc at radius 6 and 12: {:.1%}, {:.1%}".format(*rates), *sinogram.notes)


def speed(_draws):
    print("processor seconds, the least of 3: from counts to a sinogram, and its scan")
    for size, views in ((512, 720), (2048, 1800)):
        geometry = sma.ParallelBeam(np.arange(views) * 180 / views)
        depth = project(sma.phantoms.shepp_logan(size), geometry, size).data * 6 / size
        random = np.random.default_rng(0)
        data = random.poisson(BEAM * np.exp(-depth)).astype(np.uint16) + DARK
        flat, dark = (random.poisson(mean, (20, size)) for mean in (BEAM + DARK, DARK))
        for share in (0, 0.003):
            data[random.random(data.shape) < share] = 60_000
            times = []
            for _ in range(3):
                start = time.process_time()
                sinogram = sma.Stack(data, geometry, flat=flat, dark=dark).sinogram()
                middle = time.process_time()
                sma.scan(sinogram)
                times.append([middle - start, time.process_time() - middle])
            cleaning, scanning = np.min(times, axis=0)
            print(
                f"{size} x {views}, {share:.1%} spots: {cleaning:.3f} and {scanning:.3f}, "
                f"a ratio of {cleaning / scanning:.2f}"
            )


if __name__ == "__main__":
    parts = {part.__name__: part for part in (spoiled, rings, real, speed)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", default=list(parts), metavar="|".join(parts))
    parser.add_argument("--draws", type=int, default=20)
    arguments = parser.parse_args()
    warnings.simplefilter("ignore", sma.InputWarning)
    for chosen in arguments.parts:
        parts[chosen](arguments.draws)
