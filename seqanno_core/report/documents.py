"""The report and the one-page brief: single HTML files that need no network and name no unit."""

from collections.abc import Mapping, Sized
from datetime import UTC, datetime
from functools import cache
from typing import Any

import plotly.graph_objects as go
from jinja2 import Environment, PackageLoader, StrictUndefined
from plotly.offline import get_plotlyjs

from seqanno_core import __version__, phrases, vocabulary
from seqanno_core.checks.verdict import Verdict
from seqanno_core.method.answers.all_answers import Answers
from seqanno_core.method.estimate.estimation import Estimation
from seqanno_core.method.fingerprint import LIBRARIES, METHOD_FINGERPRINT
from seqanno_core.method.problem import FEWEST_IN_A_GROUP
from seqanno_core.report import audit_summary, figures, guidance, methods_text, written_tables
from seqanno_core.report.front_page import FrontPage, doubts
from seqanno_core.report.policies import what_it_does
from seqanno_core.report.result_account import Account
from seqanno_core.report.result_tables import result_tables
from seqanno_core.report.topics import NEEDS, STAGES, published_periods
from seqanno_core.report.written_tables import WrittenTable
from seqanno_core.spec import Spec
from seqanno_core.study import planning
from seqanno_core.study.audit import Audit
from seqanno_core.study.audit import scores_csv as scores_csv
from seqanno_core.study.audit.wording import silver_splits
from seqanno_core.study.json_values import plain
from seqanno_core.study.planning import Plan, Prices, Rates
from seqanno_core.study.planning.rates import USUAL_RATES
from seqanno_core.study.published import Published
from seqanno_core.study.snapshot import Snapshot
from seqanno_core.study.steps.earlier_exports import sealed

BRIEF_SCENARIOS = 4
"""As many as fit on the page."""


def report_html(snapshot: Snapshot, audit: Audit, period: str | None = None) -> str:
    """A page for a funder, and an appendix of results, assumptions, methods, checks and history, at any step.

    With calendar periods it leads with the figures of `period`, by default the latest.
    """
    spec, words, period = snapshot.spec, planning.vocabulary(snapshot), snapshot.for_period(period).period
    over_time = snapshot.problem.data.shape[1] > 1 or spec.by_period
    account = silver = published = None
    if audit.estimation:
        silver = snapshot.analysis.silver_estimate()
        shown: dict[str, Any] = {"published": Published.of(snapshot), "last_period": period}
        account = Account.of(snapshot.answers, audit.verdict, audit.sensitivity, silver, shared=True, **shown)
        front = FrontPage.of_result(snapshot, audit, account, silver)
    elif published := published_periods(snapshot, period):
        front = FrontPage.of_published(spec, words, published)
    else:
        front = FrontPage.without_result(spec, words, audit)
    return _render(
        "report.html.j2",
        snapshot,
        front=front,
        doubts=doubts(audit, words),
        audit=audit,
        silver=silver,
        account=account,
        published=published,
        overall=_overall(account, spec, silver) if account else [],
        outcomes=_further_outcomes(snapshot.answers, audit.verdict) if account else {},
        over_time=over_time,
        silver_splits=list(silver_splits(words, over_time)),
        fewest=FEWEST_IN_A_GROUP,
        method_used=guidance.method_used(spec),
        definitions=guidance.definitions(words),
        policies={policy.name: what_it_does(policy, words) for policy in spec.policy},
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
        has_stages=snapshot.problem.data.shape[1] > 1,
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


def _overall(account: Account, spec: Spec, silver: Estimation | None = None) -> list[WrittenTable]:
    """Where each calendar period has its own figure, one for all of them together is left out."""
    if spec.describes_periods:
        unclear = result_tables(account.estimation, account.words)[-1]
        return list(filter(None, [written_tables.of_results(unclear, account.words)]))
    return written_tables.overall(account.estimation, silver, account.words)


def _further_outcomes(answers: Answers, verdict: Verdict) -> dict[str, dict[str, Any]]:
    sections = {}
    for name, further in answers.outcomes.items():
        account, problem = Account.of(further, verdict, shared=True), further.analysis.problem
        left_out = (STAGES, NEEDS) if problem.prices is None else (STAGES,)
        sections[name] = {
            "account": account,
            "tables": _overall(account, problem.spec),
            "topics": {title: make() for title, make in account.topics.items() if title not in left_out},
        }
    return sections


def _for_paper(figure: go.Figure, height: int | None = None) -> dict[str, Any]:
    """A figure in smaller type, as JSON."""
    drawing = figure.to_plotly_json()
    drawing["layout"]["font"]["size"] = 12
    for side in ("xaxis", "yaxis"):
        if "font" in (title := drawing["layout"][side]["title"]):
            title["font"] = {"size": 11}
        if "tickfont" in drawing["layout"][side]:
            drawing["layout"][side]["tickfont"] = {"size": 10}
    for annotation in drawing["layout"].get("annotations", ()):
        annotation["font"] = annotation.get("font", {}) | {"size": 12}
    drawing["layout"]["legend"]["font"] = {"size": 11}
    drawing["layout"]["height"] = height or round(0.75 * drawing["layout"]["height"])
    return plain(drawing)


def _counted(parts: Mapping[str, Sized]) -> str:
    """As in "2 charts and 1 table", from the things of each kind under its noun."""
    return phrases.listed([phrases.count(len(things), noun) for noun, things in parts.items() if things])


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
        "written": written_tables.of_results,
        "counted": _counted,
    }
    environment.globals |= {"plotly": get_plotlyjs(), "tables": written_tables, "checks": audit_summary}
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
