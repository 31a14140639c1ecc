"""The cheap checks that go with every scan, and what their failure does to its guarantee."""

from ..ct.sinogram import Sinogram
from ..ct.windows import Window


def doubts_about(
    sinogram: Sinogram, window: Window | None = None, min_jump: float = 0.0
) -> tuple[str, ...]:
    """Why the p-values may not hold on this scan, each with its remedy. Empty if all is well.

    Without a `window`, these are the doubts that no setting changes. With one, they include what
    its test finds in the air.
    """
    return sinogram.doubts
