"""The flags that override how files are read, for every command that reads files."""

import inspect
from collections.abc import Callable
from functools import wraps
from typing import Annotated, Any

from typer import Option

from prognostics.errors import OptionError


def _flag(name: str, metavar: str, text: str, kind: Any = str) -> inspect.Parameter:
    option = Option("--" + name.replace("_", "-"), metavar=metavar, help=text)
    return _parameter(name, Annotated[kind | None, option])


def _parameter(name: str, annotation: Any) -> inspect.Parameter:
    return inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=annotation)


_FLAGS = (
    _flag("unit", "COLUMN", "The column of unit ids."),
    _flag("time", "COLUMN", "The column of ages or dates."),
    _flag("condition", "COLUMN", "A column that is an operating condition; repeat it for more.", list[str]),
    _flag("ignore", "COLUMN", "A column to leave out; repeat it for more.", list[str]),
    _flag(
        "role", "COLUMN=ROLE", "Any other role: signal, attribute, entry, mode, status, failure, counter...", list[str]
    ),
    _flag("layout", "NAME", "tidy, long, column-per-unit, row-per-unit, pairs, lifetimes, events or register."),
    _flag("encoding", "NAME", "Such as utf-8, cp1252 or shift_jis."),
    _flag("delimiter", "CHAR", 'One character, "tab" or "space".'),
    _flag("decimal", "CHAR", "The decimal mark: . or ,"),
    _flag("header_row", "N", "The line with the column names; 0 if there is none.", int),
    _flag("sheet", "NAME", "The only sheet, MATLAB variable or HDF5 group to read."),
    _flag("dataset", "NAME", "The set to read from an archive of several, such as FD001."),
    _flag("date_order", "ORDER", "What 03/04/05 means: dmy, mdy or ymd."),
    _flag("time_zone", "ZONE", "The zone of dates that name none, such as Europe/Berlin."),
    _flag("time_unit", "UNIT", "The unit of ages, such as cycles, hours or days."),
    _flag(
        "event_kind", "KIND", "What a log entry or a counter's reset is, if the file does not say: failed or replaced."
    ),
    _flag("component", "NAME", "Follow this component's lives, not the whole asset's."),
    _parameter(
        "same_units",
        Annotated[
            bool | None, Option("--same-units/--different-units", help="Whether an id is one unit in all files.")
        ],
    ),
)


def with_reading_flags(command: Callable[..., None]) -> Callable[..., None]:
    """Puts the flags in place of a command's `reading` parameter, and hands them to it as `ReadOptions`."""

    @wraps(command)
    def run(**given: Any) -> None:
        from prognostics.ingest.options import ReadOptions, column_roles

        chosen = {flag.name: given.pop(flag.name) for flag in _FLAGS}
        roles = column_roles(*(chosen.pop(name) for name in ("unit", "time", "condition", "ignore")))
        for pair in chosen.pop("role") or ():
            column, equals, role = pair.rpartition("=")
            if not equals:
                raise OptionError(f'--role "{pair}" names no role. Write it as COLUMN=ROLE, such as "{pair}=signal".')
            roles[column] = role
        command(**given, reading=ReadOptions(roles=roles, **chosen))

    # `ReadOptions` is imported only when a command runs, so its annotation cannot be resolved here.
    own = inspect.signature(command, eval_str=True, locals={"ReadOptions": Any}).parameters.values()
    parameters = [*(parameter for parameter in own if parameter.name != "reading"), *_FLAGS]
    run.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    run.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    return run
