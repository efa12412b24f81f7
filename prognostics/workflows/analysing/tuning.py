"""Tunes a method on a stored fleet. The latest search is kept for as long as the history that it ran on."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, replace
from typing import Any, Literal

from prognostics.api import method_named
from prognostics.errors import FitError, OptionError
from prognostics.evaluation import Scoring, Trial
from prognostics.evaluation.folds import CrossValidation
from prognostics.evaluation.tuning import clearly_better, combinations, rank, trials_of
from prognostics.life.lifetimes import ENOUGH_FAILURES
from prognostics.options import resolve
from prognostics.progress import report
from prognostics.store import Db, Store, results
from prognostics.store.results import Analysis
from prognostics.workflows.analysing.agenda import Plan, fresh_plan
from prognostics.workflows.analysing.analysis import analyze
from prognostics.workflows.analysing.settings import Settings

MOST_COMBINATIONS = 30

Verdict = Literal[
    "no difference", "present is best", "present cannot be scored", "too few failures", "clear", "unclear"
]


@dataclass(frozen=True)
class Search:
    method: str
    metric: str
    scoring: dict[str, Any]
    """The fields of the `Scoring` that the metric was measured with."""
    varied: list[str]
    rows: list[dict[str, Any]]
    """Best first: the `options` that differ from the defaults, whether they were `present`, a `score`, a `problem`."""
    verdict: Verdict | None
    """How the best options compare with those that the fleet had."""
    problem: str = ""
    """Why there are no rows."""

    @property
    def best(self) -> dict[str, Any]:
        return dict(self.rows[0]["options"])

    def is_outdated(self, settings: Settings) -> bool:
        """Whether the options that were present then have changed since."""
        return any(row["present"] and row["options"] != settings.options.get(self.method, {}) for row in self.rows)

    def adopted_in(self, settings: Settings) -> Settings:
        return replace(settings, options={**settings.options, self.method: self.best})

    def was_adopted(self, settings: Settings) -> bool:
        return self.is_outdated(settings) and settings.options.get(self.method, {}) == self.best


def checked_grid(method: str, values: Mapping[str, Sequence[object]]) -> dict[str, list[Any]]:
    """The values to try, typed and without repeats, or an error that names the fault."""
    kind = method_named(method).options
    if not values:
        raise OptionError("There is nothing to try. Choose one or more options to vary.")
    grid = {
        name: list(dict.fromkeys(getattr(resolve(kind, {name: value}), name) for value in given))
        for name, given in values.items()
    }
    if empty := [name for name, given in grid.items() if not given]:
        raise OptionError(f'Option "{empty[0]}" has no values to try. Give it one or more.')
    if (count := math.prod(map(len, grid.values()))) > MOST_COMBINATIONS:
        raise OptionError(
            f"That makes {count:,} combinations, and each takes a whole backtest. Try at most {MOST_COMBINATIONS} at "
            "a time, or use the tune command."
        )
    return grid


def tune(
    store: Store, fleet: int, method: str, grid: Mapping[str, Sequence[Any]], metric: str, scoring: Scoring
) -> None:
    """Backtests the fleet's present options and each combination in `grid`, and stores them. Run it as a job."""
    analysis = analyze(store, fleet)
    with store.read() as db:
        plan = fresh_plan(db, fleet)
    try:
        found = _search(plan, method, grid, metric, scoring)
    except (FitError, OptionError) as error:
        found = Search(method, metric, asdict(scoring), list(grid), [], None, str(error))
    with store.write() as db:
        results.put_document(db, fleet, _key(analysis), asdict(found))
        results.touch(db, analysis.id)


def latest(db: Db, fleet: int, analysis: Analysis) -> Search | None:
    saved = results.document(db, fleet, _key(analysis))
    return Search(**saved) if saved else None


def _search(plan: Plan, name: str, grid: Mapping[str, Sequence[Any]], metric: str, scoring: Scoring) -> Search:
    method, present = method_named(name), dict(plan.settings.options.get(name, {}))
    tried: list[dict[str, Any]] = []
    for changes in ({}, *combinations(grid)):
        if (options := _as_stored(name, present | changes)) not in tried:
            tried.append(options)
    report(0, "Preparing the backtests")
    validation, trials = CrossValidation(plan.history), []
    for number, options in enumerate(tried):
        report(number / len(tried), f"Tuning {name}, backtest {number + 1} of {len(tried)}")
        trials += trials_of(validation, method, [options])
    ranked = rank(trials, metric, scoring)
    rows = [
        {
            "options": tried[place],
            "present": place == 0,
            "score": score,
            "problem": trials[place] if isinstance(trials[place], str) else "",
        }
        for place, score in ranked.items()
    ]
    return Search(name, metric, asdict(scoring), list(grid), rows, _verdict(trials, ranked, metric, scoring))


def _verdict(trials: Sequence[Trial | str], ranked: Mapping[int, float], metric: str, scoring: Scoring) -> Verdict:
    """The first trial is that of the present options."""
    present = trials[0]
    if len(ranked) > 1 and all(score == ranked[0] for score in ranked.values()):
        return "no difference"
    if next(iter(ranked)) == 0:
        return "present is best"
    if isinstance(present, str) or math.isnan(ranked[0]):
        return "present cannot be scored"
    if present.failures < ENOUGH_FAILURES:
        return "too few failures"
    rivals = [trial for place in ranked if place and isinstance(trial := trials[place], Trial)]
    return "clear" if clearly_better(present, rivals, metric, scoring)[0] else "unclear"


def _as_stored(method: str, options: Mapping[str, Any]) -> dict[str, Any]:
    return dict(Settings(options={method: options}).checked().to_dict()["options"].get(method, {}))


def _key(analysis: Analysis) -> str:
    return f"{analysis.history['key']}/tuning"
