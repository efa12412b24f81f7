"""The report as a PDF. All its text reaches the Typst template as JSON, so none of it is ever read as markup."""

import json
import re
from collections.abc import Callable
from datetime import datetime
from functools import cache, partial
from pathlib import Path
from typing import Any

import matplotlib
import numpy as np
import pandas as pd
import typst

from prognostics import wording
from prognostics.decisions.rates import contrast
from prognostics.decisions.worklist import QUEUES, band_width, deadline, next_in_line, outlook, queued
from prognostics.evaluation.leaderboard import REFERENCE
from prognostics.reports import figures, life_figures, pdf_risk
from prognostics.reports.content import Report
from prognostics.reports.tables import queues
from prognostics.study.section import Section

MOST_ROWS, MOST_ROWS_BY_RISK = 500, 150

_TEMPLATE = Path(__file__).with_name("report.typ")
_FIRST_IN_LINE, _ALL_ON_FIRST_PAGE, _MOST_SHIFTS = 15, 20, 5
_EAST_ASIAN = re.compile("[\u2e80-\u9fff\uac00-\ud7af]")
_EAST_ASIAN_FONTS = re.compile("CJK|Source Han|WenQuanYi|YaHei|SimSun|PingFang|Hiragino|Yu Gothic|Malgun")
_UNPRINTABLE = re.compile("[\x00-\x1f\x7f-\x9f]")


def to_pdf(report: Report) -> bytes:
    content = {
        "fleet": report.provenance.fleet,
        "simulated": report.provenance.simulated,
        "date": wording.day(pd.Timestamp(report.provenance.made_at)),
        "footer": f"Forecast by {report.provenance.method} · fleet-prognostics {report.provenance.version}",
        "time_unit": report.time_unit,
        "summary": _summary(report),
        "worklist": _worklist(report),
        "rates": pdf_risk.rates(report),
        "reliability": _reliability(report),
        "life": [_life_section(section) for section in report.life_sections],
        "accuracy": _accuracy(report),
        "units": [_unit_page(report, unit) for unit in report.details],
        "basis": [
            [label, f"{value:%Y-%m-%d %H:%M}" if isinstance(value, datetime) else str(value)]
            for label, value in report.basis().items()
        ],
        "meanings": list(report.meanings().items()),
    }
    inputs = {"report": json.dumps(_printable(content), allow_nan=False)}
    return typst.compile(_TEMPLATE.read_bytes(), font_paths=_fonts(), sys_inputs=inputs)


def font_warnings(report: Report) -> tuple[str, ...]:
    """Says so if the report has names that this computer has no font for."""
    texts = [report.provenance.fleet, report.provenance.data, report.quantity, *report.units.index[:MOST_ROWS]]
    texts += [text for detail in report.details.values() for text in (*detail.notes, *detail.shifts.index)]
    texts += [text for detail in report.details.values() for text in (detail.reasons, *map(str, detail.factors))]
    texts += [str(text) for name, column in report.attributes.items() for text in (name, *column.unique())]
    texts += list(report.life.data.failure_modes.index) if report.life else []
    if not _EAST_ASIAN.search("".join(texts)) or any(map(_EAST_ASIAN_FONTS.search, _fonts().families())):
        return ()
    return (
        "Chinese, Japanese and Korean names print as boxes, as this computer has no font for them. "
        "Install Noto Sans CJK (fonts-noto-cjk on Debian and Ubuntu), restart, and make the report again.",
    )


@cache
def _fonts() -> typst.Fonts:
    """The system's, and DejaVu Sans from Matplotlib, so that Latin, Greek and Cyrillic print alike everywhere."""
    return typst.Fonts(font_paths=[Path(matplotlib.get_data_path()) / "fonts" / "ttf"])


