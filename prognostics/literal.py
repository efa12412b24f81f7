"""Keeps users' text literal in the files that they open elsewhere."""

import pandas as pd

_FORMULA = r"^(?=[=+\-@\t\r])(?![+-]?[0-9.]+$)"


def spreadsheet_safe(table: pd.DataFrame) -> pd.DataFrame:
    """The table with an apostrophe before any text or heading that a spreadsheet would run as a formula."""
    safe = table.copy(deep=False)
    for position, (_, column) in enumerate(table.items()):
        if pd.api.types.is_string_dtype(column):
            safe.isetitem(position, _quoted(column))
    return safe.set_axis(_quoted(pd.Series(table.columns.astype(str))), axis="columns")


def _quoted(texts: pd.Series) -> pd.Series:
    return texts.astype(object).str.replace(_FORMULA, "'", regex=True)
