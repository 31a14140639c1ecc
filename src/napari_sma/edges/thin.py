"""Thin edges from a scan: an estimate of the wavefront set."""

from dataclasses import dataclass

import numpy as np
from scipy.ndimage import map_coordinates, maximum_filter, spline_filter

from ..base.arrays import Array, read_only
from ..base.checks import InputError
from ..ct.windows import Window
from .results import Result
from .scan import EdgeMap

_ECHO = 0.6  # a detrended window echoes an edge nearby, at less than this share of its jump


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class ThinEdges(Result):
    """The result of `thin_edges`: points about one pixel apart along each edge.

    Attributes
    ----------
    position : (count, 2) array
        (row, col), to a fraction of a pixel.
    angle, jump : (count,) arrays
        The normal in degrees, towards the denser side, and the jump in image values.
    position_error, angle_error, jump_error : (count,) arrays
        Standard deviations. That of the position is across the edge, in pixels.
    p_value : (count,) array
        The pointwise p-value of the pixel.
    """

    position: Array
    angle: Array
    jump: Array
    position_error: Array
    angle_error: Array
    jump_error: Array
    p_value: Array

    def __len__(self) -> int:
        return len(self.jump)

    def table(self) -> dict[str, Array]:
        """The columns by name, as ``pandas.DataFrame`` takes them."""
        names = ("position_error", "angle", "angle_error", "jump", "jump_error", "p_value")
        place = {"row": self.position[:, 0], "col": self.position[:, 1]}
        return place | {name: getattr(self, name) for name in names}

    def _lines(self) -> list[str]:
        return [f"{len(self):,} points on thin edges ({self._window_text()})"]


def thin_edges(edges: EdgeMap) -> ThinEdges:
    """Find where the jump of the significant pixels peaks across the edge."""
    if not isinstance(edges, EdgeMap):
        raise InputError(f"thin_edges takes the result of scan, not {type(edges).__name__}.")
    jump, tested = np.nan_to_num(edges.jump), np.isfinite(edges.jump)
    # A peak needs tested pixels on both sides.
    candidates = edges.significant & ~maximum_filter(~tested, 3)
    if edges.detrend:
        reach = Window(edges.radius, detrend=True).reach
        candidates &= jump > _ECHO * maximum_filter(jump, 2 * int(reach) + 1)
    pixels = np.array(np.nonzero(candidates))
    turn = np.radians(edges.angle[candidates], dtype=np.float64)
    cos, sin = np.cos(turn), np.sin(turn)
    normal = np.array([-sin, cos])

    spline = spline_filter(jump, output=np.float32)
    behind, here, ahead = (
        map_coordinates(spline, pixels + step * normal, output=np.float64, prefilter=False)
        for step in (-1, 0, 1)
    )
    bend, slope = 2 * here - behind - ahead, (ahead - behind) / 2
    peak = np.abs(slope) < 0.5 * bend
    offset, cos, sin = slope[peak] / bend[peak], cos[peak], sin[peak]
    rows, cols = pixels[:, peak]
    height = here[peak] + slope[peak] * offset / 2

    xx, xy, yy = edges._covariance[:, rows, cols].astype(np.float64)
    along = np.sqrt(xx * cos**2 + 2 * xy * cos * sin + yy * sin**2)
    across = np.sqrt(xx * sin**2 - 2 * xy * cos * sin + yy * cos**2)
    columns = {
        "position": (pixels[:, peak] + offset * normal[:, peak]).T,
        "angle": np.degrees(turn[peak]),
        "jump": height,
        "position_error": edges._roughness * along / bend[peak],
        "angle_error": np.degrees(across / height),
        "jump_error": along,
        "p_value": edges.p_value[rows, cols],
    }
    common = {name: getattr(edges, name) for name in Result.__dataclass_fields__}
    common.update({name: read_only(values) for name, values in columns.items()})
    return ThinEdges(**common)
