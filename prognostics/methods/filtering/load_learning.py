"""Learns how wear depends on load, from the rises in damage between a history's blocks of readings.

    rise = exp(unit's pace + shape(damage so far) + fixed conditions) * sum(severity(load) * time) + direct + noise

`shape` keeps a path that bends from being put down to the load. `direct` is what a change of load does to the reading
at once, and undoes when it changes back. Paces are random effects, so a load that only differs between units counts
for as much as the number of units allows.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from scipy.linalg import cholesky_banded
from scipy.linalg.lapack import dtbtrs
from scipy.optimize import minimize

from prognostics.arrays import Floats, Ints, evenly
from prognostics.health import Tracks
from prognostics.methods.filtering.load_laws import BUMP_TERMS, LearnedLaw

_MOST_UNITS, _MOST_BLOCKS, _KNOTS = 100, 48, 25
_FEWEST_RISES = 6
_STRAYS, _NARROW = 0.002, 0.2
_ROUNDS, _STEPS = 5, 3
_USUAL_PACE_SPREAD = 0.2


def learn_law(tracks: Tracks, damage: Floats, loads: Floats, covariates: Floats, noise: float) -> LearnedLaw | None:
    """None if the load hardly varied, or no wear was seen. Every array has a row for each reading of `tracks`."""
    seen = np.unique(np.quantile(loads, np.linspace(_STRAYS, 1 - _STRAYS, _KNOTS), method="nearest"))
    if np.ptp(seen) <= 1e-6 * np.abs(seen).max() or not (tracks.counts > 1).any():
        return None
    knots = np.union1d(seen, np.linspace(seen[0], seen[-1], _KNOTS))
    rises = _Rises.of(tracks, damage, loads, covariates, knots, noise)
    if len(rises.sizes) < _FEWEST_RISES or rises.sizes.sum() <= 0:
        return None
    # First readings differ because sensors do, or because wear begins fast. Only the former is an offset.
    shapes = [rises.levels, rises.levels - rises.offsets] if rises.offsets.any() else [rises.levels]
    fits = [_fit(rises, _shape_terms(levels), LearnedLaw.flat(seen), knots, noise) for levels in shapes]
    law, _ = min(fits, key=lambda fit: fit[1])
    if _shows_nothing(law):
        return None
    time_at = rises.exposures.sum(axis=0)
    return replace(law, shift=float(np.log(time_at @ law.severity(knots) / time_at.sum())))


def _shows_nothing(law: LearnedLaw) -> bool:
    """A load that only jitters about its setting, with no clear effect, says nothing of any other setting."""
    across = np.diff(law.terms(law.seen[[0, -1]]), axis=0)[0]
    is_clear = abs(across @ law.weights) > 3 * np.linalg.norm(law.doubts @ across)
    return bool(np.ptp(law.seen) < _NARROW * law.seen[-1] and not is_clear)


@dataclass(frozen=True)
class _Rises:
    """From the mean of each block of a unit's readings to the mean of the next."""

    sizes: Floats
    owners: Ints
    levels: Floats
    """The damage in the middle of each rise, which shares none of its noise."""
    offsets: Floats
    exposures: Floats
    """The time spent at each knot of load."""
    pace_terms: Floats
    direct_terms: Floats
    shares: Floats
    """One over the number of readings, in the block before and in the block after."""

    @classmethod
    def of(
        cls, tracks: Tracks, damage: Floats, loads: Floats, covariates: Floats, knots: Floats, noise: float
    ) -> _Rises:
        usable = np.flatnonzero(tracks.counts > 1)
        units, blocks, counts = usable[evenly(len(usable), _MOST_UNITS)], [], []
        for unit in units:
            rows = slice(tracks.offsets[unit], tracks.offsets[unit + 1])
            ages, place = tracks.ages[rows], np.interp(loads[rows], knots, np.arange(len(knots)))
            time_at = np.maximum(1 - np.abs(place[:, None] - np.arange(len(knots))), 0)
            scaled = np.interp(loads[rows], knots[[0, -1]], [-1, 1])
            exposed = np.cumsum(time_at * np.diff(ages, prepend=ages[0])[:, None], axis=0)
            edges = evenly(len(ages) + 1, _MOST_BLOCKS + 1)
            counts.append(np.diff(edges))
            table = np.column_stack([damage[rows], scaled, scaled**2, ages, exposed])
            blocks.append(np.add.reduceat(table, edges[:-1]) / counts[-1][:, None])
        owners = np.repeat(np.arange(len(units)), [len(each) - 1 for each in blocks])
        before, after = (np.concatenate([each[part] for each in blocks]) for part in (slice(-1), slice(1, None)))
        shares = 1 / np.concatenate([np.column_stack([each[:-1], each[1:]]) for each in counts])
        middle, change = (before + after) / 2, after - before
        fixed = [np.full(len(owners), 10.0), covariates[tracks.offsets[units + 1] - 1][owners]]
        if _follows_age(middle[:, 1], by_age := _shape_terms(middle[:, 3])):
            fixed.append(by_age)
        levels = middle[:, 0], _offsets(tracks, damage, units, noise)[owners]
        return cls(change[:, 0], owners, *levels, change[:, 4:], np.column_stack(fixed), change[:, 1:3], shares)

    def noise_root(self, variances: Floats, expected: Floats) -> Floats:
        """The banded root of the rises' covariance: noise on the readings, which neighbours share, and uneven wear."""
        reading, by_time, by_wear, by_square = variances
        elapsed, typical = self.exposures.sum(axis=1), self.sizes.mean()
        own = by_time * elapsed / elapsed.mean() + by_wear * expected / typical + by_square * (expected / typical) ** 2
        shared = -reading * self.shares[:, 1] * (np.diff(self.owners, append=-1) == 0)
        bands = np.array([reading * self.shares.sum(axis=1) + own + (0.01 * typical) ** 2, shared])
        return np.asarray(cholesky_banded(bands, lower=True, check_finite=False))


