"""`hazard`: the chance of failing over the time ahead, from age, attributes and the columns as they are."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from prognostics.arrays import Bools, Floats
from prognostics.errors import FitError
from prognostics.evidence import Evidence, Shares
from prognostics.fleet import Fleet
from prognostics.forecast import LEVELS
from prognostics.life import Lifetimes
from prognostics.life.gaps import CUT_TO_ENDS, is_cut_to_ends
from prognostics.methods.contract import Answers, Method, Predictor, Queries
from prognostics.methods.distributions import from_hazards
from prognostics.methods.hazard.columns import Column
from prognostics.methods.hazard.options import HazardOptions
from prognostics.methods.hazard.rates import Rates
from prognostics.methods.hazard.reasons import risk_factors
from prognostics.methods.history import History

__all__ = ["METHOD", "HazardOptions"]

UNREAD = "It has no reading yet, so this goes by its age and attributes."
UNSEEN = 'No unit in the history has its "{}", so that counts as unknown.'
ABSENT = 'The history has "{}" and these units do not, so this goes without it.'

_FEWEST_FAILURES = 3
_MANY_UNREAD = 0.2
_QUERIES_AT_ONCE = 1000


@dataclass(frozen=True)
class Hazard(Predictor):
    read: Rates | None
    """For units that have had a reading; None if the columns teach nothing."""
    unread: Rates
    horizon: float
    usual_horizon: float
    remarks: tuple[str, ...]

    def predict(self, queries: Queries) -> Answers:
        quantiles, is_read = np.empty((len(queries), len(LEVELS))), np.zeros(len(queries), dtype=np.bool_)
        for rates, rows, values, gaps in self._known(queries):
            for start in range(0, len(rows), _QUERIES_AT_ONCE):
                part = slice(start, start + _QUERIES_AT_ONCE)
                ahead = rates.ahead(values[part], queries.ages[rows[part]], gaps[part], self.horizon)
                quantiles[rows[part]] = from_hazards(*ahead)
            is_read[rows] = rates is self.read
        return Answers(quantiles, cautions=self._cautions(queries, is_read))

    def explain(self, query: Queries) -> tuple[Evidence, ...]:
        ((rates, _, values, gaps),), fleet = self._known(query), query.tracks.fleet
        texts = {each.name: each.texts(fleet)[query.units[0]] for each in rates.inputs.attributes if each.levels}
        found: list[Evidence] = [
            risk_factors(rates, values[0], query.ages[0], gaps[0], self.usual_horizon, fleet.time_unit, texts)
        ]
        if rates.modes:
            shares = rates.modes.shares(rates.inputs.codes(values), query.ages + self.usual_horizon / 2)
            found.append(Shares("If it fails soon, how", shares))
        return tuple(found)

    def notes(self) -> tuple[str, ...]:
        return self.remarks

    def _known(self, queries: Queries) -> list[tuple[Rates, np.typing.NDArray[np.int64], Floats, Floats]]:
        """The queries that each model answers, with their features and the time since their latest readings."""
        fleet, rows, found = queries.tracks.fleet, np.arange(len(queries)), []
        for rates in filter(None, (self.read, self.unread)):
            values, gaps = rates.inputs.values(fleet, queries.units[rows], queries.ages[rows])
            if (own := ~np.isnan(gaps) | (rates is self.unread)).any():
                found.append((rates, rows[own], values[own], np.nan_to_num(gaps[own])))
            rows = rows[~own]
        return found

    def _cautions(self, queries: Queries, is_read: Bools) -> dict[int, str]:
        fleet, inputs = queries.tracks.fleet, (self.read or self.unread).inputs
        flags = {UNREAD: ~is_read & (self.read is not None)}
        flags |= {ABSENT.format(each.name): is_read for each in inputs.columns if each.name not in fleet.columns}
        for each in inputs.attributes:
            if each.is_missing_from(fleet):
                flags[ABSENT.format(each.name)] = np.ones(len(queries), dtype=np.bool_)
            flags[UNSEEN.format(each.name)] = each.is_new(fleet)[queries.units]
        cautions: dict[int, str] = {}
        for text, raised in flags.items():
            cautions |= {row: f"{cautions.get(row, '')} {text}".strip() for row in np.flatnonzero(raised).tolist()}
        return cautions


def fit(history: History, options: HazardOptions) -> Hazard:
    # An analysis fits it for its first forecasts, and `auto` then asks for the same.
    return history.shared(_fit, options)


def _fit(history: History, options: HazardOptions) -> Hazard:
    history.require_failures(0)
    fleet, remarks = history.watched, []
    if (failures := int(fleet.failed.sum())) < _FEWEST_FAILURES:
        raise FitError(
            f"This method learns from failures: it needs {_FEWEST_FAILURES} or more, and the history has {failures}. "
            "Add failed units, or use weibull, or a threshold with general-path."
        )
    columns = [found for name in fleet.columns if options.columns and (found := Column.fit(fleet, name))]
    if columns and (problem := _readings_problem(fleet)):
        columns, remarks = [], [problem]
    read = Rates.fit(fleet, columns, options, history.seed) if columns else None
    # Boosting is worth its time for the units without readings only where there are many.
    plain = read and np.mean(np.diff(fleet.offsets) == 0) < _MANY_UNREAD
    if not (unread := Rates.fit(fleet, [], replace(options, rounds=0) if plain else options, history.seed)):
        raise FitError("No unit was at risk for any time. Check the entries and the ends of the lives.")
    if read and len(read.inputs.columns) < len(columns):
        remarks.append(f"Of {len(columns)} columns, it uses the {options.columns} that differ most before failures.")
    return Hazard(read, unread, history.horizon, Lifetimes.of(fleet).usual_horizon, tuple(remarks))


def _readings_problem(fleet: Fleet) -> str:
    """Readings that were kept only for the units that still run would make having any look like a guarantee."""
    read = fleet.first_times < fleet.ends
    if (read & fleet.failed).sum() < _FEWEST_FAILURES or read[fleet.failed].mean() < read.mean() / 3:
        return "Few of the units that failed have readings from before they did, so it goes by age and attributes."
    return CUT_TO_ENDS if is_cut_to_ends(fleet) else ""


METHOD = Method(
    "hazard",
    "Learns the failure rate from age, attributes, counters and codes, with no health index. Made for rare failures.",
    HazardOptions,
    fit,
    cost=2.0,
    raw=True,
)
