import subprocess
import sys
import tomllib
import zipfile
from pathlib import Path

import pytest
from playwright.sync_api import expect

pytestmark = pytest.mark.long

ROOT = Path(__file__).parents[2]


def test_a_wheel_serves_the_theme_and_the_demo_outside_the_checkout(tmp_path, serve, visit):
    subprocess.run([sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", tmp_path], cwd=ROOT, check=True)
    with zipfile.ZipFile(next(tmp_path.glob("*.whl"))) as wheel:
        wheel.extractall(site := tmp_path / "site")
    for package in ("prognostics", "dashboard"):
        files = {path.relative_to(ROOT) for path in (ROOT / package).rglob("*.*") if "__pycache__" not in path.parts}
        assert not [path for path in files if not (site / path).exists()]

    # The copy gets a colour of its own, so that the checkout's theme cannot pass for it.
    theme = site / "dashboard" / ".streamlit" / "config.toml"
    colour = tomllib.loads(theme.read_text())["theme"]["light"]["primaryColor"]
    theme.write_text(theme.read_text().replace(colour, "#010203"))
    server = serve(env={"PYTHONPATH": str(site)}, cwd=tmp_path)
    tab = visit(server).open()
    expect(tab.button("Upload files")).to_have_css("background-color", "rgb(1, 2, 3)")
    tab.button("Try the bearings demo").click()
    tab.see("Simulated data").see("Units running")
    tab.page.close()
    server.stop()
