"""Reading: bytes, table, layout, column roles, records, lives."""

from prognostics.ingest.lives.merge import Merged, merge
from prognostics.ingest.lives.quality import Finding
from prognostics.ingest.lives.splitting import Lives, known_outcomes, split_lives, to_fleet
from prognostics.ingest.options import LAYOUTS, ROLES, ReadOptions
from prognostics.ingest.pipeline import read, read_fleet
from prognostics.ingest.records import Records, event_table, to_dates, to_seconds
from prognostics.ingest.result import Question, ReadResult, TableReport
from prognostics.ingest.tables.sources import Source

__all__ = [
    "LAYOUTS",
    "ROLES",
    "Finding",
    "Lives",
    "Merged",
    "Question",
    "ReadOptions",
    "ReadResult",
    "Records",
    "Source",
    "TableReport",
    "event_table",
    "known_outcomes",
    "merge",
    "read",
    "read_fleet",
    "split_lives",
    "to_dates",
    "to_fleet",
    "to_seconds",
]
