"""What is said and shown of files before they are stored."""

import numpy as np
import pytest

from prognostics.errors import OptionError
from prognostics.ingest import Recipe, read
from prognostics.simulate.samples import sample_files
from prognostics.workflows.data.inspecting import describe
from prognostics.workflows.data.recipes import split_recipe
from prognostics.workflows.data.tallies import Code, tally
from prognostics.workflows.data.timeline import timeline

TYPES = Recipe(codes={"Order Type": {"A1": "failed", "A2": "replaced", "A3": "nothing"}})
ORDERS = (
    "orders.csv",
    b"""Order,Order Type,Equipment,Description,Start date
1,A1,F-1,Seized,2024-01-01
2,A1,F-1,Seized,2024-01-11
3,A1,F-1,Tripped,2024-01-11
4,A2,F-1,Yearly,2024-01-31
5,A3,F-2,Round,2024-01-21
6,A1,F-2,Seized,2024-02-05
7,A3,F-2,Round,2024-02-10
""",
)


@pytest.mark.parametrize(
    ("names", "sentence"),
    [
        (["tidy.csv"], "238 readings of 2 signals from 12 units, aged in hours: 8 failed, 4 running."),
        (["lifetimes.csv"], "12 lives with no readings, aged in hours: 8 failed, 4 running."),
        (["plant_failures.csv"], '18 log records on 6 units from Apr 2024 to Nov 2025, by "date": 18 failures.'),
        (
            ["plant_readings.csv", "plant_failures.csv", "plant_maintenance.csv"],
            "876 readings of 2 signals from 6 units, Jan 2024 to Dec 2025: "
            "30 lives, of which 18 failed, 6 removed before failing, 6 running.",
        ),
    ],
)
def test_files_are_summed_up_in_a_sentence(names, sentence):
    files = [(name, sample_files()[name]) for name in names]
    assert describe(read(files), files)["summary"] == sentence


def test_every_order_is_counted_and_two_for_one_failure_are_one_failure():
    rest = 'on 2 machines from Jan 2024 to Feb 2024, by "Start date": 3 failures and 1 planned replacement.'
    assert describe(read(ORDERS, TYPES), [ORDERS])["summary"] == f"7 work orders {rest}"
    assert describe(read(ORDERS, TYPES))["summary"] == f"Work orders {rest}"


def test_a_register_has_a_sentence_and_no_timeline():
    result = read(("register.csv", b"unit,make\nF-1,Arden\nF-2,Brook\nF-3,Arden\n"))
    assert describe(result)["summary"] == "A register of 3 units, with no readings or failures."
    assert timeline(result).empty


def test_codes_come_with_their_rows_and_their_commonest_description():
    assert list(tally([ORDERS], read(ORDERS, TYPES)).codes["Order Type"].items()) == [
        ("A1", Code("failed", 4, "Seized")),
        ("A3", Code("nothing", 2, "Round")),
        ("A2", Code("replaced", 1, "Yearly")),
    ]


def test_the_timeline_of_a_log_shows_every_ending():
    lives = timeline(read(ORDERS, TYPES))
    assert lives["asset"].tolist() == ["F-1"] * 4 + ["F-2"] * 2
    assert lives["status"].tolist() == ["failed", "failed", "suspended", "running", "failed", "running"]
    np.testing.assert_array_equal(lives["length"], [np.nan, 10, 20, 10, 15, 5])
    assert lives["start_known"].tolist() == [False, True, True, True, False, True]


def test_the_timeline_picks_the_extremes_and_the_rare_ending():
    rows = {unit: f"{500 + unit},running" for unit in range(100)}
    rows |= {17: "9000,running", 23: "2,running", 61: "550,failed"}
    text = "\n".join(["unit,hours,status", *(f"U{unit},{row}" for unit, row in rows.items())])
    lives = timeline(read(("lives.csv", text.encode()))).set_index("asset")
    assert len(lives) == 8
    assert lives["end"][["U17", "U23", "U61"]].tolist() == [9000, 2, 550]


def test_one_recipe_may_come_with_the_files():
    recipe = "fans.TOML", TYPES.to_toml().encode()
    assert split_recipe([recipe, ORDERS]) == ([ORDERS], TYPES)
    with pytest.raises(OptionError, match="Add the files"):
        split_recipe([recipe])
    with pytest.raises(OptionError, match="Keep one"):
        split_recipe([recipe, recipe, ORDERS])
