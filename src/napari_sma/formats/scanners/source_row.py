"""Choosing the row that is level with the source, where a format leaves two readings open.

A part of the object that swings towards the source is magnified, and so moves away from that row.
The sum over a band of rows, with weights w(v), thus swings once a turn, by

    (1 / D) * (first moment in depth of the object, weighted by 2 w + (v - source) w')

with D the source's distance in pixels. The moment in depth is the moment across the detector a
quarter of a turn later, which the images show. This needs neither the centre nor the sense.
"""

from typing import Any

import numpy as np

from ...base.arrays import Array
from ..contents import Contents, UprightNote
from .sampling import attenuation, sinusoid_basis

_VIEWS, _LINES, _BANDS = 36, 256, 8  # how much of the scan is looked at
_CLEAR = 4.0  # the other reading must leave so many times more of the swings unexplained
_LEAST_RANGE = 170  # degrees, to tell a swing from a constant


def choose_source_row(contents: Contents, rows: tuple[float, ...]) -> tuple[float, str | None]:
    """The likelier of one or two `rows`, unless the data clearly shows the other, and a note."""
    if len(rows) == 1 or abs(rows[0] - rows[1]) <= 1:
        return rows[0], None
    misfits = _misfits(contents, rows)
    best = int(np.argmin(misfits))
    clear = misfits[1 - best] > _CLEAR * misfits[best]
    row, other = (rows[best], rows[1 - best]) if clear else rows
    reason = "as the data shows" if clear else "which the data does not confirm"
    return row, UprightNote(
        f"The source is taken as level with row {row:g}, {reason}. If the file counts its rows "
        f"from the other end of the image, it means row {other:g}."
    )


def _misfits(contents: Contents, sources: tuple[float, ...]) -> Array:
    data, angles = contents.data, contents.angles
    assert angles is not None and contents.fan is not None
    if np.ptp(angles) < _LEAST_RANGE or data.shape[1] < 2 * _BANDS or len(data) < _VIEWS:
        return np.ones(2)
    rows, swing, moment = _swings(data, angles)
    weights, slopes = _bands(rows, data.shape[1])
    distance = contents.fan[1] / contents.pixel_size
    misfits = []
    for source in sources:
        expected = 1j * (2 * weights + (rows - source) * slopes) @ moment / distance
        # A beam that flickers swings all bands alike, which np.var leaves out.
        misfits.append(min(np.var(weights @ swing - sense * expected) for sense in (1, -1)))
    return np.array(misfits)


def _swings(data: Any, angles: Array) -> tuple[Array, Array, Array]:
    """Some rows, and the complex amplitudes by which their sums and first moments swing."""
    every, step = len(data) // _VIEWS, -(-data.shape[1] // _LINES)
    columns = np.arange(data.shape[2]) - (data.shape[2] - 1) / 2
    powers = np.column_stack([np.ones(len(columns)), columns])
    sums = np.array(
        [attenuation(data[view, ::step]) @ powers for view in range(0, len(data), every)]
    )
    cosine, sine, _ = np.tensordot(np.linalg.pinv(sinusoid_basis(angles[::every])), sums, 1)
    swing, moment = (cosine + 1j * sine).T
    return np.arange(0, data.shape[1], step), swing, moment


def _bands(rows: Array, height: int) -> tuple[Array, Array]:
    """The weights w and slopes w' of raised cosines that overlap, and vanish at both ends."""
    half = height / (_BANDS + 1)
    phase = np.pi * np.clip((rows + 0.5) / half - np.arange(1, _BANDS + 1)[:, None], -1, 1)
    return (1 + np.cos(phase)) / 2, -np.sin(phase) * np.pi / (2 * half)
