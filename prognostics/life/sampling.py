"""Smaller fleets that stand for large ones."""

import numpy as np

from prognostics.arrays import Bools, Floats, evenly
from prognostics.fleet import Fleet


def sample_weights(failed: Bools, failures: int, survivors: int) -> Floats:
    """An even sample of at most so many of each kind. Each counts for its kind, a failure as one; the rest, zero."""
    weights = np.zeros(len(failed))
    for kind, most in ((failed, failures), (~failed, survivors)):
        positions = np.flatnonzero(kind)
        chosen = positions[evenly(len(positions), most)]
        weights[chosen] = len(positions) / max(len(chosen), 1)
    return weights / (weights[failed].max() if failed.any() else weights.max())


def sample_of(fleet: Fleet, count: int) -> Fleet:
    """About this many units. Failures are thinned only once they would crowd out half the room for survivors."""
    if count >= len(fleet):
        return fleet
    failures = int(fleet.failed.sum())
    survivors = max(count - failures, min(len(fleet) - failures, count // 2))
    weights = sample_weights(fleet.failed, max(2 * count - survivors if survivors else count, 1), survivors)
    return fleet.with_facts(weights=fleet.weights * weights).take(weights > 0)
