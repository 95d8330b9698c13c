import pytest

from seqanno_core import Study
from tests.study.helpers import SPEC, cohort, label


@pytest.fixture
def table():
    return cohort()


@pytest.fixture
def study(tmp_path, table):
    return Study.new(tmp_path / "study.duckdb", table, SPEC, actor="A")


@pytest.fixture
def drawn(study):
    """With one batch out, and no pilot."""
    study.draw(0.4, pilot=0, seed=1)
    return study


@pytest.fixture
def labelled(drawn, table):
    label(drawn, table)
    return drawn
