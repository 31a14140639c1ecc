"""`detect` beside scikit-image's iradon + canny, on the low-contrast phantom.

    python benchmarks/canny.py     about a minute

All methods give thin edges. A false alarm is an edge pixel in a flat part of the phantom. Canny is
set to a given mean number of them per image, and gets the width and the two thresholds that find
the most of the true outlines on these very images. Ours come as they are, with nothing tuned.
"""

from itertools import product

import numpy as np
from scipy.ndimage import distance_transform_edt
from skimage.feature import canny
from skimage.transform import iradon

import napari_sma as sma

SIZE, IMAGES, FALSE_PIXELS = 256, 10, 0.1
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


def drawn(curves):
    image = np.zeros((SIZE, SIZE), bool)
    for points in curves:
        image[tuple(np.rint(points).astype(int).T)] = True
    return image


def compare():
    """Each method's false pixels per image, and the share that it finds of each outline."""
    sinograms = [sma.phantoms.sample("low-contrast", seed=seed) for seed in range(IMAGES)]
    images = [iradon(s.data.T, s.geometry.angles) for s in sinograms]
    results = {
        "detect": score([drawn(f.points for f in sma.detect(s).features) for s in sinograms]),
        "scan, radius 3": score([drawn([sma.thin_edges(sma.scan(s)).position]) for s in sinograms]),
    }

    def theirs(sigma, ratio, allowed):
        def detect(high):
            return [canny(image, sigma, ratio * high, high) for image in images]

        return lowest_level(detect, allowed, 0.002, 0.5)

    tried = {
        f"canny, sigma {sigma}, low/high {ratio}": theirs(sigma, ratio, FALSE_PIXELS)
        for sigma, ratio in product((2, 3, 4, 5, 6, 7, 8, 10), (0.2, 0.4, 0.6, 0.8, 1))
    }
    best = max(tried, key=lambda name: np.mean(tried[name][1]))
    return results | {best: tried[best]}


def main():
    contrasts = " | ".join(f"{disc.value:g}" for disc in INSERTS)
    print(f"| Method | False pixels | {contrasts} | Mean |\n|---|---|---|{'---|' * len(INSERTS)}")
    for name, (false, found) in compare().items():
        shares = " | ".join(f"{share:.0%}" for share in (*found, np.mean(found)))
        print(f"| {name} | {false:.1f} | {shares} |")


if __name__ == "__main__":
    main()
