"""One slice: time, peak memory and error, beside other CPU reconstructions of the same data.

    python benchmarks/speed.py             needs the "benchmark" extra; about 5 minutes
    python benchmarks/speed.py --pores     `detect` beside `scan`, on crowded slices
    python benchmarks/speed.py --scaling   our own growth, up to ten times 2048 x 1800

Each method runs in a process of its own, so that the memory is its alone. A short first run warms
up imports and compilers. Every timed run of ours but the click starts from a new Sinogram.
"""

import argparse
import multiprocessing
import os
import resource
import statistics
import sys
import tempfile
import time
import warnings
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path

import numpy as np

import napari_sma as sma

SIZES = [(512, 720), (1024, 900), (2048, 1800)]
SCALING = [(1024, 900), (2048, 1800), (4096, 3600), (6480, 5700)]
SECONDS_PER_METHOD = 5
ROUNDS = 3  # through all methods in turn, so that a slow minute of the machine hits them alike


def geometry_of(data):
    return sma.ParallelBeam(np.arange(len(data)) * 180 / len(data))


def radians_of(data):
    return np.radians(geometry_of(data).angles)


def ours_reconstruct(data):
    return sma.reconstruct(sma.Sinogram(data, geometry_of(data)))


def ours_scan(data):
    sma.scan(sma.Sinogram(data, geometry_of(data)), control="fwer")


def ours_wide_scan(data):
    sma.scan(sma.Sinogram(data, geometry_of(data)), 24)


def ours_binned_scan(data):
    sma.scan(sma.bin_sinogram(sma.Sinogram(data, geometry_of(data)), 4), 6)


def ours_detect(data):
    sma.detect(sma.Sinogram(data, geometry_of(data)))


