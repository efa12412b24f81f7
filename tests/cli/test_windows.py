"""What Windows does otherwise, by imitation: code pages, line ends, wildcards, and files that are held open."""

import errno
import io
import json
import sqlite3
import sys
from contextlib import closing
from pathlib import Path

import pandas as pd
import pytest

from tests.cli.harness import exit_code

LIVES = "unit,hours,status\n" + "".join(f"U{n},{50 + 7 * n},failed\n" for n in range(12)) + "Łódź,20,running\n"
PREDICT = "predict", "--method", "weibull", "--history"


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PROGNOSTICS_STORE", str(tmp_path / "store.duckdb"))
    Path("lives.csv").write_bytes(LIVES.encode())


def printed(monkeypatch, encoding, *words, terminal=False):
    """The exit code, and the bytes on both streams, which are opened as Windows opens them."""

    class Device(io.BytesIO):
        def isatty(self):
            return terminal

    streams = [io.TextIOWrapper(Device(), encoding, newline="\r\n", write_through=True) for _ in range(2)]
    with monkeypatch.context() as patch:
        patch.setattr(sys, "stdout", streams[0])
        patch.setattr(sys, "stderr", streams[1])
        return exit_code(*words), *(stream.buffer.getvalue() for stream in streams)


@pytest.mark.parametrize("encoding", ["cp1252", "ascii"])
def test_a_pipe_gets_plain_utf8(monkeypatch, encoding):
    code, out, _ = printed(monkeypatch, encoding, *PREDICT, "lives.csv")
    assert code == 0
    assert out.startswith(b"unit,age,") and "\nŁódź,20.0,".encode() in out and b"\r" not in out
    assert "Łódź.csv does not exist".encode() in printed(monkeypatch, encoding, "inspect", "Łódź.csv")[2]


def test_an_import_that_was_stored_exits_with_zero(monkeypatch):
    code, out, _ = printed(monkeypatch, "cp1252", "import", "Łódź", "lives.csv")
    assert code == 0
    assert '"Łódź"'.encode() in out


def test_a_terminal_spells_out_the_letters_that_it_lacks(monkeypatch):
    code, out, _ = printed(monkeypatch, "cp1252", "import", "Łódź", "lives.csv", terminal=True)
    assert code == 0
    assert b"\\u0141\xf3d\\u017a" in out


def write(*names):
    for number, name in enumerate(names):
        Path(name).parent.mkdir(exist_ok=True, parents=True)
        Path(name).write_bytes(f"unit,hours,wear\nU{number},1,0.5\nU{number},2,0.7\nU{number},3,0.8\n".encode())


@pytest.mark.parametrize(
    ("pattern", "names"),
    [
        ("n*.csv", ["n1.csv", "n2.csv", "n10.csv", "n[1].csv"]),
        ("n?.csv", ["n1.csv", "n2.csv"]),
        ("n[12].csv", ["n1.csv", "n2.csv"]),
        ("n[1].csv", ["n[1].csv"]),
        ("n[1]*", ["n[1].csv"]),
        ("site [A]/*.csv", ["a.csv"]),
        ("site*/**/*.csv", ["a.csv", "b.csv"]),
        ("~/site [A]/**", ["a.csv", "old/b.csv"]),
    ],
)
def test_a_pattern_that_names_no_file_is_expanded(capsys, monkeypatch, tmp_path, pattern, names):
    for variable in ("HOME", "USERPROFILE"):
        monkeypatch.setenv(variable, str(tmp_path))
    write("n10.csv", "n2.csv", "n1.csv", "n[1].csv", "site [A]/a.csv", "site [A]/~$a.csv", "site [A]/old/b.csv")
    assert exit_code("inspect", pattern) == 0
    lines = capsys.readouterr().out.splitlines()
    assert [line.split()[1] for line in lines if line.startswith("Table:")] == names


@pytest.mark.parametrize(
    "words",
    [
        ["inspect"],
        ["inspect", "lives.csv", "--events"],
        ["inspect", "lives.csv", "--recipe"],
        ["import", "fleet"],
        ["import", "fleet", "--query"],
        ["import", "fleet", "--events-query"],
        ["life"],
        ["backtest"],
        [*PREDICT],
        [*PREDICT, "lives.csv", "--running"],
        ["predict-partitions", "--out", "new", "--history"],
    ],
)
def test_a_pattern_that_matches_nothing_is_named(capsys, words):
    assert exit_code(*words, "none*.sql") == 2
    assert "No file matches none*.sql" in capsys.readouterr().err


@pytest.mark.long
def test_only_the_names_of_input_files_are_patterns(capsys):
    with closing(sqlite3.connect("plant.db")) as database:
        pd.read_csv("lives.csv").to_sql("lives", database, index=False)
    Path("lives.sql").write_bytes(b"SELECT * FROM lives")
    for query in ("SELECT * FROM lives", "*.sql"):
        assert exit_code("import", "l*", "--database", "sqlite:///plant.db", "--query", query) == 0
        assert '"l*"' in capsys.readouterr().out
    assert exit_code("import", "l*", "--events", "postgresql://me:secret@host/db?a=1") == 2
    assert "secret" not in capsys.readouterr().err
    assert exit_code("inspect", "lives.csv", "--recipe", "lives.*") == 2
    assert "only one can be used" in capsys.readouterr().err


@pytest.mark.long
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_recipe_and_a_manifest_may_have_a_byte_order_mark(encoding):
    assert exit_code("inspect", "lives.csv", "--save-recipe", "r.toml") == 0
    assert exit_code("import", "a", "lives.csv") == exit_code("export", "a", "--out", "a.csv") == 0
    for path in map(Path, ("r.toml", "a.fleet.json")):
        path.write_text(path.read_text("utf-8"), encoding, newline="\r\n")
    assert exit_code("inspect", "lives.csv", "--recipe", "r.toml") == exit_code("inspect", "a.csv") == 0


def test_an_export_that_excel_holds_open_keeps_its_manifest(capsys, monkeypatch):
    def replace(draft, out, replace=Path.replace):
        if out.suffix == ".csv":
            raise PermissionError(errno.EACCES, "Access is denied")
        return replace(draft, out)

    Path("lives.fleet.json").write_bytes(b"{}")
    write("a.csv")
    assert exit_code("import", "a", "a.csv") == 0
    monkeypatch.setattr(Path, "replace", replace)
    assert exit_code("export", "a", "--out", "lives.csv") == 2
    assert json.loads(Path("lives.fleet.json").read_bytes()) == {}
    assert "open in Excel" in capsys.readouterr().err
    assert not list(Path().glob("*.draft"))
