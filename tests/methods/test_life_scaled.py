import numpy as np
import pandas as pd
import pytest
from scipy import stats

import prognostics as pg
from prognostics.kernels import floats, ints
from prognostics.methods.life_scaled.kernels import log_likelihoods, make_blocks
from prognostics.simulate import compressor_fleet


def test_the_likelihood_matches_a_dense_multivariate_t():
    random, shares = np.random.default_rng(0), np.linspace(0, 1, 257)
    ages, lives, memory, tails = np.sort(random.uniform(0, 0.6, 90)), np.array([0.7, 1.0, 1.6]), 0.3, 7.0
    blocks = make_blocks(floats(ages), floats(random.normal(size=(90, 2))), ints([0]), ints([90]))
    curves, wander = random.normal(size=(2, 4, 1)) * shares ** np.arange(4)[:, None], np.array([0.2 + shares] * 2)
    fixed = random.normal(size=(1, 2, 3))
    given = blocks, floats(lives[None]), floats(fixed), floats(curves)
    found = log_likelihoods(*given, floats(wander), floats([memory] * 3), tails)
    each_its_own = log_likelihoods(
        *given, floats(np.hstack([2 * wander, wander, wander])), floats([memory, memory, 1]), tails
    )
    assert list(np.isclose(each_its_own, found)[0]) == [False, True, False]

    used, expected = blocks[0][blocks[0, :, 0] > 0], []
    assert used[:, 0].sum() == 90
    for number, life in enumerate(lives):
        at = used[:, 1] / life
        table = np.array([[np.interp(at, shares, curve) for curve in channel] for channel in curves])
        own = np.outer(0.2 + at, 0.2 + at) * np.exp(-np.abs(at - at[:, None]) / memory) + np.diag(1 / used[:, 0])
        mean, effects = np.hstack(fixed[0, :, number] @ table[:, :2]), np.hstack(table[:, 2:])
        density = stats.multivariate_t(mean, np.kron(np.eye(2), own) + effects.T @ effects, df=tails)
        expected.append(density.logpdf(used[:, 2:].T.ravel()))
    np.testing.assert_allclose(np.diff(found[0]), np.diff(expected), atol=0.01)


@pytest.mark.long
def test_it_tells_two_fault_modes_apart():
    model = pg.fit(compressor_fleet(70, 10, 0, seed=4), "life-scaled")
    unseen = compressor_fleet(12, 0, 0, seed=5)
    lives = sorted(model.predictor.time_scale * np.exp(mode.prior.weights[0]) for mode in model.predictor.modes)
    assert lives == pytest.approx([170, 220], rel=0.08), "each mode has its own life, though some units never failed"
    late = [model.explain(unseen, unit, at=0.9 * end)[0] for unit, end in zip(unseen.units, unseen.ends, strict=True)]
    first = np.array([each.shares["Fault mode 1"] for each in late])
    # A worn bearing shakes more than fouling does.
    vibrations = np.split(unseen.column("vibration_mm_s"), unseen.offsets[1:-1])
    shaking = [own[-20:].mean() - own[:20].mean() for own in vibrations]
    assert (np.abs(first - 0.5) > 0.4).all()
    assert abs(np.corrcoef(first, shaking)[0, 1]) > 0.85


def test_suspended_units_keep_it_from_expecting_only_early_failures():
    random, records = np.random.default_rng(1), []
    lives = 100 * random.lognormal(0, 0.25, 80)
    for unit, life in enumerate(lives):
        time = np.linspace(1, min(life, 90), 45)
        wear = (time / life) ** 4 + random.normal(0, 0.03, 45)
        records.append(pd.DataFrame({"unit": unit, "time": time, "wear": wear}))
    status = {unit: "failed" if life < 90 else "suspended" for unit, life in enumerate(lives)}
    fleet = pg.Fleet.from_frame(pd.concat(records), status=status)
    assert pg.fit(fleet, "life-scaled").predict(fleet, at=5).quantile(0.5).mean() + 5 == pytest.approx(100, rel=0.1)
    assert np.median(lives[lives < 90]) < 83


def test_in_service_the_life_prior_counts_from_entry_and_keeps_rare_failures():
    random = np.random.default_rng(0)
    life, entry = 100 * random.lognormal(0, 0.3, 1_500), random.uniform(30, 130, 1_500)
    life, entry = life[life > entry], entry[life > entry]
    end = np.minimum(life, entry + 6)
    ages = np.linspace(entry, end, 5).T
    wear = ages / life[:, None] + random.normal(0, 0.05, ages.shape)
    lives = pd.DataFrame({"unit": range(len(end)), "entry": entry, "end": end})
    readings = pd.DataFrame({"unit": np.repeat(lives["unit"], 5), "time": ages.ravel(), "wear": wear.ravel()})
    fleet = pg.Fleet.from_tables(lives.assign(status=np.where(life == end, "failed", "running")), readings)
    fitted = pg.fit(fleet, "life-scaled", options={"modes": 1}).predictor
    assert fitted.time_scale * np.exp(fitted.modes[0].prior.weights[0]) == pytest.approx(100, rel=0.08)
