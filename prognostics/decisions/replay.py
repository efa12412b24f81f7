"""What the history would have cost if run to failure, replaced at a fixed age, or replaced as the forecasts advise."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from prognostics import wording
from prognostics.arrays import Bools, Floats, Ints
from prognostics.decisions.policies import Outcome, Past
from prognostics.decisions.precedents import Precedents, Standing
from prognostics.decisions.replacement import Costs, interval_as_observed, interval_by_weibull
from prognostics.decisions.reviews import Walk, forecast_step, usual_review
from prognostics.errors import FitError
from prognostics.evaluation import Trial
from prognostics.fleet import Fleet
from prognostics.life.lifetimes import ENOUGH_FAILURES, Lifetimes, countable, counting_notes
from prognostics.life.risk_sets import RiskSets

RUN_TO_FAILURE, FIXED, ADVICE = "Run to failure", "Best fixed interval", "Follow the advice"

_GROUPS, _DRAWS = 10, 400
_LEAST_FAILURES = 3
_LARGE_FLEET = 500
_NEARLY_NEW = 0.02


@dataclass(frozen=True)
class Replay:
    table: pd.DataFrame
    """Per policy: its `cost_rate` with a 90 % interval (`low`, `high`), the `failures` that it let happen, the
    `failure_share` of all lives that they stand for, the `mean_life` used, and the share of life that is `wasted`."""
    rival: str
    """The cheaper of the two policies that need no forecast."""
    saving: tuple[float, float, float]
    """The share of the rival's cost that the advice saves, below zero if it costs more: low, estimate, high."""
    interval: float
    """The age that the fixed policy would use from now on; infinite if no age up to the `limit` pays."""
    limit: float
    """The age beyond which too few units were followed. Every policy replaces there at the latest."""
    units: int
    failures: int
    time_unit: str
    notes: tuple[str, ...]
    review: float = math.inf
    """How often the advice was renewed. That is never more often than the backtest forecast."""
    announced: float = math.nan
    """The replacements that the plans at all those reviews announced for their first period."""
    made: float = math.nan
    """Those that the policy then made in these periods."""

    @property
    def keeps_its_word(self) -> bool:
        """Whether the announcements were within a fifth of what followed."""
        return not abs(self.announced - self.made) > max(self.made / 5, 1)

    def announcements(self) -> str:
        every = wording.counted(wording.age(self.review), self.time_unit)
        return (
            f"Made afresh {f'every {every}' if math.isfinite(self.review) else 'once in a life'}, the plans announced "
            f"{self.announced:,.0f} replacements for their first periods, and the policy then made {self.made:,.0f}."
        )

    @property
    def wins(self) -> bool:
        """Whether the advice is cheaper beyond what chance would explain."""
        return self.saving[0] > 0

    @property
    def loses(self) -> bool:
        return self.saving[1] <= -0.005

    def verdict(self) -> str:
        rival = "the best fixed interval" if self.rival == FIXED else "running to failure"
        if abs(self.saving[1]) < 0.005:
            return f"On past units, the advice would have cost the same as {rival}."
        return f"On past units, the advice would have cost {_change(self.saving[1])} than {rival}."

    def recommendation(self) -> str:
        """How sure the verdict is, and what follows from it."""
        doubt = f"9 chances in 10: between {_change(self.saving[0])} and {_change(self.saving[2])}."
        if self.wins:
            return doubt
        if not self.loses:
            return f"{doubt} That does not show that the advice pays."
        if self.rival == FIXED and math.isfinite(self.interval):
            age = wording.counted(wording.age(self.interval), self.time_unit)
            return f"{doubt} On this evidence, replace at an age of {age} instead."
        return f"{doubt} On this evidence, let the units run instead."


