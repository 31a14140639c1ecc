"""Fitting each fault of the table to a scan's misfit."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.ndimage import gaussian_filter, gaussian_filter1d, label, maximum_filter

from ..base.arrays import Array, block_mean
from ..ct.consistency import Binned, Grid
from ..ct.geometry import FanBeam, Geometry, axis_index
from ..ct.misfit import BEYOND_CHANCE, CONCENTRATION, Gain, Misfit
from ..ct.rebin import rotation_order
from ..ct.trial_beam import turning_order
from ..prepare.cleaning.motion import fit_motion, was_lined_up
from ..prepare.cleaning.view_shifts import ShiftModel
from ..prepare.guessing.center import estimate_axis
from .faults import (
    CENTER_TOLERANCE,
    ConstantStep,
    Drifted,
    Fault,
    Hardened,
    Interlaced,
    MissingColumns,
    Moved,
    ShortRange,
    WrongCurvature,
)

# Of the slopes' energy: the misfit that sampling sharp edges leaves. Under other angles that may
# not show, which does not make them right.
SAMPLING = 1e-4
_MERGED = 1.2  # cells that the rim may move within a run of views that is averaged
_GOLDEN = 180 * (np.sqrt(5) - 1) / 2
_STEPS = (_GOLDEN, 360 - 2 * _GOLDEN, 2 * _GOLDEN, 180 - _GOLDEN)  # the commonest first
_SAME_ORDER = 1.1  # in roughness: one view at the other end of the range changes no more
_MOST_PASSES = 12
_GAP_PLACES, _GAP_STEPS = 16, 4
_LONG_STEPS = 1.6  # times the variance beside them. A gap of one column gives 2 to 4
FLEXIBLE_LEFT = 0.33  # of the misfit, for a fault with the freedom to mimic others
_MEASURED_TWICE = 200.0  # degrees. Over less, some gap explains any mismatch of the scan's ends
_CLEAR_CELLS = 4  # from the rim, which makes long steps too where it lingers in one column
_EACH_SIDE = 0.1  # of the slopes' energy
_LEAST_GAP = 0.7  # columns. A gap has a whole number of them
_DRIFT_DEGREES = 15.0  # for each cosine that the path of a drift may have
_FEW_VIEWS = 0.1  # of the scan: so many may be left out
_STEADY_MASS = 0.1  # its relative standard deviation, which beam hardening seldom exceeds
_SHORT_SPANS = (90.0, 120.0, 150.0)


@dataclass(frozen=True)
class Finding:
    """A fault, and what mending it does to the misfit."""

    fault: Fault
    gain: Gain


@dataclass(frozen=True, eq=False)
class Case:
    """Line integrals whose misfit is to be explained."""

    data: Array
    geometry: Geometry
    notes: tuple[str, ...]
    grid: Grid

    @cached_property
    def given(self) -> Misfit:
        """The misfit as it is."""
        scan = Binned.of(self.data, self.geometry, self.grid.cell)
        return Misfit.of(scan.merged(_MERGED * self.grid.step), self.grid)

    def gain(self, mended: Binned, parameters: int = 0) -> Gain:
        """What this change of the small copy does."""
        return self.given.gain(Misfit.of(mended, self.grid), parameters)


def curvature(case: Case, hardening: list[Finding]) -> Iterator[Finding]:
    """A curved detector that is taken for flat, or the reverse. `hardening` resembles it."""
    if isinstance(case.geometry, FanBeam):
        fault = WrongCurvature(not case.geometry.curved)
        gain = case.gain(fault.mend(case.given.scan))
        if all(gain.fall > other.gain.fall for other in hardening):
            yield Finding(fault, gain)


def short_range(case: Case) -> Iterator[Finding]:
    """Views that cover less than half a turn, so that no two of them have to agree."""
    geometry, mass = case.given.scan.geometry, case.given.scan.views.mean(axis=1)
    if not case.grid.truncated and mass.std() > _STEADY_MASS * abs(mass.mean()):
        return  # the sample has changed, which no angles explain
    for span in _SHORT_SPANS:
        short = replace(geometry, angles=geometry.angles * span / np.ptp(geometry.angles))
        yield Finding(ShortRange(), case.gain(replace(case.given.scan, geometry=short), 1))


def hardening(case: Case) -> Iterator[Finding]:
    """A quadratic term in the line integrals."""
    given, views = case.given, case.given.scan.views
    smooth = gaussian_filter1d(views, 3.0, axis=0, mode="nearest")  # or it would fit the noise
    top = float(np.abs(smooth).max()) + 1e-30
    squares = smooth**2 / top
    # The term must not lower the misfit by shrinking the data as a whole.
    own, other = (given.condition.slopes(part).ravel() for part in (smooth, squares))
    linear = own @ other / (own @ own + 1e-30)
    squares -= smooth * linear
    effect = given.condition.misfit(squares).ravel()
    strength = -(effect @ given.cells.ravel()) / (effect @ effect + 1e-30)
    if strength > 0 and strength * linear < 1:
        mended = Misfit(replace(given.scan, views=views + strength * squares), given.condition)
        yield Finding(
            Hardened(float(2 * strength / top / (1 - strength * linear))), given.gain(mended, 1)
        )


def view_order(case: Case) -> Iterator[Finding]:
    """Golden-angle or interlaced views that are given even, rising angles."""
    angles, center = case.geometry.angles, axis_index(case.geometry, case.data.shape[1])
    step = angles[1] - angles[0]
    if abs(step) > min(_STEPS) / 2 or not np.allclose(np.diff(angles), step, rtol=0.05):
        return
    orders: list[ConstantStep | Interlaced] = [
        *(ConstantStep(step, period, center) for step in _STEPS for period in (360, 180)),
        *(Interlaced(starts, center) for starts in _pass_orders()),
    ]
    scan = Binned.of(case.data, case.geometry, case.grid.cell)
    recorded = scan.views[np.argsort(turning_order(angles)[0])]
    slopes = gaussian_filter1d(recorded, 2.0, order=1, mode="nearest")[:, ::2]

    def roughness(true: Array) -> float:
        return float(np.sum(np.diff(slopes[rotation_order(true)[0]], axis=0) ** 2, dtype=float))

    # In their true order, neighbouring views are more alike than in any other. Several golden
    # steps give one order, and differ in its sense or range.
    rough = [roughness(order.angles(angles)) for order in orders]
    if min(rough) < roughness(angles):
        given = Misfit.of(scan, case.grid)
        for order, value in zip(orders, rough, strict=True):
            tie = isinstance(order, ConstantStep) and value <= min(rough) * _SAME_ORDER
            if tie or value == min(rough):
                finding = _reordered(case, given, order)
                if finding.gain.fall > 10 * SAMPLING:  # a wrong order leaves far more
                    yield finding


def _reordered(case: Case, given: Misfit, fault: ConstantStep | Interlaced) -> Finding:
    """The centre that was found for the wrong order is wrong too."""
    true = replace(case.geometry, angles=fault.angles(case.geometry.angles))
    if (found := estimate_axis(case.data, true)).error < 1:
        fault = replace(fault, center=float(found.center))
    mended = Binned.of(case.data, replace(true, center=fault.center), case.grid.cell)
    # In another order the same noise leaves another misfit, like a fit of so many parameters.
    by_chance = int(3 * np.sqrt(4 * given.cells.size / CONCENTRATION))
    return Finding(fault, given.gain(Misfit.of(mended, case.grid), by_chance))


def _pass_orders() -> Iterator[tuple[int, ...]]:
    """Passes that start one after the other, or in bit-reversed order."""
    yield from (tuple(range(passes)) for passes in range(2, _MOST_PASSES + 1))
    for bits in (2, 3, 4):
        yield tuple(int(f"{start:0{bits}b}"[::-1], 2) for start in range(2**bits))


def missing_columns(case: Case) -> Iterator[Finding]:
    """A gap between two modules, which the file leaves out. It also displaces the centre."""
    scan = case.given.scan
    # Noise in the derivatives would shorten the steps of the fit.
    smooth = replace(scan, views=gaussian_filter(scan.views, (3.0, 1.0), mode="nearest"))
    if (inside := _between_edges(smooth, case.grid.cell)) is None:
        return
    seen = _column_with_long_steps(case.data[turning_order(case.geometry.angles)[0]], inside)
    if seen is not None and (finding := _fitted_gap(case, smooth, seen)):
        # Chance would have to make the long steps too.
        yield replace(finding, gain=finding.gain._replace(score=2 * finding.gain.score))
        return
    twice = np.ptp(scan.geometry.angles) > _MEASURED_TWICE
    if twice and (column := _likeliest_gap(case.given, smooth, inside)) is not None:
        yield from filter(None, [_fitted_gap(case, smooth, column)])


def _fitted_gap(case: Case, smooth: Binned, column: float) -> Finding | None:
    scan, size = case.given.scan, case.data.shape[1]
    fault = MissingColumns(column, 0.0, axis_index(case.geometry, size))
    for _ in range(_GAP_STEPS):
        count, shift = _gap_step(Misfit.of(fault.mend(scan), case.grid), smooth, column)[1]
        count = np.clip(fault.count + count, 0, size / 8)
        fault = MissingColumns(column, float(count), float(np.clip(fault.center + shift, 1, size)))
        if count < _LEAST_GAP / 2:
            return None
    gain = case.gain(fault.mend(scan), 2)
    return Finding(fault, gain) if fault.count > _LEAST_GAP and gain.left < FLEXIBLE_LEFT else None


def _column_with_long_steps(views: Array, inside: slice) -> int | None:
    """The column that differs far more from the one before it than others do, as edges pass."""
    runs = block_mean(views, max(1, len(views) // 64), 0)
    spread = np.diff(runs, axis=1).var(axis=0) + 1e-30
    # A column of the wrong gain differs from both its neighbours.
    beside = maximum_filter(spread, footprint=[1, 1, 1, 0, 1, 1, 1], mode="mirror")
    column = inside.start + int(np.argmax((spread / beside)[inside]))
    return column + 1 if spread[column] > _LONG_STEPS * beside[column] else None


def _likeliest_gap(given: Misfit, smooth: Binned, inside: slice) -> float | None:
    """The column at which a gap explains most, if that is much more than a wrong centre does."""

    def fall(column: float) -> float:
        return _gap_step(given, smooth, column)[0]

    places, step = np.linspace(inside.start, inside.stop, _GAP_PLACES, retstep=True)
    best = max(places, key=fall)
    if fall(best) - fall(0) < BEYOND_CHANCE**2 * CONCENTRATION * np.mean(given.cells**2):
        return None
    return float(max(best + step * np.linspace(-1, 1, 13), key=fall))


def _gap_step(misfit: Misfit, smooth: Binned, column: float) -> tuple[float, Array]:
    """To first order: the fall of the misfit's energy, and the change of the count and centre."""
    slopes = np.gradient(smooth.views, axis=1) / np.float32(smooth.columns[1] - smooth.columns[0])
    changes = -slopes * (smooth.columns >= column), slopes
    design = np.array([misfit.condition.misfit(change).ravel() for change in changes], float)
    products = design @ misfit.cells.ravel()
    step = -np.linalg.pinv(design @ design.T, rcond=1e-6) @ products
    return float(-step @ products), step


