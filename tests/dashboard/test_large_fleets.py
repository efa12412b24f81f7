"""What keeps a large fleet's pages quick must hide no unit, and show nothing stale."""

import pytest

from dashboard.parts import unit_picker
from prognostics.simulate import compressor_fleet
from prognostics.store import fleets
from prognostics.workflows.analysing.cache import ModelCache
from prognostics.workflows.analysing.settings import Settings
from prognostics.workflows.data import editing

FLEET, BY_AGE = compressor_fleet(8, 0, 4), Settings("weibull")


@pytest.mark.long
def test_a_unit_that_is_not_listed_is_reached_by_its_id_or_its_address(desk, monkeypatch):
    monkeypatch.setattr(unit_picker, "MOST_LISTED", 3)
    desk.add(FLEET, BY_AGE)
    failed = FLEET.units[FLEET.failed.argmax()]
    listed = desk.open("unit").find("selectbox", "Unit").options
    assert len(listed) == 3
    assert not [option for option in listed if failed in option]
    desk.find("text_input", "Find").set_value(f" {failed.lower()} ")
    assert desk.run().find("selectbox", "Unit").value == failed
    desk.find("text_input", "Find").set_value(".*")
    assert desk.run().find("selectbox", "Unit").value == failed
    assert "No unit has" in desk.app.toast[0].value
    assert desk.open("unit", unit=failed).find("selectbox", "Unit").options == [f"{failed}  ·  failed", *listed]


@pytest.mark.long
def test_the_reports_page_follows_whatever_changes(desk):
    desk.add(FLEET, BY_AGE)
    assert "77 cycles" not in desk.open("reports").text
    editing.prefer(desk.store, desk.fleet, horizon=77)
    assert "77 cycles" in desk.run().text
    with desk.store.write() as db:
        fleets.rename(db, fleets.get(db, desk.fleet), "Works")
    assert "Works" in desk.open("reports").app.table[0].value.to_string()
    ModelCache(desk.store, desk.fleet).clear()
    assert "Analyse again for a whole report" in desk.run().text
