"""Tables of lives, asset registers, and the roles entry, attribute, mode, last_ok and asset."""

import io

import numpy as np
import pandas as pd
import pytest

from prognostics import Fleet, PrognosticsError, fit, read_fleet
from prognostics.ingest import ReadOptions, read
from prognostics.ingest.running import read_running
from tests.ingest.files import upload

LIVES = """unit,status,end,entry,last_ok,mode,asset,make,year,row,coated
a-0,failed,40000,39000,,leak,a,Alpha,1990,1,yes
a-1,running,45000,40000,,,a,unknown,1990,1,no
b-0,failed,42000,,41500,crack,b,,2001,2,no
c-0,suspended,43000,39500,,,c,Beta,,2,yes
d-0,failed,0,0,,leak,d,Beta,2003,3,yes
"""
ON_HOURS = upload("pump,hours,x\n" + "".join(f"{u},{t}00,{t * 1.37 % 1:.2f}\n" for u in "ABC" for t in range(5, 10)))
ON_DATES = upload(
    "pump,date,x\n" + "".join(f"{u},2025-01-{t},{t * 1.37 % 1:.2f}\n" for u in "ABC" for t in range(11, 22))
)


def counters():
    """Columns that would pass for alarms, failure flags, resetting counters and notes, were lives to be guessed."""
    step = np.tile(np.arange(100), 3)
    return pd.DataFrame(
        {
            "unit": np.repeat(["a-1", "b-0", "c-0"], 100),
            "time": 40_000 + step,
            "error1": (step == 7) * 1,
            "failed_reads": (step == 50) * 3,
            "hours_since_boot": step % 37,
            "target_temp": 40 + step % 3,
            "one_make_only": np.where(np.arange(300) < 4, 2.0, np.nan),
        }
    )


def attributes(fleet):
    return {name: column.fillna("").tolist() for name, column in fleet.attributes.astype(object).items()}


@pytest.mark.parametrize("order", ["alone", "lives first", "readings first"])
def test_the_documented_shape_is_read_as_from_tables_reads_it(order):
    readings = None if order == "alone" else counters().sample(frac=1, random_state=0)
    files = [upload(LIVES, "lives.csv")] + ([] if readings is None else [upload(readings.to_csv(index=False))])
    result = read(files[::-1] if order == "readings first" else files).settled()
    expected = Fleet.from_tables(pd.read_csv(io.StringIO(LIVES)), readings)
    assert result.fleet == expected
    assert result.fleet.assets == expected.assets
    np.testing.assert_array_equal(result.fleet.earlier_lives, expected.earlier_lives)
    assert not result.ignored
    assert all("only their ages are known" in note for note in result.warnings)


def test_beside_the_lives_a_column_that_gives_the_answer_away_is_left_out_aloud():
    readings = counters().assign(rul=lambda table: 42_000 - table["time"], failure=np.arange(300) == 199)
    result = read([upload(LIVES, "lives.csv"), upload(readings.to_csv(index=False))])
    assert set(result.ignored) == {"rul", "failure"}
    assert '"rul", "failure" left out' in result.warnings[0]


def test_lives_need_no_ids_and_may_be_counted():
    fleet = read_fleet(upload("End,Status,Entry,Count\n50,failed,10,2\n70,running,0,3\n"))
    assert (fleet.ends.tolist(), fleet.entries.tolist()) == ([50, 50, 70, 70, 70], [10, 10, 0, 0, 0])


@pytest.mark.parametrize(
    ("text", "roles", "words"),
    [
        ("unit,status,end,entry\na,failed,5,1\nb,failed,5,9\n", {}, 'line 3: the row has an "entry" after'),
        ("unit,status,end,entry\na,failed,5,1\na,failed,7,2\n", {}, 'line 3: the row repeats a "unit"'),
        ("unit,status,end,entry\na,failed,5,new\nb,failed,7,old\n", {}, "holds text"),
        (
            "pump,hours,status,from\na,5,failed,9\nb,8,failed,1\n",
            {"from": "entry"},
            'line 2: the row has an "entry" after',
        ),
        ("pump,hours,status,from\na,5,failed,-1\nb,8,failed,1\n", {"from": "entry"}, "line 2.*negative"),
        ("pump,hours,status,from\na,5,failed,2020-01-01\nb,8,failed,2020-01-02\n", {"from": "entry"}, "is a date"),
    ],
)
def test_an_impossible_entry_is_refused(text, roles, words):
    with pytest.raises(PrognosticsError, match=words):
        read_fleet(upload(text), roles=roles)


