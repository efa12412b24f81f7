import io
import json
import socket
import subprocess
import sys

import pandas as pd
import pytest

import prognostics as pg
from prognostics.simulate import compressor_fleet, disk_fleet
from tests.cli.harness import exit_code

FLEET = compressor_fleet(20, 0, 4)
HISTORY, RUNNING = FLEET.take(FLEET.failed), FLEET.take(~FLEET.failed)


@pytest.fixture
def run(capsys, tmp_path, monkeypatch):
    """Runs a command in a folder that holds the files, and returns its exit code, output and messages."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PROGNOSTICS_STORE", str(tmp_path / "store.duckdb"))
    for name, fleet in (("a", HISTORY.take(range(8))), ("b", HISTORY.take(range(8, 20))), ("running", RUNNING)):
        fleet.to_frame().to_csv(f"{name}.csv", index=False)

    def run(command):
        return exit_code(*command.split()), *capsys.readouterr()

    return run


def test_help_loads_no_heavy_library():
    code = "import sys, atexit; atexit.register(lambda: print(*sys.modules)); from prognostics.cli import main; main()"
    shown = subprocess.run([sys.executable, "-c", code, "--help"], capture_output=True, text=True, check=True).stdout
    assert "predict" in shown
    assert not {"pandas", "numpy", "numba", "duckdb", "streamlit"} & set(shown.split())


@pytest.mark.long
def test_inspect_reports_the_conditions_that_it_finds_in_the_values(run):
    code, out, _ = run("inspect a.csv b.csv --json")
    report = json.loads(out)
    assert (code, report["units"], report["rows"]) == (0, 20, len(HISTORY.times))
    assert report["conditions"] == ["speed_rpm", "load_pct"]
    assert "speed_rpm" not in report["signals"]
    first, second = run("inspect a.csv b.csv")[1].splitlines()[:2]
    assert first == report["summary"]
    assert "and 2 operating conditions from 20 units" in first
    assert second.startswith("20 units")


def test_predict_prints_the_librarys_answer_and_says_what_it_assumed(run):
    code, out, err = run(
        "predict --history a.csv b.csv --running running.csv --method general-path --option family=quadratic --seed 3"
    )
    history, running = pg.read_fleet(["a.csv", "b.csv"], status="failed"), pg.read_fleet("running.csv")
    expected = pg.fit(history, "general-path", seed=3, options={"family": "quadratic"}).predict(running).to_frame()
    columns = ["unit", "age", "rul_p05", "rul_p50", "rul_p95"]
    assert code == 0
    pd.testing.assert_frame_equal(pd.read_csv(io.StringIO(out))[columns], expected[columns])
    assert "taken to have failed" in err


def test_backtest_prints_the_leaderboard(run):
    code, out, err = run("backtest a.csv b.csv --method rbf-network --metric rmse --cap 100 --folds 2 --csv")
    board = pd.read_csv(io.StringIO(out))
    assert (code, board["method"].tolist(), board["cap"].tolist()) == (0, ["rbf-network", "weibull"], [100, 100])
    assert board["rmse"].is_monotonic_increasing
    assert "90 % band held" in err


def test_import_analyze_and_export(run):
    assert run("import plant a.csv b.csv --status failed")[0] == 0
    assert "of 4 units" in run("import plant running.csv")[1]
    assert "Nothing was added" in run("import plant running.csv")[1]
    assert run("analyze plant --method weibull")[:2] == (0, 'Forecast 4 running units of "plant" with weibull.\n')
    assert "with weibull" in run("analyze plant")[1]
    assert run("fleets")[1].splitlines()[1].split() == ["plant", "20", "4", "0", str(len(FLEET.times)), "current"]
    for name, read in (("out.csv", pd.read_csv), ("out.parquet", pd.read_parquet)):
        assert run(f"export plant --out {name}")[0] == 0
        assert list(read(name).columns[:2]) == ["unit", "time"]
        pd.testing.assert_frame_equal(read(name), FLEET.to_frame(), check_dtype=False, check_like=True)


@pytest.mark.long
def test_analyze_names_each_unit_once_when_it_comes_to_need_action(run):
    run("import plant a.csv b.csv --status failed")
    run("import plant running.csv")
    young, old = ("young", 1), ("old", int(HISTORY.ends.max()))
    pd.DataFrame([young, old], columns=["unit", "time"]).assign(vibration_mm_s=2.0).to_csv("new.csv", index=False)

    def newly():
        code, out, _ = run("analyze plant --method weibull --json")
        report = json.loads(out, parse_constant=pytest.fail)
        assert code == 0
        assert all(unit["risk"] >= report["accepted_risk"] for unit in report["newly_need_action"])
        return [unit["unit"] for unit in report["newly_need_action"]], report["need_action"]

    first, count = newly()
    assert len(first) == count
    run("import plant new.csv")
    run("analyze plant")
    assert newly() == (["old"], count + 1)
    assert newly() == ([], count + 1)


@pytest.mark.long
def test_changes_are_listed_and_undone_and_deleting_asks_first(run):
    run("import plant a.csv --status failed")
    run("import plant running.csv")
    number, *_, source = run("changes plant")[1].splitlines()[-1].split()
    assert source == "a.csv"
    assert run(f"undo plant {number}")[1] == f"Undid import {number}: a.csv\n"
    assert run("rename plant works")[0] == run("backup --out copy.duckdb")[0] == 0
    assert "--yes" in run("delete works")[2]
    assert run("delete works --yes")[0] == 0
    assert "works" not in run("fleets")[1]
    assert run("fleets --store copy.duckdb")[1].splitlines()[1].split()[:3] == ["works", "0", "4"]


@pytest.mark.long
@pytest.mark.parametrize(
    ("command", "words"),
    [
        ("predict --history a.csv --running running.csv --method guess", "Choose one of: weibull"),
        ("predict --history a.csv --running running.csv --method weibull --option x=1", 'no option "x"'),
        ("predict --history a.csv --method weibull", "--running"),
        ("predict --history absent.csv --running running.csv", "absent.csv"),
        ("backtest a.csv --metric luck", "crps"),
        ("analyze nothing", "Choose one of: young"),
        ("analyze young --method weibull", "set a threshold"),
        ("analyze young --signal nope", "vibration_mm_s"),
        ("analyze young --threshold 3", "needs its signal"),
        ("import young", "at least one file"),
        ("export young --out out.txt", ".parquet"),
        ("export young --out absent/out.csv", "cannot be written"),
        ("backup --store absent.duckdb", "no store at"),
        ("backup --out a.csv", "--replace"),
        ("undo young 999", "no such change"),
        ("serve --access absent.toml", "cannot be read"),
        ("fleets --store .", "is a folder"),
    ],
)
def test_a_mistake_exits_2_with_its_cause_and_remedy(run, command, words):
    run("import young running.csv")
    code, out, err = run(command)
    assert (code, out) == (2, "")
    assert words in err


def test_serve_says_when_its_port_is_taken(run):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        code, _, err = run(f"serve --port {taken.getsockname()[1]}")
    assert code == 2
    assert "another --port" in err


@pytest.mark.long
def test_predict_gives_the_risk_within_a_horizon(run):
    command = "predict --history a.csv b.csv --running running.csv --method weibull"
    forecast = pg.fit(HISTORY, "weibull").predict(RUNNING)
    for flag, horizon in (("", 20), (" --horizon 75", 75)):
        table = pd.read_csv(io.StringIO(run(command + flag)[1]))
        assert table["risk"].to_numpy() == pytest.approx(forecast.failure_probability(horizon))
        assert set(table["horizon"]) == {horizon}
    code, _, err = run(f"{command} --horizon 0")
    assert code
    assert "Give a span above zero" in err


@pytest.mark.long
def test_the_commands_lead_with_risk_on_a_fleet_in_service(run):
    disks = disk_fleet(1000)
    lives = disks.attributes.assign(status=disks.status, entry=disks.entries, end=disks.ends)
    lives.to_csv("lives.csv")
    disks.to_frame().to_csv("readings.csv", index=False)
    _, out, err = run("predict --history lives.csv readings.csv --method hazard --horizon 90")
    table = pd.read_csv(io.StringIO(out))
    assert table["risk"].is_monotonic_decreasing
    assert table["rul_p50"].isna().mean() > 0.9
    assert f"of {len(table):,} units hold half of the" in err
    _, out, err = run("backtest lives.csv readings.csv --method weibull --horizon 60 --csv")
    assert {"skill", "auc", "caught", "count"} < set(pd.read_csv(io.StringIO(out)))
    assert "of the failures in the next 60" in err
    run("import disks lives.csv readings.csv")
    assert "failures are expected among" in run("analyze disks --method weibull")[1]
