"""Volumes of a cone beam."""

from collections import Counter
from dataclasses import replace

import numpy as np
import pytest
from cones import SPANS, Counted, fan, listed_pores, porous_rod, upper_rows, with_noise

import napari_sma as sma
from napari_sma.prepare.slicer import rows_needed

pytestmark = pytest.mark.filterwarnings("ignore::napari_sma.InputWarning")


@pytest.fixture(scope="module")
def stack():
    return with_noise(upper_rows(fan(np.arange(90) * 4.0), pixel_aspect=2), 0.02)


def test_each_row_is_read_and_cleaned_once(stack, tmp_path, monkeypatch):
    cleaned, clean = Counter(), sma.Stack._clean
    monkeypatch.setattr(sma.Stack, "_clean", lambda s, row: cleaned.update([row]) or clean(s, row))
    counted = replace(stack, data=Counted(stack.data))
    volume = sma.scan_stack(counted, tmp_path / "v", rows=range(8, 28))
    # But for the band of the slice that is tried first, and the row that shows any motion.
    once = set(range(48)) - {6, *rows_needed(stack, 8)}
    assert max(cleaned[row] for row in once) == 1 and max(cleaned.values()) <= 3
    assert max(counted.data.rows.values()) <= 3 and counted.data.reads < 10
    np.testing.assert_array_equal(volume.reconstruction[14], sma.reconstruct(stack.sinogram(22)))
    assert volume.scale == (2.0, 1.0, 1.0) and volume.translate[0] == 16


def test_one_row_beside_the_sources_level(stack, tmp_path):
    single = replace(stack, data=stack.data[:, 8:9], source_row=-2)
    assert sma.scan_stack(single, tmp_path / "v").finished.all()


def test_a_changed_row_renews_the_slices_whose_band_holds_it(stack, tmp_path):
    rows, out = range(10, 26, 3), tmp_path / "v"
    before = np.array(sma.scan_stack(stack, out, rows=rows).reconstruction)
    data = stack.data.copy()
    data[:20, 28] += 0.5
    with pytest.warns(sma.InputWarning, match="Made again, as its input had changed"):
        after = sma.scan_stack(replace(stack, data=data), out, rows=rows, resume=True)
    changed = (np.array(after.reconstruction) != before).any(axis=(1, 2))
    assert changed.tolist() == [False, False, False, False, True, True]
    with pytest.raises(sma.InputError, match="curved"):
        curved = replace(stack, geometry=replace(stack.geometry, curved=True), data=data)
        sma.scan_stack(curved, out, rows=rows, resume=True)


@pytest.mark.slow
def test_on_a_cluster(stack, tmp_path):
    distributed = pytest.importorskip("distributed")
    with distributed.Client(
        processes=False, threads_per_worker=2, dashboard_address=None
    ) as client:
        volume = sma.scan_stack(stack, tmp_path / "v", rows=range(18, 24), scheduler=client)
    np.testing.assert_array_equal(volume.reconstruction[4], sma.reconstruct(stack.sinogram(22)))


@pytest.mark.slow
@pytest.mark.parametrize("span", SPANS.values())
def test_every_pore_up_to_seven_degrees_is_listed_and_no_other(span, tmp_path):
    stack, pores = porous_rod(span)
    volume = sma.detect_stack(stack, tmp_path / "v", rows=range(3, 62), guarantee="volume")
    errors, others = listed_pores(volume, stack, pores)
    assert np.abs(errors).max() < 0.08 and others == 0
