"""Several fault modes, each with its own signal and threshold. A unit fails by whichever comes first."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from prognostics.arrays import Floats
from prognostics.errors import FitError, OptionError
from prognostics.evidence import Evidence, Shares
from prognostics.forecast import LEVELS, probability_below
from prognostics.health import HealthModel
from prognostics.methods.contract import Answers, Predictor, Queries
from prognostics.methods.distributions import from_cdf
from prognostics.methods.history import History

_ROUNDS = 2


@dataclass(frozen=True)
class Mode:
    name: str
    health: HealthModel
    predictor: Predictor

    def own(self, queries: Queries) -> Queries:
        """The same queries on this mode's signal. One with no reading of it has seen nothing."""
        return Queries.at(self.health.tracks(queries.tracks.fleet), queries.units, queries.ages)

    def quantiles(self, queries: Queries) -> tuple[Floats, dict[int, str]]:
        """NaN where the signal has not been read; with the cautions."""
        own, quantiles = self.own(queries), np.full((len(queries), len(LEVELS)), np.nan)
        if not len(read := np.flatnonzero(own.seen)):
            return quantiles, {}
        answers = self.predictor.predict(own.take(read))
        quantiles[read] = answers.quantiles
        return quantiles, {int(read[row]): f"{self.name}: {text}" for row, text in answers.cautions.items()}


@dataclass(frozen=True)
class FirstFailure(Predictor):
    """Modes are taken to be independent, so the chance of surviving is the product of theirs."""

    modes: tuple[Mode, ...]
    horizon: float

    def predict(self, queries: Queries) -> Answers:
        each = [mode.quantiles(queries) for mode in self.modes]
        spans, failed = self._curves([quantiles for quantiles, _ in each])
        reasons = {
            int(row): f'It has no reading of "{mode.name}", so that fault mode cannot be ruled out.'
            for mode, (quantiles, _) in zip(self.modes, each, strict=True)
            for row in np.flatnonzero(np.isnan(quantiles[:, 0]))
        }
        cautions = {row: text for _, own in each for row, text in own.items()}
        return Answers(from_cdf(spans, 1 - np.prod(1 - failed, axis=0)), reasons, cautions)

    def explain(self, query: Queries) -> tuple[Evidence, ...]:
        own = [mode.own(query) for mode in self.modes]
        if not all(each.seen[0] for each in own):
            return ()
        failed = self._curves([mode.quantiles(query)[0] for mode in self.modes])[1][:, 0]
        steps = np.diff(failed, axis=1, prepend=0)
        alive = 1 - failed + steps / 2
        first = np.array([steps[i] @ np.delete(alive, i, axis=0).prod(axis=0) for i in range(len(failed))])
        shares = {mode.name: float(share) for mode, share in zip(self.modes, first / max(first.sum(), 1), strict=True)}
        paths = (self.modes[i].predictor.explain(own[i])[0] for i in np.argsort(-first))
        return Shares("Chance of being the first to fail", shares), *paths

    def notes(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(note for mode in self.modes for note in mode.predictor.notes()))

    def _curves(self, quantiles: list[Floats]) -> tuple[Floats, Floats]:
        """Spans at which any mode's distribution bends, and each mode's chance of having failed by them."""
        spans = np.sort(np.fmin(np.hstack([np.zeros((len(quantiles[0]), 1)), *quantiles]), self.horizon), axis=1)
        failed = [np.column_stack([probability_below(own, column) for column in spans.T]) for own in quantiles]
        return spans, np.nan_to_num(np.array(failed))


def fit_modes(history: History, modes: tuple[str, ...], fit_one: Callable[[History], Predictor]) -> FirstFailure:
    """The history's own threshold, if it has one, is a mode too."""
    limits = dict(_parse(mode, history.fleet.columns) for mode in modes)
    if history.threshold:
        limits = {history.threshold.signal: history.threshold.level} | limits
    options = history.seed, history.health_options
    histories = {name: History.prepare(history.fleet, name, level, *options) for name, level in limits.items()}
    if learned := [name for name, level in limits.items() if level is None]:
        histories |= _with_causes(history, histories, learned)
    fitted = (Mode(name, own.health, fit_one(own)) for name, own in histories.items())
    return FirstFailure(tuple(fitted), history.horizon)


def _parse(mode: str, columns: tuple[str, ...]) -> tuple[str, float | None]:
    if mode in columns or "=" not in mode:
        return mode, None
    name, _, level = mode.rpartition("=")
    try:
        return name.strip(), float(level)
    except ValueError:
        raise OptionError(f'The fault mode "{mode}" has no number after "=". Write it as signal=threshold.') from None


def _with_causes(history: History, histories: dict[str, History], learned: list[str]) -> dict[str, History]:
    """Put each failure down to the signal that had gone furthest. For the other modes, that unit was suspended.

    A learned threshold moves with the failures put down to it, so this is done more than once.
    """
    history.require_failures()
    failures = {unit for unit, failed in zip(history.fleet.units, history.fleet.failed, strict=True) if failed}
    for _ in range(_ROUNDS):
        reached = {name: _last_damage(own) for name, own in histories.items()}
        causes = {unit: max((own.get(unit, -np.inf), name) for name, own in reached.items())[1] for unit in failures}
        for name in learned:
            if not (status := {unit: "failed" for unit, cause in causes.items() if cause == name}):
                raise FitError(f'No failure is put down to "{name}", so its threshold is unknown. Give {name}=level.')
            own = histories[name]
            status = {unit: word for unit, word in status.items() if unit in reached[name]}
            histories = histories | {name: replace(own, lives=own.fleet.with_status(status))}
    return histories


def _last_damage(history: History) -> dict[str, float]:
    ends = (track.damage[-max(len(track.ages) // 50, 1) :] for track in history.tracks)
    return {unit: float(end.mean()) for unit, end in zip(history.fleet.units, ends, strict=True) if len(end)}
