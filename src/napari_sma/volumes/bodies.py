"""Joining the slices' outlines into bodies, and writing their labels and both tables.

It goes through the slices several times, with two of them in memory: to part what touches, to link,
to find the bodies' ends, and to write.
"""

import json
from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from ..base.arrays import Array
from ..base.atomic import replacing
from ..export.tables import FEATURE_COLUMNS
from ..export.text import write_csv
from ..measuring.span import CAVEAT
from .ends import Ends
from .layout import BODY_TABLE, FEATURE_TABLE, IMAGE, LINKS, Folder, file_size
from .linking import link
from .ome import placement
from .outlines import Line, Outlines
from .parting import Parted
from .tables import read_table
from .totals import Totals
from .verdicts import Verdicts
from .voids import Passages, Section, is_hollow

_FEATURE_COLUMNS = (
    *("slice", "body", *FEATURE_COLUMNS, "in_doubt"),
    *("label", "inside", "value", "value_low", "value_high", "is_pore", "verdict", "causes"),
)
_BODY_COLUMNS = (
    *("label", "volume", "volume_low", "volume_high", "volume_unit", "interval_note"),
    *("diameter", "depth", "height", "width", "length_unit", "cut_off", "inside"),
    *("center_slice", "row_px", "col_px", "first_slice", "last_slice", "slices", "missed_slices"),
    *("row_min_px", "row_max_px", "col_min_px", "col_max_px"),
    *("jump", "jump_unit", "p_value", "in_doubt", "value", "is_pore", "is_open"),
)
_MARGINS = ("own_margin", "shared_margin")  # of an outline's area, as `Porosity` takes them
_SHADOW: Line = {"body": 0, "believed": False, "set_aside_as": "cone-beam shadow"}
_MEANS = {"center_slice": "slice", "row_px": "row_px", "col_px": "col_px", "jump": "jump"}


def write_bodies(path: Path, settings: dict[str, Any]) -> None:
    """Link the finished slices of the volume at `path`. Safe to stop, and to repeat."""
    (path / LINKS).unlink(missing_ok=True)
    folder, count = Folder(path, "detect"), len(range(*settings["rows"]))
    joined = _Joined(folder, settings)
    lines = (line for index in joined.done for line in joined.write_slice(index))
    write_csv(path / FEATURE_TABLE, _FEATURE_COLUMNS, lines)
    write_csv(path / BODY_TABLE, _BODY_COLUMNS, joined.table())
    totals = Totals.of(read_table(path / BODY_TABLE), joined.sections, count)
    sizes = [file_size(folder.label_file("bodies", index)) for index in range(count)]
    with replacing(path / LINKS) as scratch:
        scratch.write_text(json.dumps({"totals": asdict(totals), "sizes": sizes}), encoding="utf-8")


