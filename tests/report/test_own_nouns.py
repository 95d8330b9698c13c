"""Checks, import counts and sheets speak in a study's own nouns."""

import re

from seqanno_core import Study
from seqanno_core.files.sheets.sheet_workbook import INSTRUCTIONS, own_texts
from seqanno_core.report.guidance import in_own_nouns
from seqanno_core.spec import load_spec
from seqanno_core.spec.naming import Naming
from tests.study.helpers import SPEC, cohort

NAMES = {"unit": "applicant", "stage": "month"}


def test_the_checks_say_neither_unit_nor_stage(tmp_path):
    study = Study.new(tmp_path / "s.duckdb", cohort(60, 2), SPEC | {"names": NAMES})
    said = " ".join(f"{check.detail} {check.remedy}" for check in study.audit().checks)
    assert "applicants" in said and re.findall(r".{0,30}\b(?:[Uu]nit|stage)s?\b", said) == []


def test_counts_are_renamed_but_not_the_users_own_text():
    counts = ['unit list.csv, column "stage": Units in a unit: "window".', "2 rows of stage 1.csv hold no window."]
    assert in_own_nouns(counts, Naming(**NAMES)).splitlines() == [
        'unit list.csv, column "stage": Applicants in an applicant: "window".',
        "2 rows of stage 1.csv hold no month.",
    ]
    assert in_own_nouns(counts, Naming()) == "\n".join(counts)


def test_a_sheet_explains_its_headers_and_earlier_instructions_are_still_ours():
    named = own_texts(INSTRUCTIONS, load_spec(SPEC | {"names": NAMES}))
    assert 'The column "unit" says which applicant a row is about.' in named
    assert own_texts(INSTRUCTIONS, load_spec(SPEC)) < named
