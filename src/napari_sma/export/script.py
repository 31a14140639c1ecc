"""An analysis as the Python script that repeats it."""

from collections.abc import Callable
from dataclasses import fields
from typing import Any

import numpy as np

from ..base.arrays import Array
from ..ct.geometry import Geometry
from ..edges.glyphs import Test
from ..edges.line import LineTest
from ..edges.region import RegionTest
from ..edges.results import Result
from ..edges.scan import is_whole
from ..saving.analysis import Analysis


def as_script(analysis: Analysis, source: Callable[[int | None], list[str]]) -> str:
    """Write the script. `source` gives the lines that define `sinogram` for a row."""
    lines = ["import numpy as np", "", "import napari_sma as sma", "", "tests = []"]
    # The slice in view comes last, so that the variables end up holding it.
    for part in [*analysis.others, analysis]:
        same = {"kernel": part.settings["kernel"]}
        lines += ["", *source(part.row)]
        lines.append(
            f"image = {_call('reconstruct', 'sinogram', part.settings['oversample'], **same)}"
        )
        lines += [f"tests.append({_test(test)})" for test in part.tests]
        if edges := part.edges:
            mask = "None" if is_whole(edges) else _mask(np.isfinite(edges.jump))
            call = _call(
                "scan", "sinogram", f"mask={mask}", control=edges.control, **_settings(edges)
            )
            lines += [f"edges = {call}", "print(edges)"]
        if part.trust:
            options = _settings(part.trust)
            del options["min_jump"]
            mask = "None" if part.trust.mask is None else _mask(part.trust.mask)
            lines += [
                f"trust = {_call('trust_check', 'sinogram', f'mask={mask}', **options)}",
                "print(trust)",
            ]
    return "\n".join([*lines, "", "for test in tests:", "    print(test)", ""])


def geometry_code(geometry: Geometry) -> str:
    """An expression that makes this geometry."""
    angles = geometry.angles
    first, last = float(angles[0]), float(angles[-1])
    even = np.allclose(angles, np.linspace(first, last, len(angles)), rtol=0, atol=1e-9)
    code = f"np.linspace({first!r}, {last!r}, {len(angles)})" if even else repr(angles.tolist())
    others = {f.name: getattr(geometry, f.name) for f in fields(geometry)[1:]}
    return _call(type(geometry).__name__, code, **others)


def _test(test: Test) -> str:
    if isinstance(test, RegionTest):
        shape = test.shape
        region = _call("Shape", repr(shape.kind), shape.vertices) if shape else _mask(test.mask)
        return _call("region_test", "sinogram", region, **_settings(test))
    if isinstance(test, LineTest):
        options = _settings(test) | {"weight": test.weight, "alternative": test.alternative}
        return _call("edge_test_1d", "sinogram", test.point, test.angle, **options)
    return _call("edge_test", "sinogram", test.point, **_settings(test))


def _settings(result: Result) -> dict[str, Any]:
    names = ("radius", "alpha", "detrend", "min_jump", "kernel")
    return {name: getattr(result, name) for name in names}


def _mask(mask: Array) -> str:
    """A mask as its runs of false and true pixels, in turn."""
    changes = np.flatnonzero(np.diff(mask.ravel(), prepend=False))
    runs = np.diff(changes, prepend=0, append=mask.size).tolist()
    return f"np.repeat(np.arange({len(runs)}) % 2, {runs}).reshape{mask.shape}"


def _call(function: str, *code: object, **values: object) -> str:
    """Positional arguments are code already. Keyword values are quoted, so text stays text."""
    arguments = [*map(str, code), *(f"{name}={value!r}" for name, value in values.items())]
    return f"sma.{function}({', '.join(arguments)})"
