"""The library's messages name arguments. In the dock, they name its controls."""

import logging
import re
from collections.abc import Callable, Iterable
from typing import NamedTuple

from ...base.checks import InputError
from .form import FieldError
from .results import Failure

_WORDS: dict[str, str | Callable[[re.Match[str]], str]] = {
    r"(with )?detrend=True": 'with "Ignore smooth slopes"',
    r"([Gg])ive the stack a FanBeam": lambda m: (
        f'{"C" if m[1] == "G" else "c"}hoose "fan" in step 1'
    ),
    r"with the distances of source and detector": "and give its distances under More",
    r"\bset axes to 'vdr'": 'set "Axes" to views, detectors, rows',
    r"\b[Ss]et curved=True": 'Tick "Curved"',
    r"\b[Ss]et curved=False": 'Untick "Curved"',
    r"give their angles, or set as_projections=True": "use this button",
    r"\baxis_offset\b": '"Axis offset"',
    r"\bpixel_aspect\b": '"Row height"',
    r"\bbin_sinogram\b": '"Binning"',
    r", which line_integrals computes": ': choose "counts" beside the scan\'s name',
    r"\bmin_size\b": "The smallest size",
    r"\bmax_size\b": "The largest size",
    r"or use overwrite": "or press Replace",
    r"\bdetect_stack\b": "Step 4",
    r"\bdetrend\b, which ignores slopes such as cupping": '"Ignore smooth slopes"',
    r"\bmin_jump\b": '"Smallest jump"',
    r"\bpixel_size\b": "Pixel size",
    r"\bsource_to_axis\b": '"Source to axis"',
    r"\bsource_to_detector\b": '"Source to detector"',
    r"\bskip_(views|flats|darks)\b": r"The list of \1 to leave out",
    r"\bremove_rings\b": '"Remove rings"',
    r"\bcorrect_beam_hardening\b": '"Beam hardening"',
    r"^center is": "Centre is",
    r"find_center estimates it": "empty the field to have it found",
    r"\bset center\b": 'fill in "Centre"',
    r"\bset axes\b": 'change "Axes" under More in step 1',
    r"\bset values\b": "change the kind of values, beside the scan's name",
    r"Pass angles if you have them": "Correct the Angles if that is wrong",
    r"pass only the views' own as angles.*": "use this button.",
    r"\b(?:([Ii]f that is wrong,|Else) pass|Pass) angles\b": lambda m: (
        f'{m[1] + " choose" if m[1] else "Choose"} an "Angle list" under More in step 1'
    ),
    r"\bpass (their )?angles(?=\.)": 'choose them as an "Angle list" under More in step 1',
    r"\bpass angles\b": 'choose an "Angle list" with angles',
    r"Pass the right one as angles": 'Choose the right one as "Angle list" under More in step 1',
    r"Give the variance of the samples instead.*": 'Give the "Noise" under More in step 1.',
    r"Leave it out, so that": 'Empty the field "Noise", so that',
}
# The control that mends an error, by the first of these that its message matches.
_CONTROLS = {
    r"^center\b|\bset center\b": "center",
    r"^(skip_views|skip_flats|skip_darks|thickness|row|pixel_size|flat|dark|radius|alpha)\b": r"\1",
    r"^(source_to_axis|source_to_detector|axis_offset|pixel_aspect|min_jump|power)\b": r"\1",
    r"^(min_size|max_size)\b": r"\1",
    r"^strength\b": "hardening",
    r"^factor\b|^Binning\b": "binning",
    r"\bset (axes|values)\b": r"\1",
    r"^A flat or dark applies": "values",
    r"\bangles\b": "last_angle",
    r"\bvariance\b": "noise",
    r"\bradius\b": "radius",
}


class Remedy(NamedTuple):
    """A button below a note. It gives the `control` this `value`, or else leads to the control."""

    label: str
    control: str
    value: object = None


_REMEDIES = {
    r"\bremove_rings\b": Remedy("Remove rings", "rings", True),
    r"\bdetrend\b": Remedy("Ignore smooth slopes", "detrend", True),
    r"\bcurved=True": Remedy("Take the detector as curved", "curved", True),
    r"\bcurved=False": Remedy("Take the detector as flat", "curved", False),
    r"\bFanBeam\b": Remedy("Give a fan beam's distances", "beam", "fan"),
    r"\bset axes\b": Remedy("Change the axes", "axes"),
    r"\bset values\b": Remedy("Change the kind of values", "values"),
    r"\bset center\b": Remedy("Set the centre", "center"),
    r"\b[Pp]ass (their )?angles\b|\bas angles\b": Remedy("Give the angles", "angle_list"),
    r"\bskip_views\b": Remedy("Leave out views", "skip_views"),
    r"\baxis_offset\b": Remedy("Set the axis offset", "axis_offset"),
    r"\bcorrect_beam_hardening\b": Remedy("Correct beam hardening", "hardening"),
}


def remedies(sentences: Iterable[str]) -> list[Remedy]:
    """The buttons for what the library's sentences advise."""
    text = " ".join(sentences)
    return [remedy for pattern, remedy in _REMEDIES.items() if re.search(pattern, text)]


def for_dock(text: str) -> str:
    """Reword a message of the library for someone who clicks."""
    for pattern, words in _WORDS.items():
        text = re.sub(pattern, words, text)
    return text


def failure_of(error: Exception) -> Failure:
    """An error in words for the dock. Those that are not the input's fault are also logged."""
    if isinstance(error, FieldError):
        return Failure(str(error), error.control)
    if not isinstance(error, InputError | OSError):
        logging.getLogger("napari_sma").error("Unexpected error", exc_info=error)
        return Failure(f"Unexpected {type(error).__name__}: {error}")
    for pattern, control in _CONTROLS.items():
        if match := re.search(pattern, str(error)):
            return Failure(str(error), match.expand(control))
    return Failure(str(error))
