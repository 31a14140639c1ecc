import pytest
from scenes import disc_scan, on_disc, parallel

from napari_sma.measuring.line import measure
from napari_sma.measuring.span import size_text


@pytest.mark.parametrize(
    ("value", "margin", "text"),
    [
        (12.3412, 0.021, "12.34 ± 0.02 mm"),
        (12.3412, 0.014, "12.341 ± 0.014 mm"),
        (1234.5, 46, "1230 ± 50 mm"),
    ],
)
def test_a_size_is_rounded_to_its_interval(value, margin, text):
    assert size_text(value, (value - margin, value + margin), parallel(unit="mm")) == text


def test_a_span_prints_its_length_and_what_the_interval_leaves_out():
    sinogram = disc_scan(parallel(pixel_size=0.5, unit="mm"), variance=0.1)
    row = on_disc(0)[0]
    span = measure(sinogram, (row, 15), (row, 59))
    assert span.length == pytest.approx(15, abs=0.15)
    assert str(span).startswith(span.label)
    assert "calibration or beam hardening" in str(span)
    empty = measure(sinogram, (row, 30), (row, 59))
    assert (empty.length, empty.interval, empty.ends) == (None, None, None)
    assert empty.reason in str(empty)
