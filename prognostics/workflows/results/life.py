"""A stored fleet's life-data analysis, as the page and the reports both give it."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from prognostics.api import METHODS
from prognostics.errors import FitError
from prognostics.fleet import Fleet
from prognostics.forecast import Forecast
from prognostics.life.families import BEST
from prognostics.store import Db, readings
from prognostics.study.fitting import life_data
from prognostics.study.study import Choices, LifeStudy
from prognostics.workflows.analysing.agenda import entry_notes
from prognostics.workflows.results.overview import Overview


def described(db: Db, overview: Overview) -> Fleet:
    """The lives with their attributes, and the operating conditions at which each ran throughout."""
    steady = readings.steady_conditions(db, overview.fleet).reindex(overview.lives.index)
    columns = {**dict(steady.items()), **dict(overview.attributes.items())}
    attributes = {
        name: column.to_numpy() if pd.api.types.is_numeric_dtype(column) else column.fillna("").to_numpy(object)
        for name, column in columns.items()
    }
    return overview.outcomes.with_facts(attributes=attributes)


def can_use_forecasts(overview: Overview) -> bool:
    """Whether the units' own signals were projected to a threshold."""
    by_signals = overview.method in METHODS and METHODS[overview.method].uses_signals
    return by_signals and overview.settings.threshold is not None and not overview.outcomes.failed.all()


def study(overview: Overview, lives: Fleet, forecast: Forecast, preferences: Mapping[str, Any]) -> LifeStudy | None:
    """None if no unit has any time at risk. Choices of attributes that the fleet no longer has are passed over."""
    projected = can_use_forecasts(overview) and preferences.get("life_forecasts", True)
    try:
        data = life_data(lives, forecast if projected else None).noting(*entry_notes(overview.lives))
    except FitError:
        return None
    data = data.rounded(preferences.get("life_rounded") or None)
    stress, group = preferences.get("life_stress"), preferences.get("life_group")
    choices = Choices(
        horizon=overview.policy(dict(preferences)).horizon,
        distribution=preferences.get("life_distribution", BEST),
        shape=preferences.get("life_shape"),
        group=group if group in data.attributes else None,
        stress=None if stress is None else {name: stress[name] for name in stress if name in data.attributes},
        at=preferences.get("life_at", {}),
        design_life=preferences.get("life_age"),
    )
    return LifeStudy(lives, data, choices)


def leads(study: LifeStudy | None, overview: Overview) -> bool:
    """Whether life data give the first answer. With signals the design life does, except in a stress test."""
    return study is not None and (not overview.fleet.signals or bool(study.stress))
