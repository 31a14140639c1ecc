"""What `scan` or `detect` finds in one slice, in the form in which it is stored."""

from typing import Any

import numpy as np

from ..base.arrays import Array
from ..base.checks import InputError
from ..ct.reconstruction import reconstruct
from ..ct.sinogram import Sinogram
from ..edges.results import Result
from ..edges.scan import scan
from ..export.tables import describe_feature
from ..features.search import detect
from ..trust.check import trust_check
from .layout import Findings
from .ome import ARTEFACT, BELIEVED

_WINDOW = ("radius", "detrend", "min_jump", "kernel")


def examine(sinogram: Sinogram, settings: dict[str, Any], mask: Array | None) -> Findings:
    """Run the test that a volume's `settings` ask for."""
    method = _scanned if settings["kind"] == "scan" else _detected
    return method(sinogram, settings, mask)


def trust_entry(sinogram: Sinogram, settings: dict[str, Any]) -> dict[str, Any]:
    """The trust check's verdict, and its reasons if it fails."""
    window = {"radius": "auto"} | {name: settings[name] for name in _WINDOW if name in settings}
    options: dict[str, Any] = {"alpha": settings["alpha"], **window}
    try:
        # At the user's alpha: one slice cannot show a rate as small as a volume's share of it.
        check = trust_check(sinogram, **options)
    except InputError as error:
        return {"verdict": f"It could not be made. {error}", "advice": []}
    return {"verdict": check._lines()[0], "advice": [] if check.calibrated else list(check.advice)}


def _scanned(sinogram: Sinogram, settings: dict[str, Any], mask: Array | None) -> Findings:
    options = {name: settings[name] for name in (*_WINDOW, "control")}
    edges = scan(sinogram, alpha=settings["slice_alpha"], mask=mask, **options)
    channels = [reconstruct(sinogram, kernel=edges.kernel), edges.jump, edges.angle, edges.p_value]
    record = _record(edges, int(np.count_nonzero(edges.significant)))
    return Findings(channels, edges.significant, record)


def _detected(sinogram: Sinogram, settings: dict[str, Any], mask: Array | None) -> Findings:
    found = detect(sinogram, settings["slice_alpha"], mask)
    curves, listed = np.zeros((found.size,) * 2, np.uint8), []
    for value, group in ((ARTEFACT, found.artefacts), (BELIEVED, found.features)):
        for feature in group:
            # Points are about a pixel apart, so with those halfway between they leave no gap.
            points = np.r_[feature.points, (feature.points[1:] + feature.points[:-1]) / 2]
            curves[tuple(np.rint(points).astype(int).clip(0, found.size - 1).T)] = value
    for feature in found.features + found.artefacts:
        listed.append(describe_feature(feature, found.geometry, found.alpha))
        if feature.kind == "outline" and feature.doubt is None:
            listed[-1]["points"] = feature.points.astype(float).round(3).tolist()
    record = _record(found, len(found.features)) | {"artefacts": len(found.artefacts)}
    return Findings([reconstruct(sinogram)], curves, record, listed)


def _record(result: Result, marked: int) -> dict[str, Any]:
    return {"marked": marked, "notes": list(result.notes), "doubts": list(result.doubts)}
