"""Chooses which methods `auto` blends, within a budget of work. Nothing here reads a clock, so it repeats exactly."""

from __future__ import annotations

from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace

import numpy as np

from prognostics.auto.blend import OFFSET_IN_LIVES, Blend, urgency_of
from prognostics.auto.mixture import support
from prognostics.errors import FitError
from prognostics.evaluation import Backtest, Trial
from prognostics.evaluation.folds import CrossValidation, Entry, fit_seconds, joined
from prognostics.evaluation.leaderboard import REFERENCE
from prognostics.methods.history import History
from prognostics.progress import report

NAME = "auto"
OVER_BUDGET = "It was left out to keep the fit quick. Backtest it by name, or raise the budget of auto."

NO_GAIN = "It follows steady wear, and in the first backtests methods of that kind added nothing to hazard."
BEHIND_HAZARD = "It follows steady wear, and in the first backtests the best methods of that kind trailed hazard."
NO_SAY = "In the first backtests it added little to the methods that did better."

_FAILURES_TO_SCOUT, _CLEAR_SUPPORT = 20, 3.0
_HEAT_FAILURES, _HEAT_SHARE = 30, 0.5
_MOST_MEMBERS, _FEWEST_MEMBERS, _LEAST_WEIGHT = 6, 3, 0.1
_BEHIND, _FAR_BEHIND, _SURE = 1.35, 2.0, 1.5


@dataclass(frozen=True)
class Race:
    blended: tuple[str, ...]
    """The finalists whose quantiles are averaged."""
    mixed: tuple[str, ...]
    """Those whose failure rates are added up, with the blend's if there is one."""
    backtest: Backtest
    """The finalists and the reference on all the folds; why each other method is out."""

    def without(self, names: Collection[str]) -> Race:
        blended, mixed = (tuple(name for name in each if name not in names) for each in (self.blended, self.mixed))
        return replace(self, blended=blended, mixed=mixed)


def work(entry: Entry, history: History) -> float:
    """One fit and its forecasts, in the units of `Method.cost`. Methods bound their samples, so it levels off."""
    return entry[0].cost * float(np.clip(0.15 + len(history.fleet.times) / 50_000, 0, 1.5))


def by_priority(entries: Sequence[Entry]) -> list[Entry]:
    """Those that need no health index, then the versatile methods, then the rest; the cheaper first."""
    return sorted(entries, key=lambda entry: (entry[0].follows_wear, not entry[0].versatile, entry[0].cost))


def affordable(entries: Sequence[Entry], history: History, budget: float) -> list[Entry]:
    """The entries that one budget pays for, in order; always the first."""
    chosen: list[Entry] = []
    for entry in entries:
        if not chosen or work(entry, history) <= budget:
            chosen.append(entry)
            budget -= work(entry, history)
    return chosen


def run_race(
    validation: CrossValidation, entries: Sequence[Entry], budget: float, ruled_out: dict[str, str], scout: bool
) -> Race:
    """A heat on the first folds for all that the budget allows, then the other folds for those still in reach."""
    history, folds = validation.history, len(validation.folds)
    failures = np.cumsum([fold.held_out.failed.sum() for fold in validation.folds])
    heat_folds = min(int(np.searchsorted(failures, min(_HEAT_FAILURES, 0.6 * failures[-1]))) + 1, folds)
    starters = affordable(by_priority(entries), history, _HEAT_SHARE * budget / heat_folds)
    skipped = dict.fromkeys((method.name for method, _ in entries), OVER_BUDGET) | ruled_out
    # Where failures are rare the score of the whole life says little, so these are judged by their chances.
    by_rates = [entry for entry in starters if not entry[0].follows_wear and history.failures_are_rare]

    report(0.05, f"Trying {len(starters)} methods on past units")
    if len(by_rates) == len(starters):
        heat_folds = folds
    elif scout and failures[heat_folds - 1] >= _FAILURES_TO_SCOUT:
        skipped |= (hopeless := _behind_hazard(validation, starters, heat_folds))
        starters = [entry for entry in starters if entry[0].name not in hopeless]
    heat = _trials(validation, starters, range(heat_folds), skipped)
    ranked = _in_reach(heat, skipped)
    by_name = {entry[0].name: entry for entry in entries}
    left = budget - heat_folds * sum(work(entry, history) for entry in starters)
    # The one more run is the fit to the whole history.
    qualified = affordable([by_name[name] for name in ranked[:_MOST_MEMBERS]], history, left / (folds - heat_folds + 1))
    skipped |= dict.fromkeys(ranked[_MOST_MEMBERS:], "Other methods did better in the first backtests.")
    if scout and heat_folds < folds:
        skipped |= dict.fromkeys(idle := _without_say(heat, qualified, history), NO_SAY)
        qualified = [entry for entry in qualified if entry[0].name not in idle]

    runners = list({entry[0].name: entry for entry in [by_name[REFERENCE], *qualified, *by_rates]}.values())
    report(0.4, f"Backtesting {', '.join(method.name for method, _ in runners)}")
    final = _trials(validation, runners, range(folds), skipped)
    seconds = {entry[0].name: fit_seconds(validation.run([entry])[0]) for entry in runners}
    seconds[NAME] = sum(run.seconds for runs in validation.run(starters, range(heat_folds)) for run in runs)
    seconds[NAME] += (folds - heat_folds + 1) * sum(seconds[method.name] for method, _ in runners)
    blended = _in_reach(final, {})
    by_hazard = history.failures_are_rare or any(by_name[name][0].raw for name in blended)
    mixed = [name for name in final if by_hazard and not by_name[name][0].follows_wear]
    if history.failures_are_rare and not any(by_name[name][0].follows_wear for name in blended):
        blended = []
    elif history.is_young:
        # A few early failures would set every life by age alone, and a backtest this short could not show that wrong.
        blended, mixed = [name for name in blended if by_name[name][0].follows_wear], []
    backtest = Backtest(final, seconds, {name: why for name, why in skipped.items() if name not in final}, folds)
    return Race(tuple(blended), tuple(mixed), backtest)


