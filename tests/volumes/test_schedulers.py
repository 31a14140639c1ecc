"""A cluster of two processes, on loopback only."""

import copy
import socket
import threading
import time
from dataclasses import replace

import distributed
import psutil
import pytest
from raw_scans import assert_same_volume, write_noisy_exchange

import napari_sma as sma
from napari_sma.volumes import schedulers

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def local(tmp_path_factory):
    folder = tmp_path_factory.mktemp("local")
    stack = sma.read_stack(write_noisy_exchange(folder / "scan.h5", 16))
    return stack, sma.scan_stack(stack, folder / "edges.zarr")


@pytest.fixture(scope="module")
def client(tmp_path_factory):
    with (
        distributed.LocalCluster(
            n_workers=2,
            threads_per_worker=1,
            host="127.0.0.1",
            dashboard_address=None,
            # Even without a dashboard, the status pages would listen on all interfaces.
            scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
            local_directory=tmp_path_factory.mktemp("workers"),
        ) as cluster,
        distributed.Client(cluster, set_as_default=False) as client,
    ):
        yield client


def test_cluster_gives_the_local_result(local, client, tmp_path):
    stack, expected = local
    result = sma.scan_stack(stack, tmp_path / "out", scheduler=client.scheduler.address)
    assert_same_volume(result, expected)


def test_worker_killed_on_the_way(local, client, tmp_path):
    stack, expected = local
    victim = psutil.Process(next(iter(client.cluster.workers.values())).pid)
    killed_at = []

    def kill_once(share):
        if share > 0.15 and not killed_at:
            victim.kill()
            killed_at.append(sma.read_volume(tmp_path / "out").finished.sum())

    result = sma.scan_stack(stack, tmp_path / "out", scheduler=client, progress=kill_once)
    assert killed_at[0] < 16
    assert_same_volume(result, expected)
    # A cluster that is closed while it restarts the worker leaves it behind.
    deadline = time.monotonic() + 30
    while victim.is_running() and time.monotonic() < deadline:
        time.sleep(0.05)
    client.wait_for_workers(2, timeout=30)


def test_worker_that_cannot_see_the_input(client, path, out):
    with pytest.raises(sma.InputError, match=r"cannot see .*scan\.h5.*each worker"):
        sma.scan_stack(path, out, scheduler=client, progress=lambda _: path.unlink())
    assert not sma.read_volume(out).failed


def test_stack_that_cannot_be_sent(local, client, tmp_path):
    data = copy.copy(local[0].data)
    data.lock = threading.Lock()
    with pytest.raises(sma.InputError, match="cannot be sent"):
        sma.scan_stack(replace(local[0], data=data), tmp_path, scheduler=client)


def test_scheduler_that_does_not_answer(local, tmp_path, monkeypatch):
    monkeypatch.setattr(schedulers, "_CONNECT_SECONDS", 0.3)
    with socket.socket() as reserved:
        reserved.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{reserved.getsockname()[1]}"
        with pytest.raises(sma.InputError, match="No Dask scheduler answers"):
            sma.scan_stack(local[0], tmp_path / "out", scheduler=address)
    assert not (tmp_path / "out").exists()
