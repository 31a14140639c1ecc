"""The cupping and the streaks of beam hardening, predicted from the bodies that were found.

Hardening and scatter make each measurement a curved function of the paths through the materials.
So the bodies are projected, products of their projections are reconstructed, and one linear fit of
those images to the inside of the regions gives the artefacts. The measured data is never among the
fitted terms: it would explain the noise and true features too.
"""

import numpy as np

from ...base.arrays import Array
from ...base.compiled import compiled_in_place
from ...ct.backproject import backproject
from ...ct.filters import Views
from ..filters import MAD, blurred, enlarged, widened
from ..regions.labels import sides
from ..residuals import Residual

_DENSE = 2.0  # times the typical value, from which a body is taken as a second material
_MOST_NODES = 512  # along the side of the grid on which the terms are reconstructed
_VIEWS = 0.8  # for each of those nodes, which keeps the terms free of aliasing
_BLUR = 0.8  # nodes, which hides the steps of the projected outlines
_FITTED = 20_000  # slopes each way at most, for a handful of coefficients
# The chi-square that the fit must explain. Neighbouring slopes share their noise, and boundaries
# that are not known yet add to it, so scans without hardening reach about half of this.
_EXPLAINED = 400
_FAINTEST = 0.005  # of the typical value: the errors of the projected outlines alone fit so much
_FEWEST = 50  # slopes for each coefficient
_LAG = 4  # nodes over which a slope is read, which is wide enough for faint cupping
_ROUNDS, _OUTLIER = 6, 3.5  # of the robust fit, and its scale in median residuals


def hardening(residual: Residual) -> Array | None:
    """The artefacts on every other pixel. None if the image shows none."""
    labels, values = residual.labels, residual.values / np.float32(residual.image.typical or 1)
    if len(values) < 3 or len(residual.image.scales) < 2:
        return None
    values[0] = 0
    step = max(1, int(np.ceil(len(labels) / _MOST_NODES - 0.1)))
    middle = (len(residual.partition.labels) // 2) // 2
    grid = (slice(middle % step, None, step),) * 2
    # The outlines' steps would draw streaks of their own, so they are taken as fine as is quick.
    fine = (residual.partition.labels, 2) if step == 1 else (labels, 1)
    terms = _terms(
        fine[0], values, (len(residual.partition.labels) // 2) * fine[1] // 2, step * fine[1]
    )
    image = blurred(residual.image.halved(residual.image.smooth), np.sqrt(2) * _BLUR * step)[grid]
    clear = ~widened(~residual.clear[grid], 1)
    weights = _fit(np.array([*terms, image]), np.where(clear, labels[grid], -1))
    if weights is None:
        return None
    predicted = np.tensordot(weights.astype(np.float32), terms, 1)
    if predicted[clear].std() < _FAINTEST * residual.image.typical:
        return None
    return enlarged(predicted, len(labels), middle % step, step)


def _fit(layers: Array, labels: Array) -> Array | None:
    """The mix of the other layers that predicts the last one's slopes within the regions.

    A boundary that has not been found yet spoils few slopes, and Cauchy's weights ignore those.
    """
    flat, width = labels.ravel(), len(labels)
    parts, layers = [], layers.reshape(len(layers), -1)
    for lag in (_LAG, _LAG * width):
        starts = np.flatnonzero((flat[:-lag] == flat[lag:]) & (flat[lag:] >= 0))
        starts = starts[:: 1 + len(starts) // _FITTED]
        parts.append(layers.take(starts + lag, axis=1) - layers.take(starts, axis=1))
    slopes = np.hstack(parts).astype(float)
    if slopes.shape[1] < _FEWEST * len(layers):
        return None
    scale = np.abs(slopes).mean(axis=1) + 1e-300
    design, target = slopes[:-1] / scale[:-1, None], slopes[-1] / scale[-1]
    weights = np.zeros(len(design))
    for _ in range(_ROUNDS):
        left = np.abs(target - weights @ design)
        trusted = design / (1 + (left / (_OUTLIER * np.median(left) + 1e-300)) ** 2)
        weights = np.linalg.lstsq(trusted @ design.T, trusted @ target, 1e-8)[0]
    if weights @ trusted @ target < _EXPLAINED * (np.median(left) / MAD) ** 2:
        return None
    return np.asarray(weights * scale[-1] / scale[:-1])


def _terms(labels: Array, values: Array, middle: int, step: int) -> list[Array]:
    """Reconstructed products of the paths through all bodies, and through the dense ones."""
    size = len(range(middle % step, len(labels), step))
    degrees = np.linspace(0, 180, int(_VIEWS * size) + 8, endpoint=False)
    dense = np.where(np.abs(values) > _DENSE, values, 0)
    whole = _projected(labels, values, middle, step, degrees)
    paths, products = [whole], [whole**2, whole**3, whole**4]
    if dense.any():
        through = _projected(labels, dense, middle, step, degrees)
        paths.append(through)
        products += [through**2, through**3, through * whole]
    # What is proportional to the paths only changes the bodies' values, and is no artefact.
    linear = np.reshape(paths, (len(paths), -1))
    shares = np.linalg.lstsq(
        linear @ linear.T, linear @ np.reshape(products, (len(products), -1)).T
    )
    curved = np.array(products) - np.tensordot(shares[0].T, paths, 1)
    # The axis of the reconstruction is at half its side, so it is made wide enough to be cut.
    side, weights = 2 * (size // 2 + 2), np.full(len(degrees), 0.5 / len(degrees))
    box = (slice(first := side // 2 - middle // step, first + size),) * 2

    def reconstructed(data: Array) -> Array:
        views = Views.of(data, degrees, weights, data.shape[1] // 2, side, 1.0)
        ones = np.ones((1, len(degrees)))
        gain = lambda k: np.exp(-((_BLUR * k) ** 2) / 2)  # noqa: E731
        return backproject(views, gain, ones, side, band=np.pi)[0][box]

    return [reconstructed(product) for product in curved]


def _projected(labels: Array, values: Array, middle: int, step: int, degrees: Array) -> Array:
    """The line integrals of flat regions, scaled to at most 1, on detectors `step` nodes wide."""
    pairs = sides(labels)
    jumps = np.diff(values[labels.take(pairs)], axis=0)[0]
    rows, cols = np.divmod(pairs[:, jumps != 0], len(labels))
    x, y = (cols.mean(axis=0) - middle) / step, (middle - rows.mean(axis=0)) / step
    gradients = np.array([cols[1] - cols[0], rows[0] - rows[1]]) * jumps[jumps != 0]
    slopes = np.zeros((len(degrees), 2 * (len(labels) // (2 * step) + 6)), np.float32)
    _splat(np.array([x, y, *gradients], np.float32), np.radians(degrees), slopes)
    paths = blurred(np.cumsum(slopes, axis=1), _BLUR)
    return np.asarray(paths / (np.abs(paths).max() + 1e-30))


@compiled_in_place
def _splat(pieces: Array, angles: Array, slopes: Array) -> None:
    """A view's slope along the detector is the projection of the image's slope that way."""
    for view in range(len(angles)):
        cos, sin, own = (
            np.float32(np.cos(angles[view])),
            np.float32(np.sin(angles[view])),
            slopes[view],
        )
        for i in range(pieces.shape[1]):
            place = pieces[0, i] * cos + pieces[1, i] * sin + np.float32(len(own) // 2 + 0.5)
            left = min(max(int(place), 0), len(own) - 2)
            slope = pieces[2, i] * cos + pieces[3, i] * sin
            own[left] += slope * (left + 1 - place)
            own[left + 1] += slope * (place - left)
