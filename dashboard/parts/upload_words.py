"""The Data page's names for the reader's options, and the reader's messages in those names."""

import re
from collections.abc import Callable
from typing import Any

from dashboard import literal
from prognostics.ingest.recipe import Role

MENUS: dict[str, tuple[str, dict[Any, str]]] = {
    "layout": (
        "Each row is",
        {
            "tidy": "a reading",
            "long": "one signal's value",
            "column-per-unit": "a time, with a column per unit",
            "row-per-unit": "a unit, with a column per time",
            "pairs": "a time and a value per unit",
            "lifetimes": "a life",
            "events": "an event or a job",
            "register": "a unit's description",
        },
    ),
    "delimiter": ("Delimiter", {",": "comma", ";": "semicolon", "tab": "tab", "space": "spaces", "|": "bar"}),
    "decimal": ("Decimal mark", {".": "point", ",": "comma"}),
    "date_order": ("Order of dates", {"dmy": "day first", "mdy": "month first", "ymd": "year first"}),
    "time_format": (
        "Numbers for times are",
        {
            "age": "ages",
            "time of day": "times of day",
            "unix": "Unix times",
            "spreadsheet": "spreadsheet dates",
            "compact": "dates like 20250131",
            "year": "years",
        },
    ),
    "event_kind": (
        "Log entries and resets are",
        {"failed": "failures", "replaced": "planned replacements", "running": "work that ends no life"},
    ),
    "same_units": ("The same id means", {True: "the same unit", False: "different units"}),
    "similar_ids": ("Ids like P-1 and p1 are", {"same": "the same unit", "different": "different units"}),
}
FIELDS = {"time_zone": "Time zone", "encoding": "Encoding", "sheet": "Sheet, variable or group"}
PAIRS = {"rename": ("Renamed columns", "new name=earlier name"), "id": ("Other ids for units", "id as written=unit")}
AGE_UNIT, HEADER, FATE = "Ages are in", "Line of the header", "What became of these units?"
CODES, SAVE_RECIPE = "Check the codes", "Recipe for these files"
ROLES: dict[Role, str] = {
    "unit": "Says which unit a row is about.",
    "time": "The age or the date of a reading or an event.",
    "signal": "A measurement that may show wear.",
    "condition": "How the unit was being run, such as its load.",
    "status": "Codes for what became of the unit, or for the type of work.",
    "failure": "Marks the rows where the unit failed.",
    "replacement": "Marks the rows where it was renewed before failing.",
    "countdown": "The remaining life.",
    "counter": "A meter that starts again with each life.",
    "component": "The part that failed or was replaced.",
    "start": "When the unit went into service.",
    "entry": "The age or date at which watching began.",
    "attribute": "Known from the start of a life, such as the make.",
    "mode": "How the unit failed.",
    "last_ok": "When a failed unit was last seen working.",
    "asset": "The machine that a life belongs to.",
    "tag": "Names the signal, where each row has one value.",
    "value": "The number beside a tag.",
    "count": "How many lives a row stands for.",
    "date": "The date of a reading whose age a meter gives.",
    "event": "A further date in a log's row, such as that of a second failure.",
    "remark": "A description of the job, which may tell a failure from other work.",
    "validity": "Marks rows that do not count, such as cancelled orders or bad readings.",
    "life": "Numbers a machine's successive lives.",
    "tally": "Counts each unit's failures so far.",
    "ignore": "Left out.",
}

_CONTROLS = {
    **{option: f'"{label}"' for option, label in FIELDS.items()},
    **{option: f'"{label}"' for option, (label, _) in (MENUS | PAIRS).items()},
    "time_unit": f'"{AGE_UNIT}"',
    "header_row": f'"{HEADER}"',
    "status": f'"{FATE}"',
    "dataset": '"Import"',
    "save_recipe": f'"{SAVE_RECIPE}"',
    **{role: f'the role "{role}"' for role in ("time", "unit", "ignore", "condition")},
}


def _setting(option: str, value: object) -> str:
    label, meanings = MENUS[option]
    return f'"{label}" to "{meanings[value]}"'


_LAYOUT = "|".join(MENUS["layout"][1])
# Each begins after "give", and takes its place.
_REMEDIES: dict[str, Callable[[re.Match[str]], str]] = {
    rf"--layout ({_LAYOUT})(?: or ({_LAYOUT}))?": lambda found: (
        f"set {_setting('layout', found[1])}" + (f' or "{MENUS["layout"][1][found[2]]}"' if found[2] else "")
    ),
    r"it with --events": lambda _: f"set {_setting('layout', 'events')}",
    r"--same-units": lambda _: f"set {_setting('same_units', True)}",
    r"--different-units": lambda _: f"set {_setting('same_units', False)}",
    r"--status running": lambda _: 'choose "They are all still running"',
    r"--replace": lambda _: 'tick "Replace" before importing',
    r"--recipe(?: FILE)?": lambda _: "upload the recipe with the files",
    r'--code(?: "[^"]*")?': lambda _: f'say so under "{CODES}"',
    r'--role "([^"]*)=(\w+)"': lambda found: f'give "{found[1]}" the role "{found[2]}"',
    r'--(time|unit) "([^"]*)"': lambda found: f'give "{found[2]}" the role "{found[1]}"',
    r'--(rename|id) "[A-Z=]*"': lambda found: f'fill in "{PAIRS[found[1]][0]}"',
}
_FLAG = re.compile(r"(?:\b([Gg]ive) )?(?<![\w\"-])--([a-z]+(?:-[a-z]+)*)")


def for_page(message: object) -> str:
    """A reader's message as Markdown, naming this page's controls where it names flags of the command line."""

    def control(found: re.Match[str]) -> str:
        name = _CONTROLS.get(found[2].replace("-", "_"))
        return {"give": "set ", "Give": "Set "}.get(found[1], "") + name if name else found[0]

    text = str(message).replace("leave out --status", f'leave "{FATE}" as the files say')
    text = text.replace("or another --time", 'or give another column the role "time"')
    for pattern, remedy in _REMEDIES.items():
        text = re.sub(rf"\bgive {pattern}", remedy, text)
        for found in reversed(list(re.finditer(rf"\bGive {pattern}", text))):
            text = text[: found.start()] + capitalised(remedy(found)) + text[found.end() :]
    return literal.markdown(_FLAG.sub(control, text))


def capitalised(text: str) -> str:
    return text[:1].upper() + text[1:]
