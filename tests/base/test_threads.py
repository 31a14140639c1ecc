import threading

import dask.system
import numpy as np
import pytest
from threadpoolctl import threadpool_info, threadpool_limits

from napari_sma.base.threads import cores, in_bands, limited, serial_blas, together


@pytest.mark.parametrize(
    ("asked", "count"), [("", 6), ("1", 1), (" 4,2", 4), ("64", 6), ("0", 6), ("many", 6)]
)
def test_cores_are_dasks_or_fewer(monkeypatch, asked, count):
    monkeypatch.setattr(dask.system, "CPU_COUNT", 6)
    monkeypatch.setenv("OMP_NUM_THREADS", asked)
    assert cores() == count


@pytest.mark.parametrize("asked", [1, 2])
def test_one_core_means_no_other_thread(monkeypatch, asked):
    monkeypatch.setattr(dask.system, "CPU_COUNT", 6)
    monkeypatch.setenv("OMP_NUM_THREADS", str(asked))
    in_tasks, in_rows = set(together([threading.get_ident] * 2)), set()
    in_bands(lambda _: in_rows.add(threading.get_ident()), 8, 1 << 20)
    for seen in (in_tasks, in_rows):
        assert (seen == {threading.get_ident()}) == (asked == 1)


def test_a_limit_reaches_the_threads_that_work_under_it(monkeypatch):
    monkeypatch.setattr(dask.system, "CPU_COUNT", 6)
    monkeypatch.delenv("OMP_NUM_THREADS", raising=False)
    with limited(3), limited(4):
        seen = together([cores] * 2)
        in_bands(lambda _: seen.append(cores()), 8, 1 << 20)
    assert set(seen) == {3} and cores() == 6


def test_blas_gets_its_threads_back_after_the_last_user():
    def counts():
        return {pool["num_threads"] for pool in threadpool_info() if pool["user_api"] == "blas"}

    np.ones((2, 2)) @ np.ones(2)
    with threadpool_limits(2, user_api="blas"):
        with serial_blas:
            with serial_blas:
                assert 1 in counts()
            assert 1 in counts()
        assert counts() == {2}
