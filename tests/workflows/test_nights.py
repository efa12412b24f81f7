"""However a history is cut into files, the stored fleet is the same."""

import numpy as np
import pandas as pd
import pytest

from prognostics import read_fleet
from prognostics.errors import DataError
from prognostics.ingest import Recipe, read
from prognostics.ingest.result import OpenQuestions
from prognostics.store import Store, changes, fleets, readings
from prognostics.workflows.data import editing, exporting, importing
from tests.ingest.files import lives, upload
from tests.ingest.histories import FIRST_DAY, HISTORIES, counters, flags, odometers, statuses_that_stay


@pytest.fixture
def store(tmp_path):
    return Store(tmp_path / "store.duckdb")


def bring(store, table, name="night.csv", *answers, **options):
    recipe = Recipe(**options)
    for answer in answers:
        recipe = recipe.answered(*answer)
    result = importing.read_for(store, "pumps", [upload(table, name)], recipe)
    return importing.import_result(store, "pumps", result, name)


def asked(store, table, name="night.csv"):
    with pytest.raises(OpenQuestions) as raised:
        bring(store, table, name)
    (question,) = raised.value.questions
    return question


def stored(store):
    with store.read() as db:
        fleet = fleets.get(db, "pumps")
        return readings.load(db, fleet, readings.lives(db, fleet))


def daily(unit="P-1", first=0, days=20, **more):
    steps = np.arange(first, first + days)
    table = {"pump": unit, "date": FIRST_DAY + pd.to_timedelta(steps, "D"), "vibration": (2 + np.sin(steps)).round(2)}
    return pd.DataFrame(table).assign(**more)


def assert_same_lives(fleet, expected):
    assert (fleet.units, fleet.status, fleet.signals) == (expected.units, expected.status, expected.signals)
    for name in ("offsets", "ends", "times", "values", "entries"):
        np.testing.assert_allclose(getattr(fleet, name), getattr(expected, name), atol=1e-9, err_msg=name)


@pytest.mark.long
@pytest.mark.parametrize("history", HISTORIES)
@pytest.mark.parametrize("seed", range(2))
def test_random_nights_equal_one_import(store, history, seed):
    random = np.random.default_rng(seed)
    table, failures = history(random)
    result = read(upload(table)).settled()
    whole = result.fleet
    assert f" {failures} failure" in result.gist()
    days = (table["date"] - FIRST_DAY).dt.days
    cuts = np.sort(random.choice(np.arange(6, days.max() + 1), 5, replace=False))
    for _, night in table.groupby(np.searchsorted(cuts, days, side="right")):
        bring(store, night)
    assert_same_lives(stored(store), whole)


@pytest.mark.long
@pytest.mark.parametrize("history", HISTORIES)
def test_under_one_recipe_any_rows_may_come_in_any_order_and_twice(store, history):
    random = np.random.default_rng(7)
    table, _ = history(random)
    whole = read(upload(table)).settled()
    pieces = random.integers(0, 4, len(table))
    for piece in range(4):
        rows = table[(pieces == piece) | (random.random(len(table)) < 0.1)]
        result = importing.read_for(store, "pumps", [upload(rows)], whole.recipe)
        importing.import_result(store, "pumps", result, "piece")
    assert_same_lives(stored(store), whole.fleet)


@pytest.mark.long
@pytest.mark.parametrize("history", [statuses_that_stay, counters, odometers])
def test_an_export_gives_the_fleet_and_takes_further_nights(store, tmp_path, history):
    table, _ = history(np.random.default_rng(3))
    is_early = table["date"] < FIRST_DAY + pd.Timedelta(days=22)
    bring(store, table[is_early])
    exporting.export(store, "pumps", path := tmp_path / "pumps.parquet")
    assert_same_lives(read_fleet(path), stored(store))
    other = Store(tmp_path / "other.duckdb")
    importing.import_result(other, "pumps", importing.read_for(other, "pumps", [path]), "export")
    bring(other, table[~is_early])
    assert_same_lives(stored(other), read_fleet(upload(table)))


@pytest.mark.long
def test_a_pump_that_stays_failed_fails_once_and_undoing_that_night_moves_the_failure(store):
    bring(store, daily(status="running"))
    said = [" ".join(bring(store, daily(first=day, days=1, status="failed")).notes) for day in (20, 21, 22)]
    assert ["new failure" in notes for notes in said] == [True, False, False]
    assert lives(stored(store)) == {"P-1": ("failed", 20)}
    with store.read() as db:
        fleet = fleets.get(db, "pumps")
        first_night = changes.listed(db, fleet)[2]
    editing.undo(store, fleet.id, first_night.id)
    assert lives(stored(store)) == {"P-1": ("failed", 21)}


def test_a_status_rewritten_on_earlier_readings_is_the_units_present_one(store):
    bring(store, daily(status="running"))
    for _ in range(2):
        bring(store, daily(first=15, days=10, status="failed"))
        assert lives(stored(store)) == {"P-1": ("failed", 24)}


def test_a_failure_that_is_stored_as_an_event_is_not_repeated_by_a_status(store):
    result = importing.read_for(store, "pumps", [upload(daily())], status="failed")
    importing.import_result(store, "pumps", result, "first")
    bring(store, daily(first=20, days=2, status="failed"))
    assert lives(stored(store)) == {"P-1": ("failed", 19)}


