"""How often the tests are wrong: on simulations, and on real scans if SMA_REAL_DATA names them.

    python benchmarks/calibration.py [PART ...]     about 15 minutes for all parts

Every figure comes from noisy sinograms that went through the public functions.
"""

import os
import sys
import warnings
from collections import Counter
from dataclasses import replace
from itertools import product
from pathlib import Path

import numpy as np
from scipy.ndimage import gaussian_filter1d, maximum_filter, minimum_filter
from scipy.signal import lfilter

import napari_sma as sma
from napari_sma.phantoms import Ellipse, add_noise, draw, project

N = 192
PARALLEL = sma.ParallelBeam(np.arange(300) * 0.6, pixel_size=0.015)
FAN = sma.FanBeam(np.arange(480) * 0.75, 5.4, 10.8, pixel_size=0.03)
SHORT_FAN = replace(FAN, angles=FAN.angles[:290])
BODY = (Ellipse(1, 5, -3, 72, 64), Ellipse(0.8, -25, 20, 14, 14), Ellipse(-0.5, 30, -20, 18, 10))
EDGES = [(N // 2 + 3, N // 2 + 77), (N // 2 - 34, N // 2 - 25), (N // 2 + 20, N // 2 + 12)]
GRAINS = ([-0.22, -0.22, 0.03, 0.03], [0.22, 0.22, 0.12, 0.12])  # x, y and half-axes, per detector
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

    def lagging(exact, random):
        noise = poisson(exact, random) - exact.data
        noise[0] /= 0.6  # as if the views before the first had been taken too
        return exact.data + lfilter([0.6], [1, -0.8], noise, axis=0)

    def smoothed(exact, random):  # a Gaussian of 1.06 views gives a correlation of 0.8
        return exact.data + gaussian_filter1d(poisson(exact, random) - exact.data, 1.06, axis=0)

    cases = {
        "Poisson": (PARALLEL, poisson),
        "detector blur, lag-1 correlation 0.7": (PARALLEL, blurred),
        "stripes": (PARALLEL, striped),
        "fan beam": (FAN, poisson),
        "short-scan fan beam with blur": (SHORT_FAN, blurred),
        "fan beam with stripes": (FAN, striped),
        "afterglow, views correlated at 0.8": (PARALLEL, lagging),
        "smoothed over views, correlated at 0.8": (PARALLEL, smoothed),
        "fan beam with afterglow": (FAN, lagging),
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

    for radius in (3, 6):
        plain, blind = (np.nanmedian(sma.detectable_jump(blank, radius, detrend=d)) for d in (0, 1))
        print(f"detrend at radius {radius} raises the detectable jump {blind / plain:.2f} times")
    for share in (0.5, 1, 3):
        raised = sma.edge_test(blank, points[0], min_jump=share * limit).detectable_jump() / limit
        print(f"min_jump of {share} detectable jumps raises it {raised:.2f} times")


def clean_scans():
    """Random phantoms, sizes, geometries and doses, with nothing wrong."""
    print("| Clean scans, 200 | Pass the trust check |\n|---|---|")
    for rays, name in ((5, "pixels of full width"), (1, "rays without width")):
        random, passed = np.random.default_rng(0), []
        for index in range(200):
            size = int(random.choice([128, 192]))
            views, center = int(size * random.uniform(1.2, 2)), size / 2 + random.uniform(-3, 3)
            geometry = [
                sma.ParallelBeam(np.arange(views) * 180 / views, center),
                sma.ParallelBeam(np.arange(2 * views + 1) * 360 / (2 * views + 1), center),
                sma.FanBeam(np.arange(2 * views) * 180 / views, 2 * size, 4 * size, center, 2),
                sma.FanBeam(np.arange(views) * 215 / views, 2 * size, 4 * size, center, 2),
            ][index % 4]
            grains = [
                Ellipse(random.uniform(0.3, 1), *size * random.uniform(*GRAINS)) for _ in range(5)
            ]
            inner = int(0.9 * size)
            phantoms = [sma.phantoms.shepp_logan(inner), sma.phantoms.low_contrast(inner), grains]
            exact = project([*phantoms, grains[:1], []][index // 4 % 5], geometry, size, rays=rays)
            noise = max(exact.data.max(), 1) * 10 ** random.uniform(-2, -0.7)
            check = sma.trust_check(add_noise(exact, gaussian=noise, seed=random))
            passed.append(check.calibrated)
        print(f"| {name} | {np.mean(passed):.1%} |", flush=True)


def real_scans():
    """Each with its right geometry, and the distances from the axis that hold no edge."""
    if not (folder := os.environ.get("SMA_REAL_DATA")):
        return

    def read(name, *args, **options):
        return sma.read(Path(folder) / name, *args, **options)

    yield "Acrylic disc", read("htc2022_solid_disc_full.mat"), (0, 190)
    yield "Disc with holes", read("htc2022_ta_full.mat"), None
    yield "Disc with holes, 60°", read("htc2022_ta_sparse_example.mat"), None
    yield "Tooth", read("tooth.h5"), (185, 275)
    yield "Rods", read("sinogram_360_neutron_image.tif"), (190, 225)
    yield "Spheres", read("psi_spheres.h5"), (310, 390)
    yield "Empty row", read("psi_empty.h5", center=399.1), (0, 390)
    yield "Sharp object", read("vB_XZ.tif", angles=np.arange(750.0)), (350, 500)
    yield "Dendrites", read("RealDataDend.mat"), np.s_[700:850, 700:880]
    angles = np.loadtxt(Path(folder) / "savu_image_test" / "angles.txt")[10:101]
    yield "Pin", read("savu_image_test", 70, angles), None
    angles = np.arange(1200) * 0.2
    fitted = sma.FanBeam(angles, 485, 970, 75.1, 2)
    yield "Bones", sma.Sinogram(read("bones.tif", angles=angles).data, fitted), (58, 75)


def real():
    print("| Scan | Radius | 5% test rejects | fwer pixels | Air | Object cancelled | Check |")
    print("|---|---|---|---|---|---|---|")
    wider = {"Acrylic disc": [(6, False), (6, True)], "Dendrites": [(6, False)]}
    for name, sinogram, where in real_scans():
        region, away = np.zeros((sinogram.size,) * 2, bool), distances(sinogram.size)
        if where and isinstance(where[0], slice):
            region[where] = True
        elif where:
            region = (away >= where[0]) & (away <= where[1])
        for radius, detrend in [(3, False), *wider.get(name, [])]:
            edges = sma.scan(sinogram, radius, detrend=detrend)
            check = sma.trust_check(sinogram, radius, detrend=detrend)
            tested, cells = region & np.isfinite(edges.jump), ["", ""]
            if where:
                cells = [f"{np.mean(edges.p_value[tested] < 0.05):.1%}"]
                cells.append(str(edges.significant[tested].sum()))
            cells += ["none" if check.air_rate is None else f"{check.air_rate:.1%}"]
            cells += [f"{check.rate:.1%}", " ".join(check.advice) or "passes"]
            print(f"| {name} | {radius}{', detrend' * detrend} | {' | '.join(cells)} |", flush=True)
    if folder := os.environ.get("SMA_REAL_DATA"):
        stack = sma.read_stack(Path(folder) / "psi_empty.h5", center=399.1)
        rows, inside = [sma.scan(stack.sinogram(row)) for row in range(8)], distances(835) <= 390
        rates = [np.mean(edges.p_value[inside] < 0.05) for edges in rows]
        marked = sum(edges.significant[inside].any() for edges in rows)
        print(f"8 empty rows: {min(rates):.1%} to {max(rates):.1%}; {marked} with an fwer pixel")


def verdicts(sinogram):
    """Whether the check fails each wrong geometry, and names the error."""
    right, size = sinogram.geometry, sinogram.data.shape[1]
    angles, center = right.angles, sinogram.center
    wrong = [(replace(right, angles=angles * f), "range of angles of") for f in (0.9, 1.1)]
    wrong += [(replace(right, center=center + d), "with the centre") for d in (-3, 3)]
    if isinstance(right, sma.FanBeam):
        wrong += [(replace(right, angles=-angles), "sense of rotation")]
        wrong += [(sma.ParallelBeam(angles, center), "a fan beam")]
    else:
        wrong += [None, (sma.FanBeam(angles, 2 * size, 4 * size, center), "a parallel beam")]
    for case in wrong:
        check = case and sma.trust_check(sma.Sinogram(sinogram.data, case[0]))
        if not check or check.calibrated:
            yield "missed" if check else ""
        else:
            yield "named" if case[1] in check.advice[0] else "fails"


def cuts(sinogram, spans):
    """Parts of a scan that cover these ranges, from two starting angles."""
    turned = sinogram.geometry.angles - sinogram.geometry.angles[0]
    for span, start in product(spans, (0, 70)):
        kept = (turned >= start) & (turned < start + span - 1e-6)
        if not kept.all() and kept.any() and np.ptp(turned[kept]) > span - 3:
            geometry = replace(sinogram.geometry, angles=sinogram.geometry.angles[kept])
            yield f"{span}° from {start}°", sma.Sinogram(sinogram.data[kept], geometry)


def wrong_geometry():
    """Real scans, and parts of them, with a wrong geometry and with their own."""
    kinds = "Range -10% | Range +10% | Centre -3 | Centre +3 | Sense | Beam"
    print(f"| Scan | {kinds} |\n|---|---|---|---|---|---|---|")
    counts, blamed = {"Whole": Counter(), "Cut": Counter()}, []
    for name, sinogram, _ in real_scans():
        if name in ("Empty row", "Disc with holes, 60°"):  # no line shows anything twice
            continue
        for part, scan in [("all", sinogram), *cuts(sinogram, (180, 200))]:
            counts["Whole" if scan is sinogram else "Cut"].update(cells := list(verdicts(scan)))
            print(f"| {name}, {part} | {' | '.join(cells)} |", flush=True)
        for _, scan in cuts(sinogram, (110, 130, 160, 172, 180, 200)):
            blamed.append(bool({"geometry", "angles"} & set(sma.trust_check(scan).causes)))
    for kind, count in counts.items():
        print(f"{kind}: {count['named']} named, {count['fails']} failed for another reason, "
              f"{count['missed']} missed")  # fmt: skip
    print(f"The right geometry is blamed in {sum(blamed)} of {len(blamed)} cuts of 110° to 200°")


PARTS = [pointwise, noise_kinds, whole_image, sharp_edges, discoveries, intervals, limits]
PARTS += [clean_scans, real, wrong_geometry]

if __name__ == "__main__":
    warnings.simplefilter("ignore", sma.InputWarning)
    for part in PARTS:
        if part.__name__ in sys.argv[1:] or len(sys.argv) == 1:
            part()
            print()
