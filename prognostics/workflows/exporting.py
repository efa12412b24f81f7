"""Taking a fleet's readings out of the store."""

from pathlib import Path

import pandas as pd

from prognostics.errors import OptionError
from prognostics.store import Store, fleets, readings


def readings_table(store: Store, fleet: str | int) -> pd.DataFrame:
    """One row per stored reading, with `unit` and `time` first."""
    with store.read() as db:
        records = readings.records(db, fleets.get(db, fleet))
    return records.to_frame()


def export(store: Store, fleet: str | int, out: Path) -> int:
    """Writes the readings as CSV or Parquet, by the file's ending, and returns their number."""
    ending = out.suffix.lower()
    if ending not in (".csv", ".parquet"):
        raise OptionError(f'"{out.name}" has no known ending. Give a file that ends in .csv or .parquet.')
    table = readings_table(store, fleet)
    try:
        with out.open("wb") as file:
            if ending == ".csv":
                table.to_csv(file, index=False)
            else:
                table.to_parquet(file, index=False)
    except OSError as error:
        raise OptionError(f"{out} cannot be written: {error.strerror}. Give another place with --out.") from error
    return len(table)
