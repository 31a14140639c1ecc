"""Cone beams: how true the slices are, and what they cost.

python benchmarks/cone.py sizes      spheres from 0 to 7 degrees, as `detect` measures them
python benchmarks/cone.py pores      the same, as `detect_stack` lists them
python benchmarks/cone.py angles     up to which cone angle they hold, for three widths of detector
python benchmarks/cone.py noise      false alarms at five heights
python benchmarks/cone.py pepper     against RTK's FDK; needs SMA_REAL_DATA and the benchmark extra
python benchmarks/cone.py scaling    time and memory for ten times the samples
python benchmarks/cone.py fan        a fan beam's `reconstruct` against a parallel beam's
"""

import argparse
import os
import sys
import tempfile
import time
import tracemalloc
import warnings
from dataclasses import replace
from pathlib import Path

import numpy as np
from scipy.ndimage import gaussian_filter

import napari_sma as sma
from napari_sma.phantoms import Ellipsoid, disc, project, project_cone
from napari_sma.prepare.slicer import rows_needed

sys.path.append(str(Path(__file__).parents[1] / "tests"))
from cones import SPANS, listed_pores, measured_spheres, porous_rod, with_noise


def timed(work):
    """The result, and the seconds on the clock and on the processor."""
    start = time.perf_counter(), time.process_time()
    return work(), time.perf_counter() - start[0], time.process_time() - start[1]


def sizes():
    print("| Scan | Spheres | Worst diameter | Worst jump |\n|---|---|---|---|")
    for name, span in SPANS.items():
        diameters, jumps = np.abs(measured_spheres(*porous_rod(span))).T
        print(f"| {name} | {len(jumps)} | {diameters.max():.2f} pixel | {jumps.max():.1%} |")


def pores():
    print(
        "| Scan | Photons | Pores | Found | Others | Error of volume |\n|---|---|---|---|---|---|"
    )
    for name, span in SPANS.items():
        for photons in (2000, 20_000):
            stack, truth = porous_rod(span, photons)
            with tempfile.TemporaryDirectory() as out:
                errors, others = listed_pores(sma.detect_stack(stack, out), stack, truth)
            print(
                f"| {name} | {photons:,} | {len(truth)} | {np.isfinite(errors).sum()} | {others} | "
                f"{np.nanmin(errors):+.1%} to {np.nanmax(errors):+.1%} |",
                flush=True,
            )


def _sphere_at(columns, degrees, span, radius):
    """The errors of one sphere near the rim: of its diameter and jump, and its shadow."""
    source, place = 2.6 * columns, round(0.4 * columns)
    height = round(source * np.tan(np.radians(degrees)))
    geometry = sma.FanBeam(np.arange(0, span, 240 / columns), source, source)
    level = np.ceil(2 * radius + 12 - 0.8 * height)
    rows, reach = int(level + 1.3 * height + 2 * radius + 14), radius + 3
    sphere = Ellipsoid.sphere(1, place, 0, height, radius)
    stack = project_cone([sphere], geometry, rows, columns, source_row=level, rays=2)
    stack, middle, half = replace(stack, repairs=False), columns // 2, min(18, columns // 10)
    box = np.s_[middle - half : middle + half, middle + place - half : middle + place + half]
    heights = range(int(level) + height - reach, int(level) + height + reach + 1)
    volume = np.array([sma.reconstruct(stack.sinogram(row), 2)[_doubled(box)] for row in heights])
    offsets = np.arange(4 * half) / 2 - half
    apart = np.hypot(offsets, offsets[:, None])
    cut = volume[reach]
    inside, outside = cut[apart < radius - 2].mean(), cut[np.abs(apart - radius - 4) < 2].mean()
    area = np.clip((cut - (inside + outside) / 2) * 4 + 0.5, 0, 1).sum() / 4
    shadow = np.abs(gaussian_filter(volume[[0, -1]], (0, 2, 2))).max()
    return 2 * (np.sqrt(area / np.pi) - radius), inside - outside - 1, shadow


def _doubled(box):
    return tuple(slice(2 * part.start, 2 * part.stop) for part in box)


def angles(widths=((160, (1, 7, 10, 13)), (400, (5, 7, 9)), (1000, (3, 4, 5)))):
    print("A sphere 10 pixels across, at 80% of the field's radius. The worse of both scans.")
    print("| Columns | Cone angle | Diameter | Jump | Shadow, 3 slices beyond it |")
    print("|---|---|---|---|---|")
    for columns, degrees in widths:
        for angle in degrees:
            errors = np.array([_sphere_at(columns, angle, span, 5) for span in SPANS.values()])
            a, b, c = errors[np.abs(errors).argmax(axis=0), range(3)]
            print(f"| {columns} | {angle}° | {a:+.2f} | {b:+.1%} | {c:.0%} |", flush=True)


def noise(scans=60):
    print("| Scan | Cone angle | The 5% test fires | Slices with any alarm |\n|---|---|---|---|")
    rows = (9, 16, 28, 40, 52)
    for name, span in SPANS.items():
        geometry = sma.FanBeam(np.arange(0, span, 1.5), 360, 720, pixel_size=2)
        empty = replace(project_cone([], geometry, 68, 128, source_row=8), repairs=False)
        found = []
        for seed in range(scans):
            stack = with_noise(empty, 1.0, seed)
            maps = [sma.scan(stack.sinogram(row), 3) for row in rows]
            rates = [np.mean(m.p_value[np.isfinite(m.p_value)] < 0.05) for m in maps]
            found.append([rates, [m.significant.any() for m in maps]])
        for row, rate, alarms in zip(rows, *np.sum(found, axis=0), strict=True):
            angle = np.degrees(np.arctan((row - 8) / 360))
            print(f"| {name} | {angle:.1f}° | {rate / scans:.1%} | {alarms:.0f} of {scans} |")


