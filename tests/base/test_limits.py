import subprocess
import sys

import distributed.system
import psutil
import pytest

import napari_sma as sma
from napari_sma.base.limits import free_memory, require_memory


def test_a_containers_limit_is_dasks(monkeypatch):
    limit = psutil.Process().memory_info().rss + 3e8
    monkeypatch.setattr(distributed.system, "MEMORY_LIMIT", limit)
    assert free_memory() == pytest.approx(3e8, rel=0.1)
    with pytest.raises(sma.InputError, match="container or batch job"):
        require_memory(5e8, "This")


@pytest.mark.slow
@pytest.mark.skipif(sys.platform != "linux", reason="only Linux enforces ulimit -v")
def test_ulimit_is_named():
    code = """if True:
        import psutil, resource, napari_sma as sma
        sinogram = sma.phantoms.sample("disc")
        sma.reconstruct(sinogram)
        resource.setrlimit(resource.RLIMIT_AS, (psutil.Process().memory_info().vms + 10**8, -1))
        sma.reconstruct(sinogram, oversample=16)
    """
    said = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stderr
    assert "InputError" in said and "ulimit -v" in said
