"""Monte Carlo: many noisy sinograms through the test, against what it predicts."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from ..base.arrays import Array, read_only
from ..base.checks import whole
from ..ct.backproject import Progress
from ..ct.sinogram import Sinogram
from ..edges.auto_radius import window_for
from ..edges.point import EdgeTest, edge_test
from ..phantoms.simulated_noise import add_noise
from ..theory.gaussian_vectors import chance_beyond, mahalanobis


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Simulation:
    """The result of `simulate`. Printing it sets observed beside predicted.

    Attributes
    ----------
    expected : EdgeTest
        On the data without noise, with the true variance: the predicted mean and covariance.
    vectors : (draws, 2) array
        Each draw's jump vector, as (row, col).
    predicted_power, observed_power : float
        The share of draws with an edge found. Away from any edge, it is the false-alarm rate.
    coverage : float
        The share of draws whose confidence ellipse holds the expected vector.
    """

    expected: EdgeTest
    vectors: Array
    predicted_power: float
    observed_power: float
    coverage: float

    def __repr__(self) -> str:
        test, draws = self.expected, len(self.vectors)
        error = np.sqrt(self.predicted_power * (1 - self.predicted_power) / draws)
        observed = np.sqrt(self.vectors.var(axis=0, ddof=1).mean())
        predicted = np.sqrt(np.trace(test.covariance) / 2)
        return (
            f"{draws:,} draws at ({test.point[0]:.1f}, {test.point[1]:.1f})\n"
            f"Edge found in {self.observed_power:.1%}, "
            f"predicted {self.predicted_power:.1%} ± {error:.1%}\n"
            f"Ellipse covers in {self.coverage:.1%}, predicted {1 - test.alpha:.1%}\n"
            f"Scatter {observed:.3g} {test.unit}, predicted {predicted:.3g}"
        )


def simulate(
    exact: Sinogram,
    point: ArrayLike,
    draws: int = 1000,
    radius: float | str = 3,
    alpha: float = 0.05,
    detrend: bool = False,
    min_jump: float = 0.0,
    *,
    uniform: ArrayLike | None = None,
    gaussian: ArrayLike | None = None,
    photons: float | None = None,
    known: bool = True,
    seed: int | None = 0,
    kernel: str = "keys",
    progress: Progress | None = None,
) -> Simulation:
    """Add fresh noise to a noise-free sinogram `draws` times, and test each at `point`.

    The noise is described as in `phantoms.add_noise`, and the test as in `edge_test`.
    """
    random, draws = np.random.default_rng(seed), whole("draws", draws, 2)

    def noisy(known: bool) -> Sinogram:
        return add_noise(
            exact, uniform=uniform, gaussian=gaussian, photons=photons, known=known, seed=random
        )

    radius = window_for(noisy(known), radius).radius if isinstance(radius, str) else radius

    def test(sinogram: Sinogram) -> EdgeTest:
        return edge_test(sinogram, point, radius, alpha, detrend, min_jump, kernel=kernel)

    variance = noisy(known=True).variance
    expected = test(
        Sinogram(
            exact.data, exact.geometry, variance, notes=exact.notes, seen_radius=exact.seen_radius
        )
    )
    tests = []
    for draw in range(draws):
        if progress:
            progress(draw / draws)
        # A verdict that is still to be reached would keep each draw's data in memory.
        tests.append(replace(test(noisy(known)), doubts=(), artefact_share=None))
    errors = np.array([result._vector - expected._vector for result in tests])
    distances = mahalanobis(errors.real, errors.imag, np.array([t._entries for t in tests]).T)
    threshold = -2 * np.log(alpha)
    power = chance_beyond(expected._vector, expected._entries, min_jump, np.sqrt(threshold))[0]
    return Simulation(
        expected=expected,
        vectors=read_only(np.array([result.vector for result in tests])),
        predicted_power=float(np.clip(power, 0, 1)),
        observed_power=float(np.mean([result.is_edge for result in tests])),
        coverage=float(np.mean(distances <= threshold)),
    )
