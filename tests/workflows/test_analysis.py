import threading
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import prognostics as pg
from prognostics.decisions.worklist import Policy
from prognostics.ingest import Records
from prognostics.progress import report
from prognostics.simulate import compressor_fleet
from prognostics.store import Store, fleets, notes, results
from prognostics.store import jobs as stored_jobs
from prognostics.workflows.analysing import backtests, jobs
from prognostics.workflows.analysing.agenda import fresh_plan
from prognostics.workflows.analysing.analysis import analyze
from prognostics.workflows.analysing.cache import ModelCache
from prognostics.workflows.analysing.settings import Settings
from prognostics.workflows.analysing.standing import is_current
from prognostics.workflows.data import editing
from prognostics.workflows.data.importing import add_records
from prognostics.workflows.results import accuracy
from prognostics.workflows.results.overview import NOT_FORECAST, Overview
from prognostics.workflows.results.unit import UnitView

CHEAP = Settings("general-path", options={"general-path": {"family": "linear"}})


def wearing(failed=20, running=5, seed=0):
    """Units whose one signal climbs straight to 10, where they fail. Those that run are read up to age 40."""
    random = np.random.default_rng(seed)
    lives = {f"u{number}": int(random.uniform(50, 80)) for number in range(failed + running)}
    status = {unit: "failed" if number < failed else "running" for number, unit in enumerate(lives)}
    rows = [
        (unit, age, 10 * age / life + random.normal(0, 0.05))
        for unit, life in lives.items()
        for age in range(1, life + 1 if status[unit] == "failed" else 41)
    ]
    return pg.Fleet.from_frame(pd.DataFrame(rows, columns=["unit", "time", "wear"]), status=status)


class Plant:
    def __init__(self, folder, fleet, settings=CHEAP):
        self.store = Store(folder / "store.duckdb")
        self.id = self.add(fleet).fleet.id
        editing.configure(self.store, self.id, settings)

    def add(self, fleet, **how):
        with self.store.write() as db:
            return add_records(db, "plant", Records.from_fleet(fleet), "test", **how)

    def read(self, unit, age, wear):
        self.add(pg.Fleet.from_frame(pd.DataFrame({"unit": unit, "time": age, "wear": wear})))

    def analyze(self, refit=False):
        """The steps that it took."""
        steps = []
        jobs.run(self.store, self.id, lambda: analyze(self.store, self.id, refit), lambda _, step: steps.append(step))
        return steps

    @property
    def overview(self):
        with self.store.read() as db:
            return Overview.load(db, fleets.get(db, self.id), results.shown(db, self.id))

    @property
    def job(self):
        with self.store.read() as db:
            return stored_jobs.latest(db, self.store.workspace, self.id)


def fitted(steps):
    return any(step.startswith(("Fitting", "Backtesting")) for step in steps)


def library_answer(history, running, **more):
    return pg.fit(history, "general-path", options={"family": "linear"}, **more).predict(running).to_frame()


@pytest.fixture
def plant(tmp_path):
    plant = Plant(tmp_path, wearing())
    plant.analyze()
    return plant


@pytest.mark.long
def test_an_analysis_stores_the_librarys_forecast_and_backtest(plant):
    fleet, overview = wearing(), plant.overview
    pd.testing.assert_frame_equal(overview.forecast.to_frame(), library_answer(fleet, fleet.take(~fleet.failed)))
    with plant.store.read() as db:
        found = backtests.load(db, plant.id, overview.analysis)
    expected = pg.backtest(fleet, "general-path", options=CHEAP.options)
    pd.testing.assert_frame_equal(*(each.leaderboard().drop(columns="fit_seconds") for each in (found, expected)))
    assert is_current(overview.fleet, overview.analysis)
    assert plant.job.state == "finished"


