import io

import pandas as pd
import pytest

import prognostics as pg
from prognostics.simulate import compressor_fleet
from tests.cli.harness import exit_code


@pytest.fixture
def path(tmp_path):
    compressor_fleet(12, 0, 0).to_frame().to_csv(tmp_path / "fleet.csv", index=False)
    return tmp_path / "fleet.csv"


def tune(path, flags):
    return exit_code("tune", path, "--method", "rbf-network", "--folds", "2", *flags.split())


def test_it_ranks_every_combination_as_the_library_does(path, capsys):
    assert tune(path, "--try neurons=1 --try neurons=20 --try spread=0.3 --try spread=1") == 0
    out, err = capsys.readouterr()
    grid = {"neurons": [1, 20], "spread": [0.3, 1]}
    expected = pg.tune(pg.read_fleet(path, status="failed"), "rbf-network", grid, folds=2)
    pd.testing.assert_frame_equal(pd.read_csv(io.StringIO(out), keep_default_na=False), expected.table)
    assert f"--option neurons={expected.best['neurons']} " in err


@pytest.mark.parametrize(
    ("value", "words"), [("neurons", "NAME=VALUE"), ("size=3", "neurons"), ("neurons=x", "number")]
)
def test_a_bad_value_is_explained(path, capsys, value, words):
    assert tune(path, f"--try {value}") == 2
    assert words in capsys.readouterr().err
