"""A table's recipe while it is being filled in, and all that is known beside the table."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property

from prognostics.arrays import Floats
from prognostics.ingest.layouts.tidy import prepared
from prognostics.ingest.lives.part import Part
from prognostics.ingest.notes import Notes, loosely
from prognostics.ingest.recipe import Recipe, Role, TableRecipe
from prognostics.ingest.records import Records, id_key
from prognostics.ingest.tables.clocks import read_clock
from prognostics.ingest.tables.table import Column, Table


@dataclass(frozen=True)
class Known:
    edits: Recipe
    """What the user says now. It overrules everything."""
    earlier: Recipe
    """How the fleet's earlier files were read."""
    strict: bool = False
    """Whether the user gave that recipe, so that nothing outside it may be guessed."""
    stored: Records | None = None
    """An outline of the stored fleet."""
    parts: tuple[Part, ...] = ()
    """The tables of readings that came along."""
    has_status: bool = False
    """Whether the user said what became of the units."""
    assumes_failure: bool = False
    logs: int = 0
    """How many kinds of log there are, here and in earlier files."""
    alike: frozenset[str] = frozenset()
    """The tables that came with others of the same columns."""
    lives_listed: bool = False
    """Whether a table in the documented shape gives the lives, so that the readings hold only ages and signals."""

    @cached_property
    def readings(self) -> list[Records]:
        return [part.records for part in self.parts] + ([self.stored] if self.stored and len(self.stored.times) else [])

    @cached_property
    def earlier_signals(self) -> list[str]:
        roles = (*self.earlier.roles.items(), *(pair for table in self.earlier.tables for pair in table.roles.items()))
        return list(dict.fromkeys(name for name, role in roles if role in ("signal", "condition")))

    @cached_property
    def signals(self) -> set[str]:
        return {*self.earlier_signals, *(name for part in self.parts for name in part.records.columns)}

    @cached_property
    def id_keys(self) -> set[tuple[str, ...]]:
        return {id_key(unit) for records in self.readings for unit in records.units}

    @property
    def has_readings(self) -> bool:
        return bool(self.readings or self.signals)

    @property
    def dated(self) -> bool:
        return all(records.has_dates for records in self.readings)

    def role_given(self, name: str) -> Role | None:
        return self.edits.roles.get(name) or self._loose_roles.get(loosely(name))

    def codes_given(self, name: str) -> dict[str, str]:
        return next((dict(codes) for own, codes in self.edits.codes.items() if loosely(own) == loosely(name)), {})

    @cached_property
    def _loose_roles(self) -> dict[str, Role]:
        signals: dict[str, Role] = dict.fromkeys(self.edits.signals or (), "signal")
        return {loosely(name): role for name, role in (signals | dict(self.edits.roles)).items()}


@dataclass
class Draft:
    source: Table
    recipe: TableRecipe
    known: Known
    is_log: bool = False
    """Whether the user gave the file as a log."""
    matched: TableRecipe | None = None
    """The recipe that it began as."""
    notes: Notes = field(default_factory=Notes)

    @property
    def table(self) -> Table:
        return prepared(self.source, self.recipe)

    @property
    def given(self) -> dict[Column, Role]:
        return {c: self.recipe.roles[c.name] for c in self.table.columns if c.name in self.recipe.roles}

    @property
    def free(self) -> list[Column]:
        settled = {*self.recipe.roles, *self.recipe.cells}
        return [column for column in self.table.columns if column.name not in settled and column.kind != "empty"]

    def having(self, *roles: str) -> list[Column]:
        return [column for column, role in self.given.items() if role in roles]

    def assign(self, *tables: Mapping[Column, Role]) -> None:
        self.recipe.roles |= {column.name: role for roles in tables for column, role in roles.items()}

    def leave_out(self, column: Column, reason: str, for_good: bool = True) -> Role | None:
        """Unless it is `for_good`, a later file may show what the column is."""
        self.recipe.left_out[column.name] = reason
        if for_good:
            self.recipe.roles[column.name] = "ignore"
        return "ignore" if for_good else None

    def times(self, column: Column) -> Floats:
        return read_clock(self.table, column, self.recipe).times

    def ask_role(self, column: Column, text: str, choices: dict[Role, str]) -> Role:
        """Asks, and gives the role that holds until there is an answer."""
        words = {f"{column.name}={role}": meaning for role, meaning in choices.items()}
        self.notes.ask("role", f"{self.source.name}: {text}", words, column=column.name)
        return next(iter(choices))
