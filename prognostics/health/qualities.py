"""How fit each signal is to forecast from, and the fused prognostic parameter (Coble and Hines, 2011, section 2.4)."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from prognostics.arrays import Floats, evenly
from prognostics.health.index import seen_to_fail
from prognostics.health.sample import ratio
from prognostics.health.smoothing import level_at, noise_of
from prognostics.health.tracks import Tracks

_STRETCHES, _MOST_UNITS, _FEWEST_READINGS = 10, 200, 3
_WORST_PAIRS = 0.05
_MOST_FUSED, _NEARLY_BEST = 5, 0.85


@dataclass(frozen=True)
class Qualities:
    """Each from 0 to 1, with an entry per column; NaN where the fleet cannot show it."""

    monotonicity: Floats
    """How steadily it moves one way."""
    prognosability: Floats
    """How alike its values at failure are. It needs two failures."""
    trendability: Floats
    """How alike its shape is from unit to unit."""

    @classmethod
    def of(cls, tracks: Tracks, values: Floats) -> Qualities:
        """`values` has a row for each reading of the tracks."""
        units = np.flatnonzero(tracks.counts >= _FEWEST_READINGS)
        failed = units[seen_to_fail(tracks)[units]]
        # Whole lives show a signal's shape best. A young fleet has only parts to offer.
        shown = failed if len(failed) >= 2 else units
        paths = [_stretches(*_record(tracks, values, unit)) for unit in shown[evenly(len(shown), _MOST_UNITS)]]
        unknown = np.full(values.shape[1], np.nan)
        return cls(
            np.mean([_monotonicity(path) for _, path in paths], axis=0) if paths else unknown,
            _prognosability(tracks, values, failed[evenly(len(failed), _MOST_UNITS)].tolist())
            if len(failed) > 1
            else unknown,
            _trendability(paths) if len(paths) > 1 else unknown,
        )

    @property
    def fitness(self) -> Floats:
        """The mean of the qualities that are known."""
        known = np.array([self.monotonicity, self.prognosability, self.trendability])
        return ratio(np.nansum(known, axis=0), np.isfinite(known).sum(axis=0))


def rank_signals(tracks: Tracks, names: Sequence[str]) -> pd.DataFrame:
    """A row per signal, the fittest first, with its qualities and its share of the fused parameter."""
    qualities, weights = Qualities.of(tracks, tracks.signals), np.abs(fused_weights(tracks))
    columns = {"signal": list(names), **vars(qualities), "fitness": qualities.fitness, "fused_weight": weights}
    return pd.DataFrame(columns).sort_values("fitness", ascending=False, kind="stable", ignore_index=True)


def fused_weights(tracks: Tracks) -> Floats:
    """An average of the few fittest signals, each weighted by the inverse of its noise variance."""
    fitness = Qualities.of(tracks, tracks.signals).fitness
    best = np.argsort(-fitness, kind="stable")[:_MOST_FUSED]
    best = best[fitness[best] >= _NEARLY_BEST * fitness[best[0]]]
    weights = np.zeros(len(fitness))
    weights[best] = 1 / np.maximum(noise_of(tracks.owners, tracks.ages, tracks.signals)[best], 1e-3) ** 2
    return np.asarray(weights / weights.sum())


def _record(tracks: Tracks, values: Floats, unit: int) -> tuple[Floats, Floats]:
    rows = slice(tracks.offsets[unit], tracks.offsets[unit + 1])
    return tracks.ages[rows], values[rows]


def _stretches(ages: Floats, values: Floats) -> tuple[Floats, Floats]:
    """A record as a few averages, against its share of the way through. From reading to reading, noise would rule."""
    firsts = evenly(len(ages) + 1, _STRETCHES + 1)[:-1]
    table = np.column_stack([(ages - ages[0]) / np.ptp(ages), values])
    means = np.add.reduceat(table, firsts) / np.diff(firsts, append=len(ages))[:, None]
    return means[:, 0], means[:, 1:]


def _monotonicity(path: Floats) -> Floats:
    return np.asarray(np.abs(np.sign(np.diff(path, axis=0)).mean(axis=0)))


def _prognosability(tracks: Tracks, values: Floats, failed: list[int]) -> Floats:
    noises, records = noise_of(tracks.owners, tracks.ages, values), [_record(tracks, values, unit) for unit in failed]
    first, last = (
        np.array(
            [[level_at(ages, own[:, i], ages[end], noise) for i, noise in enumerate(noises)] for ages, own in records]
        )
        for end in (0, -1)
    )
    travel = np.abs(last - first).mean(axis=0)
    return np.where(travel > 0, np.exp(-ratio(last.std(axis=0), travel)), 0)


def _trendability(paths: list[tuple[Floats, Floats]]) -> Floats:
    """The correlation that all but the worst few pairs of units reach; the very worst would hang on one odd unit."""
    grid = (np.arange(_STRETCHES) + 0.5) / _STRETCHES
    shapes = np.array([[np.interp(grid, progress, column) for column in path.T] for progress, path in paths])
    shapes -= shapes.mean(axis=2, keepdims=True)
    shapes = ratio(shapes, np.linalg.norm(shapes, axis=2, keepdims=True))
    one, other = np.triu_indices(len(paths), 1)
    correlations = np.abs(np.einsum("ust,vst->uvs", shapes, shapes)[one, other])
    return np.asarray(np.minimum(np.quantile(correlations, _WORST_PAIRS, axis=0), 1))
