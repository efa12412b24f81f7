"""The columns of a caller's DataFrames, checked and typed as a fleet holds them."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
import pandas as pd

from prognostics.arrays import Dates, Floats, Ints
from prognostics.errors import DataError
from prognostics.names import SECONDS_PER, natural_key


def calendar_unit(span_seconds: float) -> str:
    """The unit in which a person would give lives of about this length."""
    return next((name for name in ("days", "hours", "minutes") if span_seconds >= 3 * SECONDS_PER[name]), "seconds")


def as_id(value: object) -> str:
    return str(int(value)) if isinstance(value, float | np.floating) and float(value).is_integer() else str(value)


def as_names(names: Sequence[str] | None) -> tuple[str, ...]:
    return (names,) if isinstance(names, str) else tuple(map(str, () if names is None else names))


def is_measurement(column: pd.Series) -> bool:
    return bool(pd.api.types.is_numeric_dtype(column) and not pd.api.types.is_bool_dtype(column))


def unit_ids(column: pd.Series) -> tuple[tuple[str, ...], Ints]:
    codes, found = pd.factorize(column)
    if (codes < 0).any():
        raise DataError(f'Row {int(codes.argmin()) + 1} has no unit in "{column.name}". Fill it in, or drop the row.')
    ids = [as_id(value) for value in found]
    units = tuple(sorted(set(ids), key=natural_key))
    positions = {unit: position for position, unit in enumerate(units)}
    return units, np.array([positions[unit] for unit in ids], dtype=np.int64)[codes]


def numbers_of(column: pd.Series) -> Floats:
    numbers = pd.to_numeric(column, errors="coerce").to_numpy(dtype=np.float64, na_value=np.nan)
    if not pd.api.types.is_numeric_dtype(column) and (text := np.isnan(numbers) & column.notna().to_numpy()).any():
        row = int(text.argmax())
        raise DataError(
            f'Row {row + 1}: "{column.iloc[row]}" in "{column.name}" is not a number. '
            "Convert the column to numbers (or, for time, to dates), or read the file with read_fleet."
        )
    return np.where(np.isfinite(numbers), numbers, np.nan)


def ages_of(column: pd.Series, owners: Ints, time_unit: str | None) -> tuple[Floats, Dates | None, str]:
    starts = None
    if pd.api.types.infer_dtype(column) in ("datetime64", "datetime", "date"):
        moments = pd.to_datetime(column, utc=True).dt.tz_localize(None).reset_index(drop=True)
        starts = moments.groupby(owners).min().to_numpy(dtype="datetime64[us]")
        column = moments - starts[owners]
    if pd.api.types.is_timedelta64_dtype(column):
        seconds = column.dt.total_seconds().to_numpy(dtype=np.float64, na_value=np.nan)
        time_unit = time_unit or calendar_unit(float(np.nan_to_num(seconds).max()))
        if time_unit not in SECONDS_PER:
            raise DataError(f'Dates cannot be counted in "{time_unit}". Use one of: {", ".join(SECONDS_PER)}.')
        ages = seconds / SECONDS_PER[time_unit]
    else:
        ages = numbers_of(column)
    if (bad := ~(ages >= 0)).any():
        raise DataError(
            f"Row {int(bad.argmax()) + 1} has a blank or negative time. "
            "Give each reading the unit's age, counted from zero, or a date."
        )
    return ages, starts, time_unit or "cycles"
