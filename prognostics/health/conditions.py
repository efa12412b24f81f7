"""Finds the operating conditions, and the regimes that they form, from the values alone.

An operating condition does not follow a unit's age, and explains how other columns jump about. One that keeps to a
few levels defines regimes; one that varies freely is regressed out; one that is fixed for each unit (a test
temperature, say) cannot be told from the unit's own wear, so it is handed to the methods as a covariate.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from prognostics.arrays import Floats, Ints
from prognostics.fleet import Fleet
from prognostics.health.sample import Sample, mean_of, ratio, spread_of, varies_within_units

MOST_REGIMES = 30
_TRENDLESS = 0.05
_EXPLAINS = 0.3


@dataclass(frozen=True)
class Regimes:
    """Clusters of the stepped conditions. With no such conditions there is one regime, and every reading is in it."""

    columns: tuple[str, ...]
    centres: Floats
    reach: Floats
    """Per column, how far from a centre a reading can be and still belong to it."""

    def __len__(self) -> int:
        return len(self.centres)

    def assign(self, conditions: Floats) -> Ints:
        """The regime of each reading; -1 where it is in none, or where blanks leave it in doubt."""
        regime, matches = np.zeros(len(conditions), dtype=np.int64), np.zeros(len(conditions), dtype=np.int64)
        # NumPy is several times slower at reducing many short rows than a few long ones.
        nearest, columns = np.full(len(conditions), np.inf), np.ascontiguousarray(conditions.T)
        for number, centre in enumerate(self.centres):
            distance = np.fmax.reduce(np.abs(columns - centre[:, None]) / self.reach[:, None], axis=0, initial=0)
            matches += distance <= 1
            regime[distance < nearest] = number
            nearest = np.minimum(nearest, distance)
        return np.where((matches == 0) | ((matches > 1) & np.isnan(columns).any(axis=0)), -1, regime)

    def memberships(self, conditions: Floats) -> Floats:
        """Reading x regime: how far it belongs there. A row sums to one, or to zero for a reading in no regime."""
        return np.asarray(self.assign(conditions)[:, None] == np.arange(len(self)), dtype=np.float64)


@dataclass(frozen=True)
class Conditions:
    regimes: Regimes
    continuous: tuple[str, ...]
    covariates: tuple[str, ...]

    @property
    def names(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(self.regimes.columns + self.continuous + self.covariates))


def find_conditions(fleet: Fleet) -> tuple[str, ...]:
    """The fleet's operating conditions: those named, or else those found in its values."""
    found = discover(fleet).names
    return fleet.conditions or tuple(name for name in fleet.columns if name in found)


def discover(fleet: Fleet, never: str | None = None) -> Conditions:
    """Sort the conditions into their three kinds. The column `never` stays a signal."""
    sample, names = Sample.of(fleet), fleet.columns
    varies, spread = varies_within_units(fleet), spread_of(sample.values)
    eligible = [i for i, name in enumerate(names) if name in (fleet.conditions or names) and name != never]
    # A sparse counter hardly follows age over the whole fleet, and other counters jump with it. But it seldom falls.
    counts = sample.mostly_rises() & (not fleet.conditions)
    moving = [i for i in eligible if varies[i] and spread[i] > 0 and not counts[i]]
    fixed = [i for i in eligible if not varies[i] and spread[i] > 0] if varies.any() else []
    levels = {i: found for i in moving if (found := _levels(sample.values[:, i])) is not None}

    stepped, labels = _choose_stepped(sample, levels, named=bool(fleet.conditions))
    settled = within_groups(sample.values, labels)
    rest = [i for i in moving if i not in stepped]
    if fleet.conditions:
        # A named condition that is only measurement noise explains nothing, and must not cost readings when blank.
        signals = sample.residuals(settled[:, : len(fleet.signals)], 3)
        free = [i for i in rest if _explained(sample, settled[:, i], signals)[0].max(initial=0) > _TRENDLESS]
    else:
        free = _choose_continuous(sample, settled, rest)

    values = sample.values[:, stepped]
    centres = np.array([mean_of(values[labels == number]) for number in range(labels.max(initial=0) + 1)])
    reach = np.maximum(6 * spread_of(settled[:, stepped]), 0.08 * spread[stepped])
    regimes = Regimes(tuple(names[i] for i in stepped), centres, reach)
    return Conditions(regimes, tuple(names[i] for i in free), tuple(names[i] for i in fixed))