def test_a_counter_that_first_starts_again_between_nights_is_asked_about(store):
    bring(store, daily(run_hours=24 * np.arange(20) + 480))
    night = daily(first=20, days=1, run_hours=6)
    question = asked(store, night)
    bring(store, night, "night.csv", question.answer("run_hours: reset=replaced"))
    assert lives(stored(store)) == {"P-1 #1": ("suspended", 39), "P-1": ("running", 0.25)}


def test_a_meter_swapped_between_nights_runs_on_and_a_dated_log_takes_its_clock(store):
    bring(store, daily(hour_meter=9000 + 10 * np.arange(20) + np.arange(20) % 2))
    bring(store, daily(first=20, days=3, hour_meter=[4, 14, 24]))
    assert (lives(stored(store)), stored(store).time_unit) == ({"P-1": ("running", 9191 + 24)}, "hours")
    bring(store, "pump,date\nP-1,2024-03-23\n", "failures.csv")
    assert lives(stored(store)) == {"P-1 #1": ("failed", 9100), "P-1": ("running", 115)}


@pytest.mark.long
@pytest.mark.parametrize(("choice", "units"), [("same", ("P-1",)), ("different", ("P-1", "p 1"))])
def test_an_id_like_a_stored_one_is_asked_about_once(store, choice, units):
    bring(store, daily())
    question = asked(store, daily("p 1", 20, 2))
    bring(store, daily("p 1", 20, 2), "night.csv", question.answer(choice))
    bring(store, daily("p 1", 22, 2))
    assert set(stored(store).units) == set(units)


@pytest.mark.long
@pytest.mark.parametrize("choice", [0, 1])
def test_a_column_like_a_stored_one_is_asked_about_once(store, choice):
    bring(store, daily())
    renamed = daily(days=24).rename(columns={"vibration": "vibration_mm_s"})
    question = asked(store, renamed[20:22])
    bring(store, renamed[20:22], "night.csv", question.answer(list(question.choices)[choice]))
    bring(store, renamed[22:])
    assert stored(store).signals == ("vibration", "vibration_mm_s")[: choice + 1]


def test_files_with_no_ids_carry_on_the_only_unit_once_that_is_said(store):
    table = daily(days=24).drop(columns="pump")
    bring(store, table[:20], "march.csv")
    question = asked(store, table[20:22], "april.csv")
    bring(store, table[20:22], "april.csv", question.answer("*=march"))
    bring(store, table[22:], "may.csv")
    assert lives(stored(store)) == {"march": ("running", 23)}


@pytest.mark.long
def test_the_same_id_at_a_second_site(store):
    leeds, hull = daily(site="Leeds"), daily(first=25, days=5, site="Hull")
    bring(store, leeds)
    question = asked(store, hull)
    bring(store, hull, "hull.csv", question.answer("site+pump"))
    bring(store, daily(first=20, days=2, site="Leeds"))
    assert lives(stored(store)) == {"P-1/Leeds": ("running", 21), "P-1/Hull": ("running", 4)}


def test_the_first_night_settles_numbers_and_placeholders(store):
    bring(store, "pump;date;speed\n" + "".join(f"A;{day}.03.2025;1.4{day},5\n" for day in range(13, 20)))
    bring(store, "pump;date;speed\nA;01.04.2025;1.476\n")
    bring(store, "pump;date;speed\nA;02.04.2025;-9999\n")
    np.testing.assert_array_equal(stored(store).values[-3:, 0], [1419.5, 1476, np.nan])


def test_a_unit_whose_column_was_blank_at_first_joins_later(store):
    wide = (
        daily()
        .drop(columns=["pump", "vibration"])
        .assign(**{f"P-10{n}": np.cos(np.arange(20) * n).round(2) for n in (1, 2, 3)})
    )
    bring(store, wide[:10].assign(**{"P-103": np.nan}))
    bring(store, wide[10:])
    assert np.diff(stored(store).offsets).tolist() == [20, 20, 10]


def test_a_log_may_come_before_anything_has_an_age(store):
    assert "no unit an age yet" in bring(store, "pump,date,event\nP-1,2024-03-23,failure\n", "log.csv").notes[0]
    bring(store, daily())
    assert lives(stored(store)) == {"P-1 #1": ("failed", 10), "P-1": ("running", 9)}


def test_ages_that_start_again_go_on_in_the_latest_life(store):
    ages = np.array([*range(1, 13), *range(1, 11)])
    table = pd.DataFrame({"pump": "A", "hours": 100 * ages, "wear": (ages + np.sin(np.arange(22)) / 9).round(2)})
    for rows in (table[:19], table[19:], table):
        bring(store, rows)
    assert_same_lives(stored(store), read_fleet(upload(table)))
    with pytest.raises(DataError, match="nothing shows which life"):
        bring(store, table[:3])


def test_a_mapping_of_an_earlier_release_becomes_a_recipe(store):
    table = flags(np.random.default_rng(0))[0]
    bring(store, table[:30])
    with store.write() as db:
        roles = {"pump": "unit", "date": "time", "vibration": "signal", "temp": "condition", "failure": "failure"}
        fleets.update(db, fleets.get(db, "pumps").id, mapping={"roles": roles, "layout": "tidy", "time_unit": "days"})
    (recipe,) = Recipe.from_dict(bring(store, table[30:]).fleet.mapping).tables
    assert recipe.roles == roles
