"""Columns that keep time: countdowns, meters, and ages that start again."""

from __future__ import annotations

import numpy as np

from prognostics.arrays import Bools, Floats, Ints
from prognostics.ingest import vocabulary as names
from prognostics.ingest.guess.draft import Draft
from prognostics.ingest.guess.giveaways import is_countdown
from prognostics.ingest.guess.spelling import age_unit, is_dated
from prognostics.ingest.layouts.ramps import falling_ramps
from prognostics.ingest.layouts.series import HEAD, Series, order_rows, unit_ids
from prognostics.ingest.layouts.tidy import Tidy, columns_with
from prognostics.ingest.lives.marks import resets_of, steadied
from prognostics.ingest.notes import Notes, counted
from prognostics.ingest.recipe import RESET, Role, code_words
from prognostics.ingest.tables.dates import DAY
from prognostics.ingest.tables.table import Column

_INTERVAL_END = names.STOP | names.INTERVAL_START
_PERCENT = names.Terms("pct percent percentage")
_METER = names.Terms("meter odometer odo hourmeter horímetro mileage zähler* smr smu")
_DURATION = names.Terms("time duration")
_ADDED_UP = names.Terms("since run running run_time operating total cumulative elapsed test power_on")
_NO_AGE = names.Terms("uptime up_time boot* reboot* trip session step shift today daily power_cycle* load_cycle*")
_CONSUMED = names.Terms("oil fill charge filter lube coolant")
_OLD_AT_ONCE = 100
"""What a meter must show at a lone first reading for its unit to count as old."""
_MOST_ROWS = 500_000
SECOND_CLOCK = "It is a second clock. To count age by it, give --time."


def split_restarts(draft: Draft, tidy: Tidy) -> None:
    """Where time starts again, another unit begins if there are no ids, and otherwise another life."""
    recipe, time = draft.recipe, tidy.keys.time
    if time is None or draft.known.lives_listed:
        return
    if not draft.matched and tidy.keys.units and recipe.layout == "tidy" and (life := _life_numbers(draft, tidy)):
        recipe.roles[life.name] = "life"
    elif not order_rows(tidy, recipe).starts_again:
        return
    elif tidy.keys.units:
        recipe.codes.setdefault(time.name, {}).setdefault(RESET, "")
    else:
        recipe.unit_from = "restart"


def _life_numbers(draft: Draft, tidy: Tidy) -> Column | None:
    """A column such as the number of an oil fill, which goes up where age falls back, and hardly elsewhere."""
    time = tidy.keys.time
    if time is None or time.kind != "number" or is_dated(time) or len(tidy.table) > _MOST_ROWS or draft.having("life"):
        return None
    owners = unit_ids(tidy.table, tidy.keys.units, draft.recipe, Notes())[0]
    order = np.argsort(owners, kind="stable")
    follows = np.diff(owners[order]) == 0
    back = follows & (np.diff(time.values[order]) < 0)
    for column in tidy.others if 0 < back.sum() < 0.4 * follows.sum() else ():
        if column.kind == "number" and column.name not in draft.recipe.roles and not names.is_status_name(column.name):
            steps = np.diff(column.values[order])
            changes = follows & (steps != 0)
            if (steps[back] > 0).all() and (steps[changes] > 0).all() and changes.sum() <= 1.5 * back.sum():
                return column if not (column.values % 1).any() else None
    return None


def guess_countdown(draft: Draft, series: Series, column: Column) -> Role | None:
    name, values = column.name, series.values(column)
    ramps = falling_ramps(series, values)
    if ramps is None or "%" in name + column.measure or _PERCENT.within(name):
        return None
    is_named = names.RUL.within(name) or names.FAILURE.within(name)
    if not (is_countdown(ramps, values) or (names.COUNTDOWN.within(name) and (ramps.rate or not series.follows.any()))):
        return None
    if names.DUE.within(name) and not is_named:
        return draft.leave_out(column, "It counts down to something other than a failure.")
    ends = values[ramps.lasts]
    if ramps.exact:
        draft.recipe.rates[name] = ramps.rate * (DAY if series.clock.calendar else 1)
    if is_named or (
        ramps.exact and (np.ptp(ends) == 0 or np.mean(ends <= 0) >= 0.5) and np.ptp(values) > 2 * ends.min()
    ):
        return "countdown"
    if not ramps.exact and not names.time_unit_in(name):
        return None
    choices: dict[Role, str] = {
        "countdown": "each unit's failure",
        "ignore": "something else",
        "signal": "nothing: it is measured",
    }
    return draft.ask_role(column, f'what does "{name}" count down to?', choices)