def replay_history(
    trial: Trial,
    costs: Costs,
    history: Fleet | None = None,
    seed: int = 0,
    *,
    review: float | None = None,
    period: float | None = None,
) -> Replay:
    """Plays the three policies on the units of a backtest. Units of `history` that it never forecast count too,
    except those that a sample in the backtest stands for.

    What a policy learns from lives, it learns for each tenth of the units from the other nine tenths. The advice is
    renewed every `review`, by default at every forecast. `period` is that of the plans, by default the usual horizon.
    """
    lives = _lives(trial, history)
    failed = lives.failed
    if failed.sum() < _LEAST_FAILURES:
        raise FitError(
            f"A replay needs at least {_LEAST_FAILURES} failed units, and the history has {failed.sum()}. "
            "Run it again when more have failed."
        )
    past, random = Past(RiskSets.of(lives)), np.random.default_rng(seed)
    shuffled = random.permutation(len(lives))
    groups = np.argsort(shuffled[np.argsort(~failed[shuffled], kind="stable")]) % min(_GROUPS, len(lives))
    others = [lives.take(groups != group) for group in range(groups.max() + 1)]
    learned = {rule: [rule(each, costs) for each in others] for rule in (interval_by_weibull, interval_as_observed)}
    by_rule = {rule: past.play(np.array([each.age for each in found])[groups]) for rule, found in learned.items()}
    rule = min(by_rule, key=lambda rule: by_rule[rule].cost_rate(costs))
    values = np.array([each.cost_rate for each in learned[interval_by_weibull]])[groups]
    period = period or trial.lifetimes.usual_horizon
    review = review or usual_review(trial, period)
    walk = Walk.of(trial, costs, values, review)
    advised = walk.ages(len(lives))
    announced, made = _first_periods(walk, costs, groups, review, period)
    advised = np.where(_backlog(trial, lives, advised - costs.lead_time, random), lives.entries, advised)
    outcomes = {
        RUN_TO_FAILURE: past.play(np.full(len(lives), np.inf)),
        FIXED: by_rule[rule],
        ADVICE: past.play(advised),
    }
    draws = _resampled(outcomes, costs, random)
    table = _table(outcomes, draws, costs)
    rates = table["cost_rate"]
    rival = FIXED if rates[FIXED] < rates[RUN_TO_FAILURE] else RUN_TO_FAILURE
    saving = float(1 - rates[ADVICE] / rates[rival])
    low, high = np.quantile(1 - draws[ADVICE] / draws[rival], [0.05, 0.95])
    hindsight = past.play(np.full(len(lives), interval_as_observed(lives, costs).age)).cost_rate(costs)
    return Replay(
        *(table, rival, (min(float(low), saving), saving, max(float(high), saving))),
        interval=interval if (interval := rule(lives, costs).age) <= past.limit else math.inf,
        limit=past.limit,
        units=len(lives),
        failures=int(failed.sum()),
        time_unit=trial.forecast.time_unit,
        notes=_notes(trial, past, 1 - rates[ADVICE] / hindsight) + (counting_notes(history) if history else ()),
        review=max(review, forecast_step(trial)),
        announced=announced,
        made=made,
    )


def advised_ages(trial: Trial, costs: Costs, values: Floats) -> Floats:
    """The age at which the advice replaces each unit, given what its time is worth; infinite if it never does.

    Each forecast's plan stands until the next forecast. Once its order is due, it can no longer be changed.
    """
    return Walk.of(trial, costs, values).ages(len(values))


def _first_periods(walk: Walk, costs: Costs, groups: Ints, review: float, period: float) -> tuple[float, float]:
    """The replacements that a plan at each review announces for its first period, and those that were then made.

    Each unit's plan goes by the precedents of the other groups, and counts for as long as the unit was then seen.
    """
    reviews, earliest = walk.reviews, review + costs.lead_time
    standing = Standing(reviews.forecast, walk.replace_in)
    spans = np.where(reviews.failed, period, np.minimum(reviews.remaining, period))
    announced = np.where(walk.replace_in <= spans, 1 - reviews.forecast.failure_probability(walk.replace_in), 0)
    for group in np.unique(groups[walk.owners]):
        own = groups[walk.owners] == group
        precedents, waiting = Precedents.of(walk, earliest, ~own), own & walk.in_service & (walk.replace_in > earliest)
        bounds = np.full(waiting.sum(), earliest)
        announced[waiting] = precedents.expect(standing.take(waiting), spans[waiting, None], bounds)[1][:, 0]
    made = walk.replaced & (walk.replaced_at <= reviews.forecast.ages + spans)
    weights = reviews.unit_weights * walk.in_service
    return float(announced @ weights), float(made @ weights)


def _lives(trial: Trial, history: Fleet | None) -> Lifetimes:
    """The trial's lives, then those that ended too early to be forecast: no policy is spared their failures."""
    own = trial.lifetimes
    if history is None:
        return own
    missed = Lifetimes.of(history).take(countable(history) & ~pd.Index(history.units).isin(trial.forecast.units))
    missed = replace(missed, ends=missed.likely_ends, last_ok=np.full(len(missed), np.nan))
    if (own.weights == 1).all() and len(own) + len(missed) <= _LARGE_FLEET:
        return own.joined(missed)
    # The trial may be a sample, which stands for the long lives that it lacks. The short ones make up the numbers.
    waits, weights = _forecast_spans(trial)[0] - own.entries, np.zeros(len(missed))
    long_own, long_missed = (
        lives.failed & (lives.watched > waits[own.failed].max(initial=0)) for lives in (own, missed)
    )
    kept = own.weights[long_own].sum() / (long_own.sum() + long_missed.sum()) if long_own.any() else 1.0
    for kind in (True, False):
        alike, others = own.failed == kind, missed.failed == kind
        short = others & (missed.watched <= (waits[alike].max() if alike.any() else np.inf))
        lacking = kept * (alike.sum() + others.sum()) - own.weights[alike].sum()
        weights[short] = np.clip(lacking / max(short.sum(), 1), 0, kept)
    return own.joined(replace(missed, weights=weights).take(weights > 0))


def _forecast_spans(trial: Trial) -> tuple[Floats, Floats]:
    """The ages at each unit's first and last forecast."""
    ages = pd.Series(trial.forecast.ages).groupby(trial.owners)
    return ages.min().to_numpy(), ages.max().to_numpy()


