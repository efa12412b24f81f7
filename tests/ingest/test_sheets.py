"""Workbooks that are small as files and vast in memory."""

import io
import zipfile

import pytest
import xlsxwriter
from xlsxwriter.utility import xl_rowcol_to_cell

from prognostics.errors import DataError
from prognostics.ingest.tables import limits
from tests.ingest.files import open_document, pumps, read_one, warned, zipped

TABLE = pumps().head(15)
EXPECTED = read_one(TABLE).fleet
BLANKS = '<table:table-cell table:number-columns-repeated="{}"/>'
ONES = '<table:table-cell office:value-type="float" office:value="1" table:number-columns-repeated="{}"/>'


@pytest.fixture
def little_memory(monkeypatch):
    """Filling the real allowance would take seconds."""
    monkeypatch.setattr(limits, "for_workbook", lambda size: (40e6, 12, 100_000), raising=False)


def sheet_with(*cells, corner=(0, 0)):
    with xlsxwriter.Workbook(content := io.BytesIO(), {"in_memory": True}) as book:
        sheet = book.add_worksheet()
        for row, values in enumerate([TABLE.columns, *TABLE.to_numpy()], corner[0]):
            sheet.write_row(row, corner[1], values)
        for address, value in cells:
            sheet.write(address, value, book.add_format({"bold": True}))
    return content.getvalue()


def edited(content, old, new):
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        parts = {name: archive.read(name) for name in archive.namelist()}
    assert any(old.encode() in part for part in parts.values())
    return zipped({name: part.replace(old.encode(), new.encode()) for name, part in parts.items()})


def document_with(*rows):
    added = "".join(f'<table:table-row table:number-rows-repeated="{n}">{cells}</table:table-row>' for n, cells in rows)
    return edited(open_document(TABLE), "</table:table>", added + "</table:table>")


HARMLESS = {
    "a styled blank": lambda: sheet_with(("BZ1048576", None)),
    "a false dimension": lambda: edited(sheet_with(), 'ref="A1:D16"', 'ref="A1:XFD1048576"'),
    "blanks to the end": lambda: document_with((1_048_000, BLANKS.format(1024))),
    "a table far from the corner": lambda: sheet_with(corner=(40, 6000)),
}


@pytest.mark.parametrize("case", HARMLESS)
def test_only_values_count_towards_a_sheets_size(case, little_memory):
    assert read_one(HARMLESS[case]()).fleet == EXPECTED


@pytest.mark.parametrize(("cell", "line"), [("E50000", "50,000"), ("XFD20", "20")])
def test_a_stray_value_is_left_out_with_its_line(cell, line):
    result = read_one(sheet_with((cell, "x")))
    assert result.fleet == EXPECTED
    assert warned(result, f'line {line}: "x" is not a reading')


FAR = {
    "XFD1048576": lambda: edited(sheet_with(("XFD1048576", "x")), "<dimension", "<unknown"),
    "H1048576": lambda: zipped({"a/b.xlsm": sheet_with(("H1048576", 1))}),
    "A9000 and ALL2": lambda: sheet_with(("ALL2", "x"), ("A9000", "x")),
    "CM100017": lambda: document_with((100_000, BLANKS.format(90)), (1, BLANKS.format(90) + ONES.format(1))),
}


@pytest.mark.long
@pytest.mark.parametrize("cell", FAR)
def test_a_value_too_far_out_is_named(cell, little_memory):
    with pytest.raises(DataError, match=f"as far out as {cell}, "):
        read_one(FAR[cell]())


@pytest.mark.long
@pytest.mark.parametrize(("copies", "words"), [(150, "their worth in text"), (8000, "more memory")])
def test_one_long_text_in_many_cells_is_refused(copies, words, little_memory):
    with pytest.raises(DataError, match=words):
        read_one(sheet_with(*((f"A{row}", "x" * 32_000) for row in range(17, 17 + copies))))


def test_the_blanks_between_scattered_values_are_counted(little_memory):
    with pytest.raises(DataError, match="in blanks between them"):
        read_one(sheet_with(*((xl_rowcol_to_cell(20 + at, at), 1) for at in range(700))))


def test_repeated_values_are_counted(little_memory):
    with pytest.raises(DataError, match="over 100,000 values"):
        read_one(document_with((2000, ONES.format(100))))
