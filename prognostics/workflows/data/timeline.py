"""The lives of a few telling assets, on the clock of the files."""

import pandas as pd

from prognostics.arrays import evenly
from prognostics.errors import DataError
from prognostics.fleet import natural_key
from prognostics.ingest import ReadResult, split_lives

_ASSETS = 8


def timeline(result: ReadResult) -> pd.DataFrame:
    """A row per life: its `asset`, `start`, `end`, `length`, `status` and `start_known`. Empty if there is none.

    Where a log opens with an asset's failure or replacement, that ends a life of no known `start` or `length`.
    """
    records, component = result.records, result.mapping.component
    if records.is_timeless:
        return pd.DataFrame()
    try:
        found = split_lives(records, component)
    except DataError:
        return pd.DataFrame()
    fleet = found.fleet
    ends = found.origins + fleet.ends * found.scale
    lives = pd.DataFrame(
        {"asset": found.assets, "start": found.origins, "end": ends, "length": fleet.ends, "status": fleet.status}
    )
    lives["start_known"] = fleet.start_known
    chosen = _telling(lives)
    lives = lives[lives["asset"].isin(chosen)]
    events = records.events[records.events["kind"].isin(["failed", "replaced"])]
    events = events[events["component"].isin(["", component])] if component else events
    spans = lives.groupby("asset")[["start", "end"]].min().reindex(events["unit"]).set_axis(events.index)
    firsts = events[(events["time"] <= spans["start"]) & ((events["time"] < spans["end"]) | records.calendar)]
    statuses = firsts["kind"].replace({"replaced": "suspended"})
    openings = pd.DataFrame({"asset": firsts["unit"], "end": firsts["time"], "status": statuses, "start_known": False})
    both = pd.concat([lives, openings.drop_duplicates(["asset", "end"])])
    both["place"] = both["asset"].map(chosen.index)
    return both.sort_values(["place", "end"], ignore_index=True).drop(columns="place")


def _telling(lives: pd.DataFrame) -> list[str]:
    """Where a misreading would show: the most and the fewest lives, the longest and the shortest, and each ending."""
    counts, by_length = lives["asset"].value_counts(), lives.sort_values("length", kind="stable")
    assets = lives["asset"].unique()
    picks = [
        *(counts.index[[0, -1]] if counts.iloc[0] > 1 else ()),
        *by_length["asset"].iloc[[0, -1]],
        *lives.drop_duplicates("status")["asset"],
        *assets[evenly(len(assets), _ASSETS)],
    ]
    return sorted(list(dict.fromkeys(picks))[:_ASSETS], key=natural_key)