class _Joined:
    """The linked slices of a volume. Its bodies add up as the slices are written, in order."""

    def __init__(self, folder: Folder, settings: dict[str, Any]) -> None:
        self._folder, self._settings, self._rows = folder, settings, range(*settings["rows"])
        self.done = {i: each for i, each in enumerate(folder.records()) if folder.is_whole(i, each)}
        self.sections: dict[int, Section] = {}
        self._doubted = Verdicts(self.done).doubted()
        self._bodies, self._passages = defaultdict[int, _Body](_Body), Passages()
        self._parted = Parted(
            lambda index: _outlines(folder.features(index)), list(self.done), settings["size"]
        )
        images = folder.array(IMAGE)
        self._links = link((index, self._parted[index], images[0, index]) for index in self.done)
        linked = (
            (index, body, line)
            for index in self.done
            for body, line in zip(self._links.bodies[index], self._contrasted(index), strict=True)
        )
        self._ends = Ends(linked, len(self._rows), settings["source_distance"] is not None)

    def _contrasted(self, index: int) -> list[Line]:
        """A slice's outlines. Those inside another get their value less that one's."""
        lines = self._parted[index]
        values = {line["label"]: line["value"] for line in lines}
        for line in lines:
            if line["inside"] in values:
                line["contrast"] = line["value"] - values[line["inside"]]
        return lines

    def write_slice(self, index: int) -> Iterator[Line]:
        """Write a slice's labels, and give its lines of the table of features."""
        record, features = self.done[index], self._folder.features(index)
        same: Line = {"slice": self._rows[index], "in_doubt": index in self._doubted}
        listed = _outlines(features)
        found = list(zip(self._links.bodies[index], self._parted.of(index, listed), strict=True))
        # An outline that was cut is listed with the body of its largest piece.
        for body, line in sorted(found, key=lambda each: each[1]["area"]):
            listed[line["source"]].update(_SHADOW if body in self._ends.shadows else {"body": body})
        kept = [
            line | same | {"body": body}
            for body, line in found + self._links.stand_ins[index]
            if body not in self._ends.shadows
        ]
        self._add(index, Outlines.of(kept, self._settings["size"]), record["matrix_area"])
        same |= {"verdict": record["verdict"], "causes": "; ".join(dict.fromkeys(record["causes"]))}
        for line in features:
            for name in ("points", *_MARGINS):
                line.pop(name, None)
            yield {"body": 0} | line | same

    def _add(self, index: int, outlines: Outlines, matrix_area: float) -> None:
        bodies, lines = outlines.column("body").astype(int), outlines.lines
        self._folder.array("bodies", "r+")[index] = bodies.astype(np.uint32)[outlines.labels]
        self._passages.add(index, outlines, bodies, matrix_area)
        shares = np.array([self._ends.share(index, line["body"], line) for line in lines])
        holders = bodies[outlines.parents][1:]
        areas, own, shared = (shares * outlines.column(name)[1:] for name in ("area", *_MARGINS))
        self.sections[index] = Section(bodies[1:], holders, areas, own, shared, matrix_area)
        at_end = not (index - 1 in self.done and index + 1 in self.done)
        hollow = is_hollow(outlines.column("value"), outlines.column("jump"))[1:].tolist()
        for line, holder, share, void in zip(lines, holders.tolist(), shares, hollow, strict=True):
            if holder != line["body"]:  # or else the outline round it has counted it
                self._bodies[line["body"]].add(line, holder, share, void, at_end)
        for body in dict(self._links.stand_ins[index]).keys() & self._bodies.keys():
            self._bodies[body].missed += 1

    def table(self) -> Iterator[Line]:
        """The lines of the table of bodies, once all slices are written."""
        is_void = np.zeros(max(self._bodies, default=0) + 1, bool)
        is_void[list(self._bodies)] = [body.votes[0] > 0 for body in self._bodies.values()]
        is_open = self._passages.open(is_void).tolist()
        for label, body in sorted(self._bodies.items()):
            is_pore = bool(body.votes[1] > 0) and not is_open[label]
            kind = {"label": label, "is_pore": is_pore, "is_open": is_open[label]}
            yield kind | body.described(self._settings)


def _outlines(features: list[Line]) -> list[Line]:
    return [feature for feature in features if "points" in feature]


@dataclass
class _Body:
    """Sums over a body's outlines. Places are (detector row, row, col)."""

    areas: Array = field(default_factory=lambda: np.zeros(3))  # with the ends of the interval
    moments: Array = field(default_factory=lambda: np.zeros(5))  # area times `_MEANS` and value
    votes: Array = field(default_factory=lambda: np.zeros(2))  # for being a void, and a pore
    low: Array = field(default_factory=lambda: np.full(3, np.inf))
    high: Array = field(default_factory=lambda: np.full(3, -np.inf))
    holders: Counter[int] = field(default_factory=Counter)  # the bodies right around it
    missed: int = 0
    p_value: float = 1.0
    cut_off: bool = False
    in_doubt: bool = False
    units: tuple[str, str] = ("", "")

    def add(self, line: Line, holder: int, share: float, hollow: bool, at_end: bool) -> None:
        """Count an outline, which fills a `share` of the slice's thickness."""
        points, area, pore = line["points"], share * line["area"], line["is_pore"]
        self.holders[holder] += 1
        # Neighbouring rows may share noise, so the intervals add in full, as if they all did.
        self.areas += [share * line.get(name, np.nan) for name in ("area", "area_low", "area_high")]
        self.moments += [area * line[name] for name in (*_MEANS.values(), "value")]
        self.votes += [area if vote else -area for vote in (pore or hollow, pore)]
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
            **dict(zip((*_MEANS, "value"), means, strict=True)),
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
