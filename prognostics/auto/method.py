"""Fits `auto` and makes its forecasts."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from prognostics.arrays import Floats, Ints
from prognostics.auto.blend import Blend
from prognostics.auto.race import NAME, Race, affordable, by_priority, run_race
from prognostics.errors import FitError, OptionError
from prognostics.evaluation import Backtest, Trial
from prognostics.evaluation.calibration import Calibration
from prognostics.evaluation.folds import CrossValidation, Entry, fit_or_explain
from prognostics.evaluation.leaderboard import REFERENCE
from prognostics.evidence import Evidence, Shares
from prognostics.methods.contract import Answers, Method, Predictor, Queries
from prognostics.methods.history import History
from prognostics.methods.model import Model
from prognostics.methods.registry import SINGLE_METHODS
from prognostics.options import option
from prognostics.parallel import run_all
from prognostics.progress import report

_OFFSET_IN_LIVES = 0.03
_MAIN_WEIGHT = 0.3
_UNCHECKED = (
    "Too few units have failed to run a backtest, so the methods count equally and the bands are unchecked. "
    "Treat them as rough."
)
_PAST_THE_RECORD = (
    "Many units outlive the age of {} {}, but few were followed past it. Backtests cannot check forecasts beyond "
    "that age, so treat them as rough."
)


@dataclass(frozen=True)
class AutoOptions:
    methods: tuple[str, ...] = option((), "The methods to choose among; all of them if empty.")
    budget: float = option(80.0, "The work allowed, in rough seconds on one core. It is counted, not timed.", low=1)


@dataclass(frozen=True)
class Auto(Predictor):
    members: dict[str, Model]
    blend: Blend
    calibration: Calibration
    backtest: Backtest | None
    remarks: tuple[str, ...]
    reference: Predictor | None

    def predict(self, queries: Queries) -> Answers:
        answers, members = self._ask(queries)
        quantiles = self.blend.apply(members, queries.ages)
        answered = ~np.isnan(quantiles.sum(axis=1))
        quantiles[answered] = self.calibration.apply(quantiles[answered], queries.ages[answered], self.blend.horizon)
        weights = self.blend.row_weights(members, queries.ages)
        cautions = {
            row: f"{name}: {text}"
            for number, (name, each) in enumerate(zip(self.members, answers, strict=True))
            for row, text in each.cautions.items()
            if weights[row, number] >= _MAIN_WEIGHT
        }
        return Answers(quantiles, {row: why for row, why in answers[0].reasons.items() if not answered[row]}, cautions)

    def explain(self, query: Queries) -> tuple[Evidence, ...]:
        weights = dict(zip(self.members, self.blend.row_weights(self._ask(query)[1], query.ages)[0], strict=True))
        found: dict[type, Evidence] = {Shares: Shares("How much each method counts in this forecast", weights)}
        for name in sorted(weights, key=lambda name: -weights[name]):
            found = {type(item): item for item in self.members[name].predictor.explain(query)} | found
        return tuple(found.values())

    def notes(self) -> tuple[str, ...]:
        return self.remarks

    def without_readings(self) -> Predictor | None:
        return self.reference

    def checks_itself(self) -> bool:
        return True

    def uses_signals(self) -> bool:
        return any(member.health for member in self.members.values())

    def _ask(self, queries: Queries) -> tuple[list[Answers], Floats]:
        answers = [member.predictor.predict(queries) for member in self.members.values()]
        members = np.array([each.quantiles for each in answers])
        for quantiles, each in zip(members, answers, strict=True):
            quantiles[list(each.reasons)] = np.nan
        return answers, members


def backtest_of(model: Model) -> Backtest | None:
    """The backtest that `auto` ran while fitting, its own row included; None for other methods or too few failures."""
    return model.predictor.backtest if isinstance(model.predictor, Auto) else None


def members_of(model: Model) -> dict[str, Model]:
    """The fitted methods that `auto` blends."""
    return model.predictor.members if isinstance(model.predictor, Auto) else {}


def weights_of(model: Model) -> dict[str, float]:
    """Each member's weight, averaged over the stages of life."""
    if not isinstance(model.predictor, Auto):
        return {}
    return dict(zip(model.predictor.members, model.predictor.blend.weights.mean(axis=0).tolist(), strict=True))


