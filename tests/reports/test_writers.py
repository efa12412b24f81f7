"""The one writer of CSV, and the one of workbooks."""

import codecs
import csv
import io
import re
from datetime import datetime

import numpy as np
import openpyxl
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from prognostics import literal
from prognostics.csv_writer import csv_file, csv_text
from prognostics.reports import book, workbook

TEXTS = st.lists(st.text("=+-@;,\t\r\n\"' x1", max_size=6), min_size=1, max_size=8)


@pytest.mark.long
@pytest.mark.parametrize("kind", [str, object, "category"])
@given(TEXTS)
def test_no_separator_splits_off_a_formula(kind, texts):
    cells = pd.Series([*texts, "x;=1+1;", 'x;"=1+1"', "x\n@y", None], dtype=kind)
    written = csv_text(pd.DataFrame({"first": cells, "a;=1": 1.5, "last": cells}))
    for separator in ",;\t":
        # As in Excel, a quote counts only at the start of a cell.
        for row in csv.reader(io.StringIO(written, newline=""), delimiter=separator):
            assert not [cell for cell in row if re.match(r"[=@]|[+-](?![0-9.]+\n?(\"?,|$))", cell)]
    read = list(csv.reader(io.StringIO(written, newline="")))
    assert [row[2] for row in read[1 : len(texts) + 1]] == list(map(literal.defused, texts))


def test_a_formula_after_a_semicolon_is_defused_and_a_comma_needs_only_quotes():
    assert csv_text(pd.DataFrame({"unit": ["x;=1+1", "x,-1"]})) == 'unit\n"x;\'=1+1"\n"x,-1"\n'


@settings(max_examples=200)
@given(TEXTS)
def test_guarded_text_comes_back(texts):
    for text in texts:
        assert literal.unguarded(literal.guarded(text)) == text
        assert literal.defused(literal.guarded(text)) == literal.guarded(text)


@pytest.mark.parametrize("rows", [0, 3])
def test_values_are_spelt_as_pandas_spells_them(rows):
    table = pd.DataFrame(
        {
            "unit": ["-5", 'a,"b"', None],
            "age": [1.0, 0.1 + 0.2, np.nan],
            "far": [np.inf, -1e-7, 1e22],
            "count": pd.array([1, None, -3]),
            "act": [True, False, True],
            "day": pd.to_datetime(["2025-01-01", None, "2025-01-03"]),
            "moment": pd.to_datetime(["2025-01-01 00:00:00.0", "2025-01-01 10:00:00.5", None]),
            "mixed": [1, "a", None],
            "nothing": None,
        }
    ).head(rows)
    assert csv_text(table) == table.to_csv(index=False, lineterminator="\n")


def test_only_files_with_accents_get_the_byte_order_mark():
    plain, accented = (pd.DataFrame({"unit": [name]}) for name in ("Lodz", "Łódź"))
    assert csv_file(plain) == b"unit\nLodz\n"
    assert csv_file(accented) == codecs.BOM_UTF8 + csv_text(accented).encode() == "unit\nŁódź\n".encode("utf-8-sig")


def sheets_of(written):
    return {sheet.title: list(sheet.values) for sheet in openpyxl.load_workbook(io.BytesIO(written.finish()))}


def tabled(**columns):
    written = book.Book()
    written.table(
        "T", pd.DataFrame(columns), {name: book.Column(name, book.MOMENT * (name == "day")) for name in columns}
    )
    return sheets_of(written)


def test_a_table_goes_on_over_further_sheets(monkeypatch):
    monkeypatch.setattr(book, "MAX_ROWS", 3)
    monkeypatch.setattr(book, "MAX_COLUMNS", 2)
    assert tabled(unit=["a", "b", "c"], x=[1, 2, 3], y=[4, 5, 6]) == {
        "T": [("unit", "x"), ("a", 1), ("b", 2)],
        "T (2)": [("unit", "x"), ("c", 3)],
        "T (3)": [("unit", "y"), ("a", 4), ("b", 5)],
        "T (4)": [("unit", "y"), ("c", 6)],
    }


def test_a_table_of_life_data_that_would_pass_the_last_row_gets_a_sheet():
    written = book.Book()
    sheet = written.workbook.add_worksheet("Life")
    workbook._block(written, sheet, book.MAX_ROWS - 2, pd.DataFrame({"age": [1, 2, np.inf]}))
    read = openpyxl.load_workbook(io.BytesIO(written.finish()))
    assert '"Table 2"' in read["Life"].cell(book.MAX_ROWS - 1, 1).value
    assert list(read["Table 2"].values) == [("age",), (1,), (2,), ("no limit",)]


def test_long_text_is_continued_and_early_dates_are_legible():
    texts = ["🔥" * 20_000, "x" * book.MAX_TEXT]
    sheets = tabled(note=texts, day=[datetime(1850, 1, 2), datetime(2025, 1, 2)])
    (start, early), second = sheets["T"][1:]
    start, pointer = start.split(" ", 1)
    assert pointer == '[continued as number 1 on the sheet "Long texts"]'
    assert start + "".join(text for _, text in sheets["Long texts"][1:]) == texts[0]
    assert (early, second) == ("1850-01-02 00:00", (texts[1], datetime(2025, 1, 2)))
