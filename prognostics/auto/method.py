"""Fits `auto` and makes its forecasts."""

from __future__ import annotations

from contextlib import nullcontext, suppress
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from prognostics import wording
from prognostics.arrays import Floats
from prognostics.auto.combination import Blended, Combination, combine
from prognostics.auto.race import NAME, Race, affordable, by_priority, run_race
from prognostics.auto.young import LEADER, beyond_backtests, leader_of, rivals_say, weights_by_hindcast
from prognostics.errors import FitError, OptionError
from prognostics.evaluation import Backtest, Trial
from prognostics.evaluation.folds import CrossValidation, Entry, fit_or_explain, fit_seconds, joined
from prognostics.evaluation.leaderboard import REFERENCE
from prognostics.evidence import Evidence, RiskFactors, Shares
from prognostics.forecast import LEVELS, probability_below
from prognostics.methods.contract import Answers, Method, Predictor, Queries
from prognostics.methods.general_path.strays import SPEEDING
from prognostics.methods.history import History
from prognostics.methods.model import Model
from prognostics.methods.registry import SINGLE_METHODS
from prognostics.methods.suitability import unsuited
from prognostics.options import option
from prognostics.parallel import in_turn, meanwhile, one_blas_thread, run_all
from prognostics.progress import report

_MAIN_WEIGHT, _LEAST_WEIGHT = 0.3, 0.03
_FEW_UNITS, _FEW_READINGS = 20, 4000
"""Up to this size, one thread is faster than two."""
_TOO_YOUNG = (
    "Too few units have failed to run a backtest of such lives, so the bands are unchecked. Treat them as rough."
)
_TOO_FEW = "Too few units have failed to run a backtest"
_UNCHECKED = "{}, so the methods count equally and the bands are unchecked. Treat them as rough."
_PAST_THE_RECORD = (
    "Many units outlive the age of {} {}, but few were followed past it. Backtests cannot check forecasts beyond "
    "that age, so treat them as rough."
)
_GO_BY_RISK = "For most units the history cannot show when they will fail. Go by their chances, not their medians."


@dataclass(frozen=True)
class AutoOptions:
    methods: tuple[str, ...] = option((), "The methods to choose among; all that suit the fleet if empty.")
    budget: float = option(80.0, "The work allowed, in rough seconds on one core. It is counted, not timed.", low=1)


@dataclass(frozen=True)
class Auto(Predictor):
    members: dict[str, Model]
    combination: Combination
    backtest: Backtest | None
    remarks: tuple[str, ...]
    reference: Predictor | None

    def predict(self, queries: Queries) -> Answers:
        answers, members = self._ask(queries)
        quantiles = self.combination.apply(members, queries.ages)
        weights, unanswered = self.combination.weights(members, queries.ages), np.isnan(quantiles.sum(axis=1))
        cautions = {
            row: text if SINGLE_METHODS[name].raw else f"{name}: {text}"
            for name, each in answers.items()
            for row, text in each.cautions.items()
            if weights[name][row] >= _MAIN_WEIGHT
        }
        # The other methods go by the fleet's wear too, and would only put off this unit's warning.
        speeding = [row for each in answers.values() for row, text in each.cautions.items() if text == SPEEDING]
        if speeding:
            quantiles[speeding], cautions = members[LEADER][speeding], cautions | dict.fromkeys(speeding, SPEEDING)
        reasons = {row: why for each in answers.values() for row, why in each.reasons.items() if unanswered[row]}
        return Answers(quantiles, reasons, cautions)

    def explain(self, query: Queries) -> tuple[Evidence, ...]:
        members = self._ask(query)[1]
        weights = {name: float(own[0]) for name, own in self.combination.weights(members, query.ages).items()}
        found: dict[type, Evidence] = {}
        modes: list[Evidence] = []
        for name in sorted(self.members, key=lambda name: -weights[name]):
            for item in self.members[name].predictor.explain(query):
                if isinstance(item, RiskFactors):
                    item = _with_risk(item, self.combination.apply(members, query.ages))
                if not isinstance(item, Shares):
                    found.setdefault(type(item), item)
                elif SINGLE_METHODS[name].raw:
                    modes.append(item)
        return *found.values(), *modes, Shares("How much each method counts in this forecast", weights)

    def notes(self) -> tuple[str, ...]:
        return self.remarks

    def without_readings(self) -> Predictor | None:
        others = {name: member for name, member in self.members.items() if not member.health}
        if self.combination.mixture and others:
            return replace(self, members=others)
        return next((each.predictor for name, each in others.items() if SINGLE_METHODS[name].raw), self.reference)

    def checks_itself(self) -> bool:
        return True

    def uses_signals(self) -> bool:
        return any(member.health for member in self.members.values())

    def _ask(self, queries: Queries) -> tuple[dict[str, Answers], dict[str, Floats]]:
        answers = {name: member.predictor.predict(queries) for name, member in self.members.items()}
        members = {name: np.full((len(queries), len(LEVELS)), np.nan) for name in self.combination.names}
        for name, each in answers.items():
            members[name][:] = each.quantiles
            members[name][list(each.reasons)] = np.nan
        if self.combination.mixture and self.reference and REFERENCE not in answers:
            members[REFERENCE] = self.reference.predict(queries).quantiles
        return answers, members


