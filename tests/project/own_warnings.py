"""A pytest plugin, loaded with `-p tests.project.own_warnings`, that fails on warnings which the product causes.

A warning filter sees only the module that a warning is charged to, and libraries often charge their own. The call
stack tells a library that objects to our call from one that objects to another library's. Warnings are gathered
rather than raised, so that no `except` in the product can hide one. Those of other processes are not seen.
"""

import linecache
import sys
import traceback
import warnings
from collections.abc import Generator, Iterator
from contextlib import contextmanager
from pathlib import Path
from types import FrameType
from typing import Any

import pytest

ROOT = Path(__file__).resolve().parents[2]
PRODUCT = (ROOT / "seqanno_core", ROOT / "pages", ROOT / "app.py")
GO_BETWEENS = {"joblib", *sys.stdlib_module_names}  # they pass calls on, and choose no arguments


def _is_ours(filename: str) -> bool:
    return any(Path(filename).is_relative_to(part) for part in PRODUCT)


def _package(frame: FrameType) -> str:
    return frame.f_globals.get("__name__", "").partition(".")[0]


def _our_call(stack: list[FrameType]) -> str | None:
    """The line of ours that called the package which warns, if we called it. The stack is innermost first."""
    source = stack[0]
    if "warn" not in linecache.getline(source.f_code.co_filename, source.f_lineno):
        return None  # compiled code has no frame, so this one is already the caller
    for frame in stack:
        if _is_ours(frame.f_code.co_filename):
            return f"{frame.f_code.co_filename}:{frame.f_lineno}"
        if _package(frame) != _package(source) and _package(frame) not in GO_BETWEENS:
            break
    return None


@contextmanager
def own_warnings() -> Iterator[set[str]]:
    """Gather the warnings that the product causes, each with its line. Others are dropped."""
    found: set[str] = set()

    def note(message: Warning | str, category: type[Warning], filename: str, lineno: int, *_: object) -> None:
        callers = (frame for frame, _ in traceback.walk_stack(sys._getframe(1)))
        stack = [frame for frame in callers if _package(frame) not in ("warnings", "_py_warnings")]
        line = f"{filename}:{lineno}" if _is_ours(filename) else _our_call(stack)
        if line:
            found.add(f"{line}: {category.__name__}: {message}")

    with warnings.catch_warnings():
        warnings.simplefilter("always")
        warnings.simplefilter("ignore", ResourceWarning)  # charged to whichever line the collector interrupts
        warnings.showwarning = note
        yield found


def _listed(found: set[str]) -> str:
    return "\n".join(["Our own calls caused warnings:", *sorted(found)])


def _watch_a_test() -> Generator[None, Any, Any]:
    with own_warnings() as found:
        result = yield
    if found:
        pytest.fail(_listed(found), pytrace=False)
    return result


@pytest.hookimpl(wrapper=True, trylast=True)
def pytest_runtest_setup() -> Generator[None, Any, Any]:
    return (yield from _watch_a_test())


@pytest.hookimpl(wrapper=True, trylast=True)
def pytest_runtest_call() -> Generator[None, Any, Any]:
    return (yield from _watch_a_test())


@pytest.hookimpl(wrapper=True, trylast=True)
def pytest_make_collect_report() -> Generator[None, pytest.CollectReport, pytest.CollectReport]:
    with own_warnings() as found:
        report = yield
    if found and report.passed:
        report.outcome, report.longrepr = "failed", _listed(found)
    return report


@pytest.hookimpl(wrapper=True, trylast=True)
def pytest_load_initial_conftests() -> Generator[None, Any, Any]:
    """A conftest.py may be the first to import a module of ours."""
    with own_warnings() as found:
        result = yield
    if found:
        raise pytest.UsageError(_listed(found))
    return result
