"""Tables whose first or last rows are easily mistaken: below long lists of settings, or with blanks."""

import pandas as pd
import pytest

from prognostics.errors import DataError
from prognostics.ingest import ReadOptions, read
from prognostics.ingest.tables.containers import read_tables
from prognostics.ingest.tables.context import Context
from prognostics.ingest.tables.sources import Unpacker
from tests.ingest.files import upload, workbook

NAMES = ["Date_Time", "Cycle_Index", "Voltage(V)", "Discharge_Capacity(Ah)"]
SETTINGS = {
    "words": lambda n: f"   [In step {n} stop after {n + 2} minutes]",
    "pairs": lambda n: f"Setting {n},{3 * n}",
    "padded": lambda n: f"Setting {n},{3 * n},,",
    "stray quotes": lambda n: f'"Pipe {n}: 3 inch; cold, or warm' if n == 3 else f"Limit {n}\t{n} V",
}


def table_of(content, name="cell.csv", **options):
    context = Context(options=ReadOptions(**options))
    (table,) = read_tables(Unpacker().files(upload(content, name))[0], context)
    return table, context.warnings


def cycles(count):
    return [NAMES, *([f"2024-02-13 09:{n % 60:02}:00", str(n), "3.7", str(2 - n / 1024)] for n in range(count))]


@pytest.mark.parametrize("setting", SETTINGS)
@pytest.mark.parametrize(("above", "rows"), [(35, 3), (60, 120), (900, 5), (900, 400)])
@pytest.mark.parametrize(("quote", "delimiter"), [("", ","), ('"', ","), ("", "\t")])
def test_a_table_below_its_settings(setting, above, rows, quote, delimiter):
    lines = ["[Summary]", *map(SETTINGS[setting], range(above)), "[Data]"]
    table, warnings = table_of("\n".join(lines + [quote + delimiter.join(row) + quote for row in cycles(rows)]))
    assert [column.name for column in table.columns] == NAMES
    assert table.columns[3].values.tolist() == [2 - n / 1024 for n in range(rows)]
    assert table.lines[0] == above + 4
    assert warnings == [f'cell.csv: "[Summary]" is above the table. Left out: {above + 2} such lines.']


@pytest.mark.parametrize("header_row", [None, 701])
def test_a_header_far_down_a_sheet_or_a_file(header_row):
    rows = [[f"Setting {n}: on", "", "", ""] for n in range(700)] + cycles(40)
    sheet = workbook({"cell": pd.DataFrame(rows)}, header=False)
    for content in (sheet, "\n".join(map(";".join, rows))):
        table, _ = table_of(content, header_row=header_row)
        assert ([column.name for column in table.columns], table.lines.tolist()) == (NAMES, list(range(702, 742)))


def test_readings_above_a_repeated_header_are_no_preamble():
    rows = ["unit,time,wear,heat", *(f"A,{n},," for n in range(40)), "unit,time,wear,heat"]
    assert len(table_of("\n".join(rows + [f"B,{n},0.5,60" for n in range(40)]))[0]) == 80


def test_readings_above_a_wider_summary_are_no_preamble():
    rows = ["unit,time,wear", *(f"A,{n},0.5" for n in range(100)), "unit,least,most,mean,count", *["A,1,2,3,4"] * 3]
    with pytest.raises(DataError, match="5 cells, where the table has 3"):
        table_of("\n".join(rows))


def test_a_row_of_missing_values_is_no_header():
    rows = ["time;101;202;303", *(f"{n};#N/A;#N/A;0,{n}" for n in range(30)), "#N/A;#N/A;#N/A;#N/A"]
    table, _ = table_of("\n".join(rows + [f"{n};1,5;2,5;0,{n}" for n in range(30, 36)]))
    assert (table.columns[1].name, table.lines[0]) == ("101", 2)


def test_a_cyclers_export(datasets):
    records = read(datasets / "ordinary" / "cycler_quoted_lines.csv").records
    assert records.units == ("cycler_quoted_lines",)
    assert "Discharge_Capacity(Ah)" in records.signals


@pytest.mark.parametrize(
    "content",
    [
        "start,end,count\n,100,12\n100,200,30\n400,,21",
        "start,end\n,100\n,100\n100,200\n200,300\n200,\n400,",
        "lower,upper\n400,\n,100\n100,200\n200,\n400,",
        "Equipment,Work,Date\nP-1,Seal leak,\nP-2,Oil change,2024-02-03\nP-1,Bearing,2024-03-03\nP-3,Seized,",
        "Equipment,Work,Date,Type\nP-2,Oil,2024-02-03,planned\nP-1,Seal,2024-03-03,repair\nP-3,Seized,open,repair",
    ],
)
def test_rows_with_blanks_at_either_end_are_kept(content):
    header, *rows = (line.split(",") for line in content.split("\n"))
    table, warnings = table_of(content)
    assert (list(table.preview().columns), table.preview().to_numpy().tolist(), warnings) == (header, rows, [])
