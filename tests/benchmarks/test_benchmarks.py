"""Every row runs at a tiny size, and its answers agree with its peer's. No time is asserted."""

import pytest

from tests.benchmarks import nights
from tests.benchmarks.__main__ import line
from tests.benchmarks.harness import Disagreement, Result, Run, Unavailable, Wait, agree, in_seconds, threads
from tests.benchmarks.rows import ANSWERS, PEERS, ROWS
from tests.conftest import unavailable


@pytest.mark.long
@pytest.mark.parametrize("name", ROWS)
def test_the_row_runs_and_its_answers_agree(name):
    try:
        with threads(1):
            results = list(ROWS[name](Run(tiny=True)))
    except ModuleNotFoundError as error:
        unavailable(f"Needs {error.name}: run with `uv run --group peers`.")
    except Unavailable as error:
        unavailable(str(error))
    assert name not in ANSWERS or {type(result) for result in results} == {Wait}
    assert all(line(result).count("|") > 6 for result in results)
    assert name not in PEERS or "differ by" in line(results[0])


@pytest.mark.parametrize("difference", [0.2, float("nan")])
def test_answers_that_differ_get_no_ratio(difference):
    with pytest.raises(Disagreement):
        agree("means", difference, 0.1)


def test_a_row_that_falls_short_says_so():
    assert line(Result("Work", "Peer", 0.002, 0.03, 20, "")) == "| Work | Peer | 2 ms | 30 ms | 15 | 20, short |  |"


def test_a_wait_is_judged_in_yardsticks_or_else_in_seconds():
    assert line(Wait("Work", 12, 2, 3, 1.5, "Note")) == "| Work | 12 | 2 | 3 | 1.5, short | Note |"
    assert line(in_seconds("Work", 1.2, 1, 0.5)) == "| Work | 1.2 |  | 1 s, short | 0.5 s, short |  |"


@pytest.mark.long
def test_a_few_nights_add_up_to_the_single_import(capsys):
    nights.main(["--nights", "2", "--early-night", "1", "--units", "6", "--method", "weibull", "--repeats", "1"])
    assert "A single import plus the track record" in capsys.readouterr().out
