"""Where things are: released import paths, file names, the designs' registry and what the dashboard may import."""

import ast
import tomllib
from importlib import import_module
from pathlib import Path
from typing import get_args

import pytest

from seqanno_core import Design, SeqannoError, Study, rehearse
from seqanno_core.method.design.registry import DESIGNS
from seqanno_core.simulate.paper import paper_process

ROOT = Path(__file__).parents[2]
RELEASED_MODULES = (Path(__file__).parent / "released_modules.txt").read_text().split()
"""From `git ls-tree -r 3d85f2a seqanno_core`, without `__main__`. A copy, since a clone may lack that commit."""


def test_every_released_module_still_imports():
    assert len(RELEASED_MODULES) > 100
    for name in RELEASED_MODULES:
        import_module(name)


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
