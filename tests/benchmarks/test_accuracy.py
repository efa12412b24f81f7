"""Keeps the accuracy tables' command working, and the default method near its published figures."""

import pytest

from tests.benchmarks import accuracy

pytestmark = pytest.mark.long


def test_auto_on_the_first_turbofan_set(datasets):
    row = accuracy.turbofans(datasets, "auto", ["FD001"]).iloc[0]
    assert row["capped RMSE"] < 10.2
    assert 0.83 <= row["coverage"] <= 0.97


def test_life_scaled_on_the_thesiss_validation_and_on_measured_cracks(datasets):
    assert accuracy.thesis(datasets, "life-scaled")["total"][0] > 0.85
    row = accuracy.measured(datasets, "life-scaled", ["alloy_a_crack"]).iloc[0]
    assert row["error, % of life"] < row["by age alone"] / 4


def test_hazard_on_real_disks(datasets):
    row = accuracy.service(datasets, "hazard", ["disks"]).iloc[0]
    assert row["auc"] > 0.85
    assert row["skill"] > 0.09
    assert 0.8 < row["count"] < 1.25
