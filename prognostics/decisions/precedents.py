"""What the policy will do with the units that can wait, going by what it did with past units in the same position."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from prognostics.arrays import Bools, Floats
from prognostics.decisions.reviews import Walk
from prognostics.forecast import LEVELS, Forecast, probability_below, quantiles_at

_MOST_CLASSES, _ENDS_PER_CLASS = 12, 40
# Past the point to which only this share of reviews is still followed, a few of them would carry the whole curve.
_LEAST_FOLLOWED = 0.1
# Keeps a forecast's clock running where it gives no chance of failing at all.
_CREEP = float(LEVELS[0])


@dataclass(frozen=True)
class Standing:
    """Some forecasts, with the span after which each would be replaced if no further reading came."""

    forecast: Forecast
    replace_in: Floats

    def take(self, which: Bools) -> Standing:
        return Standing(self.forecast.take(which), self.replace_in[which])

    @property
    def planned(self) -> Bools:
        return np.isfinite(self.replace_in)

    def urgency(self) -> Floats:
        """Sorts units with a plan by its span, and the others by their risk."""
        risk = probability_below(self.forecast.quantiles, np.full(len(self.forecast), self.forecast.horizon / 4))
        return np.where(self.planned, self.replace_in, -risk)

    def clock(self, spans: Floats) -> Floats:
        """How far each span takes its unit: 1 at the planned replacement, and 2 once it is sure to have failed.

        It runs by the unit's own chance of failing, so that units with lives of unlike lengths can be compared.
        """
        reached, due = self._chance(spans), self._due
        before = np.where(self.planned, reached / due, reached)
        return np.where(self.planned & (reached > due), 1 + (reached - due) / np.maximum(1 - due, _CREEP), before)

    def span_at(self, clock: float) -> Floats:
        """The inverse of `clock`, from the planned replacement on."""
        if clock <= 1:
            return self.replace_in
        chances = self.forecast.failure_probability(np.where(self.planned, self.replace_in, 0))
        levels = chances + (1 - chances) * min(clock - 1, 1)
        return np.maximum(quantiles_at(self.forecast.quantiles, levels[:, None])[:, 0], self.replace_in)

    @property
    def _due(self) -> Floats:
        return np.maximum(self._chance(np.where(self.planned, self.replace_in, 0)), 1e-300)

    def _chance(self, spans: Floats) -> Floats:
        creep = _CREEP * np.minimum(spans / max(self.forecast.horizon, 1e-300), 1)
        return np.asarray(probability_below(self.forecast.quantiles, spans) + creep)


@dataclass(frozen=True)
class _Class:
    """What followed the reviews of one urgency, by their `clock`."""

    clocks: Floats
    replaced: Floats
    """The share replaced by each of the `clocks`, after Aalen and Johansen."""
    working: Floats
    rate: float
    """Of replacements. It carries on where too few reviews were followed."""
    failure_clocks: Floats
    missed: Floats
    """Of the failures that would have come by each of those clocks, the share that the policy let happen."""
    planned: bool

    @classmethod
    def of(cls, standing: Standing, walk: Walk, rows: Bools) -> _Class:
        reviews, replaced = walk.reviews, walk.replaced[rows]
        ages, failed, weights = reviews.forecast.ages[rows], reviews.failed[rows], reviews.unit_weights[rows]
        ends = standing.clock(reviews.ends[rows] - ages)
        exits = np.where(replaced, standing.clock(np.where(replaced, walk.replaced_at[rows] - ages, 0)), ends)
        clocks, places = np.unique(exits, return_inverse=True)
        at_risk = np.cumsum(np.bincount(places, weights)[::-1])[::-1]
        replacing, failing = (np.bincount(places, weights * kind) / at_risk for kind in (replaced, failed & ~replaced))
        working = np.cumprod(np.maximum(1 - replacing - failing, 0))
        before = np.append(1, working[:-1])
        kept = at_risk >= _LEAST_FOLLOWED * before * at_risk[0]
        order = np.argsort(ends[failed])
        counts = weights[failed][order]
        # Half a unit's failure is added, or a policy that happened to miss none would look certain never to.
        prior = 0.5 * weights.sum() / len(np.unique(walk.owners[rows])) / weights.mean()
        missed = (np.cumsum(counts * ~replaced[failed][order]) + prior) / (np.cumsum(counts) + prior)
        return cls(
            *(np.append(0, clocks[kept]), np.append(0, np.cumsum(before * replacing)[kept])),
            working=np.append(1, working[kept]),
            rate=float(weights @ replaced) / max(float(weights @ exits), 1e-300),
            failure_clocks=ends[failed][order],
            missed=np.append(1, missed),
            planned=bool(standing.planned[0]),
        )

    def replaced_by(self, clocks: Floats) -> Floats:
        later = -np.expm1(-self.rate * np.maximum(clocks - self.clocks[-1], 0))
        # Where no past unit was followed as far as its planned replacement, nothing says that the plan will move.
        later = np.where(self.planned and self.clocks[-1] < 1, np.maximum(later, clocks >= 1), later)
        return np.asarray(self.replaced[np.searchsorted(self.clocks, clocks, "right") - 1] + self.working[-1] * later)

    def missed_by(self, clocks: Floats) -> Floats:
        return np.asarray(self.missed[np.searchsorted(self.failure_clocks, clocks, "right")])

    @property
    def usual_clock(self) -> float:
        """Where half of the replacements have been made."""
        if self.working[-1] > 0.5 or not self.replaced[-1]:
            return 1.0
        return float(self.clocks[np.searchsorted(self.replaced, self.replaced[-1] / 2)])


@dataclass(frozen=True)
class Precedents:
    """The reviews at which a past unit could wait, in classes from the most urgent to the least."""

    edges: dict[bool, Floats]
    classes: dict[bool, list[_Class]]
    """For the units with a planned replacement, and for those without."""

    @classmethod
    def of(cls, walk: Walk, earliest: float, rows: Bools | None = None) -> Precedents:
        """`earliest` is the span to a replacement that is ordered at the next review. `rows` limits the reviews."""
        standing, ended = Standing(walk.reviews.forecast, walk.replace_in), walk.replaced | walk.reviews.failed
        urgency, waiting = standing.urgency(), (walk.replace_in > earliest) & (True if rows is None else rows)
        edges, classes = {}, {}
        for planned in (True, False):
            own = waiting & (standing.planned == planned)
            count = int(np.clip((own & ended).sum() // _ENDS_PER_CLASS, 1, _MOST_CLASSES))
            if own.any():
                cuts = np.sort(urgency[own & ended])[np.arange(1, count) * (own & ended).sum() // count]
                edges[planned] = np.unique(cuts[cuts > urgency[own].min()])
                numbers = np.searchsorted(edges[planned], urgency, "right")
                members = [own & (numbers == number) for number in range(len(edges[planned]) + 1)]
                classes[planned] = [_Class.of(standing.take(each), walk, each) for each in members]
        return cls(edges, classes)

    def expect(self, standing: Standing, spans: Floats, earliest: Floats) -> tuple[Floats, Floats]:
        """Each waiting unit's chance of failing, and of being replaced, by each of its `spans`, a column at a time.

        None is replaced before its `earliest`. With no precedent, a unit's plan is taken to stand.
        """
        forecast, members = standing.forecast, self._members(standing)
        unavoidable, failed, needed = forecast.failure_probability(earliest), [], []
        for span in spans.T:
            left, clocks = forecast.failure_probability(span), standing.clock(span)
            failing = forecast.failure_probability(np.minimum(span, standing.replace_in))
            replacing = np.where(standing.replace_in <= span, 1 - failing, 0)
            for found, own in members:
                failing[own] = found.missed_by(clocks[own]) * left[own]
                replacing[own] = found.replaced_by(clocks[own])
            failed.append(np.maximum(failing, np.minimum(unavoidable, left)))
            needed.append(np.where(span < earliest, left, np.clip(failed[-1] + replacing, left, 1)))
        fails, needs = (np.maximum.accumulate(np.column_stack(each), axis=1) for each in (failed, needed))
        return fails, np.maximum.accumulate(np.maximum(needs - fails, 0), axis=1).clip(max=1 - fails[:, -1:])

    def likely_in(self, standing: Standing) -> Floats:
        """The span after which each waiting unit will most likely be replaced; infinite where none is planned."""
        spans = standing.replace_in.copy()
        for found, own in self._members(standing):
            if found.planned:
                spans[own] = standing.take(own).span_at(found.usual_clock)
        return spans

    def _members(self, standing: Standing) -> list[tuple[_Class, Bools]]:
        urgency, found = standing.urgency(), []
        for planned, classes in self.classes.items():
            numbers = np.where(standing.planned == planned, np.searchsorted(self.edges[planned], urgency, "right"), -1)
            found += [(each, numbers == number) for number, each in enumerate(classes) if (numbers == number).any()]
        return found
