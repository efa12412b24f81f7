"""Joining what two sets of records state of their lives."""

import numpy as np
import pandas as pd

from prognostics.arrays import Bools
from prognostics.ingest.notes import listed
from prognostics.ingest.stated import FACT_KEY, as_text, is_blank, join_facts, nearest


def merge_facts(old: pd.DataFrame, new: pd.DataFrame, overwrite: bool) -> tuple[pd.DataFrame, int, list[str]]:
    """Both as one, how many of the new differ from the old, and what to tell the user. Blanks replace nothing."""
    if old.empty or new.empty:
        return join_facts([old, new]), 0, []
    twins = new[FACT_KEY].merge(old, on=FACT_KEY, how="left").fillna({"text": ""})
    known, blank = ~is_blank(twins).to_numpy(), is_blank(new).to_numpy()
    # A file that was cut between the failures of one moment has fewer of them, and contradicts nothing.
    is_count = (new["kind"] == "repeats").to_numpy()
    grown = is_count & (new["number"].to_numpy() > twins["number"].to_numpy())
    differs = known & ~blank & ~is_count & ~_agree(twins, new)
    kept = (~known & ~_seen_before(old, new)) | (differs & overwrite) | grown
    notes = []
    if differs.any():
        rows = new[differs]
        names = rows["name"].where(rows["kind"].isin(["attribute", "seen"]), rows["kind"]).unique()
        count = f'{len(rows):,}, the first in unit "{rows["unit"].iloc[0]}"'
        notes.append(
            f"Values of {listed(names, 3)} that differ from earlier ones, and replace them: {count}."
            if overwrite
            else f"Values of {listed(names, 3)} that differ from the stored ones, and were left out: {count}. "
            "To replace the stored ones, give --replace."
        )
    return join_facts([old, new[kept]]), int(differs.sum()), notes


def _agree(these: pd.DataFrame, those: pd.DataFrame) -> Bools:
    close = np.isclose(these["number"].to_numpy(), those["number"].to_numpy(), rtol=1e-12, atol=0)
    return np.asarray(close | (as_text(these) == as_text(those)))


def _seen_before(old: pd.DataFrame, new: pd.DataFrame) -> Bools:
    """Each night's readings repeat their attributes, and only a change is worth keeping."""
    rows, again = np.flatnonzero(new["kind"] == "seen"), np.zeros(len(new), dtype=np.bool_)
    if len(rows):
        both = pd.concat([old[old["kind"] == "seen"], new.iloc[rows]], ignore_index=True)
        keys, times = both.groupby(["unit", "name"]).ngroup().to_numpy(), both["time"].to_numpy()
        before = nearest(keys, times, keys[-len(rows) :], np.nextafter(times[-len(rows) :], -np.inf), "backward")
        again[rows] = (before >= 0) & (_agree(both.iloc[before], new.iloc[rows]) | is_blank(new.iloc[rows]).to_numpy())
    return again
