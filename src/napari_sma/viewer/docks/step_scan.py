"""Step 3 of the dock: the edge map, what could have been seen, and the trust check."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from magicgui.widgets import CheckBox, FloatSpinBox
from napari.layers import Labels

from ...base.arrays import Array
from ...base.checks import InputError
from ...trust.check import TrustCheck, trust_check
from ..layers import specs as layers
from ..layers.scene import ROLE, Scene, unit_factors
from ..state.computed import Wanted
from ..state.source import full_resolution
from .controller import Controller
from .controls import Number, Text, button, choice, folded, guarded, quietly

_WHOLE, _DRAWN = "whole image", "drawn regions"


class ScanStep:
    """After one press of Scan, the maps follow every change of the settings."""

    def __init__(self, controller: Controller, show_table: Callable[[str], None]) -> None:
        self._controller, guard = controller, partial(guarded, controller.jobs)
        self.control = choice(
            "control",
            [("no false edge", "fwer"), ("few false edges", "fdr"), ("pixel by pixel", "none")],
            "What alpha promises. No false edge (fwer): alpha is the risk of even one in the whole "
            "scan. Few false edges (fdr): it is their share among the marked pixels. Pixel by "
            "pixel: that share of all edge-free pixels is marked.",
        )
        self.run = button("Scan", "Test every pixel, and overlay the edge map.", guard(self.scan))
        self.check = button(
            "Check trust",
            "Measure how often the test is wrong on this scan.",
            guard(self.check_trust),
        )
        self.summary, self.trust = Text("summary"), Text("trust")
        self.area = choice(
            "area",
            self._areas,
            "Scan only in the drawn regions, or where a Labels layer is painted.",
        )
        self.uniform = CheckBox(
            name="uniform",
            text="Check trust in the selected region",
            tooltip="Also count false alarms in the selected region, which must be uniform.",
        )
        self.thin = CheckBox(
            name="thin",
            text="Thin edges",
            tooltip="Trace the edges to a fraction of a pixel, with their normals and errors.",
        )
        self.thin_table = button(
            "Table", "List the thin edges' numbers.", guard(partial(show_table, layers.THIN))
        )
        self.limit = CheckBox(
            name="limit",
            text="Map the smallest detectable jump",
            tooltip="What could have been seen: the smallest jump that a click would find.",
        )
        self.power = FloatSpinBox(
            name="power",
            value=0.8,
            min=0.51,
            max=0.99,
            step=0.01,
            tooltip="The wanted chance of finding it.",
        )
        self.normal = Number(
            "normal",
            "The direction that the edge faces, in degrees. Empty: the worst one.",
            "worst",
        )
        more = [
            ("Only in", self.area),
            (self.uniform,),
            (self.thin, self.thin_table),
            (self.limit,),
            ("Power", self.power, "Normal", self.normal),
        ]
        rows = [
            (self.control, self.run, self.check),
            (self.summary,),
            (self.trust,),
            (folded("More", "Masks, thin edges and the smallest detectable jump.", more),),
        ]
        self.widget = folded("3  Scan", "Find all edges at once.", rows, bold=True)

        self.control.changed.connect(
            guard(lambda: controller.configure(control=self.control.value))
        )
        self.thin.changed.connect(guard(self._set_thin))
        self.limit.changed.connect(guard(self._set_limit))
        self.power.changed.connect(guard(self._set_limit))
        self.normal.native.editingFinished.connect(guard(self._set_limit))
        self.update()

    def _areas(self, _: object) -> list[tuple[str, Any]]:
        viewer = self._controller.viewer
        painted = [x for x in viewer.layers if isinstance(x, Labels) and ROLE not in x.metadata]
        return [(_WHOLE, _WHOLE), (_DRAWN, _DRAWN), *((layer.name, layer) for layer in painted)]

    def scan(self, **changes: Any) -> None:
        """Scan the chosen area."""
        scene = self._controller.require_scene()
        area: Callable[[int], Array | None] = _everywhere
        if self.area.value == _DRAWN:
            area = _drawn(scene)
        elif self.area.value != _WHOLE:
            area = _painted(scene, self.area.value)
        self._controller.configure(replace(scene.work.results.wanted, area=area, **changes))

    def _set_thin(self) -> None:
        try:
            wanted = self._controller.require_scene().work.results.wanted
            if self.thin.value and not wanted.area:
                self.scan(thin=True)
            else:
                self._controller.configure(replace(wanted, thin=self.thin.value))
        finally:
            self.update()

    def _set_limit(self) -> None:
        try:
            limit = (self.power.value, self.normal.number()) if self.limit.value else None
            if limit or self._controller.scene:
                wanted = self._controller.require_scene().work.results.wanted
                if limit != wanted.limit:
                    self._controller.configure(replace(wanted, limit=limit))
        finally:
            self.update()

    def check_trust(self) -> None:
        """Run the trust check on the slice in view."""
        scene, region = self._controller.require_scene(), None
        results, index, mark = scene.work.results, scene.index(), scene.work.selected
        if self.uniform.value:
            if (
                not (mark and mark.shape)
                or mark.shape.kind in ("point", "line")
                or mark.index != index
            ):
                raise InputError("No region is selected. Draw a box where the object is uniform.")
            region = mark.shape

        def done(check: TrustCheck) -> None:
            results.trust[index] = check
            self.update()

        options = results.settings.pick("radius")
        options["mask"] = region
        self._controller.jobs.run(
            "trust",
            "Checking",
            lambda report: trust_check(results.source.sinogram(index), progress=report, **options),
            done,
        )

    def update(self) -> None:
        """Show what is known about the slice in view."""
        scene, lines, check = self._controller.scene, [], None
        wanted = scene.work.results.wanted if scene else Wanted()
        if scene:
            results, index = scene.work.results, scene.index()
            check = results.trust.get(index)
            if wanted.area and (edges := results.peek("edges", index)):
                head, *promise = edges._lines()
                per_slice = " This holds for each slice on its own." * (scene.work.slices > 1)
                lines.append(f"{head.rsplit(' (', 1)[0]}. {' '.join(promise)}{per_slice}")
            if wanted.limit and (limit := results.peek("limit", index)) is not None:
                usual = np.nanmedian(limit[::4, ::4])
                lines.append(
                    f"Detectable jump: typically {usual:.3g}."
                    if np.isfinite(usual)
                    else "Some edges are invisible at any size. Set a measured normal to see a map."
                )
        self.summary.say("\n".join(lines))
        self.trust.say("\n".join(check._lines()) if check else "")
        quietly(self.control, self._controller.settings.control)
        quietly(self.thin, wanted.thin and wanted.area is not None)
        quietly(self.limit, wanted.limit is not None)
        self.thin_table.enabled = scene is not None and scene.find(layers.THIN) is not None


def _everywhere(index: int) -> None:
    return None


def _drawn(scene: Scene) -> Callable[[int], Array]:
    marks, size = scene.marks(layers.REGIONS), scene.work.results.source.size

    def area(index: int) -> Array:
        shapes = [shape for i, shape, _ in marks if i == index and shape and shape.kind != "line"]
        if not shapes:
            raise InputError("No region is drawn on this slice. Draw one, or scan the whole image.")
        return np.asarray(np.any([shape.mask(size) for shape in shapes], axis=0))

    return area


def _painted(scene: Scene, labels: Any) -> Callable[[int], Array]:
    """A Labels layer may have any extent and scale, so it is looked up at each pixel's place."""
    size, ndim = scene.work.results.source.size, 2 + (scene.work.slices > 1)
    data, factors = full_resolution(labels), unit_factors(scene.viewer, labels)

    def place(point: Array) -> Array:
        world = np.array(scene.viewer.dims.point, float)
        world[-ndim:] = scene.to_world(point[-ndim:])
        return np.asarray(labels.world_to_data(world[-labels.ndim :] / factors))

    start = place(np.zeros(3))
    steps = np.array([place(step) - start for step in np.eye(3)])

    def area(index: int) -> Array:
        at = np.rint(
            np.moveaxis(np.indices((size, size)), 0, -1) @ steps[1:] + start + index * steps[0]
        )
        inside = ((at >= 0) & (at < data.shape)).all(axis=-1)
        mask = np.zeros((size, size), bool)
        if inside.any():
            *lead, rows, cols = at[inside].astype(int).T
            mask[inside] = np.asarray(data[tuple(int(axis[0]) for axis in lead)])[rows, cols] != 0
        return mask

    return area
