"""Bringing the manifest of an earlier version up to the present one, a version at a time."""

from collections.abc import Callable
from typing import Any

# Version 1 stored the names of classes and of their fields.
_TYPES_1 = {
    "Analysis": "analysis",
    "Sinogram": "sinogram",
    "ParallelBeam": "parallel beam",
    "FanBeam": "fan beam",
    "Shape": "shape",
    "EdgeTest": "point test",
    "LineTest": "line test",
    "RegionTest": "region test",
    "EdgeMap": "scan",
    "TrustCheck": "trust check",
}


def _from_1(value: Any) -> Any:
    match value:
        case {"type": name, "fields": parts}:
            fields = {key.removeprefix("_"): _from_1(item) for key, item in parts.items()}
            if name == "Sinogram":
                fields |= {"doubts": [], "leftover_rings": None}
            if "size" in fields:  # every image was as wide as the detector
                fields["detectors"] = fields["size"]
            return {"type": _TYPES_1[name], "fields": fields}
        case list():
            return [_from_1(item) for item in value]
    return value


# Version 3 only adds keys, which get their defaults.
_STEPS: dict[int, Callable[[Any], Any]] = {1: _from_1, 2: lambda manifest: manifest}


def migrated(manifest: Any, version: int) -> Any:
    """The manifest of a file of `version`, as the present version has it."""
    while version in _STEPS:
        manifest, version = _STEPS[version](manifest), version + 1
    return manifest
