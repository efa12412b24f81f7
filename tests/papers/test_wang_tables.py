"""Tables 5.10 and 5.11 of Wang (2010) on one fold of 100 engines. `tests.benchmarks.wang` runs them in full."""

import numpy as np
import pytest

from tests.benchmarks import wang

pytestmark = pytest.mark.long


@pytest.fixture(scope="module")
def engines(datasets):
    return wang.engines(datasets)[0].take(range(100))


def test_a_wide_kernel_ruins_the_thesiss_local_mean_but_not_a_local_line(engines):
    table = wang.widths(engines, None, (7, 35), count=1)
    print(f"\n{table}")
    narrow, wide = table.loc[7], table.loc[35]
    assert narrow["formulas"] - wide["formulas"] > 0.15
    assert wide["similarity"] > wide["formulas"] + 0.15


def test_all_sensors_weighted_beat_the_four_with_one_trend(engines):
    table = wang.sensors(engines, None, [(wang.SENSORS, True), ((2, 3, 4, 11), False)], count=1)
    print(f"\n{table}")
    assert table["formulas"].iloc[0] > table["formulas"].iloc[1]


def test_the_least_errors_are_those_of_the_cap_alone():
    assert wang.least_errors(np.array([10.0, 200, 230, 240])) == pytest.approx((-17.5, 25))
