"""The worklist: which running units need attention, why, and by when."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.special import nbdtrik, xlogy

from prognostics import wording
from prognostics.arrays import Bools, Floats, Ints
from prognostics.decisions.foresight import Foresight
from prognostics.decisions.terms import Terms, span_in_words
from prognostics.errors import OptionError
from prognostics.forecast import Forecast
from prognostics.life.lifetimes import round_span
from prognostics.methods.model import PAST_THRESHOLD, UNFAMILIAR

QUEUES = {
    "past": "Past the threshold",
    "act": "Act now",
    "wait": "Can wait",
    "before_service": "May fail before service",
    "new_fault": "New fault",
    "stale": "Stale data",
    "unfamiliar": "Unlike the history",
}

_MISSED_READINGS = 3
_CONCENTRATED = 0.3
_NEGLIGIBLE, _BATCH = 1e-18, 64


@dataclass(frozen=True)
class Policy:
    horizon: float
    """How far ahead the planner looks."""
    risk: float = 0.1
    """The chance of failure that the planner accepts, within the horizon."""
    terms: Terms | None = None
    """Where costs have set that risk. The plan then says which units need action."""

    def __post_init__(self) -> None:
        if not 0 < self.horizon < math.inf:
            raise OptionError(f"The horizon is {self.horizon:g}. Give a span above zero.")
        if not 0 < self.risk < 1:
            raise OptionError(f"The accepted risk is {self.risk:g}. Give a probability between 0 and 1.")

    @property
    def risk_in_words(self) -> str:
        return f"{wording.number(100 * self.risk, 2 if self.terms else 3)} %"

    @property
    def reason(self) -> str:
        """Why units need action, in a few words."""
        return "before the next review" if self.terms else f"risk above {self.risk_in_words}"

    def window(self, time_unit: str) -> str:
        """By when action is needed."""
        if self.terms is None:
            return f"within {span_in_words(self.horizon, time_unit, None)}"
        return f"before the next review, in {span_in_words(self.terms.review, time_unit, self.terms.day)}"

    def rule(self, time_unit: str) -> str:
        """When a unit needs action, as a sentence or two."""
        risk, span = self.risk_in_words, span_in_words(self.horizon, time_unit, None)
        if self.terms is None:
            return f"A unit needs action once its chance of failing within {span} is above {risk}."
        if self.terms.costs.failure <= self.terms.costs.replacement and not self.terms.costs_by_value:
            return "A failure costs no more than a replacement, so every risk is accepted."
        own = f", or at the rate that the costs of its {self.terms.attribute} set" if self.terms.costs_by_value else ""
        return (
            f"The costs set the accepted risk: a unit is replaced once its risk grows at {risk} per {span}{own}. "
            f"It needs action if that must be ordered {self.window(time_unit)}."
        )


def usual_horizon(typical_life: float) -> float:
    """A round figure near a tenth of a life."""
    return round_span(typical_life / 10)


def worklist(
    forecast: Forecast,
    policy: Policy,
    facts: pd.DataFrame | None = None,
    previous: Forecast | None = None,
    foresight: Foresight | None = None,
    planned: pd.DataFrame | None = None,
) -> pd.DataFrame:
    """A row per row of the forecast, indexed by unit, the most urgent first. Spans count from the forecast's age.

    `facts`, indexed by unit, may give the ages of its planned `service`, of a `confirmed` fault and of its
    `last_usable` reading, its `usual_step` between readings, the `lag` from its age to the fleet's present, and the
    `pace` at which it ages.
    The result has `rul_p05`, `rul_p50`, `rul_p95`, the `risk` of failing within the horizon, the span after which
    the accepted risk is reached (`act_within`), the `change` in the median age at failure since `previous`, the
    `service_risk`, a `note`, and a true-or-false column for each of `QUEUES`. A unit that is `past` the threshold
    needs action too, so `act` holds for it. `relative_risk` is against the mean.

    With a `foresight`, a unit that is `undated` has no `rul_p50` or `change`, and no `act_within` beyond the history.
    Where that calls for it, the order is by risk. A fleet that extrapolates gets each row's `stretch`.

    With the `planned` units of a `ReplacementPlan`, `act` and `act_within` are the plan's.
    """
    names = ["service", "confirmed", "last_usable", "usual_step", "lag", "pace"]
    known = (pd.DataFrame() if facts is None else facts).reindex(index=list(forecast.units), columns=names)
    service, confirmed, last_usable, usual_step, lag, pace = known.to_numpy(dtype=np.float64).T
    ages, lag = forecast.ages, np.nan_to_num(lag)
    table = pd.DataFrame(
        {
            "age": ages,
            **{f"rul_p{round(100 * level):02}": forecast.quantile(level) for level in (0.05, 0.5, 0.95)},
            "risk": forecast.failure_probability(policy.horizon + lag),
            "act_within": forecast.quantile(policy.risk),
            "lag": lag,
            "change": _change(forecast, previous),
            "service": service,
            "service_risk": np.where(np.isnan(service), np.nan, forecast.failure_probability(service - ages)),
            "note": [reason or caution for reason, caution in zip(forecast.reasons, forecast.cautions, strict=True)],
        },
        index=pd.Index(forecast.units, name="unit"),
    )
    before_service = table["service_risk"] > policy.risk
    if planned is not None:
        table["act_within"] = planned["act_within"]
        before_service = planned["unread_in"].reindex(table.index) < service - ages
    slack = table["act_within"] - lag
    act = slack <= policy.horizon if planned is None else planned["act"].reindex(table.index)
    table = table.assign(
        past=past_threshold(forecast),
        act=act,
        wait=(slack <= policy.horizon) & ~act,
        before_service=before_service,
        new_fault=ages - confirmed <= policy.horizon,
        stale=(ages + lag - last_usable > _MISSED_READINGS * usual_step) | _never_read(facts, forecast),
        unfamiliar=[UNFAMILIAR in caution for caution in forecast.cautions],
    )
    by_risk = [-table["risk"]] if foresight and foresight.leads_with_risk(forecast) else []
    with np.errstate(divide="ignore", invalid="ignore"):
        waits = np.where(slack > 0, slack / np.nan_to_num(pace, nan=1), slack)
    order = np.lexsort((table["rul_p50"], waits, *by_risk, ~act, ~table["past"]))
    table["relative_risk"] = table["risk"] / (table["risk"][~table["past"]].mean() or np.nan)
    table["undated"] = foresight.undated(forecast) if foresight else False
    if foresight and foresight.extrapolates(forecast):
        table["stretch"] = foresight.stretch(forecast)
    if foresight:
        table.loc[table["undated"], ["rul_p50", "change"]] = np.nan
        table.loc[table["undated"] & ~table["act"] & (slack > foresight.lives.reach), "act_within"] = np.inf
    return table.iloc[order]


def past_threshold(forecast: Forecast) -> Bools:
    """The rows whose unit has failed by the threshold, though no outcome has taken it out of service."""
    return np.array([PAST_THRESHOLD in caution for caution in forecast.cautions], dtype=np.bool_)


def queued(rows: pd.DataFrame) -> pd.DataFrame:
    """Which of `QUEUES` each row stands in. The others warn of a failure to come, so a unit that is past is in none."""
    return rows[list(QUEUES)].mul(~rows["past"], axis=0).assign(past=rows["past"])


def next_in_line(rows: pd.DataFrame) -> tuple[pd.Series, str] | None:
    """The row of the most urgent unit that can still be caught in time, and a sentence that names it."""
    ahead = rows[~rows["past"] & rows["risk"].notna()]
    if ahead.empty:
        return None
    return ahead.iloc[0], f"{'Next' if rows['past'].any() else 'First'} in line is unit {ahead.index[0]}."


def headline(rows: pd.DataFrame, horizon: float, time_unit: str, kind: str = "running", window: str = "") -> str:
    """How many of a worklist's units need action: within the horizon, or in a policy's `window`."""
    past, urgent = (int(count) for count in queued(rows)[["past", "act"]].sum())
    need = f"{'need' if urgent > 1 else 'needs'} action {window or Policy(horizon).window(time_unit)}"
    if past:
        gone = f"{wording.counted(past, 'units')} {'is' if past == 1 else 'are'} past the threshold"
        return f"{gone}, and {urgent:,} more {need}." if urgent else f"{gone}."
    if urgent:
        return f"{urgent:,} of {wording.counted(len(rows), f'{kind} units')} {need}."
    known = " with a forecast" if rows["risk"].isna().any() else ""
    return f"No {kind} unit{known} {need}."


def risk_headline(rows: pd.DataFrame, horizon: float, time_unit: str, kind: str = "") -> str:
    """How few of a worklist's units hold the failures to come."""
    chances, span = chances_ahead(rows), wording.counted(wording.age(horizon), time_unit)
    few, total = holding_half(chances), wording.expected(chances.sum())
    units = wording.counted(len(rows), f"{kind} units".strip())
    if chances.sum() < 1:
        return f"The chance of any failure among {units} in {span} is {wording.risk(1 - np.prod(1 - chances))}."
    if few > _CONCENTRATED * len(chances):
        return f"{total} failures are expected among {units} in {span}, and no few units hold most of the risk."
    these = f"These {few:,} of {units} hold" if few > 1 else f"One of {units} holds"
    return f"{these} half of the {total} failures expected in {span}."


