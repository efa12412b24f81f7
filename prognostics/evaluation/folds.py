"""Cross-validation by asset. Each fold learns everything afresh, and all the methods in it share its health model."""

from __future__ import annotations

import time
from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from prognostics.arrays import Bools, Floats, Ints
from prognostics.errors import FitError, OptionError, PrognosticsError
from prognostics.evaluation.landmarks import forecast_ages as forecast_ages
from prognostics.evaluation.landmarks import forecast_weights, scored_weights
from prognostics.evaluation.trial import Trial
from prognostics.fleet import Fleet
from prognostics.health import Tracks
from prognostics.life.sampling import deal_assets
from prognostics.methods.contract import Method, Queries
from prognostics.methods.history import History
from prognostics.methods.model import Model
from prognostics.methods.suitability import shows_wear
from prognostics.options import resolve
from prognostics.parallel import one_blas_thread, run_all

Entry = tuple[Method[Any], object]
"""A method and its options."""

_FOLDS, _FOLDS_OF_FEW, _FEW_ASSETS = 5, 6, 12
"""With six, a fold leaves five failures to learn from wherever leaving out one unit would. No method needs more."""


@dataclass(frozen=True)
class Fold:
    history: History
    held_out: Fleet
    units: Ints
    ages: Floats
    weights: Floats
    queries: Queries | None = None
    """With the held-out units' tracks. None until a method needs them, and where there are no usable signals."""


@dataclass(frozen=True)
class Run:
    """One method in one fold: its forecasts, or why it has none."""

    trial: Trial | None
    seconds: float
    problem: str = ""


class CrossValidation:
    """Runs methods on the folds of one history, each at most once."""

    def __init__(self, history: History, folds: int | None = None) -> None:
        history.require_failures(0)
        fleet = history.fleet
        if fleet.failed.sum() < 2:
            raise FitError(
                f"A backtest needs at least 2 failed units, and the history has {fleet.failed.sum()}. "
                "Run it again when more have failed."
            )
        if folds and not 2 <= folds <= len(fleet):
            raise OptionError(f"{folds} folds cannot be made of {len(fleet)} units. Ask for 2 to {len(fleet)}.")
        fold_of, weights = _deal(fleet, folds, history.seed), scored_weights(fleet)
        scored, clock = fleet.with_facts(weights=weights).take(weights > 0), (history.typical_life, shows_wear(history))
        ages, counts = forecast_ages(scored, *clock), forecast_weights(scored, *clock)
        self.history = history
        self.folds = [
            _fold(history.of(fleet.take(fold_of != number)), scored, fold_of[weights > 0] == number, ages, counts)
            for number in np.unique(fold_of[weights > 0])
        ]
        self._tracked: set[int] = set()
        self._runs: dict[tuple[str, str, int], Run] = {}

    def run(self, entries: Sequence[Entry], folds: Iterable[int] | None = None) -> list[list[Run]]:
        """Each entry's runs on these folds, or on all of them."""
        numbers = list(range(len(self.folds)) if folds is None else folds)
        checked = [(method, resolve(method.options, options)) for method, options in entries]
        keys = [[(method.name, repr(options), number) for number in numbers] for method, options in checked]
        wanted = {key: entry for entry, row in zip(checked, keys, strict=True) for key in row if key not in self._runs}
        self._track({key[2] for key, (method, _) in wanted.items() if method.follows_wear})
        slowest_first = sorted(wanted, key=lambda key: -wanted[key][0].cost)
        runs = run_all(_run, [(self.folds[key[2]], wanted[key]) for key in slowest_first])
        self._runs |= dict(zip(slowest_first, runs, strict=True))
        return [[self._runs[key] for key in row] for row in keys]

    @property
    def fold_of_rows(self) -> Ints:
        """The fold of each row in a trial over all the folds."""
        return np.repeat(np.arange(len(self.folds)), [len(fold.ages) for fold in self.folds])

    def _track(self, needed: set[int]) -> None:
        """Learns these folds' health models. Where most units fail, all are sure to be needed, and go side by side."""
        every = needed if self.history.failures_are_rare or not needed else set(range(len(self.folds)))
        numbers = sorted(every - self._tracked)
        for number, fold in zip(numbers, run_all(_with_tracks, [self.folds[each] for each in numbers]), strict=True):
            self.folds[number] = fold
        self._tracked |= every


def joined(runs: Sequence[Run]) -> Trial:
    """One method's folds as one trial."""
    if problem := next((run.problem for run in runs if run.trial is None), ""):
        raise FitError(problem)
    return Trial.concat([run.trial for run in runs if run.trial is not None])


def fit_seconds(runs: Sequence[Run]) -> float:
    """How long one fit typically took."""
    return float(np.median([run.seconds for run in runs]))


def fit_or_explain(method: Method[Any], history: History, options: object) -> Model | str:
    """The model, or why there is none. Not even a numerical breakdown in one method may stop the others."""
    try:
        return Model.fit(method, history, options)
    except PrognosticsError as error:
        return str(error)
    except (ArithmeticError, ValueError, LookupError) as error:
        return _breakdown(error)


def _breakdown(error: Exception) -> str:
    return f"Its arithmetic broke down on this history ({type(error).__name__}: {error}). Use the other methods."


def _deal(fleet: Fleet, folds: int | None, seed: int) -> Ints:
    """Each unit's fold. An asset's lives stay together, unless it has all the failures and would leave none."""
    if len({asset for asset, failed in zip(fleet.assets, fleet.failed, strict=True) if failed}) < 2:
        fleet = fleet.with_facts(assets=None)
    assets = len(set(fleet.assets))
    count = folds or (_FOLDS_OF_FEW if assets <= _FEW_ASSETS else _FOLDS)
    return deal_assets(fleet, fleet.failed, min(count, assets), np.random.default_rng(seed))


def _fold(history: History, scored: Fleet, held_out: Bools, ages: list[Floats], weights: Floats) -> Fold:
    own = [each for each, chosen in zip(ages, held_out, strict=True) if chosen]
    units = np.repeat(np.arange(len(own)), [len(each) for each in own])
    return Fold(history, scored.take(held_out), units, np.concatenate(own), weights[held_out][units])


@one_blas_thread
def _with_tracks(fold: Fold) -> Fold:
    with suppress(PrognosticsError):  # Each method that needs signals meets the error again, and reports it.
        return replace(fold, queries=Queries.at(fold.history.health.tracks(fold.held_out), fold.units, fold.ages))
    return fold


def _run(task: tuple[Fold, Entry]) -> Run:
    (fold, (method, options)), started = task, time.perf_counter()
    model = fit_or_explain(method, fold.history, options)
    seconds = time.perf_counter() - started
    if isinstance(model, str):
        return Run(None, seconds, model)
    queries = fold.queries or Queries.at(Tracks.empty(fold.held_out), fold.units, fold.ages)
    try:
        return Run(replace(Trial.of(model.answer(queries), fold.held_out), weights=fold.weights), seconds)
    except (ArithmeticError, ValueError, LookupError) as error:
        return Run(None, seconds, _breakdown(error))
