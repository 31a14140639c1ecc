"""An analysis in words: the selected test, the scan, and how far to trust them."""

import math
from dataclasses import replace
from typing import Any, NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from ...edges.glyphs import ARTEFACT, EDGE, FEATURE, NEUTRAL, NO_EDGE, SIZE, Test
from ...edges.point import EdgeTest
from ...edges.results import guarantee, p_text
from ...export.summary import (
    counted,
    diameter_text,
    edits_text,
    headline,
    largest_pore,
    slice_headline,
    smallest_pore_text,
)
from ...export.verdicts import verdict_of
from ...features.feature import Detection, Feature
from ...measuring.span import CAVEAT, Span
from .marks import Mark
from .parts import Part
from .results import CANCELLED, Failure
from .study import Study

_FIRST_TIME = "The first search after installing takes up to a minute longer, to compile itself."
_NAMED = 12  # of the features that are chosen together
# Each drawing asks several times what lies at a click.
_FEATURES_AT: WeakKeyDictionary[Detection, dict[Mark, tuple[Feature | None, bool]]]
_FEATURES_AT = WeakKeyDictionary()


class Card(NamedTuple):
    """A headline in the colour of what it is about, and sentences below it.

    `links` come before the sentences. Each is a line, and what a click on it shows.
    """

    head: str = ""
    lines: tuple[str, ...] = ()
    colour: str = NEUTRAL
    links: tuple[tuple[str, object], ...] = ()


class Badge(NamedTuple):
    """A `Result.verdict` (None: not known), in a word and with the reasons.

    `clearing_jump` is a smallest jump that would leave no false edge in the air.
    """

    verdict: str | None
    word: str
    reasons: tuple[str, ...]
    clearing_jump: float | None = None

    @property
    def holds(self) -> bool | None:
        """Whether the p-values hold, if that is known."""
        return self.verdict in ("calibrated", "artefacts hidden") if self.verdict else None


BADGE_WORDS = {
    "calibrated": "Calibrated",
    "artefacts hidden": "Artefacts hidden",
    "faint artefacts": "Sizes hold",
    "failed": "In doubt",
}


def numbers(study: Study) -> dict[Mark, str]:
    """Each mark's number within its slice, as in the exports. Those without a result have none."""
    counts: dict[tuple[int, bool], int] = {}
    found = {}
    for mark, index in (study.recipes.indices if study.recipes else {}).items():
        if isinstance(study.outcome(mark.kind, mark), Failure):
            found[mark] = "?"
        else:
            count = counts[index, mark.measures] = counts.get((index, mark.measures), 0) + 1
            found[mark] = f"M{count}" if mark.measures else str(count)
    return found


def colour_of(outcome: object) -> str:
    """The colour of a result, on the canvas and in the dock."""
    if isinstance(outcome, Test):
        return EDGE if outcome.is_edge else NO_EDGE
    if isinstance(outcome, Feature):
        return ARTEFACT if outcome.doubt else FEATURE
    return SIZE if isinstance(outcome, Span) and outcome.ends else NEUTRAL


def selected_feature(study: Study) -> tuple[Feature | None, bool]:
    """The selected feature, or the one at the selected point, and whether it only surrounds it."""
    chosen, detection = study.selected, study.get("detection")
    if not isinstance(chosen, Mark):
        return chosen if isinstance(chosen, Feature) else None, False
    if chosen.kind != "point" or not detection or not (test := study.get("point", chosen)):
        return None, False
    kept = _FEATURES_AT.setdefault(detection, {})
    if chosen not in kept:
        passing = detection.at(test.point, inside=False)
        kept[chosen] = (passing, False) if passing else (detection.at(test.point), True)
    return kept[chosen]


def to_edit(study: Study) -> tuple[Feature, ...]:
    """The features that Remove, Merge and Believe would act on."""
    feature, _ = selected_feature(study)
    return study.picked or ((feature,) if feature else ())


def feature_name(feature: Feature, detection: Detection) -> str:
    """Such as "dark line F3", with its label in the table of features."""
    label = (*detection.features, *detection.artefacts).index(feature) + 1
    shade = "" if feature.kind == "edge" else "dark " if feature.jump < 0 else "bright "
    return f"pore F{label}" if feature.is_pore else f"{shade}{feature.kind} F{label}"


