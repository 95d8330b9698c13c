"""What a type checker must make of a user's program. mypy reads this, and objects to an `ignore` that is needless."""

from typing import assert_type

import seqanno_core
from seqanno_core import Plan, Study


def results_have_their_types(study: Study) -> None:
    assert_type(study.plan(0.2), Plan)


def a_misspelt_name_is_an_error() -> object:
    return seqanno_core.Studdy  # type: ignore[attr-defined]
