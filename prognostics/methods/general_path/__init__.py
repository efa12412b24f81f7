"""`general-path`: a degradation path per unit, with the fleet's paths as its prior (Coble and Hines, 2011)."""

from __future__ import annotations

from dataclasses import dataclass
from functools import partial

import numpy as np

from prognostics.evidence import Evidence
from prognostics.forecast import LEVELS
from prognostics.methods import weibull
from prognostics.methods.contract import Answers, Method, Predictor, Queries
from prognostics.methods.general_path.families import PathFamily
from prognostics.methods.general_path.fitting import fit_path
from prognostics.methods.general_path.modes import fit_modes
from prognostics.methods.general_path.options import GeneralPathOptions
from prognostics.methods.general_path.predictor import PathPredictor
from prognostics.methods.general_path.young import fit_young
from prognostics.methods.history import History
from prognostics.methods.model import Model
from prognostics.options import NoOptions

__all__ = ["METHOD", "GeneralPathOptions", "PathFamily"]

BY_AGE = "Its own readings give no path to the threshold, so this is the fleet's residual life at its age."
NO_PATH = "Its own readings give no path to the threshold, and no unit has failed to go by. Use the Bayesian update."


@dataclass(frozen=True)
class PlainPath(Predictor):
    """The path from a unit's readings alone, and the Weibull residual life where that path leads nowhere."""

    path: PathPredictor
    by_age: Predictor | None
    horizon: float

    def predict(self, queries: Queries) -> Answers:
        quantiles = self.path.predict(queries).quantiles
        too_few = queries.seen <= len(self.path.population.mean)
        lost = np.flatnonzero(too_few | (quantiles[:, len(LEVELS) // 2] > self.horizon))
        if self.by_age is None:
            return Answers(quantiles, reasons=dict.fromkeys(lost.tolist(), NO_PATH))
        if len(lost):
            quantiles[lost] = self.by_age.predict(queries.take(lost)).quantiles
        return Answers(quantiles, cautions=dict.fromkeys(lost.tolist(), BY_AGE))

    def explain(self, query: Queries) -> tuple[Evidence, ...]:
        return self.path.explain(query)[:1]

    def notes(self) -> tuple[str, ...]:
        return self.path.notes()


def fit(history: History, options: GeneralPathOptions) -> Predictor:
    if options.modes:
        return fit_modes(history, options.modes, partial(_fit_one_mode, options=options))
    return _fit_one_mode(history, options)


def _fit_one_mode(history: History, options: GeneralPathOptions) -> Predictor:
    if history.is_young and options.bayesian and not (options.family or options.path or options.fixed):
        return fit_young(history, options)
    path = fit_path(history, options)
    if options.bayesian:
        return path
    return PlainPath(path, weibull.fit(history, NoOptions()) if history.lives.failed.any() else None, history.horizon)


def shared_misfit(model: Model) -> float:
    """How far the best shape of a young fleet strays from all its units alike: 1 if not at all."""
    return model.predictor.shared_misfit if isinstance(model.predictor, PathPredictor) else np.inf


METHOD = Method(
    "general-path",
    "Fits a wear curve to the unit, guided by the fleet's curves, and follows it to the threshold.",
    GeneralPathOptions,
    fit,
    0.8,
)
