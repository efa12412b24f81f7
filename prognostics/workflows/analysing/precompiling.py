"""Fills numba's cache on idle cores, before the first analysis needs it.

A process compiles one kernel at a time, and holds Python's lock for much of it, so this takes other processes. They
forecast a simulated fleet, and so compile whatever an analysis would. If they fail, the analysis compiles it itself.
"""

import os
import subprocess
import sys
import threading
from contextlib import suppress
from pathlib import Path

import numba

from prognostics.errors import PrognosticsError
from prognostics.kernels import can_cache
from prognostics.parallel import worker_count
from prognostics.workflows.analysing.cache import installation

VARIABLE = "PROGNOSTICS_PRECOMPILE"


def start() -> list[subprocess.Popen[bytes]]:
    """Starts the processes, which end with this one at the latest. There are none if they would gain nothing."""
    children: list[subprocess.Popen[bytes]] = []
    with suppress(OSError, PrognosticsError):
        for part in ("backwards", "forwards") if is_due() else ():
            child = subprocess.Popen(
                [sys.executable, "-P", "-m", "prognostics.workflows.analysing.dry_run", part],
                stdin=subprocess.PIPE,
                stdout=subprocess.DEVNULL,
                stderr=subprocess.DEVNULL,
                env=os.environ | {"PROGNOSTICS_WORKERS": "1"},
            )
            threading.Thread(target=_collect, args=(child,), name="precompiling", daemon=True).start()
            children.append(child)
    return children


def is_due() -> bool:
    if os.environ.get(VARIABLE) == "0" or worker_count() < 2 or not can_cache(is_due):
        return False
    return not (_mark().is_file() and _mark().read_bytes() == installation().encode())


def mark_done() -> None:
    _mark().write_bytes(installation().encode())


def _mark() -> Path:
    """It lies in numba's cache, and so goes when that is cleared."""
    return Path(numba.njit(cache=True)(is_due).stats.cache_path, "precompiled")


def _collect(child: subprocess.Popen[bytes]) -> None:
    child.wait()
    if child.stdin:
        child.stdin.close()
