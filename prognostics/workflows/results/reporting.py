"""Gathers a fleet's stored results into a report, and writes it. Nothing here fits a model."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from prognostics import wording
from prognostics.arrays import evenly
from prognostics.decisions.foresight import risk_summary
from prognostics.decisions.preferences import overlaid
from prognostics.decisions.worklist import Policy, queued
from prognostics.errors import DataError, OptionError, writing
from prognostics.evaluation import Backtest, Trial, measure
from prognostics.fleet import STATUSES
from prognostics.reports import Provenance, Report, UnitDetail, to_csv, to_pdf, to_xlsx
from prognostics.store import Db, Store, changes, fleets, notes, readings, results
from prognostics.store.database import now
from prognostics.store.results import Analysis
from prognostics.workflows.analysing import backtests
from prognostics.workflows.analysing.cache import ModelCache
from prognostics.workflows.analysing.condition import Condition
from prognostics.workflows.analysing.settings import Settings
from prognostics.workflows.analysing.standing import MODELS_MISSING, is_current, lacks_models
from prognostics.workflows.results import accuracy, life, reliability
from prognostics.workflows.results.overview import Overview
from prognostics.workflows.results.planning import analysed, caveats
from prognostics.workflows.results.unit import UnitView, risk_reasons

FORMATS: dict[str, Callable[[Report], bytes]] = {".pdf": to_pdf, ".xlsx": to_xlsx, ".csv": to_csv}
MOST_UNIT_PAGES = 50

_FEWEST_PAGES_BY_RISK, _MOST_PAGES_BY_RISK = 5, 20
_PEERS, _NAMED_SOURCES, _LATEST_NOTES = 25, 8, 3


def write_report(
    store: Store, fleet: str | int, out: Path, units: Sequence[str] = (), preferences: Mapping[str, Any] | None = None
) -> Report:
    """Writes a PDF, a workbook or CSV, by the file's ending."""
    if (render := FORMATS.get(out.suffix.lower())) is None:
        raise OptionError(f'"{out.name}" has no known ending. Give a file that ends in .pdf, .xlsx or .csv.')
    report = gather(store, fleet, units, preferences, reasons=render is to_pdf)
    content = render(report)
    with writing(out, "Give another place with --out"):
        out.write_bytes(content)
    return report


def gather(
    store: Store,
    fleet: str | int,
    units: Sequence[str] = (),
    preferences: Mapping[str, Any] | None = None,
    reasons: bool = True,
) -> Report:
    """A report on some running units, or on all of them. `preferences` stand in for those that the fleet remembers.

    The units' `reasons` take a while, and only the PDF has them.
    """
    with store.read() as db:
        overview, analysis = analysed(db, fleets.get(db, fleet))
        chosen = overlaid(overview.fleet.preferences, preferences or {})
        policy = overview.policy(chosen)
        running = overview.worklist(policy, notes.services(db, overview.fleet.id))
        rows = _only(running, units, overview)
        paged = list(rows.index if units else _most_urgent(rows, overview))[:MOST_UNIT_PAGES]
        failed = overview.lives.index[overview.outcomes.failed & overview.lives["covers"]]
        peers = list(failed[evenly(len(failed), _PEERS)]) if len(failed) else []
        curves = _curves(db, overview, analysis, [*paged, *peers])
        condition = ModelCache(store, overview.fleet.id).get(analysis.history["key"]) if paged else None
        details = {unit: _detail(db, overview, unit, curves.get(unit), condition) for unit in paged}
        backtest, record = backtests.load(db, overview.fleet.id, analysis), accuracy.track_record(db, overview)
        thinning = accuracy.thinning(db, overview)
        provenance, lives = _provenance(db, overview, analysis), life.described(db, overview)
    if reasons and not overview.wear_explains_all:
        details = {unit: _with_reasons(store, overview, unit, detail) for unit, detail in details.items()}
    forecasts = reliability.forecasts(overview, backtest)
    outlasting, target = reliability.assess(overview, forecasts, chosen)
    study = life.study(overview, lives, forecasts, chosen)
    quantity, grouped = overview.signals.get("quantity", ""), list(overview.groups)
    return Report(
        provenance=provenance,
        policy=policy,
        lives={status: int((overview.lives["status"] == status).sum()) for status in STATUSES},
        units=overview.clock.with_dates(rows),
        forecast=overview.forecast.take(pd.Index(overview.forecast.units).get_indexer(rows.index)),
        present=overview.clock.latest_date if overview.clock.dated else None,
        cautions=_cautions(store, overview, analysis, policy.horizon),
        reliability=outlasting,
        target=target,
        survival=reliability.survival(overview),
        backtest=backtest,
        accuracy=_record(overview, backtest, record, policy.horizon) + (thinning if record and record.failures else ()),
        coverage=overview.verdict.get("coverage", math.nan),
        details=details,
        quantity=quantity if quantity in overview.fleet.columns else "Health index: 1 when new, 0 at a typical failure",
        threshold=overview.settings.threshold,
        peers=tuple(curves[unit] for unit in peers if unit in curves),
        leads_with_risk=overview.leads_with_risk,
        judged_by_risk=overview.judged_by_risk,
        furthest=overview.foresight.furthest(policy.horizon),
        attributes=overview.attributes[list(dict.fromkeys([*grouped, *overview.attributes]))],
        rates={name: overview.failure_rates(name, running) for name in grouped if overview.outcomes.failed.any()},
        rate_scale=overview.rate_scale,
        life=study,
        leads_with_life=life.leads(study, overview),
        plan=() if units else _planned(overview, policy, chosen),
        usage=overview.usage,
    )


