"""The library's messages name arguments. In the dock, they name its controls."""

import logging
import re

from ...base.checks import InputError
from .form import FieldError
from .results import Failure

_WORDS = {
    r"(with )?detrend=True": 'with "Ignore smooth slopes"',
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
    r"\bset center\b": "set Centre",
    r"\bset axes\b": "set Axes",
    r"\bset values\b": "set Values",
    r"Pass angles if you have them": "Correct the Angles if that is wrong",
    r"pass only the views' own as angles.*": "use this button.",
    r"Give the variance of the samples instead.*": 'Give the "Noise" under More in step 1.',
    r"Leave it out, so that": 'Empty the field "Noise", so that',
}
# The control that mends an error, by the first of these that its message matches.
_CONTROLS = {
    r"^center\b|\bset center\b": "center",
    r"^(skip_views|skip_flats|skip_darks|thickness|row|pixel_size|flat|dark|radius|alpha)\b": r"\1",
    r"^(source_to_axis|source_to_detector|min_jump|power)\b": r"\1",
    r"^strength\b": "hardening",
    r"^factor\b|^Binning\b": "binning",
    r"\bset (axes|values)\b": r"\1",
    r"^A flat or dark applies": "values",
    r"\bangles\b": "last_angle",
    r"\bvariance\b": "noise",
    r"\bradius\b": "radius",
}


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
