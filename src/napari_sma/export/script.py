"""An analysis as the Python script that repeats it."""

from collections.abc import Callable, Mapping
from dataclasses import fields
from typing import Any

import numpy as np

from ..base.arrays import Array
from ..ct.geometry import Geometry
from ..edges.auto_radius import auto_radius
from ..edges.glyphs import Test
from ..edges.line import LineTest
from ..edges.region import RegionTest
from ..edges.results import Result
from ..edges.scan import is_whole
from ..prepare.stack import Stack
from ..saving.analysis import Analysis


def as_script(analysis: Analysis, source: Callable[[int | None], list[str]]) -> str:
    """Write the script. `source` gives the lines that define `sinogram` for a row."""
    lists = ["tests", *["measurements"] * any(part.measurements for part in analysis.slices)]
    lines = ["import numpy as np", "", "import napari_sma as sma", ""]
    lines += [f"{name} = []" for name in lists]
    # The slice in view comes last, so that the variables end up holding it.
    for part in [*analysis.others, analysis]:
        lines += ["", *source(part.row), *_slice(part)]
    return "\n".join([*lines, "", f"for result in {' + '.join(lists)}:", "    print(result)", ""])


def _slice(part: Analysis) -> list[str]:
    # The script says "auto" only where that gives the result's own radius.
    auto = auto_radius(part.sinogram) if part.settings["radius"] == "auto" else None
    oversample, kernel = part.settings["oversample"], part.settings["kernel"]
    lines = [f"image = {_call('reconstruct', 'sinogram', oversample, kernel=kernel)}"]
    lines += [f"tests.append({_test(test, auto)})" for test in part.tests]
    for span in part.measurements:
        call = _call("measure", "sinogram", span.start, span.end, alpha=span.alpha)
        lines.append(f"measurements.append({call})")

    def printed(name: str, function: str, mask: Array | None, **options: Any) -> list[str]:
        region = f"mask={'None' if mask is None else _mask(mask)}"
        return [f"{name} = {_call(function, 'sinogram', region, **options)}", f"print({name})"]

    if edges := part.edges:
        mask = None if is_whole(edges) else np.isfinite(edges.jump)
        lines += printed("edges", "scan", mask, control=edges.control, **_settings(edges, auto))
    if found := part.detection:
        options = {"alpha": found.alpha} | ({"min_jump": found.min_jump} if found.min_jump else {})
        search, output = printed("found", "detect", found.mask, **options)
        edits = [_call(f"editing.{name}", "found", *more) for name, *more in found.edits]
        lines += [search, *(f"found = {edit}" for edit in edits), output]
    if trust := part.trust:
        lines += printed("trust", "trust_check", trust.mask, **_settings(trust, auto))
    return lines


def stack_code(stack: Stack, arrays: Mapping[str, str]) -> str:
    """An expression that makes this stack, with its repairs and other settings, from `geometry`.

    `arrays` holds expressions for its data, flat, dark and variance.
    """
    options = {
        f.name: value
        for f in fields(stack)
        if f.kw_only and f.init and f.name not in (*arrays, "notes")
        if (value := _plain(getattr(stack, f.name))) != f.default
    }
    code = [f"{name}={text}" for name, text in arrays.items() if name != "data"]
    return _call("Stack", arrays["data"], "geometry", *code, **options)


def _plain(value: Any) -> Any:
    """Without NumPy's types, and with sets in order."""
    if isinstance(value, set | frozenset):
        return tuple(sorted(value))
    return value.tolist() if isinstance(value, np.ndarray | np.generic) else value


def geometry_code(geometry: Geometry) -> str:
    """An expression that makes this geometry."""
    angles = geometry.angles
    first, last = float(angles[0]), float(angles[-1])
    even = np.allclose(angles, np.linspace(first, last, len(angles)), rtol=0, atol=1e-9)
    code = f"np.linspace({first!r}, {last!r}, {len(angles)})" if even else repr(angles.tolist())
    others = {f.name: getattr(geometry, f.name) for f in fields(geometry)[1:]}
    return _call(type(geometry).__name__, code, **others)


def _test(test: Test, auto: float | None) -> str:
    if isinstance(test, RegionTest):
        shape = test.shape
        region = _call("Shape", repr(shape.kind), shape.vertices) if shape else _mask(test.mask)
        return _call("region_test", "sinogram", region, **_settings(test, auto))
    if isinstance(test, LineTest):
        options = _settings(test, auto) | {"weight": test.weight, "alternative": test.alternative}
        return _call("edge_test_1d", "sinogram", test.point, test.angle, **options)
    return _call("edge_test", "sinogram", test.point, **_settings(test, auto))


def _settings(result: Result, auto: float | None) -> dict[str, Any]:
    others = {name: getattr(result, name) for name in ("alpha", "detrend", "min_jump", "kernel")}
    return {"radius": "auto" if result.radius == auto else result.radius, **others}


def _mask(mask: Array) -> str:
    """A mask as its runs of false and true pixels, in turn."""
    changes = np.flatnonzero(np.diff(mask.ravel(), prepend=False))
    runs = np.diff(changes, prepend=0, append=mask.size).tolist()
    return f"np.repeat(np.arange({len(runs)}) % 2, {runs}).reshape{mask.shape}"


def _call(function: str, *code: object, **values: object) -> str:
    """Positional arguments are code already. Keyword values are quoted, so text stays text."""
    arguments = [*map(str, code), *(f"{name}={value!r}" for name, value in values.items())]
    return f"sma.{function}({', '.join(arguments)})"