def _printable(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _printable(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_printable(item) for item in value]
    if not isinstance(value, str):
        return value
    # A figure must not be parted from its percent sign at the end of a line.
    return re.sub(r"(?<=\d) %", "\u00a0%", _UNPRINTABLE.sub(" ", value))


def _summary(report: Report) -> dict[str, Any]:
    units, lives, (low, expected, high) = report.units, report.lives, report.failures
    trial, lead = report.backtest.trials.get(report.provenance.method), []
    checked = f"on {wording.counted(trial.failures, 'past failures')}" if trial else "not checked"
    counts = queued(units).sum()
    if counts["past"]:
        lead.append(
            "A unit past the threshold has failed by that measure, but is still listed as running. "
            "Replace it, or record its outcome if that is done."
        )
    if found := next_in_line(units):
        first, named = found
        lead.append(f"{report.policy.rule(report.time_unit)} {named} {_outlook(report, first)}")
    if report.plan:
        lead.append(" ".join(report.plan))
    if report.dated and len(units):
        present = wording.day(report.present, report.date_unit)
        usage = f" {report.usage.basis(report.time_unit)}" if report.usage else ""
        lead.append(f"The horizon counts from {present}, the date of the fleet's latest data.{usage}")
    if unanswered := int(units["risk"].isna().sum()):
        lead.append(f"Units with no forecast: {unanswered:,}. The worklist says why.")
    if others := [f"{QUEUES[key].lower()} ({count:,})" for key, count in counts.drop(["past", "act"]).items() if count]:
        lead.append(f"Other flags in the worklist: {', '.join(others)}.")
    if report.rates:
        name, table = next(iter(report.rates.items()))
        lead.append(contrast(table, name))
    why_urgent = f"{counts['past']:,} past the threshold" if counts["past"] else report.policy.reason
    tiles = [
        ("Units running", f"{lives['running']:,}", f"{lives['failed']:,} failed, {lives['suspended']:,} suspended"),
        ("Need action", f"{units['act'].sum():,}", why_urgent),
        ("Failures if nothing is done", wording.expected(expected), f"9 chances in 10: {low:,} to {high:,}"),
        (report.trust[0], wording.percent(report.trust[1]), checked),
    ]
    return {
        "headline": report.headline(),
        "lead": lead,
        "cautions": [*report.cautions, *font_warnings(report)],
        "tiles": tiles,
        "first": min(len(units) if len(units) <= _ALL_ON_FIRST_PAGE else _FIRST_IN_LINE, MOST_ROWS),
    }


def _worklist(report: Report) -> dict[str, Any]:
    units = report.units.iloc[: MOST_ROWS_BY_RISK if report.leads_with_risk else MOST_ROWS]
    if report.leads_with_risk:
        top = 1.03 * max(np.nan_to_num(units["risk"].max()), 1e-9)
        columns, scale, rule = pdf_risk.worklist_columns(report, units), "", report.policy.risk / top
        bars = [None if np.isnan(risk) else [0, risk / top, risk / top] for risk in units["risk"]]
        key = f"Ages are in {report.time_unit}. The bar is the risk" + (
            ", and the line the accepted risk." if rule <= 1 else "."
        )
    else:
        top = _scale(units, report.policy.horizon)
        columns, scale, rule = _life_columns(report, units), f"0 to {report.span(top)}", report.policy.horizon / top
        spans = (units[["rul_p05", "rul_p50", "rul_p95"]].sub(units["lag"], axis=0) / top).clip(0, 1).to_numpy()
        bars = [None if np.isnan(band[1]) else band.tolist() for band in spans]
        key = (
            f"Ages and spans are in {report.time_unit}; life left counts from the unit's latest reading. "
            "The dot is the likely failure, the bar its 90 % band, and the line the horizon."
        )
    key += " Units in orange, with a triangle, need action."
    if len(units) < len(report.units):
        key += f" These are the {len(units)} most urgent of {len(report.units):,}; the workbook has all."
    if unpaged := int(queued(report.units)["act"].drop(list(report.details)).sum()):
        key += f" Urgent units that have no page of their own: {unpaged:,}."
    flags = queues(units.assign(act=False))
    rows = [
        {
            "unit": unit,
            "urgent": bool(row["act"]),
            "cells": [cells[place] for *_, cells in columns],
            "bar": bars[place],
            "flags": flags[place].lower(),
            "note": "" if row["past"] else row["note"],
        }
        for place, (unit, row) in enumerate(units.iterrows())
    ]
    return {"rows": rows, "columns": [column[:2] for column in columns], "scale": scale, "rule": rule, "key": key}


def _life_columns(report: Report, units: pd.DataFrame) -> list[tuple[str, str, list[str]]]:
    def life(row: pd.Series) -> str:
        width = band_width(row) if row["rul_p05"] < np.inf else 0
        return "no date" if row["undated"] else wording.estimate(row["rul_p50"], width, "far off")

    cells: dict[str, Callable[[pd.Series], str]] = {
        "Age": lambda row: wording.age(row["age"]),
        "Life left": life,
        "90 % band": lambda row: "–" if row["undated"] else wording.band(row["rul_p05"], row["rul_p95"]),
        f"Risk in {report.span(report.policy.horizon)}": _chance,
        "Act by": partial(_act_by, report),
    }
    if report.usage:
        cells["Likely day"] = lambda row: "–" if row["past"] else _moment(report, row, "rul_p50")
    rows = [row for _, row in units.iterrows()]
    return [(title, "right", list(map(cell, rows))) for title, cell in cells.items()]


def _scale(units: pd.DataFrame, horizon: float) -> float:
    """The span that the bars' column stands for. A few very long lives must not squeeze the urgent ones."""
    highs = (units["rul_p95"] - units["lag"])[~units["undated"]].to_numpy()
    usual = np.quantile(highs[np.isfinite(highs)], 0.8) if np.isfinite(highs).any() else 0
    return wording.significant(max(usual, 2 * horizon), 2)


def _reliability(report: Report) -> dict[str, Any]:
    return {
        "how_long": report.how_long(),
        "sentences": report.reliability_sentences(),
        "notes": report.reliability_notes(),
        "chart": figures.survival(report.survival, report.reliability.design_life) if report.survival else None,
    }


def _life_section(section: Section) -> dict[str, Any]:
    words = [table.words() for table in section.tables]
    return {
        **{name: getattr(section, name) for name in ("title", "answer", "details", "warnings", "figures", "notes")},
        "plots": [
            {
                "title": plot.title,
                "svg": life_figures.to_svg(plot, half=len(section.plots) > 1),
                "x": plot.x.title,
                "y": plot.y.title,
                "legend": list(plot.legend.items()),
                "key": plot.key,
            }
            for plot in section.plots
        ],
        "tables": [{"titles": list(table), "rows": table.to_numpy().tolist()} for table in words],
    }


def _accuracy(report: Report) -> dict[str, Any]:
    found = pdf_risk.accuracy(report) if report.judged_by_risk else _accuracy_of_lives(report)
    rows = [
        [method + (" (age alone)" if method == REFERENCE else ""), *cells, method == report.provenance.method]
        for method, *cells in found["rows"]
    ]
    return found | {"sentences": report.accuracy, "rows": rows}


def _accuracy_of_lives(report: Report) -> dict[str, Any]:
    backtest, method, charts = report.backtest, report.provenance.method, []
    if method in backtest.trials:
        compared = method != REFERENCE and REFERENCE in backtest.trials
        held = figures.coverage(backtest.coverage_curve(method))
        errors = figures.errors(backtest.error_by_life(method), backtest.error_by_life(REFERENCE) if compared else None)
        charts = [
            ("How often the bands held", held, "Probability that the band promised"),
            (f"Mean error ({report.time_unit})", errors, "Share of the unit's life used"),
        ]
    rows = [
        [
            row.method,
            *(wording.number(figure) for figure in (row.crps, row.mae, row.width)),
            wording.percent(row.coverage),
        ]
        for row in report.leaderboard.itertuples()
    ]
    return {
        "charts": charts,
        "titles": ["Method", "Score (CRPS)", "Mean error", "Band width", "90 % band held"],
        "rows": rows,
        "key": "The score is how far the whole forecast lay from the truth. "
        f"Score, error and width are in {report.time_unit}, and lower is better.",
    }


def _unit_page(report: Report, unit: str) -> dict[str, Any]:
    row, detail, time_unit = report.units.loc[unit], report.details[unit], report.time_unit
    width, by_risk = band_width(row) if row["rul_p05"] < np.inf else 0, report.leads_with_risk or row["undated"]
    tiles = [
        (
            "Act by",
            _act_by(report, row),
            "as the costs decide" if report.policy.terms else f"accepted risk: {report.policy.risk_in_words}",
        ),
        (
            "Risk",
            wording.risk(row["risk"]) if by_risk else _chance(row),
            f"within {report.span(report.policy.horizon)}",
        ),
        ("Age", wording.age(row["age"]), time_unit),
    ]
    if report.dated:
        tiles[2] = "Age", wording.age(row["age"]), f"{time_unit}, on {wording.day(row['as_of'])}"
    if by_risk:
        tiles.append(("Times the average", wording.times(row["relative_risk"]), "of the running units"))
    elif report.dated:
        tiles.append(("Likely failure", _moment(report, row, "rul_p50"), f"band from {wording.day(row['date_p05'])}"))
    facts = [
        detail.reasons,
        detail.fault,
        row["stale"] and "Its data is stale: it has missed several readings, or has none.",
    ]
    if moved := np.nan_to_num(wording.rounded(row["change"], width)):
        span = wording.counted(wording.number(abs(moved), 6), time_unit)
        facts.append(f"Since the previous analysis, its failure has moved {span} {'later' if moved > 0 else 'closer'}.")
    if np.isfinite(row["service"]):
        facts.append(
            f"Its chance of failing before its planned service, at an age of {report.span(row['service'])}, "
            f"is {wording.chance(row['service_risk'])}."
        )
    band = (np.inf, np.inf) if row["undated"] else (row["age"] + row["rul_p05"], row["age"] + row["rul_p95"])
    own, furthest = report.attributes.reindex([unit]).iloc[0].dropna(), report.furthest if by_risk else None
    quantiles = report.forecast.quantiles[report.forecast.units.index(unit)]
    return {
        "unit": unit,
        "attributes": " · ".join(f"{name}: {wording.attribute(value)}" for name, value in own.items()),
        "outlook": _outlook(report, row),
        "factors": [[each.name, each.value, each.usual, wording.times(each.ratio)] for each in detail.factors],
        "cautions": [row["note"]] if row["note"] else [],
        "tiles": tiles,
        "facts": " ".join(filter(None, facts)),
        "quantity": report.quantity,
        "health": figures.health(detail.health, report.peers, band, report.threshold) if detail.health else None,
        "risk": None if np.isnan(quantiles[0]) else figures.risk(quantiles, row["lag"], report.policy, furthest),
        "shifts": [
            [name, f"{wording.number(abs(shift), 2)} {'higher' if shift > 0 else 'lower'}", abs(shift)]
            for name, shift in detail.shifts[detail.shifts.abs() > 0].iloc[:_MOST_SHIFTS].items()
        ],
        "notes": detail.notes,
    }


def _outlook(report: Report, row: pd.Series) -> str:
    return outlook(row, report.policy.horizon, report.time_unit, report.leads_with_risk)


def _chance(row: pd.Series) -> str:
    return "–" if row["past"] else wording.chance(row["risk"])


def _act_by(report: Report, row: pd.Series) -> str:
    if not np.isfinite(row["act_within"]):
        return "–"
    if row["act_within"] <= row["lag"]:
        return "now"
    return _moment(report, row, "act_within")


def _moment(report: Report, row: pd.Series, column: str) -> str:
    """When one of the row's spans ends, rounded to what its band supports, as the dashboard rounds it."""
    span = deadline(row, report.policy) if column == "act_within" else wording.rounded(row[column], band_width(row))
    date = report.date(row.name, span) if report.dated else pd.NaT
    if pd.isna(date) and np.isfinite(span):
        return f"age {wording.age(row['age'] + span)}"
    return wording.day(date, report.date_unit)
