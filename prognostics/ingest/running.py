"""Reading the units to forecast, beside a history that has been read already."""

from collections.abc import Sequence
from dataclasses import replace

from prognostics.ingest.options import ReadOptions
from prognostics.ingest.pipeline import read
from prognostics.ingest.records import join_events
from prognostics.ingest.result import ReadResult
from prognostics.ingest.sources import Source


def read_running(sources: Sequence[Source], history: ReadResult, options: ReadOptions) -> ReadResult:
    """The units are running unless a status or failure column says otherwise; a countdown only gives outcomes."""
    # The history's mapping carries the roles, and passes over any column that these files lack.
    options = replace(options, roles={}, signals=None)
    result = read(sources, options, remembered=history.mapping)
    if any("countdown" in table.roles.values() for table in result.tables):
        result = read(sources, options, status="running", remembered=history.mapping)
    records, past = result.records, history.records
    if not (records.calendar and past.calendar and any(table.layout == "events" for table in history.tables)):
        return result
    # The history's logs also tell when the current lives of these assets began.
    logged = past.events[past.events["unit"].isin(records.units)]
    lasts = {unit: records.times[records.rows(at)].max(initial=0) for at, unit in enumerate(records.units)}
    earlier = logged[logged["time"] < logged["unit"].map(lasts).astype(float)]
    return replace(result, records=records.with_events(join_events([records.events, earlier])))
