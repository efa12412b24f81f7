"""`ReadOptions`: one override for each guess that reading makes."""

from __future__ import annotations

import codecs
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, field, fields, replace
from typing import Any, Literal, get_args
from zoneinfo import ZoneInfo

from prognostics.errors import OptionError

Layout = Literal["tidy", "long", "column-per-unit", "row-per-unit", "pairs", "lifetimes", "events", "register"]
Role = Literal[
    "unit",
    "time",
    "signal",
    "condition",
    "status",
    "failure",
    "replacement",
    "countdown",
    "counter",
    "component",
    "start",
    "entry",
    "attribute",
    "mode",
    "last_ok",
    "asset",
    "tag",
    "value",
    "ignore",
]
DateOrder = Literal["dmy", "mdy", "ymd"]
Ending = Literal["failed", "replaced"]

LAYOUTS: tuple[Layout, ...] = get_args(Layout)
ROLES: tuple[Role, ...] = get_args(Role)
FACT_ROLES: tuple[Role, ...] = ("entry", "attribute", "mode", "last_ok", "asset")
_CHOICES = {"layout": LAYOUTS, "decimal": (".", ","), "date_order": get_args(DateOrder), "event_kind": get_args(Ending)}


@dataclass(frozen=True)
class ReadOptions:
    """How to read files. Whatever is left out is guessed. On the command line, `date_order` is `--date-order`."""

    encoding: str | None = None
    delimiter: str | None = None
    """One character. A space stands for any run of spaces and tabs."""
    decimal: str | None = None
    header_row: int | None = None
    """The line that holds the column names, counted from 1; 0 if there is none."""
    sheet: str | None = None
    dataset: str | None = None
    """Which set to read from an archive that holds several, such as "FD001"."""
    layout: Layout | None = None
    roles: Mapping[str, Role] = field(default_factory=dict)
    """Column name to role. Other columns are guessed."""
    signals: tuple[str, ...] | None = None
    """The only columns to keep as signals."""
    date_order: DateOrder | None = None
    time_zone: str | None = None
    """The zone of dates that name none. With it they are converted to UTC; without it they stay as written."""
    time_unit: str | None = None
    event_kind: Ending | None = None
    """What a log entry or a counter's reset means, where the file does not say."""
    component: str | None = None
    """Whose lives to follow, where logs name components. By default, work on any component ends the asset's life."""
    same_units: bool | None = None
    """Whether an id means the same unit in every file."""

    def __post_init__(self) -> None:
        for name, choices in _CHOICES.items():
            if getattr(self, name) not in (None, *choices):
                raise OptionError(f'{flag(name)} cannot be "{getattr(self, name)}". Use one of: {" ".join(choices)}')
        for column, role in self.roles.items():
            if role not in ROLES:
                raise OptionError(f'"{role}" is not a role for column "{column}". Use one of: {", ".join(ROLES)}.')
        if self.delimiter is not None:
            delimiter = {"tab": "\t", "\\t": "\t", "space": " "}.get(self.delimiter, self.delimiter)
            if len(delimiter) != 1 or not delimiter.isascii() or delimiter in '\r\n"\0':
                raise OptionError(f'--delimiter cannot be "{delimiter}". Give one character, "tab" or "space".')
            object.__setattr__(self, "delimiter", delimiter)
        if self.header_row is not None and self.header_row < 0:
            raise OptionError("--header-row cannot be negative. Count lines from 1, or give 0 for no header.")
        if self.signals is not None:
            object.__setattr__(self, "signals", tuple(self.signals))
        try:
            "".encode(codecs.lookup(self.encoding or "utf-8").name)
        except (LookupError, ValueError):
            raise OptionError(f'"{self.encoding}" is not an encoding. Try utf-8, cp1252 or shift_jis.') from None
        try:
            ZoneInfo(self.time_zone or "UTC")
        except (LookupError, ValueError, OSError):
            raise OptionError(f'"{self.time_zone}" is not a time zone. Use a name like Europe/Berlin.') from None

    def to_dict(self) -> dict[str, Any]:
        """The options that are set, ready for JSON."""
        return {name: value for name, value in asdict(self).items() if value is not None and value != {}}

    @classmethod
    def from_dict(cls, saved: Mapping[str, Any]) -> ReadOptions:
        return cls(**{option.name: saved[option.name] for option in fields(cls) if option.name in saved})

    def over(self, others: ReadOptions) -> ReadOptions:
        """These options, with `others` filling what they leave out."""
        return replace(others, **{**self.to_dict(), "roles": {**others.roles, **self.roles}})


def flag(option: str) -> str:
    """An option's name on the command line."""
    return "--" + option.replace("_", "-")


def column_roles(
    unit: str | None = None, time: str | None = None, conditions: Sequence[str] = (), ignore: Sequence[str] = ()
) -> dict[str, Role]:
    """The commonest roles, from an argument each."""
    named: dict[Role, Sequence[str]] = {
        "unit": unit or (),
        "time": time or (),
        "condition": conditions,
        "ignore": ignore,
    }
    return {
        name: role for role, given in named.items() for name in ([given] if isinstance(given, str) else given or ())
    }
