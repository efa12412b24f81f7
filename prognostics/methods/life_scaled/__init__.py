"""`life-scaled`: a unit's whole record as a function of the share of its life used.

Each candidate life stretches the fleet's curves over the record. The posterior over lives is the life prior times how
well the stretched curves fit, with the unit's own departures from them integrated out.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from scipy.special import softmax

from prognostics.arrays import Bools, Floats, Ints
from prognostics.errors import FitError
from prognostics.evidence import Evidence, Shares
from prognostics.health import Tracks
from prognostics.health.index import seen_to_fail
from prognostics.kernels import floats, ints
from prognostics.life import Lifetimes
from prognostics.life.sampling import keeping_failures
from prognostics.methods.channels import Channels
from prognostics.methods.contract import Answers, Method, Predictor, Queries
from prognostics.methods.distributions import from_cdf
from prognostics.methods.history import History
from prognostics.methods.life_scaled.kernels import make_blocks
from prognostics.methods.life_scaled.mode import Curves, LifePrior, Records
from prognostics.options import option
from prognostics.parallel import single_threaded

_FEWEST_FAILURES, _FAILURES_PER_MODE, _FAILURES_PER_EFFECT = 4, 25, 4
_MOST_UNITS, _MOST_COVARIATES = 400, 3
_CANDIDATES = 32
_IMPUTATIONS = 2


@dataclass(frozen=True)
class LifeScaledOptions:
    channels: int = option(4, "The most mixes of signals to follow.", low=1, high=8)
    effects: int = option(6, "The most ways in which a unit's curves may differ from the fleet's.", low=1, high=10)
    modes: int = option(3, "The most fault modes to look for.", low=1, high=6)
    tails: float = option(10.0, "Degrees of freedom of the Student t likelihood; fewer forgive more.", low=1, high=1e6)


@dataclass(frozen=True)
class Mode:
    share: float
    prior: LifePrior
    curves: Curves


@dataclass(frozen=True)
class LifeScaled(Predictor):
    channels: Channels
    covariates: int
    time_scale: float
    """Ages and lives are held in this unit."""
    horizon: float
    modes: tuple[Mode, ...] = ()

    def predict(self, queries: Queries) -> Answers:
        spans, masses = self.posterior(self.records(queries.tracks, queries.units, queries.seen), queries.ages)
        return Answers(from_cdf(spans, _running_total(masses.sum(axis=0))))

    def explain(self, query: Queries) -> tuple[Evidence, ...]:
        masses = self.posterior(self.records(query.tracks, query.units, query.seen), query.ages)[1].sum(axis=(1, 2))
        shares = {f"Fault mode {number}": float(mass) for number, mass in enumerate(masses, 1)}
        return (Shares("Which of the fleet's fault modes it is following", shares),) if len(shares) > 1 else ()

    def notes(self) -> tuple[str, ...]:
        return (f"The failures fall into {len(self.modes)} distinct patterns.",) if len(self.modes) > 1 else ()

    def records(self, tracks: Tracks, units: Ints, seen: Ints) -> Records:
        starts, values = tracks.offsets[units], floats(self.channels.of(tracks))
        blocks = make_blocks(floats(tracks.ages / self.time_scale), values, ints(starts), ints(seen))
        return Records(blocks, tracks.covariates[starts + seen - 1, : self.covariates])

    def posterior(self, records: Records, ages: Floats) -> tuple[Floats, Floats]:
        """Edges of cells of RUL, and each mode's probability in each cell: found coarsely, then again where it lies."""
        low, high = np.zeros(len(ages)), np.full(len(ages), np.log1p(50 * 2 * self.horizon / self.time_scale))
        for _ in range(2):
            grid = np.linspace(low, high, _CANDIDATES + 1, axis=1)
            edges = np.expm1(grid) / 50
            lives = ages[:, None] / self.time_scale + (edges[:, 1:] + edges[:, :-1]) / 2
            logs = np.log(np.diff(edges)) + [
                np.log(mode.share)
                + mode.prior.log_density(records.covariates, lives)
                + mode.curves.log_likelihood(records, lives)
                for mode in self.modes
            ]
            masses = softmax(logs, axis=(0, 2))
            below, rows = _running_total(masses.sum(axis=0)), np.arange(len(ages))
            low = grid[rows, np.maximum((below < 2e-4).sum(axis=1) - 2, 0)]
            high = grid[rows, np.minimum((below < 1 - 2e-4).sum(axis=1) + 1, _CANDIDATES)]
        return edges * self.time_scale, masses


