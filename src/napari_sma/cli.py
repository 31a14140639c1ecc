"""The command line: ``napari-sma scan FILE --out DIR``."""

import argparse
import logging
import sys
import warnings
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, NoReturn

from . import __version__

REFUSED, USAGE, INCOMPLETE, INTERRUPTED = 1, 2, 3, 130
_READING = ("angles", "row", "dataset", "axes", "values", "flat", "dark", "center")


def main(arguments: Sequence[str] | None = None) -> int:
    """Run the command, and return its exit code."""
    options = vars(_parser().parse_args(arguments))
    # After parsing, so that --help and typing errors need not wait for the libraries.
    from .base.checks import InputError, InputWarning

    # It would report a damaged file at length, before the error that says the same.
    logging.getLogger("tifffile").setLevel(logging.CRITICAL)
    with warnings.catch_warnings():
        warnings.simplefilter("always", InputWarning)
        warnings.showwarning = lambda message, *_, **__: _say("warning", message)
        try:
            return _scan(options)
        except (InputError, OSError) as error:
            _say("error", error)
            return REFUSED
        except KeyboardInterrupt:
            _say("interrupted", "finished slices are kept. Add --resume to go on.")
            return INTERRUPTED


def _scan(options: dict[str, Any]) -> int:
    from tqdm import tqdm

    from .formats.folder import open_frames
    from .formats.read import read_stack
    from .volumes.batch import scan_stack

    del options["command"]
    stack = read_stack(options.pop("file"), **{k: options.pop(k) for k in _READING if k in options})
    beam = {name: options.pop(name) for name in ("pixel_size", "unit") if name in options}
    variance = options.pop("variance", None)
    stack = replace(
        stack,
        geometry=replace(stack.geometry, **beam) if beam else stack.geometry,
        variance=open_frames(variance) if isinstance(variance, Path) else variance,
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
        volume = scan_stack(stack, progress=show, **options)
    finally:
        for bar in bars:
            bar.close()
    if not quiet:
        print(replace(volume, notes=()))
    return 0 if volume.finished.all() else INCOMPLETE


def _say(kind: str, message: object) -> None:
    print(f"napari-sma: {kind}: {' '.join(str(message).split())}", file=sys.stderr)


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


def _parser() -> argparse.ArgumentParser:
    parser = _Parser(prog="napari-sma", description="Statistical edge tests for CT scans.")
    parser.add_argument("--version", action="version", version=__version__)
    scan = parser.add_subparsers(dest="command", required=True).add_parser(
        "scan",
        help="find the edges in every slice of a scan",
        description="Reconstruct a parallel-beam scan, test each slice for edges, write OME-Zarr.",
        epilog="Exit codes: 0 done, 1 refused, 2 wrong usage, 3 done but for unusable rows.",
        argument_default=argparse.SUPPRESS,  # the defaults are those of the functions
    )
    scan.add_argument("file", metavar="FILE", help="a scan, or a folder of projections")
    scan.add_argument("--out", required=True, metavar="DIR", help="the folder to write")

    add = scan.add_argument_group("the test").add_argument
    add("--radius", type=float, help="of the window, in pixels (default 3)")
    add("--alpha", type=float, help="the rate of false alarms (default 0.05)")
    add("--control", choices=("fwer", "fdr", "none"), help="what alpha limits (default fwer)")
    add("--guarantee", choices=("slice", "volume"), help="where alpha holds (default slice)")
    add("--detrend", action="store_true", help="ignore smooth slopes")
    add("--min-jump", type=float, metavar="JUMP", help="mark only jumps above this")
    add("--kernel", choices=("keys", "bspline"), help="the interpolation (default keys)")
    add("--mask", type=Path, metavar="FILE", help="a 2D TIFF or NPY image: test where it is not 0")
    add("--variance", type=_number_or_path, help="of the line integrals: a number or a file")

    add = scan.add_argument_group("the input, where the file does not tell").add_argument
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

    add = scan.add_argument_group("the run").add_argument
    add("--rows", type=_rows, metavar="START:STOP[:STEP]", help="the detector rows (default all)")
    add("--scheduler", metavar="ADDRESS", help="of a dask.distributed cluster")
    add("--resume", action="store_true", help="finish an interrupted run")
    add("--overwrite", action="store_true", help="replace the volume in DIR")
    add("--quiet", action="store_true", help="print only warnings and errors")
    return parser
