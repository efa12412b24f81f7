"""Dates as people write them, as seconds since 1970."""

import re
from collections.abc import Sequence
from contextlib import suppress
from datetime import date
from functools import lru_cache

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from prognostics.arrays import Floats, evenly
from prognostics.errors import DataError
from prognostics.ingest.notes import Notes
from prognostics.ingest.records import to_dates, to_seconds
from prognostics.ingest.vocabulary import words

DAY = 86400.0
_EXCEL_EPOCH = -25569 * DAY
_MONTH_NAMES = (
    "january januar janvier enero janeiro gennaio januari января январь",
    "february februar fevrier febrero fevereiro febbraio februari февраля февраль",
    "march marz mrz mars marzo marco maart марта",
    "april avril abril aprile апреля апрель",
    "may mai mayo maio maggio mei maj мая маи",
    "june juni juin junio junho giugno июня июнь",
    "july juli juillet julio julho luglio июля июль",
    "august aout agosto augustus augusti августа август",
    "september septembre septiembre setembro settembre сентября сентябрь",
    "october oktober octobre octubre outubro ottobre октября октябрь",
    "november novembre noviembre novembro ноября ноябрь",
    "december dezember decembre diciembre dezembro dicembre декабря декабрь",
)
_MONTHS = {
    name[:length]: number
    for number, names in enumerate(_MONTH_NAMES, 1)
    for name in names.split()
    for length in (3, 4, None)
}
_FILLERS = re.compile(
    r"(mon|tues?|wed(nes)?|thu(rs?)?|fri|sat(ur)?|sun)(day)?|\w{3,7}tag|mittwoch|(lun|mar|mercre|jeu|vendre|same)di|"
    r"dimanche|lunes|martes|miercoles|jueves|viernes|sabado|domingo|st|nd|rd|th|of|de|at|t|г|[年月日년월일]"
)
_ZONES = {"": 0, "z": 0, "utc": 0, "gmt": 0, "wet": 0, "bst": 1, "cet": 1, "mez": 1, "cest": 2, "mesz": 2, "eet": 2}
_ZONES |= {"eest": 3, "jst": 9, "kst": 9, "aest": 10, "aedt": 11, "est": -5, "edt": -4, "cst": -6, "cdt": -5}
_ZONES |= {"mst": -7, "mdt": -6, "pst": -8, "pdt": -7}
_STAMP = (
    r"^(?P<day>.*?)(?:(?:^|[\st_,]+)(?P<hour>[0-9]{1,2}):(?P<minute>[0-9]{2})(?::(?P<second>[0-9]{2}(?:[.,][0-9]+)?))?"
    r"\s*(?P<half>[ap]\.?m\.?)?\s*(?P<zone>[a-z]{0,4}\s?(?:[-+][0-9]{1,2}:?(?:[0-9]{2})?)?)(?P<year>\s[0-9]{4})?)?$"
)
# Each rewrites some program's or country's way with the time of day into one that `_STAMP` reads.
_RESPELLINGS = (
    (r"^([0-9]{8})[t_ ]?([0-9]{2})([0-9]{2})([0-9]{2})", r"\1 \2:\3:\4"),
    (r"(:[0-9]{2}.*?) ?(\[[a-z_/]+\]|\([a-z ]+\)|uhr)$", r"\1"),
    (r"([-+][0-9]{4}) [a-z]{3,4}$", r"\1"),
    (r" ?([0-9]{1,2})[时時시] ?([0-9]{2})[分분] ?([0-9]{2})[秒초]", r" \1:\2:\3"),
    (r" ([0-9]{1,2})[h时時시] ?([0-9]{2})[分분]?$", r" \1:\2"),
    (r" ?(?:上午|午前|오전) ?([0-9:]+)$", r" \1 am"),
    (r" ?(?:下午|午後|오후) ?([0-9:]+)$", r" \1 pm"),
    (r"^([0-9]{4}[-._][0-9]{2}[-._][0-9]{2})[-._ t]([0-9]{2})[-._]([0-9]{2})[-._]([0-9]{2})", r"\1 \2:\3:\4"),
    (r"([-./][0-9]{2,4} [0-9]{1,2})\.([0-9]{2})\.([0-9]{2})", r"\1:\2:\3"),
    (r"([-./][0-9]{4} [0-9]{1,2})\.([0-9]{2})$", r"\1:\2"),
    (r"([a-z]{3}[0-9]{2,4}):([0-9]{2}:)", r"\1 \2"),
    (r"(:[0-9]{2}:[0-9]{2}):([0-9]{3})", r"\1.\2"),
)
_DURATION = (
    r"^(?:(?P<days>[0-9]+)(?: days?,? | ?d |\.))?(?P<hour>[0-9]+):(?P<minute>[0-9]{2})"
    r"(?::(?P<second>[0-9]{2}(?:[.,][0-9]+)?))?\s*(?P<half>[ap]m)?$"
)
_ORDERS = {"dmy": "day first", "mdy": "month first", "ymd": "year first"}


