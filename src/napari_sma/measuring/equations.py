"""Each chain's shift, jump and blur from its mean readings, by generalised least squares.

All chains are solved together, because a thin wall's two sides see each other, chains between the
same regions share a jump, and all share the scanner's blur.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from ..base.arrays import Array
from . import blur
from .boundaries import Boundaries
from .comparison import Comparison
from .pairs import BLUR, JUMP, SHIFT
from .readings import COUNT, OFFSETS, SLOPES

_ACCURACY = 0.001  # of the method without noise, in scales for an edge and as a share for a jump
_DAMPING = 0.01  # of the information: it holds what a crowd leaves undetermined
_WEAK = 0.05  # a chain that moves another by less of its own step can wait for the next round
_FIXED = 1e6  # times its information holds an unknown where it is
_COARSEST = [1, 4]  # the readings that the widest Gaussian is part of


@dataclass(frozen=True, eq=False)
class Step:
    """The (3, chains) changes of shift, jump and blur, and those of what the chains share."""

    chains: Array
    values: Array
    blur: float


class Equations:
    """The linear equations of one round.

    The chains in `telling` estimate the blur, and the others take the `shared` one.

    Attributes
    ----------
    step : Step
    by_blur : (chains, 3) array
        How far each chain's unknowns move with one deviation of the shared blur.
    """

    def __init__(
        self,
        now: Comparison,
        rough: Boundaries,
        contrast: Array,
        shared: float,
        telling: Array,
    ) -> None:
        self._now = now
        # In these units all three unknowns are near 1, whatever the scale and the size of the jump.
        self._units = units = np.array([now.scales, np.abs(now.jumps), now.scales**2]).T
        blocks = self._weigh()
        # An offset shows in proportion to the local jump, but the jump itself is a plain mean.
        sums = now.chains.sum(
            np.concatenate([now.misfits[OFFSETS], now.misfits[SLOPES] * contrast])
        )
        right = np.einsum("cpr,rc->cp", self._weighted, sums)
        self._tie_blurs(right, telling)
        held = rough.held, SHIFT, SHIFT
        self._information[held] += _FIXED * (1 + self._information[held])
        self._inverse = np.linalg.inv(self._information)
        self._factorise(blocks, rough.contrasts)

        pulled = np.zeros_like(right)
        pulled[:, BLUR] = self._pull / units[:, BLUR]
        rights = np.array([right + pulled * (shared - now.blurs)[:, None], pulled])
        (steps, self._follows), (values, follow) = self._solve(rights)
        # The shared blur is the weighted mean of the chains' blurs, which follow it in turn.
        self._votes = telling / self._between / units[:, BLUR] ** 2
        loose = np.clip(1 - self._follows[:, BLUR], 1e-6, 1)
        self._firmness = self._votes @ loose + blur.FIRMNESS
        gap = self._votes @ (now.blurs + steps[:, BLUR] - shared)
        change = (gap + blur.FIRMNESS * (blur.USUAL - shared)) / self._firmness
        change = min(max(change, -blur.LONGEST_STEP, blur.LOWEST - shared), blur.LONGEST_STEP)
        self.step = Step((steps + change * self._follows).T, values + change * follow, change)
        self.by_blur = self._follows / np.sqrt(self._firmness)

    def _weigh(self) -> Array:
        """The (couples, 3, 3) blocks of the normal equations."""
        now, (chain, other) = self._now, self._now.sums.couples
        responses, trusted = now.sums.responses * self._units[other, None], now.noise.copy()
        trusted[:, _COARSEST, _COARSEST] *= 1 + now.crowding[:, None]
        self._weighted = np.linalg.solve(trusted, responses[chain == other]).swapaxes(1, 2)
        blocks = self._weighted[chain] @ responses
        self._information = blocks[chain == other] * (1 + 1e-9 * np.eye(3)) + 1e-6 * np.eye(3)
        return np.asarray(blocks)

    def _tie_blurs(self, right: Array, telling: Array) -> None:
        """Pull each chain's blur to the shared one, as firmly as their own estimates agree."""
        now, unit = self._now, self._units[:, BLUR]
        rows = np.linalg.inv(self._information)[:, BLUR]
        alone = now.blurs + unit * np.einsum("cp,cp->c", rows, right)
        variances = np.where(telling, np.abs(rows[:, BLUR]) * unit**2, np.inf)
        self._between = blur.scatter(alone, variances, now.scales) / unit**2
        self._pull = np.where(telling, 1 / self._between, _FIXED * self._information[:, BLUR, BLUR])
        self._information[:, BLUR, BLUR] += self._pull

    def _factorise(self, blocks: Array, contrasts: sparse.csr_array) -> None:
        """The unknowns are the shifts, the blurs, and the values that the jumps are tied to."""
        now, (chain, other), count = self._now, self._now.sums.couples, len(self._units)
        damping = _DAMPING * np.minimum(now.overlap, 1)[:, None, None] * np.eye(3)
        blocks[chain == other] = self._information * (1 + damping)
        strong = np.abs(self._inverse[chain] @ blocks).max(axis=(1, 2)) > _WEAK
        strong |= chain == other
        starts = np.searchsorted(chain[strong], np.arange(count + 1))
        matrix = sparse.bsr_array((blocks[strong], other[strong], starts), shape=(3 * count,) * 2)

        ties, own, size = contrasts.tocoo(), np.arange(count), 2 * count + contrasts.shape[1]
        rows = np.r_[3 * own + SHIFT, 3 * own + BLUR, 3 * ties.row + JUMP]
        cols = np.r_[own, count + own, 2 * count + ties.col]
        entries = np.r_[np.ones(2 * count), ties.data / self._units[ties.row, JUMP]]
        diagonal = np.bincount(cols, entries**2 * np.abs(matrix.diagonal()[rows]), size)
        self._sizes = 1 / np.sqrt(diagonal + 1e-300)
        self._tied = sparse.csr_array(
            (entries * self._sizes[cols], (rows, cols)), (3 * count, size)
        )
        matrix = self._tied.T @ matrix.tocsr() @ self._tied + 1e-10 * sparse.eye_array(size)
        self._factors = splu(matrix.tocsc(), diag_pivot_thresh=0.01, panel_size=1, relax=1)

    def _solve(self, rights: Array) -> tuple[Array, Array]:
        """For (n, chains, 3) right sides: the chains' steps in that shape, and the values'."""
        solved = self._factors.solve(self._tied.T @ rights.reshape(len(rights), -1).T)
        steps = (self._tied @ solved).T.reshape(rights.shape) * self._units
        return steps, (solved.T * self._sizes)[:, 2 * len(self._units) :]

    @cached_property
    def estimator(self) -> Array:
        """(chains, 3, 5): what turns a chain's summed readings into its unknowns, were it alone."""
        return np.asarray(self._units[:, :, None] * (self._inverse @ self._weighted))

    @cached_property
    def covariance(self) -> Array:
        """(chains, 3, 3): of each chain's unknowns, at a known shared blur and without stripes."""
        now, units = self._now, self._units
        covariance = self.estimator @ now.noise @ self.estimator.swapaxes(1, 2)
        own = self._inverse[:, BLUR] * self._pull[:, None] * units
        covariance += np.einsum("cp,cq,c->cpq", own, own, self._between)
        # A neighbour's error adds to a chain's own in the measure of their overlap.
        covariance *= (1 + now.overlap[:, None, None]) ** 2
        return np.asarray(covariance + _ACCURACY**2 * units[:, None] ** 2 * np.eye(3))

    def sum_of_shifts(self, factors: Array) -> tuple[Array, float]:
        """The (chains, 5) weights of the summed readings in a sum of a few chains' shifts.

        Also the variance that it has apart from them, from what was assumed of the blur.
        """
        count = len(factors)
        rights = np.einsum("cd,cpr->crdp", np.eye(count), self._weighted)
        steps = self._solve(rights.reshape(count * COUNT, count, 3))[0]
        by_blur = factors @ self._follows[:, SHIFT] / self._firmness
        weights = steps[..., SHIFT] @ factors + by_blur * (steps[..., BLUR] @ self._votes)
        floor = np.sum((_ACCURACY * self._now.scales * factors) ** 2)
        return weights.reshape(count, COUNT), float(by_blur**2 * blur.FIRMNESS + floor)
