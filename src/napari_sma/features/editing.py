"""The user's last word on a `Detection`: filter, remove, merge, believe, and undo.

Each function returns a new `Detection`, whose labels, porosity and table follow. Features are named
by their `label` in ``found.table(artefacts=True)``, or passed themselves. Labels are counted anew
after each edit. The guarantee does not cover edits, so `Feature.edit` marks each one.

Examples
--------
>>> import napari_sma as sma
>>> found = sma.detect(sma.phantoms.cone_sample().sinogram(60))  # pores of 0.9 and 1.8 mm
>>> large = sma.editing.filter(found, min_size=1.2)
>>> len(large.pores), len(sma.editing.undo(large).pores)
(1, 2)
"""

import math
from dataclasses import replace
from numbers import Integral
from typing import Any

import numpy as np
from skimage.measure import points_in_poly

from ..base.arrays import Array, read_only
from ..base.checks import InputError, at_least
from .edited_shapes import as_believed, merged
from .feature import Detection, Feature

__all__ = ["believe", "filter", "merge", "remove", "undo"]

_NONE = -1  # in place of a feature's number


def filter(
    found: Detection, min_size: float = 0.0, max_size: float | None = None, min_jump: float = 0.0
) -> Detection:
    """Set aside the features that are too small, too large or too faint.

    It replaces any earlier filter, so without limits it takes that away. An outline stays while it
    encloses a feature that stays, and so does what the user has believed or merged.

    Parameters
    ----------
    min_size, max_size : float
        An outline's diameter, or the length of another feature, in the geometry's unit.
    min_jump : float
        The smallest jump, up or down, in image values.
    """
    least = at_least("min_size", min_size, 0)
    most = None if max_size is None else at_least("max_size", max_size, least)
    limits, edits = (least, most, at_least("min_jump", min_jump, 0)), _checked(found).edits
    if edits and edits[-1][0] == "filter":
        edits = edits[:-1]
    if _limits_after(edits) != limits:
        edits += (("filter", *limits),)
    return found if edits == found.edits else _replayed(found, edits)


def remove(found: Detection, *features: Feature | int) -> Detection:
    """Set believed features aside. An outline's area goes to the one round it."""
    return _edited(found, "remove", features)


def merge(found: Detection, first: Feature | int, second: Feature | int) -> Detection:
    """Make one of two features of the same kind. Outlines must touch, nearly touch, or nest."""
    return _edited(found, "merge", (first, second))


def believe(found: Detection, *artefacts: Feature | int) -> Detection:
    """Make features of artefacts, or bring back what was removed or filtered out."""
    return _edited(found, "believe", artefacts)


def undo(found: Detection) -> Detection:
    """Take back the last edit. ``found.unedited`` is the result without any."""
    if not _checked(found).edits:
        raise InputError("This result has no edit to undo.")
    return _replayed(found, found.edits[:-1])


def _limits_after(edits: tuple[tuple[Any, ...], ...]) -> tuple[float, float | None, float]:
    return next((edit[1:] for edit in reversed(edits) if edit[0] == "filter"), (0.0, None, 0.0))


def _checked(found: Detection) -> Detection:
    if not isinstance(found, Detection):
        raise InputError(f"Edits apply to the result of detect, not to {type(found).__name__}.")
    return found


def _edited(found: Detection, name: str, subjects: tuple[Feature | int, ...]) -> Detection:
    listed = _checked(found).features + found.artefacts
    known = {feature: label for label, feature in enumerate(listed, 1)}
    labels: list[int] = []
    for subject in subjects:
        label = known.get(subject) if isinstance(subject, Feature) else subject
        if not (isinstance(label, Integral) and 1 <= int(label) <= len(listed)):
            raise InputError(
                f"{subject!r} is not a feature of this result, nor a label from 1 to {len(listed)}."
            )
        if (listed[int(label) - 1].doubt is None) == (name == "believe"):
            state = "believed already" if name == "believe" else "set aside. Believe it first"
            raise InputError(f"Feature {label} is {state}.")
        labels.append(int(label))
    if name == "merge" and labels[0] == labels[1]:
        raise InputError(f"Feature {labels[0]} cannot be merged with itself. Choose two.")
    return _replayed(found, (*found.edits, (name, *dict.fromkeys(labels)))) if labels else found


def _replayed(found: Detection, edits: tuple[tuple[Any, ...], ...]) -> Detection:
    original = found.unedited or found
    if not edits:
        return original
    draft = _Draft(original)
    for name, *arguments in edits:
        if name == "filter":
            draft.limits = tuple(arguments)
        else:
            order = draft.order()
            getattr(draft, name)(*(order[label - 1] for label in arguments))
    features, artefacts = draft.finished()
    edited = replace(
        original, features=features, artefacts=artefacts, edits=edits, unedited=original
    )
    if original.matrix_area:  # it takes up what the outermost outlines leave
        freed = _outermost_area(original.features) - _outermost_area(features)
        edited = replace(edited, matrix_area=original.matrix_area + freed)
    vars(edited)["labels"] = draft.labels(edited)
    return edited


def _outermost_area(features: tuple[Feature, ...]) -> float:
    return sum(feature.area or 0.0 for feature in features if not feature.inside)


