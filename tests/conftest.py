import os
from pathlib import Path

import pytest
from hypothesis import settings

# Tests neither read nor change the settings of the user's own napari.
os.environ["NAPARI_CONFIG"] = ""

settings.register_profile("seeded", derandomize=True, max_examples=25, deadline=None, database=None)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def real_data():
    """The folder of real scans that SMA_REAL_DATA names."""
    folder = os.environ.get("SMA_REAL_DATA")
    if not folder or not Path(folder).is_dir():
        pytest.skip("SMA_REAL_DATA names no folder of real scans")
    return Path(folder)