def guess_counter(draft: Draft, series: Series, column: Column) -> Role | None:
    glance = np.diff(series.head(column))[series.follows[: HEAD - 1]]
    if (glance < 0).sum() > 0.3 * len(glance) + 2:
        return None
    if not (glance > 0).any() and len(glance) > HEAD / 2 and not names.time_name_score(column.name):
        return None
    name, values = column.name, steadied(series.owners, series.values(column))
    before, _ = resets_of(series.owners, values)
    steps = np.diff(values)[series.follows]
    if (steps < 0).sum() > len(before) + 0.02 * len(steps) or np.nanmin(values) < 0:
        return None
    is_clock = names.time_name_score(name) == 3 or _METER.within(name) or "since" in names.words(name)
    rate = _rate(series, values)
    if not (steps > 0).any():
        is_first_night = series.clock.calendar and not series.follows.any() and not _DURATION.within(name)
        return "counter" if is_clock and is_first_night else None
    if (len(before) > 2 and np.ptp(values[before]) == 0 and rate and not names.REPLACEMENT.within(name)) or (
        _NO_AGE.within(name) and len(before)
    ):
        return draft.leave_out(column, "It counts through a repeating period. If each is a life, make it a counter.")
    if _NO_AGE.within(name):
        return None
    # A measured duration, such as that of a valve's stroke, may rise as well, but it does not add up.
    is_meter = age_unit(column) not in (None, "seconds") and not _DURATION.within(name)
    is_meter = is_meter or _METER.within(name) or _ADDED_UP.within(name)
    adds_up = bool(rate or is_meter or np.nanmax(values) > 10 * np.nanmin(values))
    is_clock = adds_up and (is_clock or _INTERVAL_END.cover(name))
    counts_hours = series.clock.calendar and rate * DAY == 24
    if (len(before) and (rate or is_clock)) or counts_hours or (is_clock and series.clock.calendar):
        draft.recipe.rates |= {name: rate * (DAY if series.clock.calendar else 1)} if rate else {}
        return "counter"
    return draft.leave_out(column, SECOND_CLOCK) if is_clock else None


def runs_with(draft: Draft, tidy: Tidy, dates: Column) -> bool:
    """Whether these are the dates of readings whose ages a meter gives."""
    if not is_dated(dates) or dates.kind != "date" or dates.name not in draft.table or "" in dates.codes[1]:
        return False
    series = order_rows(tidy, draft.recipe)
    steps = np.diff(draft.times(dates)[series.rows])[series.follows]
    is_aside = names.BOOKKEEPING.within(dates.name) or names.FORESEEN.within(dates.name) or draft.having("date")
    return not is_aside and len(steps) > 0 and bool(np.mean(steps > 0) > 0.6 and (steps != 0).all())


