"""What a saved analysis holds: the records of the format, and the objects that they stand for.

The names in `RECORDS` belong to the format, and stay when a class or an attribute is renamed. Once
a version is released, any change here needs a new `VERSION` and a step in `migrations`.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ..base.arrays import Array
from ..base.cache import Cache
from ..base.doubts import Doubt
from ..ct.geometry import FanBeam, Geometry, ParallelBeam
from ..ct.sinogram import Sinogram
from ..edges.line import LineTest
from ..edges.point import EdgeTest
from ..edges.region import RegionTest
from ..edges.scan import EdgeMap
from ..edges.shapes import Shape
from ..features.feature import Detection, Feature
from ..measuring.span import Span
from ..trust.check import TrustCheck
from .analysis import Analysis

VERSION = 3


@dataclass(frozen=True)
class Record:
    """How one class is stored.

    `keys` are the stored names, between spaces. Each is that of an attribute, unless `attributes`
    gives another. `build` takes the attributes as keywords, and is the class itself by default.
    """

    kind: type
    keys: str
    attributes: Mapping[str, str] = field(default_factory=dict)
    build: Callable[..., Any] | None = None

    @property
    def fields(self) -> dict[str, str]:
        """The attribute of each key."""
        return {key: self.attributes.get(key, key) for key in self.keys.split()}


def _sinogram_as_saved(data: Array, geometry: Geometry, **others: Any) -> Sinogram:
    """The constructor repairs and annotates its data, by rules that differ between releases."""
    if data.ndim != 2 or len(data) != len(geometry.angles):
        raise ValueError(f"a sinogram of shape {data.shape} has {len(geometry.angles)} angles")
    sinogram = object.__new__(Sinogram)
    vars(sinogram).update(others, data=data, geometry=geometry, _cache=Cache())
    return sinogram


_BEAM = "angles center pixel_size unit"
_RESULT = "radius alpha detrend min_jump kernel geometry size detectors notes doubts artefact_share"

RECORDS = {
    "analysis": Record(
        Analysis,
        "name source row settings sinogram tests untested edges trust detection measurements "
        "others",
    ),
    "sinogram": Record(
        Sinogram,
        "data geometry variance notes doubts leftover_rings seen_radius",
        build=_sinogram_as_saved,
    ),
    "parallel beam": Record(ParallelBeam, _BEAM),
    "fan beam": Record(FanBeam, f"{_BEAM} source_to_axis source_to_detector curved axis_offset"),
    "shape": Record(Shape, "kind vertices"),
    "point test": Record(EdgeTest, f"{_RESULT} point vector covariance statistic"),
    "line test": Record(LineTest, f"{_RESULT} point angle weight alternative jump variance"),
    "region test": Record(RegionTest, f"{_RESULT} p_value threshold mask shape strongest"),
    "scan": Record(
        EdgeMap,
        f"{_RESULT} jump angle statistic p_value significant control threshold covariance "
        "roughness",
        {"covariance": "_covariance", "roughness": "_roughness"},
    ),
    "trust check": Record(
        TrustCheck, f"{_RESULT} rate region_rate mask advice air_rate clearing_jump"
    ),
    "detection": Record(
        Detection,
        f"{_RESULT} features artefacts radii mask smallest_pore matrix_area edits unedited",
    ),
    "feature": Record(
        Feature,
        "kind points jump jump_interval p_value radius length doubt center center_interval area "
        "area_interval diameter diameter_interval value value_interval inside is_pore edit "
        "area_margins",
    ),
    "measurement": Record(Span, f"{_RESULT} start end length interval ends reason"),
}
_NAMES = {record.kind: name for name, record in RECORDS.items()}


def encode(value: Any, store: Callable[[Array], Any]) -> Any:
    """`value` as JSON. `store` puts an array away, and gives what stands for it."""
    if isinstance(value, np.ndarray):
        return store(value)
    if isinstance(value, Doubt):
        return {"cause": value.cause, "text": value.text}
    if name := _NAMES.get(type(value)):
        parts = RECORDS[name].fields.items()
        return {"type": name, "fields": {k: encode(getattr(value, a), store) for k, a in parts}}
    if isinstance(value, Mapping):
        return {"mapping": {key: encode(item, store) for key, item in value.items()}}
    if isinstance(value, tuple | list):
        return [encode(item, store) for item in value]
    return value.item() if isinstance(value, np.generic) else value


def decode(value: Any, fetch: Callable[[dict[str, Any]], Array]) -> Any:
    """The inverse of `encode`. Keys that an earlier version lacked get their defaults."""
    match value:
        case {"type": name, "fields": parts}:
            record = RECORDS[name]
            attributes = record.fields
            given = {attributes[key]: decode(item, fetch) for key, item in parts.items()}
            return (record.build or record.kind)(**given)
        case {"mapping": parts}:
            return {key: decode(item, fetch) for key, item in parts.items()}
        case {"cause": cause, "text": text}:
            return Doubt(cause, text)
        case dict():
            return fetch(value)
        case list():
            return tuple(decode(item, fetch) for item in value)
    return value
