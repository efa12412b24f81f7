"""Only what this user's own installation sealed is unpickled."""

import hashlib
import os
import pickle
import pkgutil
import shutil
import sys
from concurrent.futures import ThreadPoolExecutor
from types import SimpleNamespace

import platformdirs
import pytest

from prognostics.workflows.analysing import cache as module
from prognostics.workflows.analysing.cache import ModelCache

posix = pytest.mark.skipif(sys.platform == "win32", reason="Sets POSIX permissions.")


class Witness:
    """Makes a folder when it is unpickled."""

    def __init__(self, path):
        self.path = path

    def __reduce__(self):
        return os.mkdir, (str(self.path),)


@pytest.fixture(autouse=True)
def secret_file(tmp_path, monkeypatch):
    monkeypatch.setenv("PROGNOSTICS_SECRET_FILE", str(tmp_path / "own" / "secret"))
    return tmp_path / "own" / "secret"


@pytest.fixture
def store(tmp_path):
    return SimpleNamespace(workspace=tmp_path / "store.duckdb.work")


@pytest.fixture
def cache(store):
    return ModelCache(store, 1)


@pytest.fixture
def witness(tmp_path):
    """Fails the test if it is unpickled."""
    yield Witness(tmp_path / "unpickled")
    assert not (tmp_path / "unpickled").exists()


def test_an_entry_comes_back_also_after_the_store_has_moved(cache, store, tmp_path):
    assert not cache.has("a")
    cache.put("a", [1, 2])
    moved = ModelCache(SimpleNamespace(workspace=shutil.move(store.workspace, tmp_path / "moved")), 1)
    assert moved.has("a")
    assert moved.get("a") == [1, 2]


def test_asking_for_an_entry_unpickles_nothing(cache, witness):
    cache.put("a", witness)
    assert cache.has("a")


def test_an_entry_under_a_hash_that_anyone_can_compute_is_not_unpickled(cache, witness):
    body = pickle.dumps(witness)
    cache.folder.mkdir(parents=True)
    (cache.folder / "a").write_bytes(hashlib.sha256(module._source_digest() + body).digest() + body)
    assert cache.get("a") is None
    assert not cache.has("a")


def test_another_users_entry_is_not_unpickled(cache, witness, monkeypatch, tmp_path):
    with monkeypatch.context() as other:
        other.setenv("PROGNOSTICS_SECRET_FILE", str(tmp_path / "theirs"))
        cache.put("a", witness)
    assert cache.get("a") is None
    assert not cache.has("a")


def test_an_entry_counts_only_under_its_own_key_and_fleet(cache, store):
    cache.put("a", 1)
    shutil.copytree(cache.folder, ModelCache(store, 2).folder)
    shutil.copy(cache.folder / "a", cache.folder / "b")
    assert (cache.get("a"), cache.get("b"), ModelCache(store, 2).get("a")) == (1, None, None)


def test_another_body_under_a_true_seal_is_not_unpickled(cache, witness):
    cache.put("a", bytes(1000))
    whole = (cache.folder / "a").read_bytes()
    (cache.folder / "a").write_bytes((whole[:64] + pickle.dumps(witness)).ljust(len(whole)))
    assert cache.get("a") is None
    assert not cache.has("a")


@pytest.mark.parametrize("length", [0, 40, 64, -1])
def test_an_entry_that_was_cut_short_is_missing(cache, length):
    cache.put("a", "model")
    (cache.folder / "a").write_bytes((cache.folder / "a").read_bytes()[:length])
    assert not cache.has("a")


@pytest.mark.parametrize("changed", ["python", "numpy", "pandas", "scikit-learn", "scipy", "numba"])
def test_an_entry_from_other_versions_is_not_unpickled(cache, witness, monkeypatch, changed):
    cache.put("a", witness)
    with monkeypatch.context() as upgraded:
        upgraded.setattr(module, "installation", module.installation.__wrapped__)
        assert cache.has("a")
        real = module.version
        upgraded.setattr(module, "version", lambda name: "99" if name == changed else real(name))
        if changed == "python":
            upgraded.setattr(module, "sys", SimpleNamespace(implementation=sys.implementation, version_info=(3, 99, 0)))
        assert cache.get("a") is None


@posix
def test_a_pipe_or_a_link_in_a_folder_that_someone_sent_does_no_harm(cache, tmp_path):
    (letters := tmp_path / "letters").mkdir()
    (letters / "letter.txt").touch()
    os.mkfifo(letters / "a")
    cache.folder.parent.mkdir(parents=True)
    cache.folder.symlink_to(letters)
    cache.keep_only(["a"])
    assert (letters / "letter.txt").exists()
    assert cache.get("a") is None


@posix
def test_programs_that_start_together_make_one_private_secret(cache, secret_file):
    with ThreadPoolExecutor(8) as pool:
        list(pool.map(cache.put, "abcdefgh", range(8)))
    assert [cache.get(key) for key in "abcdefgh"] == list(range(8))
    assert list(secret_file.parent.iterdir()) == [secret_file]
    assert secret_file.stat().st_mode & 0o777 == 0o600


@posix
@pytest.mark.parametrize("mode", [0o620, 0o602, 0o604], ids=oct)
def test_a_secret_that_is_open_to_others_is_not_trusted(cache, witness, secret_file, caplog, mode):
    cache.put("a", witness)
    secret_file.chmod(0o640)
    assert cache.has("a")
    secret_file.chmod(mode)
    assert cache.get("a") is None
    assert "open to others" in caplog.text


@posix
def test_a_secret_that_another_user_owns_is_not_trusted(cache, witness, secret_file):
    if os.geteuid():
        pytest.skip("Only root can give a file away.")
    cache.put("a", witness)
    os.chown(secret_file, 12345, -1)
    assert cache.get("a") is None


def test_a_secret_that_powershell_wrote_is_read(cache, secret_file):
    cache.put("a", 1)
    secret_file.write_text(secret_file.read_text(), encoding="utf-16", newline="\r\n")
    assert cache.has("a")


def test_an_emptied_secret_is_not_used(cache, secret_file, caplog):
    cache.put("a", 1)
    secret_file.write_bytes(b"")
    assert not cache.has("a")
    assert "Delete it" in caplog.text


def test_with_nowhere_to_keep_a_secret_models_last_for_the_process(cache, secret_file, caplog):
    secret_file.parent.touch()
    cache.put("a", 1)
    assert cache.get("a") == 1
    assert caplog.text.count("PROGNOSTICS_SECRET_FILE") == 1

    secret_file.parent.unlink()
    cache.put("a", 2)
    assert secret_file.exists()


@pytest.mark.parametrize("system", ["unix.Unix", "macos.MacOS"])
def test_the_secret_is_not_in_the_default_stores_folder(monkeypatch, system):
    from prognostics.workflows.analysing.secret import secret_path

    monkeypatch.delenv("PROGNOSTICS_SECRET_FILE")
    monkeypatch.setattr(platformdirs, "PlatformDirs", pkgutil.resolve_name(f"platformdirs.{system}"))
    assert not secret_path().is_relative_to(platformdirs.user_data_path("fleet-prognostics"))