def rtk_fdk(stack):
    """All slices by RTK's FDK, laid out as ours."""
    import itk

    beam, (_, rows, columns) = stack.geometry, stack.data.shape
    pitch, pixel, level = beam.pixel_size, beam.image_pixel_size, (rows - 1) / 2
    kind, orbit = itk.Image[itk.F, 3], itk.ThreeDCircularProjectionGeometry.New()
    for angle in beam.angles.tolist():
        orbit.AddProjection(beam.source_to_axis, beam.source_to_detector, angle)
    fdk = itk.FDKConeBeamReconstructionFilter[kind].New()

    def run():
        flat = np.mean(stack.flat, axis=0, dtype=np.float32)
        views = itk.image_from_array(-np.log(stack.data / flat, dtype=np.float32))
        views.SetSpacing([pitch, pitch, 1])
        views.SetOrigin([-beam.center * pitch, -level * pitch, 0])
        volume = itk.image_from_array(np.zeros((columns, rows, columns), np.float32))
        volume.SetSpacing([pixel] * 3)
        volume.SetOrigin([-(columns // 2) * pixel, -level * pixel, -(columns // 2) * pixel])
        fdk.SetInput(0, volume)
        fdk.SetInput(1, views)
        fdk.SetGeometry(orbit)
        fdk.GetRampFilter().SetTruncationCorrection(0.2)
        fdk.Update()
        return itk.array_from_image(fdk.GetOutput()).transpose(1, 0, 2)

    itk.image_from_array(np.zeros((2, 2, 2), np.float32))  # ITK loads its modules on first use
    return timed(run)


def gradient_correlation(first, second):
    offsets = np.arange(len(first)) - len(first) // 2
    field = np.hypot(offsets, offsets[:, None]) < len(first) / 2 - 8
    slopes = [
        np.concatenate([gaussian_filter(image, 1.5, order)[field] for order in ((0, 1), (1, 0))])
        for image in (first, second)
    ]
    return np.corrcoef(*slopes)[0, 1]


def pepper():
    stack = sma.read_stack(Path(os.environ["SMA_REAL_DATA"]) / "pepper.nx")
    held = {name: getattr(stack, name) for name in ("data", "flat", "dark")}
    stack = replace(stack, **{k: np.asarray(v[...]) for k, v in held.items() if v is not None})
    sma.reconstruct(stack.sinogram())  # loads the compiled loops
    theirs, *peer = rtk_fdk(stack)
    print("| | Clock | Processor |\n|---|---|---|")
    print(f"| RTK's FDK | {peer[0]:.1f} s | {peer[1]:.1f} s |")
    for name, repairs in (("With all repairs", True), ("Without, as RTK", False)):
        fresh = replace(stack, repairs=repairs)
        ours, *own = timed(lambda s=fresh: [sma.reconstruct(s.sinogram(r)) for r in range(len(s))])
        cells = (f"{a:.1f} s, {b / a:.1f} times faster" for a, b in zip(own, peer, strict=True))
        print(f"| {name} | {' | '.join(cells)} |")
    for row in (60, 250):
        print(
            f"Row {row}: the gradients correlate {gradient_correlation(ours[row], theirs[row]):.3f}"
        )
    return ours, theirs


def scaling(slices=24):
    print("| Views x columns | Rows in the band | Time a slice | Peak memory over the band's |")
    print("|---|---|---|---|")
    for columns in (200, 632):
        views, source = 3 * columns // 2, 2.6 * columns
        height = round(0.05 * source)
        geometry = sma.FanBeam(np.arange(views) * 360 / views, source, source)
        rows = height // 2 + 2 * slices + 20
        empty = project_cone([], geometry, rows, columns, source_row=10 - 0.8 * height)
        stack = with_noise(replace(empty, repairs=False), 1.0)
        first = round(10 + 0.2 * height)
        tracemalloc.start()
        for row in range(first, first + slices):
            stack.sinogram(row)
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        sma.reconstruct(stack.sinogram(row))
        later = range(row + 1, row + 11)
        seconds = timed(lambda s=stack, r=later: [sma.reconstruct(s.sinogram(i)) for i in r])[2]
        band = len(rows_needed(stack, row))
        ratio = peak / (4 * band * views * columns)
        print(f"| {views} x {columns} | {band} | {100 * seconds:.0f} ms | {ratio:.1f} |")


def fan():
    beams = {
        "Parallel": sma.ParallelBeam(np.arange(1800) / 10),
        "Fan, full turn": sma.FanBeam(np.arange(1800) / 5, 2000, 4000),
        "Fan, short scan": sma.FanBeam(np.arange(1800) / 8, 2000, 4000),
    }
    print("| 2048 x 1800 | Clock | Processor |\n|---|---|---|")
    best = {}
    for name, beam in beams.items():
        sinogram = project(disc(2048), beam, 2048)
        best[name] = np.min([timed(lambda s=sinogram: sma.reconstruct(s))[1:] for _ in range(5)], 0)
        cells = (
            f"{a:.2f} s ({a / b:.2f})" for a, b in zip(best[name], best["Parallel"], strict=True)
        )
        print(f"| {name} | {' | '.join(cells)} |")


def main():
    parts = {part.__name__: part for part in (sizes, pores, angles, noise, pepper, scaling, fan)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("part", choices=parts)
    warnings.simplefilter("ignore", sma.InputWarning)
    parts[parser.parse_args().part]()


if __name__ == "__main__":
    main()
