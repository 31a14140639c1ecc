"""Where the slices on screen come from, and the script lines that get them again."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import partial

from ...base.cache import Cache
from ...base.checks import InputError
from ...ct.backproject import Progress
from ...ct.binning import bin_sinogram
from ...ct.geometry import Geometry
from ...ct.sinogram import Sinogram
from ...edges.results import Result
from ...prepare.corrections.beam_hardening import correct_beam_hardening
from ...prepare.corrections.rings import remove_rings
from ...prepare.stack import Stack
from .form import FieldError, Form
from .inputs import Input, Origin
from .stacks import set_up, stack_code

KEPT_SLICES = 3
_AFTER_THE_STACK = {"binning", "rings", "hardening", "row"}


@dataclass(frozen=True, eq=False)
class Slice:
    """One slice before its corrections: the row `index` of `stack`, reported as `row`.

    `code` gives script lines that define it as `sinogram`.
    """

    stack: Stack
    index: int
    row: int | None
    load: Callable[[], Sinogram]
    code: Callable[[], list[str]]


@dataclass(frozen=True, eq=False)
class Source:
    """An input as one form has set it up. Without `slices` there are only a script's results.

    `geometry` and `size` are those of the images, after binning.
    """

    given: Input
    form: Form
    slices: tuple[Slice, ...]
    geometry: Geometry
    size: int
    cache: Cache = field(default_factory=Cache)

    @classmethod
    def without_data(cls, result: Result) -> "Source":
        """A place for a result whose sinogram was not shown."""
        return cls(Input("scan"), Form(), (), result.geometry, result.size)

    def __len__(self) -> int:
        return max(len(self.slices), 1)

    @property
    def rows(self) -> list[int | None]:
        """The detector row of each slice."""
        return [part.row for part in self.slices] or [None]

    @property
    def binning(self) -> int:
        """How many detector columns make one pixel."""
        return self.form.count("binning", 1) or 1

    def sinogram(self, index: int) -> Sinogram:
        """One slice. The last few are kept, each with what it has cached."""
        if not self.slices:
            raise InputError("This result was shown without its sinogram. Show that first.")
        load = partial(corrected, self.slices[index], self.form)
        return self.cache.get("slice", index, load, keep=KEPT_SLICES)

    def script(self, row: int | None) -> list[str]:
        """Lines that define `sinogram` as the slice of this detector row."""
        steps = _corrections(self.form).items()
        calls = [f"sinogram = sma.{name}(sinogram{code})" for name, (_, code) in steps]
        return [*self.slices[self.rows.index(row)].code(), *calls]


def build(
    given: Input, form: Form, row: int | None = None, progress: Progress | None = None
) -> tuple[Source, int]:
    """Apply the form. Also gives the slice to show: that of `row` if there is one, and loads it."""
    origin, chosen = given.origin, form.count("row", 0)
    if origin and origin.parts:
        slices = [_finished(given, origin, number, form) for number in range(len(origin.parts))]
        if chosen is not None:
            if chosen not in (held := [row or 0 for row in origin.rows]):
                raise FieldError("row", f"The rows that are here: {', '.join(map(str, held))}.")
            slices = [slices[held.index(chosen)]]
    else:
        stack = set_up(given, form, progress)
        indices = list(range(len(stack)))
        if chosen is not None:
            indices = [stack._row(chosen)]
        slices = [_row_of(given, form, stack, index) for index in indices]
    rows = [part.row for part in slices]
    level = slices[0].stack._row(None)  # with the source, or else in the middle
    default = level if 1 < len(rows) == len(slices[0].stack) else len(rows) // 2
    first = rows.index(row) if row in rows else default
    sinogram = corrected(slices[first], form)
    source = Source(given, form, tuple(slices), sinogram.geometry, sinogram.size)
    source.cache.get("slice", first, lambda: sinogram)
    return source, first


def corrected(part: Slice, form: Form) -> Sinogram:
    """A slice after the corrections that the form asks for."""
    sinogram = part.load()
    for correct, _ in _corrections(form).values():
        sinogram = correct(sinogram)
    return sinogram


def _corrections(form: Form) -> dict[str, tuple[Callable[[Sinogram], Sinogram], str]]:
    """Each step by its public name, with the code of its further arguments."""
    steps: dict[str, tuple[Callable[[Sinogram], Sinogram], str]] = {}
    if form.rings:
        steps["remove_rings"] = remove_rings, ""
    if strength := form.number("hardening"):
        harden = partial(correct_beam_hardening, strength=strength)
        steps["correct_beam_hardening"] = harden, f", {strength!r}"
    if (factor := form.count("binning", 1) or 1) > 1:
        steps["bin_sinogram"] = partial(bin_sinogram, factor=factor), f", {factor}"
    return steps


def _row_of(given: Input, form: Form, stack: Stack, index: int) -> Slice:
    def code() -> list[str]:
        return [*stack_code(given, form, stack), f"sinogram = stack.sinogram({index})"]

    row = index if len(stack) > 1 else None
    return Slice(stack, index, row, partial(stack.sinogram, index), code)


def _finished(given: Input, origin: Origin, number: int, form: Form) -> Slice:
    """A finished sinogram stays itself unless the form changes it, and keeps what it knows."""
    part, row, fetch = origin.parts[number], origin.rows[number], f"{origin.listing}[{number}]"
    alone = Origin.of([part], "")
    if not form.changed() - _AFTER_THE_STACK:
        return Slice(alone.stack, 0, row, lambda: part, lambda: [f"sinogram = {fetch}"])
    given, form = Input(given.name, origin=alone), replace(form, row=None)
    again = _row_of(given, form, set_up(given, form), 0)

    def load() -> Sinogram:
        new = again.load()
        doubts = dict.fromkeys((*part.doubts, *new.doubts))
        return Sinogram(
            new.data,
            new.geometry,
            new.variance,
            notes=new.notes,
            doubts=doubts,
            leftover_rings=part.leftover_rings,
            seen_radius=part.seen_radius,
        )

    return Slice(again.stack, 0, row, load, lambda: [f"part = {fetch}", *again.code()])
