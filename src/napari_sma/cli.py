"""The command line: ``napari-sma scan FILE --out DIR``, and ``detect`` likewise."""

import argparse
import logging
import re
import sys
import warnings
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, NoReturn

from . import __version__

REFUSED, USAGE, INCOMPLETE, INTERRUPTED = 1, 2, 3, 130
_READING = (
    *("angles", "row", "dataset", "axes", "values", "flat", "dark", "center"),
    *("thickness", "repairs", "skip_views", "skip_flats", "skip_darks", "as_projections"),
)
_OF_A_FAN = ("curved", "axis_offset")
_COMMANDS = {
    "scan": (
        "find the edges in every slice of a scan",
        "Reconstruct a scan, test each slice for edges, and write OME-Zarr.",
    ),
    "detect": (
        "list the bodies and pores of a scan, and give its porosity",
        "Find the features of each slice and join their outlines into bodies. Write OME-Zarr with "
        "a label for each body, features.csv and bodies.csv.",
    ),
}


def main(arguments: Sequence[str] | None = None) -> int:
    """Run the command, and return its exit code."""
    options = vars(_parser().parse_args(arguments))
    # After parsing, so that --help and typing errors need not wait for the libraries.
    from .base.checks import InputError, InputWarning
    from .base.limits import out_of_memory

    # It would report a damaged file at length, before the error that says the same.
    logging.getLogger("tifffile").setLevel(logging.CRITICAL)
    with warnings.catch_warnings():
        warnings.simplefilter("always", InputWarning)
        warnings.showwarning = lambda message, *_, **__: _say("warning", message)
        try:
            return _run(options)
        except (InputError, OSError) as error:
            _say("error", re.sub(r"as_projections(=True)?", "--as-projections", str(error)))
            return REFUSED
        except MemoryError:
            _say("error", out_of_memory("The run"))
            return REFUSED
        except KeyboardInterrupt:
            _say("interrupted", "finished slices are kept. Add --resume to go on.")
            return INTERRUPTED


def _run(options: dict[str, Any]) -> int:
    from tqdm import tqdm

    from .base.checks import InputError
    from .ct.geometry import FanBeam
    from .formats.images.folder import open_frames
    from .formats.read import read_stack
    from .volumes.batch import detect_stack, scan_stack

    command: Any = scan_stack if options.pop("command") == "scan" else detect_stack
    stack = read_stack(options.pop("file"), **{k: options.pop(k) for k in _READING if k in options})
    beam = {
        name: options.pop(name) for name in ("pixel_size", "unit", *_OF_A_FAN) if name in options
    }
    if beam.keys() & _OF_A_FAN and not isinstance(stack.geometry, FanBeam):
        raise InputError(
            "--curved and --axis-offset describe a fan or cone beam, but this scan was read as a "
            "parallel beam. For an axis that is off the detector's middle, give --center."
        )
    variance = options.pop("variance", None)
    stack = replace(
        stack,
        geometry=replace(stack.geometry, **beam) if beam else stack.geometry,
        variance=open_frames(variance) if isinstance(variance, Path) else variance,
        source_row=options.pop("source_row", stack.source_row),
        pixel_aspect=options.pop("pixel_aspect", stack.pixel_aspect),
    )
    if "mask" in options:
        options["mask"] = open_frames(options["mask"])
    quiet = options.pop("quiet", False)
    bars: list[Any] = []

    def show(share: float) -> None:
        if not bars:  # not before there is progress, so that a refusal stays one line
            layout = "{percentage:3.0f}%|{bar}| {elapsed}, {remaining} to go"
            bars.append(tqdm(total=1.0, initial=share, bar_format=layout, disable=quiet))
        bars[0].update(share - bars[0].n)
        if share == 1:
            bars[0].close()

    try:
        volume = command(stack, progress=show, **options)
    finally:
        for bar in bars:
            bar.close()
    if not quiet:
        print(replace(volume, notes=()))  # which were warnings already
    else:
        for doubt in volume.doubts:
            _say("warning", f"No guarantee. {doubt}")
    return 0 if volume.finished.all() else INCOMPLETE


def _say(kind: str, message: object) -> None:
    line = " ".join(str(message).split()).encode(errors="backslashreplace").decode()
    print(f"napari-sma: {kind}: {line}", file=sys.stderr)


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        _say("error", f"{message}. See {self.prog} --help.")
        raise SystemExit(USAGE)


def _rows(text: str) -> slice:
    try:
        parts = [int(part) if part else None for part in text.split(":")]
        return slice(*parts) if len(parts) > 1 else slice(int(text), int(text) + 1 or None)
    except (TypeError, ValueError):
        raise argparse.ArgumentTypeError(f"{text!r} is not a row or START:STOP[:STEP]") from None


def _number_or_path(text: str) -> float | Path:
    try:
        return float(text)
    except ValueError:
        return Path(text)


def _radius(text: str) -> float | str:
    try:
        return text if text == "auto" else float(text)
    except ValueError:
        raise argparse.ArgumentTypeError(f"{text!r} is neither a number nor auto") from None


