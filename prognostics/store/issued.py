"""The forecasts that were issued, kept so that they can be judged when their units fail."""

import pandas as pd

from prognostics.forecast import Forecast
from prognostics.store.database import Db, append, arrow, now
from prognostics.store.results import quantile_lists, quantile_rows


def add(db: Db, fleet: int, analysis: int, forecast: Forecast, lives: pd.DataFrame) -> None:
    """Keeps the answered rows of a forecast. `lives` has a row for each of its units."""
    kept = forecast.take(forecast.answered)
    found = lives.loc[list(kept.units)]
    columns = {
        "asset": found["asset"],
        "origin": found["origin"],
        "age": kept.ages,
        "quantiles": quantile_lists(kept.quantiles),
    }
    shared = {"issued_at": now(), "method": kept.method, "horizon": kept.horizon}
    append(db, "issued", columns, fleet=fleet, analysis=analysis, **shared)


def previous(db: Db, fleet: int, analysis: int) -> Forecast | None:
    """For each running unit, the last forecast that was issued before this analysis."""
    condition = """status = 'running' AND analysis < ?
        QUALIFY row_number() OVER (PARTITION BY unit ORDER BY analysis DESC) = 1"""
    return _forecast(db, condition, fleet, analysis)


def for_units(db: Db, fleet: int, units: list[str]) -> Forecast | None:
    """What was first issued at each age of these units."""
    condition = """unit IN (SELECT unnest(?::VARCHAR[]))
        QUALIFY row_number() OVER (PARTITION BY unit, issued.age ORDER BY analysis) = 1"""
    return _forecast(db, condition, fleet, units)


def announced(db: Db, fleet: int, delivered: bool = False) -> set[str]:
    """The units that a scheduler was last told need action, or only those that were `delivered` in a notice."""
    query = "SELECT unit FROM announced JOIN lives USING (fleet, asset, origin) WHERE fleet = ? AND delivered >= ?"
    return {unit for (unit,) in db.execute(query, [fleet, delivered]).fetchall()}


def set_announced(db: Db, fleet: int, lives: pd.DataFrame, delivered: bool = False) -> None:
    """A life that was delivered before stays so."""
    flags = lives.index.isin(announced(db, fleet, delivered=True)) | delivered
    db.execute("DELETE FROM announced WHERE fleet = ?", [fleet])
    append(db, "announced", {"asset": lives["asset"], "origin": lives["origin"], "delivered": flags}, fleet=fleet)


def _forecast(db: Db, condition: str, *parameters: object) -> Forecast | None:
    query = f"""SELECT unit, issued.age, quantiles, horizon FROM issued JOIN lives USING (fleet, asset, origin)
        WHERE fleet = ? AND {condition} ORDER BY position, issued.age"""
    rows = arrow(db, query, *parameters)
    if not rows.num_rows:
        return None
    units, horizon = tuple(rows["unit"].to_pylist()), float(rows["horizon"].to_numpy().max())
    return Forecast("issued", units, rows["age"].to_numpy(), quantile_rows(rows["quantiles"]), horizon)
