"""The shift of each view along the detector that leaves the least misfit."""

from dataclasses import replace

import numpy as np
from scipy import fft
from scipy.linalg import block_diag
from scipy.ndimage import gaussian_filter1d
from scipy.sparse.linalg import LinearOperator, cg

from ...base.arrays import Array
from ...ct.misfit import CONCENTRATION, Misfit

_ITERATIONS, _SLOW_MODES = 12, 14
_BAND = 8  # cosines, whose mean power seldom exceeds twice its expectation
_SETTLED = 0.01  # of a cell


def shifted(data: Array, shifts: Array) -> Array:
    """Move each view back by its shift in columns. A Fourier shift keeps the noise as it is.

    Views are the first axis and columns the last.
    """
    size = data.shape[-1]
    margin = int(np.abs(shifts).max()) + 16
    length = fft.next_fast_len(size + 2 * margin, real=True) | 1  # odd: no Nyquist term to lose
    ends = [(0, 0)] * (data.ndim - 1) + [(margin, length - size - margin)]
    padded = np.pad(data, ends, mode="symmetric")
    # The two ends may differ. A ramp takes that step out, and is shifted on its own.
    slope = (padded[..., -1:] - padded[..., :1]) / length
    columns = np.arange(length, dtype=data.dtype)
    by = shifts.reshape(-1, *[1] * (data.ndim - 1)).astype(data.dtype)
    spectra = fft.rfft(padded - slope * columns)
    spectra *= np.exp(2j * np.pi * by * fft.rfftfreq(length).astype(data.dtype))
    moved = fft.irfft(spectra, length) + slope * (columns + by)
    return np.asarray(moved[..., margin : margin + size], data.dtype)


def moved_back(misfit: Misfit, shifts: Array) -> Misfit:
    """The same scan with its views lined up. `shifts` are in detector columns."""
    scan = misfit.scan
    views = shifted(scan.views, shifts / (scan.columns[1] - scan.columns[0]))
    return Misfit(replace(scan, views=views), misfit.condition)


class ShiftModel:
    """Shifts that are a sum of a few `paths`, and of independent jitter.

    The paths, as (views, paths), and the `jitter` are standard deviations in detector columns. The
    shifts that the data cannot show, such as those of a displaced object, are kept small.
    """

    def __init__(self, paths: Array, jitter: float) -> None:
        self._paths, self._jitter = paths, jitter
        self._weights = np.zeros(sum(paths.shape))

    @property
    def shifts(self) -> Array:
        """As fitted so far."""
        return self._spread(self._weights)

    @property
    def amplitudes(self) -> Array:
        """Of each path, as fitted so far."""
        return self._weights[: self._paths.shape[1]]

    @property
    def parameters(self) -> int:
        """How many numbers are fitted."""
        return sum(self._paths.shape) if self._jitter else self._paths.shape[1]

    def fit(self, misfit: Misfit, steps: int) -> Misfit:
        """Take up to so many Gauss-Newton steps. Returns the misfit that is left."""
        left = moved_back(misfit, self.shifts)
        for _ in range(steps):
            step = self._step(left)
            self._weights += step
            left = moved_back(misfit, self.shifts)
            if np.abs(self._spread(step)).max() < _SETTLED * misfit.condition.grid.cell:
                break
        return left

    def drop_wander(self) -> None:
        """Shrink the slow part of the jitter where it is larger than chance allows.

        The fit takes a real scan's other imperfections for slow shifts, which random ones are not.
        """
        count = self._paths.shape[1]
        modes = fft.dct(self._weights[count:], norm="ortho")
        fast = np.mean(modes[len(modes) // 4 :] ** 2)
        for band in np.array_split(modes[: 4 * _BAND], 4):
            band *= min(1.0, 2 * fast / (np.sum(band**2) / _BAND + 1e-300))
        self._weights[count:] = fft.idct(modes, norm="ortho")

    def _spread(self, weights: Array) -> Array:
        count = self._paths.shape[1]
        return np.asarray(self._paths @ weights[:count] + self._jitter * weights[count:])

    def _step(self, left: Misfit) -> Array:
        views, condition = left.scan.views, left.condition
        # Noise in the derivative would shorten the step. Views that jitter cannot be averaged.
        smooth = views if self._jitter else gaussian_filter1d(views, 2.0, axis=0, mode="nearest")
        slopes = np.gradient(smooth, axis=1) / np.float32(np.diff(left.scan.columns[:2])[0])
        noise = CONCENTRATION * left.energy / left.cells.size + 1e-300

        def pulled_back(change: Array) -> Array:
            by_view = np.einsum("vc,vc->v", condition.gradient(change), slopes, dtype=float) / noise
            return np.concatenate([self._paths.T @ by_view, self._jitter * by_view])

        def normal(weights: Array) -> Array:
            return pulled_back(slopes * self._spread(weights).astype(np.float32)[:, None]) + weights

        size = len(self._weights)
        operator = LinearOperator((size, size), normal, dtype=float)
        target = -pulled_back(views) - self._weights
        # Slow shifts leave little misfit and would converge last, so they are solved for exactly.
        slow = self._slow_modes()
        exact = slow @ np.linalg.pinv(slow.T @ np.column_stack([normal(mode) for mode in slow.T]))
        if not self._jitter:
            return np.asarray(exact @ (slow.T @ target))
        fast = (-1.0) ** np.arange(size)
        usual = fast @ normal(fast) / size
        helper = LinearOperator(
            (size, size), lambda r: r / usual + exact @ (slow.T @ r), dtype=float
        )
        return np.asarray(cg(operator, target, rtol=1e-3, maxiter=_ITERATIONS, M=helper)[0])

    def _slow_modes(self) -> Array:
        """The weights of each path, and of the slowest cosines in the jitter."""
        views, count = self._paths.shape
        phases = np.pi * (np.arange(views) + 0.5) / views
        cosines = np.cos(np.outer(phases, np.arange(_SLOW_MODES if self._jitter else 0)))
        return np.asarray(block_diag(np.eye(count), cosines / np.sqrt(views)))
