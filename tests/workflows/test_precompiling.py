import os
import subprocess
import sys

import numba
import psutil
import pytest

from prognostics.methods.history import History
from prognostics.simulate import compressor_fleet
from prognostics.workflows.analysing import dry_run, precompiling


@pytest.fixture
def cache(tmp_path, monkeypatch):
    """An empty one, for this process's next kernels and for its children."""
    monkeypatch.setenv(precompiling.VARIABLE, "1")
    monkeypatch.setenv("PROGNOSTICS_WORKERS", "2")
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path))
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path))
    return tmp_path


def test_it_is_due_until_it_is_done_and_again_for_other_code(cache, monkeypatch):
    assert precompiling.is_due()
    precompiling.mark_done()
    assert precompiling.start() == []
    monkeypatch.setattr(precompiling, "installation", lambda: "an upgrade")
    assert precompiling.is_due()


@pytest.mark.parametrize(
    "setting", [(precompiling.VARIABLE, "0"), ("PROGNOSTICS_WORKERS", "1"), ("PROGNOSTICS_WORKERS", "many")]
)
def test_nothing_starts_if_it_is_turned_off_or_has_no_core(cache, monkeypatch, setting):
    monkeypatch.setenv(*setting)
    assert precompiling.start() == []


@pytest.mark.skipif(os.name != "posix", reason="Permissions are not checked.")
def test_nothing_starts_if_the_cache_cannot_be_kept(cache):
    cache.chmod(0o777)
    assert precompiling.start() == []


@pytest.mark.long
def test_the_children_end_when_their_parent_is_killed(cache):
    code = f"from {precompiling.__name__} import start; print(*(each.pid for each in start()), flush=True); input()"
    with subprocess.Popen([sys.executable, "-c", code], stdin=subprocess.PIPE, stdout=subprocess.PIPE) as parent:
        children = [psutil.Process(int(pid)) for pid in parent.stdout.readline().split()]
        parent.kill()
    assert len(children) == 2
    # Where nothing collects orphans, they stay listed.
    while any(_is_alive(child) for child in children):
        psutil.wait_procs(children, timeout=0.2)
    assert not list(cache.rglob("*run_filter*"))
    assert precompiling.is_due()


def _is_alive(process):
    try:
        return process.status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


@pytest.mark.long
def test_the_dry_runs_go_through(tmp_path, monkeypatch):
    """In this process and with the usual cache, so that nothing is compiled again."""
    monkeypatch.setattr(precompiling, "_mark", lambda: tmp_path / "mark")
    history = History.prepare(compressor_fleet(8, 0, 2))
    dry_run.backwards(history)
    assert not (tmp_path / "mark").exists()
    dry_run.forwards(history)
    assert (tmp_path / "mark").exists()
