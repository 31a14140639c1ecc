"""The report on a whole part, as `detect_stack` found it."""

from typing import Any

import numpy as np

from ..base.arrays import Array
from ..measuring.span import CAVEAT, with_margin
from .markup import element, long_table, paragraph, picture, table, verdict_box
from .summary import Columns, body_kinds, headline, volume_unit

_CUT_SLICES = 400  # each must be read whole, and a picture shows no more


def volume_report(volume: Any) -> tuple[str, list[str]]:
    """Its title, and the pieces of its page."""
    from .pictures import pore_sizes, porosity_profile, sections  # which loads matplotlib

    bodies, unit = volume.bodies(), volume_unit(volume)
    diameters = bodies["diameter"][bodies["is_pore"]]
    answer = headline(len(diameters), volume.porosity, volume.porosity_interval)
    parts = [paragraph(answer, style="answer")]
    if len(diameters):
        parts.append(table((), [("Largest pore", f"diameter {diameters.max():.4g} {unit}")]))
    parts += [
        verdict_box(volume.verdict, *repr(volume).splitlines()),
        picture(sections(_cuts(volume, bodies)), "Two cuts through the part"),
        paragraph("Pores are tinted red."),
        element("h2", "Porosity along the axis"),
        picture(porosity_profile(volume.rows, volume.slice_porosity), "The slices' porosity"),
        element("h2", "Bodies"),
    ]
    if len(diameters):
        parts.append(picture(pore_sizes(diameters, unit), "The pores' sizes"))
    names = (
        "No.",
        "Kind",
        f"Volume ({unit}³)",
        f"Diameter ({unit})",
        "Slice, row, column",
        "Inside",
    )
    bodies["kind"] = body_kinds(bodies)
    rows = [_row(bodies, index) for index in np.argsort(-bodies["volume"], kind="stable")]
    settings = [(name, value) for name, value in volume.settings.items() if name != "digests"]
    return f"Bodies and pores of {volume.path.name}", [
        *parts,
        paragraph(
            f"The largest come first. A diameter is that of the sphere of equal volume. {CAVEAT}"
        ),
        *long_table(names, rows, "bodies.csv in the volume's folder has all."),
        element("h2", "Settings"),
        table(("Setting", "Value"), settings),
    ]


def _row(bodies: Columns, index: int) -> tuple[str, ...]:
    body = {name: values[index] for name, values in bodies.items()}
    return (
        f"B{body['label']}",
        body["kind"] + ", cut off" * bool(body["cut_off"]),
        with_margin(body["volume"], (body["volume_low"], body["volume_high"])),
        f"{body['diameter']:.4g}",
        f"{body['center_slice']:.1f}, {body['row_px']:.1f}, {body['col_px']:.1f}",
        f"B{body['inside']}" if body["inside"] else "",
    )


def _cuts(volume: Any, bodies: Columns) -> dict[str, tuple[Array, Array, float]]:
    count, size, _ = volume.reconstruction.shape
    step, pores = count // _CUT_SLICES + 1, bodies["label"][bodies["is_pore"]]
    places = {
        f"Slice {volume.rows[count // 2]}": (np.s_[count // 2], 1.0),
        "Along the axis": (np.s_[::step, size // 2], step * volume.scale[0] / volume.scale[1]),
    }
    return {
        title: (
            np.asarray(volume.reconstruction[at]),
            np.isin(np.asarray(volume.labels[at]), pores),
            aspect,
        )
        for title, (at, aspect) in places.items()
    }
