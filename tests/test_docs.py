"""The manual's examples run, from an installed wheel, and its links lead somewhere."""

import os
import re
import shlex
import shutil
import subprocess
import sys
import sysconfig
from contextlib import closing
from pathlib import Path

import pytest

from tests.forking import Forks

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", ROOT / "data" / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
NEEDS_A_SHELL = re.compile(r"[*?|<>$;&#~`]")
PATIENCE = 600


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
    share_compiled_kernels(target)
    return target


def share_compiled_kernels(target):
    """Spares the copy from compiling again what the checkout has. numba goes by a source file's size and date."""
    for source in (ROOT / "prognostics").rglob("*.py"):
        copy, compiled = target / source.relative_to(ROOT), list(source.parent.glob(f"__pycache__/{source.stem}.*.nb?"))
        if compiled and copy.exists() and copy.read_bytes() == source.read_bytes():
            shutil.copystat(source, copy)
            (copy.parent / "__pycache__").mkdir(exist_ok=True)
            for path in compiled:
                shutil.copy(path, copy.parent / "__pycache__")


@pytest.fixture(scope="module")
def environment(installed):
    scripts = [str(installed / "bin"), sysconfig.get_path("scripts"), os.environ["PATH"]]
    return os.environ | {"PYTHONPATH": str(installed), "PATH": os.pathsep.join(scripts)}


@pytest.fixture(scope="module")
def forks(environment):
    with closing(Forks(environment)) as forks:
        yield forks


class Reader:
    """Tries examples in a folder of their own, which has the sample files."""

    def __init__(self, folder, installed, environment, forks):
        shutil.copytree(ROOT / "data", folder / "data")
        self.folder, self.program, self.forks = folder, installed / "bin" / "prognostics", forks
        self.store = {"PROGNOSTICS_STORE": str(folder / "store.duckdb")}
        self.environment = environment | self.store

    def run_command(self, line):
        if not NEEDS_A_SHELL.search(line):
            return self._run_script(self.program, *shlex.split(line)[1:])
        how = {"cwd": self.folder, "env": self.environment, "capture_output": True, "text": True, "timeout": PATIENCE}
        done = subprocess.run(["sh", "-c", line], **how)
        assert done.returncode == 0, f"{line}\n{done.stderr}"
        return done.stdout

    def run_code(self, code):
        (self.folder / "example.py").write_text(code, encoding="utf-8")
        return self._run_script("example.py")

    def _run_script(self, *arguments):
        status, printed = self.forks.run(arguments, self.folder, self.store, PATIENCE)
        assert status == 0, f"{arguments}\n{printed}"
        return printed


@pytest.fixture
def reader(tmp_path, installed, environment, forks):
    return Reader(tmp_path, installed, environment, forks)


@pytest.mark.long
def test_the_examples_use_the_wheel_and_not_the_checkout(reader, installed):
    assert reader.run_code("import prognostics; print(prognostics.__file__)").startswith(str(installed))


@pytest.mark.long
def test_a_broken_example_is_noticed(reader):
    with pytest.raises(AssertionError, match="ZeroDivisionError"):
        reader.run_code("1 / 0")
    for line in ("prognostics inspect absent.csv", "prognostics inspect absent*.csv"):
        with pytest.raises(AssertionError, match="absent"):
            reader.run_command(line)


@pytest.mark.long
@pytest.mark.parametrize("page", [page for page in PAGES if blocks(page, "python") or commands(page)], ids=name_of)
def test_its_examples_run(page, reader):
    printed = "".join(reader.run_command(command) for command in commands(page))
    for quoted in blocks(page, "output"):
        assert quoted in printed
    if code := blocks(page, "python"):
        reader.run_code("\n".join(code))


@pytest.mark.parametrize("page", PAGES, ids=name_of)
def test_its_links_lead_somewhere(page):
    for link in re.findall(r"\]\((?!https?:)([^)\s]+)\)", prose(page)):
        path, _, anchor = link.partition("#")
        target = page.parent / path if path else page
        assert target.exists(), link
        if anchor:
            headings = re.findall(r"^#+ (.+)$", prose(target), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w\- ]", "", title.lower()).replace(" ", "-") for title in headings], link
