"""Views that jitter, and samples that slip.

Neighbouring views show where the edges move abruptly, whatever the geometry. The shifts are then
fitted to the conditions that any object's views meet, and are believed only if that removes the
misfit.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy.ndimage import gaussian_filter1d, maximum_filter, median_filter

from ...base.arrays import Array
from ...base.doubts import Doubt
from ...ct.consistency import CELLS, Binned, Grid
from ...ct.geometry import Geometry, source_distance
from ...ct.misfit import BEYOND_CHANCE, Gain, Misfit, is_scrambled
from ...ct.trial_beam import turning_order
from .choices import listed
from .view_shifts import ShiftModel
from .view_shifts import shifted as shifted

# In columns. Less blurs an edge less than the width of a pixel does, and is best left alone.
_HARMFUL_JITTER, _HARMFUL_SLIP = 0.25, 0.5
_NOTABLE = 0.3  # of those: less is not looked into
_SUDDEN = 5.0  # times the usual step from view to view
_TREND_VIEWS = 9
_MOST_SLIPS = 4  # more are fitted as jitter
_MOST_LEFT = 0.25  # of the misfit, for a repair
_LINED_UP = "Lined up the views"


@dataclass(frozen=True, eq=False)
class Motion:
    """How the views are displaced along the detector.

    Attributes
    ----------
    shifts : (views,) array
        In columns, in the order of the data.
    jitter : float
        The standard deviation of their random part, or 0.
    slips : dict
        For each view from which on the sample lay elsewhere, the size of the step in columns.
    stretch : float
        In a fan, a sample that moves is also magnified differently: by so many columns at the rim.
        No shift undoes that.
    gain : Gain
        What lining the views up does to the misfit.
    """

    shifts: Array
    jitter: float
    slips: dict[int, float]
    gain: Gain
    stretch: float = 0.0

    @property
    def is_harmful(self) -> bool:
        """Whether the shifts are large enough to matter, and explain most of the misfit."""
        slip = max(self.slips.values(), default=0.0)
        return (self.jitter > _HARMFUL_JITTER or slip > _HARMFUL_SLIP) and self.gain.explains()

    @property
    def is_certain(self) -> bool:
        """Whether they also explain it well enough to be applied."""
        return self.is_harmful and self.gain.explains(_MOST_LEFT)

    @property
    def is_undone(self) -> bool:
        """Whether lining up the views leaves nothing that matters."""
        return self.is_certain and self.stretch < _HARMFUL_JITTER

    @property
    def description(self) -> str:
        """What happened, as a clause."""
        parts = [f"the views jitter by {self.jitter:.2g} columns"] if self.jitter else []
        if self.slips:
            size = f"{'up to ' * (len(self.slips) > 1)}{max(self.slips.values()):.2g} columns"
            where = listed("view", self.slips) if len(self.slips) > 1 else f"view {min(self.slips)}"
            parts.append(f"the sample moved by {size} at {where}")
        return " and ".join(parts)

    @property
    def note(self) -> str:
        """What the repair does. It is a `Doubt` if that is not enough."""
        done = f"{_LINED_UP}, as {self.description}."
        if self.is_undone:
            return done
        return Doubt(
            "motion",
            f"{done} It also moved towards or from the source, which displaces edges by up to "
            f"{self.stretch:.1f} pixels and remains.",
        )


def was_lined_up(notes: tuple[str, ...]) -> bool:
    """Whether a sinogram with these notes has had the repair."""
    return any(note.startswith(_LINED_UP) for note in notes)


def find_motion(data: Array, geometry: Geometry) -> Motion | None:
    """The motion of line integrals, if the data shows it beyond doubt."""
    motion = fit_motion(data, geometry)
    return motion if motion and motion.is_certain else None


def fit_motion(data: Array, geometry: Geometry) -> Motion | None:
    """The jitter and the slips, if there are any, and if they lower the misfit."""
    if (grid := Grid.of(data, geometry)) is None:
        return None
    scan = Binned.of(data, geometry, grid.cell)
    jitter, slips = _abrupt_steps(scan)
    if not (jitter or slips) or is_scrambled(scan.views):
        return None
    given, paths = Misfit.of(scan, grid), _paths(scan, slips, grid.cell)
    # A constant shift is a matter of the centre, which must not pass for motion.
    still = ShiftModel(paths[:, :1], 0.0).fit(given, 3)
    model = ShiftModel(paths, jitter)
    if slips or jitter > grid.cell / 4:
        for cells in (CELLS // 4, CELLS // 2):  # coarse cells catch large shifts
            if cells < grid.cells and (coarse := Grid.of(data, geometry, cells)):
                model.fit(Misfit.of(Binned.of(data, geometry, coarse.cell), coarse), 3)
    if not _is_promising(_gain(still, model.fit(given, 2), model.parameters)):
        return None
    lined_up = model.fit(given, 4)
    gain = _gain(still, lined_up, model.parameters)
    model.drop_wander()
    if not _is_promising(gain) or is_scrambled(lined_up.scan.views):
        return None
    motion = _described(model.shifts, slips, turning_order(geometry.angles)[0], gain)
    moves = grid.cell * np.linalg.norm(model.amplitudes[1:].reshape(-1, 3)[:, 1:], axis=1)
    stretch = float(moves.max(initial=0) * grid.reach / source_distance(geometry))
    return replace(motion, stretch=stretch) if motion else None


def _gain(still: Misfit, lined_up: Misfit, parameters: int) -> Gain:
    """The abrupt part of the misfit must go. The rest may add to the evidence, but not make it."""
    abrupt = replace(still, abrupt=True).gain(replace(lined_up, abrupt=True), parameters)
    if not _is_promising(abrupt):
        return abrupt
    return abrupt._replace(score=max(abrupt.score, still.gain(lined_up, parameters).score))


def _is_promising(gain: Gain) -> bool:
    return gain.score > BEYOND_CHANCE / 2 and gain.left < 1 - _MOST_LEFT


def _abrupt_steps(scan: Binned) -> tuple[float, list[int]]:
    """From neighbouring views alone: the jitter in columns or 0, and the views after a slip.

    Both halves of a view must move alike. Noise and a flickering beam do not make them.
    """
    slopes = gaussian_filter1d(scan.views, 2.0, order=1, mode="nearest")
    halves = _steps_by_half(slopes) * (scan.columns[1] - scan.columns[0])
    bends = np.diff(halves)
    together, apart = _scatter(bends[0] + bends[1]), _scatter(bends[0] - bends[1])
    # The logarithm of the two scatters' ratio has this standard error.
    beyond_chance = together > apart * np.exp(BEYOND_CHANCE * 2.2 / np.sqrt(bends.shape[1]))
    jitter = np.sqrt((together**2 - apart**2) / 24) if beyond_chance else 0.0

    sudden = halves - median_filter(halves, (1, _TREND_VIEWS), mode="mirror")
    size, usual = np.abs(sudden.mean(axis=0)), together / np.sqrt(12)
    slipped = (sudden[0] * sudden[1] > 0) & (size > max(_NOTABLE * _HARMFUL_SLIP, _SUDDEN * usual))
    # After a slip that is wider than the details, a view is not shifted but just different.
    change = np.sum(np.diff(slopes, axis=0) ** 2, axis=1)
    usual_change = median_filter(change, _TREND_VIEWS, mode="mirror")
    # A spot changes two steps in a row.
    beside = maximum_filter(change, footprint=[1, 0, 1], mode="mirror")
    slipped |= (change > np.maximum(_SUDDEN * usual_change, 2 * beside)) & (jitter == 0)
    slips = np.flatnonzero(slipped) + 1
    if len(slips) > _MOST_SLIPS:
        return float(max(jitter, np.sqrt(np.mean(size**2)))), []
    return float(jitter * (jitter > _NOTABLE * _HARMFUL_JITTER)), slips.tolist()


def _steps_by_half(slopes: Array) -> Array:
    """How far the left edges and the right ones move from each view to the next."""
    change, bends = np.diff(slopes, axis=0), np.gradient(slopes[1:] + slopes[:-1], axis=1) / 2
    # The halves meet at the views' centre of gravity, where edges count by their slope.
    weight, columns = slopes[1:] ** 2 + slopes[:-1] ** 2, np.arange(slopes.shape[1])
    left = columns < (weight @ columns / (weight.sum(axis=1, dtype=float) + 1e-300))[:, None]
    steps = [
        -np.sum(change * half, axis=1) / (np.sum(half**2, axis=1, dtype=float) + 1e-300)
        for half in (bends * left, bends * ~left)
    ]
    return np.array(steps)


def _scatter(values: Array) -> float:
    """A standard deviation about 0 that outliers do not raise."""
    return 1.4826 * float(np.median(np.abs(values)))


def _paths(scan: Binned, slips: list[int], size: float) -> Array:
    """A shift of all views, and from each slip on, one of the detector and two of the sample."""
    turns = np.radians(scan.geometry.angles)
    moves = np.column_stack([np.ones(len(turns)), np.cos(turns), np.sin(turns)])
    later = [moves * (np.arange(len(turns)) >= view)[:, None] for view in slips]
    return np.asarray(size * np.hstack([moves[:, :1], *later]))


def _described(shifts: Array, slips: list[int], order: Array, gain: Gain) -> Motion | None:
    """The motion with these shifts, of the views in `order`. None if it is next to none."""
    steps = np.diff(shifts)
    sizes = {int(order[view]): abs(float(steps[view - 1])) for view in slips}
    sizes = {view: size for view, size in sizes.items() if size > _NOTABLE * _HARMFUL_SLIP}
    steps[[view - 1 for view in slips]] = 0
    jitter = float(np.std(steps) / np.sqrt(2))
    jitter *= jitter > _NOTABLE * _HARMFUL_JITTER
    if not (jitter or sizes):
        return None
    return Motion(shifts[np.argsort(order)], jitter, sizes, gain)