def _between_edges(scan: Binned, cell: float) -> slice | None:
    """The detector columns with edges well to both sides. A gap elsewhere is only a wrong centre.

    Where only the ends of a scan meet, those views alone can show it.
    """
    twice = np.ptp(scan.geometry.angles) > _MEASURED_TWICE
    slopes = np.gradient(scan.views if twice else scan.views[[0, -1]], axis=1)
    energy = np.cumsum(np.sum(slopes**2, axis=0, dtype=float))
    shares = np.array([_EACH_SIDE, 1 - _EACH_SIDE])
    first, last = np.interp(shares * energy[-1], energy, scan.columns)
    first, last = int(first + _CLEAR_CELLS * cell), int(last - _CLEAR_CELLS * cell)
    return slice(first, last) if first < last else None


def abrupt_motion(case: Case) -> Moved | None:
    """Jitter and slips, which neighbouring views show on their own."""
    motion = fit_motion(case.data, case.geometry)
    return Moved(motion, motion.is_undone and not was_lined_up(case.notes)) if motion else None


def drift(case: Case) -> Iterator[Finding]:
    """A sample or an axis that wanders."""
    given, turns = case.given, np.radians(case.given.scan.geometry.angles)
    count = int(np.degrees(np.ptp(turns)) / _DRIFT_DEGREES) + 1
    paths = np.cos(np.outer((turns - turns[0]) / np.ptp(turns), np.pi * np.arange(count)))
    model = ShiftModel(case.grid.cell * paths, 0.0)
    gain = given.gain(model.fit(given, 1), count)
    if gain.score > BEYOND_CHANCE:
        gain = given.gain(model.fit(given, 3), count)
    # A displaced object shifts its views by a sinusoid, and a wrong centre by a constant.
    still = np.column_stack([np.ones(len(turns)), np.cos(turns), np.sin(turns)])
    wander = model.shifts - still @ np.linalg.lstsq(still, model.shifts)[0]
    if np.ptp(wander) > CENTER_TOLERANCE and gain.explains(FLEXIBLE_LEFT):
        order, angles = turning_order(case.geometry.angles)
        away = np.abs(np.interp(np.radians(angles), turns, wander - np.median(wander)))
        strays = _strays(case, order, away, gain)
        yield Finding(Drifted(float(np.ptp(wander)), int(order[np.argmax(away)]), strays), gain)


def _strays(case: Case, order: Array, away: Array, gain: Gain) -> tuple[int, int] | None:
    """The first and last of a short run of views, without which the misfit is gone."""
    runs = label(away > _FEW_VIEWS * away.max())[0]
    views = order[runs == runs[np.argmax(away)]]
    first, last = int(views.min()), int(views.max())
    if last - first > _FEW_VIEWS * len(order):
        return None
    kept = np.r_[:first, last + 1 : len(order)]
    geometry = replace(case.geometry, angles=case.geometry.angles[kept])
    rest = replace(case, data=case.data[kept], geometry=geometry)
    gone = rest.given.unexplained_share() < case.given.unexplained_share() - gain.fall / 2
    return (first, last) if gone else None
