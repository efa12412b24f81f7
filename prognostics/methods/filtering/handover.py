"""Prognosis that waits for a fault to be detected, and starts from the detector's estimate at that moment."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from prognostics.arrays import Bools, Floats
from prognostics.evidence import Evidence
from prognostics.forecast import LEVELS
from prognostics.health import Tracks
from prognostics.methods.contract import Answers, Queries
from prognostics.methods.filtering import detection, wear
from prognostics.methods.filtering.engine import Sampled
from prognostics.methods.filtering.prognosis import Prognosis

NO_FAULT = "No fault has been detected, and this prognosis starts at detection."


@dataclass(frozen=True)
class FromDetection(Prognosis):
    """Its engine is `Sampled`, and it has a detector."""

    def predict(self, queries: Queries) -> Answers:
        quantiles, reasons, cautions = np.full((len(queries), len(LEVELS)), np.nan), {}, {}
        for number in range(len(queries)):
            if started := self._started(query := _alone(queries, number)):
                answers = started.predict(query)
                quantiles[number] = answers.quantiles[0]
                if answers.cautions:
                    cautions[number] = answers.cautions[0]
            else:
                reasons[number] = NO_FAULT
        return Answers(quantiles, reasons, cautions)

    def answerable(self, queries: Queries) -> Bools:
        assert self.detector is not None
        found = (self.detector.detect_one(track.ages, track.damage) for track, _ in queries)
        return np.array([each.detected_at is not None for each in found], np.bool_)

    def band(self, queries: Queries, goals: Floats, levels: Floats) -> Floats:
        found = np.full((len(queries), len(levels)), np.inf)
        for number in range(len(queries)):
            if started := self._started(query := _alone(queries, number)):
                found[number] = started.band(query, goals[number : number + 1], levels)[0]
        return found

    def explain(self, query: Queries) -> tuple[Evidence, ...]:
        started = self._started(query := _alone(query, 0))
        return started.explain(query) if started else self.diagnosis(query)

    def _started(self, query: Queries) -> Prognosis | None:
        assert self.detector is not None and isinstance(self.engine, Sampled)
        track, _ = next(iter(query))
        if (handed := self.detector.at_detection(track.ages, track.damage)) is None:
            return None
        row, states = handed
        if self.inspections:
            states[0] = self.inspections.revise(states[0], self.inspections.known_to(query))
        return replace(Prognosis(**vars(self)), engine=_starting_at(self.engine, states), first_reading=row)


def _starting_at(engine: Sampled, detected: Floats) -> Sampled:
    """The engine with the detector's particles as its start. What the detector does not track is as in the fleet."""
    model = engine.particles.model
    states = replace(engine.particles, particles=detected.shape[1]).sample(
        model.start[None], model.start_covariance[None]
    )[0]
    if model.advance is wear.advance:
        states[0] = wear.position_of(detected[0], states, model.parameters)
    elif model.advance is detection.advance:
        states = np.vstack([detected[:2], np.ones(detected.shape[1])])
    else:
        states[0] = engine.scale.value(detected[0])
    covariance = np.atleast_2d(np.cov(states[: model.continuous]))
    model = replace(model, start=states.mean(axis=1), start_covariance=covariance)
    return replace(engine, particles=replace(engine.particles, model=model))


def _alone(queries: Queries, number: int) -> Queries:
    """One query, with only its own unit's track."""
    tracks, unit = queries.tracks, int(queries.units[number])
    track = replace(tracks[unit], rows=tracks[unit].rows - tracks.fleet.offsets[unit])
    own = Tracks(**vars(track), offsets=np.array([0, len(track.ages)]), fleet=tracks.fleet.take([unit]))
    return Queries(own, np.zeros(1, dtype=np.int64), queries.ages[[number]], queries.seen[[number]])
