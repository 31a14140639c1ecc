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
        inside = np.array([feature.inside for feature in features], int)
        is_pore = np.array([False, *(feature.is_pore for feature in features)])
        own, shared = np.reshape([margins_of(feature) for feature in features], (-1, 2)).T
        in_pores = is_pore[1:] * 1 - is_pore[inside]
        return cls.of_areas(areas, own, in_pores, inside == 0, matrix_area, shared)

    @classmethod
    def of_areas(
        cls,
        areas: Array,
        margins: Array,
        in_pores: Array,
        outermost: Array,
        matrix_area: float,
        shared: Array | float = 0.0,
    ) -> Porosity:
        """`in_pores` is 1 for a pore in material, -1 for material in a pore, and otherwise 0.

        The areas' own `margins` average out, but their `shared` ones move them all at once.
        """
        pores, sample = float(in_pores @ areas), float(outermost @ areas + matrix_area)
        if not sample > 0:
            return cls(0.0, 0.0, np.nan)
        # In a matrix, an outline grows at the matrix's cost and the sample stays as it is.
        rates = (in_pores - outermost * (matrix_area == 0) * pores / sample) / sample
        own, common = (rates * margins)[rates != 0], (rates * shared)[rates != 0]
        return cls(pores, sample, float(np.hypot(np.linalg.norm(own), common.sum())))

    @property
    def share(self) -> float:
        """From 0 to 1, or NaN without a sample."""
        return min(max(self.pores / self.sample, 0.0), 1.0) if self.sample else np.nan

    @property
    def interval(self) -> tuple[float, float]:
        """Of the `share`."""
        low, high = np.clip([self.share - self.margin, self.share + self.margin], 0, 1).tolist()
        return low, high


def margins_of(feature: Feature) -> tuple[float, float]:
    """The part of its area's margin that is its own, and the signed part that outlines share."""
    if feature.area_margins:
        return feature.area_margins[:2]
    area = feature.area or 0.0
    return (feature.area_interval or (area, area))[1] - area, 0.0