def _follows_age(loads: Floats, by_age: Floats) -> bool:
    """If all units meet the same load at the same age, only its abrupt changes can be told from ageing."""
    centred = loads - loads.mean()
    return bool(np.var(centred - by_age @ np.linalg.lstsq(by_age, centred)[0]) < 0.3 * centred.var())


def _offsets(tracks: Tracks, damage: Floats, units: Ints, noise: float) -> Floats:
    """What each unit read when new, as far as noise lets that be told. Zero for one that was first read later on."""
    first, last = tracks.offsets[units], tracks.offsets[units + 1] - 1
    from_new = tracks.ages[first] <= 0.1 * tracks.ages[last]
    trust = max(1 - noise**2 / (damage[first][from_new].var() + 1e-12), 0) if from_new.sum() > 2 else 0
    return np.asarray(trust * from_new * damage[first])


def _shape_terms(levels: Floats) -> Floats:
    """Scaled so that each weight has a standard deviation of about one before any reading is seen."""
    share = np.clip(levels / max(np.quantile(levels, 0.98), 1e-9), 0, 1.2)
    bumps = [0.5 * np.exp(-(((share - centre) / 0.2) ** 2) / 2) for centre in np.linspace(0, 1, 6)]
    terms = np.column_stack([np.log(share + 0.02), 2 * share, *bumps])
    return np.asarray(terms - terms.mean(axis=0))


def _whitened(root: Floats, values: Floats) -> Floats:
    return np.asarray(dtbtrs(root, values, uplo="L")[0])


@dataclass(frozen=True)
class _Regression:
    """Its parameters are the law's weights, the pace terms', the direct terms', and last each unit's log pace."""

    rises: _Rises
    terms: Floats
    """The law's, at each knot."""

    def wear(self, parameters: Floats) -> tuple[Floats, Floats]:
        """The wear expected in each rise, and the share of it that is done at each knot."""
        rises, (weights, effects, _, paces) = self.rises, self._parts(parameters)
        done = rises.exposures * np.exp(np.clip(self.terms @ weights, -30, 30))
        total = done.sum(axis=1) + 1e-300
        rate = np.exp(np.clip(rises.pace_terms @ effects + paces[rises.owners], -30, 30))
        return rate * total * rises.sizes.sum() / rises.exposures.sum(), done / total[:, None]

    def errors(self, parameters: Floats) -> Floats:
        direct = self.rises.direct_terms @ self._parts(parameters)[2]
        return np.asarray(self.rises.sizes - self.wear(parameters)[0] - direct)

    def slopes(self, parameters: Floats, root: Floats) -> Floats:
        """Of the whitened rises, by each parameter."""
        rises, (wear, shares) = self.rises, self.wear(parameters)
        by_rate = wear[:, None] * np.hstack([shares @ self.terms, rises.pace_terms])
        found = _whitened(root, np.column_stack([by_rate, rises.direct_terms, wear]))
        return np.hstack([found[:, :-1], found[:, -1:] * (rises.owners[:, None] == np.arange(rises.owners[-1] + 1))])

    def improved(self, parameters: Floats, root: Floats, spreads: Floats) -> Floats:
        """One Gauss-Newton step towards the posterior's mode, shortened until it helps."""

        def cost(tried: Floats) -> float:
            return float(np.square(_whitened(root, self.errors(tried))).sum() + np.square(tried / spreads).sum())

        slopes, now = self.slopes(parameters, root) * spreads, cost(parameters)
        pull = slopes.T @ _whitened(root, self.errors(parameters)) - parameters / spreads
        step = spreads * np.linalg.solve(slopes.T @ slopes + np.eye(len(spreads)), pull)
        tries = (parameters + step / 2**halvings for halvings in range(12))
        return next((tried for tried in tries if cost(tried) < now), parameters)

    def variances(self, parameters: Floats, start: Floats) -> Floats:
        """The most likely for `noise_root`."""
        errors, expected = self.errors(parameters), self.wear(parameters)[0]

        def cost(logs: Floats) -> float:
            root = self.rises.noise_root(np.exp(logs), expected)
            return float(np.mean(np.log(root[0]) + _whitened(root, errors) ** 2 / 2))

        bounds = [tuple(np.log(np.mean(errors**2) + 1e-20) + np.array([-14, 8]))] * len(start)
        # A variance that has gone to nothing has no slope by which to come back.
        logs = np.log(np.maximum(start, 0.01 * np.mean(errors**2) + 1e-20))
        best = minimize(cost, logs, method="L-BFGS-B", bounds=bounds, options={"maxiter": 15, "ftol": 1e-5})
        return np.asarray(np.exp(best.x))

    def _parts(self, parameters: Floats) -> list[Floats]:
        sizes = [self.terms.shape[1], self.rises.pace_terms.shape[1], self.rises.direct_terms.shape[1]]
        return np.split(parameters, np.cumsum(sizes))


