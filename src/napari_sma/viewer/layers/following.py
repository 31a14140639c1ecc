"""Which analysis the user's own image layers put in hand, as they come and go."""

from typing import Any

from napari.layers import Image

from ..state.study import Study
from .inputs import ORIGIN, input_of, is_input, token_of
from .scene import unit_factors
from .specs import IMAGE, ROLE
from .stage import Stage


class InputLayers:
    """Keeps the desk's inputs in line with the layer list."""

    def __init__(self, stage: Stage) -> None:
        self._stage, self._viewer, self._desk = stage, stage.viewer, stage.desk
        self._new: list[Any] = []
        self._in_view: object = None

    def all(self) -> dict[object, Any]:
        """The layers that may hold measurements, by their token."""
        return {
            token_of(layer): layer for layer in reversed(self._viewer.layers) if is_input(layer)
        }

    def inserted(self, event: Any) -> None:
        """Note a new layer, to be looked at in `sync`."""
        self._new.append(event.value)

    def catch_up(self) -> None:
        """Note the topmost image, which may have come while no dock was open."""
        images = [x for x in self._viewer.layers if isinstance(x, Image) and x.visible]
        self._new += [x for x in images if is_input(x) or x.metadata[ROLE] == IMAGE][-1:]

    def choose(self, token: object) -> None:
        """Put the analysis of an input in hand. A scan that knows its geometry is reconstructed."""
        if (study := self._desk.find(token)) is None:
            study = self._desk.open(input_of(self.all()[token]))
            if study.given.origin:
                study.apply()
        self._desk.switch(study)

    def refresh(self, study: Study) -> None:
        """Take note if the input's layer has other data, or another name or scale."""
        layer = self.all().get(study.given.token)
        if layer is not None and (given := input_of(layer, study.given)) is not study.given:
            study.update(given=given)

    def sync(self) -> None:
        """Follow the layer list."""
        new, self._new, layers = self._new, [], self.all()
        for layer in new:
            if layers.get(token_of(layer)) is layer and self._takes_over(layer):
                self.choose(token_of(layer))
        for other in list(self._desk.studies):
            if other.given.token not in layers and not other.source:
                self._desk.close(other)
        if study := self._desk.current:
            self.refresh(study)
        if (in_view := (study, study and study.source)) != self._in_view:
            self._in_view = in_view
            self._show_only(study, layers)

    def _takes_over(self, layer: Any) -> bool:
        study = self._desk.current
        if self._desk.find(token_of(layer)):
            return False
        if study is None or ORIGIN in layer.metadata:
            return True
        if study.source is None:  # a layer that waits keeps its place: the new one may be its flat
            return study.given.token not in self.all() or study.given.data is None
        image = self._stage.scene(study).layers.get(IMAGE)
        is_overlay = image is not None and layer.data.shape[-2:] == image.data.shape[-2:]
        return bool(layer.source.path or not is_overlay)

    def _show_only(self, current: Study | None, layers: dict[object, Any]) -> None:
        """Measurements are in view until they are reconstructed, and never cover an image."""
        for study in self._desk.studies:
            used = (study.given, study.form.flat, study.form.dark)
            for layer in (layers.get(given.token) for given in used if given):
                waits = (
                    study is current and not study.source and layer is layers.get(study.given.token)
                )
                if layer is not None and layer.visible != waits:
                    layer.visible = waits
        layer = layers.get(current.given.token) if current and not current.source else None
        if layer is not None and current and not current.asked:
            self._stage.frame(layer.extent.world[:, -2:] * unit_factors(self._viewer, layer)[-2:])