def selection_card(study: Study) -> Card | None:
    """The selected test, measurement or feature."""
    chosen = study.selected
    if len(study.picked) > 1:
        names = ", ".join(feature_name(f, study.get("detection")) for f in study.picked[:_NAMED])
        more = "…" * (len(study.picked) > _NAMED)
        return Card(f"{len(study.picked):,} features", (f"{names}{more}",), FEATURE)
    if isinstance(chosen, Span):
        return Card(f"Thinnest wall: {chosen.label}", (CAVEAT,), SIZE)
    if isinstance(chosen, Feature):
        return _feature_card(chosen, study.get("detection"))
    if chosen is None:
        return None
    outcome, number = study.outcome(chosen.kind, chosen), numbers(study)[chosen]
    if outcome is None:
        return Card(f"{number}  {'Measuring' if chosen.measures else 'Testing'}…")
    if isinstance(outcome, Failure):
        return Card("Not measured" if chosen.measures else "Not tested", (outcome.message,))
    if isinstance(outcome, Span):
        if outcome.reason:
            return Card(f"{number}  No length", (outcome.reason,))
        level = (
            f"From the first edge to the last, with its {100 * (1 - outcome.alpha):g}% interval."
        )
        return Card(f"{number}  {outcome.label}", (level, CAVEAT), SIZE)
    lines, p = outcome._lines()[1:], p_text(outcome.p_value)
    verdict = "Edge" if outcome.is_edge else "No edge found"
    if not isinstance(outcome, EdgeTest):
        where = "across the line" if chosen.kind == "line" else "in the region"
        verdict = f"{'Edge' if outcome.is_edge else 'No edge found'} {where}"
    card = Card(f"{number}  {verdict}, {p}", tuple(lines), colour_of(outcome))
    return _with_feature(card, study, outcome, number) if chosen.kind == "point" else card


def _with_feature(card: Card, study: Study, test: EdgeTest, number: str) -> Card:
    """Beside the paper's test, what lies there: a crack's two sides cancel in that test."""
    detection, (feature, inside) = study.outcome("detection"), selected_feature(study)
    if detection is None and study.source and study.source.slices:
        return card._replace(lines=(*card.lines, "Looking for a feature here…"))
    if feature is None:
        return card
    name, diameter = feature_name(feature, detection), diameter_text(feature, detection)
    if feature.doubt:
        said = (f"On {name}, which is set aside: {feature.doubt}.",)
        return card._replace(lines=(*said, *card.lines))
    size = (f"Diameter {diameter}. {CAVEAT}",) if diameter else ()
    if inside or test.is_edge:
        is_aside = not inside and feature.kind != "line"  # there the test says the main thing
        said = (f"{'Inside' if inside else 'On'} {name}. {' '.join(size)}".strip(),)
        return card._replace(lines=(*card.lines, *said) if is_aside else (*said, *card.lines))
    why = "a line's two sides cancel" if feature.kind == "line" else f"radius {test.radius:.3g}"
    lines = (
        f"Jump {feature.jump:.3g} {test.unit}, found at radius {feature.radius:.2g}.",
        f"The edge test alone misses it ({why}): {p_text(test.p_value)}.",
        *size,
    )
    return Card(f"{number}  On {name}, {p_text(feature.p_value)}", lines, FEATURE)


def _feature_card(feature: Feature, detection: Detection) -> Card:
    name, (low, high) = feature_name(feature, detection), feature.jump_interval
    level = f"{100 * (1 - detection.alpha):g}%"
    span = f"{low:.3g} to {high:.3g}"
    if math.isinf(high - low):
        span = f"{low:.3g} or more" if feature.jump > 0 else f"{high:.3g} or less"
    lines = [f"Jump {feature.jump:.3g} {detection.unit} ({level}: {span})"]
    if diameter := diameter_text(feature, detection):
        lines.append(f"Diameter {diameter}. {CAVEAT}")
    if feature.doubt:
        lines.insert(0, f"Set aside: {feature.doubt}.")
    elif feature.edit:
        lines.insert(0, f"You {feature.edit} it. The guarantee does not cover that.")
    head = f"{name[0].upper()}{name[1:]}, {p_text(feature.p_value)}"
    return Card(head, tuple(lines), colour_of(feature))


def scan_card(study: Study) -> Card | None:
    """The features and the edge map. A guarantee is worded only once the checks have been made."""
    wanted, edges = study.wanted, study.get("edges")
    if not (wanted.edges or wanted.features):
        return None
    outcome = study.outcome("detection" if wanted.features else "edges")
    if outcome is None:
        return Card("Finding features…", (_FIRST_TIME,)) if edges else Card("Scanning…")
    if isinstance(outcome, Failure):
        return Card("No features" if edges else "Not scanned", (outcome.message,))
    if isinstance(outcome, Detection):
        return _answer_card(study, outcome)
    head, *lines = pixel_lines(study)
    return Card(head, tuple(lines), EDGE)


