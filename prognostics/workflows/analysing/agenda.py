"""Decides what an analysis has to do: which units to learn from, and which earlier results still hold."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

import prognostics
from prognostics.api import METHODS
from prognostics.arrays import Bools, Floats
from prognostics.errors import DataError, PrognosticsError
from prognostics.facts import Facts
from prognostics.fleet import Fleet
from prognostics.health import HealthOptions, Threshold
from prognostics.health.threshold import threshold_signal
from prognostics.life.lifetimes import countable, inferred_entry_notes
from prognostics.methods.history import History
from prognostics.methods.suitability import unsuited
from prognostics.options import resolve
from prognostics.store import Db, fleets, readings, results
from prognostics.store.fleets import FleetInfo
from prognostics.store.results import Analysis
from prognostics.workflows.analysing.cache import ModelCache
from prognostics.workflows.analysing.learned import Learned, digest, exposure_of, stated_facts
from prognostics.workflows.analysing.settings import MONITOR, QUICK, QUICK_IN_SERVICE, Settings

# Where failures are this rare and yet this many, a wear curve is a poor first forecast, and a slow one.
_RARE_FAILURES, _MANY_FAILURES = 0.2, 30


@dataclass(frozen=True)
class Plan:
    fleet: FleetInfo
    settings: Settings
    lives: pd.DataFrame
    """The store's table of lives, with the age at which each `crossed` the threshold, if it did."""
    learned: Learned
    data: Fleet
    """The units to work on: all of them, unless only some have new readings. Their entries are the whole fleet's."""
    teaches: Bools | None
    """Which of `data` to learn from; None if every model is fitted already."""
    previous: Analysis | None
    """An analysis with the same models, whose results hold for the units in `unchanged`."""
    unchanged: list[str]

    def key(self, method: str) -> str:
        return model_key(self.learned, self.settings, method)

    @cached_property
    def history_fleet(self) -> Fleet:
        if self.teaches is None:
            raise DataError("A fitted model went missing during the analysis. Run it again.")
        stated = self.lives["entry"].where(self.lives["entry_stated"]).reindex(list(self.data.units))
        return self.data.with_facts(entries=stated.to_numpy()).take(self.teaches)

    @cached_property
    def history(self) -> History:
        chosen = self.settings
        health = resolve(HealthOptions, chosen.health)
        return History.prepare(self.history_fleet, chosen.signal, chosen.threshold, chosen.seed, health)

    @cached_property
    def quick(self) -> tuple[str, ...]:
        """The methods that give the first forecasts, unless others were asked for."""
        if self.teaches is None:
            return tuple(self.learned.quick)
        try:
            history = self.history
        except PrognosticsError:  # Each method meets the error again, and reports it.
            return QUICK
        failed = history.lives.failed
        in_service = not history.signal and failed.mean() < _RARE_FAILURES and failed.sum() >= _MANY_FAILURES
        for quick in (QUICK_IN_SERVICE,) if in_service else (QUICK, QUICK_IN_SERVICE):
            if not unsuited(METHODS[quick[-1]], history):
                return quick
        return QUICK[:1]

    @property
    def methods(self) -> list[str]:
        return self.settings.methods_beside(self.quick)


def make_plan(db: Db, fleet: int, cache: ModelCache, refit: bool = False) -> Plan:
    previous = results.shown(db, fleet)
    if previous and previous.finished_at and not refit and (plan := _update(db, fleet, previous, cache)):
        return plan
    return fresh_plan(db, fleet)


def fresh_plan(db: Db, fleet_id: int) -> Plan:
    """A plan to learn from the fleet as it is now."""
    fleet, previous = fleets.get(db, fleet_id), results.shown(db, fleet_id)
    settings, lives = Settings.from_dict(fleet.settings), readings.lives(db, fleet)
    if lives.empty:
        raise DataError(f'"{fleet.name}" has no readings. Import some first.')
    data = _load(db, fleet, _in_loading_order(lives, fleet, settings))
    limit = _threshold(data, settings)
    lives = lives.assign(crossed=pd.Series(_crossings(data, limit), list(data.units)))
    outcomes = outcomes_of(lives, fleet.time_unit, limit is not None)
    running = outcomes.has_status("running")
    teaches = _teachers(outcomes, settings)
    learned = Learned(
        key=digest(_shared(settings), lives["fingerprint"][teaches].tolist()),
        basis=_basis(lives, settings),
        failed=int(outcomes.failed.sum()),
        suspended=int(outcomes.has_status("suspended").sum()),
        running=int((running & teaches).sum()),
        readings=int(lives["readings"][teaches].sum()),
        threshold=(limit.signal, limit.level, limit.start) if limit else None,
        exposure=exposure_of(lives[teaches]),
        facts=stated_facts(lives, readings.attributes(db, fleet)),
    )
    same = previous is not None and previous.finished_at is not None and previous.history["key"] == learned.key
    unchanged = _unchanged(lives, results.units(db, previous.id)) if previous and same else []
    teaches = teaches[lives.index.get_indexer(list(data.units))]
    return Plan(fleet, settings, lives, learned, data, teaches, previous if same else None, unchanged)


