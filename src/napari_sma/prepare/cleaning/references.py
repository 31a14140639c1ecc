"""The dark and the flat that a row's views are corrected with, from all recorded frames."""

import numpy as np

from ...base.arrays import Array
from ..flat_field import mean_frame
from ..rows import RawRow
from . import flat_drift
from .choices import counted, listed
from .odd_frames import (
    GROSSLY_ODD_FLAT,
    ODD_DARK,
    ODD_FLAT,
    odd_frames,
    spots_in,
    without_lone_spots,
)


def references(
    raw: RawRow, readings: Array, repairs: tuple[str, ...]
) -> tuple[Array | None, Array | None, list[str]]:
    """The flat (for all views, or for each), the dark, and notes. `readings` are the used views."""
    work = _Frames(readings, repairs)
    dark = None if raw.darks is None else work.dark(raw.darks, raw.dark_frames)
    flat = None if raw.flats is None else work.flat(raw, raw.flats, dark)
    if work.spots:
        work.notes.append(f"Left out {counted(work.spots, 'bright spot')} of the flats and darks.")
    return flat, dark, work.notes


class _Frames:
    """Averages frames, and keeps count of what it leaves out."""

    def __init__(self, readings: Array, repairs: tuple[str, ...]) -> None:
        self.readings, self.repairs = readings, repairs
        self.notes: list[str] = []
        self.spots = 0
        some = _finite(readings[:: max(1, len(readings) // 16)])
        self.harmless = ODD_DARK * abs(float(np.quantile(some, 0.95)))

    def dark(self, darks: Array, used: Array) -> Array:
        if "frames" in self.repairs and len(used) > 1:
            odd = odd_frames(_finite(darks[used]), self.harmless, flats=False)
            self._report("dark", used[odd], "the beam was on, or light leaked in")
            used = used[~odd]
        return _mean(self._despotted(darks[used], flat=False))

    def flat(self, raw: RawRow, flats: Array, dark: Array | None) -> Array:
        used, lit = raw.flat_frames, _finite(flats - (0.0 if dark is None else dark))
        beam = abs(float(np.quantile(lit[used], 0.9)))

        def sound(indices: Array, least: float) -> Array:
            if "frames" not in self.repairs:
                return indices
            return np.asarray(indices[~odd_frames(lit[indices], least * beam, flats=True)])

        used = sound(used, GROSSLY_ODD_FLAT)
        if raw.flat_positions is not None:
            times = np.array(raw.flat_positions)
        else:
            pause = flat_drift.pause_among(lit[used])
            after = np.arange(len(flats)) >= (len(flats) if pause is None else used[pause])
            times = after * float(len(raw.readings))
        positions = np.unique(times[used])
        groups = [sound(used[times[used] == time], ODD_FLAT) for time in positions]
        odd = np.setdiff1d(raw.flat_frames, np.concatenate(groups))
        self._report("flat", odd, "something was in the beam, or the beam was off")
        frames = [self._despotted(flats[group], flat=True) for group in groups]
        flat = _mean(np.concatenate(frames))
        if "drift" not in self.repairs or len(groups) < 2:
            return flat
        means, sizes = np.array([_mean(f) for f in frames]), np.array([len(f) for f in frames])
        if not flat_drift.differ(_finite(means), sizes, _noise(frames)):
            return flat
        if raw.flat_positions is None:
            black = 0.0 if dark is None else dark
            some = self.readings[:: max(1, len(self.readings) // 128)]
            with np.errstate(all="ignore"):
                seen = _finite(np.vstack([some - black, means[1] - means[0]]) / (flat - black))
            if len(some) < 8 or flat_drift.contradicts(seen[:-1], seen[-1]):
                return flat
            self.notes.append(
                f"The flats fall into two groups, which are taken as {sizes[0]} before the scan "
                f"and {sizes[1]} after it. Each view's flat is interpolated between them."
            )
        else:
            self.notes.append(
                f"The flats drift, so each view's flat is interpolated between the {len(groups)} "
                "groups in which they were taken."
            )
        return flat_drift.interpolated(means, positions, raw.views)

    def _despotted(self, frames: Array, *, flat: bool) -> Array:
        """The frames with NaN in place of spots. A single one is filled in."""
        if "spots" not in self.repairs:
            return frames
        if len(frames) == 1:
            frame, count = without_lone_spots(
                _finite(frames)[0], self.readings, self.harmless, flat=flat
            )
            self.spots += count
            return np.where(np.isfinite(frames), frame, np.nan) if count else frames
        spots = spots_in(_finite(frames), self.harmless)
        self.spots += int(spots.sum())
        return np.where(spots, np.nan, frames) if spots.any() else frames

    def _report(self, noun: str, odd: Array, cause: str) -> None:
        if len(odd):
            self.notes.append(f"Left out {listed(noun, odd)} unlike the others: perhaps {cause}.")


def _mean(frames: Array) -> Array:
    return np.asarray(mean_frame("frames", frames, frames.shape[1:]))


def _finite(frames: Array) -> Array:
    """In double precision, with the mean of its column in place of NaN and infinity."""
    values = frames.astype(np.float64)
    if (known := np.isfinite(values)).all():
        return values
    return np.where(known, values, np.nan_to_num(_mean(values)))


def _noise(groups: list[Array]) -> float:
    """The standard deviation of one flat: within the groups, or else from column to column."""
    steps = np.concatenate([np.diff(_finite(group), axis=0) for group in groups])
    if not len(steps):
        steps = np.diff(np.diff(_finite(np.concatenate(groups)), axis=0), axis=1) / np.sqrt(2)
    return float(np.sqrt(np.mean(steps**2) / 2))
