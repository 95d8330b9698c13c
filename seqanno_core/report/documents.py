"""The report and the one-page brief: single HTML files that need no network and name no unit."""

from collections.abc import Mapping
from datetime import UTC, datetime
from functools import cache
from typing import Any

import plotly.graph_objects as go
from jinja2 import Environment, PackageLoader, StrictUndefined
from plotly.offline import get_plotlyjs

from seqanno_core import __version__, phrases, vocabulary
from seqanno_core.checks.verdict import Verdict
from seqanno_core.method.answers.all_answers import Answers
from seqanno_core.method.fingerprint import LIBRARIES, METHOD_FINGERPRINT
from seqanno_core.method.problem import FEWEST_IN_A_GROUP
from seqanno_core.report import figures, guidance, methods_text
from seqanno_core.report.policies import what_it_does
from seqanno_core.report.result_account import Account, beside_shown_figures
from seqanno_core.report.result_tables import headings, result_tables
from seqanno_core.report.topics import NEEDS, STAGES, Topic, published_periods
from seqanno_core.study import planning
from seqanno_core.study.audit import Audit
from seqanno_core.study.audit import scores_csv as scores_csv
from seqanno_core.study.audit.wording import SPEND_HEADINGS
from seqanno_core.study.json_values import plain
from seqanno_core.study.planning import Plan, Prices, Rates
from seqanno_core.study.planning.rates import USUAL_RATES
from seqanno_core.study.published import Published
from seqanno_core.study.snapshot import Snapshot
from seqanno_core.study.steps.earlier_exports import sealed

BRIEF_SCENARIOS = 4
"""As many as fit on the page."""


def report_html(snapshot: Snapshot, audit: Audit, period: str | None = None) -> str:
    """The finding, assumptions, methods, charts, checks and history, at any step of a study.

    With calendar periods it leads with the figures of `period`, by default the latest.
    """
    estimation, period = audit.estimation and snapshot.answers.joint, snapshot.for_period(period).period
    silver = snapshot.analysis.silver_estimate() if estimation else None
    words = planning.vocabulary(snapshot)
    account = None
    if estimation:
        shown: dict[str, Any] = {"published": Published.of(snapshot), "last_period": period}
        account = Account.of(snapshot.answers, audit.verdict, audit.sensitivity, silver, shared=True, **shown)
    return _render(
        "report.html.j2",
        snapshot,
        audit=audit,
        estimation=estimation,
        silver=silver,
        account=account,
        published=None if estimation else published_periods(snapshot, period),
        shows_overall=not snapshot.spec.describes_periods,
        tables=result_tables(estimation, words) if estimation else None,
        topics=_worked_out(account) if account else {},
        outcomes=_further_outcomes(snapshot.answers, audit.verdict) if estimation else {},
        notes=beside_shown_figures(audit.messages, words),
        headings=headings,
        fewest=FEWEST_IN_A_GROUP,
        method_used=guidance.method_used(snapshot.spec),
        definitions=guidance.definitions(words),
        policies={policy.name: what_it_does(policy, words) for policy in snapshot.spec.policy},
        spend_headings=SPEND_HEADINGS,
        assumptions=methods_text.assumptions(snapshot),
        methods=methods_text.methods_paragraph(snapshot),
        fingerprint=METHOD_FINGERPRINT,
        libraries=", ".join(f"{library} {version}" for library, version in LIBRARIES.items()),
    )


