"""Detectors that are an arc about the source. No format has a field for that, so words tell."""

import re

from ..prepare.geometry_notes import about

# CLDA is Nikon's curved linear diode array.
CURVED = re.compile(r"curved|cylindrical|equi-?angular|\b(arc|clda)\b", re.IGNORECASE)


def curved_note(evidence: str) -> str | None:
    """The note that the detector is taken as curved. `evidence` is what the file says."""
    return about(
        f"The detector is taken as an arc about the source, as the file says ({evidence}). If it "
        "is flat, set the geometry's curved to False.",
        "beam",
    )
