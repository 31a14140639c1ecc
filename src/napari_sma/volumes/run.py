"""The path that every volume takes: check the folder, try a slice, do the rest, sum up."""

import json
from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from numpy.typing import ArrayLike

from .. import __version__
from ..base.checks import InputError, warn
from ..base.limits import out_of_memory
from ..edges.scan import checked_mask
from ..formats.read import PathLike
from . import layout, schedulers
from .bodies import write_bodies
from .fingerprints import digest
from .inputs import Slices
from .remarks import gathered
from .results import FeatureVolume, Volume
from .slices import Job
from .store import read_volume

Progress = Callable[[float], object] | None

_TRIAL_SLICES = 9
# File managers leave these in a folder that was only looked at.
_LITTER = (".DS_Store", "._.DS_Store", "Thumbs.db", "desktop.ini", ".directory")
# What a release works out by itself, and so may differ from the one that wrote an older format.
_WORKED_OUT = ("version", "center", "size")
_LACKS = {1: "what each slice was made from", 2: "each slice's verdict and pores"}


@dataclass(frozen=True)
class Destination:
    """A folder that may be written, and the header of the run to resume in it, if any."""

    path: Path
    earlier: dict[str, Any] | None = None

    @classmethod
    def of(cls, out: PathLike, overwrite: bool, resume: bool) -> "Destination":
        """Check that nothing at `out` is lost unasked."""
        if overwrite and resume:
            raise InputError("overwrite and resume exclude each other. Choose one.")
        path = Path(out).expanduser().absolute()
        if not path.exists() or (path.is_dir() and all(f.name in _LITTER for f in path.iterdir())):
            return cls(path)
        if (earlier := layout.read_header(path)) is None:
            raise InputError(
                f"{path} exists and is not a scanned volume, so it is never replaced. Name a new "
                "or empty folder."
            )
        if not (overwrite or resume):
            raise InputError(
                f"{path} already holds a volume. Use resume to finish it, overwrite to replace it, "
                "or name another folder."
            )
        return cls(path, earlier if resume and layout.is_laid_out(path) else None)


def run(
    slices: Slices,
    test: dict[str, Any],
    mask: ArrayLike | None,
    destination: Destination,
    scheduler: Any,
    progress: Progress,
) -> Volume | FeatureVolume:
    """Apply the `test`, which its "kind" and settings describe, to all `slices`."""
    folder, earlier = destination.path, destination.earlier
    region = checked_mask(mask, slices.size)
    job = Job(slices, region, folder, _settings(slices, test, digest(region)))
    if earlier is not None:
        _require_same(folder, earlier, job.settings)
    with ExitStack() as cleanup:
        client = None if scheduler is None else schedulers.connect(scheduler, job, cleanup)
        try:
            if earlier is None or earlier["format_version"] < layout.VERSION:
                job = _start(job)
                left = [index for index in range(len(slices)) if index != job.checked]
            else:
                job, left = replace(job, checked=earlier["checked"]), list(range(len(slices)))
            if earlier is not None and (version := earlier["format_version"]) < layout.VERSION:
                warn(
                    f"{folder} was of format version {version}, which does not record "
                    f"{_LACKS[version]}. So all slices are made again."
                )
            _finish(job, left, client, progress)
            if test["kind"] == "detect":
                write_bodies(folder, job.settings)
        except MemoryError as error:
            raise out_of_memory(f"The run at {folder}") from error
        except OSError as error:
            raise InputError(
                f"The run stopped at {folder}: {error}. Once that is put right, resume it."
            ) from error
    result = read_volume(folder)
    for note in result.notes:
        if note not in slices.stack.notes:
            warn(note)
    return result


def _settings(slices: Slices, test: dict[str, Any], mask_digest: str) -> dict[str, Any]:
    """All on which the result depends, as it reads back from JSON."""
    # Both the chance of a false alarm and their expected share add up over slices, at worst.
    shares = len(slices) if test["guarantee"] == "volume" else 1
    settings = {**test, "slice_alpha": test["alpha"] / shares, **slices.described()}
    if test.get("radius") == "auto":
        settings["radius"] = slices.auto_radius()
    settings["digests"]["mask"] = mask_digest
    return dict(json.loads(json.dumps(settings | {"version": __version__})))


def _require_same(folder: Path, header: dict[str, Any], settings: dict[str, Any]) -> None:
    earlier = header["settings"]
    names = [name for name in settings if name not in ("digests", "slice_alpha")]
    if earlier["kind"] != settings["kind"]:
        names = ["kind"]
    elif header["format_version"] < layout.VERSION:
        names = [name for name in names if name in earlier and name not in _WORKED_OUT]
        if earlier.get("repairs") == [name for name in settings["repairs"] if name != "motion"]:
            names.remove("repairs")  # that one is younger than these formats
    changes = [
        f"other {name}"
        for name, value in settings["digests"].items()
        if earlier.get("digests", {}).get(name) != value
    ]
    changes += [
        f"{name} {earlier.get(name)!r} (now {settings[name]!r})"
        for name in names
        if earlier.get(name) != settings[name]
    ]
    if changes:
        raise InputError(
            f"{folder} cannot be resumed, as it was made with {', '.join(changes)}. Repeat the "
            "first run's input and settings, or use overwrite."
        )


def _start(job: Job) -> Job:
    """Create the volume, but only once a slice has shown that the settings work."""
    errors = []
    for index in job.slices.spread(_TRIAL_SLICES):
        job = replace(job, checked=index)
        try:
            findings = job.loaded(range(index, index + 1)).compute(index)
        except InputError as error:
            errors.append(error)
        else:
            header = {"settings": job.settings, "notes": job.slices.stack.notes, "checked": index}
            layout.create(job.out, header, findings.channels)
            layout.Folder(job.out, job.settings["kind"]).write_slice(index, findings)
            return job
    raise InputError(f"None of the {len(errors)} rows that were tried can be scanned. {errors[0]}")


def _finish(job: Job, left: list[int], client: Any, progress: Progress) -> None:
    count, outcomes = len(job.slices), dict[int, str | None]()

    def finished(block: dict[int, str | None]) -> None:
        outcomes.update(block)
        if progress is not None:
            progress((count - len(left) + len(outcomes)) / count)

    finished({})
    if client is None:
        schedulers.run_locally(job, job.blocks(left), finished)
    else:
        schedulers.run_on_cluster(client, job, job.blocks(left), finished)
    again = [(job.slices.rows[i], f"Made again, as {why}.") for i, why in outcomes.items() if why]
    for note in gathered(sorted(again)):
        warn(note)
