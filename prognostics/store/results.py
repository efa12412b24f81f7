"""Analyses and what they found."""

import json
from collections.abc import Collection, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from prognostics.arrays import Floats
from prognostics.forecast import LEVELS, Forecast
from prognostics.store.analyses import Analysis as Analysis
from prognostics.store.analyses import MethodRun as MethodRun
from prognostics.store.analyses import get as get
from prognostics.store.analyses import shown as shown
from prognostics.store.database import Db, append, arrow, frame, new_id, now, scalar
from prognostics.store.schema import ANALYSIS_TABLES


def begin(db: Db, fleet: int, data_version: int, settings: dict[str, Any], version: str, history: Any) -> Analysis:
    row = [new_id(db), fleet, data_version, json.dumps(settings), version, json.dumps(history), now()]
    db.execute("INSERT INTO analyses VALUES (?, ?, ?, ?, ?, ?, '', 0, ?, NULL)", row)
    return get(db, row[0])  # type: ignore[arg-type]


def add_run(db: Db, analysis: int, run: MethodRun, leading: str) -> None:
    row = [analysis, run.method, run.key, run.error, json.dumps(run.notes), run.seconds]
    db.execute("INSERT INTO method_runs VALUES (?, ?, ?, ?, ?, ?)", row)
    db.execute("UPDATE analyses SET method = ?, revision = revision + 1 WHERE id = ?", [leading, analysis])


def touch(db: Db, analysis: int) -> None:
    db.execute("UPDATE analyses SET revision = revision + 1 WHERE id = ?", [analysis])


def finish(db: Db, fleet: int, analysis: Analysis, prefixes: Collection[str]) -> None:
    """Makes this the fleet's analysis. Earlier ones go, as does whatever is filed under none of these prefixes."""
    db.execute("UPDATE analyses SET finished_at = ?, revision = revision + 1 WHERE id = ?", [now(), analysis.id])
    for table in ANALYSIS_TABLES:
        earlier = "SELECT id FROM analyses WHERE fleet = ? AND id != ?"
        db.execute(f"DELETE FROM {table} WHERE analysis IN ({earlier})", [fleet, analysis.id])
    db.execute("DELETE FROM analyses WHERE fleet = ? AND id != ?", [fleet, analysis.id])
    for table in ("forecasts", "documents"):
        query = f"DELETE FROM {table} WHERE fleet = ? AND split_part(key, '/', 1) NOT IN ?"
        db.execute(query, [fleet, [str(analysis.id), *prefixes]])


def put_forecast(db: Db, fleet: int, key: str, forecast: Forecast) -> None:
    db.execute("DELETE FROM forecasts WHERE fleet = ? AND key = ?", [fleet, key])
    columns = {
        "position": np.arange(len(forecast)),
        "unit": forecast.units,
        "age": forecast.ages,
        "quantiles": quantile_lists(forecast.quantiles),
        "reason": forecast.reasons,
        "caution": forecast.cautions,
    }
    if forecast.starts is not None:
        columns["start"] = forecast.starts
    shared = {"method": forecast.method, "horizon": forecast.horizon, "time_unit": forecast.time_unit}
    append(db, "forecasts", columns, fleet=fleet, key=key, **shared)


def forecast(db: Db, fleet: int, key: str, unit: str | None = None) -> Forecast | None:
    """The forecast filed under a key, or its rows for one unit. None if there are no such rows."""
    query = "SELECT * FROM forecasts WHERE fleet = $1 AND key = $2 AND ($3 IS NULL OR unit = $3) ORDER BY position"
    rows = arrow(db, query, fleet, key, unit)
    if not rows.num_rows:
        return None
    return Forecast(
        method=rows["method"][0].as_py(),
        units=tuple(rows["unit"].to_pylist()),
        ages=rows["age"].to_numpy(),
        quantiles=quantile_rows(rows["quantiles"]),
        horizon=rows["horizon"][0].as_py(),
        reasons=tuple(rows["reason"].to_pylist()),
        cautions=tuple(rows["caution"].to_pylist()),
        time_unit=rows["time_unit"][0].as_py(),
        starts=None if rows["start"].null_count else rows["start"].to_numpy(),
    )


def put_document(db: Db, fleet: int, key: str, body: Any) -> None:
    db.execute("DELETE FROM documents WHERE fleet = ? AND key = ?", [fleet, key])
    db.execute("INSERT INTO documents VALUES (?, ?, ?)", [fleet, key, json.dumps(body, default=_plain)])


def document(db: Db, fleet: int, key: str) -> Any:
    body = scalar(db, "SELECT body FROM documents WHERE fleet = ? AND key = ?", fleet, key)
    return None if body is None else json.loads(body)


def put_units(db: Db, analysis: int, table: pd.DataFrame) -> None:
    """Rows of `unit_results`, indexed by unit."""
    append(db, "unit_results", dict(table.rename_axis("unit").reset_index().items()), analysis=analysis)


def put_detections(db: Db, analysis: int, ages: Mapping[str, float]) -> None:
    """The ages at which the particle filter detected a fault in some units."""
    db.execute(
        """UPDATE unit_results SET detected = given.age
        FROM (SELECT unnest(?::VARCHAR[]) AS unit, unnest(?::DOUBLE[]) AS age) AS given
        WHERE analysis = ? AND unit_results.unit = given.unit""",
        [list(ages), list(ages.values()), analysis],
    )


def copy_units(db: Db, source: int, target: int, units: Sequence[str]) -> None:
    db.register("wanted", pa.table({"unit": pa.array(units, pa.string())}))
    query = "SELECT * REPLACE (? AS analysis) FROM unit_results SEMI JOIN wanted USING (unit) WHERE analysis = ?"
    db.execute(f"INSERT INTO unit_results {query}", [target, source])
    db.unregister("wanted")


def units(db: Db, analysis: int) -> pd.DataFrame:
    """What is known of each unit, without its curve."""
    query = "SELECT * EXCLUDE (analysis, ages, health) FROM unit_results WHERE analysis = ?"
    return frame(db, query, analysis).set_index("unit")


def curves(db: Db, analysis: int, wanted: Sequence[str]) -> pd.DataFrame:
    """The thinned health curves of some units: `ages` and `health`, indexed by unit."""
    query = "SELECT unit, ages, health FROM unit_results WHERE analysis = ? AND unit IN (SELECT unnest(?::VARCHAR[]))"
    return frame(db, query, analysis, list(wanted)).set_index("unit")


def quantile_lists(quantiles: Floats) -> pa.Array:
    return pa.FixedSizeListArray.from_arrays(pa.array(quantiles.ravel()), len(LEVELS))


def quantile_rows(column: pa.ChunkedArray) -> Floats:
    flat = column.combine_chunks().flatten().to_numpy(zero_copy_only=False)
    return np.asarray(flat, dtype=np.float64).reshape(-1, len(LEVELS))


def _plain(value: np.ndarray[Any, Any] | np.generic) -> Any:
    return value.tolist()
