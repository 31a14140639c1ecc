"""A slider and two steps for the centre, with which the image follows the hand."""

from collections.abc import Callable
from functools import partial

from qtpy.QtCore import Qt
from qtpy.QtWidgets import QSlider

from ...base.checks import finite
from .controls import button

# In detector columns. A centre that was found is seldom off by more than a few.
_REACH, _NOTCH, _STEP = 10, 0.05, 0.25


class CenterSlider:
    """`moved` gets the new centre as text."""

    def __init__(self, moved: Callable[[str], object]) -> None:
        self._moved, self._middle, self._center = moved, 0.0, 0.0
        self._subject: object = None
        self.slider = QSlider(Qt.Orientation.Horizontal)
        self.slider.setRange(-round(_REACH / _NOTCH), round(_REACH / _NOTCH))
        self.slider.setToolTip("Drag until edges are sharp and single.")
        self.slider.valueChanged.connect(lambda at: self._go(self._middle + at * _NOTCH))
        self.down, self.up = (
            button(text, f"Move the centre by {step:+g} columns.", partial(self._step, step))
            for text, step in (("◂", -_STEP), ("▸", _STEP))
        )
        for part in (self.down, self.up):
            part.native.setFixedWidth(22)
        self.parts = (self.down, self.slider, self.up)

    def display(self, text: str, subject: object) -> None:
        """Show a centre. The slider's middle moves only for one out of reach, or another scan."""
        try:
            self._center, known = finite("center", float(text)), True
        except ValueError:
            known = False
        for part in (self.down.native, self.slider, self.up.native):
            part.setEnabled(known)
        if known and not self.slider.isSliderDown():
            if subject is not self._subject or abs(self._center - self._middle) > _REACH - _STEP:
                self._subject, self._middle = subject, self._center
            self.slider.blockSignals(True)
            self.slider.setValue(round((self._center - self._middle) / _NOTCH))
            self.slider.blockSignals(False)

    def _step(self, by: float) -> None:
        self._go(self._center + by)

    def _go(self, center: float) -> None:
        self._center = center
        self._moved(f"{center:.6g}")
