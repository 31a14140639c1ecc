"""Joining the slices' outlines into bodies, and writing their labels and both tables.

It goes through the slices twice, with two of them in memory: to link, and then to write.
"""

import json
from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from ..base.arrays import Array
from ..base.atomic import replacing
from ..export.tables import FEATURE_COLUMNS
from ..export.text import write_csv
from ..measuring.span import CAVEAT
from .layout import BODY_TABLE, FEATURE_TABLE, IMAGE, LINKS, Folder, file_size
from .linking import Line, link
from .ome import placement
from .outlines import Outlines

_BODY_COLUMNS = (
    *("label", "volume", "volume_low", "volume_high", "volume_unit", "interval_note"),
    *("diameter", "depth", "height", "width", "length_unit", "cut_off", "inside"),
    *("center_slice", "row_px", "col_px", "first_slice", "last_slice", "slices", "missed_slices"),
    *("row_min_px", "row_max_px", "col_min_px", "col_max_px"),
    *("jump", "jump_unit", "p_value", "in_doubt"),
)


def write_bodies(path: Path, settings: dict[str, Any]) -> None:
    """Link the finished slices of the volume at `path`. Safe to stop, and to repeat."""
    folder, rows, size = Folder(path, "detect"), range(*settings["rows"]), settings["size"]
    records = dict(enumerate(folder.records()))
    done = {index: record for index, record in records.items() if folder.is_whole(index, record)}
    distrusted = any(record.get("trust", {}).get("advice") for record in done.values())
    images, labels = folder.array(IMAGE), folder.array("bodies", "r+")
    links = link((index, _outlines(folder.features(index)), images[0, index]) for index in done)
    bodies: defaultdict[int, _Body] = defaultdict(_Body)

    def lines() -> Iterator[Line]:
        for index, record in done.items():
            same = {"slice": rows[index], "in_doubt": distrusted or bool(record["doubts"])}
            features = [feature | same | {"body": 0} for feature in folder.features(index)]
            outlines = _outlines(features)
            for line, body in zip(outlines, links.bodies[index], strict=True):
                line["body"] = body
            outlines += [line | same | {"body": body} for body, line in links.stand_ins[index]]
            painted = Outlines.of(outlines, size)
            body_of = np.array([0, *(line["body"] for line in outlines)], np.uint32)
            labels[index] = body_of[painted.labels]
            at_end = not (index - 1 in done and index + 1 in done)
            for line, around in zip(outlines, painted.around[1:], strict=True):
                bodies[line["body"]].add(line, body_of[list(around[1:2])].tolist(), at_end)
            for body in dict(links.stand_ins[index]):
                bodies[body].missed += 1
            yield from ({k: v for k, v in line.items() if k != "points"} for line in features)

    (path / LINKS).unlink(missing_ok=True)
    write_csv(path / FEATURE_TABLE, ("slice", "body", *FEATURE_COLUMNS, "in_doubt"), lines())
    table = ({"label": label} | bodies[label].described(settings) for label in sorted(bodies))
    write_csv(path / BODY_TABLE, _BODY_COLUMNS, table)
    sizes = [file_size(folder.label_file("bodies", index)) for index in records]
    pores = sum(bool(body.moments[-1] < 0) for body in bodies.values())
    with replacing(path / LINKS) as scratch:
        summary = {"pores": pores, "denser": len(bodies) - pores, "sizes": sizes}
        scratch.write_text(json.dumps(summary), encoding="utf-8")


def _outlines(features: list[Line]) -> list[Line]:
    return [feature for feature in features if "points" in feature]


@dataclass
class _Body:
    """Sums over a body's outlines. Places are (detector row, row, col)."""

    areas: Array = field(default_factory=lambda: np.zeros(3))  # with the ends of the interval
    moments: Array = field(default_factory=lambda: np.zeros(4))  # area times place, and times jump
    low: Array = field(default_factory=lambda: np.full(3, np.inf))
    high: Array = field(default_factory=lambda: np.full(3, -np.inf))
    holders: Counter[int] = field(default_factory=Counter)  # the bodies right around it
    missed: int = 0
    p_value: float = 1.0
    cut_off: bool = False
    in_doubt: bool = False
    units: tuple[str, str] = ("", "")

    def add(self, line: Line, holders: list[int], at_end: bool) -> None:
        points = line["points"]
        self.holders.update(holders)
        # Neighbouring rows may share noise, so the intervals add in full, as if they all did.
        self.areas += [line.get(name, np.nan) for name in ("area", "area_low", "area_high")]
        self.moments += [
            line["area"] * line[name] for name in ("slice", "row_px", "col_px", "jump")
        ]
        self.low = np.minimum(self.low, [line["slice"], *points.min(axis=0)])
        self.high = np.maximum(self.high, [line["slice"], *points.max(axis=0)])
        self.p_value = min(self.p_value, line["p_value"])
        self.cut_off |= at_end
        self.in_doubt |= line["in_doubt"]
        self.units = line["length_unit"], line["jump_unit"]

    def described(self, settings: dict[str, Any]) -> dict[str, Any]:
        (spacing, pixel, _), _ = placement(settings)
        volumes, means = (self.areas * spacing).tolist(), (self.moments / self.areas[0]).tolist()
        (first, top, left), (last, bottom, right) = self.low.tolist(), self.high.tolist()
        slices = int(last - first) // settings["rows"][2] + 1
        return {
            **dict(zip(("volume", "volume_low", "volume_high"), volumes, strict=True)),
            **dict(zip(("center_slice", "row_px", "col_px", "jump"), means, strict=True)),
            **dict(zip(("length_unit", "jump_unit"), self.units, strict=True)),
            "volume_unit": f"{self.units[0]}^3",
            "interval_note": CAVEAT,
            "diameter": float(np.cbrt(6 * volumes[0] / np.pi)),
            "depth": slices * spacing,
            "height": (bottom - top) * pixel,
            "width": (right - left) * pixel,
            "cut_off": self.cut_off,
            "inside": max(self.holders, key=self.holders.__getitem__, default=0),
            "first_slice": int(first),
            "last_slice": int(last),
            "slices": slices,
            "missed_slices": self.missed,
            "row_min_px": top,
            "row_max_px": bottom,
            "col_min_px": left,
            "col_max_px": right,
            "p_value": self.p_value,
            "in_doubt": self.in_doubt,
        }
