"""Running queries through SQLAlchemy, in a transaction that only reads and is never committed."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from datetime import datetime
from typing import Any

import pyarrow as pa
from sqlalchemy import Connection, CursorResult, Engine, NullPool, create_engine, text
from sqlalchemy.exc import DataError as ValueRefused
from sqlalchemy.exc import DBAPIError, NoSuchModuleError, ProgrammingError

from prognostics.errors import DataError, OptionError, PrognosticsError
from prognostics.ingest.database.address import parse_address, without_secrets
from prognostics.ingest.database.chunks import gathered
from prognostics.ingest.database.query import Query
from prognostics.ingest.database.since import Head, Since

CELLS_PER_CHUNK = 200_000

_HEAD_ROWS = 100
_LONG_AGO = datetime(1900, 1, 1)
_WRONG_TYPE = (ProgrammingError, ValueRefused)


@dataclass(frozen=True)
class Database:
    """In its methods, a `since` of None is before everything."""

    _connection: Connection

    @property
    def kind(self) -> str:
        return self._connection.dialect.name

    def head(self, query: Query, since: Since | None) -> Head:
        """The first rows from `since` on. If it is of the wrong type for the query, or gives none, the very first."""
        if since is not None:
            try:
                if (found := self._head(query, since)).has_rows:
                    return found
            except _WRONG_TYPE:
                self._connection.rollback()
        return self._head(query, None)

    def rows(self, query: Query, since: Since | None) -> pa.Table:
        with self._run(query, since) as result:
            columns = list(result.keys())
            return gathered(query.name, columns, result.partitions(max(CELLS_PER_CHUNK // len(columns), 1)))

    def _head(self, query: Query, since: Since | None) -> Head:
        with self._run(query, since) as result:
            return Head(query.name, list(result.keys()), result.fetchmany(_HEAD_ROWS))

    def _run(self, query: Query, since: Since | None) -> CursorResult[Any]:
        if since is not None or not query.has_since:
            return self._execute(query, since)
        # SQLite puts any number before any text. Other databases refuse a value of the wrong type, so each is tried.
        refusals = []
        for beginning in [0] if self.kind == "sqlite" else [_LONG_AGO, 0, str(_LONG_AGO)]:
            try:
                return self._execute(query, beginning)  # type: ignore[arg-type]
            except _WRONG_TYPE as error:
                refusals.append(error)
                self._connection.rollback()
        raise refusals[0]

    def _execute(self, query: Query, since: Since | None) -> CursorResult[Any]:
        value = str(since) if self.kind == "sqlite" and not isinstance(since, int | float) else since
        given = {"since": value} if query.has_since else {}
        return self._connection.execute(text(query.sql), given, execution_options={"stream_results": True})


@contextmanager
def connect(address: str) -> Iterator[Database]:
    """Whatever goes wrong within the block is told without the address's password."""
    engine = _engine(address)
    try:
        connection = engine.connect()
    except Exception as error:
        raise DataError(
            f"The database could not be opened: {_cause(error, address)}. "
            "Check that it is running, and its address, user and password."
        ) from None
    try:
        if engine.dialect.name == "sqlite":
            connection.exec_driver_sql("PRAGMA query_only = ON")
        elif engine.dialect.name == "postgresql":
            connection.execution_options(postgresql_readonly=True)
        yield Database(connection)
    except PrognosticsError:
        raise
    except Exception as error:
        if isinstance(error, DBAPIError) and error.connection_invalidated:
            raise DataError(
                f"The connection to the database was lost: {_cause(error, address)}. Nothing was stored. Try again."
            ) from None
        raise DataError(
            f"The query failed: {_cause(error, address)}. Nothing was stored. Try it in the database's own client."
        ) from None
    finally:
        # Closing rolls back. If the connection is gone by then, so is its transaction.
        with suppress(Exception):
            connection.close()


def _engine(address: str) -> Engine:
    url = parse_address(address)
    try:
        return create_engine(url, poolclass=NullPool)
    except NoSuchModuleError:
        raise OptionError(
            "SQLAlchemy does not know the kind of database that the address begins with. Use postgresql, sqlite, "
            "mysql, mariadb, mssql or oracle, or install the SQLAlchemy dialect of yours."
        ) from None
    except ImportError as error:
        is_ours = url.drivername in ("postgresql", "postgresql+psycopg")
        remedy = "fleet-prognostics[postgresql]" if is_ours else "it, or name another driver in the address"
        raise OptionError(f"The driver for {url.drivername} is missing ({error}). Install {remedy}.") from None
    except Exception as error:
        raise OptionError(f"The database's address cannot be used: {_cause(error, address)}. Correct it.") from None


def _cause(error: Exception, address: str) -> str:
    """The driver's first line. Later ones quote the query, which may hold a password of its own."""
    words = without_secrets(str(getattr(error, "orig", None) or error), address).strip()
    return " ".join(words.partition("\n")[0].split()).rstrip(".") or type(error).__name__
