"""Time and peak memory of `napari-sma scan` against the number of slices.

python benchmarks/volume.py [--size 512] [--views 720] [--slices 20 200]
"""

import argparse
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path

import h5py
import numpy as np
import psutil

import napari_sma as sma
from napari_sma.phantoms import project, shepp_logan

COMMAND = "import sys; from napari_sma.cli import main; sys.exit(main())"


def write_scan(path: Path, size: int, views: int, slices: int) -> None:
    """A Data Exchange file of noisy counts, with one chunk per projection as detectors write it."""
    random = np.random.default_rng(0)
    geometry = sma.ParallelBeam(np.arange(views) * 180 / views, pixel_size=8 / size)
    mean = 10_000 * np.exp(-project(shepp_logan(size), geometry, size).data)
    with h5py.File(path, "w") as file:
        shape = (views, slices, size)
        data = file.create_dataset("exchange/data", shape, np.uint16, chunks=(1, slices, size))
        for view in range(views):
            data[view] = random.poisson(mean[view], (slices, size))
        file["exchange/data_white"] = np.full((1, slices, size), 10_000, np.uint16)
        file["exchange/theta"] = geometry.angles


def measure(scan: Path, out: Path) -> tuple[float, float]:
    """The seconds and peak megabytes of one run, in a process of its own."""
    start, peak = time.perf_counter(), 0
    process = psutil.Popen([sys.executable, "-c", COMMAND, "scan", scan, "--out", out, "--quiet"])
    while process.poll() is None:
        with suppress(psutil.NoSuchProcess):
            peak = max(peak, process.memory_info().rss)
        time.sleep(0.005)
    if process.returncode:
        raise subprocess.CalledProcessError(process.returncode, "napari-sma scan")
    return time.perf_counter() - start, peak / 1e6


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--size", type=int, default=512)
    parser.add_argument("--views", type=int, default=720)
    parser.add_argument("--slices", type=int, nargs="+", default=[20, 200])
    options = parser.parse_args()
    print(f"{options.size} detectors x {options.views} views")
    print("| Slices | Time | Peak memory |\n|---|---|---|")
    for slices in options.slices:
        with tempfile.TemporaryDirectory() as folder:
            write_scan(scan := Path(folder) / "scan.h5", options.size, options.views, slices)
            seconds, megabytes = measure(scan, Path(folder) / "edges.zarr")
        print(f"| {slices} | {seconds:.1f} s | {megabytes:.0f} MB |", flush=True)


if __name__ == "__main__":
    main()