@pytest.mark.long
def test_new_readings_update_only_their_units_without_refitting(plant, monkeypatch):
    before, asked, predict = plant.overview, [], pg.api.Model.predict
    plant.read("u22", [41, 42], [9.0, 9.2])
    assert not is_current(plant.overview.fleet, plant.overview.analysis)
    monkeypatch.setattr(
        pg.api.Model, "predict", lambda model, fleet: asked.append(fleet.units) or predict(model, fleet)
    )
    assert not fitted(plant.analyze())
    assert set(asked) == {("u22",)}

    after = plant.overview
    moved = (before.forecast.quantiles != after.forecast.quantiles).any(axis=1)
    assert dict(zip(after.forecast.units, moved, strict=True)) == {f"u{n}": n == 22 for n in range(20, 25)}
    change = after.worklist(Policy(10), pd.Series())["change"]
    assert change["u22"] < -1
    assert change.drop("u22").abs().max() < 1e-4


@pytest.mark.long
def test_a_failure_calls_for_a_refit_and_enters_the_track_record(plant):
    issued = plant.overview.forecast.to_frame().set_index("unit").loc["u20"]
    editing.record_outcome(plant.store, plant.id, "u20", "failed", 55)
    assert "u20" not in plant.overview.forecast.units
    assert accuracy.refit_advice(plant.overview, None)[0]
    assert fitted(plant.analyze())

    overview = plant.overview
    with plant.store.read() as db:
        record = accuracy.track_record(db, overview)
    assert (record.forecast.units, record.remaining.tolist()) == (("u20",), [15])
    assert record.forecast.quantile(0.5)[0] == pytest.approx(issued["rul_p50"], rel=1e-6)
    assert overview.analysis.history["failed"] == 21
    assert not accuracy.refit_advice(overview, record)[0]


@pytest.mark.long
def test_an_assets_next_life_inherits_neither_forecast_nor_planned_service(plant):
    editing.plan_service(plant.store, plant.id, "u20", 70)
    editing.record_outcome(plant.store, plant.id, "u20", "failed", 38)
    forecast = plant.overview.forecast
    assert forecast.reasons[forecast.units.index("u20")] == NOT_FORECAST
    with plant.store.read() as db:
        assert notes.services(db, plant.id).empty


@pytest.mark.long
def test_with_few_failures_the_models_learn_from_running_units_too(tmp_path):
    fleet = wearing(0, 8)
    plant = Plant(tmp_path, fleet, replace(CHEAP, threshold=9.0))
    plant.analyze()
    pd.testing.assert_frame_equal(plant.overview.forecast.to_frame(), library_answer(fleet, fleet, threshold=9.0))
    plant.read("u1", [41], [7.0])
    assert not fitted(plant.analyze())
    plant.read("u1", [50, 51, 52, 53], [8.8, 9.1, 9.3, 9.5])
    assert fitted(plant.analyze())
    assert plant.overview.analysis.history["failed"] == 1


def test_with_no_failure_and_no_threshold_it_says_what_to_supply_and_still_watches_for_faults(tmp_path):
    plant = Plant(tmp_path, wearing(0, 8))
    plant.analyze()
    overview = plant.overview
    assert overview.method == ""
    assert "set a threshold" in overview.analysis.runs["general-path"].error
    assert overview.lives["onset"].notna().all()


def bare(ages, makes="ab", failed=12):
    """Lives with no readings, of which the first few have failed."""
    lives = pd.DataFrame({"end": ages, "entry": 5.0, "make": np.resize(list(makes), len(ages))})
    return pg.Fleet.from_tables(lives.assign(status=np.where(lives.index < failed, "failed", "running")))


@pytest.mark.long
@pytest.mark.parametrize("survivors", ["auto", "always", "never"])
def test_survivors_count_unless_they_are_left_out_by_name(tmp_path, survivors):
    fleet = bare(np.r_[np.linspace(100, 200, 25), np.linspace(50, 120, 80)], failed=25)
    plant = Plant(tmp_path, fleet, Settings("weibull", survivors=survivors))
    plant.analyze()
    expected = pg.fit(fleet.take(fleet.failed | (survivors != "never")), "weibull").predict(fleet.take(~fleet.failed))
    np.testing.assert_allclose(plant.overview.forecast.quantiles, expected.quantiles)
    assert plant.overview.outcomes.entries.tolist() == [5] * 105


