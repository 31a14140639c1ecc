"""Lining up views that the scanner shifted, or that drifted, by the amounts in its files."""

import numpy as np
from scipy import fft

from ..base.arrays import Array
from ..base.checks import InputError, real_array
from ..prepare.cleaning.choices import checked_skips, kept
from .contents import Contents
from .file_arrays import FileArray, Key, picked_shape
from .progress import counted

_BATCH = 32  # views that are loaded at once
_NEGLIGIBLE = 0.02  # of a pixel


class ShiftedViews(FileArray):
    """Views that are corrected by the detector's flat and dark, and then moved.

    That order matters: the detector's pattern does not move with the object. Without a flat, and
    for `logarithms`, the values keep their kind. Otherwise they become transmission.
    """

    def __init__(self, contents: Contents, shifts: Array, flats: Array, darks: Array) -> None:
        super().__init__(contents.data.path, contents.data.shape, np.float32)
        self.views, self.shifts = contents.data, shifts
        self.logarithms = contents.values == "line integrals"
        self.flat, self.dark, self.flats, self.darks = contents.flat, contents.dark, flats, darks
        self.positions = contents.flat_positions

    def _load(self, key: Key) -> Array:
        views, rows = np.arange(len(self))[key[0]], np.arange(self.shape[1])[key[1]]
        # Rows are not mixed: that would thicken the slice, and change its noise from view to view.
        taken = rows - np.round(self.shifts[views, :1]).astype(np.intp)
        taken = np.clip(taken, 0, self.shape[1] - 1)
        band = slice(int(taken.min()), int(taken.max()) + 1)
        dark = 0.0 if self.dark is None else _band(self.dark, band)[self.darks].mean(axis=0)
        beams, times = self._beams(band)
        result = np.empty(picked_shape(self.shape, key), np.float32)
        for step in counted(len(views)):
            if step % _BATCH == 0:
                some = views[step : step + _BATCH]
                batch = self.views[some[0] : some[-1] + 1 : key[0].step, band]
            image = batch[step % _BATCH] - np.float32(dark)
            if beams is not None:
                weights = [np.interp(views[step], times, one) for one in np.eye(len(times))]
                with np.errstate(all="ignore"):
                    image = image / (np.tensordot(weights, beams, 1) - dark)
            lines = image[taken[step] - band.start]
            result[step] = moved(lines, self.shifts[views[step], 1], self.logarithms)[:, key[2]]
        return result

    def _beams(self, band: slice) -> tuple[Array | None, Array]:
        """The mean flat of each time at which some were taken, and those times in views."""
        if self.flat is None:
            return None, np.zeros(1)
        frames = _band(self.flat, band)[self.flats]
        taken = np.zeros(len(frames)) if self.positions is None else self.positions[self.flats]
        times = np.unique(taken)
        return np.array([frames[taken == time].mean(axis=0) for time in times]), times - 0.5


def _band(frames: Array, band: slice) -> Array:
    """Some rows of a number, a frame or frames, as (frames, rows, columns)."""
    part = frames[..., band, :] if frames.shape else frames
    return np.array(part, np.float32, ndmin=3)


def moved(lines: Array, shift: float, logarithms: bool) -> Array:
    """Move along the detector. A Fourier shift leaves white noise white, as interpolating won't."""
    count, whole = lines.shape[1], round(shift)
    origins = np.pad(np.arange(count), abs(whole), mode="symmetric")[abs(whole) - whole :][:count]
    lines = lines[:, origins]
    if abs(shift - whole) < _NEGLIGIBLE:
        return lines
    with np.errstate(all="ignore"):
        values = lines.astype(np.float64) if logarithms else np.log(lines, dtype=np.float64)
    lost = ~np.isfinite(values)
    for line, gaps in zip(values, lost, strict=True):
        if gaps.any():
            known = np.flatnonzero(~gaps)
            line[gaps] = np.interp(np.flatnonzero(gaps), known, line[known]) if len(known) else 0
    spectrum = fft.rfft(np.hstack([values, values[:, ::-1]]))
    spectrum *= np.exp(-1j * np.pi * (shift - whole) * np.arange(count + 1) / count)
    values = fft.irfft(spectrum)[:, :count]
    return np.where(lost, np.nan, values if logarithms else np.exp(values))


def apply_shifts(contents: Contents, skip_flats: object, skip_darks: object) -> None:
    """Replace the data by the shifted views, which use up the flats and darks."""
    shifts = contents.shifts
    assert shifts is not None
    chosen = []
    for name, skips in (("flat", skip_flats), ("dark", skip_darks)):
        frames, count = getattr(contents, name), 0
        if frames is not None:
            frames = frames if isinstance(frames, FileArray) else real_array(name, frames)
            if frames.shape and (frames.ndim > 3 or frames.shape[-2:] != contents.data.shape[1:]):
                raise InputError(
                    f"{name} has shape {frames.shape}, but a view has shape "
                    f"{contents.data.shape[1:]}. Pass one number, one such frame, or several."
                )
            setattr(contents, name, frames)
            count = len(frames) if frames.ndim == 3 else 1
        chosen.append(kept(count, checked_skips(f"{name}s", skips, count)))
    contents.data = ShiftedViews(contents, shifts, *chosen)
    if contents.flat is not None:
        contents.values = "transmission"
    contents.flat = contents.dark = contents.flat_positions = None
    rows, columns = np.abs(shifts).max(axis=0)
    contents.notes.append(
        f"The views are moved as the file says, by up to {columns:.1f} columns and {rows:.0f} rows."
    )


def out_of_line(shifts: Array) -> bool:
    """Whether views that are shifted by these (rows, columns) are out of line."""
    return bool(np.ptp(np.round(shifts[:, 0])) or np.ptp(shifts[:, 1]) > 2 * _NEGLIGIBLE)