def _with_risk(factors: RiskFactors, quantiles: Floats) -> RiskFactors:
    """A member's reasons beside the risk that `auto` gives, with the typical unit's rate scaled alike."""
    risk = float(probability_below(quantiles, np.array([factors.within]))[0])
    own, typical, wanted = -np.log1p(-np.clip([factors.risk, factors.typical_risk, risk], 1e-12, 1 - 1e-12))
    return replace(factors, risk=risk, typical_risk=float(-np.expm1(-typical * wanted / own)))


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
    return {name: float(own[0]) for name, own in model.predictor.combination.weights().items()}


def fit(history: History, options: AutoOptions) -> Auto:
    is_small = len(history.fleet) <= _FEW_UNITS and len(history.fleet.times) <= _FEW_READINGS
    with in_turn() if is_small else nullcontext():
        return _fit(history, options)


def _fit(history: History, options: AutoOptions) -> Auto:
    entries, ruled_out = _entries(options, history)
    history.require_failures(0)
    if beyond_backtests(history) and (young := _young(history, entries, options.budget)):
        return young
    if history.lives.failed.sum() < 2:
        return _unchecked(history, entries, options.budget, _TOO_FEW)
    report(0, "Preparing the backtests")
    validation = CrossValidation(history)
    with meanwhile(partial(_head_start, history, entries)):
        race = run_race(validation, entries, options.budget, ruled_out, scout=not options.methods)

    report(0.85, "Fitting the chosen methods to the whole history")
    refused: dict[str, str] = {}
    while race.blended or race.mixed:
        combination, trial = _combined(race, validation)
        members, problems = _fit_members(history, [entry for entry in entries if entry[0].name in combination.names])
        if not problems:
            break
        race, refused = race.without(problems), refused | problems
    else:
        return _unchecked(history, entries, options.budget, "No method could be backtested on this history")
    backtest = replace(
        race.backtest,
        trials=race.backtest.trials | {NAME: trial},
        skipped=race.backtest.skipped | refused,
    )
    remarks = _remarks(history, members, combination, backtest)
    return Auto(members, combination, backtest, remarks + backtest.warnings(NAME), _by_age(history))


@one_blas_thread
def backtest_row(validation: CrossValidation, options: AutoOptions) -> tuple[Trial, float]:
    """The row of `auto` in a backtest and the time its fits take, from runs that the other methods share with it."""
    if beyond_backtests(validation.history):
        runs = validation.run([(METHOD, options)])[0]
        return joined(runs), fit_seconds(runs)
    entries, ruled_out = _entries(options, validation.history)
    race = run_race(validation, entries, options.budget, ruled_out, scout=not options.methods)
    if not (race.blended or race.mixed):
        raise FitError(race.backtest.skipped[REFERENCE])
    return _combined(race, validation)[1], race.backtest.fit_seconds[NAME]


def _head_start(history: History, entries: list[Entry]) -> None:
    """Learns what the fit to the whole history is all but sure to need. The history keeps it."""
    if any(method.follows_wear for method, _ in entries):
        history.familiarity  # noqa: B018
    elif history.failures_are_rare:
        for entry in entries:
            if entry[0].raw:
                _fit_member(history, entry)


def _combined(race: Race, validation: CrossValidation) -> tuple[Combination, Trial]:
    return combine(race.backtest, race.blended, race.mixed, validation.history, validation.fold_of_rows, NAME)


