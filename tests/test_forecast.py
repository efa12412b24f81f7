from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

import prognostics as pg
from prognostics.forecast import LEVELS


def forecast_of(*rows, horizon=1000.0, **more):
    return pg.Forecast("test", tuple("abc"[: len(rows)]), np.full(len(rows), 10.0), np.array(rows), horizon, **more)


def test_summaries_match_a_known_distribution():
    gamma = stats.gamma(9, scale=10)
    forecast = forecast_of(gamma.ppf(LEVELS))
    assert forecast.quantile(0.05) == pytest.approx(gamma.ppf(0.05))
    assert forecast.quantile(0.333) == pytest.approx(gamma.ppf(0.333), rel=1e-3)
    assert forecast.mean() == pytest.approx(90, rel=1e-3)
    assert forecast.mean(cap=80) == pytest.approx(gamma.expect(lambda rul: min(rul, 80)), rel=1e-3)
    for span in (0, 30, 77, 150):
        assert forecast.failure_probability(span) == pytest.approx(gamma.cdf(span), abs=1e-3)


def test_mass_beyond_the_horizon_stays_in_the_distribution():
    forecast = forecast_of(np.where(LEVELS <= 0.7, 100 * LEVELS, np.inf), horizon=70.0)
    assert forecast.quantile(0.5) == 50
    assert forecast.quantile(0.71) == np.inf
    assert forecast.beyond_horizon() == pytest.approx(0.3)
    assert forecast.failure_probability(1e9) == pytest.approx(0.7)
    assert forecast.mean(cap=60) == pytest.approx(0.6 * 30 + 0.4 * 60, rel=1e-3)


def test_a_row_with_no_answer_carries_its_reason():
    forecast = forecast_of(100 * LEVELS, np.nan * LEVELS, reasons=("", "No readings."))
    assert list(forecast.answered) == [True, False]
    assert np.isnan([forecast.mean()[1], forecast.quantile(0.5)[1], forecast.failure_probability(5)[1]]).all()
    assert forecast.to_frame()["note"].tolist() == ["", "No readings."]
    assert pg.Forecast.concat([forecast.take([1]), forecast]).reasons == ("No readings.", "", "No readings.")


def test_calendar_forecasts_have_dates():
    plain = forecast_of(np.where(LEVELS < 0.9, 100 * LEVELS, np.inf))
    row = replace(plain, time_unit="days", starts=np.array(["2024-01-01"], dtype="datetime64[us]")).to_frame().iloc[0]
    assert [str(row[name])[:10] for name in ("as_of", "date_p50", "date_p95")] == ["2024-01-11", "2024-03-01", "NaT"]
    with pytest.raises(pg.PrognosticsError, match="no dates"):
        plain.dates(1)


def test_a_percentage_is_not_taken_for_a_level():
    with pytest.raises(pg.PrognosticsError, match="from 0 to 1"):
        forecast_of(LEVELS).quantile(95)
