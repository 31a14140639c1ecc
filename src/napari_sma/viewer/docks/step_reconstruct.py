"""Step 1 of the dock: from measurements to an image. It shows the form of the analysis in hand."""

from functools import partial
from typing import Any

from magicgui.widgets import SpinBox
from qtpy.QtWidgets import QFileDialog

from ...prepare.axes import spelled
from ..layers.inputs import input_of
from ..state.fields import field_values, image_text, notes, own_frames
from ..state.form import FieldError, Form
from .center_slider import CenterSlider
from .cleaning import Cleaning
from .controller import Controller
from .controls import Choice, Field, Text, button, guarded, quietly, tick
from .messages import Notes
from .panel import Step

_AXES = {
    len(orders[0]): [(spelled(axes).strip("()"), axes) for axes in orders]
    for orders in (("vd", "dv"), ("vrd", "rvd", "vdr", "rdv", "dvr", "drv"))
}
_VALUES = [(kind, kind) for kind in ("line integrals", "transmission", "counts")]
# Each typed field of `Form`: its tooltip, and what it says while it is empty.
_FIELDS = {
    "first_angle": ("The first view's angle, in degrees.", ""),
    "last_angle": ("The last view's angle. Editing either end spaces the views evenly.", ""),
    "center": (
        "The detector column of the rotation axis, counted from 0. It is found for you, also if "
        "you empty the field. A wrong centre doubles or smears edges.",
        "auto",
    ),
    "pixel_size": ("The distance between the detector's columns.", ""),
    "unit": ("The unit of the pixel size, such as mm.", "unit"),
    "source_to_axis": ("Fan beam: from the source to the rotation axis, in the pixel's unit.", ""),
    "source_to_detector": ("Fan beam: from the source to the detector, in the pixel's unit.", ""),
    "axis_offset": (
        "Fan beam: how far the axis stands beside the ray that meets the detector square on, "
        "towards higher columns, in the pixel's unit.",
        "",
    ),
    "pixel_aspect": ("The height of a detector row, as a multiple of a column's width.", "1"),
    "noise": (
        "The standard deviation of a line integral, if the samples are independent. Leave it "
        "empty for a real scan: the estimate also covers blur and stripes.",
        "estimated from the data",
    ),
    "row": ("Use only this row of a stack, counted from 0.", "all"),
    "thickness": ("Average so many rows. That lowers the noise, and blurs along the axis.", "1"),
    "binning": ("Average N views by N columns into one.", "1"),
    "skip_views": ("Views to leave out, counted from 0, such as 3, 10-12.", "views"),
    "skip_flats": ("Flats to leave out, counted from 0, such as 3, 10-12.", "flats"),
    "skip_darks": ("Darks to leave out, counted from 0, such as 3, 10-12.", "darks"),
    "hardening": ("How strongly to correct cupping, usually between 0 and 1.", "strength"),
}