def complete(draft: Draft, tidy: Tidy, ended: Bools) -> None:
    """Says what it means when a counter or the time starts again, and whether age should go by a meter."""
    recipe, time = draft.recipe, tidy.keys.time
    series, meters = order_rows(tidy, recipe), columns_with(tidy.table, recipe, "counter")
    is_dated_meter = bool(columns_with(tidy.table, recipe, "date"))
    for column in [*meters, *([time] if time and is_dated_meter else [])]:
        values = steadied(series.owners, series.values(column))
        before = resets_of(series.owners, values)[0]
        _settle_reset(draft, tidy, series, column, before, ended, _resets_since_stored(draft, series, column, values))
    if time and not is_dated_meter and RESET in recipe.codes.get(time.name, {}):
        _settle_reset(draft, tidy, series, time, series.firsts[series.origins > 0] - 1, ended, 0)
    for column in draft.having("life"):
        assets = np.array([unit.rpartition("/")[0] for unit in series.units])
        _settle_reset(draft, tidy, series, column, series.lasts[:-1][assets[:-1] == assets[1:]], ended, 0)
    if draft.matched or time is None:
        return
    renewed = [c for c in meters if recipe.codes.get(c.name, {}).get(RESET) in ("failed", "replaced")]
    recipe.components |= {column.name: names.component_in(column.name) for column in renewed if len(renewed) > 1}
    # Only one of a meter, a date of installation and counters of work can say when the first life began.
    starts = columns_with(tidy.table, recipe, "start")
    timing = renewed or [column for column in meters if column.name in recipe.rates and not starts][:1]
    recipe.rates = {n: rate for n, rate in recipe.rates.items() if n not in {c.name for c in meters if c not in timing}}
    old = [
        c for c in meters if age_unit(c) and "since" not in names.words(c.name) and _began_old(series, series.values(c))
    ]
    if (
        old
        and not (timing or starts or is_dated_meter or draft.known.role_given(time.name))
        and recipe.layout == "tidy"
    ):
        recipe.roles |= {time.name: "date", old[0].name: "time"}
        recipe.formats[old[0].name] = age_unit(old[0]) or "cycles"
        draft.notes.warn(
            f'{draft.source.name}: "{old[0].name}" shows that the units were not new at their first readings, so age '
            f'goes by it. To count from the first readings instead, give --time "{time.name}".'
        )
    elif not is_dated_meter and series.clock.calendar and not draft.known.role_given(time.name):
        for column in [c for c in meters if age_unit(c) and _used_unequally(series, series.values(c))][:1]:
            draft.notes.warn(
                f'{draft.source.name}: "{column.name}" shows that some units are used far more than others, but age '
                f'goes by the calendar. If wear goes by use, give --time "{column.name}". Forecasts still get dates.'
            )


def wear_resets(tidy: Tidy, series: Series, lasts: Ints) -> bool:
    """Whether some signal that drifts jumps back after most of these readings."""
    lasts = lasts[lasts < len(series.times) - 1]
    for column in tidy.others[:30] if len(lasts) else ():
        if column.kind == "number" and not names.time_name_score(column.name) and not column.has_few(5):
            values = series.values(column)
            steps = np.diff(values)
            usual = np.delete(steps, lasts)[np.delete(series.follows, lasts)]
            if not len(usual) or _rate(series, steadied(series.owners, values)):
                continue
            back = -np.sign(np.nanmean(usual)) * steps[lasts]
            if np.mean(back > np.maximum(4 * np.nanmedian(np.abs(usual)), np.nanstd(values))) > 0.6:
                return True
    return False


def is_stepwise(series: Series, values: Floats) -> bool:
    """Whether it numbers the stages of each record: 1, 1, 1, 2, 2."""
    steps = np.diff(values)[series.follows]
    return bool(np.isin(steps, (0, 1)).all() and np.nanmin(values) <= 1 and 0 < steps.sum() < 0.5 * len(steps))


