"""The report as a workbook, with real numbers and dates."""

import io
import math
from datetime import datetime
from typing import Any

import pandas as pd

from prognostics.reports.book import (
    HEADING,
    MAX_COLUMNS,
    MAX_ROWS,
    MOMENT,
    Book,
    Column,
    date_shape,
    span_shape,
    unit_column,
)
from prognostics.reports.content import Report
from prognostics.reports.tables import unit_table
from prognostics.study.section import Section

_SHARE = "0%"
_PLOT_ROWS, _PLOT_COLUMNS = 24, 5
_SPARE_ROWS = 100
"""For the plots and notes below a table."""


def to_xlsx(report: Report) -> bytes:
    book = Book()
    _summary(book, report)
    _worklist(book, report)
    _rates(book, report)
    _reliability(book, report)
    for section in report.life_sections:
        _life(book, section)
    _accuracy(book, report)
    return book.finish()


def _summary(book: Book, report: Report) -> None:
    low, expected, high = report.failures
    lines: list[tuple[str, Any, str]] = [
        *(("Caution", caution, "") for caution in report.cautions),
        ("Units reported on", len(report.units), "#,##0"),
        ("Need action", int(report.units["act"].sum()), "#,##0"),
        *([("Plan", " ".join(report.plan), "")] if report.plan else []),
        ("Expected failures in the horizon", expected, "#,##0.0"),
        ("9 chances in 10: at least", low, "#,##0"),
        ("9 chances in 10: at most", high, "#,##0"),
        (f"{report.trust[0]} in backtests", "not checked" if math.isnan(report.trust[1]) else report.trust[1], _SHARE),
        ("Accuracy", " ".join(report.accuracy), ""),
        *([("Life", " ".join(report.how_long()), "")] if report.leads_with_life else []),
        ("Reliability", " ".join([*report.reliability_sentences(), report.reliability_notes()]), ""),
        ("", "", ""),
        *((label, value, MOMENT if isinstance(value, datetime) else "0") for label, value in report.basis().items()),
        ("", "", ""),
        *((term, meaning, "") for term, meaning in report.meanings().items()),
    ]
    book.summary(f"Fleet report: {report.provenance.fleet}", report.headline(), lines)


def _worklist(book: Book, report: Report) -> None:
    table, span, unit = unit_table(report), _span_shape(report), report.time_unit
    day = date_shape(report.date_unit)
    unused = [name for name in ("change", "service", "service_risk") if table[name].isna().all()]
    undated, share = report.units["undated"].to_numpy(), "0.00%" if report.leads_with_risk else _SHARE
    table.loc[undated, ["rul_p05", "rul_p95"]] = math.nan
    table.loc[undated & (table["act_within"] == math.inf), "act_within"] = math.nan
    if report.leads_with_risk:
        table = table.assign(
            relative_risk=report.units["relative_risk"].to_numpy(), note=report.units["note"].to_numpy()
        )
        unused = [name for name in table if table[name].isna().all() and name not in ("unit", "risk")]
    # Positions as keys, since an attribute may have any name.
    attributes = {f"attribute {number}": name for number, name in enumerate(report.attributes)}
    table = table.join(report.attributes.set_axis(list(attributes), axis="columns"), on="unit")
    columns = {
        "unit": unit_column(table["unit"]),
        "age": Column(f"Age ({unit})", span),
        "rul_p50": Column(f"Life left ({unit})", span),
        "rul_p05": Column(f"90 % band from ({unit})", span),
        "rul_p95": Column(f"90 % band to ({unit})", span),
        "risk": Column(f"Risk within {report.span(report.policy.horizon)}", share),
        "relative_risk": Column("Times the average risk", "0.0"),
        "act_within": Column(f"Act within ({unit})", span),
        "act_by": Column("Act by", *day),
        "as_of": Column("Latest news", *day),
        "date_p50": Column("Likely failure", *day),
        "date_p05": Column("Failure, band from", *day),
        "date_p95": Column("Failure, band to", *day),
        "usage": Column(f"Usage ({unit} a day)", "#,##0.0"),
        "change": Column(f"Change since the previous analysis ({unit})", span, 20),
        "service": Column(f"Age at planned service ({unit})", span),
        "service_risk": Column("Risk before service", share),
        **{key: Column(name, "General", 20) for key, name in attributes.items()},
        "queues": Column("Queues", width=32),
        "note": Column("Note", width=60),
    }
    first = ["unit", "risk", "relative_risk", *attributes] if report.leads_with_risk else []
    columns = {key: columns[key] for key in (*first, *columns) if key in table and key not in unused}
    book.table("Worklist", table, columns, bar="risk")