def _answer_card(study: Study, found: Detection) -> Card:
    links: list[tuple[str, object]] = []
    if pore := largest_pore(found):
        links.append((f"Largest pore: Ø {diameter_text(pore, found)}", pore))
    if wall := study.get("wall"):
        links.append((f"Thinnest wall: {wall.label}", wall))
    smallest, rate = smallest_pore_text(found), f"{100 * found.alpha:g}%"
    promise = _promised(study, f"The chance that noise alone gives any feature is at most {rate}.")
    lines = (
        smallest and f"Smallest pore that could be seen: Ø {smallest}",
        _edits_elsewhere(study),
        edits_text(found),
        f"{found._count_text()}. {promise}",
    )
    return Card(slice_headline(found), tuple(filter(None, lines)), FEATURE, tuple(links))


def _edits_elsewhere(study: Study) -> str:
    assert study.recipes and study.source
    here, row = study.recipes.search_at(study.index), study.source.rows[study.index]
    searches: dict[Any, Detection] = dict(study.edits.by_hand)
    lost = here not in searches and any(search[-1] == row for search in searches)
    return "Your edits were made under other settings. Undo brings them back." * lost


def part_card(part: Part) -> tuple[Card, Badge]:
    """A volume in words, and its verdict."""
    volume, bodies = part.volume, part.bodies
    reasons = (*filter(None, [volume.trust]), *volume.doubts)
    badge = Badge(volume.verdict, BADGE_WORDS[volume.verdict], reasons)
    done = f"{volume.finished.sum():,} of {counted(len(volume.rows), 'slice')}"
    if bodies is None:
        return Card(f"{done} are finished", (*volume._found()[1:], volume._guarantee())), badge
    pores, links = np.flatnonzero(bodies["is_pore"]), []
    if len(pores):
        largest = pores[np.argmax(bodies["diameter"][pores])]
        text = f"Largest pore: Ø {bodies['diameter'][largest]:.4g} {part.unit}"
        links.append((text, int(bodies["label"][largest])))
    count = f"{counted(len(bodies['label']), 'body', 'bodies')} in {done}."
    lines = (*volume._headline()[1:], count, volume._guarantee())
    head = headline(len(pores), volume.porosity, volume.porosity_interval)
    return Card(head, lines, FEATURE, tuple(links)), badge


def pixel_lines(study: Study) -> list[str]:
    """The count of significant pixels, and what it promises."""
    if not (study.wanted.edges and (edges := study.get("edges"))):
        return []
    head, promise, *rest = replace(edges, doubts=(), artefact_share=None)._lines()
    return [head.rsplit(" (", 1)[0], _promised(study, promise), *rest]


def _promised(study: Study, promise: str) -> str:
    badge = trust_badge(study)
    if study.source and len(study.source) > 1:
        promise = f"{promise.removesuffix('.')}, in each slice."
    if badge.holds is None:
        return f"If this scan passes its checks: {promise[0].lower()}{promise[1:]}"
    return guarantee(promise, () if badge.holds else badge.reasons)


def trust_badge(study: Study) -> Badge:
    """The trust check of the slice in view, along with every doubt that any result has.

    Tests and scans are not asked: their verdict is the check's, and asking would compute it here.
    """
    check, picture = study.outcome("trust"), study.get("image")
    made = None if isinstance(check, Failure) else check
    spans = [study.get(mark.kind, mark) for mark in study.here() if mark.measures]
    results = [made, study.get("detection"), *spans]
    word, doubts, consequence = verdict_of(results, picture.doubts if picture else ())
    if made or doubts:
        said = made._lines() if made and made.calibrated == (not doubts) else []
        reasons = tuple(dict.fromkeys([*consequence, *said, *doubts]))
        return Badge(word, BADGE_WORDS[word], reasons, made.clearing_jump if made else None)
    if check is None and "trust" in study.kinds():
        return Badge(None, "Checking", ("The false alarms on this scan are being counted.",))
    why = "Press Scan to check it." if check in (None, CANCELLED) else check.message
    return Badge(None, "Unchecked", (f"It is not known whether p-values hold here. {why}",))


def problem(study: Study) -> Failure | None:
    """The first thing that stands in the way of what was asked for."""
    kinds = ["found", *(kind for kind in study.kinds() if kind in ("image", "edges", "limit"))]
    if study.asked and study.asked[1] == study.form:
        kinds.insert(0, "source")
    for kind in kinds:
        if isinstance(outcome := study.outcome(kind), Failure) and outcome is not CANCELLED:
            step = "scan" if kind in ("edges", "limit") else "reconstruct"
            return Failure(outcome.message, outcome.control or step)
    return None


def canvas_status(study: Study, dimensions: int) -> str:
    """What must be said on the canvas, so that its picture is not mistaken."""
    if not study.source or len(study.source) == 1:
        return ""
    if dimensions == 3:
        return "These are only the slices that you visited. Step 4 finds the whole part."
    if study.outcome("image") is None:
        return f"Reconstructing row {study.source.rows[study.index]}…"
    return ""
