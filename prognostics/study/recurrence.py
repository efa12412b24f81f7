"""The section on assets that are repaired and fail again."""

import numpy as np
import pandas as pd

from prognostics import wording
from prognostics.life.repairs import BETTER, NO_TREND, WORSE, RepairFit
from prognostics.study.plot import COLOURS, Axis, Plot, Series
from prognostics.study.section import Cell, Figure, Section, Table, bounded_figure, estimate, interval

TITLE = "Repairs"

_ANSWERS = {
    WORSE: "Things are getting worse: failures come more often as the assets age.",
    BETTER: "Things are getting better: failures come less often as the assets age.",
    NO_TREND: "No trend is shown: failures come neither clearly more nor less often as the assets age.",
}
_ENOUGH_WATCHED, _ROWS = 5, 5


def repairs_section(fit: RepairFit) -> Section:
    table, unit, youngest = fit.to_frame(), fit.time_unit, fit.span[0]
    watched = table[table["assets"] >= min(_ENOUGH_WATCHED, table["assets"].max())]
    oldest = float(watched["age"].iloc[-1])
    mean, age = fit.mean_failures(oldest), wording.counted(wording.age(oldest), unit)
    since = f" since an age of {wording.age(youngest)}" * (youngest > 0)
    marks = [*sorted({wording.significant(each, 2) for each in np.linspace(youngest, oldest, _ROWS + 1)[1:-1]}), oldest]
    rows: list[dict[str, Cell]] = [
        {
            f"Age ({unit})": wording.age(row.age),
            "Assets watched": int(row.assets),
            "Failures per asset": (row.low, row.mean, row.high),
            "By the power law": row.power_law,
        }
        for row in fit.to_frame(marks).itertuples()
    ]
    scale = wording.counted(wording.number(fit.parameters["scale"]), unit)
    return Section(
        TITLE,
        _ANSWERS[fit.trend],
        (f"By {age}, an asset has had {estimate(mean)} failures on average{since} (90 % interval: {interval(mean)}).",),
        fit.warnings,
        figures=(
            Figure("Failures", f"{len(fit.ages):,}", f"on {wording.counted(len(fit.ends), 'assets')}"),
            bounded_figure(f"Per asset by {age}", mean),
            bounded_figure("Power-law shape", fit.shape),
        ),
        plots=(_mean_cumulative(fit, table),),
        tables=(Table("Mean cumulative failures", tuple(rows)),),
        notes=(
            f"The power law has a scale of {scale}. Its shape is above 1 where failures come ever more often.",
            "An asset's age is the sum of its lives so far.",
            *fit.notes,
        ),
    )


def _mean_cumulative(fit: RepairFit, table: pd.DataFrame) -> Plot:
    first, last = fit.span
    ages = np.repeat(np.concatenate([[first], table["age"], [last]]), 2)[1:-1]
    low, mean, high = (np.repeat(np.append(0, table[name]), 2) for name in ("low", "mean", "high"))
    along, name = np.linspace(first, last, 80), "Mean per asset"
    series = (
        Series(name, "band", COLOURS[0], ages, low, high),
        Series(name, "line", COLOURS[0], ages, mean),
        Series("Power law", "line", COLOURS[1], along, fit.power_law(along)),
    )
    x, y = (
        Axis(f"Asset's age ({fit.time_unit})", first, last),
        Axis("Failures so far", 0, 1.05 * min(high.max(), 2 * mean.max())),
    )
    key = "Nelson's estimate with 90 % bounds. A curve that bends upward means that failures come ever more often."
    return Plot("Mean cumulative number of failures", x, y, series, key)
