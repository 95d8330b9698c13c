import gc
import os
from pathlib import Path

import pytest
from hypothesis import settings

os.environ.setdefault("OMP_NUM_THREADS", "1")  # tests run side by side on small arrays
settings.register_profile("quick", derandomize=True, deadline=None, max_examples=40, database=None)
settings.load_profile("quick")

SLOW = (
    *("audit/test_audit.py", "audit/test_checks.py", "cli/test_commands.py", "cli/test_ctn.py", "dashboard/"),
    *("files/test_formats.py", "files/test_limits.py", "method/test_estimates.py", "method/test_worlds.py"),
    *("planning/test_quotes.py", "questions/", "released/", "report/test_documents.py", "report/test_odd_studies.py"),
    *("silver/test_llama_cpp.py", "silver/test_scored_studies.py", "simulate/", "study/test_amending.py"),
    *("study/test_annotators.py", "study/test_any_order_of_steps.py", "study/test_erasing.py", "study/test_loop.py"),
    *("study/test_replacing_files.py", "study/test_safety.py", "study/test_store.py", "study/test_waves.py"),
)
"""Files and folders under tests/. They are listed here, since those of a release must stay as they are."""


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    for item in items:
        if item.nodeid.removeprefix("tests/").startswith(SLOW):
            item.add_marker("slow")
        starts_its_own = isinstance(item, pytest.Function) and "chromium" in item.function.__code__.co_names
        if starts_its_own or "_has_chromium" in item.fixturenames:
            item.add_marker("browser")


def pytest_collection_finish():
    """The libraries imported by now stay to the end, so spare the garbage collector from searching them again."""
    gc.freeze()
    gc.set_threshold(20_000)


def _real_data(name):
    """Real data is not part of this repository."""
    folder = Path(__file__).resolve().parents[2] / "shared" / "data" / name
    if not folder.is_dir():
        (pytest.fail if os.environ.get("CI") == "true" else pytest.skip)(f"{name} is not beside this checkout")
    return folder


@pytest.fixture(scope="session")
def ctn():
    """The folder of the CTN-0027 trial."""
    return _real_data("ctn0094")


@pytest.fixture(scope="session")
def politeness():
    """The folder of the requests that were rated for politeness."""
    return _real_data("politeness")


@pytest.fixture(scope="session")
def halie():
    """The folder of the HALIE chats."""
    return _real_data("halie")
