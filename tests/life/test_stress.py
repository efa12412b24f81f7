import numpy as np
import pandas as pd
import pytest

import prognostics as pg
from prognostics.life.stress import usual_relation
from tests.life.fleets import ages, stopped

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")

CELSIUS, VOLTS = np.repeat([60.0, 90, 120], 16), np.tile([10.0, 20], 24)
PER_EV = 11604.518 / (CELSIUS + 273.15)
USE = {"celsius": 30, "volts": 5}


def lives(seed=0):
    return np.exp(-8 + 0.6 * PER_EV - 2 * np.log(VOLTS) + 0.4 * np.random.default_rng(seed).normal(size=48))


def test_with_every_unit_failed_the_lognormal_fit_is_least_squares():
    design = np.column_stack([np.ones(48), PER_EV, -np.log(VOLTS)])
    solved, (squares,), *_ = np.linalg.lstsq(design, np.log(lives()))
    stress = {"celsius": "arrhenius", "volts": "inverse power"}
    fit = pg.fit_life(ages(lives(), celsius=CELSIUS, volts=VOLTS), "lognormal", stress=stress)
    assert list(fit.parameters.values()) == pytest.approx([*solved, np.sqrt(squares / 48)])
    use = np.array([1, 11604.518 / 303.15, -np.log(5)])
    low, median, high = fit.b_life(50, USE)
    # Student's interval, with 45 degrees of freedom.
    half = 1.679 * np.sqrt(squares / 45 * use @ np.linalg.inv(design.T @ design) @ use)
    assert np.log([median, high / median, median / low]) == pytest.approx([use @ solved, half, half], rel=0.02)
    half = 1.679 * np.sqrt(squares / 45 * np.linalg.inv(design.T @ design)[1, 1])
    assert np.diff(fit.effects["celsius"]) == pytest.approx([half, half], rel=0.02)
    assert "celsius is 60 to 120" in fit.extrapolation(median, USE)
    assert not fit.extrapolation(100, {"celsius": 90, "volts": 15})
    assert not fit.warnings


@pytest.mark.parametrize(("name", "levels"), [("Temp (K)", CELSIUS + 273.15), ("temp_F", 1.8 * CELSIUS + 32)])
def test_a_temperatures_name_gives_its_scale(name, levels):
    fits = (
        pg.fit_life(ages(lives(), **{column: given}), "weibull", stress={column: "arrhenius"}).parameters[column]
        for column, given in (("oven", CELSIUS), (name, levels))
    )
    assert next(fits) == pytest.approx(next(fits))


def test_only_names_of_stresses_suggest_a_relation():
    names = "celsius", "Voltage (kV)", "humidity", "year", "size_tb", "attempts", "template"
    assert list(map(usual_relation, names)) == ["arrhenius-celsius", "inverse-power", "log-linear", *[None] * 4]


def test_a_doubtful_scale_or_effect_draws_a_warning():
    fleet = ages(lives() * VOLTS**2, temperature=CELSIUS + 273.15)
    assert "kelvin" in pg.fit_life(fleet, stress={"temperature": "arrhenius"}).warnings[0]
    for power, words in ((0, "any effect"), (2, "unusual for a stress")):
        fleet = ages(np.repeat(np.arange(50, 74), 2) * VOLTS**power, volts=VOLTS)
        assert words in pg.fit_life(fleet, stress={"volts": "inverse-power"}).warnings[0]


def test_a_stress_that_is_left_out_or_has_the_wrong_relation_draws_a_warning():
    fleet = ages(lives(), celsius=CELSIUS, volts=VOLTS)
    assert "differ by volts" in pg.fit_life(fleet, stress={"celsius": "arrhenius"}).warnings[0]
    bent = ages(lives() * VOLTS**2 * np.where(CELSIUS == 90, 4, 1), celsius=CELSIUS)
    assert "do not follow its relation" in pg.fit_life(bent, stress={"celsius": "arrhenius"}).warnings[0]


@pytest.mark.parametrize(
    ("fleet", "stress", "remedy"),
    [
        (stopped(lives(), (CELSIUS > 100) * 1e9 + 1, celsius=CELSIUS), {"celsius": "arrhenius"}, "two levels"),
        (ages(lives(), a=VOLTS, b=VOLTS), {"a": "log-linear", "b": "log-linear"}, "vary apart"),
        (ages(lives(), volts=VOLTS - 10), {"volts": "inverse-power"}, "above zero"),
        (ages(lives(), volts=VOLTS), {"volts": "eyring"}, "log-linear"),
        (ages(lives(), volts=VOLTS), {"amps": "log-linear"}, "Choose one of: volts"),
        (ages(lives(), site=["a", "b"] * 24), {"site": "log-linear"}, "compare its groups"),
    ],
)
def test_bad_input_is_explained(fleet, stress, remedy):
    with pytest.raises(pg.PrognosticsError, match=remedy):
        pg.fit_life(fleet, stress=stress)


def test_a_column_of_the_readings_is_a_stress_if_it_is_steady_in_each_life():
    table = pd.DataFrame({"unit": range(48), "end": lives(), "status": "failed"})
    readings = pd.DataFrame({"unit": np.repeat(range(48), 2), "time": [0, 1] * 48, "celsius": np.repeat(CELSIUS, 2)})
    fleet = pg.Fleet.from_tables(table, readings.assign(wear=np.arange(96) % 2))
    stress = {"celsius": "arrhenius"}
    assert (
        pg.fit_life(fleet, stress=stress).parameters
        == pg.fit_life(ages(lives(), celsius=CELSIUS), stress=stress).parameters
    )
    with pytest.raises(pg.PrognosticsError, match="steady"):
        pg.fit_life(fleet, stress={"wear": "log-linear"})
