"""Scanning every slice of a stack, or listing its features."""

from collections.abc import Callable
from typing import Any, cast

from numpy.typing import ArrayLike

from ..base.checks import InputError, at_least, one_of, probability
from ..ct.windows import Window
from ..edges.scan import CONTROLS
from ..formats.read import PathLike
from ..prepare.stack import Stack
from .inputs import Slices
from .results import FeatureVolume, Volume
from .run import Destination, run

GUARANTEES = ("slice", "volume")


def scan_stack(
    stack: Stack | PathLike,
    out: PathLike,
    radius: float | str = 3,
    alpha: float = 0.05,
    control: str = "fwer",
    mask: ArrayLike | None = None,
    detrend: bool = False,
    min_jump: float = 0.0,
    *,
    kernel: str = "keys",
    guarantee: str = "slice",
    rows: slice | range | None = None,
    thickness: int | None = None,
    remove_rings: bool = False,
    beam_hardening: float = 0.0,
    scheduler: Any = None,
    overwrite: bool = False,
    resume: bool = False,
    progress: Callable[[float], object] | None = None,
) -> Volume:
    """Reconstruct and scan each slice of a stack, and write them as OME-Zarr.

    Each slice is tested in 2D, so a surface that lies flat between two slices is not an edge.
    A row that cannot be scanned is reported, and does not end the run.

    Parameters
    ----------
    stack : Stack or path
        A path is opened with `read_stack`. A stack brings its repairs and the frames to skip.
    out : path
        The folder to write.
    radius, alpha, control, mask, detrend, min_jump, kernel
        As in `scan`. The 2D `mask` applies to each slice, and "auto" gives one radius for all.
    guarantee : {"slice", "volume"}
        Whether `alpha` holds for each slice alone, or for all of them together. For the volume,
        each slice is scanned at `alpha` divided by their number.
    rows : slice or range, optional
        The detector rows whose slices to scan. The default is all, but for the few at the top and
        bottom of a cone beam of which next to nothing is seen in every view.
    thickness : int, optional
        Each slice is the mean of so many rows, which blurs along the axis. The default is the
        stack's own, or 1.
    remove_rings : bool
        Pass each slice through `remove_rings`.
    beam_hardening : float
        The strength for `correct_beam_hardening`, which follows that.
    scheduler : str or distributed.Client, optional
        A dask.distributed cluster, whose workers see the input and `out` at the same paths. The
        default is threads on this machine.
    overwrite : bool
        Replace a volume that is at `out`.
    resume : bool
        Go on with the volume at `out`, which must have the same scan and settings. A slice is
        kept only if its rows of the input and its files are as they were.
    progress : callable, optional
        Receives the share of the slices that are done. It may raise, to stop the run.

    Returns
    -------
    Volume
        The results as lazy arrays, as `read_volume` opens them.
    """
    automatic = isinstance(radius, str)
    if automatic and radius != "auto":
        raise InputError(f"radius must be a finite number or 'auto', but is {radius!r}.")
    window = Window(3 if isinstance(radius, str) else radius, detrend, kernel)
    settings = {
        "kind": "scan",
        "radius": "auto" if automatic else window.radius,
        "alpha": probability("alpha", alpha),
        "control": one_of("control", control, CONTROLS),
        "detrend": window.detrend,
        "min_jump": at_least("min_jump", min_jump, 0),
        "kernel": kernel,
        "guarantee": one_of("guarantee", guarantee, GUARANTEES),
    }
    if guarantee == "volume" and control == "none":
        raise InputError("control 'none' guarantees nothing for a volume. Use 'fwer' or 'fdr'.")
    destination = Destination.of(out, overwrite, resume)
    slices = Slices.of(stack, rows, thickness, remove_rings, beam_hardening)
    return cast(Volume, run(slices, settings, mask, destination, scheduler, progress))


def detect_stack(
    stack: Stack | PathLike,
    out: PathLike,
    alpha: float = 0.05,
    mask: ArrayLike | None = None,
    *,
    min_jump: float = 0.0,
    guarantee: str = "slice",
    rows: slice | range | None = None,
    thickness: int | None = None,
    remove_rings: bool = False,
    beam_hardening: float = 0.0,
    scheduler: Any = None,
    overwrite: bool = False,
    resume: bool = False,
    progress: Callable[[float], object] | None = None,
) -> FeatureVolume:
    """Run `detect` on each slice of a stack, and join the outlines into bodies.

    It writes OME-Zarr with a label for each body, "features.csv" and "bodies.csv". `alpha`,
    `min_jump` and the 2D `mask` are as in `detect`, and the other arguments as in `scan_stack`.

    Examples
    --------
    >>> import napari_sma as sma
    >>> stack = sma.phantoms.cone_sample()
    >>> volume = sma.detect_stack(stack, "part.zarr", rows=range(58, 63))
    >>> print(volume.bodies()["is_pore"].sum())
    2
    """
    settings = {
        "kind": "detect",
        "alpha": probability("alpha", alpha),
        "min_jump": at_least("min_jump", min_jump, 0),
        "guarantee": one_of("guarantee", guarantee, GUARANTEES),
    }
    destination = Destination.of(out, overwrite, resume)
    slices = Slices.of(stack, rows, thickness, remove_rings, beam_hardening)
    return cast(FeatureVolume, run(slices, settings, mask, destination, scheduler, progress))
