"""The noise of readings along an edge, from the noise model of the tests.

A sum of readings along an edge draws on the rays that are tangent to it, and hardly on any others.
So each point has a *level*, that of the rays along it, and sums follow from the noise's spectrum.
"""

import numpy as np
from scipy.ndimage import map_coordinates
from scipy.special import ndtri, stdtrit

from ..base.arrays import Array, dot
from ..base.compiled import compiled_in_place
from ..ct.sinogram import Sinogram
from ..ct.windows import Window
from ..edges.derived import Derived
from ..noise.covariance import ViewTerms
from .readings import OFFSETS, SLOPES, transforms
from .runs import in_runs

_DIRECTIONS = 36  # round the whole turn, between which the views are shared out
_ANGLES = 2 * np.pi / _DIRECTIONS * np.arange(_DIRECTIONS)
_FREQUENCIES = 48
_RADIUS = 6.0  # scales: this window of `detect` passes about what the readings do
_NEGLIGIBLE = 0.003  # of the largest weight
_BAND = 4.0  # per scale: the narrowest Gaussian leaves nothing beyond


class EdgeNoise:
    """The noise for readings at one scale.

    Attributes
    ----------
    frequency, power : arrays
        Weights on the image whose transform is w have, at the level 1, the variance
        ``power @ |w|²``, averaged over the directions of the frequency.
    gains : (5, frequencies) array
        The readings' `transforms`.
    per_length : (5,) array
        At the level 1, the variance of each reading's integral along a pixel of a long edge.
    dof : float
        Of the estimated level.
    """

    def __init__(self, sinogram: Sinogram, scale: float) -> None:
        window = Window(_RADIUS * 2 ** np.floor(np.log2(scale) + 0.01), smooth=True)
        self._noise = noise = Derived(sinogram).noise(window)
        step = min(np.pi, _BAND / scale) / _FREQUENCIES
        self.frequency = k = (np.arange(_FREQUENCIES) + 0.5) * step
        seen = window.power(noise.frequency) @ noise.spectrum(noise.frequency)
        seen *= noise.frequency[1] - noise.frequency[0]
        self.power = k**2 * noise.spectrum(k) * step / seen
        self.gains, self.dof = transforms(k * scale), noise.dof
        self.per_length, self._step = self.along(self.gains), step
        self._ring_step = scale / 8  # rings that are closer than this look alike
        parts = (_per_radian(part) for part in (noise.random, noise.streaks) if part)
        self._parts = Derived(sinogram).kept("noise by direction", window, lambda: [*parts], keep=4)

    @classmethod
    def of(cls, sinogram: Sinogram, scale: float) -> "EdgeNoise":
        """The one that is kept with `sinogram`."""
        return Derived(sinogram).kept("edge noise", scale, lambda: cls(sinogram, scale), keep=8)

    @property
    def striped(self) -> bool:
        """Whether the noise has stripes."""
        return self._noise.stripes is not None and bool(self._noise.stripes.level.any())

    def along(self, gains: Array) -> Array:
        """`per_length` for any mix of the readings, from its gains."""
        return np.asarray(gains**2 @ (2 * self.power / self.frequency))

    def level(self, places: Array, normals: Array) -> Array:
        """Of the random noise and the streaks, in the rays through `places` across `normals`."""
        turn = np.angle(normals) * (_DIRECTIONS / (2 * np.pi))
        below, share = np.floor(turn).astype(np.intp), turn % 1
        rows = (below + np.array([0, 1, 0, 1])[:, None]) % _DIRECTIONS
        rows[2:] = (rows[2:] + _DIRECTIONS // 2) % _DIRECTIONS
        seen = places * np.exp(-1j * _ANGLES)[rows]
        total, *streaks = (_read(part, rows, seen) for part in self._parts)
        if cap := self._noise.cap:
            nodes = (np.array([-places.imag, places.real]) - cap.nodes[0]) / np.diff(cap.nodes)[0]
            total *= map_coordinates(cap.factors, nodes, order=1, mode="nearest")
        total += sum(streaks)
        return np.asarray(np.pi * np.sum(total * np.tile([1 - share, share], (2, 1)), axis=0))

    def variance(self, places: Array, normals: Array, weights: Array) -> float:
        """Of one sum of readings with (5, points) `weights`, in any arrangement. No stripes."""
        strength = np.abs(weights).max(axis=0)
        used = strength > _NEGLIGIBLE * strength.max()
        places, normals, weights = places[used], normals[used], weights[:, used]
        arms, k = places - places.mean(), self.frequency.astype(np.float32)
        # From one direction to the next, the phases that matter turn by about a radian.
        count = 12 + int(np.abs(arms).max() * k[-1])
        directions = np.exp(1j * np.pi * np.arange(count) / count)[:, None]
        pairs = np.broadcast_arrays(places, directions)
        root = np.sqrt(self.level(*map(np.ravel, pairs))).reshape(count, 1, -1)
        phase = dot(directions, arms).astype(np.float32)[..., None] * k
        cos, sin = np.cos(phase), np.sin(phase)
        even = (root * weights[OFFSETS]).astype(np.float32)
        odd = (root * weights[SLOPES] * dot(directions, normals)[:, None]).astype(np.float32)
        real = np.concatenate([even @ cos, odd @ sin], axis=1) * self.gains
        imaginary = np.concatenate([even @ sin, -odd @ cos], axis=1) * self.gains
        return float(np.mean(real.sum(axis=1) ** 2 + imaginary.sum(axis=1) ** 2, 0) @ self.power)

    def gradient_gain(self, sigma: float) -> float:
        """The deviation of the gradient's length under a Gaussian, at the level 1."""
        return float(
            np.sqrt(self.power @ (self.frequency**2 * np.exp(-((sigma * self.frequency) ** 2))))
        )

    def gradient_covariance(self, place: complex, sigma: float) -> Array:
        """Of the gradient under a Gaussian, as (xx, xy, yy). It includes the stripes."""
        return np.asarray(self._noise.at(place.real, place.imag) * self.gradient_gain(sigma) ** 2)

    def rings(self, places: Array, normals: Array, weights: Array, starts: Array) -> Array:
        """What stripes add to weighted sums of readings, over the runs of points from `starts`.

        For (sums, 5, points) `weights` it gives (sums, runs, many) independent parts, whose squares
        add up to the variance. A stripe draws the same error all along a ring, so it counts where
        an edge follows one.
        """
        stripes, layout = self._noise.stripes, self._noise.layout
        if stripes is None or not self.striped:
            return np.zeros((len(weights), len(starts), 1))
        distance, sides = np.abs(places), []
        shares = _shares(np.radians(layout.angles)) @ (layout.weights * stripes.growth)
        for sign in (1, -1):
            angle = np.angle(sign * places)
            density = np.interp(angle, _ANGLES, shares, period=2 * np.pi)
            density *= layout.redundancy(np.degrees(angle), sign * distance)
            sides.append(density * np.sqrt(stripes.level_at(sign * distance)))
        # The envelope and the phase of Bessel's J0, which is a ring of one frequency.
        k = self.frequency.astype(np.float32)
        nodes, rows = np.unique(np.rint(distance / self._ring_step), return_inverse=True)
        phase = np.outer((nodes * self._ring_step).astype(np.float32), k)
        envelope = k * np.sqrt(np.float32(2 * self._step * self._noise.scale) / (phase + 2 / np.pi))
        waves = np.array([envelope * np.cos(phase), envelope * np.sin(phase)], np.float32)
        factors = np.array(weights.transpose(2, 0, 1), np.float32, order="C")
        factors[..., SLOPES] *= (dot(normals, places) / (distance + 1e-9))[:, None, None]
        bounds, gains = np.r_[starts, len(places)], self.gains.astype(np.float32)
        parts = np.zeros((len(weights), len(starts), 4 * _FREQUENCIES), np.float32)
        strengths = np.array(sides, np.float32)

        def run(first: int, last: int) -> None:
            _add_rings(first, last, bounds, factors, gains, waves, rows, strengths, parts)

        in_runs(run, np.diff(bounds))
        return parts.astype(float)


@compiled_in_place
def _add_rings(
    first: int,
    last: int,
    bounds: Array,
    factors: Array,
    gains: Array,
    waves: Array,
    rows: Array,
    sides: Array,
    parts: Array,
) -> None:
    """For each frequency: the two phases of the rings, from either side of the axis."""
    for run in range(first, last):
        for i in range(bounds[run], bounds[run + 1]):
            cos, sin, near, far = waves[0, rows[i]], waves[1, rows[i]], sides[0, i], sides[1, i]
            for index in range(len(parts)):
                f, out = factors[i, index], parts[index, run]
                a, b, c, d, e = f[0], f[1], f[2], f[3], f[4]
                for k in range(_FREQUENCIES):
                    even = a * gains[0, k] + b * gains[1, k]
                    odd = c * gains[2, k] + d * gains[3, k] + e * gains[4, k]
                    one, other = even * cos[k] + odd * sin[k], even * sin[k] - odd * cos[k]
                    out[k] += near * one
                    out[k + _FREQUENCIES] += near * other
                    out[k + 2 * _FREQUENCIES] += far * one
                    out[k + 3 * _FREQUENCIES] += far * other


def quantile(alpha: float, dof: float) -> float:
    """The deviations on either side of an interval, if they have `dof` degrees of freedom."""
    return float(-(stdtrit(dof, alpha / 2) if np.isfinite(dof) else ndtri(alpha / 2)))


def _shares(angles: Array) -> Array:
    """The matrix that turns a quantity per view into one per radian, in each of the directions."""
    step = 2 * np.pi / _DIRECTIONS
    # Wide enough for sparse views too.
    width = step * np.ceil(1.5 * np.median(np.diff(angles)) / step + 1e-9)
    apart = np.abs((angles - _ANGLES[:, None] + np.pi) % (2 * np.pi) - np.pi)
    return np.asarray(np.maximum(1 - apart / width, 0) / width)


def _per_radian(views: ViewTerms) -> ViewTerms:
    shares = _shares(views.angles).astype(views.terms.dtype)
    terms, origins = shares @ views.terms, None
    if views.origins is not None:
        origins = shares @ (views.terms * views.origins) / (terms + 1e-37)
    return ViewTerms(_ANGLES, views.distances, terms, views.along_ray, origins)


def _read(part: ViewTerms, rows: Array, seen: Array) -> Array:
    """The terms of some directions, at places (across the rays) + i (along them)."""
    place = (seen.real - part.distances[0]) / (part.distances[1] - part.distances[0])
    cols = np.clip(np.rint(place), 0, len(part.distances) - 1).astype(np.intp)
    values = part.terms[rows, cols].astype(np.float64)
    if part.along_ray:
        along = seen.imag - (0 if part.origins is None else part.origins[rows, cols])
        values *= np.interp(along, *part.along_ray)
    return np.asarray(values)