class _Draft:
    """The features while they are edited. Each keeps the number that it has in the original."""

    def __init__(self, original: Detection) -> None:
        self.features = dict(enumerate(original.features + original.artefacts))
        self.around = {number: feature.inside - 1 for number, feature in self.features.items()}
        self.limits = _limits_after(())
        self.original, self.pixel = original, original.geometry.image_pixel_size
        self.merged_into: dict[int, int] = {}

    def remove(self, *numbers: int) -> None:
        for number in numbers:
            self.features[number] = replace(self.features[number], doubt="removed", edit="removed")

    def believe(self, *numbers: int) -> None:
        for number in numbers:
            feature = self.features[number]
            if feature.kind == "outline" and feature.area is None:  # it has never been believed
                self.around[number] = holder = self._holder(feature)
                feature = as_believed(feature, self._value_of(holder), self.pixel)
                self.features[number] = feature
                self._enclose(number)
            self.features[number] = replace(feature, doubt=None, edit="believed")

    def merge(self, first: int, second: int) -> None:
        if second in self._chain(first):
            first, second = second, first
        nested = first in self._chain(second)
        feature = merged(self.features[first], self.features.pop(second), nested, self.pixel)
        self.features[first] = feature
        del self.around[second]
        self.merged_into = {n: first if to == second else to for n, to in self.merged_into.items()}
        self.merged_into[second] = first
        self.around = {
            n: first if holder == second else holder for n, holder in self.around.items()
        }
        if feature.kind == "outline" and not nested:
            self._enclose(first)

    def order(self) -> list[int]:
        """The numbers in the order of the labels: the believed features first."""
        believed = self._believed()
        return sorted(self.features, key=lambda number: number not in believed)

    def finished(self) -> tuple[tuple[Feature, ...], tuple[Feature, ...]]:
        """The believed features and the others, each with the label of the outline round it."""
        believed = self._believed()
        labels = {number: label for label, number in enumerate(sorted(believed), 1)}
        groups: tuple[list[Feature], list[Feature]] = [], []
        for number, feature in self.features.items():
            inside = next((labels[n] for n in self._chain(number) if n in believed), 0)
            changes: dict[str, Any] = {}
            if inside != feature.inside:
                enclosed = inside > 0 or self.original.matrix_area > 0
                changes = {"inside": inside, "is_pore": feature.is_pore and enclosed}
            if feature.doubt is None and number not in believed:
                changes |= {"doubt": "filtered out", "edit": "filtered"}
            groups[number not in believed].append(
                replace(feature, **changes) if changes else feature
            )
        return tuple(groups[0]), tuple(groups[1])

    def labels(self, edited: Detection) -> Array:
        """Those of the `finished` features. Filling thousands of outlines anew takes a second."""
        believed, old = sorted(self._believed()), self.original.features
        labels = {number: label for label, number in enumerate(believed, 1)}
        kept = {n for n in believed if n < len(old) and self.features[n].points is old[n].points}
        table = np.zeros(len(old) + 1, np.int32)
        for number in range(len(old)):
            heir = self.merged_into.get(number, number)
            heirs = [heir] if heir in kept else [heir, *self._chain(heir)]
            table[number + 1] = next((labels[n] for n in heirs if n in kept), 0)
        image = table[self.original.labels]
        new = [labels[n] for n in believed if n not in kept and self.features[n].kind == "outline"]
        for label in sorted(new, key=lambda label: -(edited.features[label - 1].area or 0)):
            outline = edited.features[label - 1]
            image[(replace(edited, features=(outline,)).labels > 0) & (image == outline.inside)] = (
                label
            )
        return read_only(image)

    def _value_of(self, holder: int) -> float | None:
        """The image's value in an outline. Outside them all it is the matrix's, if there is one."""
        if holder != _NONE:
            return self.features[holder].value or 0.0
        beside = [
            f.value - f.jump for f in self.original.features if f.value is not None and not f.inside
        ]
        return float(np.median(beside)) if beside and self.original.matrix_area else None

    def _believed(self) -> set[int]:
        least, most, faintest = self.limits
        passed = {
            number
            for number, f in self.features.items()
            if f.doubt is None
            if f.edit
            or (
                least <= (f.diameter or f.length) <= (math.inf if most is None else most)
                and abs(f.jump) >= faintest
            )
        }
        holders = {holder for number in passed for holder in self._chain(number)}
        return passed | {holder for holder in holders if self.features[holder].doubt is None}

    def _chain(self, number: int) -> list[int]:
        """The outlines round a feature, from the innermost."""
        chain = []
        while (number := self.around[number]) != _NONE:
            chain.append(number)
        return chain

    def _holder(self, feature: Feature) -> int:
        """The smallest believed outline that holds most of a feature."""
        holders = [
            (other.area, number)
            for number, other in self.features.items()
            if other.doubt is None and other.area and _holds(other, feature)
        ]
        return min(holders)[1] if holders else _NONE

    def _enclose(self, number: int) -> None:
        """Let a new outline be the one round those of its neighbours that lie in it."""
        outline, holder = self.features[number], self.around[number]
        for other, feature in self.features.items():
            if other != number and self.around[other] == holder and _holds(outline, feature):
                self.around[other] = number


def _holds(outline: Feature, feature: Feature) -> bool:
    points = feature.points[:: len(feature.points) // 16 + 1]
    if (points.min(axis=0) > outline.points.max(axis=0)).any():
        return False
    return bool(np.mean(points_in_poly(points, outline.points)) > 0.5)  # type: ignore[no-untyped-call]