def _most_urgent(rows: pd.DataFrame, overview: Overview) -> pd.Index:
    """Those that need action. Where risks lead, that may be none or hundreds, and the first few are what matters."""
    urgent = rows.index[queued(rows)["act"]]
    if not overview.leads_with_risk:
        return urgent
    return rows.dropna(subset="risk").index[: np.clip(len(urgent), _FEWEST_PAGES_BY_RISK, _MOST_PAGES_BY_RISK)]


def _with_reasons(store: Store, overview: Overview, unit: str, detail: UnitDetail) -> UnitDetail:
    view = UnitView.load(store, overview, unit)
    found = risk_reasons(view.evidence(overview.method, float(view.record.ages[0])), overview)
    return replace(detail, reasons=found.summary, factors=found.factors)


def _only(rows: pd.DataFrame, units: Sequence[str], overview: Overview) -> pd.DataFrame:
    for unit in units:
        if unit not in overview.lives.index:
            example = overview.lives.index[0]
            raise DataError(f'"{overview.fleet.name}" has no unit "{unit}". Its ids are like "{example}".')
        if unit not in rows.index:
            raise DataError(f'The life of "{unit}" has ended, so it has no forecast. Choose units that are running.')
    return rows[rows.index.isin(units)] if units else rows


def _planned(overview: Overview, policy: Policy, preferences: Mapping[str, Any]) -> tuple[str, ...]:
    if policy.terms is None:
        return ()
    found = overview.plan(policy.terms)
    return tuple(filter(None, [*found.summary(), found.price_of_limits(), *caveats(overview, found, preferences)]))


def _curves(db: Db, overview: Overview, analysis: Analysis, units: list[str]) -> dict[str, Any]:
    found = results.curves(db, analysis.id, [unit for unit in units if overview.lives["covers"][unit]])
    return {unit: (ages, health) for unit, ages, health in found.itertuples() if np.ndim(ages) and len(ages)}


