"""A study at each of three steps. A test gets its own copy, and asks for only one of them."""

import pytest

from seqanno_core import Study
from tests.copies import copied
from tests.study.helpers import SPEC, cohort, label


@pytest.fixture
def table():
    return cohort()


@pytest.fixture(scope="session")
def _originals(tmp_path_factory):
    study = Study.new(tmp_path_factory.mktemp("labelled") / "study.duckdb", cohort(), SPEC, actor="A")
    new = copied(study, tmp_path_factory.mktemp("new"))
    study.draw(0.4, pilot=0, seed=1)
    drawn = copied(study, tmp_path_factory.mktemp("drawn"))
    label(study, cohort())
    return {"new": new, "drawn": drawn, "labelled": study}


@pytest.fixture
def study(_originals, tmp_path):
    return copied(_originals["new"], tmp_path)


@pytest.fixture
def drawn(_originals, tmp_path):
    """With one batch out, and no pilot."""
    return in_use(copied(_originals["drawn"], tmp_path))


@pytest.fixture
def labelled(_originals, tmp_path):
    return in_use(copied(_originals["labelled"], tmp_path))


def in_use(study):
    """As after a draw, this process remembers the study, and so has to notice when the file changes."""
    study.snapshot()
    return study