def algotom_fbp(data):
    from algotom.rec.reconstruction import fbp_reconstruction

    options = {"filter_name": None, "apply_log": False, "gpu": False}
    return fbp_reconstruction(data, data.shape[1] // 2, radians_of(data), **options)


def algotom_dfi(data):
    from algotom.rec.reconstruction import dfi_reconstruction

    options = {"filter_name": None, "apply_log": False}
    return dfi_reconstruction(data, data.shape[1] // 2, radians_of(data), **options)


def astra_fbp(data):
    import astra

    n = data.shape[1]
    volume = astra.create_vol_geom(n, n)
    rays = astra.create_proj_geom("parallel", 1.0, n, radians_of(data))
    projector = astra.create_projector("linear", rays, volume)
    measured, result = astra.data2d.create("-sino", rays, data), astra.data2d.create("-vol", volume)
    settings = {"ProjectorId": projector, "ProjectionDataId": measured}
    algorithm = astra.algorithm.create(settings | {"type": "FBP", "ReconstructionDataId": result})
    astra.algorithm.run(algorithm)
    image = astra.data2d.get(result)
    astra.algorithm.delete(algorithm)
    astra.data2d.delete([measured, result])
    astra.projector.delete(projector)
    return image


def skimage_fbp(data):
    from skimage.transform import iradon

    return iradon(data.T, geometry_of(data).angles)


OURS = {
    "reconstruct": ours_reconstruct,
    "scan": ours_scan,
    "scan, radius 24": ours_wide_scan,
    "scan, binned by 4, radius 6": ours_binned_scan,
    "detect": ours_detect,
}
PEERS = {
    "algotom FBP": algotom_fbp,
    "algotom DFI": algotom_dfi,
    "ASTRA FBP": astra_fbp,
    "scikit-image": skimage_fbp,
}


def simulate(detectors, views, folder):
    """Save exact and noisy line integrals. Views are made in parts, to keep this process small."""
    phantom = sma.phantoms.shepp_logan(detectors)
    angles = np.arange(views) * 180 / views
    parts = [
        sma.phantoms.project(phantom, sma.ParallelBeam(part), detectors).data.astype(np.float32)
        for part in np.array_split(angles, 8)
    ]
    exact = np.concatenate(parts)
    noise = np.random.default_rng(0).standard_normal(exact.shape, np.float32)
    np.save(folder / "exact.npy", exact)
    np.save(folder / "noisy.npy", exact + noise * np.float32(0.01 * exact.max()))


def peak_gigabytes():
    status = Path("/proc/self/status")
    if status.exists():  # on Linux, getrusage also counts the parent before this process began
        return int(status.read_text().split("VmHWM:")[1].split()[0]) * 1024 / 1e9
    unit = 1 if sys.platform == "darwin" else 1024
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * unit / 1e9


def error_of(image):
    """The rms error in the flat parts of the phantom, where half a pixel of shift is harmless."""
    from scipy.ndimage import maximum_filter, minimum_filter

    n = len(image)
    truth = sma.phantoms.draw(sma.phantoms.shepp_logan(n), n)
    inside = np.hypot(*(np.indices((n, n)) - n // 2)) < 0.47 * n
    flat = inside & (maximum_filter(truth, 7) == minimum_filter(truth, 7))
    return float(np.sqrt(np.mean((image - truth)[flat] ** 2)))


def measure(name, folder, with_error=True):
    """Median seconds, peak gigabytes, and the error if the method makes an image."""
    method = (OURS | PEERS)[name]
    data = np.load(folder / ("noisy.npy" if name.startswith(("scan", "detect")) else "exact.npy"))
    with warnings.catch_warnings(action="ignore", category=sma.InputWarning):
        method(np.ascontiguousarray(data[::8, ::8]))
    times = []
    while len(times) < 2 or (len(times) < 7 and sum(times) < SECONDS_PER_METHOD):
        start = time.perf_counter()
        image = method(data)
        times.append(time.perf_counter() - start)
    peak = peak_gigabytes()
    error = error_of(image) if with_error and image is not None else None
    return statistics.median(times), peak, error


def measure_click(folder):
    data = np.load(folder / "noisy.npy")
    sinogram, n = sma.Sinogram(data, geometry_of(data)), data.shape[1]
    times = []
    for point in np.random.default_rng(0).uniform(0.3 * n, 0.7 * n, (101, 2)):
        start = time.perf_counter()
        sma.edge_test(sinogram, point)
        times.append(time.perf_counter() - start)
    return statistics.median(times[1:]), peak_gigabytes(), None


def apart(function, *arguments):
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(function, *arguments).result()


def one_round(folder, peers):
    rows = {name: apart(measure, name, folder) for name in OURS}
    rows["further click"] = apart(measure_click, folder)
    return rows | {name: apart(measure, name, folder) for name in peers}


def compare(folder, peers):
    print("| Detectors x views | Method | Seconds | Fastest peer over this | Peak GB | Error |")
    print("|---|---|---|---|---|---|")
    for detectors, views in SIZES:
        apart(simulate, detectors, views, folder)
        rounds = [one_round(folder, peers) for _ in range(ROUNDS)]
        rows = {name: sorted(rows[name] for rows in rounds)[ROUNDS // 2] for name in rounds[0]}
        fastest = min(rows[name][0] for name in peers)
        for name, (seconds, peak, error) in rows.items():
            cells = [f"{seconds:.3g}", f"{fastest / seconds:,.1f}", f"{peak:.2f}"]
            cells.append("" if error is None else f"{error:.4f}")
            print(f"| {detectors} x {views} | {name} | {' | '.join(cells)} |", flush=True)


def scaling(folder):
    print("| Detectors x views | Method | Seconds | ns / (n² log₂ n) | Peak GB | Bytes / n² |")
    print("|---|---|---|---|---|---|")
    for n, views in SCALING:
        apart(simulate, n, views, folder)
        for name in ("reconstruct", "scan", "detect"):
            seconds, peak, _ = apart(measure, name, folder, False)
            cells = f"{seconds:.3g} | {seconds * 1e9 / n**2 / np.log2(n):.1f} | {peak:.2f}"
            print(f"| {n} x {views} | {name} | {cells} | {peak * 1e9 / n**2:.0f} |", flush=True)


def porous(count, detectors=2048, views=1800):
    """A disc with `count` pores of radius 3 to 6 on a grid."""
    random, geometry = np.random.default_rng(0), sma.ParallelBeam(np.arange(views) * 180 / views)
    body = sma.phantoms.Ellipse(1, 0, 0, 0.47 * detectors, 0.47 * detectors)
    data = sma.phantoms.project([body], geometry, detectors).data.copy()
    grid = np.arange(-0.45 * detectors, 0.45 * detectors, 21.0)
    places = (grid + 1j * grid[:, None]).ravel()
    places = random.permutation(places[np.abs(places) < 0.45 * detectors])[:count]
    places += [1, 1j] @ random.uniform(-2, 2, (2, count))
    turns, rows = np.exp(-1j * np.radians(geometry.angles))[:, None], np.arange(views)[:, None]
    for place, radius in zip(places, random.uniform(3, 6, count), strict=True):
        middle = (place * turns).real + detectors // 2
        columns = np.rint(middle).astype(int) + np.arange(-7, 8)
        data[rows, columns] -= 2 * np.sqrt(np.maximum(radius**2 - (columns - middle) ** 2, 0))
    return sma.phantoms.add_noise(sma.Sinogram(data, geometry), gaussian=5, seed=0)


def timed(method, sinogram):
    """The result and the seconds, from a new Sinogram that has nothing cached."""
    fresh = sma.Sinogram(sinogram.data, sinogram.geometry, notes=sinogram.notes)
    start = time.perf_counter()
    return method(fresh), time.perf_counter() - start


def crowds():
    """More and more pores, and the crowded real scans in the folder that SMA_REAL_DATA names."""
    cases = {f"{count:,} pores": partial(porous, count) for count in (0, 500, 1500, 5000)}
    if folder := os.environ.get("SMA_REAL_DATA"):
        cases |= {name: partial(sma.read, Path(folder) / name) for name in ("oat.nx", "fibres.npy")}
    warnings.simplefilter("ignore", sma.InputWarning)
    sma.detect(sma.phantoms.sample("shepp-logan"))
    print("| Input | Outlines | Other features | Seconds | Over `scan` |\n|---|---|---|---|---|")
    for name, make in cases.items():
        sinogram = make()
        scan = min(timed(sma.scan, sinogram)[1] for _ in range(2))
        found, seconds = timed(sma.detect, sinogram)
        outlines = sum(feature.kind == "outline" for feature in found.features)
        counts = f"{outlines:,} | {len(found.features) - outlines}"
        print(f"| {name} | {counts} | {seconds:.1f} | {seconds / scan:.1f} |", flush=True)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--scaling", action="store_true")
    parser.add_argument("--pores", action="store_true")
    parser.add_argument(
        "--all-peers", action="store_true", help="also the slower ones: 15 minutes more"
    )
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        if options.pores:
            crowds()
        elif options.scaling:
            scaling(Path(scratch))
        else:
            compare(Path(scratch), [n for n in PEERS if options.all_peers or "algotom" in n])
