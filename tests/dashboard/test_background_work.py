"""A job that crashes ends its page's wait, and a slow one keeps nobody else waiting."""

import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager

import pytest

from pages.widgets import work
from seqanno_core import SeqannoError, Study
from seqanno_core.study import study_folder
from seqanno_core.study.store.study_file import StudyFile
from tests.dashboard.screen import Screen
from tests.dashboard.studies import TEMPLATES, from_template


class PanicException(BaseException):
    """As a library written in Rust raises it."""


@pytest.mark.parametrize("kind", [PanicException, SystemExit, KeyboardInterrupt])
def test_a_crash_becomes_a_refusal_and_frees_the_lane(kind, caplog):
    note = "Private note"

    def crash():
        raise kind(note)

    error = work.Job("Reading", crash, "lane").future.exception(30)
    assert isinstance(error, SeqannoError)
    assert kind.__name__ in str(error)
    assert note not in str(error) + caplog.text
    assert work.Job("Reading", lambda: 1, "lane").future.result(30) == 1


@contextmanager
def held_by_another_thread(hold):
    started, ended = threading.Event(), threading.Event()

    def run():
        with hold:
            started.set()
            ended.wait(60)

    with ThreadPoolExecutor(1) as pool:
        holding = pool.submit(run)
        assert started.wait(30)
        try:
            yield
            assert not holding.done()
        finally:
            ended.set()


def test_home_shows_a_locked_study_and_an_import_as_busy_and_the_rest_as_usual(home):
    study = from_template(home)
    study.backup(home / "free.duckdb")
    with held_by_another_thread(StudyFile(study.path).locked()), study_folder.reserved_path("Coming"):
        screen = Screen("home")
    assert "own.duckdb is busy" in screen.text
    assert "coming.duckdb is being created" in screen.text
    assert (screen.primary, screen.sentences("refusal")) == (["Plan the budget"], [])
    screen.click("Check again")
    assert "busy" not in screen.text


@pytest.mark.parametrize("lane", [None, work.READING])
def test_a_visitors_job_is_joined_by_a_second_click_and_waited_for_by_nobody_else(monkeypatch, lane):
    monkeypatch.setattr(work.Job, "watch", lambda job: job)
    ended, first_visitor = threading.Event(), {}
    monkeypatch.setattr(work.st, "session_state", first_visitor)
    slow = work.once("import", "table", "Importing", lambda: ended.wait(60), lane)
    assert work.once("import", "table", "Importing", pytest.fail, lane) is slow
    monkeypatch.setattr(work.st, "session_state", {})
    assert work.once("import", "table", "Importing", lambda: 1, lane).future.result(30) == 1
    assert not slow.future.done()
    ended.set()


def test_two_imports_of_one_name_at_once_make_two_studies(home):
    together = threading.Barrier(2)

    def create(_):
        with study_folder.reserved_path("Same") as path:
            together.wait(30)
            return Study.new(path, TEMPLATES / "template.csv", TEMPLATES / "template.toml").path.stem

    with ThreadPoolExecutor(2) as pool:
        assert sorted(pool.map(create, range(2))) == ["same", "same-2"]
    assert all(entry.status for entry in study_folder.list_studies())