@pytest.mark.long
def test_a_fleet_with_no_readings_is_refitted_when_it_has_aged_by_a_tenth_or_its_attributes_change(tmp_path):
    ages, running = np.linspace(60, 140, 60), np.arange(60) >= 12
    plant = Plant(tmp_path, bare(ages), Settings("weibull"))
    plant.analyze()
    for fleet, refits in (
        (bare(ages + 3 * running), False),
        (bare(np.append(ages + 6 * running, 6)), False),
        (bare(np.append(ages + 15 * running, 15)), True),
        (bare(np.append(ages + 16 * running, 16), "ab" * 29 + "cba"), True),
    ):
        plant.add(fleet, overwrite=True)
        assert fitted(plant.analyze()) == refits
        assert plant.overview.forecast.ages.tolist() == fleet.ends[12:].tolist()


@pytest.mark.long
def test_a_corrected_reading_of_a_running_unit_is_unlearned(plant):
    corrected = pg.Fleet.from_frame(pd.DataFrame({"unit": "u22", "time": [20], "wear": [3.3]}))
    plant.add(corrected, same_units=True, overwrite=True)
    assert fitted(plant.analyze())


def test_the_history_is_a_view_of_the_readings_even_where_some_lives_are_left_out(tmp_path):
    plant = Plant(tmp_path, wearing())
    plant.read("u2b", [0], [0.0])
    with plant.store.read() as db:
        plan = fresh_plan(db, plant.id)
    assert (len(plan.data), len(plan.history.lives)) == (26, 25)
    assert np.shares_memory(plan.history.lives.values, plan.data.values)


@pytest.mark.long
def test_the_first_forecasts_come_from_a_method_that_suits_the_fleet(tmp_path):
    def methods(folder, fleet, settings):
        plant = Plant(tmp_path / folder, fleet, settings)
        with plant.store.read() as db:
            return fresh_plan(db, plant.id).methods

    in_service = bare(np.linspace(60, 140, 400), failed=40)
    assert methods("a", wearing(), Settings()) == ["weibull", "general-path", "auto"]
    assert methods("b", in_service, Settings()) == ["weibull", "hazard", "auto"]
    assert "general-path" in methods("c", in_service, Settings(compare=("general-path",)))


@pytest.mark.long
def test_a_damaged_model_cache_is_rebuilt(plant):
    before = plant.overview.forecast.to_frame()
    for path in ModelCache(plant.store, plant.id).folder.iterdir():
        path.write_bytes(path.read_bytes()[:-9] + b"damaged")
    assert UnitView.load(plant.store, plant.overview, "u20").models_are_missing
    assert fitted(plant.analyze())
    assert not UnitView.load(plant.store, plant.overview, "u20").models_are_missing
    pd.testing.assert_frame_equal(plant.overview.forecast.to_frame(), before)


@pytest.mark.long
def test_a_replay_uses_only_what_was_known_and_a_past_unit_only_models_that_never_saw_it(plant):
    fleet, replay = wearing(), UnitView.load(plant.store, plant.overview, "u20").replay("general-path")
    then = library_answer(fleet, fleet.select(["u20"]).until(replay.ages[9]))
    assert replay.quantile(0.5)[9] == pytest.approx(then["rul_p50"][0])

    past = UnitView.load(plant.store, plant.overview, "u3")
    held_out = pg.backtest(fleet, "general-path", options=CHEAP.options).trials["general-path"].forecast
    assert np.array_equal(past.replay("general-path").quantiles, held_out.quantiles[np.array(held_out.units) == "u3"])
    assert past.evidence("general-path", 30) == ()


