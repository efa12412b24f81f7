"""Smaller fleets that stand for large ones."""

import numpy as np
import pandas as pd

from prognostics.arrays import Bools, Floats, Ints, evenly
from prognostics.fleet import Fleet

_RARE = 0.25


def sample_weights(failed: Bools, failures: int, survivors: int) -> Floats:
    """An even sample of at most so many of each kind. Each counts for its kind, a failure as one; the rest, zero."""
    weights = np.zeros(len(failed))
    for kind, most in ((failed, failures), (~failed, survivors)):
        positions = np.flatnonzero(kind)
        chosen = positions[evenly(len(positions), most)]
        weights[chosen] = len(positions) / max(len(chosen), 1)
    return weights / float(weights[failed].max() if failed.any() else weights.max())


def sample_of(fleet: Fleet, count: int) -> Fleet:
    """This many units, or up to twice as many to keep failures. Survivors keep half of the usual room."""
    if count >= len(fleet):
        return fleet
    failures = int(fleet.failed.sum())
    survivors = max(count - failures, min(len(fleet) - failures, count // 2))
    room = 2 * count - survivors if failures < _RARE * len(fleet) else count
    weights = sample_weights(fleet.failed, max(room, 1), survivors)
    return fleet.with_facts(weights=fleet.weights * weights).take(weights > 0)


def keeping_failures(failed: Bools, count: int) -> Floats:
    """Weights for an even sample of at most `count` lives, of which rare failures get up to half. Zero for the rest."""
    if len(failed) > count and 0 < failed.mean() < _RARE:
        failures = min(int(failed.sum()), count // 2)
        return sample_weights(failed, failures, count - failures)
    return np.bincount(evenly(len(failed), count), minlength=len(failed)).astype(np.float64)


def representative(weights: Floats, count: int) -> Ints:
    """Positions of at most `count` lives of a weighted sample that, unweighted, stand for the whole fleet."""
    if not len(weights) or weights.min() == weights.max():
        return evenly(len(weights), count)
    count = min(count, round(weights.sum() / weights.max()))
    return np.unique(np.searchsorted(np.cumsum(weights), (np.arange(count) + 0.5) / count * weights.sum()))


def deal_assets(fleet: Fleet, failed: Bools, folds: int, random: np.random.Generator) -> Ints:
    """A fold for each unit, the same for all of an asset's lives. Assets with most failures are dealt out first."""
    assets = pd.factorize(np.array(fleet.assets, dtype=object))[0]
    failures = np.bincount(assets, failed)
    shuffled = random.permutation(len(failures))
    return np.asarray((np.argsort(shuffled[np.argsort(-failures[shuffled], kind="stable")]) % folds)[assets])
