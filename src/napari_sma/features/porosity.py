"""The pores' share of a sample, from the areas of its outlines."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from ..base.arrays import Array

if TYPE_CHECKING:
    from .feature import Feature


@dataclass(frozen=True)
class Porosity:
    """The areas of the `pores` and of the whole `sample`, and the `margin` of their ratio."""

    pores: float
    sample: float
    margin: float

    @classmethod
    def of(cls, features: Sequence[Feature], matrix_area: float) -> Porosity:
        """`matrix_area` is that of any material round the outlines."""
        areas = np.array([feature.area or 0.0 for feature in features])
        ends = np.reshape([f.area_interval or (f.area or 0.0,) * 2 for f in features], (-1, 2))
        inside = np.array([feature.inside for feature in features], int)
        is_pore = np.array([False, *(feature.is_pore for feature in features)])
        return cls.of_areas(
            areas, ends[:, 1] - areas, is_pore[1:] * 1 - is_pore[inside], inside == 0, matrix_area
        )

    @classmethod
    def of_areas(
        cls, areas: Array, margins: Array, in_pores: Array, outermost: Array, matrix_area: float
    ) -> Porosity:
        """`in_pores` is 1 for a pore in material, -1 for material in a pore, and otherwise 0."""
        pores, sample = float(in_pores @ areas), float(outermost @ areas + matrix_area)
        if not sample > 0:
            return cls(0.0, 0.0, np.nan)
        # In a matrix, an outline grows at the matrix's cost and the sample stays as it is.
        rates = (in_pores - outermost * (matrix_area == 0) * pores / sample) / sample
        return cls(pores, sample, float(np.linalg.norm((rates * margins)[rates != 0])))

    @property
    def share(self) -> float:
        """From 0 to 1, or NaN without a sample."""
        return min(max(self.pores / self.sample, 0.0), 1.0) if self.sample else np.nan

    @property
    def interval(self) -> tuple[float, float]:
        """Of the `share`."""
        low, high = np.clip([self.share - self.margin, self.share + self.margin], 0, 1).tolist()
        return low, high
