"""How often the tests are wrong: on simulations, and on real scans if SMA_REAL_DATA names them.

    python benchmarks/calibration.py [PART ...]     about 14 minutes for all parts

Every figure comes from noisy sinograms that went through the public functions.
"""

import os
import sys
import warnings
from dataclasses import replace
from pathlib import Path

import numpy as np
from scipy.ndimage import gaussian_filter1d, maximum_filter, minimum_filter

import napari_sma as sma
from napari_sma.phantoms import Ellipse, add_noise, draw, project

N = 192
PARALLEL = sma.ParallelBeam(np.arange(300) * 0.6, pixel_size=0.015)
FAN = sma.FanBeam(np.arange(480) * 0.75, 5.4, 10.8, pixel_size=0.03)
SHORT_FAN = replace(FAN, angles=FAN.angles[:290])
BODY = (Ellipse(1, 5, -3, 72, 64), Ellipse(0.8, -25, 20, 14, 14), Ellipse(-0.5, 30, -20, 18, 10))
EDGES = [(N // 2 + 3, N // 2 + 77), (N // 2 - 34, N // 2 - 25), (N // 2 + 20, N // 2 + 12)]
CIRCLE = Ellipse(1, 6.3, -4.4, 30, 30)


def distances(size):
    return np.hypot(*(np.indices((size, size)) - size // 2))


def edge_free(phantom, size, reach):
    """Pixels whose window, widened by the kernel's two pixels, sees one value."""
    truth, footprint = draw(phantom, size), distances(2 * reach + 7) <= reach + 3
    return maximum_filter(truth, footprint=footprint) == minimum_filter(truth, footprint=footprint)


def round_circle(size, count):
    """Points on CIRCLE as (row, col)."""
    turns = np.arange(count) * 2 * np.pi / count + 0.1
    x, y = CIRCLE.x + CIRCLE.a * np.cos(turns), CIRCLE.y + CIRCLE.a * np.sin(turns)
    return np.column_stack([size // 2 - y, size // 2 + x])


def pointwise():
    print("| Uneven noise, 4,000 draws | 5% test rejects | 95% ellipse covers |\n|---|---|---|")
    exact = project([CIRCLE], sma.ParallelBeam(np.arange(120) * 1.5), 96)
    deviation = 3 * np.exp(np.sin(np.radians(3.0 * np.arange(120)))[:, None] + np.arange(96) / 96)
    for known in (True, False):
        flat, edge = (
            sma.simulate(exact, point, 4000, gaussian=deviation, known=known, seed=seed)
            for seed, point in enumerate([(55.2, 50.7), round_circle(96, 1)[0]])
        )
        name = "given variance" if known else "estimated noise"
        print(f"| {name} | {flat.observed_power:.1%} | {edge.coverage:.1%} |")


def noise_kinds():
    def poisson(exact, random):
        return add_noise(exact, photons=1000, seed=random).data

    def blurred(exact, random):  # a Gaussian of 0.84 samples gives a lag-1 correlation of 0.7
        return exact.data + gaussian_filter1d(poisson(exact, random) - exact.data, 0.84, axis=1)

    def striped(exact, random):
        return poisson(exact, random) + random.normal(0, 0.02, N)

    cases = {
        "Poisson": (PARALLEL, poisson),
        "detector blur, lag-1 correlation 0.7": (PARALLEL, blurred),
        "stripes": (PARALLEL, striped),
        "fan beam": (FAN, poisson),
        "short-scan fan beam with blur": (SHORT_FAN, blurred),
        "fan beam with stripes": (FAN, striped),
    }
    print("| Estimated noise, 300 draws | 5% test rejects | Deviation, estimated over true |")
    print("|---|---|---|")
    free = edge_free(BODY, N, 3) & (distances(N) < N / 2 - 5)
    for name, (geometry, noisy) in cases.items():
        exact, random = project(BODY, geometry, N), np.random.default_rng(0)
        rates, tests = [], []
        for index in range(300):
            sinogram = sma.Sinogram(noisy(exact, random), geometry)
            tests.append([sma.edge_test(sinogram, p) for p in [(N // 2 + 30, N // 2 - 20), *EDGES]])
            if index < 30:
                rates.append(sma.scan(sinogram, control="none").significant[free].mean())
        true = np.var([[t.vector for t in row] for row in tests], axis=0, ddof=1).sum(axis=1)
        said = np.mean([[np.trace(t.covariance) for t in row] for row in tests], axis=0)
        flat, *edges = np.sqrt(said / true)
        ratios = f"{flat:.2f} inside, {min(edges):.2f} to {max(edges):.2f} at edges"
        print(f"| {name} | {np.mean(rates):.1%} | {ratios} |", flush=True)


def whole_image():
    print("| Images with a false edge, of 2,000 | Radius | Whole image | 15 x 15 region |")
    print("|---|---|---|---|")
    geometry, region = sma.ParallelBeam(np.arange(180.0)), np.zeros((128, 128), bool)
    region[40:55, 70:85] = True
    for variance in (1.0, None):
        for radius in (3, 8):
            random, found = np.random.default_rng(radius), []
            for _ in range(2000):
                sinogram = sma.Sinogram(random.standard_normal((180, 128)), geometry, variance)
                scans = (sma.scan(sinogram, radius, mask=mask) for mask in (None, region))
                found.append([edges.significant.any() for edges in scans])
            whole, part = np.mean(found, axis=0)
            name = "given variance" if variance else "estimated noise"
            print(f"| {name} | {radius} | {whole:.1%} | {part:.1%} |", flush=True)


def sharp_edges():
    print("| Head phantom, 500 images | min_jump | 5% test rejects | Images with a false edge |")
    print("|---|---|---|---|")
    phantom, geometry = sma.phantoms.shepp_logan(256), sma.phantoms.sample("shepp-logan").geometry
    free = edge_free(phantom, 256, 3) & (distances(256) < 256 / 2 - 5)
    for rays, min_jump in ((5, 0), (1, 0), (1, 0.03)):
        exact, random = project(phantom, geometry, 256, rays=rays), np.random.default_rng(0)
        rates, found = [], []
        for _ in range(500):
            edges = sma.scan(add_noise(exact, photons=2000, seed=random), min_jump=min_jump)
            rates.append(np.mean(edges.p_value[free] < 0.05))
            found.append(edges.significant[free].any())
        name = "pixels of full width" if rays > 1 else "rays without width"
        print(f"| {name} | {min_jump} | {np.mean(rates):.1%} | {np.mean(found):.1%} |", flush=True)


def discoveries():
    phantom = sma.phantoms.low_contrast(N)
    exact, free = project(phantom, replace(PARALLEL, pixel_size=1), N), edge_free(phantom, N, 3)
    shares = []
    for seed in range(200):
        found = sma.scan(add_noise(exact, gaussian=1.5, seed=seed), control="fdr").significant
        shares.append(found[free].sum() / found.sum())
    print(f'False discovery rate at control="fdr", 5%, over 200 images: {np.mean(shares):.1%}')


def intervals():
    print("| Jump over deviation | Deviations along : across | Jump covered | Angle covered |")
    print("|---|---|---|---|")
    test, random = sma.edge_test(sma.phantoms.sample("disc"), (99, 99)), np.random.default_rng(0)
    for snr in (2, 4.5, 10):
        for along, across in ((1, 1), (1, 3), (1, 1 / 3), (3, 1)):
            covered, covariance = [], np.diag([across**2, along**2])
            for error in random.standard_normal((4000, 2)) * (across, along):
                drawn = replace(test, vector=np.add(error, (0, snr)), covariance=covariance)
                (least, most), (low, high) = drawn.jump_interval, drawn.angle_interval
                covered.append([least <= snr <= most, -low % 360 <= high - low])
            jump, angle = np.mean(covered, axis=0)
            print(f"| {snr} | {along} : {across:.2g} | {jump:.1%} | {angle:.1%} |", flush=True)


def limits():
    geometry, points = sma.ParallelBeam(np.arange(180.0)), round_circle(96, 16)
    blank, random = sma.Sinogram(np.zeros((180, 96)), geometry, 1.0), np.random.default_rng(0)
    limit = float(np.nanmedian(sma.detectable_jump(blank)))
    exact, found = project([replace(CIRCLE, value=limit)], geometry, 96), []
    for _ in range(500):
        sinogram = add_noise(exact, gaussian=1, known=True, seed=random)
        found += [sma.edge_test(sinogram, point).is_edge for point in points]
    print(f"An edge of the size detectable at 80% is found in {np.mean(found):.1%} of 8,000 tests")

    jump = 20 * np.sqrt(sma.edge_test(blank, points[0]).covariance[0, 0])
    exact, errors, said = project([replace(CIRCLE, value=jump)], geometry, 96), [], []
    strays = 0
    for _ in range(50):
        thin = sma.thin_edges(sma.scan(add_noise(exact, gaussian=1, known=True, seed=random)))
        away = np.hypot(*(thin.position - (48 - CIRCLE.y, 48 + CIRCLE.x)).T) - CIRCLE.a
        near = np.abs(away) < 5  # the others are the scan's false alarms, and on no outline
        errors, said = [*errors, *away[near]], [*said, *thin.position_error[near]]
        strays += np.count_nonzero(~near)
    rms = [np.sqrt(np.mean(np.square(values))) for values in (errors, said)]
    print(f"Thin edges at 20 deviations: {rms[0]:.3f} pixel rms off, {rms[1]:.3f} reported")
    print(f"Besides these {len(errors):,} points, {strays} false alarms lie elsewhere")

    for radius in (3, 6):
        plain, blind = (np.nanmedian(sma.detectable_jump(blank, radius, detrend=d)) for d in (0, 1))
        print(f"detrend at radius {radius} raises the detectable jump {blind / plain:.2f} times")
    for share in (0.5, 1, 3):
        raised = sma.edge_test(blank, points[0], min_jump=share * limit).detectable_jump() / limit
        print(f"min_jump of {share} detectable jumps raises it {raised:.2f} times")


def real():
    if not (folder := os.environ.get("SMA_REAL_DATA")):
        return
    print("| Scan | Edge-free region | Radius | detrend | 5% test rejects | fwer pixels | Check |")
    print("|---|---|---|---|---|---|---|")
    windows = [(3, False), (6, False), (6, True)]
    regions = [
        ("htc2022_solid_disc_full.mat", 0, 190, windows),
        ("htc2022_solid_disc_full.mat", 0, 30, windows),
        ("tooth.h5", 185, 275, windows[:1]),  # the larger windows would reach the tooth
        ("tooth.h5", 200, 275, windows),
        ("sinogram_360_neutron_image.tif", 190, 225, windows),
    ]
    for name, inner, outer, fitting in regions:
        with warnings.catch_warnings(action="ignore", category=sma.InputWarning):
            sinogram = sma.read(Path(folder) / name)
        away = distances(sinogram.data.shape[1])
        region = (away >= inner) & (away <= outer)
        for radius, detrend in fitting:
            none, fwer = (
                sma.scan(sinogram, radius, control=control, detrend=detrend).significant[region]
                for control in ("none", "fwer")
            )
            check = sma.trust_check(sinogram, radius, detrend=detrend).rate
            cells = f"{radius} | {detrend} | {none.mean():.1%} | {fwer.sum()} | {check:.1%}"
            print(f"| {name} | {inner} to {outer} pixels from the axis | {cells} |", flush=True)


PARTS = [pointwise, noise_kinds, whole_image, sharp_edges, discoveries, intervals, limits, real]

if __name__ == "__main__":
    for part in PARTS:
        if part.__name__ in sys.argv[1:] or len(sys.argv) == 1:
            part()
            print()
