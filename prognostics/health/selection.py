"""Which columns are worth learning from."""

import numpy as np

from prognostics.arrays import Floats, Ints, evenly
from prognostics.errors import FitError
from prognostics.fleet import Fleet
from prognostics.health.conditions import Conditions
from prognostics.health.normalise import columns_of
from prognostics.health.sample import varies_within_units

_FEW_VALUES = 20
_MOST_SIGNALS = 64

_CONSTANT = "It never changes within a unit."
_CLOCK = "It only counts time."
_COUNTDOWN = "It counts down the time left, which gives the answer away."
_SPARSE = "It is blank in most readings."
COARSE = "It takes only a few values."
_SURPLUS = f"It is not among the {_MOST_SIGNALS} signals that change most with age."


def select_signals(fleet: Fleet, conditions: Conditions, tracked: str | None) -> tuple[tuple[str, ...], dict[str, str]]:
    """The signals to keep, and why each of the others is left out."""
    rows = evenly(len(fleet.times), 20_000)
    regime = conditions.regimes.assign(columns_of(fleet, conditions.regimes.columns)[rows])
    varies = dict(zip(fleet.columns, varies_within_units(fleet), strict=True))
    candidates = {name: fleet.column(name)[rows] for name in fleet.signals if name not in conditions.names}
    if tracked:
        candidates[tracked] = fleet.column(tracked)[rows]
    fullest = max((np.isfinite(values).sum() for values in candidates.values()), default=0)
    reasons = {
        name: _fault(values, fleet.times[rows], regime, fullest) if varies[name] else _CONSTANT
        for name, values in candidates.items()
    }
    reasons |= {name: _COUNTDOWN for name in candidates if counts_down(fleet, name, rows)}
    if tracked and reasons[tracked] == _CONSTANT:
        raise FitError(f'"{tracked}" never changes within a unit, so it shows no wear. Choose another signal.')
    kept = [name for name, reason in reasons.items() if reason is None or name == tracked]
    # A coarse sensor is better than none.
    kept = kept or [name for name, reason in reasons.items() if reason == COARSE]
    if not kept:
        raise FitError(
            "No signal changes over a unit's life, so there is no wear to learn from. "
            "Supply several readings per unit of a signal that does, or use the weibull method."
        )
    if len(kept) > _MOST_SIGNALS:
        strength = {
            name: np.inf if name == tracked else _with_age(candidates[name], fleet.times[rows]) for name in kept
        }
        surplus = sorted(kept, key=strength.__getitem__)[:-_MOST_SIGNALS]
        reasons |= dict.fromkeys(surplus, _SURPLUS)
        kept = [name for name in kept if name not in surplus]
    return tuple(kept), {name: reason for name, reason in reasons.items() if reason and name not in kept}


def _fault(values: Floats, times: Floats, regime: Ints, fullest: int) -> str | None:
    seen = ~np.isnan(values)
    groups = [values[seen & (regime == number)] for number in range(regime.max(initial=0) + 1)]
    distinct = [len(np.unique(group)) for group in groups]
    if seen.sum() < 0.2 * fullest:
        return _SPARSE
    if max(distinct) < 2:
        return _CONSTANT
    if counts_time(values, times):
        return _CLOCK
    return COARSE if np.median(distinct) < min(_FEW_VALUES, np.median([len(group) for group in groups]) / 5) else None


def counts_down(fleet: Fleet, name: str, rows: Ints) -> bool:
    """Whenever it changes, it falls by just the time that has passed."""
    rows = rows[(rows > 0) & (fleet.owners[rows] == fleet.owners[rows - 1])]
    falls, steps = fleet.column(name)[rows - 1] - fleet.column(name)[rows], fleet.times[rows] - fleet.times[rows - 1]
    moved = np.abs(falls) > 0
    return bool(moved.sum() > 0.2 * len(rows) and np.isclose(falls[moved], steps[moved], atol=0).mean() > 0.99)


def counts_time(values: Floats, times: Floats) -> bool:
    return _with_age(values, times) > 1 - 1e-9


def _with_age(values: Floats, times: Floats) -> float:
    seen = ~np.isnan(values)
    varying = seen.any() and np.ptp(values[seen]) > 0 and np.ptp(times[seen]) > 0
    return abs(float(np.corrcoef(values[seen], times[seen])[0, 1])) if varying else 0.0