def _rates(book: Book, report: Report) -> None:
    if not report.rates or (scale := report.rate_scale) is None:
        return
    titles = scale.titles("Value", report.span(report.policy.horizon))
    columns = {
        "attribute": Column("Attribute", width=18),
        "group": Column(titles["group"], width=28),
        **{key: Column(titles[key], "#,##0") for key in ("units", "at_risk", "failures")},
        "rate": Column(scale.title, "0.00"),
        "low": Column("90 % interval from", "0.00"),
        "high": Column("90 % interval to", "0.00"),
        "running": Column(titles["running"], "#,##0"),
        "expected": Column(titles["expected"], "#,##0.0"),
    }
    book.table("Failure rates", pd.concat(report.rates, names=["attribute"]).reset_index(), columns)


def _reliability(book: Book, report: Report) -> None:
    age = Column(f"Age ({report.time_unit})", _span_shape(report))
    columns = {
        "unit": Column("Unit", width=18),
        "status": Column("Status"),
        "age": age,
        "reliability": Column(f"Chance of outlasting {report.span(report.reliability.design_life)}", _SHARE, 20),
        "basis": Column("Basis", width=18),
    }
    book.table("Reliability", report.reliability.units, columns)
    if curve := report.survival.get("Kaplan-Meier"):
        shares = {"survival": "Share still working (Kaplan-Meier)", "low": "90 % band from", "high": "90 % band to"}
        columns = {"age": age} | {key: Column(title, "0.0%", 18) for key, title in shares.items()}
        book.table("Survival", curve.to_frame(), columns)


def _life(book: Book, section: Section) -> None:
    """Its findings, tables and plots, and below them the points that the plots show."""
    sheet, row = book.workbook.add_worksheet(section.title), 2
    figures = [f"{label}: {value} ({detail})" for label, value, detail in section.figures]
    book.put(sheet, 0, 0, section.answer, book.style(bold=True, font_size=13))
    for lines, colour in ((section.warnings, "#b34700"), ((*section.details, *figures, *section.notes), "#1b2530")):
        for line in lines:
            book.put(sheet, row, 0, line, book.style(font_color=colour))
            row += 1
    for table in section.tables:
        row = _block(book, sheet, row + 1, table.numbers())
    for number, plot in enumerate(section.plots):
        from prognostics.reports.life_figures import to_image  # It loads Matplotlib.

        picture = {"image_data": io.BytesIO(to_image(plot, "png")), "description": plot.title}
        sheet.insert_image(row + 1, _PLOT_COLUMNS * number, "plot.png", picture)
    if section.plots and len(points := section.plots[0].points()):
        _block(book, sheet, row + _PLOT_ROWS, points)
    sheet.set_column(0, 2 * _PLOT_COLUMNS, 19)
    sheet.hide_gridlines(2)
    sheet.set_landscape()
    sheet.fit_to_pages(1, 0)


def _block(book: Book, sheet: Any, top: int, table: pd.DataFrame) -> int:
    """Writes a table from this row down, or on sheets of its own if it is too large. Returns the row after it."""
    if top + len(table) > MAX_ROWS - _SPARE_ROWS or len(table.columns) > MAX_COLUMNS:
        name = f"Table {len(book.workbook.worksheets()) + 1}"
        book.put(sheet, top, 0, f'This table is too large to stand here. It begins on the sheet "{name}".')
        columns = {str(title): Column(str(title), "General", 19) for title in table}
        book.table(name, table.replace(math.inf, "no limit"), columns)
        return top + 1
    for place, (title, column) in enumerate(table.items()):
        book.put(sheet, top, place, title, book.style(**HEADING))
        for row, value in enumerate(column.tolist(), top + 1):
            book.put(sheet, row, place, "no limit" if value == math.inf else value, book.style(text_wrap=True))
    return top + len(table) + 1


def _accuracy(book: Book, report: Report) -> None:
    if report.leaderboard.empty:
        return
    span, unit = _span_shape(report), report.time_unit
    columns = {
        "method": Column("Method", width=18),
        "crps": Column(f"CRPS ({unit}; lower is better)", span),
        "low": Column("CRPS, 90 % interval from", span),
        "high": Column("CRPS, 90 % interval to", span),
        "mae": Column(f"Mean error ({unit})", span),
        "life_error": Column("Mean error (% of life)", "0.0"),
        "coverage": Column("90 % band held", _SHARE),
        "width": Column(f"Mean band width ({unit})", span),
    }
    if report.judged_by_risk:
        columns = {
            "method": columns["method"],
            "skill": Column(f"Brier skill within {report.span(report.policy.horizon)}", "0.000"),
            "low": Column("Skill, 90 % interval from", "0.000"),
            "high": Column("Skill, 90 % interval to", "0.000"),
            "auc": Column("AUC", "0.000"),
            "caught": Column("Caught in the top 5 %", _SHARE),
            "count": Column("Failures expected over seen", "0.00"),
        }
    book.table("Accuracy", report.leaderboard, columns)


def _span_shape(report: Report) -> str:
    return span_shape(float(report.reliability.units["age"].median()))
