"""A real dashboard on loopback, and a real Chromium tab that may talk to nothing else."""

import os
import socket
import subprocess
import sys
import time
from http.client import HTTPConnection
from pathlib import Path
from urllib.parse import urlencode, urlsplit

from playwright.sync_api import expect

from prognostics.store import Store, fleets, jobs

PATIENCE = 300
"""Seconds. Waits end as soon as their condition holds, so this only has to outlast a loaded machine."""

expect.set_options(timeout=PATIENCE * 1000 / 2)

_SETTLED = """() => {
    const app = document.querySelector('[data-testid=stApp]');
    const busy = !app || app.dataset.testScriptState !== 'notRunning'
        || !document.querySelector('h1, h2, [role=alert]')
        || document.querySelector('[data-stale=true], [data-testid=stSkeleton], [data-testid=stSpinner]')
        || [...document.querySelectorAll('[data-testid=stPlotlyChart]')].some(one => !one.querySelector('.main-svg'));
    // A job's progress bar is redrawn every second, so a page that has one is never calm for long.
    const ticking = document.querySelector('[data-testid=stProgress]');
    window.calmSince = busy && !ticking ? null : window.calmSince ?? performance.now();
    return !busy && performance.now() - window.calmSince > 500;
}"""
_DRAWN = "() => !document.querySelector('[data-test-script-state=running]')"
_CELLS = "grid => [...grid.querySelectorAll('tr')].map(row => [...row.children].map(cell => cell.textContent))"
# Drawn without a graphics card, animations would take much of a core from the server.
_NO_ANIMATION = """{
    const sheet = new CSSStyleSheet();
    sheet.replaceSync('* { transition: none !important; animation-duration: 0s !important; }');
    document.adoptedStyleSheets = [sheet];
}"""
# Opened at /unit, Streamlit first looks for its server under /unit/, and then finds it at the root.
_PROBES = ("/_stcore/health", "/_stcore/host-config")


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as listener:
        return listener.getsockname()[1]


class Server:
    """`prognostics serve` in a process of its own. Its `store` can be read and written while it runs."""

    def __init__(self, store_path, *arguments, port=None, env=None, cwd=None):
        self.store = Store(Path(store_path))
        self.port = port or free_port()
        self.url = f"http://127.0.0.1:{self.port}"
        self._log = self.store.path.with_name(f"server-{self.port}.log")
        command = [sys.executable, "-c", "from prognostics.cli import main; main()", "serve"]
        command += ["--port", str(self.port), "--store", str(self.store.path), *map(str, arguments)]
        with self._log.open("wb") as log:
            self.process = subprocess.Popen(command, stdout=log, stderr=log, env=os.environ | (env or {}), cwd=cwd)
        deadline = time.monotonic() + PATIENCE
        while not self._answers():
            if self.process.poll() is not None or time.monotonic() > deadline:
                self.stop()
                raise AssertionError(f"The dashboard did not start:\n{self.log}")
            time.sleep(0.1)

    @property
    def log(self):
        return self._log.read_text(errors="replace")

    def wait_for_jobs(self):
        """Waits until no fleet has a job running, which must all have ended well."""
        deadline = time.monotonic() + 3 * PATIENCE
        while True:
            with self.store.read() as db:
                latest = [jobs.latest(db, self.store.workspace, fleet.id) for fleet in fleets.listed(db)]
            if not any(job and job.state == "running" for job in latest):
                assert not [job for job in latest if job and job.state == "failed"]
                return
            assert time.monotonic() < deadline, latest
            time.sleep(1)

    def stop(self):
        self.process.terminate()
        try:
            self.process.wait(30)
        except subprocess.TimeoutExpired:
            self.process.kill()
            self.process.wait()

    def _answers(self):
        connection = HTTPConnection("127.0.0.1", self.port, timeout=10)
        try:
            connection.request("GET", "/_stcore/health")
            return connection.getresponse().status == 200
        except OSError:
            return False
        finally:
            connection.close()


