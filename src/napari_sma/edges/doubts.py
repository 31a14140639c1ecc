"""The cheap checks that go with every scan: known faults, the geometry, and the air."""

from ..ct.sinogram import Sinogram
from ..ct.windows import Window
from ..evidence.geometry import geometry_doubt
from .air_alarms import AirAlarms, air_alarms
from .air_causes import air_doubt
from .derived import Derived


def doubts_about(
    sinogram: Sinogram, window: Window | None = None, min_jump: float = 0.0
) -> tuple[str, ...]:
    """Why the p-values may not hold on this scan, each with its remedy. Empty if all is well.

    Without a `window`, these are the doubts that no setting changes. With one, they include what
    its test finds in the air.
    """
    derived, doubts = Derived(sinogram), list(sinogram.doubts)
    hidden = derived.data.sharing.hidden
    if misfit := derived.kept("misfit", None, lambda: geometry_doubt(sinogram, hidden)):
        doubts.append(misfit)
    if window and (alarms := alarms_in_air(sinogram, window, min_jump)).fails:
        doubts.append(air_doubt(alarms, derived.data, derived.field(window), window, bool(doubts)))
    return tuple(doubts)


def alarms_in_air(sinogram: Sinogram, window: Window, min_jump: float) -> AirAlarms:
    """What the test with this window finds in the air."""
    derived = Derived(sinogram)
    return derived.kept(
        "air",
        (window, min_jump),
        lambda: air_alarms(
            derived.data,
            derived.field(window),
            window,
            min_jump,
            lambda mask: derived.familywise(window, mask),
        ),
    )