def is_date(cell: str) -> bool:
    if not 6 <= len(cell) <= 60:
        return False
    cell = cell.lower()
    for pattern, replacement in _RESPELLINGS:
        cell = re.sub(pattern, replacement, cell)
    stamp = re.match(_STAMP, cell)
    return bool(stamp and any(_day(stamp["day"] + (stamp["year"] or ""), order) is not None for order in _ORDERS))


def is_duration(cell: str) -> bool:
    """Whether the cell is a time of day, or a time elapsed, such as 06:30:00."""
    return bool(re.match(_DURATION, cell.lower()))


def parse_durations(cells: pa.Array) -> Floats:
    parts = _parts(pc.utf8_lower(cells), _DURATION)
    seconds = _numbers(parts["days"]) * DAY + _time_of_day(parts)
    return np.where(pc.equal(parts["hour"], "").to_numpy(zero_copy_only=False), np.nan, seconds)


def parse_dates(cells: pa.Array, where: str, order: str | None, zone: str | None, notes: Notes) -> Floats:
    """NaN where a cell is no date. Dates that name a zone become UTC."""
    with suppress(pa.ArrowInvalid):
        return localized(to_seconds(pc.cast(cells, pa.timestamp("us")).to_numpy(zero_copy_only=False)), zone)
    parts = _parts(_respelled(pc.utf8_lower(pc.utf8_normalize(cells, "NFKC"))), _STAMP)
    days = pc.binary_join_element_wise(parts["day"], parts["year"], "").dictionary_encode()
    zones = parts["zone"].dictionary_encode()
    named = zones.dictionary.to_pylist()
    offsets = np.array([_offset(name) for name in named])
    if len(unknown := [name.strip() for name in named if name]) == 1 and np.isnan(offsets).any():
        notes.warn(f'{where}: the zone "{unknown[0].upper()}" is not known, so the times were kept as written.')
        offsets = np.nan_to_num(offsets)
    offsets = offsets[zones.indices.to_numpy()]
    clock = _time_of_day(parts)
    seconds = _days(days.dictionary.to_pylist(), where, order, notes)[days.indices.to_numpy()] * DAY + clock
    seconds[(clock > DAY) | (_numbers(parts["minute"]) > 59)] = np.nan
    zoned = pc.not_equal(parts["zone"], "").to_numpy(zero_copy_only=False)
    if zoned.any() and not np.isnan(seconds[~zoned]).all() and not zone:
        notes.warn(f"{where}: only some dates name a zone. The others were taken as UTC; if not, give --time-zone.")
    return np.where(zoned, seconds - offsets, localized(seconds, zone))


def localized(seconds: Floats, zone: str | None) -> Floats:
    """Local times as UTC, if the user named their zone."""
    if not zone:
        return seconds
    local = pd.DatetimeIndex(to_dates(seconds))
    utc = local.tz_localize(zone, ambiguous=np.ones(len(local), dtype=np.bool_), nonexistent="shift_forward")
    return to_seconds(utc.tz_convert(None).to_numpy())


def from_numbers(values: Floats, form: str) -> Floats:
    """Numbers that stand for dates: "unix" times, a "spreadsheet"'s days, "compact" like 20250131, or a "year"."""
    if form == "spreadsheet":
        return np.round(values * DAY + _EXCEL_EPOCH)
    size = np.fmax.reduce(values)
    if form == "unix":
        return values / next((scale for scale in (1.0, 1e3, 1e6) if size < 4e9 * scale), 1e9)
    spelling = "%Y" if form == "year" else "%Y%m%d" + "%H%M" * bool(size > 1e10) + "%S" * bool(size > 1e12)
    digits = pd.Series(values.clip(0, 1e15)).round().astype("Int64").astype(str)
    return to_seconds(pd.to_datetime(digits, format=spelling, errors="coerce").to_numpy())


def _respelled(cells: pa.Array) -> pa.Array:
    """Only the rewritings that some of a sample needs are run on the whole column."""
    rows = evenly(len(cells), 2_000)
    for pattern, replacement in _RESPELLINGS:
        if pc.any(pc.match_substring_regex(cells.take(rows), pattern)).as_py():
            cells = pc.replace_substring_regex(cells, pattern, replacement)
    return cells


def _parts(cells: pa.Array, pattern: str) -> dict[str, pa.Array]:
    found = pc.extract_regex(cells, pattern)
    return {field.name: part.fill_null("") for field, part in zip(found.type, found.flatten(), strict=True)}


def _numbers(cells: pa.Array) -> Floats:
    padded = pc.binary_join_element_wise("0", pc.replace_substring(cells, ",", "."), "")
    return np.asarray(pc.cast(padded, pa.float64()).to_numpy())


def _time_of_day(parts: dict[str, pa.Array]) -> Floats:
    hours = _numbers(parts["hour"])
    morning, afternoon = (pc.starts_with(parts["half"], half).to_numpy(zero_copy_only=False) for half in "ap")
    hours = np.where(morning | afternoon, hours % 12 + 12 * afternoon, hours)
    return hours * 3600 + _numbers(parts["minute"]) * 60 + _numbers(parts["second"])


