"""The pipeline: bytes, table, layout, column roles, records."""

import io
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from prognostics.errors import DataError
from prognostics.fleet import Fleet
from prognostics.ingest.merge import merge
from prognostics.ingest.options import ReadOptions, Role
from prognostics.ingest.records import Records
from prognostics.ingest.result import ReadResult, TableReport
from prognostics.ingest.sources import Source


def read(
    sources: Source | Sequence[Source],
    options: ReadOptions | None = None,
    *,
    status: str | Mapping[Any, str] | None = None,
    default_status: str = "running",
    events: Source | Sequence[Source] | None = None,
    remembered: ReadOptions | None = None,
) -> ReadResult:
    """Reads files, folders or uploads, and reports how."""
    records, tables = None, []
    for source in sources if isinstance(sources, list) else [sources]:
        name, data = source if isinstance(source, tuple) else (Path(source).name, Path(source).read_bytes())
        compression = "gzip" if data[:2] == b"\x1f\x8b" else None
        try:
            frame = pd.read_csv(io.BytesIO(data), compression=compression, float_precision="round_trip")
            if frame.shape[1] == 1:
                frame = pd.read_csv(io.BytesIO(data), compression=compression, sep=r"\s+", header=None)
                frame.columns = [
                    "unit",
                    "cycle",
                    *(f"setting_{n}" for n in (1, 2, 3)),
                    *(f"sensor_{n}" for n in range(1, 22)),
                ]
        except ValueError as error:
            raise DataError(f"{name} is not a table. Save it as CSV.") from error
        unit, time = frame.columns[:2]
        if not pd.api.types.is_numeric_dtype(frame[time]):
            frame[time] = pd.to_datetime(frame[time])
        conditions = [column for column in frame if column.startswith("setting_")]
        part = Records.from_fleet(Fleet.from_frame(frame, unit, time, status or default_status, conditions=conditions))
        records = part if records is None else merge(records, part).records
        roles: dict[str, Role] = {unit: "unit", time: "time", **dict.fromkeys(part.signals, "signal")}
        tables.append(TableReport(name, "tidy", roles, frame.head(20)))
    assert records is not None
    return ReadResult(records, options or ReadOptions(), tuple(tables), {}, (), (), False)


def read_fleet(paths: Source | Sequence[Source], status: str | Mapping[Any, str] | None = None) -> Fleet:
    """The fleet in a file, a folder, or a list of them."""
    return read(paths, status=status).settled().fleet