def test_readings_that_the_lives_do_not_account_for_are_reported():
    readings = upload("unit,time,x\nb-0,41000,1.5\nb-0,42500,1.9\nz,1,1.2\nz,2,1.1\n")
    notes = " ".join(read([upload(LIVES, "lives.csv"), readings]).warnings)
    assert 'no row for "z"' in notes
    assert '"b-0" read on after the end' in notes


def test_roles_in_a_list_of_lifetimes():
    text = "pump,hours,broken,first seen,cause,load,crew\n"
    text += "A,90,1,10,seal,0.5,Red\nB,80,0,20,,0.7,Blue\nC,70,1,0,shaft,0.9,Red\n"
    roles = {"first seen": "entry", "cause": "mode", "load": "attribute"}
    result = read(upload(text), ReadOptions(roles=roles))
    fleet = result.fleet
    assert (fleet.entries.tolist(), fleet.modes, fleet.signals) == ([10, 20, 0], ("seal", "", "shaft"), ())
    assert attributes(fleet) == {"load": [0.5, 0.7, 0.9], "crew": ["Red", "Blue", "Red"]}
    assert '"crew" taken as attributes' in " ".join(result.warnings)


def test_with_no_status_a_mode_tells_of_a_failure():
    fleet = read_fleet(upload("km,cause\n900,wear\n800,\n700,Censored\n"), roles={"cause": "mode"})
    assert (fleet.status, fleet.modes) == (("failed", "running", "running"), ("wear", "", ""))


def test_successive_lifetimes_of_an_asset_know_their_order():
    text = "pump,hours,status\nA,90,F\nA,40,F\nA,70,S\nB,50,F\nB,20,F\nB,60,F\n"
    fleet = read_fleet(upload(text)).select(["A #1", "A #2", "A", "B #1"])
    assert (fleet.assets, fleet.earlier_lives.tolist()) == (("A", "A", "A", "B"), [0, 1, 2, 0])


def test_roles_in_readings_hold_for_the_life_in_which_they_were_seen():
    rows = ["A,10,1.2,0,Alpha,5,", "A,20,1.9,1,Alpha,5,7", "A,30,1.1,0,Beta,5,", "A,40,1.4,0,Gamma,5,"]
    rows += ["B,10,1.3,0,,8,", "B,20,1.5,0,Late,8,"]
    text = "\n".join(["pump,hours,x,failure,make,watched,code", *rows])
    fleet = read_fleet(upload(text), roles={"make": "attribute", "watched": "entry", "code": "mode"})
    fleet = fleet.select(["A #1", "A", "B"])
    assert (fleet.signals, fleet.modes) == (("x",), ("7", "", ""))
    assert attributes(fleet) == {"make": ["Alpha", "Beta", ""]}
    np.testing.assert_array_equal(fleet.facts.entries, [5, np.nan, 8])


def test_an_attribute_in_a_long_table():
    rows = [
        f"{u},{make},{t},{tag},{t * 1.37 % 1:.2f}" for u, make in ("AX", "BZ") for t in range(9) for tag in ("p", "q")
    ]
    fleet = read_fleet(upload("\n".join(["pump,make,hours,tag,value", *rows])), roles={"make": "attribute"})
    assert (fleet.signals, attributes(fleet)) == (("p", "q"), {"make": ["X", "Z"]})


def test_a_log_gives_each_failure_its_mode_and_its_attributes_only_to_later_lives():
    log = upload("pump,date,cause,seal\nA,2025-01-13,leak,viton\nA,2025-01-17,seized,ptfe\n", "failures.csv")
    fleet = read_fleet([ON_DATES, log], roles={"cause": "mode", "seal": "attribute"}).select(["A #1", "A #2", "A", "B"])
    assert fleet.modes == ("leak", "seized", "", "")
    assert attributes(fleet) == {"seal": ["", "viton", "ptfe", ""]}


