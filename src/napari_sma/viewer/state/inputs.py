"""The measurements that an analysis starts from."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from ...base.cache import Cache
from ...ct.sinogram import Sinogram
from ...prepare.stack import Stack


@dataclass(frozen=True, eq=False)
class Origin:
    """What is known about measurements that this plugin has opened or made.

    Attributes
    ----------
    code
        Script lines that define `stack`.
    path, reading
        The arguments of `read_stack`, if that made it.
    parts, rows, listing
        Finished sinograms, the detector row of each, and an expression for the list of them.
    source
        The file that they once came from.
    """

    stack: Stack
    code: tuple[str, ...] = ()
    path: Path | None = None
    reading: dict[str, Any] = field(default_factory=dict)
    parts: tuple[Sinogram, ...] = ()
    rows: tuple[int | None, ...] = ()
    listing: str = ""
    source: str | None = None

    def __deepcopy__(self, memo: object) -> "Origin":
        """napari copies a layer's metadata along with the layer."""
        return self

    @classmethod
    def of(
        cls, parts: Sequence[Sinogram], listing: str, rows: Sequence[int | None] = (None,)
    ) -> "Origin":
        """Wrap finished sinograms, which are not cleaned again."""
        first = parts[0]
        stack = Stack(
            first.data,
            first.geometry,
            values="line integrals",
            variance=first.variance,
            notes=first.notes,
            repairs=False,
        )
        options = "values='line integrals', variance=part.variance, repairs=False"
        code = (f"stack = sma.Stack(part.data, part.geometry, {options})",)
        return cls(stack, code, parts=tuple(parts), rows=tuple(rows), listing=listing)


@dataclass(frozen=True, eq=False)
class Input:
    """What was read off an image layer, so that workers need not touch the layer.

    Attributes
    ----------
    code
        An expression for `data`.
    token
        The same for all inputs from one layer.
    scale, units
        Of the layer's axes. Empty where there is no layer.
    """

    name: str
    data: Any = None
    code: str = ""
    origin: Origin | None = None
    token: object = field(default_factory=object)
    scale: tuple[float, ...] = ()
    units: tuple[str, ...] = ()
    path: str | None = None
    stacks: Cache = field(default_factory=Cache)

    @property
    def file(self) -> str | None:
        """The file or folder that the measurements are from, if that is known."""
        if self.origin:
            return str(self.origin.path) if self.origin.path else self.origin.source
        return self.path

    @property
    def ndim(self) -> int:
        """How many axes the measurements have."""
        return len(self.origin.stack.axes if self.origin else getattr(self.data, "shape", "vd"))

    def spacing(self, axes: str, axis: str) -> tuple[float, str]:
        """The layer's scale and unit along "r" or "d", if its data has these `axes`."""
        own = "rvd"[-len(self.scale) :] if self.origin else axes
        if not self.scale or axis not in own:
            return 1.0, "pixel"
        return abs(self.scale[own.index(axis)]), self.units[own.index(axis)]