def _settle_reset(
    draft: Draft, tidy: Tidy, series: Series, column: Column, before: Ints, ended: Bools, across: int
) -> None:
    known, name, is_time = draft.known, column.name, column in tidy.keys.roles
    meanings = draft.recipe.codes.setdefault(name, {})
    meanings |= {RESET: given} if (given := known.codes_given(name).get(RESET)) else {}
    if meanings.get(RESET):
        return
    count = len(before) + across
    flagged = ended[before] | ended[np.minimum(before + 1, len(ended) - 1)]
    is_renewed = wear_resets(tidy, series, before)
    if names.FAILURE.within(name):
        meaning = "failed"
    elif names.RENEWAL.within(name) or names.REPLACEMENT.within(name) or "service" in names.words(name):
        meaning = "replaced"
    elif not count:
        del draft.recipe.codes[name]
        return
    elif known.edits.event_kind or known.earlier.event_kind:
        meaning = known.edits.event_kind or known.earlier.event_kind or ""
    elif _METER.within(name) and not is_renewed and not flagged.any():
        meaning = "nothing"
    elif (
        _CONSUMED.within(f"{name} {tidy.keys.time.name if is_time and tidy.keys.time else ''}")
        or (flagged.any() and not is_time)
        or (known.logs and names.time_name_score(name))
    ):
        meaning = "replaced"
    elif is_time and (is_renewed or known.assumes_failure or (len(before) and flagged.all())):
        meaning = "failed"
    else:
        words = {"failed": "a failure", "replaced": "a planned replacement", "nothing": "only a new meter"}
        choices = {code_words(name, {RESET: kind}): word for kind, word in words.items()}
        others = {} if is_time else {f"{name}=ignore": "role"}
        text = f'{draft.source.name}: "{name}" starts again {counted(count, "time")}. What happened then?'
        draft.notes.ask(
            "code", text, choices | dict.fromkeys(others, "nothing: it is no age"), column=name, others=others
        )
        meanings[RESET] = "failed"
        return
    meanings[RESET] = meaning
    if untold := count - int(flagged.sum()):
        other = code_words(name, {RESET: "replaced" if meaning == "failed" else "failed"})
        taken = {"failed": "a failure and a new life", "replaced": "a planned replacement and a new life"}
        draft.notes.warn(
            f'{draft.source.name}: "{name}" starts again {counted(untold, "time")}, each taken as '
            f'{taken.get(meaning, "a new meter on the same unit")}. If not, give --code "{other}".'
        )


def _resets_since_stored(draft: Draft, series: Series, column: Column, values: Floats) -> int:
    stored = draft.known.stored
    mark = (
        next((name for name in stored.marks if name.startswith("counter:") and name.endswith(f":{column.name}")), None)
        if stored
        else None
    )
    if stored is None or mark is None:
        return 0
    read = np.flatnonzero(np.diff(stored.offsets))
    lasts = stored.offsets[read + 1] - 1
    dates = stored.marks.get("date", stored.times)
    latest = {stored.units[at]: (dates[last], stored.marks[mark][last]) for at, last in zip(read, lasts, strict=True)}
    firsts = zip(series.units, series.times[series.firsts], values[series.firsts], strict=True)
    return sum(
        unit in latest and time > latest[unit][0] and value < 0.5 * latest[unit][1] for unit, time, value in firsts
    )


def _rate(series: Series, values: Floats) -> float:
    """What the column gains per unit of the clock if it keeps time, as an hour meter that never stops does; or 0."""
    ramps = falling_ramps(series, -values)
    if ramps is None or not ramps.rate:
        return 0.0
    if ramps.exact:
        return ramps.rate
    spans = series.times[ramps.lasts] - series.times[ramps.firsts]
    hourly = (values[ramps.lasts] - values[ramps.firsts])[spans > 0] / spans[spans > 0] * 3600
    return 1 / 3600 if series.clock.calendar and np.mean(np.abs(hourly - 1) < 0.05) > 0.8 else 0.0


def _used_unequally(series: Series, values: Floats) -> bool:
    """Whether a meter runs half as fast again on the busier units as on the quieter ones."""
    gains, spans = np.diff(values), np.diff(series.times)
    rising = series.follows & (gains >= 0)
    gained, spanned = (np.bincount(series.owners[1:][rising], each[rising]) for each in (gains, spans))
    paces = gained[spanned > 0] / spanned[spanned > 0]
    return len(paces) > 1 and bool(np.quantile(paces, 0.9) > 1.5 * np.quantile(paces, 0.1))


def _began_old(series: Series, values: Floats) -> bool:
    """Whether many units had run for well over one interval by their first reading."""
    steps = np.diff(values)[series.follows]
    usual = np.nanmedian(steps[steps > 0]) if (steps > 0).any() else 0
    if not len(steps):
        return bool(np.nanmedian(values) > _OLD_AT_ONCE)
    gained = np.nanmedian(values[series.lasts] - values[series.firsts])
    return bool(np.mean(values[series.firsts] > max(3 * usual, 0.1 * gained)) > 0.25 and np.isnan(values).mean() < 0.2)
