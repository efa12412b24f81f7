"""The status line's timer must not undo a click that it crosses."""

import pytest
from streamlit.proto.BackMsg_pb2 import BackMsg

from prognostics.ingest import Records
from prognostics.simulate import compressor_fleet
from prognostics.store import Store
from prognostics.workflows.analysing import jobs
from prognostics.workflows.analysing.settings import Settings
from prognostics.workflows.data import editing
from prognostics.workflows.data.importing import add_records

pytestmark = pytest.mark.long


class Wire:
    """Sits between a tab and its server, and can deliver the tab's last tick late."""

    def __init__(self, tab):
        self.page, self.tick = tab.page, None
        tab.page.route_web_socket("**/_stcore/stream", self._connect)

    def wait_for_tick(self):
        while self.tick is None:
            self.page.wait_for_timeout(100)
        return self.tick

    def _connect(self, route):
        self.server = route.connect_to_server()
        route.on_message(self._pass_on)

    def _pass_on(self, message):
        if BackMsg.FromString(message).rerun_script.is_auto_rerun:
            self.tick = message
        self.server.send(message)


def test_a_late_tick_leaves_the_visitor_where_they_went(tmp_path, serve, visit):
    store, start = Store(tmp_path / "store.duckdb"), compressor_fleet(6, 0, 2)
    with store.write() as db:
        fleet = add_records(db, "plant", Records.from_fleet(start), "test").fleet
    editing.configure(store, fleet.id, Settings("weibull", survivors="never"))
    jobs.bring_up_to_date(store, fleet.id)
    tab = visit(serve(store.path))
    wire = Wire(tab)
    tab.open("reliability")
    tick = wire.wait_for_tick()

    # Once while the new page waits for the store, and once after it is drawn.
    with store.write():
        tab.set_out_for("Data")
        tab.page.wait_for_timeout(500)
        wire.server.send(tick)
        tab.page.wait_for_timeout(500)
    tab.arrive_at("Data").see("8 units")
    with store.write() as db:
        add_records(db, "plant", Records.from_fleet(start.take([0])).renamed({start.units[0]: "late"}), "test")
    wire.server.send(tick)
    tab.see("9 units").arrive_at("Data")
