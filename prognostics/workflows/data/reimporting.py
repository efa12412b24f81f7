"""Reading an export again. Its manifest says what every column is, so nothing is guessed."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
import pyarrow as pa
from pyarrow import csv, parquet

from prognostics.errors import DataError
from prognostics.ingest import ReadResult, Records, Source, TableReport, to_seconds
from prognostics.ingest.recipe import Role
from prognostics.ingest.tables.limits import check_size
from prognostics.workflows.data.manifest import ENDING, PARQUET_KEY, Manifest, name_beside

_PREVIEW_ROWS = 20


@dataclass(frozen=True)
class Exported(ReadResult):
    manifest: Manifest = field(kw_only=True)


def read_export(sources: Sequence[Source]) -> Exported | None:
    """The fleet that these files are an export of. None if they are anything else."""
    tables = [source for source in sources if not _name(source).endswith(ENDING)]
    if len(tables) != 1:
        return None
    source, name = tables[0], _name(tables[0])
    try:
        if (content := _manifest_of(source, sources)) is None:
            return None
        as_csv = name.lower().endswith(".csv")
        manifest = Manifest.from_json(content, name_beside(name) if as_csv else name)
        table = _read_csv(source, manifest) if as_csv else parquet.read_table(_opened(source))
        if table.column_names != manifest.header(as_csv):
            raise ValueError("its columns have changed")
        records = _records(table, manifest, as_csv)
    except (pa.ArrowException, OSError, ValueError) as error:
        raise DataError(
            f"{name} no longer reads as the export that it was: {error}. Export it again, or give --layout tidy to "
            "read it as any other file, without its outcomes and notes."
        ) from error
    kinds: list[Role] = ["unit", "time"]
    kinds += ["signal" if name in manifest.signals else "condition" for name in records.columns]
    roles = dict(zip(table.column_names, kinds, strict=True))
    report = TableReport(name, "tidy", roles, table.slice(0, _PREVIEW_ROWS).to_pandas(ignore_metadata=True))
    return Exported(records, manifest.mapping, (report,), {}, (), (), status_known=True, manifest=manifest)


def _manifest_of(source: Source, sources: Sequence[Source]) -> bytes | None:
    name = _name(source)
    if name.lower().endswith(".csv"):
        given = [other for other in sources if _name(other).endswith(ENDING)]
        if not given and not isinstance(source, tuple) and Path(source).is_file():
            given = [path for path in [Path(source).with_name(name_beside(name))] if path.is_file()]
        return bytes(_opened(given[0]).read()) if given else None
    if not name.lower().endswith(".parquet"):
        return None
    try:
        described = parquet.read_metadata(_opened(source))
    except (pa.ArrowException, OSError):  # Ordinary reading says what is wrong with it.
        return None
    check_size(name, described.num_rows, described.num_columns)
    return (described.metadata or {}).get(PARQUET_KEY)


def _read_csv(source: Source, manifest: Manifest) -> pa.Table:
    types = dict.fromkeys(manifest.header(True), pa.float64()) | {"unit": pa.string()}
    types |= {"time": pa.timestamp("us")} if manifest.calendar else {}
    return csv.read_csv(
        _opened(source),
        parse_options=csv.ParseOptions(newlines_in_values=True),
        convert_options=csv.ConvertOptions(column_types=types),
    )


def _records(table: pa.Table, manifest: Manifest, as_csv: bool) -> Records:
    times = table["time"].cast(pa.timestamp("us") if manifest.calendar else pa.float64()).to_numpy()
    times = to_seconds(times) if manifest.calendar else times
    if table["unit"].null_count or not np.isfinite(times).all():
        raise ValueError("a reading has no unit or no time")
    units = table["unit"].cast(pa.string()).combine_chunks().dictionary_encode()
    names = [name.removeprefix("'") if as_csv else name for name in units.dictionary.to_pylist()]
    values = np.empty((table.num_rows, table.num_columns - 2))
    for position, column in enumerate(table.columns[2:]):
        values[:, position] = column.cast(pa.float64()).to_numpy()
    values[np.isinf(values)] = np.nan
    return Records.from_rows(
        *(names, units.indices.to_numpy(), times, values, manifest.signals, manifest.conditions),
        *(manifest.events, manifest.time_unit, manifest.calendar, manifest.facts),
    )


def _name(source: Source) -> str:
    return source[0] if isinstance(source, tuple) else Path(source).name


def _opened(source: Source) -> pa.NativeFile:
    """An upload's name is never taken as a path, and a path never as an address."""
    return pa.BufferReader(source[1]) if isinstance(source, tuple) else pa.OSFile(str(Path(source).expanduser()))
