import os
import shutil
import sys
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

settings.register_profile(
    "seeded", derandomize=True, deadline=None, max_examples=40, suppress_health_check=[HealthCheck.too_slow]
)
settings.load_profile("seeded")

_MAIN = sys.modules["__main__"]


def pytest_xdist_auto_num_workers(config):
    """Workers are for the whole suite. They take seconds to start, and would swallow what `-s` prints."""
    return 0 if config.option.file_or_dir or config.option.capture == "no" else None


@pytest.fixture(scope="session", autouse=True)
def _warnings_are_errors_in_other_processes(pytestconfig):
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("PYTHONWARNINGS", ",".join(pytestconfig.getini("filterwarnings")))
        yield


@pytest.fixture(autouse=True)
def _own_main_module():
    """Streamlit's AppTest leaves its script as `__main__`, which each process spawned later would run."""
    yield
    sys.modules["__main__"] = _MAIN


@pytest.fixture(scope="session", autouse=True)
def _own_secret(tmp_path_factory):
    """The secret that seals models would otherwise be made in the real home folder."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("PROGNOSTICS_SECRET_FILE", str(tmp_path_factory.mktemp("secret") / "secret"))
        yield


@pytest.fixture(scope="session", autouse=True)
def _no_precompiling():
    """Each welcome page would start processes that take the cores from other tests."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("PROGNOSTICS_PRECOMPILE", "0")
        yield


@pytest.fixture(scope="session")
def no_component_search():
    """For each AppTest, Streamlit would read every installed package's metadata. The dashboard uses no component."""
    from streamlit.components.v2.component_manager import BidiComponentManager

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(BidiComponentManager, "discover_and_register_components", lambda *_, **__: None)
        yield


def unavailable(reason):
    """Skips on a machine that lacks something optional. In CI nothing is optional."""
    (pytest.fail if os.environ.get("CI") else pytest.skip)(reason)


@pytest.fixture(scope="session")
def datasets():
    """The folder of public data, holding cmapss/, measured/, service/ and wild/."""
    folder = os.environ.get("PROGNOSTICS_DATASETS")
    if not folder or not Path(folder).is_dir():
        unavailable("Needs the public data: set PROGNOSTICS_DATASETS to its folder.")
    return Path(folder).resolve()


@pytest.fixture(scope="session")
def chromium_path():
    path = os.environ.get("PROGNOSTICS_CHROMIUM") or shutil.which("chromium") or shutil.which("chromium-browser")
    if not path:
        unavailable("Needs Chromium: put it on the PATH, or name it in PROGNOSTICS_CHROMIUM.")
    return path


@pytest.fixture(scope="module")
def browser(chromium_path):
    from playwright.sync_api import sync_playwright

    # Chromium can resolve no name but this machine's, so its own background traffic goes nowhere either.
    flags = ["--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1, EXCLUDE localhost", "--disable-gpu"]
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=chromium_path, args=flags)


@pytest.fixture(scope="module")
def serve(tmp_path_factory):
    """Starts a dashboard, by default on an empty store. It stops with the module, and must have logged no traceback."""
    from tests.browser.harness import Server

    servers = []

    def start(store_path=None, *arguments, **how):
        servers.append(Server(store_path or tmp_path_factory.mktemp("served") / "store.duckdb", *arguments, **how))
        return servers[-1]

    yield start
    for server in servers:
        server.stop()
    for server in servers:
        # Streamlit logs a traceback of its own when a tab closes while it is handling that tab's message.
        faults = [text for text in server.log.split("Traceback")[1:] if "_websocket_endpoint" not in text]
        assert not faults, server.log


@pytest.fixture
def visit(browser):
    """Opens a new visitor's tab on a server. An outside request or a console error fails the test."""
    from tests.browser.harness import Tab

    tabs = []

    def open_tab(server, **how):
        tabs.append(Tab(browser, server.url, **how))
        return tabs[-1]

    yield open_tab
    for tab in tabs:
        tab.close()
    assert not [problem for tab in tabs for problem in tab.problems]