@pytest.mark.parametrize("readings", [ON_HOURS, ON_DATES], ids=["ages", "dates"])
@pytest.mark.parametrize(
    ("register", "expected"),
    [
        ("pump,make\nA,Alpha\nB,Beta\nC,\n", {"make": ["Alpha", "Beta", ""]}),
        ("Kennung,make\nA,Alpha\nB,Beta\nC,Beta\n", {"make": ["Alpha", "Beta", "Beta"]}),
        ("Tag,rated_kw\nc,75\nb,55\na,45\n", {"rated_kw": [45, 55, 75]}),
        ("pump,kw,failure_cause,max x\nA,45,leak,1\nB,55,,2\nC,75,,3\nD,90,,4\n", {"kw": [45, 55, 75]}),
        (
            "pump,installed,make\nA,2020-01-01,Alpha\nB,2021-01-01,Beta\nC,2022-01-01,Beta\n",
            {"make": ["Alpha", "Beta", "Beta"]},
        ),
    ],
    ids=["text", "odd id", "numbers", "hindsight", "installed"],
)
def test_a_register_joins_the_readings(readings, register, expected):
    result = read([upload(register, "assets.csv"), readings]).settled()
    fleet = result.fleet.select("ABC")
    assert (attributes(fleet), fleet.signals, len(fleet.times)) == (expected, ("x",), len(read_fleet(readings).times))
    assert all(any(name in note and "--role" in note for note in result.warnings) for name in result.ignored)


@pytest.mark.parametrize("age", [False, True])
def test_a_register_with_outcomes_gives_attributes_only_by_role(age):
    table = pd.DataFrame({"pump": list("ABC"), "hours": [950, 900, 990], "status": ["failed", "running", "running"]})
    table = table.assign(kw=[45, 75, 55], cause=["leak", "", ""]).drop(columns=[] if age else "hours")
    files = [ON_HOURS, upload(table.to_csv(index=False), "assets.csv")]
    bare = read(files).settled()
    assert (bare.fleet.signals, bare.fleet.status) == (("x",), ("failed", "running", "running"))
    assert '"kw", "cause" left out' in bare.warnings[-1]
    fleet = read_fleet(files, roles={"kw": "attribute", "cause": "mode"})
    assert (attributes(fleet), fleet.modes) == ({"kw": [45, 75, 55]}, ("leak", "", ""))
    assert fleet.ends.tolist() == ([950, 900, 990] if age else [900] * 3)


def test_dated_changes_of_an_attribute_do_not_reach_back():
    log = upload("pump,date\nA,2025-01-13\nA,2025-01-17\n", "failures.csv")
    moves = upload("pump,since,site\nA,2024-01-01,North\nA,2025-01-15,South\nB,2024-01-01,East\n", "sites.csv")
    fleet = read_fleet([ON_DATES, log, moves], roles={"site": "attribute"}).select(["A #1", "A #2", "A", "B"])
    assert attributes(fleet) == {"site": ["North", "North", "South", "East"]}


def test_an_entry_on_a_dated_fleet_is_a_date_or_an_age():
    by_date = upload("pump,installed,watched\nA,2025-01-01,2025-01-06\nB,2025-01-09,2025-01-06\n", "assets.csv")
    fleet = read_fleet([ON_DATES, by_date], roles={"watched": "entry"}).select("AB")
    assert (fleet.entries.tolist(), fleet.ends.tolist()) == ([5, 0], [20, 12])
    by_age = upload("pump,hours run before\nA,2400\nB,0\n", "assets.csv")
    fleet = read_fleet([ON_DATES, by_age], roles={"hours run before": "entry"}).select("AB")
    assert (fleet.entries.tolist(), fleet.ends.tolist(), fleet.first_times.tolist()) == ([100, 0], [110, 10], [100, 0])


