"""A cached fit is used only by the method, the libraries and the settings that made it."""

import warnings
from dataclasses import replace

import numpy as np
import pytest
from sklearn.linear_model import LogisticRegression

from seqanno_core import Study
from seqanno_core.method import analysis, fit_keys
from seqanno_core.method.fingerprint import METHOD_FINGERPRINT, fingerprint_of
from seqanno_core.method.learners.logistic import logistic_regression
from seqanno_core.spec import load_spec
from tests.study.helpers import SPEC, cohort, spec

SOURCES = {"method/a.py": b"x = 1\ny = 2\n", "method/models/b.py": b"z = 3\n", "spec/c.py": b"w = 4\n"}


def fingerprint(folder, sources, numpy="2.0"):
    for name, content in sources.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_bytes(content)
    return fingerprint_of(folder, ["method", "spec"], {"numpy": numpy})


def test_the_fingerprint_follows_source_and_versions_but_not_paths_or_line_endings(tmp_path):
    usual = fingerprint(tmp_path / "usual", SOURCES)
    windows = {name: content.replace(b"\n", b"\r\n") for name, content in SOURCES.items()}
    assert fingerprint(tmp_path / "windows", windows | {"report/d.py": b"v = 5"}) == usual
    assert fingerprint(tmp_path / "newer", SOURCES, numpy="2.1") != usual
    for name in SOURCES:
        assert fingerprint(tmp_path / "edited", SOURCES | {name: b"changed = True\n"}) != usual


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    return Study.new(tmp_path_factory.mktemp("keys") / "s.duckdb", cohort(40), SPEC)


def keys(problem):
    """Those under which the weights and the outcome models are kept."""
    asked = []
    analysis.Analysis(problem, memo=lambda key, compute: asked.append(key) or compute()).silver_estimate()
    return set(asked)


def test_another_method_shares_no_fit(study, monkeypatch):
    problem = study.snapshot().problem
    before = keys(problem)
    monkeypatch.setattr(fit_keys, "METHOD_FINGERPRINT", "another")
    assert len(before) == 2
    assert not before & keys(problem)


def test_held_labels_and_each_setting_of_a_fit_are_in_its_key(study):
    problem = study.snapshot().problem
    usual, held = keys(problem), problem.data.held.copy()
    held[:5] = 1
    assert keys(replace(problem, data=replace(problem.data, held=held))) != usual
    for option in ({"markov": True}, {"signal": "flat"}, {"folds": 2}, {"fold_seed": 1}, {"propensity_clip": 0.1}):
        assert keys(replace(problem, spec=load_spec(spec(method=option)))) != usual
    assert keys(replace(problem, spec=load_spec(spec(discount=0.5)))) != usual
    assert keys(replace(problem, spec=load_spec(spec(confidence=0.8, method={"floor": 0.1})))) == usual


def test_the_report_prints_the_fingerprint(study, tmp_path):
    study.report(tmp_path / "report.html")
    assert f"Method fingerprint: {METHOD_FINGERPRINT}" in (tmp_path / "report.html").read_text(encoding="utf-8")


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("inverse_penalty", [0.02, 10])
def test_logistic_regression_is_silent_and_means_what_c_meant(inverse_penalty):
    table = cohort(50)
    columns, action = table[["need", "guess"]].to_numpy(), table["visits"]
    ours = logistic_regression(inverse_penalty).fit(columns, action)
    if "C" in ours.get_params():
        with warnings.catch_warnings(action="ignore"):
            released = LogisticRegression(C=inverse_penalty, solver="lbfgs").fit(columns, action)
        np.testing.assert_array_equal(ours.coef_, released.coef_)
