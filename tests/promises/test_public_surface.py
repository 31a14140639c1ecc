"""A program that was written against a release keeps working."""

import json
from pathlib import Path

import pytest
from public_surface import breaks, surface

import napari_sma as sma

RELEASES = sorted((Path(__file__).parents[1] / "data").glob("surface-*.json"))


def test_nothing_released_has_gone_or_changed():
    assert RELEASES
    for release in RELEASES:
        assert breaks(json.loads(release.read_text("utf-8")), surface()) == []


@pytest.mark.parametrize(
    ("changed", "says"),
    [
        (lambda sinogram, oversample=2, *, kernel="keys", progress=None: 0, "was 1, and is 2"),
        (lambda sinogram, *, oversample=1, kernel="keys", progress=None: 0, "takes"),
        (lambda sinogram, oversample=1, *, progress=None: 0, "kernel was 'keys', and is gone"),
        (lambda sinogram, oversample=1, *, kernel="keys", progress=None, new: 0, "requires new"),
    ],
)
def test_the_guard_sees_a_changed_argument(changed, says, monkeypatch):
    before = surface()
    monkeypatch.setattr(sma, "reconstruct", changed)
    (found,) = breaks(before, surface())
    assert says in found


def test_the_guard_sees_a_lost_attribute(monkeypatch):
    before = surface()
    monkeypatch.delattr(sma.EdgeTest, "ellipse")
    assert breaks(before, surface()) == ["napari_sma.EdgeTest.ellipse is gone"]
