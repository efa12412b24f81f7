"""Starts Streamlit with the product's settings. `prognostics serve` checks the arguments, then runs this."""

import argparse
import os
import sys
import tomllib
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from streamlit import net_util
from streamlit.web import bootstrap

from dashboard import ticks, transfers
from prognostics.workflows.access import VARIABLE

_HERE = Path(__file__).parent


def main() -> None:
    parser = argparse.ArgumentParser()
    parser.add_argument("host")
    parser.add_argument("port", type=int)
    parser.add_argument("allowed_hosts", nargs="+")
    parser.add_argument("--browser", action="store_true")
    given = parser.parse_args()

    options = dict(_flattened(_configuration())) | {
        "server.address": given.host,
        "server.port": given.port,
        "server.headless": not given.browser,
        "server.showEmailPrompt": False,
        "server.allowedHosts": given.allowed_hosts,
        # Whatever Streamlit settings the machine has for other apps must not open a second way in.
        "server.enableAgentApi": False,
        "server.enableStaticServing": False,
        "server.enableCORS": True,
        "server.enableXsrfProtection": True,
        "server.trustedUserHeaders": "{}",
        "secrets.files": [access] if (access := os.environ.get(VARIABLE)) else [],
    }
    # Streamlit would ask outside services for this machine's addresses, to print them and to judge origins.
    net_util.get_external_ip = net_util.get_internal_ip = lambda: None  # type: ignore[assignment]
    ticks.make_harmless()
    transfers.keep_replies()
    transfers.keep_downloads()
    bootstrap.load_config_options(options)
    bootstrap.run(str(_HERE / "app.py"), False, [], options)
    # A job's threads would keep the process alive. The store is safe, and shows the job as interrupted.
    sys.stdout.flush()
    os._exit(0)


def _configuration() -> dict[str, Any]:
    """From beside this file in a wheel, or from the checkout's root."""
    path = next(path for folder in (_HERE, _HERE.parent) if (path := folder / ".streamlit" / "config.toml").exists())
    return tomllib.loads(path.read_text(encoding="utf-8"))


def _flattened(table: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    for name, value in table.items():
        if isinstance(value, Mapping):
            yield from _flattened(value, f"{prefix}{name}.")
        else:
            yield prefix + name, value


if __name__ == "__main__":
    main()
