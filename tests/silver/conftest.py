import pytest

from seqanno_core.silver import wire
from seqanno_core.silver.scorer import KEY_VARIABLE
from tests.silver.mock_server import MockServer


@pytest.fixture(autouse=True)
def _short_waits_and_no_key(monkeypatch):
    monkeypatch.setattr(wire, "FIRST_WAIT", 0.001)
    monkeypatch.delenv(KEY_VARIABLE, raising=False)


@pytest.fixture
def mock():
    with MockServer() as server:
        yield server
