"""Answering the reader's questions on the Data page."""

import pytest

from dashboard.parts.upload_choices import Choices
from prognostics.ingest import Question, Recipe, read
from prognostics.simulate.samples import sample_files, work_orders
from prognostics.workflows.data.importing import import_result

ORDERS = "orders.csv", sample_files()["work_orders.csv"]


def upload(desk, *files):
    desk.open("data").app.file_uploader[0].set_value([(*file, "text/plain") for file in files])
    return desk.run()


def pick(desk, label, value):
    desk.find("radio", label).set_value(value)
    return desk.run()


def can_import(desk):
    return not desk.find("button", "Import").disabled


@pytest.mark.long
def test_the_server_opens_no_upload_itself(desk, monkeypatch):
    for opener in ("ingest.tables.sources.Unpacker.files", "ingest.exports._manifest_of"):
        monkeypatch.delattr(f"prognostics.{opener}")
    assert "62 failures" in upload(desk, ORDERS).text


@pytest.mark.long
def test_a_list_of_codes_waits_to_be_confirmed_and_can_be_changed_afterwards(desk):
    assert "62 failures and 17 planned replacements." in pick(upload(desk, ORDERS), "ZM02", "replaced").text
    assert not can_import(desk)
    assert can_import(desk.click("Confirm"))
    assert ": 79 failures." in pick(desk, "ZM02", "failed").text
    assert can_import(desk)


@pytest.mark.long
def test_the_codes_found_in_a_long_list_are_set_at_once(desk):
    orders = work_orders("2022-01-01", "2024-12-31")
    orders["Order Type"] = orders["Order Type"].str[1:] + (orders["Order"] % 20).map("{:02}".format)
    upload(desk, ("orders.csv", orders.to_csv(index=False).encode())).click("Ends no life")
    assert ": no failures." in desk.text
    desk.find("text_input", "Find").set_value("m01")
    assert ": 62 failures." in desk.run().click("Breakdown").text


@pytest.mark.long
def test_a_choice_starts_blank_and_stays_once_made(desk):
    def night(signal, days):
        rows = [
            f"P-{unit},2025-01-{day:02},{unit + day / 7:.2f},{60 + day * unit % 5}" for unit in (1, 2) for day in days
        ]
        return "night.csv", "\n".join([f"pump,date,{signal},temp", *rows]).encode()

    import_result(desk.store, "Plant", read(night("vibration", range(1, 20))), "night.csv")
    question = upload(desk, night("vib_mm_s", [20, 21])).app.radio[0]
    assert (question.value, can_import(desk)) == (None, False)
    question.set_value("vib_mm_s=vibration")
    assert "4 new, 0 stored already" in desk.run().text
    assert (desk.app.radio[0].value, can_import(desk)) == ("vib_mm_s=vibration", True)


def test_codes_that_raised_no_question_can_be_corrected(desk):
    upload(desk, ("lives.csv", sample_files()["lifetimes.csv"])).app.toggle[0].set_value(True)
    assert "8 failed, 4 removed before failing." in pick(desk.run(), "running", "replaced").text


def test_a_recipe_among_the_files_answers_the_question(desk):
    codes = {"Order Type": {"ZM01": "replaced", "ZM02": "failed", "ZM03": "nothing"}}
    recipe = "fans.toml", read(ORDERS, Recipe(codes=codes)).recipe.to_toml().encode()
    assert "17 failures and 62 planned replacements." in upload(desk, ORDERS, recipe).text
    assert can_import(desk)
    assert "is not a recipe" in upload(desk, ORDERS, ("fans.toml", b"= =")).text


@pytest.mark.long
def test_a_mistyped_option_is_explained(desk):
    upload(desk, ORDERS).find("text_input", "Time zone").set_value("Mars")
    assert '"Mars" is not a time zone' in desk.run().text


def test_changing_an_answer_forgets_the_question_that_it_brought():
    role = Question("role", "What is it?", {"hours=signal": "", "hours=counter": ""}, "hours")
    reset = Question("code", "What happened?", {"hours: reset=failed": "", "hours: reset=nothing": ""}, "hours")
    choices = Choices(())
    choices.follow([role])
    choices.answer(choices.asked[0], "hours=counter")
    choices.follow([reset])
    choices.answer(choices.asked[1], "hours: reset=nothing")
    assert choices.recipe(Recipe()) == Recipe(roles={"hours": "counter"}, codes={"hours": {"reset": "nothing"}})
    choices.answer(choices.asked[0], "hours=signal")
    assert (choices.recipe(Recipe()), choices.open) == (Recipe(roles={"hours": "signal"}), 0)
