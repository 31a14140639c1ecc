"""What the user has changed in the form of step 1, and how its text is read."""

import re
from dataclasses import dataclass, fields, replace
from typing import Any

from ...base.checks import InputError, finite
from .inputs import Input

# Fields that are chosen, not typed, and that change what else is found about a scan.
_CHOICES = ("axes", "values", "flat", "dark", "angle_list")
_LONGEST_RANGE = 1_000_000  # more frames than any scan has, so that a typo fills no memory


class FieldError(InputError):
    """Something is wrong with what the control called `control` holds."""

    def __init__(self, control: str, message: str) -> None:
        super().__init__(message)
        self.control = control


@dataclass(frozen=True)
class Form:
    """None stands for what the file says or the data shows. Numbers are kept as they were typed.

    `center_row` is the detector row that was in view when the centre was typed.
    """

    axes: str | None = None
    values: str | None = None
    flat: Input | None = None
    dark: Input | None = None
    angle_list: str | None = None
    first_angle: str | None = None
    last_angle: str | None = None
    center: str | None = None
    center_row: int | None = None
    pixel_size: str | None = None
    unit: str | None = None
    beam: str | None = None
    source_to_axis: str | None = None
    source_to_detector: str | None = None
    axis_offset: str | None = None
    curved: bool | None = None
    pixel_aspect: str | None = None
    noise: str | None = None
    row: str | None = None
    thickness: str | None = None
    binning: str | None = None
    repairs: tuple[str, ...] | None = None
    skip_views: str | None = None
    skip_flats: str | None = None
    skip_darks: str | None = None
    rings: bool | None = None
    hardening: str | None = None

    def edited(self, **changes: Any) -> "Form":
        """The form after an edit. Other axes or angles undo what was typed for the old ones."""
        if changes.keys() & {"axes", "angle_list"}:
            changes = dict.fromkeys(("first_angle", "last_angle", "center", "center_row")) | changes
        return replace(self, **changes)

    def tidied(self) -> "Form":
        """The form with its emptied fields left to the data again. An empty unit means none."""
        texts = {k: v for k, v in vars(self).items() if isinstance(v, str) and k != "unit"}
        emptied: dict[str, Any] = {name: None for name, text in texts.items() if not text.strip()}
        form = replace(self, **emptied, rings=self.rings or None)
        return form if form.center else replace(form, center_row=None)

    def choices(self) -> "Form":
        """The form without anything that was typed."""
        return Form(**{name: getattr(self, name) for name in _CHOICES})

    def changed(self) -> set[str]:
        """The names of the fields that are not left to the data."""
        return {f.name for f in fields(self) if getattr(self, f.name) is not None}

    def number(self, name: str, otherwise: Any = None) -> Any:
        """The number in a field, or `otherwise` if it is empty."""
        number = read_number(name, getattr(self, name) or "")
        return otherwise if number is None else number

    def count(self, name: str, least: int) -> int | None:
        """The whole number in a field, if any."""
        if (number := self.number(name)) is not None and (number % 1 or number < least):
            raise FieldError(name, f"This must be a whole number from {least}, but is {number:g}.")
        return None if number is None else int(number)

    def indices(self, name: str) -> tuple[int, ...]:
        """The indices in a field that holds text such as "3, 10-12"."""
        text, found = getattr(self, name) or "", list[int]()
        for part in re.sub(r"\s*-\s*", "-", text).replace(",", " ").split():
            match = re.fullmatch(r"([0-9]+)(?:-([0-9]+))?", part)
            first, last = (int(match[1]), int(match[2] or match[1])) if match else (1, 0)
            if not first <= last < _LONGEST_RANGE:
                raise FieldError(name, f"List them as in 3, 10-12, counting from 0, not {text!r}.")
            found += range(first, last + 1)
        return tuple(found)


def read_number(control: str, text: str) -> float | None:
    """The number that was typed into a control, or None if it is empty."""
    if not text.strip():
        return None
    try:
        return finite(control, float(text))
    except ValueError:
        raise FieldError(
            control, f"This must be a number such as 0.25, but is {text.strip()!r}."
        ) from None
