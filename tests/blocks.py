"""A simulated block with spherical pores, whose volumes are known."""

import numpy as np

import napari_sma as sma

PIXEL = 0.02  # mm


def scattered_pores(radii, size, rows, seed):
    """(detector row, y, x, radius) of spheres in the block that keep 4 pixels from all else."""
    random, pores = np.random.default_rng(seed), np.zeros((0, 4))
    for radius in sorted(radii, reverse=True):
        side = 0.32 * size - radius - 4
        while True:
            place = random.uniform([radius + 1, -side, -side], [rows - 2 - radius, side, side])
            if (np.linalg.norm(pores[:, :3] - place, axis=1) > pores[:, 3] + radius + 4).all():
                pores = np.vstack([pores, [*place, radius]])
                break
    return pores


def block_scan(pores, size, rows, views, photons=20_000, seed=0):
    """Counts behind a square block with `pores`. Each detector pixel is the mean of 3 x 3 rays."""
    turns = (np.arange(views) + 0.5) * np.pi / views
    cos, sin = np.cos(turns)[:, None], np.sin(turns)[:, None]
    p, half = (np.arange(3 * size) - 1) / 3 - size // 2, 0.32 * size
    chord = np.clip((half * (abs(cos) + abs(sin)) - abs(p)) / abs(cos * sin), 0, None)
    block = np.minimum(chord, 2 * half / np.maximum(abs(cos), abs(sin)))
    random, counts = np.random.default_rng(seed), np.empty((views, rows, size), np.uint16)
    for row in range(rows):
        paths = block.copy()
        for z, y, x, radius in pores:
            for height in row + np.array([-1, 0, 1]) / 3:
                if (square := radius**2 - (height - z) ** 2) > 0:
                    paths -= (
                        2 / 3 * np.sqrt(np.clip(square - (p - x * cos - y * sin) ** 2, 0, None))
                    )
        integrals = paths.reshape(views, size, 3).mean(axis=2) * 1.5 / size
        counts[:, row] = random.poisson(photons * np.exp(-integrals))
    geometry = sma.ParallelBeam(np.degrees(turns), size // 2, PIXEL, unit="mm")
    return sma.Stack(counts, geometry, flat=photons)


def matched(bodies, pores, size):
    """For each pore, the index of the nearest body that is less dense than the block."""
    places = np.c_[
        bodies["center_slice"], size // 2 - bodies["row_px"], bodies["col_px"] - size // 2
    ]
    distances = np.linalg.norm(places - pores[:, None, :3], axis=2)
    return np.argmin(np.where(bodies["jump"] < 0, distances, np.inf), axis=1)
