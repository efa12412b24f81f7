"""A page redraws itself when a job ends. That must not swallow an upload or a download that is just starting."""

import pytest
from streamlit.proto.BackMsg_pb2 import BackMsg

from prognostics.simulate.samples import sample_files

pytestmark = pytest.mark.long

# Unguarded, Streamlit loses most of the replies that are crossed like this, though not all.
TRIES = 5


@pytest.fixture(scope="module")
def server(serve):
    return serve()


@pytest.fixture
def tab(server, visit):
    """A tab on the Data page, whose every request for an address reaches the server between two redraws."""

    def connect(route):
        onward, redraws = route.connect_to_server(), []

        def pass_on(message):
            kind = BackMsg.FromString(message).WhichOneof("type")
            if kind == "rerun_script":
                redraws.append(message)
            is_crossed = kind in ("file_urls_request", "backend_operation_request")
            for each in [redraws[-1], message, redraws[-1]] if is_crossed else [message]:
                onward.send(each)

        route.on_message(pass_on)

    tab = visit(server)
    tab.page.route_web_socket("**/_stcore/stream", connect)
    # Only a move within the app names its page in a way that can be repeated.
    return tab.open().go("Data")


def test_a_redraw_loses_no_upload(tab):
    for count in range(1, TRIES + 1):
        rows = [f"P{count},{hours},{hours * count}" for hours in range(1, 5)]
        tab.upload((f"pump{count}.csv", "\n".join(["unit,hours,wear", *rows]).encode())).see(f"{4 * count} readings")


def test_a_redraw_loses_no_download(tab):
    tab.choose("Sample files")
    for _ in range(TRIES):
        assert tab.download("tidy.csv") == sample_files()["tidy.csv"]
        tab.settle()
