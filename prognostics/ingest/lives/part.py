"""What one table contributes."""

from collections.abc import Mapping
from dataclasses import dataclass

import pandas as pd

from prognostics.ingest.recipe import Role
from prognostics.ingest.records import Records


@dataclass(frozen=True)
class TableReport:
    """How one file or sheet was read."""

    name: str
    layout: str
    roles: Mapping[str, Role]
    preview: pd.DataFrame
    """The first rows, under the column names that `roles` uses."""


@dataclass(frozen=True)
class Part:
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
    meter: tuple[str, str] | None = None
    """The mark by which its dated readings are to be aged, and the unit of that mark."""
    succession: str = ""
    """Where its units are the numbered lives of assets: how all but each asset's last ended."""

    @property
    def name(self) -> str:
        return self.report.name

    @property
    def is_log(self) -> bool:
        return not len(self.records.times)
