from dataclasses import dataclass

import pytest

from tests.cli.harness import exit_code
from tests.conftest import unavailable
from tests.nightly.servers import SECRET, Mailbox, PostgreSQL, Webhook, postgresql_programs


@dataclass
class Ran:
    code: int
    out: str
    err: str


@pytest.fixture
def run(capfd, caplog, tmp_path, monkeypatch):
    """Runs a command, which must end with this code, and show or log no password."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PROGNOSTICS_STORE", str(tmp_path / "store.duckdb"))
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    caplog.set_level("DEBUG")

    def run(*words, code=0):
        ran = Ran(exit_code(*words), *capfd.readouterr())
        assert ran.code == code, ran
        assert SECRET not in ran.out + ran.err + caplog.text
        return ran

    return run


@pytest.fixture(scope="session")
def _postgresql_server():
    if not (programs := postgresql_programs()):
        unavailable("Needs PostgreSQL: install Debian's postgresql, or put initdb on the PATH.")
    server = PostgreSQL(programs)
    yield server
    server.stop()


@pytest.fixture
def postgresql(_postgresql_server):
    _postgresql_server.execute("DROP SCHEMA public CASCADE; CREATE SCHEMA public")
    return _postgresql_server


@pytest.fixture
def webhook():
    server = Webhook()
    yield server
    server.stop()


@pytest.fixture
def mailbox():
    server = Mailbox()
    yield server
    server.stop()
