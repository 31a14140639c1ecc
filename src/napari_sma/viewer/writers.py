"""napari's File > Save: any of an analysis' layers stands for the whole analysis."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import napari
from napari.types import FullLayerData

from .. import export
from ..base.checks import InputError, collected, warn
from ..export.text import write_csv
from ..saving.sma_file import save
from .layers.specs import STUDY
from .layers.volumes import VOLUME
from .state.archive import gather
from .state.study import study_by_key

Writer = Callable[[Path, Any], None]


def write_analysis(path: str, layers: list[FullLayerData]) -> list[str]:
    """Save the analysis, to open it again."""
    return _write(save, path, layers)


def write_report(path: str, layers: list[FullLayerData]) -> list[str]:
    """Write its report."""
    return _write(export.report_html, path, layers, export.report_html)


def write_features(path: str, layers: list[FullLayerData]) -> list[str]:
    """Write its table of features."""
    return _write(export.features_csv, path, layers, bodies_csv)


def bodies_csv(path: Path, volume: Any) -> None:
    """Write a volume's table of bodies."""
    table = {name: values.tolist() for name, values in volume.bodies().items()}
    rows = (dict(zip(table, cells, strict=True)) for cells in zip(*table.values(), strict=True))
    write_csv(path, tuple(table), rows)


def _write(
    writer: Writer, path: str, layers: list[Any], of_volume: Writer | None = None
) -> list[str]:
    """napari takes a ValueError for a missing writer and drops its text, so that is a warning."""

    def work() -> None:
        with collected():  # the files have them as notes
            write(Path(path), subject())

    try:
        subject, is_volume = _subject(layers)
        if (chosen := of_volume if is_volume else writer) is None:
            raise InputError("A volume is saved already, in its folder.")
        write = chosen
        if napari.current_viewer() is None:
            work()
        else:
            from .docks.jobs import while_painting

            while_painting(work)
    except InputError as error:
        warn(f"{Path(path).name} was not written. {error}")
        return []
    return [path]


def _subject(layers: list[Any]) -> tuple[Callable[[], Any], bool]:
    """How to get what the layers show, and whether it is a volume. Hidden ones count last."""
    own = [options for _, options, _ in layers if options["metadata"].keys() & {STUDY, VOLUME}]
    own = [options for options in own if options["visible"]] or own
    owners = {(options["metadata"].get(STUDY), options["metadata"].get(VOLUME)) for options in own}
    if len(owners) > 1:
        raise InputError("These layers belong to several scans. Select the layers of one.")
    key, folder = owners.pop() if owners else (None, None)
    if folder:
        from ..volumes.store import read_volume

        if not hasattr(volume := read_volume(folder), "bodies"):
            raise InputError("This volume has maps, and no bodies. They come from detect_stack.")
        return lambda: volume, True
    if not ((study := study_by_key(key)) and study.recipes):
        raise InputError("These layers belong to no scan that napari-sma has reconstructed.")
    return partial(gather, study.recipes, study.index, study.given.name), False
