"""What the methods that project a drawn path to a threshold have in common."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy.special import ndtri

from prognostics.arrays import Floats
from prognostics.evidence import ProjectedPath
from prognostics.health import HealthModel
from prognostics.health.smoothing import level_at
from prognostics.kernels import floats
from prognostics.methods.contract import Queries
from prognostics.methods.history import FAR_STRETCH, History
from prognostics.methods.rehearsal import BAND, Correction, Rehearsal
from prognostics.methods.unseen import Unseen

_ENOUGH_FAILURES = 8
_CLEAR_OF_NOISE = 8
_DOUBT_PER_E_FOLD = 0.3
_FAN_POINTS = 60


@dataclass(frozen=True)
class Goals:
    """A rehearsal of projections. Where failures are few, the time to a unit's last seen damage stands in for them."""

    rehearsal: Rehearsal
    levels: Floats
    """The damage that each query is projected to."""
    reach: float
    """How far towards failure the history has been seen to go, from 0 to 1."""

    @classmethod
    def of(cls, history: History) -> Goals:
        tracks, fleet, noise = history.tracks, history.fleet, history.health.noise
        usable = fleet.failed & (tracks.counts > 0)
        levels, ends = np.ones(len(fleet)), fleet.ends.copy()
        if usable.sum() < _ENOUGH_FAILURES and history.threshold:
            for unit in np.flatnonzero(~fleet.failed & (tracks.counts > 2)).tolist():
                track = tracks[unit]
                ends[unit], levels[unit] = track.ages[-1], level_at(track.ages, track.damage, track.ages[-1], noise)
                usable[unit] = levels[unit] - track.damage[0] > _CLEAR_OF_NOISE * noise
        rehearsal = Rehearsal.of(tracks, np.flatnonzero(usable), ends)
        # A unit or two far ahead of the rest may be failing in a way of their own.
        shown = np.sort(levels[usable]) if usable.any() else np.zeros(1)
        furthest = min(shown[-2:].mean(), FAR_STRETCH * np.median(shown))
        reach = 1 if fleet.failed.any() and not history.is_young else np.clip(furthest, 0.03, 1)
        return cls(rehearsal, levels[rehearsal.queries.units], float(reach))

    def rehearse(self, project: Callable[[Queries, Floats, Floats], Floats]) -> tuple[Correction, float]:
        """The correction that `project(queries, thresholds, levels)` needs, and its loss once corrected."""
        rehearsal = self.rehearsal
        band = project(rehearsal.queries, self.levels, BAND) if len(rehearsal) else np.zeros((0, len(BAND)))
        correction = rehearsal.correction(band)
        loss = rehearsal.loss(correction.on_band(band)) if len(rehearsal) else 0.0
        # No rehearsal can test the shape of the path beyond where any unit has been.
        doubt = _DOUBT_PER_E_FOLD * np.sqrt(-np.log(self.reach))
        return Correction(correction.shift, float(np.hypot(correction.spread, doubt)), self.unseen()), loss

    def unseen(self, error: float = 0.0) -> Unseen | None:
        oldest = float(self.rehearsal.queries.tracks.fleet.ends.max())
        return Unseen(oldest, self.reach, error) if self.reach < 1 or error else None

    @property
    def remarks(self) -> tuple[str, ...]:
        if self.reach == 1:
            return ()
        few = "Few units have" if self.rehearsal.queries.tracks.fleet.failed.any() else "No unit has"
        return (
            f"{few} reached the threshold. The path beyond what was seen is assumed, and the bands grow with the "
            "distance. Wear that speeds up late, as a battery's does, comes before the median.",
        )


@lru_cache(maxsize=64)
def even_normal_draws(dimensions: int, count: int, seed: int) -> Floats:
    """Standard normal draws that cover the space more evenly than random ones. `count` is a power of two."""
    from scipy.stats import qmc  # Slow to import, and needed only for fitting.

    uniform = qmc.Sobol(dimensions, rng=seed).random(count)
    return floats(ndtri(np.clip(uniform, 1e-4, 1 - 1e-4)).T)


def quantiles_of(draws: Floats, levels: Floats) -> Floats:
    """Order statistics of each row, so that draws which never fail stay infinite."""
    return np.sort(draws, axis=1)[:, (levels * draws.shape[1]).astype(np.int64)]


def fan(
    query: Queries,
    health: HealthModel,
    damage: Callable[[Floats], Floats],
    band: Floats,
    typical_life: float,
    threshold: float,
    spread: float,
) -> ProjectedPath:
    """A unit's path ahead, to just past its late RUL in `band`. `damage(spans)` has a row of draws for each span."""
    track, age = next(iter(query))
    reach = max(1.1 * band[np.isfinite(band)].max(initial=0) or typical_life, age - track.ages[-1])
    spans = np.linspace(0, min(reach, 5 * typical_life), _FAN_POINTS)
    # Far past the threshold a path means nothing, and would flatten the chart.
    shown = health.display(np.clip(quantiles_of(damage(spans), BAND), -1, threshold + 3 * spread + 0.25))
    low, median, high = np.sort(shown, axis=1).T
    level, off = health.display(np.array([threshold, threshold + spread]))
    values, ahead = health.display(track.damage), track.ages[-1] + spans
    return ProjectedPath(health.quantity, track.ages, values, ahead, low, median, high, level, abs(off - level))
