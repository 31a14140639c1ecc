import pickle

import napari_sma as sma
from napari_sma.base.doubts import Doubt, causes_of


def test_causes_keep_their_order_and_stand_once():
    doubts = [Doubt("motion", "Moved."), "Plain.", Doubt("motion", "Moved again.")]
    assert causes_of(doubts) == ("motion", "unknown")


def test_a_doubt_keeps_its_cause_through_a_result_a_pickle_and_a_file(tmp_path):
    sample = sma.phantoms.sample("disc")
    doubt = pickle.loads(pickle.dumps(Doubt("saturation", "Clipped.")))
    sinogram = sma.Sinogram(sample.data, sample.geometry, doubts=doubt)
    sma.save(tmp_path / "a.sma", sma.Analysis(sinogram, [sma.edge_test(sinogram, (60, 60))]))
    (test,) = sma.load(tmp_path / "a.sma").tests
    assert (test.doubts, test.causes) == (("Clipped.",), ("saturation",))