def _fit(rises: _Rises, shape: Floats, law: LearnedLaw, knots: Floats, noise: float) -> tuple[LearnedLaw, float]:
    """The law and its misfit. The weights are fitted in turn with the spreads: of noise, of paces, and of bumps."""
    rises = replace(rises, pace_terms=np.hstack([rises.pace_terms, shape]))
    regression, count, units = _Regression(rises, law.terms(knots)), len(law.weights), int(rises.owners[-1]) + 1
    others = np.ones(rises.pace_terms.shape[1] + rises.direct_terms.shape[1])
    parameters, paces = np.zeros(count + len(others) + units), slice(-units, None)
    updated = np.concatenate([law.prior_spreads(5.0), others, np.full(units, _USUAL_PACE_SPREAD)])
    variances = np.array([noise**2, 0, (0.3 * rises.sizes.mean()) ** 2, 0])
    for number in range(_ROUNDS):
        variances = regression.variances(parameters, variances) if number else variances
        root = rises.noise_root(variances, regression.wear(parameters)[0])
        spreads = updated
        for _ in range(_STEPS):
            parameters = regression.improved(parameters, root, spreads)
        slopes = regression.slopes(parameters, root) * spreads
        covariance = np.linalg.inv(slopes.T @ slopes + np.eye(len(spreads)))
        effect = float(np.ptp(regression.terms @ parameters[:count]))
        updated = np.concatenate([law.prior_spreads(effect), others, np.full(units, _USUAL_PACE_SPREAD)])
        for group in (*BUMP_TERMS, paces):
            # MacKay's update, with one imagined member of the usual size, so that a few alike do not look exact.
            told_apart = (1 - np.diag(covariance)[group]).sum()
            updated[group] = np.sqrt((np.square(parameters[group]).sum() + updated[group] ** 2) / (told_apart + 1))
    errors = _whitened(root, regression.errors(parameters))
    scores = slopes[:, :-units] * errors[:, None]
    pulls = np.add.reduceat(scores, np.flatnonzero(np.diff(rises.owners, prepend=-1))) @ covariance[:-units, :count]
    doubts = _wider_of(covariance[:count, :count], pulls.T @ pulls) * spreads[:count] * (1 + 2 / units)
    misfit = np.log(root[0]).sum() + errors @ errors / 2 + np.square(parameters / spreads).sum() / 2
    misfit -= np.linalg.slogdet(covariance)[1] / 2
    return replace(law, weights=parameters[:count], doubts=doubts), float(misfit)


def _wider_of(by_model: Floats, by_units: Floats) -> Floats:
    """A root of the model's covariance, stretched wherever the units disagree by more than it allows."""
    root = np.linalg.cholesky((by_model + by_model.T) / 2 + 1e-12 * np.eye(len(by_model)))
    ratios, axes = np.linalg.eigh(np.linalg.solve(root, np.linalg.solve(root, by_units).T))
    return np.asarray((root @ axes * np.sqrt(np.maximum(ratios, 1))).T)