def _entries(options: AutoOptions, history: History) -> tuple[list[Entry], dict[str, str]]:
    """The methods to try, and why each of the others cannot suit. One that was asked for is always tried."""
    for name in options.methods:
        if name not in SINGLE_METHODS:
            raise OptionError(f'auto cannot blend "{name}". Choose among: {", ".join(SINGLE_METHODS)}.')
    names = dict.fromkeys([REFERENCE, *(options.methods or SINGLE_METHODS)])
    reasons = {name: "" if options.methods else unsuited(SINGLE_METHODS[name], history) for name in names}
    entries: list[Entry] = [(SINGLE_METHODS[name], None) for name in names if not reasons[name]]
    return entries, {name: reason for name, reason in reasons.items() if reason}


def _remarks(history: History, members: dict[str, Model], combination: Combination, found: Backtest) -> tuple[str, ...]:
    remarks = []
    if list(members) == [REFERENCE]:
        remarks.append(f"It goes by age alone. {_why_age_alone(history, found)}")
    remarks += [
        note for name, member in members.items() if SINGLE_METHODS[name].raw for note in member.predictor.notes()
    ]
    if found.leads_with_risk:
        remarks.append(_GO_BY_RISK)
    elif combination.blended and np.isfinite(age := combination.blended.blend.checked_until):
        remarks.append(_PAST_THE_RECORD.format(wording.number(age), history.lives.time_unit))
    return tuple(remarks)


def _why_age_alone(history: History, found: Backtest) -> str:
    if not history.lives.values.size and not history.lives.facts.attributes:
        return "The history has no signals, only lifetimes."
    if not found.trials.keys() - {REFERENCE, NAME}:
        try:
            history.health  # noqa: B018  # For its error.
        except FitError as error:
            return str(error).split(". ")[0] + "."
    return "No other method improved on that in backtests."


def _by_age(history: History) -> Predictor | None:
    model = fit_or_explain(SINGLE_METHODS[REFERENCE], history, None)
    return None if isinstance(model, str) else model.predictor


def _fit_members(history: History, entries: list[Entry]) -> tuple[dict[str, Model], dict[str, str]]:
    if any(method.follows_wear for method, _ in entries):
        with suppress(FitError):
            history.familiarity  # noqa: B018  # Learned once here, rather than by several threads at once.
    slowest_first = sorted(entries, key=lambda entry: -entry[0].cost)
    results = run_all(partial(_fit_member, history), slowest_first)
    named = {method.name: result for (method, _), result in zip(slowest_first, results, strict=True)}
    models = {name: result for name, result in named.items() if isinstance(result, Model)}
    return models, {name: result for name, result in named.items() if isinstance(result, str)}


def _fit_member(history: History, entry: Entry) -> Model | str:
    return fit_or_explain(entry[0], history, entry[1])


def _young(history: History, entries: list[Entry], budget: float) -> Auto | None:
    """With no failures to go by, methods are judged on the fleet's own readings. None if none can follow those."""
    following = [entry for entry in by_priority(entries) if entry[0].follows_wear]
    leader = history.shared(leader_of) if any(method.name == LEADER for method, _ in following) else None
    members = {LEADER: leader} if leader else {}
    weights = dict.fromkeys(members, 1.0)
    if say := rivals_say(leader):
        report(0.3, "Trying the methods with the later readings hidden")
        rivals = affordable([entry for entry in following if entry[0].name != LEADER], history, budget / 2)
        found = weights_by_hindcast(history, [entry for entry in following if entry[0].name in members] + rivals, say)
        members |= _fit_members(history, [entry for entry in rivals if entry[0].name in found])[0]
        found = {name: found[name] for name in members if name in found}
        weights = {name: own for name, own in found.items() if own >= _LEAST_WEIGHT * sum(found.values())} or weights
    if not weights:
        return None
    remarks = (_TOO_YOUNG, *(leader.predictor.notes() if leader else ()))
    chosen = {name: members[name] for name in weights}
    return Auto(chosen, Combination(Blended.weighted(weights, history)), None, remarks, _by_age(history))


def _unchecked(history: History, entries: list[Entry], budget: float, cause: str) -> Auto:
    """With nothing to score them on, all the methods that can use the signals count equally."""
    chosen = affordable(by_priority(entries), history, budget)
    members, refused = _fit_members(history, chosen)
    members = {name: model for name, model in members.items() if model.health} or members
    if not members:
        raise FitError(refused.get("general-path", refused[REFERENCE]))
    combination = Combination(Blended.weighted(dict.fromkeys(members, 1.0), history))
    return Auto(members, combination, None, (_UNCHECKED.format(cause),), _by_age(history))


METHOD = Method(
    NAME,
    "Backtests the methods on this fleet, blends the best, and adjusts its bands to hold as often as they promise.",
    AutoOptions,
    fit,
    cost=80.0,
)
