"""Our scan beside scikit-image's iradon + canny, on the low-contrast phantom.

    python benchmarks/canny.py     about 2 minutes

Both give thin edges. A false alarm is an edge pixel in a flat part of the phantom, and each method
is set to the same mean number of them per image. Canny gets the width and the two thresholds that
find the most of the true outlines on these very images. Ours gets one row as it comes (radius 3, no
tuning), and one with its radius and level tuned in the same way.
"""

from itertools import product

import numpy as np
from scipy.ndimage import distance_transform_edt
from skimage.feature import canny
from skimage.transform import iradon

import napari_sma as sma

SIZE, IMAGES = 256, 10
FOUND_WITHIN, FLAT_BEYOND = 2, 12  # pixels from a true outline
BODY, *INSERTS = sma.phantoms.low_contrast(SIZE)
ROWS, COLS = np.indices((SIZE, SIZE))


def offset(disc):
    return np.hypot(COLS - SIZE // 2 - disc.x, SIZE // 2 - ROWS - disc.y) - disc.a


OUTLINES = [np.abs(offset(disc)) < 0.5 for disc in INSERTS]
FLAT = (offset(BODY) < -FLAT_BEYOND) & (np.min([abs(offset(d)) for d in INSERTS], 0) > FLAT_BEYOND)


def score(edge_images):
    """False pixels per image, and the share of each insert's outline that has an edge nearby."""
    near = [distance_transform_edt(~edges) <= FOUND_WITHIN for edges in edge_images]
    found = [np.mean([close[outline].mean() for close in near]) for outline in OUTLINES]
    return np.mean([edges[FLAT].sum() for edges in edge_images]), found


def lowest_level(detect, allowed, low, high):
    """The score at the lowest threshold that keeps to `allowed` false pixels per image."""
    for _ in range(9):
        middle = np.sqrt(low * high)
        too_many = np.mean([edges[FLAT].sum() for edges in detect(middle)]) > allowed
        low, high = (middle, high) if too_many else (low, middle)
    return score(detect(high))


def thin_pixels(sinogram, radius, **options):
    """The p-value of each pixel on a thin edge, and 1 elsewhere."""
    thin, p_values = sma.thin_edges(sma.scan(sinogram, radius, **options)), np.ones((SIZE, SIZE))
    p_values[tuple(np.rint(thin.position).astype(int).T)] = thin.p_value
    return p_values


def main():
    sinograms = [sma.phantoms.sample("low-contrast", seed=seed) for seed in range(IMAGES)]
    images = [iradon(s.data.T, s.geometry.angles) for s in sinograms]
    untuned = score([thin_pixels(s, 3) < 1 for s in sinograms])
    maps = {
        r: [thin_pixels(s, r, control="none") for s in sinograms] for r in (3, 5, 8, 10, 12, 14)
    }

    def ours(radius, allowed):
        return lowest_level(lambda z: [p < np.exp(-z / 2) for p in maps[radius]], allowed, 6, 60)

    def theirs(sigma, ratio, allowed):
        def detect(high):
            return [canny(image, sigma, ratio * high, high) for image in images]

        return lowest_level(detect, allowed, 0.002, 0.5)

    contrasts = " | ".join(f"{disc.value:g}" for disc in INSERTS)
    print(f"| Method | False pixels | {contrasts} |\n|---|---|{'---|' * len(INSERTS)}")

    def report(name, result):
        print(f"| {name} | {result[0]:.1f} | {' | '.join(f'{x:.0%}' for x in result[1])} |")

    report('scan, radius 3, "fwer", untuned', untuned)
    for allowed in (0.1, 10):
        tried = {f"scan, radius {radius}": ours(radius, allowed) for radius in maps}
        report(*max(tried.items(), key=lambda item: np.mean(item[1][1])))
        tried = {
            f"canny, sigma {sigma}, low/high {ratio}": theirs(sigma, ratio, allowed)
            for sigma, ratio in product((2, 3, 4, 5, 6, 7, 8, 10), (0.2, 0.4, 0.6, 0.8, 1))
        }
        report(*max(tried.items(), key=lambda item: np.mean(item[1][1])))


if __name__ == "__main__":
    main()