def fit(history: History, options: LifeScaledOptions) -> LifeScaled:
    history.require_failures(_FEWEST_FAILURES)
    tracks = history.tracks
    read = np.flatnonzero(tracks.counts)
    weights = keeping_failures(tracks.fleet.failed[read], _MOST_UNITS)
    units = read[weights > 0]
    known = Lifetimes.of(tracks.fleet).take(units)
    ends, failed = np.maximum(known.likely_ends, tracks.fleet.last_times[units]), known.failed
    known = replace(known, weights=known.weights * weights[weights > 0]).in_units_of(history.typical_life)
    if seen_to_fail(tracks)[units].sum() < _FEWEST_FAILURES:
        raise FitError(
            f"This method needs {_FEWEST_FAILURES} or more units that were read up to their failure. "
            "Supply the readings before the failures, or use general-path with a threshold."
        )
    covariates = min(tracks.covariates.shape[1], _MOST_COVARIATES, int(failed.sum()) // 8)
    channels = history.shared(Channels.fit, options.channels)
    model = LifeScaled(channels, covariates, history.typical_life, history.horizon)
    records, lives = model.records(tracks, units, tracks.counts[units]), ends / history.typical_life

    # Until the unfailed units can be given a mode, all modes share the life prior that counts them in.
    labels = np.full(len(units), -1)
    labels[failed] = _fault_modes(records.take(failed), options.modes, history.seed)
    modes = []
    for own in (labels == number for number in range(labels.max() + 1)):
        counted = own | (not failed.all())
        prior = LifePrior.of(records.covariates[counted], known.take(counted))
        curves = Curves.fit(records.take(own), lives[own], _effects(own & failed, options), options.tails)
        modes.append(Mode(prior.started(records.covariates[own], known.take(own)), prior, curves))
    model = replace(model, modes=_as_shares(modes))

    # Stochastic EM: draw each unfailed unit's mode and life from its posterior, then learn from it too.
    random = np.random.default_rng(history.seed)
    for _ in range(0 if failed.all() else _IMPUTATIONS):
        edges, masses = model.posterior(records.take(~failed), ends[~failed])
        below = np.cumsum(masses.transpose(1, 0, 2).reshape(len(edges), -1), axis=1)
        picks = (below < random.uniform(0.01, 0.99, (len(edges), 1))).sum(axis=1)
        labels[~failed], cells = np.divmod(picks, _CANDIDATES)
        spans = np.take_along_axis(edges, cells[:, None] + np.arange(2), axis=1).mean(axis=1)
        lives[~failed] = (ends[~failed] + spans) / history.typical_life
        whole = replace(known, ends=np.where(failed, known.ends, lives), failed=np.ones_like(failed))
        # Records of a slice of life say too little of its length for drawn lives to replace the ages that were seen.
        whole = known if known.entries.any() else whole
        for number, mode in enumerate(modes):
            own = labels == number
            prior = LifePrior.of(records.covariates[own], whole.take(own))
            curves = Curves.fit(
                records.take(own), lives[own], _effects(own & failed, options), options.tails, mode.curves
            )
            started = prior.started(records.covariates[own], whole.take(own))
            modes[number] = Mode(started, replace(prior, freedom=mode.prior.freedom), curves)
        model = replace(model, modes=_as_shares(modes))
    return model


def _as_shares(modes: list[Mode]) -> tuple[Mode, ...]:
    return tuple(replace(mode, share=mode.share / sum(each.share for each in modes)) for mode in modes)


def _effects(failures: Bools, options: LifeScaledOptions) -> int:
    return int(np.clip(failures.sum() // _FAILURES_PER_EFFECT, 1, options.effects))


def _fault_modes(failures: Records, at_most: int, seed: int) -> Ints:
    """Clusters of how far each channel moved over a life; as many as the Bayesian information criterion allows."""
    sizes, values = failures.blocks[:, :, 0], failures.blocks[:, :, 2:]
    progress = np.cumsum(sizes, axis=1) / sizes.sum(axis=1, keepdims=True)
    early, late = sizes * (progress <= np.maximum(progress[:, :1], 0.3)), sizes * (progress > 0.92)
    moved = np.einsum("ub,ubk->uk", late / late.sum(1, keepdims=True) - early / early.sum(1, keepdims=True), values)
    best, labels = np.inf, np.zeros(len(moved), dtype=np.int64)
    if (most := min(at_most, len(np.unique(moved, axis=0)) // _FAILURES_PER_MODE)) < 2:
        return labels
    from sklearn.mixture import GaussianMixture  # Slow to import.

    with single_threaded():
        for count in range(1, most + 1):
            mixture = GaussianMixture(count, reg_covar=0.05, n_init=2, tol=0.01, random_state=seed).fit(moved)
            found = mixture.predict(moved)
            if mixture.bic(moved) < best - 10 and np.bincount(found, minlength=count).min() >= _FAILURES_PER_MODE / 2:
                best, labels = mixture.bic(moved), found
    return labels


def _running_total(masses: Floats) -> Floats:
    return np.concatenate([np.zeros((len(masses), 1)), np.cumsum(masses, axis=1)], axis=1)


METHOD = Method(
    "life-scaled",
    "Finds the life over which the fleet's usual course of wear best fits the unit's whole record.",
    LifeScaledOptions,
    fit,
    cost=1.5,
    versatile=True,
)
