"""What one table contributes."""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from prognostics.ingest.clocks import Clock
from prognostics.ingest.options import Layout, Role
from prognostics.ingest.records import Records
from prognostics.ingest.result import TableReport
from prognostics.ingest.tables.table import Column, Table


@dataclass
class Part:
    """It keeps none of the table's cells, so that they are freed as soon as the table is read."""

    report: TableReport
    label: str
    file: str
    records: Records
    tells_status: bool = False
    time_name: str = ""
    named_by_table: bool = False
    """Whether the table had no ids, so that its unit bears the table's label."""
    timeless: bool = False
    """Whether it gives only each unit's status."""
    resets: list[pd.DataFrame] = field(default_factory=list)
    lasting_roles: dict[str, Role] = field(default_factory=dict)
    """The roles that should hold for the next upload too."""

    @classmethod
    def of(
        cls, table: Table, layout: Layout, records: Records, roles: dict[Column, Role], tells_status: bool
    ) -> "Part":
        named = {column.name: roles.get(column, "ignore") for column in table.columns}
        time_name = next((name for name, role in named.items() if role == "time"), "")
        report = TableReport(table.name, layout, named, table.preview())
        return cls(report, table.label, table.file, records, tells_status, time_name)

    @property
    def is_log(self) -> bool:
        return not len(self.records.times)


def records_of_events(events: pd.DataFrame, clock: Clock | None, facts: pd.DataFrame) -> Records:
    clock = clock or Clock(np.empty(0))
    return Records.from_rows([], [], np.empty(0), np.empty((0, 0)), (), (), events, clock.unit, clock.calendar, facts)
