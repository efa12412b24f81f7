"""Simulated lives whose truth is known."""

import numpy as np
import pandas as pd
from scipy import stats

import prognostics as pg

LIFE = stats.weibull_min(2.5, scale=100)


def watched(seed, count=400, entries=(40, 90), span=40, inspected_every=None):
    """Units watched for a span from an age between `entries`. Those that failed before then are missing."""
    random = np.random.default_rng(seed)
    life = LIFE.rvs(count, random)
    entry = entries(random, count) if callable(entries) else random.uniform(*entries, count)
    table = pd.DataFrame({"entry": entry, "end": np.minimum(life, entry + span), "life": life})[life > entry]
    table["status"] = np.where(table["life"] <= table["end"], "failed", "running")
    if inspected_every:
        passed = table["entry"] + (table["life"] - table["entry"]) // inspected_every * inspected_every
        table["last_ok"] = passed.where(table["status"] == "failed")
        table["end"] = (table["last_ok"] + inspected_every).fillna(table["end"])
    return pg.Fleet.from_tables(table.drop(columns="life"))


def ages(ends, failed=True, **columns):
    """A fleet of lives with no readings. Those that have not failed are running."""
    status = np.where(np.broadcast_to(failed, len(ends)), "failed", "running")
    return pg.Fleet.from_tables(pd.DataFrame({"end": ends, "status": status, **columns}))


def stopped(lives, stops, **columns):
    return ages(np.minimum(lives, stops), lives <= stops, **columns)