def _backlog(trial: Trial, lives: Lifetimes, ordered: Floats, random: np.random.Generator) -> Bools:
    """The late units that the advice would have replaced before their record began, given the ages of its orders.

    They are among those that were due at their first forecast, or failed before it. The rest of both kinds are as many
    as the rates after a first forecast account for.
    """
    first, last = (np.append(ages, lives.ends[len(ages) :]) for ages in _forecast_spans(trial))
    late, weights, waits = lives.entries > 0, lives.weights, first - lives.entries
    due, unwarned = ordered <= first * (1 + 1e-9), lives.failed & (lives.ends <= first)
    following = np.where(due, 0, np.minimum(ordered, last) - first) @ weights
    if not (late & due).any() or following <= 0:
        return np.zeros(len(lives), dtype=np.bool_)
    ordering = (~due & (ordered <= last * (1 + 1e-9))) @ weights / following
    fell_due = np.minimum(ordering * waits / np.average(due[late], weights=weights[late]), 1)
    running = np.where(due, 0, np.minimum(ordered, lives.ends) - first) @ weights
    failing = (lives.failed & ~unwarned & (lives.ends <= ordered)) @ weights / running
    unforeseen = failing * (waits * late) @ weights / np.maximum((late & unwarned) @ weights, 1e-300)
    unforeseen = np.maximum(unforeseen, np.average(fell_due[late & due], weights=weights[late & due]))
    return np.asarray(late & (random.random(len(lives)) >= np.select([due, unwarned], [fell_due, unforeseen], 1)))


def _resampled(outcomes: dict[str, Outcome], costs: Costs, random: np.random.Generator) -> dict[str, Floats]:
    """Cost rates under a Bayesian bootstrap of the units, with the same weights for every policy.

    Each policy also gets a prior of half a failure, or one that happened to miss none would look certain never to.
    """
    rates = {name: np.empty(_DRAWS) for name in outcomes}
    for draw in range(_DRAWS):
        factors = random.exponential(size=len(outcomes[ADVICE].places))
        for name, outcome in outcomes.items():
            share, life = outcome.estimate(factors)
            seen, unseen = (factors * outcome.weights) @ (outcome.failed | outcome.replaced), random.gamma(0.5)
            rates[name][draw] = costs.of_life((share * seen + unseen) / (seen + unseen)) / life
    return rates


def _table(outcomes: dict[str, Outcome], draws: dict[str, Floats], costs: Costs) -> pd.DataFrame:
    whole_life, rows = outcomes[RUN_TO_FAILURE].estimate()[1], []
    for name, outcome in outcomes.items():
        (share, life), rate = outcome.estimate(), outcome.cost_rate(costs)
        low, high = np.quantile(draws[name], [0.05, 0.95])
        wasted = max(1 - life / whole_life, 0.0)
        rows.append((rate, min(low, rate), max(high, rate), int(outcome.failed.sum()), min(share, 1.0), life, wasted))
    columns = ["cost_rate", "low", "high", "failures", "failure_share", "mean_life", "wasted"]
    return pd.DataFrame(rows, index=pd.Index(list(outcomes), name="policy"), columns=columns)


def _notes(trial: Trial, past: Past, against_hindsight: float) -> tuple[str, ...]:
    failed, limit, time_unit = past.lives.failed, past.limit, trial.forecast.time_unit
    notes = [
        "Each unit's forecasts and its fixed interval were learned from other units. Of two ways to find the interval, "
        "the one that did better here is shown. Against the interval chosen with hindsight on these very units, "
        f"the advice costs {_change(against_hindsight)}."
    ]
    if trial.forecast.method == "auto":
        notes.append("auto chose which methods to blend by these same backtests, which flatters it a little.")
    if failed.sum() < ENOUGH_FAILURES:
        notes.append(f"Only {failed.sum()} units have failed, so treat the comparison as rough.")
    if unfailed := int((~failed).sum()):
        notes.append(
            f"Units that had not failed ({unfailed:,} of {len(failed):,}) count for as long as they were seen. "
            "That assumes that none was taken out because it was about to fail."
        )
    if (past.lives.weights != 1).any():
        notes.append("The units are a sample of the fleet, weighted to stand for it.")
    if past.lives.entries.any():
        notes.append(
            "The costs are those of whole lives, pieced together from the ages at which units were watched. "
            "A unit that a policy would have replaced before its record began does not count under that policy. "
            "On short records, this errs against the advice."
        )
    if (youngest := past.sets.seen[0]) > _NEARLY_NEW * past.sets.seen[1]:
        age = wording.counted(wording.age(youngest), time_unit)
        notes.append(
            f"Few units were watched before {age}. No policy replaces earlier, and failures until then are "
            "extrapolated by a Weibull curve, whose doubt the intervals leave out."
        )
    if math.isfinite(limit):
        age = wording.counted(wording.age(limit), time_unit)
        notes.append(
            f"Too few units were followed beyond {age} to tell what happens there, so every policy, "
            "running to failure too, replaces at that age at the latest."
        )
    return tuple(notes)


def _change(saving: float) -> str:
    return f"{100 * abs(saving):,.0f} % {'less' if saving >= 0 else 'more'}"
