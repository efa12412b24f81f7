"""The sections that set groups of units, or failure modes, side by side."""

import math
from dataclasses import replace

import numpy as np

from prognostics import wording
from prognostics.colours import GREY
from prognostics.life.curve import Bounded
from prognostics.life.data import NO_MODE
from prognostics.life.differences import CLEARLY
from prognostics.life.fit import LifeFit
from prognostics.life.grouping import OTHERS
from prognostics.life.groups import GroupComparison
from prognostics.life.lifetimes import ENOUGH_FAILURES
from prognostics.life.modes import ModeComparison
from prognostics.life.risk_sets import beyond_the_seen
from prognostics.study.distribution import kind_of_failure, one_in_ten, paper_title, plot_key
from prognostics.study.plot import COLOURS, Fitted, Series, hazard_plot, probability_plot
from prognostics.study.section import Cell, Section, Table, estimate, interval, said

GROUPS, MODES = "By group", "By failure mode"

_MOST_BANDS = 3


def groups_section(pooled: LifeFit, attribute: str) -> Section:
    found, unit = GroupComparison.of(pooled, attribute), pooled.data.time_unit
    drawn, rows, b10s = [], list[dict[str, Cell]](), {}
    for (name, group), colour in zip(found.groups.items(), COLOURS, strict=False):
        data, curve = group.data, group.curve
        points = data.points(curve.best)
        drawn.append(Fitted(name, colour, points, curve, data.ages_seen, len(found.groups) <= _MOST_BANDS))
        b10s[name], median = curve.b_life(10), curve.b_life(50)
        beyond = [
            title
            for title, (low, life, _) in (("B10", b10s[name]), ("median", median))
            if beyond_the_seen(life if life < math.inf else low, data.ages_seen, unit)
        ]
        rows.append(
            {
                "Group": name,
                "Units": len(data.seen),
                "Failures": int(data.seen.failed.sum()),
                f"B10 life ({unit})": b10s[name],
                f"Median life ({unit})": median,
                "Extrapolated": ", ".join(beyond),
            }
        )
    p, shapes_p = wording.p_value(found.p_value), wording.p_value(found.shapes_p_value)
    shapes = found.shapes_p_value < CLEARLY
    details = [_extremes(b10s, unit)]
    if found.p_value < CLEARLY:
        answer = f"Life differs by {attribute} ({p})."
    elif shapes:
        answer = f"Units age differently by {attribute} ({shapes_p})."
    else:
        answer = f"No difference in life by {attribute} is shown ({p})."
        details.append("Chance could account for that, though the groups need not be alike.")
    title = f"{found.family.title.capitalize()} probability plot by {attribute}"
    return Section(
        GROUPS,
        answer,
        tuple(details),
        _pooling(pooled, attribute),
        plots=(probability_plot(title, drawn, unit, plot_key(pooled)),),
        tables=(Table(f"Life by {attribute}", tuple(rows)),),
        notes=said(
            f"The shapes differ ({shapes_p}), so each group with enough failures has its own."
            if shapes
            else "The groups share one shape, and the test is of their scales.",
            "With so few failures the test is rough." * (pooled.failures < ENOUGH_FAILURES),
            "The test takes the forecast lives as seen." * bool(pooled.data.is_forecast.any()),
            *pooled.data.notes,
        ),
    )


def modes_section(pooled: LifeFit, distribution: str) -> Section:
    found, unit = ModeComparison.of(pooled.data, distribution), pooled.data.time_unit
    seen, b10 = pooled.data.ages_seen, found.b_life(10)
    drawn, rows, kinds, gains = [], list[dict[str, Cell]](), [], dict[str, Bounded]()
    for (mode, fit), colour in zip(found.fits.items(), COLOURS, strict=False):
        drawn.append(Fitted(mode, colour, fit.points(), fit.curve(), seen, len(found.fits) <= _MOST_BANDS))
        shape, without = fit.weibull_shape, found.b_life(10, mode)
        assumed = "taken as random" if distribution == "exponential" else "too few to tell: taken as random"
        kind = assumed if fit.fits[0].given_slope else kind_of_failure(shape)
        if fit.fits[0].given_slope:
            shape = 1.0, 1.0, 1.0
        elif mode not in (OTHERS, NO_MODE):
            kinds.append(f"{mode}: {kind}, with a shape of {estimate(shape)}.")
        gains |= {} if mode in (OTHERS, NO_MODE) else {mode: without}
        rows.append(
            {
                "Mode": mode,
                "Failures": fit.failures,
                "Weibull shape": shape,
                "Kind": kind,
                f"B10 without it ({unit})": without,
                f"Median without it ({unit})": found.b_life(50, mode),
            }
        )
    together: list[Cell] = ["None removed", pooled.failures, "", "", b10, found.b_life(50)]
    rows.append(dict(zip(rows[0], together, strict=True)))
    details = [beyond_the_seen(b10[1], seen, unit), *kinds[:4]]
    if gains:
        worst = max(gains, key=lambda mode: gains[mode][1])
        age, beyond = wording.counted(estimate(gains[worst]), unit), ", extrapolated" * (gains[worst][1] > seen[1])
        bounds = f"90 % interval: {interval(gains[worst])}{beyond}"
        details.append(f"Removing {worst} would gain most: one in ten would fail by {age} ({bounds}).")
    first = next(iter(found.fits.values()))
    plot = probability_plot(f"{paper_title(first)} by failure mode", drawn, unit, plot_key(first))
    ages = np.geomspace(plot.x.low, plot.x.high, 80)
    plot = replace(plot, series=(Series("All together", "line", GREY, ages, found.shares_failed(ages)), *plot.series))
    differ, oldest = pooled.modes_differ, wording.counted(wording.number(seen[1]), unit)
    verdict = "differ" if differ < CLEARLY else "are not shown to differ"
    return Section(
        MODES,
        one_in_ten(b10, unit, "By all modes together, one"),
        said(*details),
        _pooling(pooled),
        plots=(plot, hazard_plot(drawn, unit)),
        tables=(Table("Failure modes", tuple(rows)),),
        notes=said(
            "" if math.isnan(differ) else f"The modes' shapes {verdict} ({wording.p_value(differ)}).",
            "Each mode is fitted with the others as suspensions, which takes them to be independent.",
            f"Lives beyond {oldest} are extrapolated, and a mode that has not shown yet may cut them short.",
            *pooled.data.notes,
        ),
    )


def _extremes(b10s: dict[str, Bounded], time_unit: str) -> str:
    failing = sorted((name for name in b10s if b10s[name][1] < math.inf), key=lambda name: b10s[name][1])
    ends = dict.fromkeys([failing[0], failing[-1]])
    lives = [f"by {wording.counted(estimate(b10s[name]), time_unit)} where it is {name}" for name in ends]
    unfailed = wording.listed([name for name in b10s if name not in failing], joined="or")
    return f"One unit in ten fails {', and '.join(lives)}." + f" None has failed where it is {unfailed}." * bool(
        unfailed
    )


def _pooling(pooled: LifeFit, beside: str | None = None) -> tuple[str, ...]:
    others = [name for name in pooled.attributes_that_matter if name != beside]
    return (f"Life also differs by {wording.listed(others)}, which this does not allow for.",) if others else ()
