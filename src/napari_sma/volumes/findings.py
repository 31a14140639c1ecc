"""What `scan` or `detect` finds in one slice, in the form in which it is stored."""

from typing import Any

import numpy as np

from ..base.arrays import Array
from ..ct.reconstruction import reconstruct
from ..ct.sinogram import Sinogram
from ..edges.results import Result
from ..edges.scan import scan
from ..export.tables import feature_rows
from ..features.porosity import margins_of
from ..features.search import detect
from .layout import Findings
from .ome import ARTEFACT, BELIEVED

_WINDOW = ("radius", "detrend", "min_jump", "kernel")


def examine(sinogram: Sinogram, settings: dict[str, Any], mask: Array | None) -> Findings:
    """Run the test that a volume's `settings` ask for."""
    method = _scanned if settings["kind"] == "scan" else _detected
    return method(sinogram, settings, mask)


def _scanned(sinogram: Sinogram, settings: dict[str, Any], mask: Array | None) -> Findings:
    options = {name: settings[name] for name in (*_WINDOW, "control")}
    edges = scan(sinogram, alpha=settings["slice_alpha"], mask=mask, **options)
    channels = [reconstruct(sinogram, kernel=edges.kernel), edges.jump, edges.angle, edges.p_value]
    record = _record(edges, int(np.count_nonzero(edges.significant)))
    return Findings(channels, edges.significant, record)


def _detected(sinogram: Sinogram, settings: dict[str, Any], mask: Array | None) -> Findings:
    found = detect(sinogram, settings["slice_alpha"], mask, min_jump=settings["min_jump"])
    curves, listed = np.zeros((found.size,) * 2, np.uint8), feature_rows(found)
    for value, group in ((ARTEFACT, found.artefacts), (BELIEVED, found.features)):
        for feature in group:
            # Points are about a pixel apart, so with those halfway between they leave no gap.
            points = np.r_[feature.points, (feature.points[1:] + feature.points[:-1]) / 2]
            curves[tuple(np.rint(points).astype(int).clip(0, found.size - 1).T)] = value
    for line, feature in zip(listed, found.features, strict=False):  # the artefacts come last
        if feature.kind == "outline":
            line["points"] = feature.points.astype(float).round(3).tolist()
            line["own_margin"], line["shared_margin"] = margins_of(feature)
    record = _record(found, len(found.features)) | {"artefacts": len(found.artefacts)}
    record |= {"matrix_area": found.matrix_area, "smallest_pore": found.smallest_pore}
    return Findings([reconstruct(sinogram)], curves, record, listed)


def _record(result: Result, marked: int) -> dict[str, Any]:
    return {"marked": marked, "notes": list(result.notes)}
