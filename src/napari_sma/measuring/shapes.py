"""Smoothing that keeps a curve's detail where it stands out of the noise, and nowhere else.

A curve is split into octaves of wavelength. Each is kept where its local power is well above the
noise's. So a straight stretch comes out straight, while a clear corner on it stays sharp.
"""

from dataclasses import dataclass

import numpy as np
from scipy import fft

from ..base.arrays import Array, dot
from .chains import Batch, Chains, lowpass

FASTEST = 1.6  # radians per scale: the readings hardly see faster waves in a shape
_SLOWEST = 0.025
_LEAST_TURNS = 1.5 * np.pi, 5 * np.pi  # always kept: an open chain's bow, a closed one's ellipse
_UNSEEN_WOBBLE = 0.03  # scales: waves with less noise than this in all are kept untested
_STANDS_OUT = 3.5  # times the noise's power, which noise alone reaches at a few places in 100
_WINDOW = 2.5  # radians of an octave's fastest wave: the deviation over which its power is taken
_HOLD = 0.07  # of the chains' pull on a junction: it holds one at which they all run alike


@dataclass(frozen=True, eq=False)
class Smoothing:
    """Smoothed `places`, and what was done at each.

    Attributes
    ----------
    cutoffs : (points,) array
        Of the waves that were kept, in radians along the whole chain.
    dropped : (points,) array
        The mean square, in pixels², of what was taken out of the slowest octave that was tested.
    """

    places: Array
    cutoffs: Array
    dropped: Array


def cutoffs_for(wobble: float, perimeters: Array, variances: Array, closed: Array) -> Array:
    """The radians along each chain up to which its noise adds up to `wobble` scales.

    `variances` are those of the areas that the chains sweep. All is in scales.
    """
    waves = np.clip(np.pi * wobble**2 * perimeters / (variances + 1e-300), _SLOWEST, FASTEST)
    return np.asarray(np.maximum(waves * perimeters, np.take(_LEAST_TURNS, closed)))


def smoothed(
    chains: Chains, places: Array, scales: Array, lengths: Array, noise: Array, least: float = 0.0
) -> Smoothing:
    """The ends of open chains stay, and so do waves slower than `least` radians per scale.

    `lengths` are the points' shares of their chains, and `noise` is the variance that each adds to
    the area that its chain sweeps. Both are in scales.
    """
    perimeters = chains.sum(lengths)
    slowest = cutoffs_for(_UNSEEN_WOBBLE, perimeters, chains.sum(noise), chains.closed)
    slowest = np.maximum(slowest, least * perimeters)
    fastest = np.maximum(FASTEST * perimeters, slowest)
    # The variance of independent offsets, in pixels², that would give the same noise.
    white = noise / lengths * (scales**2 * chains.steps / perimeters)[chains.owner]
    result = Smoothing(np.empty_like(places), np.empty(len(places)), np.zeros(len(places)))
    for batch in chains.batches:
        own, points = batch.chains, batch.points
        octaves = int(np.ceil(np.log2(fastest[own] / slowest[own]).max() - 0.25))
        steps = np.linspace(0, 1, octaves + 1)[:, None] if octaves else np.ones((1, 1))
        cutoffs = (slowest[own] * (fastest[own] / slowest[own]) ** steps)[..., None]
        parts = _shrunk(batch, places[points], white[points], cutoffs)
        result.places[points], result.cutoffs[points], result.dropped[points] = parts
    return result


def _shrunk(
    batch: Batch, places: Array, white: Array, cutoffs: Array
) -> tuple[Array, Array, Array]:
    """The fields of `Smoothing` for one batch. `cutoffs` is (levels, chains, 1), and rises."""
    curves, gains = _levels(batch, places, cutoffs)
    if len(curves) == 1:
        return curves[0], cutoffs[0], np.zeros(1)
    octaves, count = np.diff(curves, axis=0), places.shape[1]
    tangents = np.gradient(curves[-2], axis=1)
    across = dot(octaves, 1j * tangents / (np.abs(tangents) + 1e-12)).astype(np.float32)
    series = fft.rfft(batch.continued(across**2))
    series *= np.exp(-0.5 * (_WINDOW * batch.turns[: series.shape[-1]] / cutoffs[1:]) ** 2)
    power = np.maximum(fft.irfft(series, len(batch.turns))[..., :count], 1e-12)
    expected = np.mean(np.diff(gains, axis=0) ** 2, axis=-1, keepdims=True) * white
    kept = 1 - np.minimum(_STANDS_OUT * expected / power, 1) ** 2
    # Where a fast wave is kept, as at a corner, the slower ones belong to it.
    kept = np.maximum.accumulate(kept[::-1])[::-1]
    return (
        curves[0] + np.sum(kept * octaves, axis=0),
        cutoffs[0] + np.sum(kept * np.diff(cutoffs, axis=0), axis=0),
        (1 - kept[0]) ** 2 * power[0],
    )


def _levels(batch: Batch, places: Array, cutoffs: Array) -> tuple[Array, Array]:
    """The curves under each cutoff, and the gains that gave them."""
    count = places.shape[1]
    if batch.closed:  # a circle is the first harmonic, and waves on it lie to either side of that
        base, turns = places[:, :1], batch.turns - 2 * np.pi
    else:
        base = places[:, :1] + (places[:, -1:] - places[:, :1]) * np.linspace(0, 1, count)
        turns = batch.turns
    gains = lowpass(turns, cutoffs)
    if batch.closed:
        gains[..., :3] = 1  # the place and the size
    series = fft.fft(batch.continued(places - base, -1))
    return fft.ifft(series * gains)[..., :count] + base, gains


def lowpassed_curves(chains: Chains, places: Array, cutoffs: Array) -> Array:
    """Without the waves that go through more than `cutoffs` radians along their chain."""
    cutoffs, result = np.maximum(cutoffs, np.take(_LEAST_TURNS, chains.closed)), places.copy()
    for batch in chains.batches:
        curves = _levels(batch, places[batch.points], cutoffs[None, batch.chains, None])[0]
        result[batch.points] = curves[0]
    return result


def junction_moves(junctions: Array, moves: Array, normals: Array, weights: Array) -> Array:
    """For each end of a chain: the move of its junction that suits all the chains there best.

    All four arrays have one shape. The `moves` are along the `normals`.
    """
    names, index = np.unique(junctions.ravel(), return_inverse=True)
    shares = (weights.ravel() + 1e-300) / np.bincount(index, weights.ravel() + 1e-300)[index]

    def mean(values: Array) -> Array:
        parts = shares * values.ravel()
        return np.bincount(index, parts.real) + 1j * np.bincount(index, parts.imag)

    # The least squares of the normal components, in complex numbers: a d + b conj(d) = c.
    a, b, c = 0.5 + _HOLD, mean(normals**2) / 2, mean(moves * normals)
    solved = (a * c - b * c.conj()) / (a**2 - np.abs(b) ** 2) * (names >= 0)
    return np.asarray(solved[index].reshape(junctions.shape))
