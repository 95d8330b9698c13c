import pytest

from tests.audit.studies import finished, new_study


@pytest.fixture(scope="session")
def fresh(tmp_path_factory):
    """A snapshot before any draw."""
    return new_study(tmp_path_factory.mktemp("fresh")).snapshot()


@pytest.fixture(scope="session")
def labelled(tmp_path_factory):
    """A snapshot with a pilot and a main batch back, at a budget of 0.3."""
    return finished(tmp_path_factory.mktemp("labelled"), pilot=0.1).snapshot()
