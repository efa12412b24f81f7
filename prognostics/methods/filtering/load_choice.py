"""Which law of load a fit goes by: the one that is given, the one that the history shows, or an assumed one."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from prognostics.arrays import Bools
from prognostics.methods.filtering.inspections import Inspections
from prognostics.methods.filtering.load_laws import LearnedLaw, PowerLaw
from prognostics.methods.filtering.load_learning import learn_law
from prognostics.methods.filtering.loading import Loading
from prognostics.methods.history import History

_STRAYS = 0.03
_DOUBT_IN_PROPORTION = 1.2
"""The spread of an assumed exponent of 1. Its 90 % interval then reaches 3, as in bearings and cracks."""


def as_power(loading: Loading, exponent: float, why: str) -> Loading:
    assumption = f"Wear is taken to go as the load to the power {exponent:.2g}, {why}."
    return replace(loading, law=PowerLaw(loading.usual, exponent), assumption=assumption)


def with_law(history: History, loading: Loading, exponent: float | None, inspections: Inspections | None) -> Loading:
    """With the power that was given; else with the law that the history shows; else in proportion, and in doubt."""
    if exponent is not None:
        return as_power(loading, exponent, "as load_exponent says")
    if loading.column and (law := history.shared(_learned_law, loading.column, inspections)):
        loads = np.linspace(law.seen[0], law.seen[-1], 200)
        usual = float(loads[np.abs(law.severity(loads) - 1).argmin()])
        return replace(loading, law=law, usual=usual, seen=(float(loads[0]), float(loads[-1])))
    why = (
        f'The history shows too little of what "{loading.column}" does' if loading.column else "No load column is named"
    )
    assumption = f"{why}, so wear is assumed to be in proportion to the load. The band allows for error either way."
    return replace(loading, law=PowerLaw(loading.usual, 1.0, _DOUBT_IN_PROPORTION), assumption=assumption)


def _learned_law(history: History, column: str, inspections: Inspections | None) -> LearnedLaw | None:
    tracks, loading = history.tracks, Loading.of(history.tracks, column, (), None)
    loads = loading.recorded(tracks)
    if np.isnan(loads).all():
        return None
    bulk, usual = np.nanquantile(loads, [_STRAYS, 1 - _STRAYS]), float(np.nanmedian(loads))
    # A flat law over the bulk of the loads tells which of the others are wild.
    loading = replace(loading, usual=usual, law=LearnedLaw.flat(bulk) if np.ptp(bulk) else loading.law)
    damage = inspections.revise_all(tracks) if inspections else tracks.damage
    others = tracks.covariates[:, other_covariates(history, column)]
    return learn_law(tracks, damage, loading.loads(tracks), others, history.health.noise)


def other_covariates(history: History, column: str | None) -> Bools:
    return np.array([name != column for name in history.health.conditions.covariates], dtype=np.bool_)
