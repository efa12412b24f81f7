"""The command that starts the dashboard."""

import ipaddress
import os
import socket
import subprocess
import sys
from typing import Annotated

from typer import Option

from prognostics.cli import flags
from prognostics.errors import OptionError


def serve(
    port: Annotated[int, Option("--port", metavar="N", min=1, max=65535, help="The port to listen on.")] = 8501,
    host: Annotated[str, Option("--host", metavar="H", help="The address to listen on.")] = "127.0.0.1",
    browser: Annotated[bool, Option("--browser/--no-browser", help="Open it, if run from a terminal.")] = True,
    behind_proxy: Annotated[
        bool, Option("--behind-proxy", help="A proxy in front signs users in, so any address and host name will do.")
    ] = False,
    store: flags.StorePath = None,
) -> None:
    """Start the dashboard."""
    from prognostics.store import Store

    if not (behind_proxy or _is_loopback(host)):
        raise OptionError(
            f"On {host}, anyone who can reach this machine could read and change the fleets. "
            "Keep to 127.0.0.1, or put a proxy that signs users in before it and give --behind-proxy."
        )
    _check_free(host, port)
    os.environ["PROGNOSTICS_STORE"] = str(Store(store).path)
    # -P keeps a file in the working folder from standing in for a module.
    command = [sys.executable, "-P", "-m", "dashboard", host, str(port)]
    command += ["--browser"] * (browser and sys.stdout.isatty()) + ["--behind-proxy"] * behind_proxy
    if os.name == "posix":
        os.execv(sys.executable, command)
    sys.exit(subprocess.call(command))


def _is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host == "localhost"


def _check_free(host: str, port: int) -> None:
    try:
        socket.create_server((host, port), family=socket.AF_INET6 if ":" in host else socket.AF_INET).close()
    except OSError as error:
        reason = os.strerror(error.errno) if error.errno and error.errno > 0 else "unknown address"
        raise OptionError(
            f"Nothing can listen on {host}, port {port}: {reason}. Give another --port or --host."
        ) from None
