"""A sinogram's data as the tests use it."""

from dataclasses import dataclass

from ..ct.arrays import Array
from ..ct.filters import Views
from ..ct.limits import require_memory
from ..ct.reconstruction import layout, ordered_views, parallel_views
from ..ct.sinogram import Sinogram, require_sinogram
from .columns import mend_columns
from .estimation import require_noise


@dataclass(frozen=True, eq=False)
class Measured:
    """The measured views with unit steps, the parallel views, and what results must say of them."""

    straight: Array
    views: Views
    notes: tuple[str, ...]


def measured(sinogram: Sinogram) -> Measured:
    """Prepare the data once. Where the noise is estimated, faulty columns are mended first."""
    require_sinogram(sinogram)
    return sinogram._cache.get("measured", None, lambda: _prepare(sinogram))


def _prepare(sinogram: Sinogram) -> Measured:
    require_memory(60.0 * sinogram.data.size, "Testing this sinogram")
    plan, notes = layout(sinogram), list(sinogram.notes)
    ordered = ordered_views(sinogram)
    if sinogram.variance is None:
        require_noise(ordered, plan.measured_angles)
        ordered = ordered.copy()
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
    return Measured(straight, parallel_views(sinogram, straight), tuple(notes))