def fit(history: History, options: AutoOptions) -> Auto:
    entries = _entries(options)
    history.require_failures(0)
    offset, problem = _OFFSET_IN_LIVES * history.typical_life, _signal_problem(history)
    report(0, "Learning the fleet's health")
    try:
        validation = CrossValidation(history)
    except FitError:
        return _unchecked(history, entries, options.budget, offset)
    race = run_race(validation, entries, options.budget)

    report(0.85, "Fitting the chosen methods to the whole history")
    members, refused = _fit_members(history, [entry for entry in entries if entry[0].name in race.finalists])
    if not members:
        return _unchecked(history, entries, options.budget, offset)
    blend, calibration, trial = combine(replace(race, finalists=tuple(members)), validation)
    backtest = replace(
        race.backtest,
        trials=race.backtest.trials | {NAME: trial},
        skipped=race.backtest.skipped | refused,
    )
    remarks: tuple[str, ...] = (f"It goes by age alone. {problem}",) if problem else ()
    if np.isfinite(blend.checked_until):
        remarks += (_PAST_THE_RECORD.format(f"{float(f'{blend.checked_until:.3g}'):,.12g}", history.lives.time_unit),)
    return Auto(members, blend, calibration, backtest, remarks + backtest.warnings(NAME), _by_age(history))


def backtest_row(validation: CrossValidation, options: AutoOptions) -> tuple[Trial, float]:
    """The row of `auto` in a backtest and the time its fits take, from runs that the other methods share with it."""
    race = run_race(validation, _entries(options), options.budget)
    if not race.finalists:
        raise FitError(race.backtest.skipped[REFERENCE])
    return combine(race, validation)[2], race.backtest.fit_seconds[NAME]


def combine(race: Race, validation: CrossValidation) -> tuple[Blend, Calibration, Trial]:
    """The blend and its calibration, and their forecasts for each fold when learned from the other folds alone."""
    history, trials = validation.history, [race.backtest.scored(name) for name in race.finalists]
    offset, horizon = _OFFSET_IN_LIVES * history.typical_life, history.horizon
    members, ages = np.array([trial.forecast.quantiles for trial in trials]), trials[0].forecast.ages
    outcomes = replace(trials[0], forecast=replace(trials[0].forecast, method=NAME, horizon=horizon, cautions=()))

    def learn(rows: Ints) -> tuple[Blend, Calibration]:
        blend = Blend.fit(members[:, rows], outcomes.take(rows), offset, horizon)
        blended = outcomes.take(rows).with_quantiles(blend.apply(members[:, rows], ages[rows]))
        return blend, Calibration.fit(blended, offset)

    quantiles, folds = np.empty(members.shape[1:]), validation.fold_of_rows
    for number in np.unique(folds):
        own = folds == number
        blend, calibration = learn(np.flatnonzero(~own))
        quantiles[own] = calibration.apply(blend.apply(members[:, own], ages[own]), ages[own], horizon)
    return *learn(np.arange(len(ages))), outcomes.with_quantiles(quantiles)


def _entries(options: AutoOptions) -> list[Entry]:
    for name in options.methods:
        if name not in SINGLE_METHODS:
            raise OptionError(f'auto cannot blend "{name}". Choose among: {", ".join(SINGLE_METHODS)}.')
    return [(SINGLE_METHODS[name], None) for name in dict.fromkeys([REFERENCE, *(options.methods or SINGLE_METHODS)])]


def _by_age(history: History) -> Predictor | None:
    model = fit_or_explain(SINGLE_METHODS[REFERENCE], history, None)
    return None if isinstance(model, str) else model.predictor


def _signal_problem(history: History) -> str:
    try:
        history.familiarity  # noqa: B018  # Learned once here, rather than by several threads at once.
    except FitError as error:
        return str(error).split(". ")[0] + "."
    return ""


def _fit_members(history: History, entries: list[Entry]) -> tuple[dict[str, Model], dict[str, str]]:
    slowest_first = sorted(entries, key=lambda entry: -entry[0].cost)
    results = run_all(partial(_fit_member, history), slowest_first)
    named = {method.name: result for (method, _), result in zip(slowest_first, results, strict=True)}
    models = {name: result for name, result in named.items() if isinstance(result, Model)}
    return models, {name: result for name, result in named.items() if isinstance(result, str)}


def _fit_member(history: History, entry: Entry) -> Model | str:
    return fit_or_explain(entry[0], history, entry[1])


def _unchecked(history: History, entries: list[Entry], budget: float, offset: float) -> Auto:
    """With nothing to score them on, all the methods that can use the signals count equally."""
    chosen = affordable(by_priority(entries), history, budget)
    members, refused = _fit_members(history, chosen)
    members = {name: model for name, model in members.items() if model.health} or members
    if not members:
        raise FitError(refused.get("general-path", refused[REFERENCE]))
    blend = Blend.equal(len(members), offset, history.horizon)
    return Auto(members, blend, Calibration.none(offset), None, (_UNCHECKED,), _by_age(history))


METHOD = Method(
    NAME,
    "Backtests the methods on this fleet, blends the best, and adjusts its bands to hold as often as they promise.",
    AutoOptions,
    fit,
    cost=80.0,
)
