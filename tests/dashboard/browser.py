"""A real server and a real Chromium, for the browser tests and the slider benchmark."""

import os
import re
import shutil
import signal
import socket
import subprocess
import tempfile
import time
from contextlib import contextmanager
from pathlib import Path
from urllib.parse import urlsplit

from playwright.sync_api import expect, sync_playwright

QUIET = ["--disable-gpu", "--disable-quic", "--disable-background-networking", "--disable-component-update"]
# This holds for numeric addresses too. Blocking requests with a Playwright route would switch the browser's cache off.
LOOPBACK_ONLY = ["--no-proxy-server", "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"]
# A test leaves its page before optimising the scripts, or collecting their garbage, has paid off.
SHORT_LIVED = ["--js-flags=--no-turbofan --no-maglev --min-semi-space-size=64 --initial-old-space-size=512"]
NO_ANIMATION = """{
    const sheet = new CSSStyleSheet();
    sheet.replaceSync(`*, ::before, ::after {
        animation-duration: 0s !important;
        animation-iteration-count: 1 !important;
        transition-duration: 0s !important;
    }`);
    document.adoptedStyleSheets.push(sheet);
}"""
UNFINISHED = '[data-stale="true"], [data-testid="stSkeleton"], .live.moving'
"""Left from the run before, standing in for a widget that is still loading, or ahead of the server's reply."""
SCREEN = {"width": 1280, "height": 720}
THUMB = 16  # pixels across, in Chromium
PATIENCE = 120  # seconds


def find_chromium():
    programs = ["chromium", "chromium-browser", "google-chrome", "chromium-headless-shell"]
    return next(filter(None, map(shutil.which, programs)), None)


@contextmanager
def chromium(light=False):
    """As people run it, or `light`: the same engine at less cost, for whatever does not time it."""
    program, options = find_chromium(), [*QUIET, *LOOPBACK_ONLY]
    if light:
        program, options = shutil.which("chromium-headless-shell") or program, [*options, *SHORT_LIVED]
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=program, args=options)
        yield browser
        browser.close()


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as listener:
        return listener.getsockname()[1]


@contextmanager
def running(command, port, folder, patience=PATIENCE):
    """Run a server that will listen on `port`, with `folder` as its working directory and its user's home."""
    environment = os.environ | {"HOME": str(folder), "SEQANNO_HOME": str(folder / "studies")}
    with tempfile.TemporaryFile("w+") as log:
        process = subprocess.Popen(command, cwd=folder, env=environment, stdout=log, stderr=log, start_new_session=True)
        try:
            deadline = time.monotonic() + patience
            while not _listening(port):
                if process.poll() is not None or time.monotonic() > deadline:
                    raise RuntimeError("The server did not start.")
                time.sleep(0.1)
            yield f"http://127.0.0.1:{port}"
        finally:
            if os.name == "posix" and process.poll() is None:
                os.killpg(process.pid, signal.SIGKILL)  # with the workers of a rehearsal
            process.kill()
            process.wait()
            log.seek(0)
            print(log.read())


def _listening(port):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


class Visitor:
    """One person's browser. It notes each request to a host other than loopback; `chromium` lets none out."""

    def __init__(self, browser, url):
        self.url, self.outside = url, []
        self.context = browser.new_context(viewport=SCREEN)
        self.context.set_default_timeout(PATIENCE * 1000)
        self.context.on("request", self._note)
        self.page = self.context.new_page()
        self.main = self.page.get_by_test_id("stMain")

    def _note(self, request):
        if urlsplit(request.url).hostname not in (None, "127.0.0.1"):
            self.outside.append(request.url)

    def skip_animations(self):
        """Without a graphics card, a spinner takes the processor from the work that it waits for."""
        self.context.add_init_script(NO_ANIMATION)

    def open(self, page="", study=None):
        self.page.goto(f"{self.url}/{page}{f'?study={study}' if study else ''}")
        self.sees(self.main.get_by_role("heading", level=1))

    def settle(self):
        """Wait until the page has stopped running, and all of it is drawn."""
        self.page.wait_for_timeout(250)
        self.sees(self.page.locator('[data-testid="stApp"][data-test-script-state="notRunning"]'))
        expect(self.page.locator(UNFINISHED)).to_have_count(0, timeout=PATIENCE * 1000)

    def sees(self, wanted):
        found = self.main.get_by_text(wanted) if isinstance(wanted, str | re.Pattern) else wanted
        expect(found.first).to_be_visible(timeout=PATIENCE * 1000)
        return found.first

    def visit(self, title):
        self.page.get_by_test_id("stSidebar").get_by_role("link", name=title).click()
        self.sees(self.main.get_by_role("heading", name="seqanno" if title == "Home" else title, level=1))
        self.settle()

    def button(self, name):
        return self.page.get_by_role("button", name=name).filter(visible=True).first

    def click(self, name):
        self.settle()
        self.button(name).click()
        self.settle()

    def tab(self, name):
        self.main.get_by_role("tab", name=name).click()
        self.settle()

    def unfold(self, name):
        self.main.locator("summary", has_text=name).click()
        self.settle()

    def tick(self, label):
        self.page.locator("label", has_text=label).filter(visible=True).first.click()
        self.settle()

    def type(self, label, value):
        field = self.main.get_by_label(label, exact=True).and_(self.page.locator("input, textarea"))
        field.fill(str(value))
        field.blur()
        self.settle()

    def choose(self, label, option):
        field = self.main.get_by_role("combobox", name=label).first
        field.scroll_into_view_if_needed()
        self.settle()  # scrolling closes an open list
        field.click()
        self.page.get_by_role("option", name=option, exact=True).click()
        self.settle()

    def slider(self, name):
        return self.main.get_by_role("slider", name=name)

    def drag(self, name, position, before_move=lambda: None, release=True):
        """Move one of Plan's sliders to a share of its length."""
        slider, mouse = self.slider(name), self.page.mouse
        slider.hover(position={"x": 1, "y": 1})  # waits until it is in view and stays put
        box, start = slider.bounding_box(), slider.evaluate("input => input.value / input.max")
        left, length, level = box["x"] + THUMB / 2, box["width"] - THUMB, box["y"] + box["height"] / 2
        mouse.move(left + start * length, level)
        mouse.down()
        before_move()
        mouse.move(left + position * length, level)
        if release:
            mouse.up()

    def upload(self, label, path):
        self.main.get_by_test_id("stFileUploader").filter(has_text=label).locator("input").set_input_files(path)
        self.sees(self.main.get_by_test_id("stFileChip"))
        self.settle()

    def download(self, name):
        self.settle()
        with self.page.expect_download() as download:
            self.button(name).click()
        return Path(download.value.path()).read_bytes()

    def primary_button(self):
        """The page's primary button, once it has exactly one."""
        self.settle()
        buttons = self.main.get_by_test_id("stBaseButton-primary").filter(visible=True)
        expect(buttons).to_have_count(1, timeout=PATIENCE * 1000)
        return buttons

    def answer(self):
        self.settle()
        return self.sees(self.main.locator(".answer")).inner_text()
