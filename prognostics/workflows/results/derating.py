"""What a running unit would gain or lose at another load, from a filter that has learned that load's effect."""

from __future__ import annotations

from dataclasses import dataclass, replace

from prognostics.evidence import LoadEffect
from prognostics.forecast import Forecast
from prognostics.health.selection import COARSE
from prognostics.methods.filtering.prognosis import Prognosis
from prognostics.methods.model import Model
from prognostics.workflows.analysing.condition import WEAK_FITNESS
from prognostics.workflows.analysing.settings import Settings
from prognostics.workflows.results.unit import UnitView

_FILTERS = ("particle-filter", "ekf")


def load_columns(view: UnitView) -> list[str]:
    """What may be a load: the operating conditions first, then other numbers that do not move as units age."""
    report, options = view.overview.signals, view.overview.settings.options
    chosen = [options[method]["load"] for method in _FILTERS if options.get(method, {}).get("load")]
    found = [
        *report.get("regimes", {}).get("columns", ()),
        *report.get("continuous", ()),
        *report.get("covariates", ()),
    ]
    ranking = report.get("ranking", {})
    scores = zip(ranking.get("signal", ()), ranking.get("fitness", ()), strict=True)
    steady = [name for name, fitness in scores if fitness < WEAK_FITNESS and len(ranking["signal"]) > 1]
    coarse = [name for name, reason in report.get("left_out", {}).items() if reason == COARSE]
    facts = view.overview.attributes.select_dtypes("number")
    names = [*chosen, *view.record.conditions, *found, *coarse, *steady, *facts.columns[facts.nunique() > 1]]
    return [name for name in dict.fromkeys(names) if name != report.get("tracked")]


def obstacle(view: UnitView) -> str:
    """Why the question has no answer for this unit, whichever the load; empty if it may have one."""
    if view.is_past:
        return "Its life has ended, so there is no load left to plan. Pick a running unit."
    if "quantity" not in view.overview.signals:
        return "No signal in this fleet shows steady wear, so the effect of a load on wear cannot be measured."
    if not load_columns(view):
        return (
            "No operating condition varied in this fleet, so the history cannot show what another load would do. "
            "Upload the load, speed or temperature with the readings. To go by an assumed law instead, set "
            "particle-filter's future load and load exponent under Settings."
        )
    return "" if len(view.record.times) else "It has no readings yet, so its wear is not known."


def filter_for(settings: Settings, column: str) -> str | None:
    """The method that these settings give this load column."""
    return next((method for method in _FILTERS if settings.options.get(method, {}).get("load") == column), None)


def learning(settings: Settings, column: str) -> Settings | None:
    """With the load column given to a filter that neither leads nor has a plan. None if there is no such filter."""
    for method in _FILTERS:
        given = settings.options.get(method, {})
        if method != settings.method and not given.get("future_load"):
            return replace(settings, options={**settings.options, method: {**given, "load": column}})
    return None


@dataclass(frozen=True)
class Derating:
    """One unit's futures under one fitted filter. Asking for another load fits nothing."""

    view: UnitView
    model: Model
    prognosis: Prognosis

    @classmethod
    def of(cls, view: UnitView, method: str) -> Derating | None:
        """None if the fitted model is no longer at hand."""
        model = view.model(method)
        return cls(view, model, model.predictor) if model and isinstance(model.predictor, Prognosis) else None

    @property
    def law(self) -> str:
        return self.prognosis.loading.summary()

    @property
    def obstacle(self) -> str:
        """Why the filter has no forecast for this unit; empty if it has one."""
        return self.model.predict(self.view.record).reasons[0]

    def forecast(self, load: float) -> Forecast:
        """At this load from now on."""
        return replace(self.model, predictor=self.prognosis.planning(load)).predict(self.view.record)

    def effect(self, *load: float) -> LoadEffect:
        """Over the loads in the history, and out to this one. The unit must have a forecast."""
        record = self.view.record
        query = self.model.queries(record, record.owners[:1], record.ages)
        return self.prognosis.planning(*load).loading.effect(query)
