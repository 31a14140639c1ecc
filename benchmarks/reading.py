"""Reading one row from a folder of TIFF files, against a plain tifffile loop over them.

python benchmarks/reading.py [--files 2400] [--rows 64] [--columns 1024]

Times are processor seconds with the files in the page cache, the best of --repeats.
"""

import argparse
import tempfile
import time
import warnings
from pathlib import Path

import numpy as np
import tifffile

import napari_sma as sma
from napari_sma.formats.images.series import FileSeries
from napari_sma.phantoms import Ellipse, project

LAYOUTS = {
    "uncompressed": {},
    "deflate, strips of 8 rows": {"compression": "zlib", "rowsperstrip": 8},
    "deflate, one strip": {"compression": "zlib", "rowsperstrip": 1 << 20},
}


def write(folder, files, rows, columns, options):
    angles = np.arange(files) * 360 / files
    body = Ellipse(2 / columns, 0.05 * columns, 0.1 * columns, 0.3 * columns, 0.2 * columns)
    views = 30_000 * np.exp(-project([body], sma.ParallelBeam(angles), columns).data)
    noise = np.random.default_rng(0).standard_normal((files + rows, columns), np.float32)
    for index, view in enumerate(views):
        image = view + np.sqrt(view) * noise[index : index + rows]
        tifffile.imwrite(folder / f"view_{index:04}.tif", image.astype(np.uint16), **options)
    tifffile.imwrite(folder / "flat.tif", np.full((rows, columns), 30_000, np.uint16))
    np.savetxt(folder / "angles.txt", angles)


def seconds(work, repeats):
    times = []
    for _ in range(repeats):
        start = time.process_time()
        work()
        times.append(time.process_time() - start)
    return min(times)


def compare(folder, row, repeats):
    def paths():
        return sorted(folder.glob("view_*.tif"))

    def loop():
        return np.stack([tifffile.imread(path)[row].copy() for path in paths()])

    def load():
        return FileSeries(paths())[:, row]

    assert np.array_equal(loop(), load())
    return [seconds(work, repeats) for work in (loop, load, lambda: sma.read(folder, row))]


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    for name, default in (("files", 2400), ("rows", 64), ("columns", 1024), ("repeats", 3)):
        parser.add_argument(f"--{name}", type=int, default=default)
    parser.add_argument("--plain", action="store_true", help="only uncompressed files")
    given = parser.parse_args()
    warnings.simplefilter("ignore", sma.InputWarning)
    print(f"{given.files} files of {given.rows} x {given.columns}\n")
    print("| Files | tifffile loop | Loading the row | `read`: also cleaning and centre |")
    print("|---|---|---|---|")
    for name, options in list(LAYOUTS.items())[: 1 if given.plain else None]:
        with tempfile.TemporaryDirectory() as scratch:
            write(Path(scratch), given.files, given.rows, given.columns, options)
            plain, *ours = compare(Path(scratch), given.rows // 2, given.repeats)
        cells = " | ".join(f"{value:.2f} s, {value / plain:.2f} times" for value in ours)
        print(f"| {name} | {plain:.2f} s | {cells} |", flush=True)


if __name__ == "__main__":
    main()
