"""Backups in awkward places, the last few of them, and those that may only be read."""

import gc
import tempfile

import pytest

from prognostics.store import Store, StoreError, schema
from tests.cli.harness import exit_code
from tests.store.fixture import contents, unpack


@pytest.mark.long
@pytest.mark.parametrize("name", ["which?.duckdb", "what?/copy.duckdb", "100% #1 it's*[a]/Łódź.duckdb"])
def test_a_backup_can_have_any_path(tmp_path, name):
    path, expected = unpack(schema.FORMAT_VERSION, tmp_path)
    (out := tmp_path / "copies" / name).parent.mkdir(parents=True)
    assert exit_code("backup", "--store", path, "--out", out) == 0
    assert [each for each in (tmp_path / "copies").rglob("*") if each.is_file()] == [out]
    assert contents(Store(out)) == expected


def test_a_store_is_not_made_where_its_log_cannot_be_kept(tmp_path):
    with pytest.raises(StoreError, match=r'has a "\?" in the name of a folder'):
        Store(tmp_path / "what?" / "store.duckdb")
    assert not list(tmp_path.iterdir())


def test_only_the_last_dated_backups_are_kept(tmp_path, capsys):
    store = Store(unpack(5, tmp_path)[0])
    folder = tmp_path / "store.duckdb.backups"
    (before_migrating,) = folder.iterdir()
    own, oldest, older, old = (
        folder / f"{name}.duckdb" for name in ("mine", *(f"2020010{day}-020000" for day in "123"))
    )
    for each in (own, oldest, older, old):
        each.write_text("a backup")
    oldest.chmod(0o444)
    assert exit_code("backup", "--store", store.path, "--keep", 2) == 0
    newest = folder / capsys.readouterr().out.strip()
    assert set(folder.iterdir()) == {before_migrating, own, old, newest}
    assert exit_code("backup", "--store", store.path, "--keep", 1, "--out", tmp_path / "copy.duckdb") != 0
    assert old.exists()


@pytest.mark.long
@pytest.mark.parametrize(("version", "locked"), [(2, "folder"), (schema.FORMAT_VERSION, "file")])
def test_a_read_only_store_is_read_whole_and_nothing_is_written(tmp_path, monkeypatch, capsys, version, locked):
    for name in ("archive", "scratch"):
        (tmp_path / name).mkdir()
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path / "scratch"))
    path, expected = unpack(version, tmp_path / "archive")
    before = path.read_bytes()
    (path if locked == "file" else path.parent).chmod(0o555)

    assert contents(Store(path)) == expected
    assert exit_code("fleets", "--store", path) == 0
    assert exit_code("export", "Fans", "--store", path, "--out", tmp_path / "fans.csv") == 0
    assert exit_code("backup", "--store", path, "--out", tmp_path / "copy.duckdb") == 0
    assert contents(Store(tmp_path / "copy.duckdb")) == expected
    for command in (["rename", "Fans", "Blowers"], ["analyze", "Fans"], ["compact"]):
        capsys.readouterr()
        assert exit_code(*command, "--store", path) != 0
        assert "make a writable copy" in capsys.readouterr().err
    assert (list(path.parent.iterdir()), path.read_bytes()) == ([path], before)
    gc.collect()
    assert not list((tmp_path / "scratch").iterdir())
