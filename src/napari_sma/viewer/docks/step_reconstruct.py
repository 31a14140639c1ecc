"""Step 1 of the dock: from an image layer to a reconstruction."""

from dataclasses import replace
from functools import partial
from typing import Any

from magicgui.widgets import LineEdit, SpinBox
from napari.layers import Image
from qtpy.QtWidgets import QFileDialog

from ...base.checks import InputError, positive, whole
from ...ct.backproject import Progress
from ...ct.geometry import FanBeam, axis_index
from ...prepare.axes import spelled
from ...prepare.stack import Stack
from ..layers.scene import ROLE, Scene
from ..state.computed import Results
from ..state.inputs import Form, Input, build, inspect
from ..state.session import Work
from ..state.source import ORIGIN, full_resolution, layer_code, origin_of
from .controller import Controller
from .controls import Number, Text, button, choice, folded, guarded, quietly

_AXES = {
    len(orders[0]): [(spelled(axes).strip("()"), axes) for axes in orders]
    for orders in (("vd", "dv"), ("vrd", "rvd", "vdr", "rdv", "dvr", "drv"))
}


class ReconstructStep:
    """The form is filled in from the layer. What the user edits is kept until the layer changes."""

    def __init__(self, controller: Controller) -> None:
        self._controller, self._viewer = controller, controller.viewer
        self._found: tuple[Input, Stack] | None = None
        self._edited: set[str] = set()
        self._asked = False
        self._current: Any = None
        self._axes = _AXES[2]

        self.layer = choice(
            "sinogram", self._images, "The image layer that holds the measurements."
        )
        self.values = choice(
            "values",
            ["line integrals", "transmission", "counts"],
            "What the numbers are. Transmission and counts are bright outside the object, and get "
            "a logarithm. Line integrals have had it.",
        )
        self.axes = choice(
            "axes", lambda _: self._axes, "The order of the layer's axes, from slowest to fastest."
        )
        self.first = Number("first_angle", "The first view's angle, in degrees.")
        self.last = Number(
            "last_angle", "The last view's angle. Editing either end spaces the views evenly."
        )
        self.center = Number(
            "centre",
            "The detector column of the rotation axis, counted from 0. It is found for you, also "
            "if you empty the field. A wrong centre doubles or smears edges.",
            "auto",
        )
        self.pixel_size = Number("pixel_size", "The distance between detector columns.")
        self.unit = LineEdit(name="unit", tooltip="The unit of the pixel size, such as mm.")
        self.unit.native.setPlaceholderText("unit")
        self.beam = choice(
            "beam", ["parallel", "fan"], "Parallel rays, or a fan from a point source."
        )
        self.to_axis = Number(
            "source_to_axis", "Fan beam: from the source to the rotation axis, in the pixel's unit."
        )
        self.to_detector = Number(
            "source_to_detector", "Fan beam: from the source to the detector, in the pixel's unit."
        )
        self.angle_list = LineEdit(
            name="angle_list", tooltip="A text file with one angle per view."
        )
        self.angle_list.native.setReadOnly(True)
        self.angle_list.native.setPlaceholderText("none")
        self.browse = button(
            "Choose…", "Choose the file of angles. Cancel to use none.", self._browse
        )
        frames = partial(self._images, optional=True)
        self.flat = choice("flat", frames, "A layer with the beam on and no object.")
        self.dark = choice("dark", frames, "A layer with the beam off.")
        self.deviation = Number(
            "noise",
            "The standard deviation of a line integral, if the samples are independent. Leave it "
            "empty for a real scan: the estimate also covers blur and stripes.",
            "estimated from the data",
        )
        self.row = Number("detector_row", "Use only this row of a stack, counted from 0.", "all")
        self.binning = SpinBox(
            name="binning", value=1, min=1, max=32, tooltip="Average N views by N columns into one."
        )
        self.oversample = SpinBox(
            name="oversample", value=1, min=1, max=8, tooltip="Draw the image on a finer grid."
        )
        self.kernel = choice(
            "kernel",
            [("Keys cubic (sharp)", "keys"), ("quartic B-spline (smooth)", "bspline")],
            "How the detector's samples are interpolated.",
        )
        self.run = button(
            "Reconstruct", "Compute the image.", guarded(controller.jobs, self.reconstruct)
        )
        self.notes = Text("notes", "font-style: italic;")
        more = [
            ("Beam", self.beam),
            ("Source to axis", self.to_axis),
            ("Source to detector", self.to_detector),
            ("Angle list", self.angle_list, self.browse),
            ("Flat", self.flat),
            ("Dark", self.dark),
            ("Noise", self.deviation),
            ("Detector row", self.row),
            ("Binning", self.binning),
            ("Oversampling", self.oversample),
            ("Kernel", self.kernel),
        ]
        rows = [
            ("Sinogram", self.layer),
            ("Axes", self.axes),
            ("Values", self.values),
            ("Angles (°)", self.first, "to", self.last, " Centre", self.center),
            ("Pixel size", self.pixel_size, self.unit, self.run),
            (folded("More", "Fan beam, flat and dark, known noise, binning.", more),),
            (self.notes,),
        ]
        self.widget = folded("1  Reconstruct", "Turn measurements into an image.", rows, bold=True)

        self.layer.changed.connect(self._layer_chosen)
        reread = (self.axes, self.values, self.flat, self.dark, self.angle_list)
        for widget in (*reread, self.first, self.last, self.center, self.pixel_size, self.unit):
            widget.changed.connect(partial(self._note_edit, widget.name, widget in reread))
        for widget in (self.beam, self.to_axis, self.to_detector):
            widget.changed.connect(partial(self._note_edit, "beam", False))
        self._enable()

    def _images(self, _: object = None, *, optional: bool = False) -> list[tuple[str, Any]]:
        inputs = [x for x in self._viewer.layers if isinstance(x, Image) and ROLE not in x.metadata]
        return [("none", 0)] * optional + [(layer.name, layer) for layer in inputs]

    def update_choices(self, added: Any = None) -> None:
        """Follow the layer list. A new layer is selected, as a rule."""
        for box in (self.layer, self.flat, self.dark):
            with box.changed.blocked():
                box.reset_choices()
        # A layer that waits to be reconstructed keeps its place: the new one may be its flat.
        current = self.layer.value
        free = current is None or ORIGIN in current.metadata or not current.visible
        if added in self.layer.choices and (ORIGIN in added.metadata or free):
            quietly(self.layer, added)
        if self.layer.value is not self._current:
            self._layer_chosen()

    def _layer_chosen(self) -> None:
        self._current, self._found, self._asked = self.layer.value, None, False
        self._edited.clear()
        for box, nothing in ((self.flat, 0), (self.dark, 0), (self.angle_list, "")):
            quietly(box, nothing)
        for field in (self.first, self.last, self.center, self.deviation, self.row):
            field.fill(None)
        self._controller.jobs.cancel("inspect")
        self._enable()
        self.notes.say("")
        if self._current is not None:
            origin = origin_of(self._current)
            ndim = len(origin.stack.axes) if origin else self._current.ndim
            self._axes = _AXES.get(ndim, _AXES[2])
            with self.axes.changed.blocked():
                self.axes.reset_choices()
            guarded(self._controller.jobs, self._inspect)()

    def _note_edit(self, name: str, reread: bool, _: object = None) -> None:
        self._edited.add(name)
        if name in ("axes", "angle_list"):
            self._edited -= {"first_angle", "last_angle", "centre"}
        self._enable()
        if reread and self._current is not None:
            guarded(self._controller.jobs, self._inspect)()

    def _browse(self) -> None:
        self.angle_list.value = QFileDialog.getOpenFileName(self.widget, "Angle list")[0]

    def _enable(self) -> None:
        self.to_axis.enabled = self.to_detector.enabled = self.beam.value == "fan"

    def _inspect(self) -> None:
        layer, self._found = self._current, None
        if layer.rgb:
            raise InputError("This layer is an RGB image. A sinogram has one value per sample.")

        def frames(source: Any) -> tuple[Any, str] | None:
            return (full_resolution(source), layer_code(source)) if source else None

        origin = origin_of(layer)
        given = Input(
            layer.name,
            origin or layer.unique_id,
            origin,
            (full_resolution(layer), layer_code(layer)),
            frames(self.flat.value),
            frames(self.dark.value),
            self.axes.value if "axes" in self._edited else None,
            self.values.value if "values" in self._edited else None,
            self.angle_list.value,
        )

        def failed(_: Exception) -> None:
            self._asked = False

        self._controller.jobs.run(
            "inspect", "Reading", lambda _: inspect(given), partial(self._fill, given), failed
        )

    def _fill(self, given: Input, stack: Stack) -> None:
        self._found, geometry = (given, stack), stack.geometry
        quietly(self.axes, stack.axes)
        quietly(self.values, stack.values)
        pitch, unit = geometry.pixel_size, geometry.unit or ""
        if not given.origin:  # the layer's own scale is all that is known of its pixels
            axis = stack.axes.index("d")
            pitch, unit = abs(self._current.scale[axis]), f"{self._current.units[axis]:~}"
            unit = "" if unit in ("pixel", "px") else unit
        numbers = {
            self.first: geometry.angles[0],
            self.last: geometry.angles[-1],
            self.center: axis_index(geometry, stack.size("d")),
            self.pixel_size: pitch,
        }
        for field, number in numbers.items():
            if field.name not in self._edited:
                field.fill(number)
        if "unit" not in self._edited:
            quietly(self.unit, unit)
        if "beam" not in self._edited:
            quietly(self.beam, "fan" if isinstance(geometry, FanBeam) else "parallel")
            self.to_axis.fill(getattr(geometry, "source_to_axis", None))
            self.to_detector.fill(getattr(geometry, "source_to_detector", None))
        self._enable()
        self.notes.say("\n".join(stack.notes))
        if self._asked:
            self.reconstruct()

    def reconstruct(self) -> None:
        """Reconstruct the chosen layer, as soon as it has been looked at."""
        if self._current is None:
            raise InputError("There is no sinogram yet. Open a scan or a sample first.")
        seen, data = self._found[0] if self._found else None, full_resolution(self._current)
        if seen and (seen.name != self._current.name or seen.data[0] is not data):
            self._found = None
        if self._found is None:
            self._asked = True
            return self._inspect()
        (given, found), form, self._asked = self._found, self._form(self._found[1]), False
        layer, scene = self._current, self._controller.scene
        settings = replace(
            self._controller.settings, kernel=self.kernel.value, oversample=self.oversample.value
        )
        same = scene is not None and scene.work.results.source.token == given.token
        shown = scene.index() if scene and same else None
        if not same:  # a threshold in another scan's units would be meaningless
            settings = replace(settings, min_jump=0.0)

        def compute(report: Progress) -> Work:
            results = Results(build(given, found, form), settings)
            count = len(results.source.indices)
            work = Work(results, first=shown if shown is not None and shown < count else count // 2)
            results.get("image", work.first, report)
            return work

        def done(work: Work) -> None:
            if layer in self._viewer.layers:
                work.placement = self._placement(layer, work)
            for other in self._images():
                other[1].visible = other[1].visible and other[1] is not layer
            self._controller.start(work)
            if layer is self._current and form.center is None:
                source = work.results.source
                self.center.fill(axis_index(source.stack.geometry, found.size("d")))
                self._edited.discard("centre")

        self._controller.jobs.run("reconstruct", "Reconstructing", compute, done)
        return None

    def follow(self, results: Results) -> None:
        """Show the layer and the settings of the analysis in hand."""
        settings = results.settings
        self.kernel.value, self.oversample.value = settings.kernel, settings.oversample
        for layer in self.layer.choices:
            if layer and (origin_of(layer) or layer.unique_id) == results.source.token:
                self.layer.value = layer

    def show_notes(self, scene: Scene, warnings: list[str]) -> None:
        """Say what was assumed or repaired for the slice in view, if it is the chosen layer's."""
        source = scene.work.results.source
        if self._current is None or (self._found and self._found[0].token == source.token):
            notes = scene.work.results.notes.get(scene.index(), ())
            self.notes.say(
                "\n".join(dict.fromkeys([*notes, *(() if scene.work.slices > 1 else warnings)]))
            )

    def _form(self, found: Stack) -> Form:
        def exact(field: Number, known: float | None) -> float:
            """The file's own number, unless the user has typed another: the field rounds."""
            return (
                known if known is not None and field.value == f"{known:.6g}" else field.required()
            )

        geometry, ends, distances = found.geometry, None, None
        if self._edited & {"first_angle", "last_angle"}:
            ends = exact(self.first, geometry.angles[0]), exact(self.last, geometry.angles[-1])
        if self.beam.value == "fan":
            distances = (
                exact(self.to_axis, getattr(geometry, "source_to_axis", None)),
                exact(self.to_detector, getattr(geometry, "source_to_detector", None)),
            )
        deviation, row = self.deviation.number(), self.row.number()
        return Form(
            ends,
            self.center.number() if "centre" in self._edited else None,
            exact(self.pixel_size, geometry.pixel_size),
            self.unit.value.strip() or None,
            distances,
            None if deviation is None else positive("The noise", deviation),
            None if row is None else whole("The detector row", row, 0),
            self.binning.value,
        )

    def _placement(self, layer: Any, work: Work) -> dict[str, Any]:
        """The image takes the scale and units of the layer's detector axis, and of its rows."""
        source = work.results.source
        own = "rvd"[-layer.ndim :] if origin_of(layer) else source.stack.axes
        axes = [own.index(axis) for axis in ("rdd" if work.slices > 1 else "dd")]
        scale = abs(layer.scale[axes])
        scale[-2:] *= source.binning
        return {"scale": scale, "units": [layer.units[axis] for axis in axes]}
