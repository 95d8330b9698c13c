import gc
import os
from pathlib import Path

import pytest
from hypothesis import settings

os.environ.setdefault("OMP_NUM_THREADS", "1")  # tests run side by side on small arrays
settings.register_profile("quick", derandomize=True, deadline=None, max_examples=40, database=None)
settings.load_profile("quick")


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