def _levels(column: Floats) -> Ints | None:
    """The level of each reading, if the column keeps to a few tight ones; -1 for blanks and strays."""
    ordered = np.sort(column[~np.isnan(column)])
    gaps = np.flatnonzero(np.diff(ordered) > 0.02 * (ordered[-1] - ordered[0]))
    labels = _common(np.where(np.isnan(column), -1, np.searchsorted(ordered[gaps], column)))
    if not 1 <= labels.max() < MOST_REGIMES or (labels >= 0).sum() < 0.95 * len(ordered):
        return None
    return labels if spread_of(within_groups(column[:, None], labels))[0] < 0.2 * ordered.std() else None


def _common(labels: Ints) -> Ints:
    """Labels renumbered from zero, without those too rare to learn a mean and a spread from."""
    counts = np.bincount(labels[labels >= 0], minlength=1)
    kept = counts >= max(5, 0.004 * len(labels))
    return np.where((labels >= 0) & kept[labels], (np.cumsum(kept) - 1)[labels], -1)


def within_groups(values: Floats, labels: Ints) -> Floats:
    """Each reading less its group's mean; blank outside every group."""
    left = np.full_like(values, np.nan)
    for number in range(labels.max(initial=0) + 1):
        group = values[labels == number]
        left[labels == number] = np.where(spread_of(group) > 0, group - mean_of(group), 0 * group)
    return left


def _choose_stepped(sample: Sample, levels: dict[int, Ints], named: bool) -> tuple[list[int], Ints]:
    """The columns that define the regimes, and each sampled reading's regime."""
    values, labels, chosen = sample.values, np.zeros(len(sample.values), dtype=np.int64), []
    if not levels:
        return [], labels
    spread = spread_of(values)
    scatter = np.hstack([within_groups(values[:, [i]], found) for i, found in levels.items()])
    trend = np.maximum(sample.trend_share(scatter), np.square(sample.drift(values[:, list(levels)])) / 3)
    looseness = dict(zip(levels, np.round(spread_of(scatter) / spread[list(levels)], 9), strict=True))
    candidates = [i for i, share in zip(levels, trend, strict=True) if named or share < _TRENDLESS]
    for i in sorted(candidates, key=looseness.__getitem__):
        finer = _common(np.where((labels >= 0) & (levels[i] >= 0), labels * MOST_REGIMES + levels[i], -1))
        if not labels.max() < finer.max() < MOST_REGIMES or (finer >= 0).mean() < 0.5:
            continue
        after = within_groups(values, finer)
        before = sample.roughness(within_groups(values, labels) + 0 * after)
        gain = np.delete(ratio(before - sample.roughness(after), before), i)
        if gain.max(initial=0) > (_TRENDLESS if named else _EXPLAINS):
            labels = finer
            chosen.append(i)
    if chosen:
        # Columns that the regime settles almost exactly are the same setting, read another way.
        left = within_groups(values, labels)
        loose, steady = ratio(spread_of(left), spread), sample.trend_share(left) < _TRENDLESS
        twins = [i for i in candidates if (loose[i] < 0.2 if named else loose[i] < 0.01 and steady[i])]
        if named or len({*chosen, *twins}) < np.count_nonzero(spread):
            chosen = sorted({*chosen, *twins})
    return chosen, labels


def _explained(sample: Sample, condition: Floats, detrended: Floats) -> tuple[Floats, Floats]:
    """The share of each column's scatter about its trend that a condition explains, and the slope."""
    scatter = sample.residuals(condition[:, None], 3)[:, 0]
    slope = ratio(scatter @ detrended, np.asarray(scatter @ scatter))
    return ratio(slope * (scatter @ detrended), np.square(detrended).sum(axis=0)), slope


def _choose_continuous(sample: Sample, settled: Floats, candidates: list[int]) -> list[int]:
    """Columns that do not drift with age, and whose removal uncovers a trend in another column."""
    chosen: list[int] = []
    detrended, trend, drift = sample.residuals(settled, 3), sample.trend_share(settled), np.abs(sample.drift(settled))
    for i in sorted(candidates, key=drift.__getitem__):
        if drift[i] > 0.15 or trend[i] > 0.4:
            continue
        share, slope = _explained(sample, settled[:, i], detrended)
        share[[*chosen, i]] = 0
        if share.max() < _EXPLAINS:
            continue
        corrected = settled - np.outer(np.nan_to_num(settled[:, i]), slope)
        uncovered = sample.trend_share(corrected)
        if ((share > _EXPLAINS) & (uncovered > trend + 0.05)).any():
            chosen.append(i)
            settled, trend = corrected, uncovered
            detrended, drift = sample.residuals(settled, 3), np.abs(sample.drift(settled))
    return sorted(chosen)
