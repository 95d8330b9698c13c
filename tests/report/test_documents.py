import html
import os
import re
from contextlib import contextmanager
from dataclasses import replace

import pytest
from plotly.offline import get_plotlyjs

from benchmarks.worlds.caseload import POLICIES, PRICES, Caseload, comparing
from benchmarks.worlds.quarters import Quarters, counting
from seqanno_core import Study
from seqanno_core.checks.check import Check
from seqanno_core.checks.verdict import Verdict
from seqanno_core.report import brief_html, findings, report_html, silver_warning
from seqanno_core.report.front_page import MOST_DOUBTS, doubts
from seqanno_core.report.result_account import Account
from seqanno_core.vocabulary import PLAIN
from tests.audit.studies import NOTE, answers, cohort, finished, new_study, spec, tamper
from tests.dashboard.browser import chromium, find_chromium
from tests.report.conftest import HOSTILE
from tests.study.helpers import filled, finish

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
    assert not re.search('class="(figures|chart)"', first_page(study))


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


def printed(page, paper="A4"):
    """The number of pages."""
    return len(re.findall(rb"/Type\s*/Page\b", page.pdf(format=paper)))


def first_page(study, period=None):
    report = own_text(report_html(study.snapshot(), study.audit(), period))
    return report[report.index('<section class="sheet">') : report.index("<h2>Appendix")]


@pytest.fixture(scope="module")
def sprawling(tmp_path_factory):
    """Six policies with long names, twenty groups, and a long history."""
    table = Caseload(400, stages=2).table(0).assign(team=lambda rows: "team " + (rows["client"] % 16).astype(str))
    kinds = [*POLICIES, *({"kind": "fixed", "action": level} for level in "012"), {"kind": "shift", "by": 2}]
    policies = [kind | {"name": f"{place}: {'intensive support ' * 4}".strip()} for place, kind in enumerate(kinds)]
    quick = {"learner": "linear", "folds": 2}
    settings = comparing({"groups": ["site", "team"]}, policy=policies, prices=PRICES, method=quick)
    path = tmp_path_factory.mktemp("sprawling") / "study.duckdb"
    study = Study.new(path, table.drop(columns="progress"), settings, name=("Metropolitan outreach " * 4)[:80])
    finish(study, table, 0.3, pilot=0, seed=1)
    for number in range(16):
        study.save_scenario(f"scenario {number}", {"budget": 0.5})
    return study


def test_the_first_page_can_be_read_alone(sprawling):
    results, page = sprawling.estimate(), first_page(sprawling)
    account = Account.of(results.answers, results.verdict, results.sensitivity, shared=True)
    expected = [
        *(part for figure in account.headline_figures for part in figure),
        *(check.detail for check in results.verdict.objections[:MOST_DOUBTS]),
        *(account.summary, account.hidden_causes, account.policies[account.leading_policy], results.verdict.headline),
        f"800 records of 400 units, over 2 stages. Experts labelled {sprawling.status().returned} records",
    ]
    assert "95% interval" in account.headline_figures[0].note
    assert [said for said in expected if said not in page] == []
    assert page.count('class="chart"') == 1 and "<table" not in page


def test_doubts_beyond_the_first_few_are_named(hostile):
    checks = [Check.of(f"Check {number}", "warn", f"Doubt {number}.", "Mend it.") for number in range(5)]
    audit = replace(hostile.audit(), verdict=Verdict.of(checks[:4], others=checks[4:]))
    assert doubts(audit, PLAIN) == ["Doubt 0.", "Doubt 1.", "Doubt 2.", "See also the appendix on check 3 and check 4."]


def test_a_periods_first_page_is_about_that_period_even_while_the_next_is_labelled(tmp_path):
    world = Quarters(150, periods=2)
    table, (first, second) = world.table(0), world.names
    settings = counting("these", method={"learner": "linear", "folds": 2})
    study = Study.new(tmp_path / "s.duckdb", table.drop(columns="housed"), settings)
    [row] = finish(study, table, 0.4, "housed", pilot=0, seed=0, period=first).periods.itertuples()
    study.publish(first)
    study.draw(0.4, pilot=0, seed=0, period=second)
    meanwhile = first_page(study)
    study.gold(filled(study, table, gold="housed"))
    for page in (meanwhile, first_page(study, first)):
        assert f"What was the share with a yes in {first}" in page and f">{row.estimate:.0%}<" in page
        assert f"covers {row.records} records. Experts labelled {row.labels} records" in page
    assert f"in {second}?" in first_page(study) and "A policy" not in report_of(study)


@pytest.mark.browser
@needs_chromium
def test_a_large_report_prints_short_fits_a_phone_and_keeps_every_row(sprawling, tmp_path):
    sprawling.report(tmp_path / "report.html")
    with opened(tmp_path / "report.html") as page:
        assert printed(page) <= 10
        assert page.locator(".history tbody tr").count() == len(sprawling.audit().history) > 14
        assert page.locator("caption", has_text="By team").count() == 6
        page.get_by_label("Open them all").check()
        assert page.locator("main").evaluate("main => main.scrollWidth") == 690  # or it would be cut off on paper
        page.set_viewport_size({"width": 375, "height": 700})
        assert page.locator("details").count() == page.locator("details[open]").count() > 5
        page.wait_for_function("document.querySelector('.chart > div').getBoundingClientRect().width < 375")
        assert page.evaluate("document.documentElement.scrollWidth") == 375
        page.evaluate("document.querySelector('.appendix').remove(), charts.splice(1)")
        assert printed(page, "A4") == printed(page, "Letter") == 1  # though it is printed from a phone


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
        assert printed(page, "A4") == printed(page, "Letter") == 1
