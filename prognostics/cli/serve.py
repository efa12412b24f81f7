"""The command that starts the dashboard."""

import ipaddress
import os
import socket
import subprocess
import sys
from importlib.util import find_spec
from pathlib import Path
from typing import Annotated

from typer import Option

from prognostics.cli import flags
from prognostics.errors import OptionError
from prognostics.workflows.access import VARIABLE, Access


def serve(
    port: Annotated[int, Option("--port", metavar="N", min=1, max=65535, help="The port to listen on.")] = 8501,
    host: Annotated[str, Option("--host", metavar="H", help="The address to listen on.")] = "127.0.0.1",
    browser: Annotated[bool, Option("--browser/--no-browser", help="Open it, if run from a terminal.")] = True,
    access: Annotated[
        Path | None,
        Option(
            "--access", metavar="FILE", envvar=VARIABLE, help="Have visitors sign in. It lists viewers and editors."
        ),
    ] = None,
    behind_proxy: Annotated[
        bool, Option("--behind-proxy", help="A proxy in front signs users in, so any address and host name will do.")
    ] = False,
    store: flags.StorePath = None,
) -> None:
    """Start the dashboard."""
    from prognostics.store import Store

    names = allowed_hosts(host, Access.read(access) if access else None, behind_proxy)
    _check_free(host, port)
    os.environ["PROGNOSTICS_STORE"] = str(Store(store, thorough=True).path)
    os.environ[VARIABLE] = str(access.absolute()) if access else ""
    # -P keeps a file in the working folder from standing in for a module.
    command = [sys.executable, "-P", "-m", "dashboard", host, str(port), *names]
    command += ["--browser"] * (browser and sys.stdout.isatty())
    if os.name == "posix":
        os.execv(sys.executable, command)
    sys.exit(subprocess.call(command))


def allowed_hosts(host: str, access: Access | None, behind_proxy: bool) -> list[str]:
    """The names under which browsers may reach the dashboard, or an error if nothing would keep strangers out."""
    if access and access.header and not behind_proxy:
        raise OptionError(
            f"The access file trusts the header {access.header}, which any visitor could send. "
            "Give --behind-proxy if a proxy sets it and is the only way in."
        )
    if access and not access.header and not all(map(find_spec, ("authlib", "httpx"))):
        raise OptionError("Signing in needs the auth extra. Install fleet-prognostics[auth].")
    if not (access or behind_proxy or _is_loopback(host)):
        raise OptionError(
            f"On {host}, anyone who can reach this machine could read and change the fleets. Keep to 127.0.0.1, have "
            "visitors sign in with --access FILE, or give --behind-proxy if a proxy in front signs them in."
        )
    if behind_proxy:
        return ["*"]
    return ["localhost", "127.0.0.1", "::1", access.public_host if access else host]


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
