"""Where things are: released import paths and names, the designs' registry and what the dashboard may import."""

import ast
import tomllib
from importlib import import_module
from pathlib import Path
from typing import get_args

import numpy as np
import pandas as pd
import pytest

from seqanno_core import Design, SeqannoError, Study, rehearse
from seqanno_core.files.read.table import read_table
from seqanno_core.method.design.registry import DESIGNS
from seqanno_core.simulate.paper import paper_process
from tests.audit.studies import answers, cohort, new_study, spec

ROOT = Path(__file__).parents[2]
RELEASED_MODULES = [line.split() for line in (Path(__file__).parent / "released_modules.txt").read_text().splitlines()]
"""Each module of release 3d85f2a, then the functions and classes that it defined. A clone may lack that commit."""


def test_every_released_module_still_has_its_functions_and_classes():
    names = [(module, name) for module, *defined in RELEASED_MODULES for name in ("__name__", *defined)]
    assert len(names) > 500
    assert [(module, name) for module, name in names if not hasattr(import_module(module), name)] == []


def test_a_star_import_from_a_released_path_gives_its_names():
    names = {}
    exec("from seqanno_core.method.intervals import *", names)
    assert {"quantile", "empirical_variance"} <= names.keys()


def test_a_name_that_no_release_had_is_still_missing():
    for module in ("files.dates", "method.learners", "simulate.rehearsal", "study.stored"):
        assert not hasattr(import_module(f"seqanno_core.{module}"), "no_such_name")


def test_the_retired_functions_give_what_their_successors_do(tmp_path):
    from seqanno_core.files.dates import parse_dates
    from seqanno_core.files.workbook import read_workbook
    from seqanno_core.method.priorities import priority
    from seqanno_core.simulate.rehearsal import labelled_problem
    from seqanno_core.study.audit.evidence import enough_labels, influential_units
    from seqanno_core.study.audit.labelling import outstanding_items, unclear_answers
    from seqanno_core.study.planning.overlap import overlap_checks
    from seqanno_core.study.sheets import require_no_unsaved_labels

    moments, other = parse_dates(read_table(pd.DataFrame({"day": ["2024-01-31", "soon"]})).column("day"))
    assert str(moments[0]) == "2024-01-31T00:00:00" and other.tolist() == [False, True]
    assert priority("any-order", np.array([[4.0, 9.0]]), np.array([[2.0, 3.0]])).tolist() == [[2, 3]]
    table = cohort(100)
    assert labelled_problem(table, spec(), "gold", None)[1].gold.ravel() == pytest.approx(table["gold"])

    study = new_study(tmp_path, table)
    drawn = study.draw(0.5, pilot=0, seed=1)
    assert len(read_workbook("sheet.xlsx", study.sheet_bytes("xlsx"), None, ["item"]).frame) == drawn.items
    answers(study, table).to_csv(tmp_path / "filled.csv", index=False)
    with pytest.raises(SeqannoError, match=f"{drawn.items} labels"):
        require_no_unsaved_labels(tmp_path / "filled.csv", study._ledger())
    study.gold(tmp_path / "filled.csv")
    require_no_unsaved_labels(tmp_path / "filled.csv", study._ledger())
    now = study.snapshot()
    found = [influential_units(now, now.estimation), enough_labels(now), unclear_answers(now, now.estimation)]
    found += [outstanding_items(now), *overlap_checks(now.analysis, now.panel)]
    assert len(found) == 7 and set(found) <= set(study.audit().checks)


def test_the_released_base_classes_are_study_itself():
    from seqanno_core.study.stored import StoredStudy, sample_named
    from seqanno_core.study.workflow import Workflow

    assert StoredStudy is Workflow is Study and Study.__bases__ == (object,)
    assert sample_named("notes").title


def test_the_design_literal_matches_the_registry():
    assert list(get_args(Design)) == list(DESIGNS)


def test_an_unknown_design_is_refused(tmp_path):
    study, made = Study.from_sample(tmp_path / "study.duckdb", "notes"), paper_process(100, 1)
    for step in (study.plan, study.draw):
        with pytest.raises(SeqannoError, match="optimum"):
            step(0.3, design="optimum")
    with pytest.raises(SeqannoError, match="optimum"):
        rehearse(made.table, made.spec, made.gold, 0.3, "optimum")
    assert study.status().spent == 0


def test_app_py_imports_only_what_pages_may():
    contracts = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["tool"]["importlinter"]["contracts"]
    (rule,) = (contract for contract in contracts if contract.get("source_modules") == ["pages"])
    public = {line.split(" -> ")[1].split(".")[1] for line in rule["ignored_imports"]} | set(
        import_module("seqanno_core").__all__
    )
    imported = []
    for node in ast.walk(ast.parse((ROOT / "app.py").read_text("utf-8"))):
        if isinstance(node, ast.Import):
            imported += [alias.name for alias in node.names]
        elif isinstance(node, ast.ImportFrom):
            imported += [f"{node.module}.{alias.name}" for alias in node.names]
    assert {name.split(".")[1] for name in imported if name.startswith("seqanno_core.")} <= public
