"""Fault identification by a particle filter with a Boolean state for each type of fault (Orchard and Vachtsevanos, 13).

    features = the unit's baseline + size of the fault * its signature + noise

Particles carry the Boolean states, the size and its rate of growth. Given those, the baseline and the unit's own
version of the signature are linear and Gaussian, so each particle tracks them exactly with a Kalman filter.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from scipy.special import logsumexp

from prognostics import wording
from prognostics.arrays import Floats, Ints, evenly
from prognostics.errors import FitError
from prognostics.evidence import FaultIdentification
from prognostics.health import Track
from prognostics.health.index import seen_to_fail
from prognostics.methods.filtering.schedule import Schedule
from prognostics.methods.history import History

_FEWEST_FAILURES, _MOST_FAILURES, _MOST_TYPES = 3, 300, 6
_EARLY_LIFE, _LATE_LIFE = 0.15, 0.95
_CHECKS_PER_LIFE, _PARTICLES_PER_TYPE = 30, 200
_SEED_OF_DAMAGE, _GROWTH_SPREAD = 0.1, 0.5
_LASTING_NOISE = 0.1


@dataclass(frozen=True)
class FaultTypes:
    names: tuple[str, ...]
    shares: Floats
    axes: Floats
    """From signals to features, which span the signatures and have noise of unit variance."""
    starts: Floats
    """By type: the mean of the baseline, and after it that of the signature."""
    covariances: Floats
    lives: Floats
    """The typical life with each type of fault."""
    seed: int

    @classmethod
    def learn(cls, history: History, count: int | None) -> FaultTypes | None:
        """A type for each recorded mode of failure, or `count` types found from the signals. None for under two."""
        tracks, fleet = history.tracks, history.tracks.fleet
        failed = np.flatnonzero(seen_to_fail(tracks) & (tracks.counts > 3))
        failed = failed[evenly(len(failed), _MOST_FAILURES)]
        labels = np.array(fleet.modes, dtype=object)[failed]
        if count and len(failed) < _FEWEST_FAILURES * count:
            raise _too_few(count)
        if not count and len(_common(labels)) < 2:
            return None
        new, moved, noise = _ends_of(history, failed)
        whitening = np.linalg.inv(np.linalg.cholesky(noise)).T
        labels = _clustered(moved @ whitening, moved, count, history) if count else labels
        if len(names := _common(labels)) < 2:
            raise _too_few(count or 2)
        groups = [labels == name for name in names]
        signatures = np.array([moved[group].mean(axis=0) for group in groups]) @ whitening
        axes = whitening @ np.linalg.svd(signatures, full_matrices=False)[2].T
        new, moved, size = new @ axes, moved @ axes, axes.shape[1]
        within = np.concatenate([moved[group] - moved[group].mean(axis=0) for group in groups])
        covariances = np.zeros((len(names), 2 * size, 2 * size))
        covariances[:, :size, :size] = np.cov(new.T) + _LASTING_NOISE**2 * np.eye(size)
        for covariance, group in zip(covariances, groups, strict=True):
            # The mean of a few failures is itself in doubt.
            covariance[size:, size:] = (np.cov(within.T) + np.eye(size) / 4) * (1 + 3 / group.sum())
        starts = np.array([np.append(new.mean(axis=0), moved[group].mean(axis=0)) for group in groups])
        lives = np.array([np.median(fleet.ends[failed][group]) for group in groups])
        return cls(names, np.sum(groups, axis=1) / np.sum(groups), axes, starts, covariances, lives, history.seed)

    def identify(self, track: Track) -> FaultIdentification:
        """The expectation of each Boolean state after each block of readings."""
        blocks = Schedule.block_numbers(track.ages, float(self.lives.min()) / _CHECKS_PER_LIFE)
        firsts = np.flatnonzero(np.diff(blocks, prepend=-1))
        counts = np.diff(firsts, append=len(blocks))
        features = np.add.reduceat(track.signals @ self.axes, firsts) / counts[:, None]
        cloud, found = _Cloud(self), []
        elapsed = np.diff(np.add.reduceat(track.ages, firsts) / counts, prepend=0)
        for span, reading, count in zip(elapsed, features, counts, strict=True):
            cloud.advance(span)
            cloud.weigh(reading, 1 / count + _LASTING_NOISE**2)
            found.append((np.exp(cloud.logs) * cloud.faulty).sum(axis=1))
            cloud.resample()
        chances = dict(zip(self.names, np.array(found).T, strict=True))
        return FaultIdentification(track.ages[firsts + counts - 1], chances)


class _Cloud:
    """Arrays by type and particle. A particle is normal until its own type sets in, so no type can die out."""

    def __init__(self, types: FaultTypes) -> None:
        shape = len(types.names), _PARTICLES_PER_TYPE
        self.random, self.lives = np.random.default_rng([types.seed, 13]), types.lives[:, None]
        self.faulty, self.sizes = np.zeros(shape, dtype=np.bool_), np.zeros(shape)
        self.log_growth = math.log(math.log(1 + 1 / _SEED_OF_DAMAGE) / 0.6) + self.random.normal(
            0, _GROWTH_SPREAD, shape
        )
        self.logs = np.log(np.broadcast_to(types.shares[:, None] / shape[1], shape))
        self.means = np.repeat(types.starts[:, None], shape[1], axis=1)
        self.covariances = np.repeat(types.covariances[:, None], shape[1], axis=1)

    def advance(self, elapsed: float) -> None:
        share = elapsed / self.lives
        # Within a long gap, a new fault has been growing for only a part of it.
        waits = np.where(self.faulty, 0, self.random.exponential(0.5, self.sizes.shape))
        self.faulty = waits <= share
        growth = np.expm1(np.minimum(np.exp(self.log_growth) * np.maximum(share - waits, 0), 5))
        self.sizes = np.minimum(self.sizes + growth * (self.sizes + _SEED_OF_DAMAGE), 10)
        self.log_growth += np.sqrt(np.minimum(share, 1)) * self.random.normal(size=self.sizes.shape)

    def weigh(self, features: Floats, variance: float) -> None:
        count, sizes = len(features), self.sizes[..., None]
        off = features - self.means[..., :count] - sizes * self.means[..., count:]
        links = self.covariances[..., :count] + sizes[..., None] * self.covariances[..., count:]
        spread = links[..., :count, :] + sizes[..., None] * links[..., count:, :] + variance * np.eye(count)
        precision = np.linalg.inv(spread)
        gains = links @ precision
        self.means += (gains @ off[..., None])[..., 0]
        self.covariances -= gains @ links.swapaxes(-1, -2)
        # Heavy tails: one wild block must not settle the type.
        distance = np.einsum("tpi,tpij,tpj->tp", off, precision, off)
        self.logs = self.logs - np.linalg.slogdet(spread)[1] / 2 - (count + 8) / 2 * np.log1p(distance / 8)
        self.logs -= logsumexp(self.logs)

    def resample(self) -> None:
        """Systematically, within each type whose weights have grown uneven."""
        count = self.logs.shape[1]
        for number, total in enumerate(logsumexp(self.logs, axis=1)):
            weights = np.exp(self.logs[number] - total)
            if 1 / (weights @ weights) < count / 2:
                marks = (np.arange(count) + self.random.random()) / count
                parents = np.searchsorted(np.cumsum(weights), marks).clip(max=count - 1)
                for states in (self.faulty, self.sizes, self.log_growth, self.means, self.covariances):
                    states[number] = states[number, parents]
                self.logs[number] = total - math.log(count)


def _too_few(count: int) -> FitError:
    return FitError(
        f"The history does not show {count} types of fault with {_FEWEST_FAILURES} or more failures each. "
        "Lower fault_types, leave it out, or add units that were read until they failed."
    )


def _common(labels: np.ndarray) -> tuple[str, ...]:
    names, counts = np.unique(labels[labels != ""], return_counts=True)
    order = np.argsort(-counts, kind="stable")[:_MOST_TYPES]
    return tuple(names[order][counts[order] >= _FEWEST_FAILURES])


def _ends_of(history: History, failed: Ints) -> tuple[Floats, Floats, Floats]:
    """Each unit's signals when new, how far they had moved when it failed, and the covariance of their noise."""
    new, worn, bends = [], [], []
    for track in map(history.tracks.__getitem__, failed):
        share = (track.ages - track.ages[0]) / np.ptp(track.ages)
        new.append(track.signals[share <= _EARLY_LIFE].mean(axis=0))
        worn.append(track.signals[share >= _LATE_LIFE].mean(axis=0))
        bends.append(np.diff(track.signals, 2, axis=0) / math.sqrt(6))
    noise = np.atleast_2d(np.cov(np.concatenate(bends).T))
    return np.array(new), np.array(worn) - new, noise + 1e-3 * np.eye(len(noise))


def _clustered(whitened: Floats, moved: Floats, count: int, history: History) -> np.ndarray:
    """Ward's clusters of the directions in which the signals moved, named for the signals that set each apart."""
    from scipy.cluster.hierarchy import fcluster, linkage  # Slow to import.

    directions = whitened / (np.linalg.norm(whitened, axis=1, keepdims=True) + 1e-12)
    numbers, labels = fcluster(linkage(directions, "ward"), count, "maxclust"), np.full(len(moved), "", dtype=object)
    for rank, number in enumerate(np.argsort(-np.bincount(numbers), kind="stable")[: numbers.max()], start=1):
        excess = moved[numbers == number].mean(axis=0) - moved.mean(axis=0)
        telling = [history.health.signals[column] for column in np.argsort(-excess, kind="stable")[:2]]
        labels[numbers == number] = f"Type {rank}: {wording.listed(telling)}"
    return labels
