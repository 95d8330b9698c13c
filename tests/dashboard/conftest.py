import os
import sys

import pytest

from seqanno_core import Study
from seqanno_core.cli.serve import streamlit_command
from tests.dashboard.browser import Visitor, chromium, find_chromium, free_port, running
from tests.dashboard.studies import finished_sample


@pytest.fixture(autouse=True)
def _own_main_module(monkeypatch):
    """A page that runs in this process takes the place of `__main__`, which later child processes would import."""
    monkeypatch.setitem(sys.modules, "__main__", sys.modules["__main__"])


@pytest.fixture
def home(tmp_path, monkeypatch):
    """An empty folder of studies, for pages that run in this process."""
    monkeypatch.setenv("SEQANNO_HOME", str(tmp_path))
    return tmp_path


@pytest.fixture(scope="session")
def outreach(tmp_path_factory):
    """The original of a study with the key "sample", fitted and not yet drawn from. Use only copies of it."""
    study = Study.from_sample(tmp_path_factory.mktemp("outreach") / "sample.duckdb", "outreach")
    study.plan(0.2)
    return study


@pytest.fixture(scope="session")
def finished_outreach(tmp_path_factory):
    """The same with results. Use only copies of it."""
    study = finished_sample(tmp_path_factory.mktemp("finished"))
    study.estimate()
    return study


@pytest.fixture(scope="session")
def _has_chromium():
    if not find_chromium():
        if os.environ.get("CI", "").lower() == "true":
            pytest.fail("Chromium is not on PATH, and CI must run the browser tests")
        pytest.skip("Chromium is not on PATH")


@pytest.fixture(scope="module")
def browser(_has_chromium):
    """Not kept for longer, because Playwright holds this thread's event loop."""
    with chromium(light=True) as launched:
        yield launched


@pytest.fixture(scope="session")
def server(_has_chromium, tmp_path_factory):
    """A running dashboard's address and its folder of studies."""
    folder, port = tmp_path_factory.mktemp("server"), free_port()
    (folder / "studies").mkdir()
    with running(streamlit_command("127.0.0.1", port, open_browser=False), port, folder) as url:
        yield url, folder / "studies"


@pytest.fixture
def studies(server):
    """The server's folder of studies, emptied."""
    for path in server[1].glob("*.duckdb"):
        path.unlink()
    return server[1]


@pytest.fixture
def visitor(browser, server, studies):
    """Every test that browses also checks that the dashboard asks nothing of another host."""
    person = Visitor(browser, server[0])
    person.skip_animations()
    yield person
    person.context.close()
    assert person.outside == []
