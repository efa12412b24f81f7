"""Writing sheets with real numbers and dates, in which text stays text."""

import math
from collections.abc import Iterable, Mapping, Sequence
from datetime import datetime
from typing import Any, NamedTuple

import pandas as pd

from prognostics import wording

MEDIA_TYPE = "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet"
MOMENT = "yyyy-mm-dd hh:mm"
HEADING = {"bold": True, "font_color": "#ffffff", "bg_color": "#0b6aa8", "text_wrap": True, "valign": "vcenter"}

_PROSE_WIDTH = 100


class Column(NamedTuple):
    title: str
    shape: str = ""
    """Excel's number format; empty for text."""
    width: int = 14


class Book:
    def __init__(self, workbook: Any) -> None:
        self.workbook = workbook
        self._formats: dict[str, Any] = {}

    def style(self, **properties: object) -> Any:
        if (key := repr(properties)) not in self._formats:
            self._formats[key] = self.workbook.add_format(properties)
        return self._formats[key]

    def put(self, sheet: Any, row: int, column: int, value: Any, style: Any = None) -> None:
        """Each type has its own call: XlsxWriter's `write` would turn some text into formulas and links."""
        if isinstance(value, str):
            sheet.write_string(row, column, value, style) if value else None
        elif pd.isna(value):
            return
        elif isinstance(value, datetime):
            sheet.write_datetime(row, column, value, style)
        elif math.isinf(value):
            sheet.write_string(row, column, "beyond horizon", self.style(align="right", italic=True))
        else:
            sheet.write_number(row, column, value, style)

    def table(self, name: str, rows: pd.DataFrame, columns: Mapping[str, Column]) -> Any:
        sheet, shown = self.workbook.add_worksheet(name), [key for key in columns if key in rows]
        for place, key in enumerate(shown):
            title, shape, width = columns[key]
            sheet.set_column(place, place, width)
            self.put(sheet, 0, place, title, self.style(**HEADING, align="center" if shape else "left"))
            style = self.style(num_format=shape or "@")
            for row, value in enumerate(rows[key], 1):
                self.put(sheet, row, place, value, style)
        sheet.set_row(0, 48)
        sheet.freeze_panes(1, 1)
        sheet.autofilter(0, 0, len(rows), len(shown) - 1)
        sheet.set_landscape()
        sheet.fit_to_pages(1, 0)
        sheet.repeat_rows(0)
        return sheet

    def summary(self, title: str, headline: str, lines: Sequence[tuple[str, Any, str]]) -> None:
        """The first sheet. Each line has a label, a value and its number format."""
        self.workbook.set_properties({"title": title})
        sheet = self.workbook.add_worksheet("Summary")
        self.put(sheet, 0, 0, title, self.style(bold=True, font_size=16))
        self.put(sheet, 1, 0, headline, self.style(font_size=13))
        for row, (label, value, shape) in enumerate(lines, 3):
            colour = "#b34700" if label == "Caution" else "#1b2530"
            self.put(sheet, row, 0, label, self.style(bold=True, valign="top", font_color=colour))
            self.put(
                sheet, row, 1, value, self.style(num_format=shape or "@", align="left", valign="top", text_wrap=True)
            )
        sheet.set_column(0, 0, 32)
        sheet.set_column(1, 1, _PROSE_WIDTH)
        sheet.hide_gridlines(2)
        sheet.set_landscape()
        sheet.fit_to_pages(1, 0)


def unit_column(names: Iterable[str]) -> Column:
    return Column("Unit", width=min(max([12, *(len(name) + 2 for name in names)]), 40))


def date_shape(date_unit: str | None) -> tuple[str, int]:
    """The number format and width of a column of dates."""
    return ("yyyy-mm-dd", 14) if date_unit == "days" else (MOMENT, 17)


def span_shape(typical: float) -> str:
    """Shows a typical age to three digits. The cells hold every digit."""
    decimals = min(max(wording.decimals(typical, 3), 0), 12)
    return "#,##0" + ("." + "0" * decimals if decimals else "")
