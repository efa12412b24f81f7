import os
import shutil
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

settings.register_profile(
    "seeded", derandomize=True, deadline=None, max_examples=40, suppress_health_check=[HealthCheck.too_slow]
)
settings.load_profile("seeded")


def unavailable(reason):
    """Skips on a machine that lacks something optional. In CI nothing is optional."""
    (pytest.fail if os.environ.get("CI") else pytest.skip)(reason)


@pytest.fixture(scope="session")
def datasets():
    """The folder of public data, holding cmapss/, measured/ and wild/."""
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
