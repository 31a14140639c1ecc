"""Write the simulated scans in this folder: python sample_data/make.py [FOLDER]."""

import sys
from pathlib import Path

import h5py
import numpy as np
import tifffile

import napari_sma as sma
from napari_sma.phantoms import Ellipse, add_noise, low_contrast, project, shepp_logan


def write_sinogram(path: Path) -> None:
    """The head phantom as a bare sinogram of line integrals: 180 views, axis at 65.5."""
    exact = project(shepp_logan(120), sma.ParallelBeam(np.arange(180), 65.5, 0.06), 128)
    tifffile.imwrite(path, add_noise(exact, photons=5000, seed=0).data.astype(np.float32))


def write_exchange(path: Path) -> None:
    """Raw counts of a cylinder with inserts and a spherical pore: 8 rows, axis at 62.25."""
    random, rows, size = np.random.default_rng(0), 8, 128
    geometry = sma.ParallelBeam(np.arange(180), 62.25, 0.015)
    slices = []
    for row in range(rows):
        radius = np.sqrt(max(3.2**2 - (row - 4) ** 2, 0))
        pore = [Ellipse(-1.0, 6, 4, radius, radius)] if radius else []
        slices.append(project([*low_contrast(size), *pore], geometry, size).data)
    beam = 20_000 * random.normal(1, 0.02, (rows, size))
    frames = {
        "data": beam * np.exp(-np.stack(slices, axis=1)),
        "data_white": np.broadcast_to(beam, (20, rows, size)),
        "data_dark": np.zeros((5, rows, size)),
    }
    with h5py.File(path, "w") as file:
        file["implements"] = "exchange:measurement"
        for name, photons in frames.items():
            counts = random.poisson(photons + 100).astype(np.uint16)
            file.create_dataset(f"exchange/{name}", data=counts, compression="gzip", shuffle=True)
        file["exchange/theta"] = geometry.angles
        file["exchange/theta"].attrs["units"] = "degrees"
        pixel = "measurement/instrument/detector/actual_pixel_size_x"
        file[pixel] = geometry.pixel_size
        file[pixel].attrs["units"] = "mm"


if __name__ == "__main__":
    folder = Path(sys.argv[1]) if len(sys.argv) > 1 else Path(__file__).parent
    write_sinogram(folder / "head_sinogram.tif")
    write_exchange(folder / "inserts.h5")