class Tab:
    """One visitor. `page` is Playwright's; `problems` gathers refused requests and console errors."""

    def __init__(self, browser, url, width=1366, height=900, theme="light", also_allow=()):
        self.url, self.problems, self.requests = url, [], []
        self._allowed = {urlsplit(address).netloc for address in (url, *also_allow)}
        size = {"width": width, "height": height}
        self.context = browser.new_context(viewport=size, color_scheme=theme, reduced_motion="reduce")
        self.context.add_init_script(_NO_ANIMATION)
        self.context.set_default_timeout(PATIENCE * 1000 / 2)
        self.context.route(self._is_foreign, self._refuse)
        self.page = self.context.new_page()
        self.page.on("request", lambda request: self.requests.append(request.url))
        self.page.on("websocket", lambda link: self._is_foreign(link.url) and self.problems.append(link.url))
        self.page.on("pageerror", lambda error: self.problems.append(f"Script error: {error}"))
        self.page.on("console", self._note_console)

    def open(self, name="", **query):
        """Loads a page by its address, such as `open("unit", fleet="Pumps", unit="7")`."""
        self.page.goto(f"{self.url}/{'' if name == 'fleet' else name}?{urlencode(query)}")
        return self.settle()

    def go(self, title):
        """Moves to a page by the navigation bar."""
        self.set_out_for(title)
        return self.arrive_at(title).settle()

    def set_out_for(self, title):
        self.page.get_by_test_id("stTopNavLink").filter(has_text=title, visible=True).first.click()

    def arrive_at(self, title):
        expect(self.page).to_have_title(f"{title} · Fleet prognostics")
        return self

    def settle(self):
        """Waits until the page is drawn, and fails if it broke down."""
        self.page.evaluate("window.calmSince = null")
        self.page.wait_for_function(_SETTLED, polling=100)
        assert "ran into an internal error" not in self.text
        assert not self.page.get_by_test_id("stException").count()
        return self

    def come_back_after(self, server):
        """Leaves while the server's jobs run, as a visitor may, and returns to the same address."""
        address = self.page.url
        self.page.goto("about:blank")
        server.wait_for_jobs()
        self.page.goto(address)
        return self.settle()

    def wait_for_analysis(self):
        """Waits until the page shows finished results and no job."""
        expect(self.page.get_by_text("Forecast by").first).to_be_visible(timeout=PATIENCE * 1000)
        expect(self.page.get_by_text("Analysing:")).to_have_count(0, timeout=PATIENCE * 1000)
        return self.settle()

    @property
    def text(self):
        """All that the page says outside its tables, less the joiners that keep users' text literal."""
        return self.page.get_by_test_id("stMain").inner_text().replace("\u2060", "")

    @property
    def table(self):
        """The rows in view of the page's first table, from the copy that its canvas keeps for screen readers."""
        grid = self.page.get_by_test_id("stDataFrame").filter(visible=True).first
        grid.scroll_into_view_if_needed()
        expect(grid.locator("td").first).to_be_attached()
        heads, *rows = self.settle().page.evaluate(_CELLS, grid.element_handle())
        return [dict(zip(heads, row, strict=True)) for row in rows]

    def click_row(self, row, tick=False):
        """Clicks a row of the page's first table, or its tick box."""
        grid = self.page.get_by_test_id("stDataFrame").filter(visible=True).first
        grid.scroll_into_view_if_needed()
        box = grid.bounding_box()
        # The grid can miss a click from a pointer that has not moved over it first, as a hand's always has.
        self.page.mouse.move(box["x"] + 65, box["y"] + 45)
        self.page.mouse.move(box["x"] + 60, box["y"] + 50, steps=3)
        height = box["height"] / (len(self.table) + 1)
        self.page.mouse.click(box["x"] + (16 if tick else 60), box["y"] + height * (row + 1.5), delay=50)
        return self.settle()

    def open_row(self, row, until="Life left, as it aged", title="Unit"):
        """Opens a unit or a fleet. On a loaded machine a click is now and then lost, so it is given another."""
        self.click_row(row)
        try:
            expect(self.page).to_have_title(f"{title} · Fleet prognostics", timeout=PATIENCE * 1000 / 10)
        except AssertionError:
            self.click_row(row)
        return self.see(until).settle()

    def tab(self, title):
        self.page.get_by_role("tab", name=title).click()
        return self.settle()

    def choose(self, label):
        """Clicks a radio button, a tick box or a pill."""
        self.page.get_by_text(label).filter(visible=True).first.click()
        return self.settle()

    def pick(self, label, option):
        """Clicks a radio button of one group, where its words are elsewhere on the page too."""
        self.page.get_by_role("radiogroup", name=label).get_by_text(option).first.click()
        return self.settle()

    def see(self, text):
        """Waits for a string or a pattern to show, and for the rest of the page, which is the old one's until then."""
        expect(self.page.get_by_text(text).filter(visible=True).first).to_be_visible()
        self.page.wait_for_function(_DRAWN, polling=100)
        return self

    def click(self, label):
        self.button(label).click()
        return self.settle()

    def button(self, label):
        return self.page.get_by_role("button").filter(has=self.page.get_by_text(label, exact=True), visible=True).first

    def fill(self, label, value):
        field = self.page.get_by_label(label, exact=True).and_(self.page.locator("input, textarea"))
        field.fill(str(value))
        field.blur()
        return self.settle()

    def select(self, label, option):
        """Picks an option of a select box, or adds one to a multiple choice."""
        box = self.page.get_by_role("combobox", name=label).first
        box.click()
        box.fill(option[:40])
        self.page.get_by_role("option", name=option).first.click()
        self.page.keyboard.press("Escape")
        return self.settle()

    def upload(self, *paths):
        """Each is a path, or a pair of a name and bytes."""
        pairs = [path if isinstance(path, tuple) else (Path(path).name, Path(path).read_bytes()) for path in paths]
        files = [{"name": name, "mimeType": "application/octet-stream", "buffer": body} for name, body in pairs]
        self.page.locator("input[type=file]").set_input_files(files)
        expect(self.page.get_by_test_id("stFileChipIconSpinner")).to_have_count(0)
        expect(self.button("Import").or_(self.page.get_by_test_id("stAlertContentError")).first).to_be_visible(
            timeout=PATIENCE * 1000
        )
        return self.settle()

    def download(self, label):
        """Clicks a download button, and returns the file's bytes."""
        with self.page.expect_download(timeout=PATIENCE * 1000) as waiting:
            self.button(label).click()
        return waiting.value.path().read_bytes()

    def screenshot(self, path):
        """The whole page. Streamlit scrolls inside the window, so the window is grown to fit."""
        size = self.page.viewport_size
        height = self.page.get_by_test_id("stMainBlockContainer").evaluate("block => block.scrollHeight")
        self.page.set_viewport_size(size | {"height": max(size["height"], height + 70)})
        self.settle().page.screenshot(path=path)
        self.page.set_viewport_size(size)

    def close(self):
        self.context.close()

    def _is_foreign(self, url):
        return urlsplit(url).scheme not in ("blob", "data") and urlsplit(url).netloc not in self._allowed

    def _refuse(self, route):
        self.problems.append(f"Outside request: {route.request.url}")
        route.abort()

    def _note_console(self, message):
        is_probe = "404" in message.text and message.location.get("url", "").endswith(_PROBES)
        if message.type == "error" and not is_probe:
            self.problems.append(f"Console: {message.text} ({message.location.get('url', '')})")
