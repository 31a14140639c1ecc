import pytest
import real_features

import napari_sma as sma

pytestmark = pytest.mark.slow


# These miss their targets, as docs/measured/detection.md says.
SHORT = ("dendrites", "fibres", "basalt", "quail at 50 kV")
NAMES = [
    pytest.param(name, marks=[pytest.mark.xfail(reason="a known shortfall")] * (name in SHORT))
    for name in real_features.cases(None)
]


@pytest.mark.parametrize("name", NAMES)
def test_detect_believes_what_the_eye_sees(name, real_data):
    load, judge = real_features.cases(real_data)[name]
    met, words = judge(sma.detect(load()))
    assert met, words


def test_empty_rows_hold_nothing(real_data):
    met, words = real_features.judge_empty(
        list(map(sma.detect, real_features.empty_rows(real_data)))
    )
    assert met, words


@pytest.mark.parametrize(
    ("name", "low", "high"), [("disc with holes", 3, 3), ("spheres", 8, 16), ("dendrites", 11, 22)]
)
def test_the_automatic_radius_suits_the_scan(name, low, high, real_data):
    assert low <= sma.auto_radius(real_features.cases(real_data)[name][0]()) <= high
