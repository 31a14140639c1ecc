"""Where the slices on screen come from, and the script lines that get them again."""

from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np
from napari.layers import Image
from napari.types import FullLayerData

from ...base.cache import Cache
from ...ct.binning import bin_sinogram
from ...ct.geometry import Geometry
from ...ct.sinogram import Sinogram
from ...edges.glyphs import contrast_limits
from ...export.script import geometry_code
from ...prepare.axes import take_row
from ...prepare.stack import Stack
from ..layers.slices_on_demand import LazySlices

ORIGIN = "sma_origin"


@dataclass(frozen=True, eq=False)
class Origin:
    """What is known about an input layer. This plugin's own layers carry it in their metadata.

    `code` is script lines that define `stack`. `rows` names the slices, if they are a selection.
    """

    stack: Stack
    code: tuple[str, ...]
    rows: tuple[int | None, ...] | None = None
    _shown: list[Any] = field(default_factory=list)

    def __deepcopy__(self, memo: object) -> "Origin":
        return self

    @classmethod
    def of(cls, sinograms: list[Sinogram], code: str, **extra: Any) -> "Origin":
        """Wrap finished sinograms. `code` is an expression for the list of them."""
        first = sinograms[0]
        data, axes, variance, lines = first.data, "vd", first.variance, "parts[0].{}"
        if len(sinograms) > 1:
            data, axes = np.stack([part.data for part in sinograms]), "rvd"
            lines = "np.stack([part.{} for part in parts])"
        given = "parts[0].variance"
        if axes == "rvd" and isinstance(variance, np.ndarray):
            variance = np.stack([np.asarray(part.variance) for part in sinograms])
            given = lines.format("variance")
        stack = Stack(
            data,
            first.geometry,
            axes=axes,
            values="line integrals",
            variance=variance,
            notes=first.notes,
        )
        wrap = f"{lines.format('data')}, parts[0].geometry, axes={axes!r}, variance={given}"
        return cls(stack, (f"parts = {code}", f"stack = sma.Stack({wrap})"), **extra)

    def layer(self, name: str, **options: Any) -> FullLayerData:
        """The raw data as a layer of sinograms, whose slider runs over the detector rows."""
        stack = self.stack
        data: Any = take_row(stack.data, stack.axes, len(stack) // 2)
        options |= {"name": name, "contrast_limits": contrast_limits(data), "rgb": False}
        if len(stack) > 1:
            data = LazySlices(
                (len(stack), stack.size("v"), stack.size("d")),
                np.float32,
                lambda row: take_row(stack.data, stack.axes, row),
            )
        elif data.dtype.itemsize < 4 or not data.dtype.isnative:
            data = data.astype(np.float32)
        self._shown.append(data)
        return data, options | {"metadata": {ORIGIN: self}}, "image"


def origin_of(layer: Image) -> Origin | None:
    """What this plugin knows about a layer, unless the layer has been given other data since."""
    origin = layer.metadata.get(ORIGIN)
    return origin if origin and any(data is layer.data for data in origin._shown) else None


def full_resolution(layer: Image) -> Any:
    """A layer's data, without loading it."""
    return layer.data[0] if layer.multiscale else layer.data


def layer_code(layer: Image) -> str:
    """An expression for a layer's data: its file if it has one, or else the open layer."""
    path = Path(layer.source.path or "")
    if path.suffix.lower() in (".tif", ".tiff", ".npy") and path.is_file():
        reader = "np.load" if path.suffix.lower() == ".npy" else "__import__('tifffile').imread"
        return f"{reader}({str(path.resolve())!r})"
    data = f"__import__('napari').current_viewer().layers[{layer.name!r}].data"
    return f"{data}[0]" if layer.multiscale else data


@dataclass(frozen=True, eq=False)
class Source:
    """A stack as the user set it up.

    Attributes
    ----------
    token
        Tells whether two sources come from the same layer.
    code
        Script lines before the stack is made, and expressions for its data, flat, dark, variance.
    indices, rows
        For each slice on screen: its row in `stack`, and the row to report.
    ready
        Sinograms that exist already, by slice. The first line of the code lists them as `parts`.
    """

    name: str
    token: object
    stack: Stack
    code: tuple[tuple[str, ...], dict[str, str]]
    indices: tuple[int, ...]
    rows: tuple[int | None, ...]
    binning: int = 1
    ready: dict[int, Sinogram] = field(default_factory=dict)
    _cache: Cache = field(default_factory=Cache)

    @classmethod
    def of(cls, name: str, origin: Origin, sinograms: list[Sinogram] | None = None) -> "Source":
        """Take an origin as it is."""
        indices = tuple(range(len(origin.stack)))
        rows = origin.rows or (indices if len(indices) > 1 else (None,))
        parts = {part: f"stack.{part}" for part in ("data", "flat", "dark", "variance")}
        source = cls(name, origin, origin.stack, (origin.code, parts), indices, rows)
        return replace(source, ready=dict(enumerate(sinograms or [])))

    @property
    def size(self) -> int:
        """The side of the image."""
        return self.stack.size("d") // self.binning

    @property
    def geometry(self) -> Geometry:
        """That of the slices, after binning."""
        return self.stack.geometry if self.binning == 1 else self.sinogram(0).geometry

    def sinogram(self, index: int) -> Sinogram:
        """One slice. The last few are kept, each with what it has cached."""

        def load() -> Sinogram:
            return bin_sinogram(self.stack.sinogram(self.indices[index]), self.binning)

        return self.ready.get(index) or self._cache.get("slice", index, load, keep=3)

    def script(self, row: int | None) -> list[str]:
        """Lines that define `sinogram` as the slice of this reported row."""
        before, parts = self.code
        if self.ready:
            return [before[0], f"sinogram = parts[{self.rows.index(row)}]"]
        stack, options = self.stack, [f"{k}={v}" for k, v in parts.items() if k != "data"]
        options += [f"axes={stack.axes!r}", f"values={stack.values!r}"]
        lines = [
            *before,
            f"geometry = {geometry_code(stack.geometry)}",
            f"stack = sma.Stack({parts['data']}, geometry, {', '.join(options)})",
            f"sinogram = stack.sinogram({self.indices[self.rows.index(row)]})",
        ]
        return lines + [f"sinogram = sma.bin_sinogram(sinogram, {self.binning})"] * (
            self.binning > 1
        )
