import html
import os
import re
from contextlib import contextmanager
from dataclasses import replace

import pytest
from plotly.offline import get_plotlyjs

from seqanno_core import Study
from seqanno_core.report import brief_html, findings, report_html, silver_warning
from tests.audit.studies import NOTE, answers, cohort, finished, new_study, spec, tamper
from tests.dashboard.browser import chromium, find_chromium
from tests.report.conftest import HOSTILE

needs_chromium = pytest.mark.skipif(
    not find_chromium() and not os.environ.get("CI"), reason="Chromium is not installed"
)
PRIVATE = ["client-0", "site-", "worker-", NOTE, "a remark by"]


def own_text(document):
    return html.unescape(document.replace(get_plotlyjs(), ""))


def report_of(study):
    return own_text(report_html(study.snapshot(), study.audit()))


@contextmanager
def opened(path):
    """The file in Chromium, offline, where it must ask for nothing else and log no error."""
    with chromium(light=True) as browser:
        page, events = browser.new_context(offline=True).new_page(), []
        page.on("request", lambda request: events.append(request.url))
        page.on("pageerror", lambda error: events.append(str(error)))
        page.on("console", lambda message: message.type == "error" and events.append(message.text))
        page.goto(path.as_uri())
        page.wait_for_function("[...document.querySelectorAll('.chart')].every(chart => chart.querySelector('svg'))")
        yield page
        assert events == [path.as_uri()]


def test_neither_document_names_a_client_a_cluster_or_a_category(hostile):
    brief = own_text(brief_html(hostile.snapshot(), hostile.plan(0.5), scenarios=hostile.scenarios()))
    assert any("client-0" in line for check in hostile.audit().checks for line in check.examples)
    for document in (report_of(hostile), brief):
        assert [private for private in PRIVATE if private in document] == []


def test_file_names_stay_out_and_a_failed_check_comes_before_the_finding(tmp_path):
    study = new_study(tmp_path)
    study.draw(0.3, 0.0, seed=1)
    answers(study, cohort()).to_csv(tmp_path / "client-00007 and others.csv", index=False)
    study.gold(tmp_path / "client-00007 and others.csv")
    tamper(tmp_path, "UPDATE answers SET gold = gold + 1")
    report = report_of(study)
    assert "client-0" not in report
    assert report.index("These records cannot answer") < report.index("Do not quote it as an effect")
    assert "would give an estimated" not in report


def test_only_a_sample_is_called_simulated(tmp_path, hostile):
    sample = Study.from_sample(tmp_path / "sample.duckdb", "outreach")
    assert "Simulated data" in report_of(sample)
    assert "Simulated data" in brief_html(sample.snapshot(), sample.plan(0.2))
    assert "imulated" not in report_of(hostile)


def test_the_methods_follow_the_settings(tmp_path, hostile):
    method = {"markov": True, "folds": 3, "learner": "linear", "estimator": "plugin"}
    report = report_of(
        finished(tmp_path, None, spec({"propensity": "p"}, discount=0.9, method=method), design="uniform")
    )
    expected = ["plug-in", "ratios (Markov)", "3 folds by unit", "by 0.9 a stage", "given in the data", "equal probab"]
    assert [phrase for phrase in expected if phrase not in report] == []
    assert "no valid interval" in report
    assert not re.search(r"\bnan\b", report)
    other = report_of(hostile)
    assert [phrase for phrase in expected if phrase in other] == []
    assert "5 folds by unit (not by cluster" in other  # its state names the worker
    assert "as a pilot, with" in other
    assert re.search(r"<ol>\s*<li><b>No unmeasured confounding", other)


@pytest.mark.parametrize(
    ("figures", "expected"),
    [
        ((0.5, 0.3, 0.7), "under current practice: 0.50 higher"),
        ((-0.5, -0.7, -0.3), "under current practice: 0.50 lower"),
        ((0.1, -0.1, 0.3), "The data cannot tell whether"),
    ],
)
def test_the_finding_claims_a_direction_only_when_the_interval_does(hostile, figures, expected):
    estimation = hostile.snapshot().estimation
    differences = estimation.differences.assign(**dict(zip(("estimate", "low", "high"), figures, strict=True)))
    assert expected in findings(replace(estimation, differences=differences))[0]


def test_silver_is_called_out_only_when_it_misleads(hostile):
    results = hostile.estimate()
    assert "would have put the difference" in silver_warning(results.estimation, results.silver)
    assert "inside the corrected intervals" in silver_warning(results.estimation, results.estimation)
    assert silver_warning(results.estimation, None) == ""


@pytest.mark.browser
@needs_chromium
def test_the_report_opens_offline_and_hostile_names_stay_text(hostile, tmp_path):
    hostile.report(tmp_path / "report.html")
    with opened(tmp_path / "report.html") as page:
        assert page.inner_text("h1") == HOSTILE
        assert page.locator(".chart").count() >= 8
        assert any(text.startswith("<img src=") for text in page.locator(".ytick text").all_text_contents())
        assert page.locator("table").count() == page.locator("table > thead").count() > 3  # repeated on each sheet
        assert page.locator("img, a, main i, main u").count() == 0
        assert page.evaluate("window.hacked") is None


@pytest.mark.browser
@needs_chromium
@pytest.mark.parametrize("crowded", [False, True])
def test_the_brief_prints_on_one_page(hostile, tmp_path, crowded):
    plan, scenarios = hostile.plan(0.5), hostile.scenarios()
    if crowded:
        plan = replace(plan, warnings=plan.warnings * 6)
        scenarios |= {f"scenario {number}": {"budget": 0.5 + number / 100} for number in range(12)}
    (tmp_path / "brief.html").write_text(brief_html(hostile.snapshot(), plan, scenarios=scenarios), encoding="utf-8")
    with opened(tmp_path / "brief.html") as page:
        assert page.inner_text("h1") == HOSTILE
        assert page.locator("main").bounding_box()["height"] <= 951
        for paper in ("A4", "Letter"):
            assert len(re.findall(rb"/Type\s*/Page\b", page.pdf(format=paper))) == 1
