"""napari's File > Save: any of an analysis' layers stands for the whole analysis."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import napari
from napari.types import FullLayerData

from .. import export
from ..base.checks import InputError, collected, warn
from ..saving.sma_file import save
from .layers.specs import STUDY
from .state.archive import gather
from .state.study import study_by_key


def write_analysis(path: str, layers: list[FullLayerData]) -> list[str]:
    """Save the analysis, to open it again."""
    return _write(save, path, layers)


def write_report(path: str, layers: list[FullLayerData]) -> list[str]:
    """Write its report."""
    return _write(export.report_html, path, layers)


def write_features(path: str, layers: list[FullLayerData]) -> list[str]:
    """Write its table of features."""
    return _write(export.features_csv, path, layers)


def _write(writer: Callable[[Path, Any], None], path: str, layers: list[Any]) -> list[str]:
    """napari takes a ValueError for a missing writer and drops its text, so that is a warning."""
    try:
        _write_or_raise(writer, Path(path), layers)
    except InputError as error:
        warn(f"{Path(path).name} was not written. {error}")
        return []
    return [path]


def _write_or_raise(writer: Callable[[Path, Any], None], path: Path, layers: list[Any]) -> None:
    keys = [options.get("metadata", {}).get(STUDY) for _, options, _ in layers]
    studies = [study for key in dict.fromkeys(keys) if (study := study_by_key(key))]
    # Of other scans, only a hidden reconstruction is left in the viewer.
    shown = [key for key, (_, options, _) in zip(keys, layers, strict=True) if options["visible"]]
    studies = [study for study in studies if study.key in shown] or studies
    if len(studies) != 1 or not studies[0].recipes:
        whose = "several scans" if len(studies) > 1 else "no scan that napari-sma has reconstructed"
        raise InputError(f"These layers belong to {whose}. Select the layers of one scan.")
    recipes, index, name = studies[0].recipes, studies[0].index, studies[0].given.name

    def work() -> None:
        with collected():  # the files have them as notes
            writer(path, gather(recipes, index, name))

    if napari.current_viewer() is None:
        work()
    else:
        from .docks.jobs import while_painting

        while_painting(work)
