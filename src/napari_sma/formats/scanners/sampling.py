"""A rough look at a scanner's images, to decide what its settings leave open."""

import numpy as np

from ...base.arrays import Array
from ..contents import Contents

_DARKEST = 1e-3  # of the open beam


def attenuation(counts: Array) -> Array:
    """Rough line integrals, for which the brightest counts stand in for the open beam."""
    counts = np.nan_to_num(counts.astype(np.float64))
    beam = max(float(np.percentile(counts, 99)), 1e-30)
    return np.asarray(-np.log(np.maximum(counts / beam, _DARKEST)))


def central_row(contents: Contents) -> int:
    """The row that is level with the source, or else the middle one."""
    rows = contents.data.shape[1]
    level = rows // 2 if contents.source_row is None else np.floor(contents.source_row + 0.5)
    return int(np.clip(level, 0, rows - 1))


def sinusoid_basis(degrees: Array) -> Array:
    """The columns cosine, sine and 1, for fitting what swings once a turn."""
    turn = np.radians(degrees)
    return np.column_stack([np.cos(turn), np.sin(turn), np.ones(len(turn))])
