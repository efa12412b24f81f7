import threading
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from threadpoolctl import threadpool_info, threadpool_limits

import prognostics as pg
from prognostics.parallel import in_turn, meanwhile, one_blas_thread, run_all, using
from prognostics.simulate import compressor_fleet


@pytest.fixture(autouse=True)
def _two_workers(monkeypatch):
    monkeypatch.setenv("PROGNOSTICS_WORKERS", "2")


def runs_in_place():
    return set(run_all(lambda _: threading.get_ident(), range(4))) == {threading.get_ident()}


def blas_threads():
    return {pool["num_threads"] for pool in threadpool_info() if pool["user_api"] == "blas"}


def test_work_in_turn_starts_no_threads_but_still_goes_to_a_given_executor():
    with in_turn():
        assert runs_in_place()
    assert not runs_in_place()
    with ThreadPoolExecutor(1) as pool, using(pool), in_turn():
        assert not runs_in_place()


def test_a_head_start_runs_beside_the_block_and_keeps_its_error():
    started = threading.Event()

    def prepare():
        started.set()
        raise ValueError

    with meanwhile(prepare):
        assert started.wait(60)


def test_blas_gets_its_threads_back_when_the_last_caller_leaves():
    with one_blas_thread:  # It loads SciPy's BLAS.
        pass
    with threadpool_limits(2, "blas"):
        before = blas_threads()
        with one_blas_thread:
            with one_blas_thread:
                assert blas_threads() == {1}
            assert blas_threads() == {1}
        assert blas_threads() == before


@pytest.mark.long
def test_auto_gives_the_same_digits_under_any_thread_settings(monkeypatch):
    fleet, found = compressor_fleet(24, 3, 5), []
    for threads in (1, 2):
        monkeypatch.setenv("PROGNOSTICS_WORKERS", str(threads))
        with threadpool_limits(threads):
            found.append(pg.fit(fleet).predict(fleet.take(fleet.has_status("running"))).quantiles)
    np.testing.assert_array_equal(*found)
