"""From a fleet to its life distributions."""

from collections.abc import Iterable, Mapping

import numpy as np

from prognostics.decisions.open_lives import OpenLives
from prognostics.fleet import Fleet, require_fleet
from prognostics.forecast import Forecast
from prognostics.life.data import LifeData
from prognostics.life.fit import LifeFit
from prognostics.life.groups import GroupComparison
from prognostics.life.modes import ModeComparison
from prognostics.life.repairs import RepairFit

_BAND = (0.05, 0.5, 0.95)


def fit_life(
    fleet: Fleet,
    distribution: str = "best",
    mode: str | None = None,
    shape: float | None = None,
    stress: Mapping[str, str] | None = None,
    *,
    signal: str | None = None,
    threshold: float | None = None,
    rounded: str | None = None,
    level: float = 0.9,
) -> LifeFit:
    """Fit a life distribution by maximum likelihood: weibull, lognormal, log-logistic, exponential, or the best.

    With a `mode`, the other failures count as suspensions. A given `shape` needs few failures or none (Weibayes).
    `stress` maps attributes to arrhenius, inverse-power or log-linear. With a `signal` and a `threshold`, a unit failed
    when it first reached that, and one that has not counts through its forecast life. Bounds are at `level`.
    Ages in whole months or years are taken as exact, unless they are said to be `rounded` up or down.
    """
    ended, forecast = ended_at_threshold(require_fleet(fleet), signal, threshold)
    data = life_data(ended, forecast, stress if isinstance(stress, Mapping) else ())
    return LifeFit.of(data.rounded(rounded), distribution, mode, shape, stress, level)


def compare_groups(fleet: Fleet, attribute: str, distribution: str = "best", *, level: float = 0.9) -> GroupComparison:
    """Whether life differs by an attribute, and each group's curve."""
    data = life_data(require_fleet(fleet), None, [attribute])
    return GroupComparison.of(LifeFit.of(data, distribution, level=level), attribute)


def compare_modes(fleet: Fleet, distribution: str = "weibull", *, level: float = 0.9) -> ModeComparison:
    """Each failure mode's curve, their joint one, and what removing a mode would gain."""
    return ModeComparison.of(LifeData.of(require_fleet(fleet)), distribution, level)


def fit_repairs(fleet: Fleet, *, level: float = 0.9) -> RepairFit:
    """For assets that run on after a failure: the mean cumulative number of failures, and a power law through it."""
    return RepairFit.of(require_fleet(fleet), level)


def ended_at_threshold(fleet: Fleet, signal: str | None, threshold: float | None) -> tuple[Fleet, Forecast | None]:
    """The fleet with its lives ended at the threshold, if there is one, and the forecast of those that go on."""
    if threshold is None:
        return fleet, None
    # The methods take seconds to import, and ages alone need none of them.
    from prognostics.api import fit
    from prognostics.health.threshold import Threshold, threshold_signal

    signal = threshold_signal(signal, fleet.signals)
    ended = Threshold.of(fleet, signal, threshold).end_lives(fleet)
    if ended.failed.all():
        return ended, None
    return ended, fit(fleet, signal=signal, threshold=threshold).predict(fleet.take(~ended.failed))


def life_data(fleet: Fleet, forecast: Forecast | None, columns: Iterable[str] = ()) -> LifeData:
    """With each unit that has a forecast counting through it. One that stops looking shows only the least life."""
    if forecast is None:
        return LifeData.of(fleet, None, columns)
    ahead = OpenLives.of(fleet, forecast)
    ends = np.maximum(ahead.ends(_BAND), fleet.ends[:, None])
    ends[:, 0] = np.minimum(ends[:, 0], np.maximum(ahead.horizons, fleet.ends))
    return LifeData.of(fleet, ends, columns)
