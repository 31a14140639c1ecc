import pytest

from napari_sma.formats.units import labelled


@pytest.mark.parametrize(
    ("spelling", "value", "unit"),
    [
        *((name, 2, "um") for name in ("um", "µm", "Microns", "micrometre")),
        ("MM", 2, "mm"),
        ("Å", 2, "angstrom"),
        ("inch", 50.8, "mm"),
        *(
            (junk, 2, None)
            for junk in (None, "", "ms", "degree", "pixel", "nonsense", "1/m", "nan")
        ),
    ],
)
def test_spellings(spelling, value, unit):
    assert labelled(2, spelling) == (pytest.approx(value), unit)
