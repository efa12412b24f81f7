"""Asking the user's database for what a fleet lacks. Only the command line does this, never the dashboard."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from importlib.util import find_spec
from typing import TYPE_CHECKING

from prognostics.errors import DataError, OptionError
from prognostics.ingest import ReadResult, Recipe, Source
from prognostics.ingest.database.chunks import as_parquet
from prognostics.ingest.database.query import UNNAMED, Query
from prognostics.ingest.database.since import Head, Since, spelt, time_column
from prognostics.ingest.recipe import TableRecipe
from prognostics.ingest.tables.table import unique_names
from prognostics.store import Store, fleets, lives
from prognostics.store.fleets import FleetInfo
from prognostics.wording import counted

if TYPE_CHECKING:
    from prognostics.ingest.database.connection import Database

_AGES_ONLY = (
    "The fleet is timed by each unit's age, with no dates, so :since would skip the readings of its younger units. "
    "Leave out :since, since readings that are stored already are skipped, or select rows by a date of the database's, "
    "as in WHERE added >= current_date - 7."
)


@dataclass
class Fetched:
    """The rows of some queries, as files in memory. A query with no rows has no file."""

    sources: list[Source] = field(default_factory=list)
    logs: list[Source] = field(default_factory=list)
    origin: str = ""
    """How the list of imports names them. It has nothing of the address or the queries but the names of tables."""
    notes: list[str] = field(default_factory=list)
    heads: list[Head] = field(default_factory=list)
    """Of the queries that have a `:since`."""

    def check(self, result: ReadResult) -> None:
        """Refuses on the first night a `:since` that would lose readings on the second."""
        records = result.records
        if self.heads and not records.has_dates and len(records.times):
            raise DataError(_AGES_ONLY)
        for head in self.heads:
            if recipe := head.recipe_among(result.mapping, Recipe()):
                spelt(0, recipe, None, head.times(recipe, Recipe()))


def fetch(
    store: Store,
    name: str,
    address: str,
    queries: Sequence[Query],
    logs: Sequence[Query],
    edits: Recipe,
    overlap: float,
) -> Fetched:
    """Runs the queries to their end, with the store closed. `overlap` is in seconds. Nothing is stored."""
    if find_spec("sqlalchemy") is None:
        raise OptionError(
            "Reading a database needs the database extra. "
            "Install fleet-prognostics[database], or fleet-prognostics[postgresql] for PostgreSQL."
        )
    from prognostics.ingest.database.connection import connect

    with store.read() as db:
        fleet = fleets.find(db, name)
    ages_only = fleet and fleet.signals and not fleet.has_dates
    if ages_only and any(query.has_since for query in (*queries, *logs)):
        raise DataError(_AGES_ONLY)
    fetched, stored, names = Fetched(), _Stored(store, fleet, edits, overlap), list[str]()
    with connect(address) as database:
        for at, query in enumerate((*queries, *logs)):
            since, is_log = None, at >= len(queries)
            names.append(query.name)
            # A file's name outranks --event-kind, but the user did not choose a table's name to say what its rows are.
            query = replace(query, name=unique_names([UNNAMED] * len(names) if edits.event_kind else names)[-1])
            if query.has_since and not is_log:
                head, since = stored.since(database, query)
                fetched.heads.append(head)
            rows = database.rows(query, since)
            bound = f", with :since at {'the beginning' if since is None else since}" if query.has_since else ""
            fetched.notes.append(f"{names[-1]}: {counted(len(rows), 'rows')} from the database{bound}.")
            if len(rows):
                (fetched.logs if is_log else fetched.sources).append((query.name, as_parquet(rows)))
        fetched.origin = f"{', '.join(dict.fromkeys(names))} ({database.kind})"
    return fetched


@dataclass(frozen=True)
class _Stored:
    store: Store
    fleet: FleetInfo | None
    edits: Recipe
    overlap: float

    def since(self, database: Database, query: Query) -> tuple[Head, Since | None]:
        """The query's first rows show which of the fleet's tables it gives, and how its times are spelt.

        Only readings that the fleet knows are cut short. A log's entries are few, and are often made weeks late.
        """
        earlier = Recipe.from_dict(self.fleet.mapping if self.fleet else {})
        likely = next(filter(time_column, reversed(self.edits.tables or earlier.tables)), None)
        head = database.head(query, self._since(likely, earlier, Head(query.name, [], [])) if likely else None)
        recipe = head.recipe_among(earlier, self.edits)
        return head, self._since(recipe, earlier, head) if recipe else None

    def _since(self, recipe: TableRecipe, earlier: Recipe, head: Head) -> Since | None:
        if self.fleet is None:
            return None
        with self.store.read() as db:
            # Two tables may feed one fleet, and one of them lag.
            latest = lives.latest_date(db, self.fleet, head.signals(recipe, self.edits))
        if latest is None or latest <= self.overlap:
            return None
        zone = self.edits.time_zone or recipe.time_zone or earlier.time_zone
        return spelt(latest - self.overlap, recipe, zone, head.times(recipe, self.edits))