def outcomes_of(lives: pd.DataFrame, time_unit: str, by_threshold: bool) -> Fleet:
    """The lives with no readings, as the methods count them: where there is a threshold, it alone defines failure."""
    status = lives["status"].replace("failed", "suspended") if by_threshold else lives["status"]
    return Fleet(
        units=tuple(lives.index),
        offsets=np.zeros(len(lives) + 1, dtype=np.int64),
        times=np.zeros(0),
        values=np.zeros((0, 0)),
        signals=(),
        conditions=(),
        status=tuple(status.where(lives["crossed"].isna(), "failed")),
        ends=lives["crossed"].fillna(lives["age"]).to_numpy(),
        start_known=lives["start_known"].to_numpy(),
        time_unit=time_unit,
        facts=Facts(
            entries=lives["entry"].to_numpy(),
            last_ok=lives["last_ok"].where(lives["crossed"].isna()).to_numpy(),
            modes=lives["mode"].to_numpy(),
            assets=lives["asset_name"].to_numpy(),
            earlier_lives=lives["earlier_lives"].to_numpy(),
            repeats=lives["repeats"].to_numpy(),
        ),
    )


def entry_notes(lives: pd.DataFrame) -> tuple[str, ...]:
    """The one of the `counting_notes` that `outcomes_of` cannot show, as it has no readings."""
    return inferred_entry_notes(int(((lives["entry"] > 0) & ~lives["entry_stated"]).sum()))


def model_key(learned: Learned, settings: Settings, method: str) -> str:
    return digest(learned.key, method, settings.options.get(method))


def _update(db: Db, fleet_id: int, previous: Analysis, cache: ModelCache) -> Plan | None:
    """A plan that only forecasts the units with new readings, if the models can stay as they are."""
    fleet = fleets.get(db, fleet_id)
    lives = readings.lives(db, fleet)
    settings, learned, known = (
        Settings.from_dict(fleet.settings),
        Learned(**previous.history),
        results.units(db, previous.id),
    )
    for method in settings.methods_beside(learned.quick):
        run = previous.runs.get(method)
        if not run or run.key != model_key(learned, settings, method) or not (run.error or cache.get(run.key)):
            return None
    if lives.empty or not previous.methods or not cache.get(learned.key):
        return None
    lives = lives.assign(crossed=known["crossed"].reindex(lives.index))
    if _basis(lives, settings) != learned.basis:
        return None
    unchanged, attributes = _unchanged(lives, known), readings.attributes(db, fleet)
    if learned.running or settings.survivors != "never":
        seen = lives[lives.index.isin(known.index)]
        changed = digest(_shared(settings), lives["fingerprint"].tolist()) != learned.key
        if learned.is_outgrown(lives, changed) or stated_facts(seen, attributes) != learned.facts:
            return None
    learned = replace(learned, facts=stated_facts(lives, attributes))
    touched = lives.drop(index=unchanged)
    data = _load(db, fleet, touched)
    limit = Threshold(*learned.threshold) if learned.threshold else None
    if not np.array_equal(_crossings(data, limit), touched["crossed"], equal_nan=True):
        return None
    return Plan(fleet, settings, lives, learned, data, None, previous, unchanged)


def _load(db: Db, fleet: FleetInfo, lives: pd.DataFrame) -> Fleet:
    return readings.load(db, fleet, lives).with_facts(entries=lives["entry"].to_numpy())


def _in_loading_order(lives: pd.DataFrame, fleet: FleetInfo, settings: Settings) -> pd.DataFrame:
    """The lives that are learned from come first: the history is then a view of the readings and not a copy."""
    if settings.threshold is not None:
        return lives
    outcomes = outcomes_of(lives.assign(crossed=np.nan), fleet.time_unit, False)
    return lives.iloc[np.lexsort((~countable(outcomes), ~_teachers(outcomes, settings)))]


def _unchanged(lives: pd.DataFrame, known: pd.DataFrame) -> list[str]:
    return list(lives.index[lives["fingerprint"].isin(known["fingerprint"])])


def _teachers(outcomes: Fleet, settings: Settings) -> Bools:
    """Without the running units, the failures seen so far would pass for typical lives, and they are the early ones."""
    ended = ~outcomes.has_status("running")
    return ended if settings.survivors == "never" and ended.any() else np.ones(len(outcomes), dtype=np.bool_)


def _threshold(data: Fleet, settings: Settings) -> Threshold | None:
    if settings.threshold is None:
        return None
    return Threshold.of(data, threshold_signal(settings.signal, data.signals), settings.threshold)


def _crossings(data: Fleet, limit: Threshold | None) -> Floats:
    return limit.crossings(data) if limit else np.full(len(data), np.nan)


def _shared(chosen: Settings) -> object:
    options = chosen.health, chosen.options.get(MONITOR)
    return prognostics.__version__, chosen.signal, chosen.threshold, chosen.seed, chosen.survivors, options


def _basis(lives: pd.DataFrame, settings: Settings) -> str:
    # Readings after a threshold was reached are no part of the life, so they change nothing.
    crossed = lives.index[lives["crossed"].notna() & (lives["status"] == "running")]
    return digest(_shared(settings), lives["fingerprint"][lives["status"] != "running"].tolist(), list(crossed))
