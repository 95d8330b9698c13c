import os
from pathlib import Path

import pytest
from hypothesis import settings

os.environ.setdefault("OMP_NUM_THREADS", "1")  # tests run side by side on small arrays
settings.register_profile("quick", derandomize=True, deadline=None, max_examples=40, database=None)
settings.load_profile("quick")


@pytest.fixture(scope="session")
def ctn():
    """The folder of the CTN-0027 trial data, which is not part of this repository."""
    folder = Path(__file__).resolve().parents[2] / "shared" / "data" / "ctn0094"
    if not folder.is_dir():
        pytest.skip("the CTN-0027 data is not beside this checkout")
    return folder
