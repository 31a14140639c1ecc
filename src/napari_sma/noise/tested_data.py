"""A sinogram's data as the tests use it."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..base.arrays import Array
from ..base.checks import InputError
from ..base.limits import require_memory
from ..ct.filters import Views
from ..ct.rebin import Layout
from ..ct.reconstruction import layout, ordered_views, parallel_views
from ..ct.sinogram import Sinogram
from ..evidence.air import Air, find_air
from ..evidence.spikes import has_spikes
from .differences import NO_NOISE, has_noise
from .faulty_columns import mend_columns
from .rounding import DITHER, dithered, repeats
from .shared_views import Sharing, find_sharing
from .view_means import ViewMeans


@dataclass(frozen=True, eq=False)
class TestedData:
    """One sinogram, ready for any window.

    Attributes
    ----------
    straight : (views, detectors) array
        The measured views, in the order of rotation and with unit steps.
    views : Views
        The parallel views.
    layout : Layout
        The map from the first to the second.
    size : int
        The side of the image.
    variance : array or None
        Of each sample, if it was given.
    notes : tuple of str
        What every result must say of this data.
    leftover_rings : array or None
        What ring removal has left.
    """

    straight: Array
    views: Views
    layout: Layout
    size: int
    variance: Array | None
    notes: tuple[str, ...]
    leftover_rings: Array | None = None

    @cached_property
    def means(self) -> ViewMeans:
        """Coarser copies of `straight`."""
        return ViewMeans(self.straight)

    @cached_property
    def air(self) -> Air:
        """Where the rays miss the object."""
        return find_air(self.straight, self.layout)

    @cached_property
    def spiked(self) -> bool:
        """Whether bright spots are left."""
        return has_spikes(self.straight)

    @cached_property
    def sharing(self) -> Sharing:
        """The noise that neighbouring views share."""
        return find_sharing(self.straight, self.air)


def prepare_for_tests(sinogram: Sinogram) -> TestedData:
    """Order and resample the views. Where the noise is estimated, mend faulty columns first."""
    require_memory(60.0 * sinogram.data.size, "Testing this sinogram")
    plan, notes = layout(sinogram), list(sinogram.notes)
    ordered = ordered_views(sinogram)
    if sinogram.variance is None:
        ordered = _with_noise(ordered, plan.measured_angles, notes)
        if columns := mend_columns(ordered, sinogram.center):
            listed = ", ".join(map(str, columns[:8])) + (", ..." if len(columns) > 8 else "")
            notes.append(f"The tests correct faulty detector columns: {listed}.")
    if plan.limited:
        ranges = " and ".join(f"{round(a)}° to {round(a + b)}°" for a, b in plan.coverage.arcs)
        notes.append(
            f"Limited angle: the views cover only {ranges}. Edges that face other directions are "
            "invisible, and those near the ends of the range are weakened or may be streaks."
        )
    straight = plan.straighten(ordered)
    views, shape = parallel_views(sinogram, straight), sinogram.data.shape
    variance = None if sinogram.variance is None else np.broadcast_to(sinogram.variance, shape)
    rings = sinogram.leftover_rings
    return TestedData(straight, views, plan, sinogram.size, variance, tuple(notes), rings)


def _with_noise(views: Array, angles: Array, notes: list[str]) -> Array:
    """A copy of the views whose noise can be estimated."""
    enough = has_noise(views, angles)
    if (noisy := dithered(views) if repeats(views) or not enough else None) is None:
        if not enough:
            raise InputError(NO_NOISE)
        return views.copy()
    notes.append(
        "Most of the data's noise is its rounding, which neighbouring views share. The tests "
        f"add random noise of {DITHER:g} rounding steps, so that their p-values hold."
    )
    return noisy