def brief_html(
    snapshot: Snapshot,
    plan: Plan,
    rates: Rates = USUAL_RATES,
    scenarios: Mapping[str, Mapping[str, Any]] | None = None,
) -> str:
    """One printed page for a budget meeting. `scenarios` are the study's saved ones, shown beside the plan."""
    compared = planning.compare_scenarios(snapshot, scenarios or {}).dropna(subset="half_width")
    prices, by = Prices.of(snapshot, rates), planning.usual_grouping(snapshot)
    return _render(
        "brief.html.j2",
        snapshot,
        plan=plan,
        prices=prices,
        policy=" ".join(what_it_does(each, plan.vocabulary) for each in snapshot.spec.policy[:1]),
        aiming=planning.group_aim_sentence(snapshot, plan, rates),
        spending=planning.spending_sentence(snapshot, rates),
        overrun=planning.overrun_sentence(snapshot, plan.budget, rates),
        gain=planning.gain_sentence(snapshot, plan, rates),
        pilot=planning.pilot_size_sentence(plan, prices) or planning.pilot_sentence(plan, prices),
        why=planning.why_sentence(planning.who_table(snapshot, plan, by), by, plan.vocabulary),
        frontier=planning.frontier_table(
            snapshot, plan.pilot, plan.agreement, planning.against_random(plan), plan.double_share
        ),
        scenarios=compared.head(BRIEF_SCENARIOS),
        more_scenarios=len(scenarios or {}) - min(len(compared), BRIEF_SCENARIOS),
        design_names=planning.DESIGN_NAMES,
    )


def sealed_report(snapshot: Snapshot, audit: Audit, period: str | None = None) -> bytes:
    """The report as a file. Its seal shows a later edit, so that no export replaces an edited copy."""
    return sealed(report_html(snapshot, audit, period))


def sealed_brief(
    snapshot: Snapshot,
    plan: Plan,
    rates: Rates = USUAL_RATES,
    scenarios: Mapping[str, Mapping[str, Any]] | None = None,
) -> bytes:
    """The brief as a file, sealed like the report."""
    return sealed(brief_html(snapshot, plan, rates, scenarios))


def _worked_out(account: Account, without: tuple[str, ...] = ()) -> dict[str, Topic]:
    return {title: make() for title, make in account.topics.items() if title not in without}


def _further_outcomes(answers: Answers, verdict: Verdict) -> dict[str, dict[str, Any]]:
    sections = {}
    for name, further in answers.outcomes.items():
        account, priced = Account.of(further, verdict, shared=True), further.analysis.problem.prices is not None
        overall = (
            [] if further.analysis.problem.spec.describes_periods else result_tables(account.estimation, account.words)
        )
        sections[name] = {
            "words": account.words,
            "findings": [account.headline, *account.findings],
            "tables": [table for table in overall if len(table.rows)],
            "topics": _worked_out(account, without=(STAGES,) if priced else (STAGES, NEEDS)),
        }
    return sections


def _for_paper(figure: go.Figure, height: int | None = None) -> dict[str, Any]:
    """A figure in smaller type, as JSON."""
    drawing = figure.to_plotly_json()
    drawing["layout"]["font"]["size"] = 12
    for side in ("xaxis", "yaxis"):
        if "font" in (title := drawing["layout"][side]["title"]):
            title["font"] = {"size": 11}
    drawing["layout"]["legend"]["font"] = {"size": 11}
    drawing["layout"]["height"] = height or round(0.75 * drawing["layout"]["height"])
    return plain(drawing)


@cache
def _environment() -> Environment:
    """One for all documents, so that each template is compiled once."""
    environment = Environment(
        loader=PackageLoader("seqanno_core.report"), autoescape=True, undefined=StrictUndefined, trim_blocks=True
    )
    environment.filters |= {
        "number": phrases.number,
        "fixed": phrases.fixed,
        "percent": phrases.percent,
        "level": phrases.level,
        "paper": _for_paper,
    }
    environment.globals["plotly"] = get_plotlyjs()
    return environment


def _render(template: str, snapshot: Snapshot, **content: Any) -> str:
    page = _environment().get_template(template)
    return page.render(
        name=snapshot.name,
        simulated=snapshot.sample_name is not None,
        revision=snapshot.revision,
        today=f"{datetime.now(UTC):%Y-%m-%d}",
        version=__version__,
        figures=figures,
        words=planning.vocabulary(snapshot),
        meaning=vocabulary.meaning(planning.vocabulary(snapshot)),
        **content,
    )