class ReconstructStep:
    """`fields` and `choices` are the controls, by the names of `Form`."""

    def __init__(self, controller: Controller) -> None:
        self._controller, guard = controller, partial(guarded, controller.jobs)
        self.layer = Choice(
            "input", [], "The scan in hand: any image layer that holds measurements."
        )
        self.fields = fields = {name: Field(name, *texts) for name, texts in _FIELDS.items()}
        self.choices = choices = {
            box.name: box
            for box in (
                Choice("axes", _AXES[2], "The order of the layer's axes, from slowest to fastest."),
                Choice(
                    "values",
                    _VALUES,
                    "What the numbers are. Transmission and counts are bright outside the object, "
                    "and get a logarithm. Line integrals have had it.",
                ),
                Choice("beam", ["parallel", "fan"], "Parallel rays, or a fan from a point source."),
                Choice("flat", [], "Frames with the beam on and no object."),
                Choice("dark", [], "Frames with the beam off."),
            )
        }
        self.curved = tick("curved", "Curved", "Fan beam: the detector is an arc about the source.")
        self.angle_list = Field("angle_list", "A text file with one angle per view.", "none")
        self.angle_list.native.setReadOnly(True)
        self.browse = button("Choose…", "Choose the file. Cancel to use none.", guard(self._browse))
        self.oversample = SpinBox(
            name="oversample", value=1, min=1, max=8, tooltip="Draw the image on a finer grid."
        )
        self.kernel = Choice(
            "kernel",
            [("Keys cubic (sharp)", "keys"), ("quartic B-spline (smooth)", "bspline")],
            "How the detector's samples are interpolated.",
        )
        self.run = button("Reconstruct", "Apply the form. Enter does the same.", guard(self.apply))
        self.slider = CenterSlider(lambda center: guard(partial(self.apply, center=center))())
        self.cleaning = Cleaning(controller, fields, self.apply)
        self.image, self.notes = Text("image", stays=True), Notes(controller.mend.emit)
        self.image.native.setWordWrap(False)
        fields["center"].native.setFixedWidth(68)
        rows = [
            ("Scan", self.layer, choices["values"]),
            ("Angles °", fields["first_angle"], "to", fields["last_angle"], choices["beam"]),
            ("Centre", fields["center"], *self.slider.parts),
            ("Pixel size", fields["pixel_size"], fields["unit"], self.run),
            (self.image, self.notes),
        ]
        more = [
            ("Axes", choices["axes"]),
            ("Source to axis", fields["source_to_axis"], "detector", fields["source_to_detector"]),
            ("Axis offset", fields["axis_offset"], self.curved),
            ("Row height", fields["pixel_aspect"], "pixel widths"),
            ("Angle list", self.angle_list, self.browse),
            ("Flat", choices["flat"]),
            ("Dark", choices["dark"]),
            ("Noise", fields["noise"]),
            ("Detector row", fields["row"], "Thickness", fields["thickness"]),
            ("Binning", fields["binning"], "Oversample", self.oversample),
            ("Kernel", self.kernel),
        ]
        folds = {
            (
                "Clean",
                "Repairs, frames to leave out, rings and beam hardening.",
            ): self.cleaning.rows,
            ("More", "Fan beam, flat and dark, known noise, rows, binning."): more,
        }
        self.widget = Step("1  Reconstruct", rows, folds)
        self._shown: object = None
        self._controls: dict[str, Any] = {**fields, **choices, "curved": self.curved}

        self.layer.changed.connect(guard(lambda: controller.inputs.choose(self.layer.value)))
        for name, control in self._controls.items():
            control.changed.connect(guard(partial(self._edited, name)))
        for field in fields.values():
            field.native.returnPressed.connect(guard(self.apply))
        self.slider.slider.sliderReleased.connect(guard(self.apply))
        for setting in (self.oversample, self.kernel):
            setting.changed.connect(guard(partial(self._configured, setting)))

    def apply(self, **changes: Any) -> None:
        """Reconstruct the scan in hand as the form says, after these further edits."""
        self._controller.inputs.sync()
        if (study := self._controller.study) is None:
            raise FieldError("open", "There is no scan yet. Open one, or a sample.")
        self._controller.desk.show_part(None)
        if changes:
            study.edit(**changes)
        study.apply(ongoing=self.slider.slider.isSliderDown())

    def _edited(self, name: str) -> None:
        value = self._controls[name].value
        if name in ("flat", "dark"):
            value = input_of(self._controller.inputs.all()[value]) if value else None
        if study := self._controller.study:
            study.edit(**{name: value})

    def _configured(self, control: Any) -> None:
        if study := self._controller.study:
            study.configure(**{control.name: control.value})

    def _browse(self) -> None:
        path = QFileDialog.getOpenFileName(self.widget, "Angle list")[0]
        if study := self._controller.study:
            study.edit(angle_list=path or None)

    def update(self) -> None:
        """Show the analysis in hand."""
        desk, study = self._controller.desk, self._controller.study
        layers = [(x.name, token) for token, x in reversed(self._controller.inputs.all().items())]
        tokens = [token for _, token in layers]
        scans = layers + [
            (s.given.name, s.given.token) for s in desk.studies if s.given.token not in tokens
        ]
        self.layer.offer(
            scans if study else [("none", 0), *scans], study.given.token if study else 0
        )
        values = field_values(study) if study else {}
        self.notes.list(notes(study) if study else [])
        self.image.say(image_text(study) if study else "")
        under_way = (
            study and study.asked == (study.given, study.form) and not study.outcome("source")
        )
        waits = bool(study and not study.is_applied and not under_way)
        if (shown := (study, values, layers, waits, study and study.settings)) == self._shown:
            return
        self._shown = shown

        for name, field in (self.fields | {"angle_list": self.angle_list}).items():
            quietly(field, values.get(name, ""))
        self.choices["axes"].offer(
            _AXES.get(study.given.ndim if study else 2, []), values.get("axes")
        )
        kind = values.get("values", "line integrals")  # a script's stack may leave it to the data
        self.choices["values"].offer(_VALUES + [("as found", "auto")] * (kind == "auto"), kind)
        quietly(self.choices["beam"], values.get("beam", "parallel"))
        for name in ("flat", "dark"):
            chosen = getattr(study.form if study else Form(), name)
            gone = [(chosen.name, chosen.token)] if chosen and chosen.token not in tokens else []
            own = (own_frames(study, name) if study else "none", 0)
            self.choices[name].offer([own, *layers, *gone], chosen.token if chosen else 0)
        quietly(self.curved, bool(values.get("curved")))
        for name in ("source_to_axis", "source_to_detector", "axis_offset", "curved"):
            self._controls[name].enabled = values.get("beam") == "fan"
        self.slider.display(values.get("center", ""), study)
        self.cleaning.display(values)
        if study:
            quietly(self.kernel, study.settings.kernel)
            quietly(self.oversample, study.settings.oversample)
        # The button lights up while the image is not that of the form.
        self.run.native.setStyleSheet("background: #2F6FD0; color: white;" * waits)
