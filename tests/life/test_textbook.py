"""Meeker and Escobar's tables, and RTE's transformers, read as files and fitted."""

import pytest

import prognostics as pg
from prognostics.study import compare_groups, compare_modes, fit_repairs

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")


@pytest.fixture
def read(datasets):
    return lambda name, **answers: pg.read_fleet(datasets / "life" / f"{name}.csv", **answers)


@pytest.mark.parametrize(
    ("name", "shape", "scale"),
    [
        ("shockabsorber", 3.1605, 27_719),
        ("bearingcage", 2.035, 11_792),
        ("heatexchanger", 1.3455, 23.62),
        ("turbine", 2.176, 46.78),
        ("power_transformer", 3.466, 81.44),
    ],
)
def test_weibull_fits(read, name, shape, scale):
    assert pg.fit_life(read(name), "weibull").parameters == pytest.approx({"shape": shape, "scale": scale}, rel=3e-4)


def test_the_choice_of_distribution(read):
    shocks, bearings = pg.fit_life(read("shockabsorber")), pg.fit_life(read("lzbearing", event_kind="failed"))
    for fit, best, likelihoods in (
        (shocks, "weibull", [-123.995, -124.609]),
        (bearings, "lognormal", [-113.692, -113.129]),
    ):
        assert fit.distribution == best
        assert fit.candidates["log_likelihood"][["weibull", "lognormal"]].tolist() == pytest.approx(
            likelihoods, abs=1e-3
        )
        assert {best, *fit.rivals} >= {"weibull", "lognormal"}


def test_the_bearing_cages_next_300_hours(read):
    low, expected, high = pg.fit_life(read("bearingcage"), "weibull").expected_failures(300)
    assert expected == pytest.approx(5.06, abs=0.005)
    assert low < 2 and high > 9, "wider than a Poisson count's 2 to 9"


def test_device_gs_wear_out_hides_behind_the_pooled_shape(read):
    pooled = pg.fit_life(read("deviceg"), "weibull")
    shapes = {mode: fit.parameters["shape"] for mode, fit in compare_modes(read("deviceg")).fits.items()}
    assert shapes | {"": pooled.parameters["shape"]} == pytest.approx(
        {"Surge": 0.671, "Wearout": 4.337, "": 0.927}, abs=5e-4
    )
    assert "Go by failure mode" in pooled.warnings[0]


def test_the_snubbers_designs_are_not_shown_to_differ(read):
    assert compare_groups(read("snubber"), "design", "weibull").p_value == pytest.approx(0.39, abs=0.005)


def test_ignoring_the_transformers_entry_gives_another_shape(read):
    ignored = read("power_transformer").with_facts(entries=None)
    assert pg.fit_life(ignored, "weibull").parameters["shape"] == pytest.approx(4.119, abs=5e-4)


def test_device_a_at_its_use_temperature(read):
    fit, use = pg.fit_life(read("devicea"), stress={"celsius": "arrhenius"}), {"celsius": 10}
    assert fit.distribution == "lognormal"
    assert (fit.parameters["celsius"], fit.parameters["sigma"]) == pytest.approx((0.628, 0.978), abs=5e-4)
    assert 1 - fit.reliability(30_000, use)[1] == pytest.approx(0.0228, abs=5e-5)
    assert fit.b_life(10, use)[1] == pytest.approx(60_500, rel=1e-3)
    assert "differ by celsius" in pg.fit_life(read("devicea")).warnings[0]


def test_the_valve_seats_repairs(read):
    fit = fit_repairs(read("valveseat", codes={"event": {"replacement": "failed"}}))
    assert (len(fit.ends), len(fit.ages), fit.trend) == (41, 48, "worse")
    found = fit.mean_failures(400)[1], fit.mean_failures(653)[1], fit.parameters["shape"]
    assert found == pytest.approx((0.659, 1.543, 1.400), abs=5e-4)


@pytest.mark.long
def test_device_b_gets_a_life_at_80_degrees_through_its_forecasts(datasets):
    fleet = pg.read_fleet(datasets / "measured" / "device_b.csv")
    fit = pg.fit_life(fleet, stress={"temp_c": "arrhenius"}, signal="power_drop_db", threshold=-0.5)
    low, median, high = fit.b_life(50, {"temp_c": 80})
    assert fit.parameters["temp_c"] == pytest.approx(0.66, abs=0.02)
    assert median == pytest.approx(168_000, rel=0.15)
    assert low < 168_000 < high
    assert fit.points({"temp_c": 80})["forecast"].sum() == 7
