"""Reading: bytes to tables, a guess at their recipe, records by that recipe, and lives."""

from prognostics.ingest.lives.merge import Merged, merge
from prognostics.ingest.lives.part import TableReport
from prognostics.ingest.lives.quality import Finding
from prognostics.ingest.lives.splitting import Lives, known_outcomes, split_lives, to_fleet
from prognostics.ingest.notes import Question
from prognostics.ingest.pipeline import read, read_fleet
from prognostics.ingest.recipe import LAYOUTS, ROLES, ReadOptions, Recipe
from prognostics.ingest.records import Records, event_table, to_dates, to_seconds
from prognostics.ingest.result import ReadResult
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
    "Recipe",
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
