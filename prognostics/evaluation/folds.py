"""Cross-validation by unit. Each fold learns everything afresh, and all the methods in it share its health model."""

from __future__ import annotations

import time
from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from prognostics.arrays import Bools, Floats, Ints
from prognostics.errors import FitError, OptionError, PrognosticsError
from prognostics.evaluation.trial import Trial
from prognostics.fleet import Fleet
from prognostics.health import Tracks
from prognostics.methods.contract import Method, Queries
from prognostics.methods.history import History
from prognostics.methods.model import Model
from prognostics.options import resolve
from prognostics.parallel import run_all

Entry = tuple[Method[Any], object]
"""A method and its options."""

_LEAVE_ONE_OUT_UP_TO = 12
_FORECASTS_PER_LIFE, _MOST_FORECASTS = 25, 4_000
_GOLDEN_RATIO = (5**0.5 - 1) / 2


@dataclass(frozen=True)
class Fold:
    history: History
    held_out: Fleet
    units: Ints
    ages: Floats
    queries: Queries | None = None
    """None where the fold's history has no usable signals."""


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
        count = folds or (len(fleet) if len(fleet) <= _LEAVE_ONE_OUT_UP_TO else 5)
        if not 2 <= count <= len(fleet):
            raise OptionError(f"{count} folds cannot be made of {len(fleet)} units. Ask for 2 to {len(fleet)}.")
        # Failures are dealt out first, so that every fold learns from nearly all of them.
        shuffled = np.random.default_rng(history.seed).permutation(len(fleet))
        fold_of = np.argsort(shuffled[np.argsort(~fleet.failed[shuffled], kind="stable")]) % count
        ages = forecast_ages(fleet, history.typical_life)
        self.history = history
        self.folds = run_all(_prepare, [_fold(history, fold_of == number, ages) for number in range(count)])
        self._runs: dict[tuple[str, str, int], Run] = {}

    def run(self, entries: Sequence[Entry], folds: Iterable[int] | None = None) -> list[list[Run]]:
        """Each entry's runs on these folds, or on all of them."""
        numbers = list(range(len(self.folds)) if folds is None else folds)
        checked = [(method, resolve(method.options, options)) for method, options in entries]
        keys = [[(method.name, repr(options), number) for number in numbers] for method, options in checked]
        wanted = {key: entry for entry, row in zip(checked, keys, strict=True) for key in row if key not in self._runs}
        slowest_first = sorted(wanted, key=lambda key: -wanted[key][0].cost)
        runs = run_all(_run, [(self.folds[key[2]], wanted[key]) for key in slowest_first])
        self._runs |= dict(zip(slowest_first, runs, strict=True))
        return [[self._runs[key] for key in row] for row in keys]

    @property
    def fold_of_rows(self) -> Ints:
        """The fold of each row in a trial over all the folds."""
        return np.repeat(np.arange(len(self.folds)), [len(fold.ages) for fold in self.folds])


def joined(runs: Sequence[Run]) -> Trial:
    """One method's folds as one trial."""
    if problem := next((run.problem for run in runs if run.trial is None), ""):
        raise FitError(problem)
    return Trial.concat([run.trial for run in runs if run.trial is not None])


def fit_seconds(runs: Sequence[Run]) -> float:
    """How long one fit typically took."""
    return float(np.median([run.seconds for run in runs]))


def forecast_ages(fleet: Fleet, typical_life: float) -> list[Floats]:
    """When to forecast each unit: at its first reading after each tick of a clock that knows nothing of its life.

    Forecasting at set shares of each unit's own life would let the choice of ages give the answer away.
    """
    step = max(typical_life / _FORECASTS_PER_LIFE, float(fleet.ends.sum()) / _MOST_FORECASTS)
    chosen = []
    for position, end in enumerate(fleet.ends):
        ticks, times = (
            np.arange((position + 1) * _GOLDEN_RATIO % 1, end / step) * step,
            fleet.times[fleet.rows(position)],
        )
        ages = np.unique(np.append(times, end)[np.searchsorted(times, ticks)]) if len(times) else ticks
        chosen.append(ages[ages < end])
    if not any(len(ages) for ages in chosen):
        raise FitError("No unit has a reading before the end of its life. Supply earlier readings, or lifetimes alone.")
    return chosen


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


def _fold(history: History, held_out: Bools, ages: list[Floats]) -> Fold:
    own = [each for each, chosen in zip(ages, held_out, strict=True) if chosen]
    units = np.repeat(np.arange(len(own)), [len(each) for each in own])
    return Fold(history.of(history.fleet.take(~held_out)), history.fleet.take(held_out), units, np.concatenate(own))


def _prepare(fold: Fold) -> Fold:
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
        return Run(Trial.of(model.answer(queries), fold.held_out), seconds)
    except (ArithmeticError, ValueError, LookupError) as error:
        return Run(None, seconds, _breakdown(error))
