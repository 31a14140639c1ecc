"""Volumes: the time and peak memory of both commands, and the volumes of simulated pores.

python benchmarks/volume.py cost [--size 512] [--views 720] [--slices 20 200]
python benchmarks/volume.py pores [--blocks 5] [--photons 20000 1000]
python benchmarks/volume.py linking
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
from skimage.filters import gaussian
from skimage.transform import radon

import napari_sma as sma
from napari_sma.phantoms import project, shepp_logan
from napari_sma.volumes.bodies import write_bodies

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


def measure(command: str, scan: Path, out: Path) -> tuple[float, float]:
    """The seconds and peak megabytes of one run, in a process of its own."""
    start, peak = time.perf_counter(), 0
    process = psutil.Popen([sys.executable, "-c", COMMAND, command, scan, "--out", out, "--quiet"])
    while process.poll() is None:
        with suppress(psutil.NoSuchProcess):
            peak = max(peak, process.memory_info().rss)
        time.sleep(0.005)
    if process.returncode:
        raise subprocess.CalledProcessError(process.returncode, f"napari-sma {command}")
    return time.perf_counter() - start, peak / 1e6


def cost(size: int, views: int, counts: list[int]) -> None:
    print(f"{size} detectors x {views} views")
    print("| Command | Slices | Time | Peak memory |\n|---|---|---|---|")
    for slices in counts:
        with tempfile.TemporaryDirectory() as folder:
            write_scan(scan := Path(folder) / "scan.h5", size, views, slices)
            for command in ("scan", "detect"):
                seconds, megabytes = measure(command, scan, Path(folder) / command)
                line = f"| {command} | {slices} | {seconds:.1f} s | {megabytes:.0f} MB |"
                print(line, flush=True)


def pores(blocks: int, doses: list[int]) -> None:
    """Blocks of 144 x 144 x 26 voxels, each with 30 spheres whose radii are 3 to 8 pixels."""
    sys.path.append(str(Path(__file__).parents[1] / "tests"))
    from blocks import PIXEL, block_scan, matched, scattered_pores

    print("| Photons | Pores listed | Error of volume, radius 5 and more | Radius 3 to 5 |", end="")
    print(" Porosity | Its interval |\n|---|---|---|---|---|---|")
    for photons in doses:
        counts, radii, errors, shares, margins = [], [], [], [], []
        for seed in range(blocks):
            spheres = scattered_pores(np.linspace(3, 8, 30), 144, 26, seed)
            with tempfile.TemporaryDirectory() as out:
                stack = block_scan(spheres, 144, 26, 200, photons, seed)
                bodies = (volume := sma.detect_stack(stack, out)).bodies()
            shares.append(volume.porosity)
            margins.append(volume.porosity_interval[1] - volume.porosity)
            counts.append(str(np.count_nonzero(bodies["is_pore"])))
            radii += list(spheres[:, 3])
            true = 4 / 3 * np.pi * (spheres[:, 3] * PIXEL) ** 3
            errors += list(bodies["volume"][matched(bodies, spheres, 144)] / true - 1)
        large = np.array(radii) >= 5
        ranges = (
            f"{e.min():+.1%} to {e.max():+.1%}"
            for e in (np.array(errors)[m] for m in (large, ~large))
        )
        porosity = f"{min(shares):.2%} to {max(shares):.2%} | ± {np.mean(margins):.2%}"
        print(f"| {photons:,} | {', '.join(counts)} | {' | '.join(ranges)} | {porosity} |")
    print(f"The true porosity is {true.sum() / (26 * (0.64 * 144) ** 2 * PIXEL**3):.2%}.")


def linking(slices: int = 6) -> None:
    """The CPU time of joining the bodies and writing their tables, beside that of one `detect`."""
    print("| Pores a slice | Bodies | detect | Joining, a slice |\n|---|---|---|---|")
    for size in (256, 512, 1024):
        y, x = np.mgrid[:size, :size] - size // 2
        holes = (np.hypot(y % 12 - 6, x % 12 - 6) < 3) & (np.hypot(y, x) < 0.4 * size)
        image = (np.hypot(y, x) < 0.43 * size) & ~holes
        geometry = sma.ParallelBeam(np.arange(size) * 180 / size, size // 2)
        clean = radon(gaussian(image * 1.0, 0.6), geometry.angles).T[:, None]
        data = np.random.default_rng(0).normal(clean, size**0.5 / 20, (size, slices, size))
        stack = sma.Stack(data, geometry, values="line integrals", repairs=False)
        with tempfile.TemporaryDirectory() as out:
            volume, times = sma.detect_stack(stack, out), [time.process_time()]
            pores = len(sma.detect(stack.sinogram(0)).pores)
            times.append(time.process_time())
            write_bodies(volume.path, volume.settings)
            detecting, joining = np.diff([*times, time.process_time()]) / [1, slices]
            bodies = len(volume.bodies()["label"])
        print(f"| {pores:,} | {bodies:,} | {detecting:.2f} s | {joining:.2f} s |", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("part", nargs="?", choices=("cost", "pores", "linking"), default="cost")
    parser.add_argument("--size", type=int, default=512)
    parser.add_argument("--views", type=int, default=720)
    parser.add_argument("--slices", type=int, nargs="+", default=[20, 200])
    parser.add_argument("--blocks", type=int, default=5)
    parser.add_argument("--photons", type=int, nargs="+", default=[20_000, 1_000])
    options = parser.parse_args()
    if options.part == "cost":
        cost(options.size, options.views, options.slices)
    elif options.part == "linking":
        linking()
    else:
        pores(options.blocks, options.photons)


if __name__ == "__main__":
    main()