def _offset(zone: str) -> float:
    if parts := re.fullmatch(r".*([-+])(\d\d|\d):?(\d\d)?", zone):
        return float(f"{parts[1]}1") * (int(parts[2]) * 3600 + int(parts[3] or 0) * 60)
    return _ZONES.get(zone.strip(), np.nan) * 3600


def _days(texts: Sequence[str], where: str, given: str | None, notes: Notes) -> Floats:
    """Days since 1970, in the one order of day and month that fits every cell."""
    readings = {order: np.array([_day(text, order) for text in texts], dtype=np.float64) for order in _ORDERS}
    valid = {order: ~np.isnan(days) for order, days in readings.items()}
    readable = valid["dmy"] | valid["mdy"] | valid["ymd"]
    fitting = [order for order in _ORDERS if np.array_equal(valid[order], readable)]
    if not fitting:
        examples = (texts[int((readable & ~valid[order]).argmax())] for order in ("mdy", "dmy"))
        if not given:
            raise DataError(
                f'{where} mixes orders of day and month: "{next(examples)}" and "{next(examples)}". '
                "Write all dates one way, best as 2025-01-31."
            )
        return readings[given]
    if given in fitting:
        return readings[given]
    if given and not np.array_equal(readings["dmy"], readings["mdy"], equal_nan=True):
        example = texts[int((readable & ~valid[given]).argmax())]
        notes.warn(f'{where}: "{example}" cannot be {_ORDERS[given]}, so these dates were read {_ORDERS[fitting[0]]}.')
    # 31/01/25 could be in 2031, but then the dates would be spread over far more years.
    spans = {order: np.ptp(readings[order][readable]) if readable.any() else 0 for order in fitting}
    if "ymd" in fitting and len(fitting) > 1:
        others = min(span for order, span in spans.items() if order != "ymd")
        fitting = fitting[:-1] if spans["ymd"] >= others else ["ymd"] if others > 10 * spans["ymd"] + 3650 else fitting
    if "dmy" in fitting and all(re.match(r"\d+\.", text) for text in np.array(texts)[readable]):
        fitting = [order for order in fitting if order != "mdy"]
    differs = readable & (readings[fitting[0]] != readings[fitting[-1]])
    if not differs.any():
        if not np.array_equal(readings["dmy"], readings["mdy"], equal_nan=True) and len(fitting) == 1:
            notes.date_orders.add(fitting[0])
        return readings[fitting[0]]
    row = int(differs.argmax())
    choices = {order: f"{_ORDERS[order]} ({to_dates(readings[order][row] * DAY).item():%d %B %Y})" for order in fitting}
    notes.ask("date_order", f'{where}: nothing shows which date "{texts[row]}" is.', choices)
    return readings[fitting[0]]


@lru_cache(maxsize=50_000)
def _day(text: str, order: str) -> int | None:
    """Days since 1970. `order` matters only where the text does not show it."""
    if period := re.fullmatch(r"((?:19|20)\d\d)[- ]?(?:w(\d\d)|q([1-4]))", text):
        return _first_day(int(period[1]), period[2], period[3])
    parts = [word for word in words(text) if not _FILLERS.fullmatch(word)]
    numbers = [part for part in parts if part.isascii() and part.isdigit()]
    months = [_MONTHS[part] for part in parts if part in _MONTHS]
    if len(numbers) + len(months) < len(parts) or len(months) > 1 or (not months and re.search(r"\d[ ,]+\d", text)):
        return None
    match [len(number) for number in numbers], months:
        case [8], []:
            year, month, day = numbers[0][:4], numbers[0][4:6], numbers[0][6:]
        case [4, 1 | 2, 1 | 2], []:
            year, month, day = numbers
        case [1 | 2, 1 | 2, 2 | 4], []:
            year, month, day = (numbers[order.index(part)] for part in "ymd")
        case [4, 2], [] if text[4] in "-/年":
            year, month, day = *numbers, "1"
        case [1 | 2, 4], [] if "/" in text:
            year, month, day = numbers[1], numbers[0], "1"
        case [2], [named] if re.fullmatch(r"\w{3}-\d\d", text):  # As a spreadsheet shows a month.
            year, month, day = numbers[0], str(named), "1"
        case [4] | [4, 1 | 2], [named]:
            year, month, day = numbers[0], str(named), [*numbers, "1"][1]
        case [1 | 2, 2 | 4], [named]:
            year, month, day = numbers[1], str(named), numbers[0]
        case _:
            return None
    full_year = int(year) + (0 if len(year) == 4 else 2000 if int(year) < 69 else 1900)
    if len(year) == 1 or len(day) > 2 or not 1900 <= full_year <= 2200:
        return None
    try:
        return (date(full_year, int(month), int(day)) - date(1970, 1, 1)).days
    except ValueError:
        return None


def _first_day(year: int, week: str | None, quarter: str) -> int | None:
    try:
        first = date.fromisocalendar(year, int(week), 1) if week else date(year, 3 * int(quarter) - 2, 1)
    except ValueError:
        return None
    return (first - date(1970, 1, 1)).days
