"""How much each method counts where no failures can rank them."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial

import numpy as np

from prognostics.arrays import evenly
from prognostics.auto.hindcast import Hindcast
from prognostics.evaluation.folds import Entry, fit_or_explain
from prognostics.methods.general_path import shared_misfit
from prognostics.methods.history import FAR_STRETCH, History
from prognostics.methods.model import Model
from prognostics.methods.registry import SINGLE_METHODS
from prognostics.parallel import run_all

LEADER = "general-path"

_UNITS_ASKED = 100
_CLEAN, _ROUGH = 2.0, 4.0
_KEENNESS, _LEAST_ERROR = 3.0, 0.02


def leader_of(history: History) -> Model | None:
    model = fit_or_explain(SINGLE_METHODS[LEADER], history, None)
    return None if isinstance(model, str) else model


def beyond_backtests(history: History) -> bool:
    """Whether the failures cannot rank the methods: under two, or a few that came far before the other units' will."""
    if not history.threshold or history.lives.failed.sum() < 2:
        return history.threshold is not None
    if not (history.is_young and (leader := history.shared(leader_of))):
        return False
    open_ = np.flatnonzero(~history.fleet.failed)
    forecast = leader.predict(history.fleet.take(open_[evenly(len(open_), _UNITS_ASKED)]))
    return bool(np.mean(forecast.ages + forecast.quantile(0.5) > FAR_STRETCH * leader.longest_life) > 0.5)


def rivals_say(leader: Model | None) -> float:
    """From 0, where one shape fits all the readings to within their noise, to 1.

    With a part of the readings hidden, even the true shape may not show yet, so a clean fit to all of them comes first.
    """
    return float(np.interp(shared_misfit(leader), [_CLEAN, _ROUGH], [0, 1])) if leader else 1.0


def weights_by_hindcast(history: History, entries: Sequence[Entry], say: float) -> dict[str, float]:
    """Weights that fall with each method's error on hidden readings. In a tie, the rivals weigh `say` together."""
    names, hindcast = [method.name for method, _ in entries], Hindcast.of(history)
    errors = run_all(partial(_error, hindcast), entries) if hindcast else [1.0] * len(entries)
    found = {name: max(error, _LEAST_ERROR) ** -_KEENNESS for name, error in zip(names, errors, strict=True)}
    rivals = max(sum(weight > 0 for name, weight in found.items() if name != LEADER), 1)
    weights = {name: weight * say / rivals for name, weight in found.items() if weight > 0 and name != LEADER}
    if LEADER not in found:
        return weights
    # So short a trial cannot show what the leader alone allows for: that the path may yet bend.
    return {LEADER: max(found[LEADER], sum(weights.values())) or 1.0} | weights


def _error(hindcast: Hindcast, entry: Entry) -> float:
    model = fit_or_explain(entry[0], hindcast.earlier, entry[1])
    return np.inf if isinstance(model, str) else hindcast.error(model)
