"""A fleet's backtests in the store. Each method's is filed under its model's key, and lasts as long as that does."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from prognostics import api
from prognostics.cluster import ClusterError
from prognostics.errors import PrognosticsError
from prognostics.evaluation import Backtest, Trial, measure
from prognostics.evaluation.trial import PER_ROW
from prognostics.forecast import Forecast
from prognostics.progress import report
from prognostics.store import Db, Store, StoreError, results
from prognostics.store.results import Analysis, MethodRun
from prognostics.workflows.analysing.agenda import Plan
from prognostics.workflows.analysing.settings import AUTO

_MAIN_FIGURES = ("crps", "coverage", "mae", "auc", "skill", "caught", "count")


def run_missing(store: Store, plan: Plan, methods: Sequence[str]) -> None:
    if not (missing := _missing(store, plan, methods)):
        return
    report(0, "Preparing the backtests")
    chosen = plan.settings
    try:
        found = api.backtest(
            plan.history_fleet,
            missing,
            chosen.signal,
            chosen.threshold,
            chosen.seed,
            options=chosen.options,
            health=chosen.health,
        )
    except (StoreError, ClusterError):
        raise
    except PrognosticsError as error:
        found = Backtest({}, skipped=dict.fromkeys(missing, str(error)))
    save(store, plan, found, missing)


def save(store: Store, plan: Plan, found: Backtest, methods: Sequence[str]) -> None:
    """Stores these methods' rows of a backtest, unless they have one already."""
    bodies = {method: _body(found, method) for method in _missing(store, plan, methods)}
    with store.write() as db:
        for method, body in bodies.items():
            results.put_document(db, plan.fleet.id, _key(plan.key(method)), body)
            if method in found.trials:
                results.put_forecast(db, plan.fleet.id, _key(plan.key(method)), found.trials[method].forecast)


def load(db: Db, fleet: int, analysis: Analysis, methods: Sequence[str] | None = None) -> Backtest:
    """The out-of-fold forecasts of an analysis's methods, or of some of them."""
    trials, seconds, skipped, folds = {}, {}, {}, 0
    dropped: dict[str, str] = {}
    for method, run in analysis.runs.items():
        if methods is not None and method not in methods:
            continue
        saved: Any = {"problem": run.error} if run.error else results.document(db, fleet, _key(run.key))
        if saved and "problem" in saved:
            skipped[method] = saved["problem"]
        elif saved and (forecast := results.forecast(db, fleet, _key(run.key))):
            columns: dict[str, Any] = {name: np.array(saved[name]) for name in PER_ROW if name in saved}
            trials[method] = Trial(forecast, **columns)
            seconds[method], folds = saved["seconds"], saved["folds"]
            dropped |= saved["dropped"]
    skipped |= {method: reason for method, reason in dropped.items() if method not in analysis.runs}
    return Backtest(trials, seconds, skipped, folds)


def verdict(db: Db, fleet: int, run: MethodRun) -> dict[str, Any]:
    """A method's `summary`, `warnings` and main figures, or the `problem` that kept it from a backtest, or nothing."""
    saved = results.document(db, fleet, _key(run.key)) or {}
    return {name: value for name, value in saved.items() if name not in PER_ROW}


def replay(db: Db, fleet: int, run: MethodRun, unit: str | None = None) -> Forecast | None:
    """A method's forecasts for past units, or for one, by models that never saw them."""
    return results.forecast(db, fleet, _key(run.key), unit)


def _missing(store: Store, plan: Plan, methods: Sequence[str]) -> list[str]:
    with store.read() as db:
        return [method for method in methods if results.document(db, plan.fleet.id, _key(plan.key(method))) is None]


def _body(found: Backtest, method: str) -> dict[str, Any]:
    if (trial := found.trials.get(method)) is None:
        return {"problem": found.skipped[method]}
    return {
        **{name: getattr(trial, name) for name in PER_ROW},
        "within": trial.lifetimes.usual_horizon,
        "failures": trial.failures,
        "leads_with_risk": found.leads_with_risk,
        "summary": found.summary(method),
        "warnings": found.warnings(method),
        **{name: measure(found.scored(method), name) for name in _MAIN_FIGURES},
        "seconds": found.fit_seconds.get(method),
        "folds": found.folds,
        "dropped": found.skipped if method == AUTO else {},
    }


def _key(model_key: str) -> str:
    return f"{model_key}/backtest"
