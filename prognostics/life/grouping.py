"""Attributes as groups of units."""

import numpy as np
import pandas as pd

from prognostics import wording
from prognostics.arrays import Floats
from prognostics.fleet import natural_key

BLANK, OTHERS = "(blank)", "(others)"

_MOST_NUMBERS, _RANGES = 12, 6


def groups_of(attributes: pd.DataFrame) -> pd.DataFrame:
    """The attributes as categories of text. Those of numbers are ordered, and are ranges if the values are many."""
    return pd.DataFrame({name: _grouped(column) for name, column in attributes.items()}, index=attributes.index)


def ranges_of(values: Floats, starts: Floats) -> pd.Categorical:
    """Each value's range, named by the least and the greatest value in it. A new range begins at each of `starts`."""
    known = ~np.isnan(values)
    codes = np.full(len(values), -1)
    codes[known] = np.unique(np.searchsorted(starts, values[known], "right"), return_inverse=True)[1]
    ends = pd.Series(values[known]).groupby(codes[known]).agg(["min", "max"]).to_numpy()
    labels = [" to ".join(dict.fromkeys(map(wording.exact, pair))) for pair in ends]
    if len(set(labels)) < len(labels):
        labels = [f"{low} to {high}" for low, high in ends]
    return pd.Categorical.from_codes(codes, labels, ordered=True)


def _grouped(column: pd.Series) -> pd.Categorical:
    if pd.api.types.is_numeric_dtype(column):
        values = column.to_numpy(dtype=np.float64, na_value=np.nan)
        known = values[~np.isnan(values)]
        starts = np.unique(known)
        if len(starts) > _MOST_NUMBERS:
            # The least value gets a range of its own if it fills one, as a count of zero often does.
            cuts = np.quantile(known, np.arange(1, _RANGES) / _RANGES, method="inverted_cdf")
            starts = np.nextafter(np.unique(cuts), np.inf)
        groups = ranges_of(values, starts)
    else:
        groups = pd.Categorical(column, sorted(column.dropna().unique(), key=natural_key))
    return groups.set_categories(list(dict.fromkeys([*groups.categories, BLANK]))).fillna(BLANK)