def _indices(text: str) -> list[int]:
    indices: list[int] = []
    for part in text.split(","):
        if not (ends := re.fullmatch(r"\s*(\d{1,6})(?::(\d{1,6}))?\s*", part)):
            raise argparse.ArgumentTypeError(f"{part!r} is not an index or START:STOP")
        if not (run := range(int(ends[1]), int(ends[2] or int(ends[1]) + 1))):
            raise argparse.ArgumentTypeError(f"{part!r} holds no index: STOP is not included")
        indices += run
    return indices


def _repairs(text: str) -> bool | list[str]:
    return text == "all" if text in ("all", "none") else [name.strip() for name in text.split(",")]


def _parser() -> argparse.ArgumentParser:
    parser = _Parser(prog="napari-sma", description="Statistical edge tests for CT scans.")
    parser.add_argument("--version", action="version", version=__version__)
    commands = parser.add_subparsers(dest="command", required=True)
    for name, (summary, description) in _COMMANDS.items():
        command = commands.add_parser(
            name,
            help=summary,
            description=description,
            epilog="Exit codes: 0 done, 1 refused, 2 wrong usage, 3 done but for unusable rows.",
            argument_default=argparse.SUPPRESS,  # the defaults are those of the functions
        )
        add = command.add_argument
        add("file", metavar="FILE", help="a scan, a folder of projections, or a scanner's folder")
        add("--out", required=True, metavar="DIR", help="the folder to write")
        _add_test(command, window=name == "scan")
        _add_input(command)
        _add_cleaning(command)
        _add_run(command)
    return parser


def _add_test(command: argparse.ArgumentParser, *, window: bool) -> None:
    add = command.add_argument_group("the test").add_argument
    add("--alpha", type=float, help="the rate of false alarms (default 0.05)")
    add("--guarantee", choices=("slice", "volume"), help="where alpha holds (default slice)")
    add("--min-jump", type=float, metavar="JUMP", help="count only jumps above this")
    if window:
        add("--radius", type=_radius, help="of the window, in pixels, or auto (default 3)")
        add("--control", choices=("fwer", "fdr", "none"), help="what alpha limits (default fwer)")
        add("--detrend", action="store_true", help="ignore smooth slopes")
        add("--kernel", choices=("keys", "bspline"), help="the interpolation (default keys)")
    add("--mask", type=Path, metavar="FILE", help="a 2D TIFF or NPY image: test where it is not 0")
    add("--variance", type=_number_or_path, help="of the line integrals: a number or a file")


def _add_input(command: argparse.ArgumentParser) -> None:
    add = command.add_argument_group("the input, where the file does not tell").add_argument
    add("--angles", metavar="FILE", help="a list with one angle per view")
    add("--center", type=float, help="the detector index of the rotation axis")
    add("--center-row", dest="row", type=int, help="the row on which the centre is found")
    add("--flat", type=_number_or_path, help="a number, a TIFF or NPY file, or a folder")
    add("--dark", type=_number_or_path, help="likewise")
    kinds = ("auto", "counts", "transmission", "line integrals")
    add(
        "--values",
        type=lambda text: text.replace("-", " "),
        choices=kinds,
        metavar="KIND",
        help="counts, transmission or line-integrals",
    )
    add("--axes", help="the order of views, rows and detector, such as vrd or rvd")
    add("--dataset", metavar="NAME", help="the HDF5 dataset, NeXus entry or MATLAB variable")
    add("--pixel-size", type=float, metavar="SIZE", help="the detector pitch")
    add("--unit", help="of the pixel size, such as mm")
    add("--source-row", type=float, metavar="ROW", help="the row level with a cone beam's source")
    add("--pixel-aspect", type=float, metavar="RATIO", help="a detector pixel's height over width")
    add("--curved", action="store_true", help="a fan beam's detector is an arc about the source")
    add("--axis-offset", type=float, metavar="LENGTH", help="of the axis from a fan's central ray")
    add("--as-projections", action="store_true", help="read images that look like finished slices")


def _add_cleaning(command: argparse.ArgumentParser) -> None:
    add = command.add_argument_group("cleaning").add_argument
    add(
        "--repairs",
        type=_repairs,
        metavar="LIST",
        help="all (default), none, or some of frames,spots,beam,drift,borders,tilt,motion",
    )
    add("--skip-views", type=_indices, metavar="LIST", help="views to leave out, such as 0,40:45")
    add("--skip-flats", type=_indices, metavar="LIST", help="likewise")
    add("--skip-darks", type=_indices, metavar="LIST", help="likewise")
    add("--thickness", type=int, metavar="ROWS", help="average rows, which blurs along the axis")
    add("--remove-rings", action="store_true", help="take out stripes, which draw rings")
    add("--beam-hardening", type=float, metavar="STRENGTH", help="correct it; usually 0 to 1")


def _add_run(command: argparse.ArgumentParser) -> None:
    add = command.add_argument_group("the run").add_argument
    add("--rows", type=_rows, metavar="START:STOP[:STEP]", help="the detector rows (default all)")
    add("--scheduler", metavar="ADDRESS", help="of a dask.distributed cluster")
    add("--resume", action="store_true", help="finish an interrupted run")
    add("--overwrite", action="store_true", help="replace the volume in DIR")
    add("--quiet", action="store_true", help="print only warnings and errors")
