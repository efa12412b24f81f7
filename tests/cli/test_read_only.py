"""The library, installed where it cannot write, for a user whose home cannot be written either."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import prognostics

pytestmark = [pytest.mark.long, pytest.mark.skipif(sys.platform != "linux", reason="Drops Linux capabilities.")]

PROGRAM = """
import ctypes, os, sys

# Root would write anywhere, so it first gives up all its capabilities.
assert ctypes.CDLL(None).capset((ctypes.c_uint32 * 2)(0x20080522, 0), (ctypes.c_uint32 * 6)()) == 0
import prognostics as pg
from prognostics.cli import main
from prognostics.simulate import compressor_fleet

for folder in (os.path.dirname(pg.__file__), os.environ["HOME"], "."):
    try:
        os.mkdir(os.path.join(folder, "probe"))
        sys.exit(f"{folder} is writable")
    except PermissionError:
        pass
fleet = compressor_fleet(6, 0, 2)
print(pg.fit(fleet.take(fleet.failed), "similarity").predict(fleet.take(~fleet.failed)).answered.sum())
main(["import", "plant", "readings.csv"])
"""


def test_the_library_runs_with_a_read_only_install_and_home(tmp_path):
    site, home = tmp_path / "site", tmp_path / "home"
    shutil.copytree(
        Path(prognostics.__file__).parent, site / "prognostics", ignore=shutil.ignore_patterns("__pycache__")
    )
    home.mkdir()
    folders = [home, site, *(path for path in site.rglob("*") if path.is_dir())]
    for folder in folders:
        folder.chmod(0o555)
    env = {"HOME": str(home), "PYTHONPATH": str(site), "PATH": os.environ["PATH"]}
    try:
        done = subprocess.run([sys.executable, "-c", PROGRAM], cwd=home, env=env, capture_output=True, text=True)
    finally:
        for folder in folders:
            folder.chmod(0o755)
    assert (done.stdout, done.returncode) == ("2\n", 2), done.stderr
    assert "Give a writable place with --store" in done.stderr