def _behind_hazard(validation: CrossValidation, starters: list[Entry], folds: int) -> dict[str, str]:
    """Where failures are rare, the versatile methods go first, and show whether following wear is worth the time."""
    history = validation.history
    if history.signal or not history.failures_are_rare or not any(method.raw for method, _ in starters):
        return {}
    scouts = [entry for entry in starters if entry[0].versatile or not entry[0].follows_wear]
    found = Backtest(_trials(validation, scouts, range(folds), {}))
    plain = {method.name for method, _ in scouts if not method.follows_wear}
    if not plain < found.trials.keys():
        return {}

    def of(names: Collection[str]) -> float:
        outcomes, parts = found.trials[REFERENCE], [found.scored(name).forecast.quantiles for name in sorted(names)]
        return support(np.array(parts), outcomes, outcomes.lifetimes.usual_horizon)

    wear, without_wear = [method for method, _ in starters if method.follows_wear], of(plain)
    if of(found.trials) - without_wear < _CLEAR_SUPPORT:
        return {method.name: NO_GAIN for method in wear}
    if of(found.trials.keys() - plain | {REFERENCE}) < without_wear:
        return {method.name: BEHIND_HAZARD for method in wear if not method.versatile}
    return {}


def _without_say(heat: dict[str, Trial], qualified: list[Entry], history: History) -> list[str]:
    """Those past the best few that a blend of the heat hardly uses. More failures would give them still less."""
    if len(qualified) <= _FEWEST_MEMBERS:
        return []
    members = np.array([Backtest(heat).scored(method.name).forecast.quantiles for method, _ in qualified])
    blend = Blend.fit(members, heat[qualified[0][0].name], OFFSET_IN_LIVES * history.typical_life, history.horizon)
    others = list(zip(qualified, blend.weights.max(axis=0), strict=True))[_FEWEST_MEMBERS:]
    return [method.name for (method, _), weight in others if method.follows_wear and weight < _LEAST_WEIGHT]


def _trials(
    validation: CrossValidation, entries: list[Entry], folds: range, skipped: dict[str, str]
) -> dict[str, Trial]:
    trials = {}
    for (method, _), runs in zip(entries, validation.run(entries, folds), strict=True):
        try:
            trials[method.name] = joined(runs)
        except FitError as error:
            skipped[method.name] = str(error)
    return trials


def _in_reach(trials: dict[str, Trial], skipped: dict[str, str]) -> list[str]:
    """The methods that are not clearly worse than the best, best first."""
    if not trials:
        return []
    members = np.array([Backtest(trials).scored(name).forecast.quantiles for name in trials])
    outcomes = next(iter(trials.values()))
    score, urgency = outcomes.scorer(), urgency_of(members, outcomes.forecast.ages, outcomes.forecast.horizon)
    urgency *= outcomes.weights
    scores = {
        name: np.bincount(outcomes.owners, urgency * score(each)) for name, each in zip(trials, members, strict=True)
    }
    ranked = sorted(scores, key=lambda name: scores[name].sum())
    for name in ranked[1:]:
        best, gaps = scores[ranked[0]], scores[name] - scores[ranked[0]]
        ratio, sure = scores[name].sum() / max(best.sum(), 1e-300), gaps.sum() > _SURE * gaps.std() * len(gaps) ** 0.5
        if ratio > _FAR_BEHIND or (ratio > _BEHIND and sure):
            skipped[name] = f"In the first backtests it scored {min(ratio, 999):.1f} times as badly as {ranked[0]}."
            ranked.remove(name)
    return ranked
