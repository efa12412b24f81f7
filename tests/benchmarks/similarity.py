"""Wang's validation on FD004: 3,789 forecasts against 150 units, and the same search in vectorised NumPy."""

from functools import cache
from time import perf_counter

import numpy as np

import prognostics as pg
from prognostics.methods.contract import Queries
from tests.benchmarks.harness import Result, agree, threads, turbofans


@cache
def validation(tiny):
    """The history, the units held out, and the ages at which each is forecast."""
    fleet = pg.read_fleet(turbofans("train_FD004"), status="failed")
    history, unseen = fleet.take(range(20 if tiny else 150)), fleet.take(range(150, 154 if tiny else 249))
    return (
        history,
        unseen,
        {unit: np.arange(50, end - 9, 5) for unit, end in zip(unseen.units, unseen.ends, strict=True)},
    )


def search_in_numpy(curves, lasts, places, values, weights, penalties, floors):
    """Every curve, bin and shift of a record at once, in single precision. Larger batches fall out of the cache."""
    reach, shifts, distances = len(penalties) // 2, [], []
    by_place, every = np.ascontiguousarray(curves.transpose(2, 1, 0)), np.arange(len(curves))
    slopes = np.diff(by_place, axis=0)
    for place, value, weight, floor in zip(places, values.astype(np.float32), weights, floors, strict=True):
        place, value, weight = place[weight > 0], value[weight > 0], weight[weight > 0].astype(np.float32)
        highest = np.minimum(reach, lasts - int(place[-1]))
        lowest = np.minimum(-reach, highest - reach // 2)
        tried = np.arange(lowest.min(), highest.max() + 1)
        rows = np.maximum(place.astype(np.int64)[:, None] + tried, 0)
        errors = slopes[rows]
        errors *= (place % 1).astype(np.float32)[:, None, None, None]
        errors += by_place[rows]
        errors -= value[:, None, :, None]
        sums = np.tensordot(weight, np.square(errors, out=errors), 1).sum(axis=1)
        scores = (sums + floor) * penalties[np.maximum(tried + reach, 0), None]
        scores[(tried[:, None] < lowest) | (tried[:, None] > highest)] = np.inf
        best = scores.argmin(axis=0)
        before, least, after = (scores[np.clip(best + step, 0, len(tried) - 1), every] for step in (-1, 0, 1))
        inside = (lowest < tried[best]) & (tried[best] < highest)
        with np.errstate(invalid="ignore", divide="ignore"):
            slope = np.where(inside, (after - before) / 2, 0)
            offset = np.where(inside, -slope / (after - 2 * least + before), 0)
        shifts.append(tried[best] + offset)
        distances.append(np.maximum(least + slope * offset / 2, floor))
    return np.array(shifts), np.array(distances)


def search(run):
    history, unseen, ages = validation(run.tiny)
    model = pg.fit(history, "similarity")
    predictor, owners = model.predictor, np.repeat(range(len(unseen)), [len(each) for each in ages.values()])
    records = predictor.records(Queries.at(model.health.tracks(unseen), owners, np.concatenate(list(ages.values()))))
    library = predictor.library
    problem = library.problem(records, predictor.recency * predictor.typical_life, predictor.features.noise)
    (_, ours), our_time = run.time_compiled(lambda: library.search(*problem))
    (_, theirs), their_time = run.time(lambda: search_in_numpy(library.table, library.lasts, *problem))
    agreement = agree("distances, as a share,", np.abs(ours / theirs - 1).max(), 0.01)
    work = f"Similarity, {len(records):,} forecasts against {len(history)} units"
    yield Result(f"{work}: the search", "NumPy, vectorised", our_time, their_time, 20, agreement)
    with threads(2):
        _, seconds = run.time_compiled(lambda: model.predict(unseen, at=ages), perf_counter)
    yield Result(f"{work}: all of `predict`, two cores", "One second", seconds, 1, 1, "")