@pytest.mark.long
def test_a_cancelled_analysis_never_replaces_a_finished_one(plant):
    finished = plant.overview.analysis
    editing.configure(plant.store, plant.id, replace(CHEAP, seed=1))

    def cancel_midway(_, step):
        if step == "Fitting general-path":
            jobs.cancel(plant.store, plant.id)

    with pytest.raises(pg.PrognosticsError, match="cancelled"):
        jobs.run(plant.store, plant.id, lambda: analyze(plant.store, plant.id), cancel_midway)
    assert plant.job.state == "cancelled"
    assert plant.overview.analysis == finished
    assert plant.overview.forecast.answered.all()


@pytest.mark.long
def test_a_fleet_has_one_job_which_takes_up_what_is_imported_meanwhile(plant):
    started, go_on = threading.Event(), threading.Event()

    def work():
        report(0.5, "Halfway")
        started.set()
        go_on.wait(60)

    thread = jobs.start(plant.store, plant.id, work)
    assert started.wait(60)
    assert (plant.job.state, plant.job.progress, plant.job.message) == ("running", 0.5, "Halfway")
    plant.read("u22", [41], [8.0])
    assert jobs.start(plant.store, plant.id) is None
    go_on.set()
    thread.join(120)
    assert plant.overview.forecast.ages.max() == 41
    assert plant.job.state == "finished"


@pytest.mark.long
def test_a_second_person_follows_the_analysis_that_is_running(tmp_path):
    plant, following = Plant(tmp_path, wearing(3, 1), Settings("weibull")), threading.Event()
    thread = jobs.start(plant.store, plant.id, lambda: following.wait(60) and analyze(plant.store, plant.id))
    first = plant.job.id
    jobs.bring_up_to_date(plant.store, plant.id, listener=lambda *_: following.set())
    thread.join(60)
    assert (plant.job.id, plant.job.state) == (first, "finished")
    assert plant.overview.forecast.answered.all()


def test_a_job_whose_process_is_gone_shows_as_interrupted(tmp_path):
    plant = Plant(tmp_path, wearing(3, 1))
    with plant.store.write() as db:
        _, lock = stored_jobs.claim(db, plant.store.workspace, plant.id, "analysis")
    assert plant.job.state == "running"
    lock.release()
    assert plant.job.state == "interrupted"


@pytest.mark.long
def test_auto_brings_its_members_and_their_backtests_with_it(tmp_path):
    options = {"methods": ("rbf-network",)}
    fleet = compressor_fleet(20, 0, 3)
    plant = Plant(tmp_path, fleet, Settings(compare=(), options={"auto": options}))
    steps = plant.analyze()
    overview = plant.overview
    expected = pg.fit(fleet, options=options).predict(fleet.take(~fleet.failed))
    assert np.array_equal(overview.forecast.quantiles, expected.quantiles)
    assert set(overview.scores) == {"auto", "rbf-network", "weibull"}
    assert "Preparing the backtests" not in steps[steps.index("Forecasting with auto") :]


@pytest.mark.long
def test_a_learning_curve_is_kept_with_the_results(plant):
    accuracy.trace_learning_curve(plant.store, plant.id, "weibull")
    run, fleet = plant.overview.analysis.runs["weibull"], wearing()
    with plant.store.read() as db:
        table = accuracy.learning_curve(db, plant.id, run)["table"]
    assert table == pg.learning_curve(fleet, "weibull").table().to_dict("list")


def test_options_find_their_owner_and_are_typed():
    settings = Settings("similarity").with_options(["library-size=50", "screen_outliers=no", "general-path.bayesian=1"])
    assert settings.options == {"similarity": {"library_size": 50}, "health": {"screen_outliers": False}}
    for wrong, words in (("nope=1", "no option"), ("library_size", "NAME=VALUE"), ("library_size=x", "whole number")):
        with pytest.raises(pg.PrognosticsError, match=words):
            Settings("similarity").with_options([wrong])