def _detail(db: Db, overview: Overview, unit: str, curve: Any, condition: Condition | None) -> UnitDetail:
    found, fleet, fault = overview.lives.loc[unit], overview.fleet, ""
    if np.isfinite(onset := np.fmin(found["onset"], found["detected"])):
        when = f"at an age of {wording.counted(wording.age(onset), fleet.time_unit)}"
        when = f"on {wording.day(overview.dates([unit], [onset])[0], fleet.time_unit)}" if fleet.calendar else when
        fault = f"Its signals left their healthy pattern {when}."
        if "indicators" in overview.signals:
            fault = f"A warning has stood since {found['signal']} went {found['direction']} {when}."
    shifts = pd.Series(dtype=np.float64)
    if condition and condition.health and found["covers"]:
        shifts = condition.shifts(readings.load(db, fleet, overview.lives.loc[[unit]]))
    written = notes.of_asset(db, fleet.id, int(found["asset"])).iloc[:_LATEST_NOTES]
    lines = [
        f"{', '.join(filter(None, [wording.day(note.written_at), note.author]))}: {note.text}"
        for note in written.itertuples()
    ]
    return UnitDetail(curve, fault, shifts, tuple(lines))


def _provenance(db: Db, overview: Overview, analysis: Analysis) -> Provenance:
    fleet, standing = overview.fleet, [each for each in changes.listed(db, overview.fleet) if not each.undone_at]
    sources = list(dict.fromkeys(each.source for each in standing if each.kind == "import"))
    more = f" and {len(sources) - _NAMED_SOURCES:,} earlier imports" if len(sources) > _NAMED_SOURCES else ""
    size = wording.counted(int(overview.lives["readings"].sum()), "readings")
    return Provenance(
        fleet=fleet.name,
        simulated=fleet.simulated,
        data=f"{size} from {', '.join(sources[:_NAMED_SOURCES])}{more}; analysed at revision {analysis.data_version}",
        method=analysis.method,
        settings=_described(overview.settings),
        seed=overview.settings.seed,
        version=analysis.version,
        analysed_at=analysis.finished_at or analysis.started_at,
        made_at=now(),
    )


def _described(settings: Settings) -> str:
    usual = Settings().to_dict()
    changed = {name: settings.to_dict()[name] for name in ("signal", "threshold", "survivors")}
    changed = {name: value for name, value in changed.items() if value != usual[name]}
    changed |= {f"{owner}.{name}": value for owner, given in settings.options.items() for name, value in given.items()}
    listed = "; ".join(f"{name}={value}" for name, value in changed.items())
    return f"{listed}; otherwise the defaults" if listed else "the defaults"


def _cautions(store: Store, overview: Overview, analysis: Analysis, horizon: float) -> tuple[str, ...]:
    found, asked = [], overview.settings.method
    if analysis.finished_at is None:
        found.append("The analysis had not finished when this report was made. Make it again once it has.")
    elif not is_current(overview.fleet, analysis):
        found.append("These results are stale: the data, settings or version have changed since. Analyse again.")
    if lacks_models(store, overview.fleet.id, analysis):
        found.append(f"{MODELS_MISSING} Analyse again for a whole report.")
    if (run := analysis.runs.get(asked)) and run.error:
        found.append(f"These forecasts are by {analysis.method}, because {asked} could not run. {run.error}")
    if "coverage" not in overview.verdict and not overview.extrapolates:
        checked = "risks" if overview.leads_with_risk else "bands"
        found.append(f"The {checked} could not be checked on past units, so treat them as rough.")
    return *found, *overview.doubts(horizon)


def _record(overview: Overview, backtest: Backtest, issued: Trial | None, horizon: float) -> tuple[str, ...]:
    verdict = overview.verdict
    if overview.judged_by_risk and overview.method in backtest.trials:
        verdict = verdict | {"summary": risk_summary(backtest, overview.method, horizon)}
    sentences = [
        f"The forecasts are by the method {overview.method}.",
        verdict.get("summary") or verdict.get("problem") or "It has not been backtested yet.",
    ]
    if issued and issued.failures and overview.judged_by_risk:
        sentences.append(accuracy.issued_risks(issued, horizon))
    elif issued and issued.failures:
        sentences.append(
            f"Forecasts issued earlier can now be checked on {wording.counted(issued.failures, 'failures')}: "
            f"their 90 % bands held {wording.percent(measure(issued, 'coverage'))} of the time."
        )
    return tuple(sentences)
