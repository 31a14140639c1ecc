"""The library's messages name arguments. In the dock, they name its controls."""

import re

_CONTROLS = {
    r"(with )?detrend=True": 'with "Ignore smooth slopes"',
    r"\bdetrend\b, which ignores slopes such as cupping": '"Ignore smooth slopes"',
    r"\bmin_jump\b": '"Smallest jump"',
    r"\bpixel_size\b": "Pixel size",
    r"\bsource_to_axis\b": '"Source to axis"',
    r"\bsource_to_detector\b": '"Source to detector"',
    r"^center is": "Centre is",
    r"find_center estimates it": "empty the field to have it found",
    r"\bset center\b": "set Centre",
    r"\bset axes\b": "set Axes",
    r"\bset values\b": "set Values",
    r"Pass angles if you have them": "Correct the Angles if that is wrong",
    r"pass only the views' own as angles.*": "use the button at the top.",
    r"Give the variance of the samples instead.*": 'Give the "Noise" under More in step 1.',
    r"Leave it out, so that": 'Empty the field "Noise", so that',
}


def for_dock(text: str) -> str:
    """Reword a message of the library for someone who clicks."""
    for pattern, control in _CONTROLS.items():
        text = re.sub(pattern, control, text)
    return text