def holding_half(chances: Floats) -> int:
    """The fewest units whose chances add up to half of the failures expected."""
    return min(int(np.searchsorted(np.cumsum(np.sort(chances)[::-1]), chances.sum() / 2)) + 1, len(chances))


def outlook(row: pd.Series, horizon: float, time_unit: str, by_risk: bool = False) -> str:
    """A row of a worklist as one sentence."""
    if np.isnan(row["risk"]):
        return "It has no forecast."
    if not (by_risk or row["undated"]):
        return wording.outlook(row["rul_p05"], row["rul_p50"], row["rul_p95"], time_unit)
    span, ratio = wording.counted(wording.age(horizon), time_unit), row["relative_risk"]
    against = "about" if not abs(ratio - 1) > 0.25 else "below" if ratio < 1 else f"{wording.number(ratio, 2)} times"
    return f"Its chance of failing within {span} is {wording.risk(row['risk'])}, {against} the fleet's average."


def band_width(row: pd.Series) -> float:
    """What a row's spans are rounded by. An undated unit's band is too wide to be a guide."""
    return math.inf if row["undated"] else float(row["rul_p95"] - row["rul_p05"])


def deadline(row: pd.Series, policy: Policy) -> float:
    """`act_within`, rounded to what the band supports. A plan's is not, as it must fall on the day of its order."""
    return float(row["act_within"]) if policy.terms else wording.rounded(row["act_within"], band_width(row))


