"""Where a line crosses edges, each at the finest scale that sees it well."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.ndimage import maximum_filter1d

from ..base.arrays import Array
from ..ct.sinogram import Sinogram
from ..theory.gaussian_vectors import mahalanobis
from .edge_noise import EdgeNoise
from .smoothed import Smoothed

_SIGMAS = 2 ** (np.arange(8) / 2)
_STEP = 0.5  # pixels between samples on the line
# A false edge would spoil the length altogether, so its chance is far below any usual alpha.
_FALSE_EDGE = 0.002
_ROUGHLY = 0.7  # a margin for carrying the noise over from one width and direction to others
_CLEAR = 6.5  # deviations: from here on an edge can be followed, so no wider Gaussian is needed
_GRAZING = 0.25  # the least cosine between the line and an edge's normal
_SHARP = 0.6  # of its steepness: what an edge keeps at least, on the line, under narrower Gaussians
_SOFTEST = 3.0  # a peak that is so many times as wide as the Gaussian is shading
# Shares of a stronger jump. Rings and streaks on clean scans stay below the first, and the fringe
# that phase contrast or sharpening draws beside an edge stays below the second.
STREAK, _FRINGE = 0.05, 0.25
_FRINGE_REACH = 6.0  # deviations of the Gaussian


@dataclass(frozen=True)
class Crossing:
    """An edge on the line.

    Attributes
    ----------
    along : float
        Pixels from the line's start.
    gradient : complex
        Under the Gaussian of deviation `sigma`.
    strength : float
        In deviations of the noise.
    """

    along: float
    gradient: complex
    sigma: float
    strength: float

    @property
    def jump(self) -> float:
        """The size of a sharp, straight edge with this gradient."""
        return float(abs(self.gradient) * self.sigma * np.sqrt(2 * np.pi))

    @property
    def scale(self) -> float:
        """Of the readings that suit it: their two Gaussians lie on either side of its own."""
        return self._below(1)

    @property
    def finer(self) -> float:
        """The next scale below."""
        return self._below(2)

    def _below(self, steps: int) -> float:
        return float(_SIGMAS[max(0, int(np.searchsorted(_SIGMAS, self.sigma)) - steps)])


def find_crossings(sinogram: Sinogram, start: complex, end: complex) -> list[Crossing]:
    """The significant edges between two places, in order."""
    length, smoothed = abs(end - start), Smoothed.of(sinogram)
    unit = (end - start) / length
    sigmas = _SIGMAS[: max(2, int(np.searchsorted(_SIGMAS, length / 4)))]
    # An edge at the line's very end needs its far flank too.
    margin = 3 * _SOFTEST * sigmas[-1] // _STEP * _STEP
    along = np.arange(-margin, length + margin, _STEP)
    places, on_line = start + along * unit, (along >= -1) & (along <= length + 1)
    # Each Gaussian has about one independent place in 2 deviations.
    needed = np.sqrt(2 * np.log(np.sum(1 + length / sigmas / 2) / _FALSE_EDGE))

    finest = EdgeNoise.of(sinogram, 1.0)
    found: list[Crossing] = []
    finer: list[tuple[Array, float]] = []
    for sigma in sigmas.tolist():
        gradient = smoothed.read(sigma, places)[1]
        gain, steepness = finest.gradient_gain(sigma), np.abs(gradient)
        # Each width's own noise takes long, so look only where the finest one's leaves a chance.
        rough = gain * np.sqrt(finest.level(places, gradient) / 2)
        likely = on_line & (steepness > _ROUGHLY * needed * rough)
        for peak in _peaks((gradient / unit).real, steepness, sigma, likely):
            crossing = Crossing(float(along[peak]), complex(gradient[peak]), sigma, 0.0)
            if any(c.strength >= _CLEAR and _same(c, crossing, unit) for c in found):
                continue
            normal = gradient[peak] / steepness[peak]
            flanks = smoothed.read(sigma, places[peak] + sigma * normal * np.array([-1, 1]))[1]
            if np.abs(flanks).max() > steepness[peak]:
                continue
            covariance = EdgeNoise.of(sinogram, sigma).gradient_covariance(places[peak], sigma)
            strength = np.sqrt(mahalanobis(gradient[peak].real, gradient[peak].imag, covariance))
            # What lies beside the line shows on it only under wide Gaussians, but a true edge is
            # no less steep under a narrower one, give or take two deviations of that one's noise.
            near = slice(max(0, peak - round(sigma / _STEP)), peak + round(sigma / _STEP) + 1)
            if strength > needed and all(
                (fine[near] / gradient[peak]).real.max() > _SHARP - 2 * own / gain / strength
                for fine, own in finer
            ):
                found.append(replace(crossing, strength=float(strength)))
        finer.append((gradient, gain))

    # Each edge once: at the first width where it is clear, or else where it is strongest.
    kept: list[Crossing] = []
    for crossing in sorted(found, key=lambda c: (-min(c.strength, _CLEAR), c.sigma)):
        if not any(_same(crossing, other, unit) for other in kept):
            kept.append(crossing)
    return sorted(kept, key=lambda crossing: crossing.along)


def _peaks(rise: Array, steepness: Array, sigma: float, allowed: Array) -> list[int]:
    """Where the slope along the line peaks, and falls to half on either side soon enough."""
    size, peaks = np.abs(rise), []
    tops = (size == maximum_filter1d(size, 3)) & (size > _GRAZING * steepness) & allowed
    for top in np.flatnonzero(tops):
        reach = int(1.2 * _SOFTEST * sigma * steepness[top] / size[top] / _STEP) + 1
        shares = rise / rise[top]
        sides = shares[max(0, top - reach) : top][::-1], shares[top + 1 : top + reach + 1]
        falls = [np.flatnonzero(side < 0.5) for side in sides]
        if all(
            len(f) and side[: f[0]].max(initial=0) <= 1
            for f, side in zip(falls, sides, strict=True)
        ):
            peaks.append(int(top))
    return peaks


def _same(a: Crossing, b: Crossing, unit: complex) -> bool:
    """Whether they are one edge under two Gaussians."""
    first, second = ((c.gradient / unit).real / abs(c.gradient) for c in (a, b))
    apart = abs(a.along - b.along) * min(abs(first), abs(second))
    return a.sigma != b.sigma and first * second > 0 and apart < 2 * max(a.sigma, b.sigma)


def is_echo(crossing: Crossing, others: list[Crossing]) -> bool:
    """Whether an edge is so faint beside the others that it is likely to be their artefact."""
    for other in others:
        beside = abs(crossing.along - other.along) < _FRINGE_REACH * max(
            crossing.sigma, other.sigma
        )
        if crossing.jump < (_FRINGE if beside else STREAK) * other.jump:
            return True
    return False
