"""The 2D edge test at one point (Theorem 4.1)."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import brentq

from ..base.arrays import Array, Number, read_only
from ..base.checks import InputError, finite, real_array
from ..ct.sinogram import Sinogram
from ..theory import intervals
from ..theory.gaussian_vectors import chance_beyond, mahalanobis, principal
from ..theory.power import needed_snr, plain, power_2d
from .auto_radius import window_for
from .derived import Derived
from .field import locate
from .range_ends import faces_an_end
from .results import Result, p_text, settings
from .statistic import statistic_of


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class EdgeTest(Result):
    """The result of `edge_test`. Printing it gives a summary.

    Attributes
    ----------
    point : (row, col)
    vector : (2,) array
        The estimated jump as (row, col) components in image values, pointing to the denser side
        (the paper's F over its gain h).
    covariance : (2, 2) array
        Of `vector`.
    statistic : float
        The paper's Z: chi-square with two degrees of freedom where there is no edge.
    """

    point: tuple[float, float]
    vector: Array
    covariance: Array
    statistic: float

    @property
    def p_value(self) -> float:
        """The chance of so large a statistic at this one point, if there is no edge."""
        return float(np.exp(-self.statistic / 2))

    @property
    def is_edge(self) -> bool:
        """Whether `p_value` is below `alpha`."""
        return self.p_value < self.alpha

    @property
    def jump(self) -> float:
        """The length of `vector`."""
        return abs(self._vector)

    @property
    def angle(self) -> float:
        """The direction of `vector`, in degrees counter-clockwise from +x as displayed."""
        return float(np.degrees(np.angle(self._vector)))

    @cached_property
    def jump_interval(self) -> tuple[float, float]:
        """A confidence interval for the true jump, at level 1 - alpha."""
        return intervals.jump_interval(self._vector, self._entries, self.alpha)

    @cached_property
    def angle_interval(self) -> tuple[float, float]:
        """A confidence interval around `angle`, unwrapped. It spans 360 without enough signal."""
        return intervals.angle_interval(self._vector, self._entries, self.alpha)

    @property
    def ellipse(self) -> Array:
        """The confidence ellipse about `vector`: each row is a half-axis, as (row, col).

        It holds the true jump vector with probability 1 - alpha. It is no set of positions.
        """
        large, small, turn = principal(self._entries)
        cos, sin = np.cos(turn), np.sin(turn)
        lengths = np.sqrt(-2 * np.log(self.alpha) * np.array([[large], [small]]))
        return np.asarray(lengths * np.array([[-sin, cos], [-cos, -sin]]))

    @property
    def invisible(self) -> tuple[tuple[float, float], ...]:
        """Ranges of normals in degrees that no view has measured here, nor their opposites."""
        angles = np.arange(0.25, 180, 0.5)
        if not (hidden := self._visibility(angles) == 0).any():
            return ()
        start = 0 if hidden.all() else int(np.argmin(hidden))
        changes = np.flatnonzero(np.diff(np.r_[False, np.roll(hidden, -start), False]))
        runs = (changes.reshape(-1, 2) + start) / 2
        return tuple((float(a % 180), float(a % 180 + b - a)) for a, b in runs)

    def power(self, jump: ArrayLike, *, angle: float | None = None) -> Number:
        """The chance that this test finds a straight edge of size `jump` through the point.

        The edge's normal is `angle`, by default the estimated one. With a limited range of views
        and no edge found, the default is an invisible normal, at which the power is only alpha.
        """
        if angle is None:
            hidden = () if self.is_edge else self.invisible
            angle = sum(hidden[0]) / 2 if hidden else self.angle
        normal = complex(np.exp(1j * np.radians(finite("angle", angle))))
        seen = real_array("jump", jump) * self._visibility(angle)
        if self.min_jump == 0:
            return power_2d(seen * self._snr(normal), self.alpha)
        reach = np.sqrt(-2 * np.log(self.alpha))
        chances = [
            chance_beyond(size * normal, self._entries, self.min_jump, reach)[0]
            for size in seen.ravel().tolist()
        ]
        return plain(np.clip(np.reshape(chances, seen.shape), 0, 1))

    def detectable_jump(self, power: float = 0.8, *, angle: float | None = None) -> float:
        """The smallest jump that is found with this power, at the normal `angle` or the worst one.

        It is infinite if that normal is invisible.
        """
        angles = np.append(np.arange(0.25, 180, 0.5), np.degrees(principal(self._entries)[2]))
        if angle is not None:
            angles = np.array([finite("angle", angle)])
        seen = self._visibility(angles)
        worst = int(np.argmin(seen * self._snr(np.exp(1j * np.radians(angles)))))
        needed, normal = needed_snr(self.alpha, power), float(angles[worst])
        if seen[worst] == 0:
            return float("inf")
        plainly = float(needed / self._snr(np.exp(1j * np.radians(normal))) / seen[worst])
        if self.min_jump == 0:
            return plainly
        std = np.sqrt(principal(self._entries)[0])
        ample = float((self.min_jump + 3 * needed * std) / seen[worst])
        return float(
            brentq(lambda jump: self.power(jump, angle=normal) - power, 0, ample, xtol=1e-6 * ample)
        )

    @property
    def _vector(self) -> complex:
        return complex(self.vector[1], -self.vector[0])

    @property
    def _entries(self) -> Array:
        return np.array([self.covariance[1, 1], -self.covariance[0, 1], self.covariance[0, 0]])

    def _snr(self, normal: Array | complex) -> Array:
        return np.asarray(np.sqrt(mahalanobis(np.real(normal), np.imag(normal), self._entries)))

    def _visibility(self, angle: ArrayLike) -> Array:
        return visibility_at(self, self.point, angle)

    def _lines(self) -> list[str]:
        verdict = "Edge" if self.is_edge else "No edge found"
        level, (low, high) = f"{100 * (1 - self.alpha):g}%", self.jump_interval
        lines = [
            f"{verdict} at ({self.point[0]:.1f}, {self.point[1]:.1f}): {p_text(self.p_value)} "
            f"({self._window_text()})",
            f"Jump {self.jump:.3g} {self.unit} ({level}: {low:.3g} to {high:.3g})",
        ]
        if self.is_edge:
            low, high = map(round, self.angle_interval)
            lines.append(f"Denser side towards {round(self.angle)}° ({level}: {low}° to {high}°)")
            if may_be_streak(self, self.point, self.angle):
                lines.append(
                    "This direction is near the end of the measured range: the jump may be too "
                    "small, or it may be a streak from an edge elsewhere."
                )
        elif self.alpha < 0.8 and np.isfinite(limit := self.detectable_jump()):
            lines.append(f"A jump above {limit:.3g} would have been found with 80% probability.")
        return lines + self._invisible_lines()

    def _invisible_lines(self) -> list[str]:
        ranges = " and ".join(f"{a:.0f}° to {b:.0f}°" for a, b in self.invisible)
        return (
            [f"Edges facing {ranges}, or the opposite way, are invisible here."] if ranges else []
        )


def visibility_at(result: Result, point: tuple[Number, Number], angle: ArrayLike) -> Array:
    """The share of its jump that a straight edge through `point` with the normal `angle` keeps."""
    middle, turn = result.size // 2, np.radians(angle)
    distance = (point[1] - middle) * np.cos(turn) + (middle - point[0]) * np.sin(turn)
    return result._layout.visibility(angle, distance)


def may_be_streak(result: Result, point: tuple[Number, Number], angle: Number) -> Array:
    """Whether a direction is near or past an end of a limited range, as those of streaks are."""
    middle = result.size // 2
    return faces_an_end(result._layout, point[1] - middle, middle - point[0], angle)


def edge_test(
    sinogram: Sinogram,
    point: ArrayLike,
    radius: float | str = 3,
    alpha: float = 0.05,
    detrend: bool = False,
    min_jump: float = 0.0,
    *,
    kernel: str = "keys",
) -> EdgeTest:
    """Test whether an edge, of any direction, runs through a small disc.

    Parameters
    ----------
    sinogram : Sinogram
    point : (row, col)
        In image pixels, possibly fractional. The p-value holds if the point was chosen without
        looking at this scan's noise; to search for edges, use `scan` or `region_test`.
    radius : float or "auto"
        Of the disc, in pixels (rho). A larger one finds fainter edges, and places them less well.
        "auto" is `auto_radius`, which does not depend on the point.
    alpha : float
        The chance of reporting an edge where there is none.
    detrend : bool
        Ignore smooth slopes, such as cupping. The window then reaches out to three radii.
    min_jump : float
        Test "the jump exceeds this", in image values.
    kernel : {"keys", "bspline"}
        As in `reconstruct`.

    References
    ----------
    A. Abhishek, A. Katsevich and J. W. Webber, "Statistical microlocal analysis in
    two-dimensional X-ray CT", arXiv:2506.05113, Theorem 4.1.

    Examples
    --------
    >>> import napari_sma as sma
    >>> sinogram = sma.phantoms.sample("low-contrast")
    >>> test = sma.edge_test(sinogram, (44.8, 128))  # on the rim of an insert of contrast 0.64
    >>> test.is_edge, round(test.jump, 1)
    (True, 0.6)
    >>> sma.edge_test(sinogram, (128, 128)).is_edge  # in uniform material
    False
    """
    # Prepare.
    window = window_for(sinogram, radius, detrend, kernel)
    common = settings(sinogram, window, alpha, min_jump)
    x, y = locate(sinogram, point, window)
    derived = Derived(sinogram)

    # Filter, noise, decide.
    vector = derived.vector_at(window, x, y)
    entries = derived.noise(window).at(x, y)
    require_variance(principal(entries)[1])
    statistic = float(statistic_of(vector[:1], vector[1:], entries[:, None], min_jump)[0])

    middle, (xx, xy, yy) = common["size"] // 2, entries
    return EdgeTest(
        point=(middle - y, middle + x),
        vector=read_only(np.array([-vector[1], vector[0]])),
        covariance=read_only(np.array([[yy, -xy], [-xy, xx]])),
        statistic=statistic,
        **common,
    )


def require_variance(variance: Number) -> None:
    """Refuse a test whose rays are all said to be free of noise."""
    if not variance > 0:
        raise InputError(
            "The variance is 0 for every ray through this point, so there is no noise to test "
            "against. Give these rays a variance above 0."
        )