def test_an_attribute_that_only_failures_have_is_reported():
    rows = [f"P{n},{50 + n * 7 % 11},{'failed,Acme' if n % 2 else 'running,'}" for n in range(8)]
    result = read(upload("\n".join(["pump,hours,status,shop", *rows])), ReadOptions(roles={"shop": "attribute"}))
    assert "gives the answer away" in result.warnings[-1]


@pytest.mark.parametrize("dates", [("2025-01-01", "2025-01-06"), (45658, 45663)], ids=["written", "serial"])
def test_a_register_gives_its_dates_of_installation_from_any_column(dates):
    register = upload("kw,install date,pump\n45.5,{},A\n50.5,{},B\n".format(*dates), "assets.csv")
    fleet = read_fleet([ON_DATES, register]).select("AB")
    assert (fleet.ends.tolist(), attributes(fleet)) == ([20, 15], {"kw": [45.5, 50.5]})


def test_doubtful_spellings_in_a_register_are_reported():
    result = read([ON_HOURS, upload("pump,make,kw\nA,Fe\u0301e,45\nB,Fée,about 50\nC,FÉE,55\n", "assets.csv")])
    assert attributes(result.fleet)["make"] == ["Fée", "Fée", "FÉE"]
    assert all(any(words in note for note in result.warnings) for words in ("look alike", '"kw" was read as text'))


def test_running_units_keep_what_the_historys_register_says_of_them():
    history = read([ON_HOURS, upload("pump,make\nA,Alpha\nB,Beta\nC,Beta\n", "assets.csv")])
    later = upload("pump,hours,x\nB,1000,0.4\nB,1100,0.9\n")
    assert attributes(read_running([later], history, ReadOptions()).fleet) == {"make": ["Beta"]}
    assert attributes(read_running([later], history, ReadOptions(same_units=False)).fleet) == {}


@pytest.mark.parametrize("name", ["unit", "pump"])
def test_readings_by_interval_are_no_table_of_lives(name):
    rows = [
        f"{u},{t}0,{'failed' if (u, t) == ('A', 5) else 'running'},{t * 1.37 % 1:.2f}"
        for u in "AB"
        for t in range(1, 6)
    ]
    fleet = read_fleet(upload("\n".join([f"{name},end,status,x", *rows])))
    assert (fleet.units, fleet.status, fleet.signals) == (("A", "B"), ("failed", "running"), ("x",))


def test_dated_lives_have_their_entries_and_modes_by_name():
    text = "unit,start,end,status,entry,mode\n"
    text += "A,2020-01-01,2020-01-31,failed,2020-01-11,leak\nB,2020-01-15,2020-02-04,running,,\n"
    fleet = read_fleet(upload(text))
    assert (fleet.ends.tolist(), fleet.entries.tolist(), fleet.modes) == ([30, 20], [10, 0], ("leak", ""))


def register_and_log(logged_from):
    """300 pumps, installed over 3,000 days, that fail at a steady rate and are not repaired."""
    random = np.random.default_rng(0)
    installed = random.integers(0, 3000, 300)
    failed, ids = installed + np.ceil(random.exponential(6000, 300)), np.char.add("P-", np.arange(300).astype(str))
    register = pd.DataFrame({"asset_id": ids, "install_date": pd.to_datetime(installed + 15_000, unit="D")})
    log = pd.DataFrame({"asset_id": ids, "date": pd.to_datetime(failed + 15_000, unit="D"), "event": "failure"})
    return upload(register, "register.csv"), upload(log[(logged_from < failed) & (failed < 3100)], "failures.csv")


def test_units_with_only_a_date_of_installation_run_until_the_files_end():
    fleet = read_fleet(register_and_log(0))
    last_dates = fleet.starts + fleet.ends.astype("timedelta64[D]")
    assert set(last_dates[~fleet.failed]) == {last_dates.max()}
    assert not fit(fleet, "weibull").notes


def test_a_log_that_begins_long_after_the_installations_gets_a_note():
    (note,) = fit(read_fleet(register_and_log(2200)), "weibull").notes
    assert "No failure is on record before 2017-" in note
