"""The parts of the PDF that speak of risks and rates, as content for its template."""

from typing import Any

import numpy as np
import pandas as pd

from prognostics import wording
from prognostics.decisions.rates import contrast, largest, rates_in_words
from prognostics.evaluation.leaderboard import REFERENCE
from prognostics.reports import figures
from prognostics.reports.content import Report

_MOST_ATTRIBUTES, _MOST_GROUPS, _ATTRIBUTES_LISTED = 4, 12, 2


def worklist_columns(report: Report, units: pd.DataFrame) -> list[tuple[str, str, list[str]]]:
    """The title, the side to align to, and the cells of each column after the unit's."""
    named = report.attributes.reindex(units.index).iloc[:, :_ATTRIBUTES_LISTED]
    return [
        *((str(name), "left", list(map(wording.attribute, column))) for name, column in named.items()),
        ("Age", "right", list(map(wording.age, units["age"]))),
        (f"Risk in {report.span(report.policy.horizon)}", "right", list(map(wording.risk, units["risk"]))),
        ("Times the average", "right", list(map(wording.times, units["relative_risk"]))),
    ]


def rates(report: Report) -> list[dict[str, Any]]:
    """A table for each of the attributes that say most about failures."""
    if (scale := report.rate_scale) is None:
        return []
    sections = []
    for name, table in list(report.rates.items())[:_MOST_ATTRIBUTES]:
        shown = largest(table, _MOST_GROUPS)
        words, titles = rates_in_words(shown), scale.titles(name, report.span(report.policy.horizon))
        cut = f" These are the {len(shown)} largest of {len(table):,} groups." if len(shown) < len(table) else ""
        spans = shown[["low", "rate", "high"]].fillna(0) / (min(shown["high"].max(), 1.5 * shown["rate"].max()) or 1)
        sections.append(
            {
                "title": f"{scale.title}, by {name}",
                "sentence": contrast(table, name) + cut,
                "titles": [titles[key] for key in words],
                "rows": words.to_numpy().tolist(),
                "bars": spans.fillna(0).clip(0, 1).to_numpy().tolist(),
            }
        )
    return sections


def accuracy(report: Report) -> dict[str, Any]:
    backtest, method, horizon, charts = report.backtest, report.provenance.method, report.policy.horizon, []
    if method in backtest.trials and len(own := backtest.gains(method, horizon)):
        compared = method != REFERENCE and REFERENCE in backtest.trials
        gains = figures.gains(own, backtest.gains(REFERENCE, horizon) if compared else None)
        charts = [
            ("Failures caught", gains, "Units looked at, the riskiest first"),
            ("Failures expected and seen", figures.counts(backtest.counts(method, horizon)), "Units grouped by risk"),
        ]
    rows = [
        [row.method, *map(_decimal, (row.skill, row.auc)), wording.percent(row.caught), _decimal(row.count)]
        for row in report.leaderboard.itertuples()
    ]
    return {
        "charts": charts,
        "titles": ["Method", "Brier skill", "AUC", "Caught in the top 5 %", "Expected over seen"],
        "rows": rows,
        "key": f"The figures are for the chance of failing within {report.span(horizon)}. Skill is 0 for age alone, "
        "AUC is 0.5 for guessing, and both are 1 for perfect foresight.",
    }


def _decimal(value: float) -> str:
    return f"{value:.2f}" if np.isfinite(value) else "–"
