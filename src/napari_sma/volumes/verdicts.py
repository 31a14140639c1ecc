"""Each slice's verdict, and that of the whole volume.

The whole check takes about as long as `detect`, and most of what it finds is a fault of the scan
and not of one row. So every slice gets the quick part: what reading it has shown, and the false
alarms in its air. A slice that fails this gets the whole check, and so does one in every `_STRIDE`.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from ..base.checks import InputError
from ..base.doubts import UNKNOWN, Doubt, causes_of
from ..ct.missing_samples import unmeasured_doubts
from ..ct.sinogram import Sinogram
from ..ct.windows import Window
from ..edges import results
from ..edges.verdict.counting import Count
from ..trust.check import trust_check

_STRIDE = 8
_GRAVITY = ("calibrated", "artefacts hidden", "faint artefacts", "failed")
# `detect` has no window of its own, and is judged like the default one.
_WINDOW = {"radius": 3, "detrend": False, "kernel": "keys"}

Record = dict[str, Any]


def judged(sinogram: Sinogram, settings: dict[str, Any], index: int, for_all: bool) -> Record:
    """The entries of a slice's record. The check of one slice stands `for_all`."""
    options: dict[str, Any] = {name: settings.get(name, usual) for name, usual in _WINDOW.items()}
    # At the user's alpha: one slice cannot show a rate as small as a volume's share of it.
    test = sinogram, Window(**options), settings["alpha"], settings["min_jump"]
    suspect = _is_suspect(Count(*test))
    if not (suspect or for_all or index % _STRIDE == 0):
        return {"doubts": [], "causes": [], "verdict": _GRAVITY[0]}
    result = results.Result(**results.settings(*test))
    record: Record = {
        "doubts": list(result.doubts),
        "causes": [causes_of([doubt])[0] for doubt in result.doubts],
        "verdict": result.verdict,
        # What only the whole check finds may be in the slices that did not get it, too.
        "reach": 0 if suspect else _STRIDE - 1,
    }
    if for_all:
        try:
            check = trust_check(sinogram, alpha=test[2], min_jump=test[3], **options)
            record["trust"] = {"verdict": check._lines()[0], "advice": list(check.advice)}
        except InputError as error:
            record["trust"] = {"verdict": f"It could not be made. {error}", "advice": []}
    return record


def _is_suspect(count: Count) -> bool:
    sinogram = count.sinogram
    noted = any(isinstance(note, Doubt) for note in sinogram.notes)
    try:
        return bool(
            noted or sinogram.doubts or unmeasured_doubts(sinogram.data) or count.air(0.0).fails
        )
    except InputError:  # the whole check says why
        return True


@dataclass(frozen=True)
class Verdicts:
    """What the `records` of the finished slices say, by index. They may be of any version."""

    records: dict[int, Record]

    def doubts(self) -> Iterator[tuple[int, Doubt]]:
        """Each with its slice. Those of the check that stands for all come first."""
        for index, record in sorted(self.records.items(), key=lambda item: "trust" not in item[1]):
            causes = dict(zip(record.get("doubts", ()), record.get("causes", ()), strict=False))
            yield from ((index, Doubt(causes.get(text, UNKNOWN), text)) for text in _texts(record))

    def doubted(self) -> set[int]:
        """The slices for which the guarantee does not hold."""
        doubted = set[int]()
        for index, record in self.records.items():
            if record.get("trust", {}).get("advice"):
                return set(self.records)
            if _texts(record):
                reach = record.get("reach", 0)
                near = self.records.keys() & range(index - reach, index + reach + 1)
                doubted |= {index, *(other for other in near if "reach" not in self.records[other])}
        return doubted

    def gravest(self) -> str:
        """The volume's verdict."""
        verdicts = (
            record.get("verdict", _GRAVITY[-1 if _texts(record) else 0])
            for record in self.records.values()
        )
        return max(verdicts, key=_GRAVITY.index, default=_GRAVITY[0])


def _texts(record: Record) -> list[str]:
    return list(
        dict.fromkeys([*record.get("doubts", ()), *record.get("trust", {}).get("advice", ())])
    )
