"""The manual's examples run, from an installed wheel, and its links lead somewhere."""

import os
import re
import shutil
import subprocess
import sys
import sysconfig
from pathlib import Path

import pytest

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", ROOT / "data" / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```$", page.read_text(encoding="utf-8"), re.MULTILINE | re.DOTALL)


def commands(page):
    lines = "".join(blocks(page, "sh")).replace("\\\n", " ").splitlines()
    return [line for line in lines if line.startswith("prognostics ") and not line.startswith("prognostics serve")]


def prose(page):
    return re.sub(r"^ *```.*?^ *```$", "", page.read_text(encoding="utf-8"), flags=re.MULTILINE | re.DOTALL)


def name_of(page):
    return page.relative_to(ROOT).as_posix()


@pytest.fixture(scope="module")
def installed(tmp_path_factory):
    """A folder into which the project's wheel is installed. Its dependencies are this environment's."""
    target = tmp_path_factory.mktemp("installed")
    uv = os.environ.get("UV") or shutil.which("uv")
    installer = [uv, "pip", "install", "--python", sys.executable] if uv else [sys.executable, "-m", "pip", "install"]
    subprocess.run([*installer, "--quiet", "--no-deps", "--target", target, ROOT], check=True)
    return target


@pytest.fixture
def run(installed, tmp_path):
    shutil.copytree(ROOT / "data", tmp_path / "data")
    environment = os.environ | {
        "PYTHONPATH": str(installed),
        "PATH": os.pathsep.join([str(installed / "bin"), sysconfig.get_path("scripts"), os.environ["PATH"]]),
        "PROGNOSTICS_STORE": str(tmp_path / "store.duckdb"),
    }

    def run_in_folder(*command):
        done = subprocess.run(command, cwd=tmp_path, env=environment, capture_output=True, text=True, timeout=600)
        assert done.returncode == 0, f"{command}\n{done.stderr}"
        return done.stdout

    return run_in_folder


@pytest.mark.long
def test_the_examples_use_the_wheel_and_not_the_checkout(run, installed):
    assert run(sys.executable, "-c", "import prognostics; print(prognostics.__file__)").startswith(str(installed))


@pytest.mark.long
@pytest.mark.parametrize("page", [page for page in PAGES if blocks(page, "python") or commands(page)], ids=name_of)
def test_its_examples_run(page, run, tmp_path):
    for command in commands(page):
        run("sh", "-c", command)
    if code := blocks(page, "python"):
        (tmp_path / "example.py").write_text("\n".join(code), encoding="utf-8")
        run(sys.executable, "example.py")


@pytest.mark.parametrize("page", PAGES, ids=name_of)
def test_its_links_lead_somewhere(page):
    for link in re.findall(r"\]\((?!https?:)([^)\s]+)\)", prose(page)):
        path, _, anchor = link.partition("#")
        target = page.parent / path if path else page
        assert target.exists(), link
        if anchor:
            headings = re.findall(r"^#+ (.+)$", prose(target), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w\- ]", "", title.lower()).replace(" ", "-") for title in headings], link
