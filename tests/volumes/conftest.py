import pytest
from raw_scans import write_noisy_exchange


@pytest.fixture
def path(tmp_path):
    return write_noisy_exchange(tmp_path / "scan.h5")


@pytest.fixture
def out(tmp_path):
    return tmp_path / "edges.zarr"