def chances_ahead(rows: pd.DataFrame) -> Floats:
    """The risks of the failures that are still to come."""
    return np.asarray(rows["risk"][~rows["past"]].dropna(), dtype=np.float64)


def failure_count(chances: Floats) -> Floats:
    """The probability of 0, 1, 2, ... failures among units that fail independently with these chances."""
    return _counts_by_batch(chances[chances > 0][:, None]).ravel()


def count_quantiles(chances: Floats, levels: ArrayLike) -> Ints:
    """The quantiles of `failure_count`, for a fleet of any size."""
    unsure = chances[(chances > 0) & (chances < 1)]
    batches = np.pad(unsure, (0, -len(unsure) % _BATCH)).reshape(_BATCH, -1)
    counts, fewest = np.ones(1), int((chances >= 1).sum())
    # Counts that cannot happen are dropped on the way, or the work would grow with the square of the fleet.
    for batch in _counts_by_batch(batches):
        counts = np.convolve(counts, batch)
        first, last = np.flatnonzero(counts > _NEGLIGIBLE)[[0, -1]]
        counts, fewest = counts[first : last + 1], fewest + first
    return np.asarray(fewest + np.searchsorted(np.cumsum(counts), np.asarray(levels)))


def _counts_by_batch(chances: Floats) -> Floats:
    """A row of `failure_count` for each column of chances. All are convolved at once, a unit of each at a time."""
    counts = np.zeros((chances.shape[1], len(chances) + 1))
    counts[:, 0] = 1
    for chance in chances[:, :, None]:
        counts = counts * (1 - chance) + np.roll(counts, 1, axis=1) * chance
    return counts


def count_interval(chances: Floats, level: float = 0.9, learned_from: float = math.inf) -> tuple[int, int]:
    """Bounds that hold the number of failures with at least this probability.

    A failure rate that was `learned_from` so many failures is itself in doubt, and alike for all the units.
    """
    mean, tails = float(chances.sum()), [(1 - level) / 2, (1 + level) / 2]
    by_chance = chances @ (1 - chances)
    variance = by_chance + xlogy(1 - chances, 1 - chances).sum() ** 2 / max(learned_from, 1)
    if variance > mean * (1 + 1e-6):
        low, high = np.ceil(nbdtrik(tails, mean**2 / (variance - mean), mean / variance))
        return int(low), min(int(high), len(chances))
    bounds = count_quantiles(chances, tails)
    low, high = np.clip(np.round(mean + (bounds - mean) * np.sqrt(variance / (by_chance or 1))), 0, len(chances))
    return int(low), int(high)


def _change(forecast: Forecast, previous: Forecast | None) -> Floats:
    if previous is None:
        return np.full(len(forecast), np.nan)
    before = pd.Series(previous.ages + previous.quantile(0.5), list(previous.units)).reindex(list(forecast.units))
    with np.errstate(invalid="ignore"):
        change = forecast.ages + forecast.quantile(0.5) - before.to_numpy()
    return np.where(np.isfinite(change), change, np.nan)


def _never_read(facts: pd.DataFrame | None, forecast: Forecast) -> Bools:
    """Units with no usable reading, in a fleet where others have some."""
    if facts is None or "last_usable" not in facts or facts["last_usable"].isna().all():
        return np.zeros(len(forecast), dtype=np.bool_)
    return pd.Index(forecast.units).isin(facts.index[facts["last_usable"].isna()])  # type: ignore[no-any-return]
