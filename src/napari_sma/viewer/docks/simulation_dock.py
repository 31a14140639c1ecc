"""The dock that simulates scans, and repeats a test on fresh noise."""

from functools import partial
from typing import Any

import numpy as np
from magicgui.widgets import SpinBox

from ... import phantoms
from ...base.checks import InputError, positive
from ...ct.geometry import ParallelBeam
from ...ct.sinogram import Sinogram
from ...edges.point import EdgeTest
from ...export.script import geometry_code
from ...planning.simulation import Simulation, simulate
from ..layers.inputs import origin_layer
from ..layers.internals import unwrapped
from ..layers.stage import stage_of
from ..state.inputs import Origin
from .controls import Choice, Field, Text, button, guarded
from .figure import Canvas
from .jobs import Jobs
from .opening import SIMULATION, open_dock
from .panel import Panel, form
from .status import Status

_PHANTOMS = [
    ("Disc", "disc"),
    ("Low-contrast inserts", "low_contrast"),
    ("Shepp-Logan", "shepp_logan"),
]
_NOISES = [("Gaussian, % of signal", "gaussian"), ("uniform, % of signal", "uniform")]
_NOISES += [("Poisson, photons per ray", "photons")]


class SimulationDock(Panel):
    """Makes a sinogram layer, and remembers its exact data for the draws."""

    def __init__(self, napari_viewer: Any) -> None:
        super().__init__()
        self._viewer, self.jobs = unwrapped(napari_viewer), Jobs(self.native)
        self._made: tuple[Origin, Sinogram, dict[str, Any]] | None = None
        self.phantom = Choice("phantom", _PHANTOMS, "The object that is scanned.")
        self.views = SpinBox(
            name="views", value=180, min=16, max=8192, tooltip="The number of views."
        )
        self.span = SpinBox(
            name="span", value=180, min=10, max=360, tooltip="The range of the views, in degrees."
        )
        self.detectors = SpinBox(
            name="detectors", value=192, min=32, max=8192, tooltip="The number of detector columns."
        )
        self.noise = Choice("noise", _NOISES, "The kind of noise, and what its level means.")
        self.level = Field(
            "noise_level", "The noise as a percentage of the signal, or the photons."
        )
        self.level.fill(15)
        self.seed = SpinBox(name="seed", max=99999, tooltip="Another seed gives other noise.")
        self.draws = SpinBox(
            name="draws", value=500, min=10, max=100000, tooltip="How many scans to simulate."
        )
        self.make = button(
            "Make sinogram",
            "Simulate this scan and reconstruct it.",
            guarded(self.jobs, self._make),
        )
        self.run = button(
            "Run at the selected point",
            "Repeat the test on fresh noise, and compare with the prediction.",
            guarded(self.jobs, self._run),
        )
        self.result, self.canvas, self.status = Text("result"), Canvas(), Status(self.jobs)
        rows = [
            ("Phantom", self.phantom),
            ("Views", self.views, "over", self.span, "°"),
            ("Detectors", self.detectors),
            ("Noise", self.noise),
            ("Level", self.level, "Seed", self.seed),
            (self.make,),
            ("Draws", self.draws),
            (self.run,),
            (self.result,),
        ]
        self.canvas.setMinimumHeight(260)
        self.arrange([form(rows), self.canvas], self.status.widget)
        self.noise.changed.connect(lambda kind: self.level.fill(1000 if kind == "photons" else 15))

    def vanished(self) -> None:
        self.jobs.cancel()

    def _make(self) -> None:
        name, kind, size = self.phantom.value, self.noise.value, self.detectors.value
        level, seed = positive("The noise level", self.level.required()), self.seed.value
        angles = np.arange(self.views.value) * self.span.value / self.views.value
        geometry = ParallelBeam(angles, pixel_size=2 / size)

        def compute(_: object) -> tuple[Origin, Sinogram, dict[str, Any]]:
            exact = phantoms.project(getattr(phantoms, name)(size), geometry, size)
            signal = float(np.sqrt(np.mean(exact.data**2)))
            noise: dict[str, Any] = {kind: level if kind == "photons" else level / 100 * signal}
            projected = f"project(sma.phantoms.{name}({size}), {geometry_code(geometry)}, {size})"
            code = f"[sma.phantoms.add_noise(sma.phantoms.{projected}, **{noise}, seed={seed})]"
            return Origin.of([phantoms.add_noise(exact, seed=seed, **noise)], code), exact, noise

        def done(made: tuple[Origin, Sinogram, dict[str, Any]]) -> None:
            self._made = made
            open_dock(self._viewer).files.add(
                [origin_layer(made[0], f"simulated {name.replace('_', ' ')}")]
            )
            open_dock(self._viewer, SIMULATION)
            self.result.say("Click a point in the image, then run the draws.")
            self.canvas.plot(None, self._viewer.theme)

        self.jobs.run("make", "Simulating", compute, done)

    def _run(self) -> None:
        study = stage_of(self._viewer).desk.current
        if not (self._made and study and study.source and study.given.origin is self._made[0]):
            raise InputError("Draws need the exact data. Press Make sinogram first.")
        _, exact, noise = self._made
        if study.source.form.changed():
            raise InputError("Draws use the scan as simulated. Undo the changes in step 1.")
        if not isinstance(test := study.selected_test(), EdgeTest):
            raise InputError("No point is selected. Click the image first.")
        options = study.settings.pick("min_jump") | noise
        options["radius"] = test.radius
        run = partial(simulate, exact, test.point, self.draws.value, seed=self.seed.value)
        self.jobs.run(
            "draws", "Drawing", lambda report: run(progress=report, **options), self._show
        )

    def _show(self, result: Simulation) -> None:
        from ... import plots

        self.result.say(repr(result))
        self.canvas.plot(
            lambda figure: plots.simulation(result, figure.add_subplot()), self._viewer.theme
        )
