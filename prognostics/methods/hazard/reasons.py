"""Why one unit's risk differs from a typical unit's: each input's Shapley share of the log of their ratio."""

import numpy as np

from prognostics import wording
from prognostics.arrays import Floats
from prognostics.evidence import RiskFactor, RiskFactors
from prognostics.methods.hazard.attributes import Attribute
from prognostics.methods.hazard.columns import Column
from prognostics.methods.hazard.rates import Rates

AGE = "Age"

_ORDERS = 12


def risk_factors(
    rates: Rates, values: Floats, age: float, gap: float, within: float, time_unit: str, texts: dict[str, str]
) -> RiskFactors:
    """`values` are the unit's features, and `texts` its attributes as they were given."""
    inputs = rates.inputs
    sources: list[Attribute | Column] = [*inputs.attributes, *inputs.columns]
    typical = np.array([each.typical for each in inputs.features])
    source_of = np.array([sources.index(source) for source in inputs.sources], dtype=np.int64)
    # The typical unit takes on this one's inputs, and last in the list its age, one by one and in several orders.
    ranks = np.random.default_rng(0).permuted(np.tile(np.arange(len(sources) + 1), (_ORDERS, 1)), axis=1)
    ranks = np.vstack([ranks, len(sources) - ranks])
    own = (ranks[:, None, :] < np.arange(len(sources) + 2)[:, None]).reshape(-1, len(sources) + 1)
    ages, gaps = np.where(own[:, -1], age, rates.typical_age), np.full(len(own), gap)
    hazards = rates.ahead(np.where(own[:, source_of], values, typical), ages, gaps, within)[1][:, -1]
    logs = np.log(np.maximum(hazards, 1e-300)).reshape(len(ranks), -1)
    ratios = np.exp(np.take_along_axis(np.diff(logs), ranks, axis=1).mean(axis=0))

    def in_words(place: int, features: Floats, given: dict[str, str]) -> str:
        source, found = sources[place], features[source_of == place]
        if isinstance(source, Column):
            return _reading(source, found, inputs.lags, time_unit)
        return given.get(source.name) or _attribute(source, found[0])

    factors = [
        RiskFactor(source.name, in_words(place, values, texts), in_words(place, typical, {}), float(ratios[place]))
        for place, source in enumerate(sources)
    ]
    own_age, usual_age = (
        wording.counted(text, time_unit) for text in (wording.age(age), wording.number(rates.typical_age, 2))
    )
    factors.append(RiskFactor(AGE, own_age, usual_age, float(ratios[-1])))
    usual, risk = -np.expm1(-np.exp(logs[0, [0, -1]]))
    return RiskFactors(within, float(risk), float(usual), tuple(sorted(factors, key=lambda factor: -factor.ratio)))


def _attribute(attribute: Attribute, value: float) -> str:
    if np.isnan(value):
        return "not known"
    return attribute.levels[int(value)] if attribute.levels else wording.number(value, 6)


def _reading(column: Column, features: Floats, lags: Floats, time_unit: str) -> str:
    """The latest value, and over the shortest lag that tells more, its change or its mean."""
    if np.isnan(features[0]):
        return "not reported"

    def figure(score: float, centre: float = column.centre) -> str:
        value = centre + score * column.scale
        return wording.number(0 if abs(value) < 1e-4 * abs(column.scale) else value, 4)

    for lag, feature in zip(lags, features[1:], strict=True):
        span = f"the last {wording.counted(wording.number(lag, 2), time_unit)}"
        if column.persists and feature:
            way = "up" if feature * column.scale > 0 else "down"
            return f"{figure(features[0])}, {way} {figure(feature, 0).lstrip('-')} in {span}"
        if not column.persists and feature != features[0]:
            return f"{figure(features[0])}, averaging {figure(feature)} over {span}"
    return figure(features[0])
