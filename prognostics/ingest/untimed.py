"""Files with no time column, whose rows are counted, beside data that has a clock."""

from prognostics.errors import DataError
from prognostics.ingest.options import ReadOptions
from prognostics.ingest.result import ReadResult
from prognostics.ingest.tidy import VALUE


def untimed_tables(result: ReadResult) -> list[str]:
    """The tables whose rows were counted 1, 2, 3."""
    # Columns of the ages at given levels of damage have no time column either, but their signal has a name.
    layouts = ("tidy", "column-per-unit") if VALUE in result.records.signals else ("tidy",)
    return [table.name for table in result.tables if table.layout in layouts and "time" not in table.roles.values()]


def check_timed(result: ReadResult, earlier: str, mapping: ReadOptions, time_unit: str, calendar: bool) -> None:
    """Row numbers can stand for cycles, but not for the hours or dates of `earlier` data, read with `mapping`."""
    was_counted = mapping.layout == "tidy" and "time" not in mapping.roles.values()
    if (calendar or (time_unit != "cycles" and not was_counted)) and (tables := untimed_tables(result)):
        clock = "dates" if calendar else time_unit
        raise DataError(
            f"{tables[0]} has no time column, but {earlier} is timed in {clock}, so its rows cannot be placed in "
            f"their units' lives. Add a column of {clock}, or name it with --time."
        )
