"""The report's first page, which a funder can read alone. What it says of the result comes from the account."""

from dataclasses import dataclass, field
from typing import Self

import numpy as np
import plotly.graph_objects as go

from seqanno_core import phrases
from seqanno_core.method.estimate.estimation import Estimation
from seqanno_core.report import audit_summary, figures
from seqanno_core.report.headline_figure import HeadlineFigure
from seqanno_core.report.policies import what_it_does
from seqanno_core.report.result_account import Account, beside_shown_figures
from seqanno_core.report.topics import FEWEST_RANKED, PERIODS, Topic
from seqanno_core.spec import Spec
from seqanno_core.study.audit import Audit
from seqanno_core.study.snapshot import Snapshot
from seqanno_core.vocabulary import Vocabulary

MOST_DOUBTS = 3
"""So many of the verdict's reasons are spelled out, the worst first. The others are named."""


@dataclass(frozen=True)
class FrontPage:
    question: str
    answer: str
    figures: list[HeadlineFigure] = field(default_factory=list)
    chart: go.Figure | None = None
    caption: str = ""
    """What the chart shows."""
    policies: dict[str, str] = field(default_factory=dict)
    """What the policies that the figures are about do."""
    basis: list[str] = field(default_factory=list)
    """What the finding rests on."""

    @classmethod
    def of_result(cls, snapshot: Snapshot, audit: Audit, account: Account, silver: Estimation | None) -> Self:
        """After a verdict of `fail` it has neither figures nor a chart."""
        words, topic = account.words, account.topics[account.chosen]() if account.chosen else None
        of_period = topic if account.chosen == PERIODS else None
        caption, chart = ("", None) if audit.verdict.status == "fail" else _chart(account, topic, silver)
        named = account.policies if len(account.policies) < FEWEST_RANKED else [account.leading_policy]
        notes = [note for note in audit.messages if note.code != "simulated"]  # the page's heading says so
        return cls(
            question=_question(snapshot.spec, words, of_period),
            answer=account.summary,
            figures=account.headline_figures,
            chart=chart,
            caption=caption,
            policies={name: account.policies[name] for name in named},
            basis=[
                _period_evidence(of_period) if of_period else _evidence(snapshot, words),
                _assumed(account),
                " ".join(beside_shown_figures(notes, words)),
            ],
        )

    @classmethod
    def of_published(cls, spec: Spec, words: Vocabulary, published: Topic) -> Self:
        """A period as it was published, while later labelling leaves the study without an estimate."""
        caption, make = next(iter(published.charts.items()))
        unchecked = "Later labelling is under way, so the checks here are not those that it was published with."
        return cls(
            question=_question(spec, words, published),
            answer=published.summary or published.sentences[0],
            figures=published.headline_figures,
            chart=make(),
            caption=caption,
            basis=[_period_evidence(published), unchecked],
        )

    @classmethod
    def without_result(cls, spec: Spec, words: Vocabulary, audit: Audit) -> Self:
        """Before there is an estimate."""
        few = spec.policy if len(spec.policy) < FEWEST_RANKED else []
        policies = {policy.name: what_it_does(policy, words) for policy in few}
        return cls(_question(spec, words, None), audit.no_estimate, policies=policies)


def doubts(audit: Audit, words: Vocabulary) -> list[str]:
    """What the verdict objects to or points at. The remedies are for the study's staff, so the appendix has them."""
    objections = (*audit.verdict.objections, *audit.verdict.other_concerns)
    others = [audit_summary.title(check, words).lower() for check in objections[MOST_DOUBTS:]]
    named = [f"See also the appendix on {phrases.listed(others, most=len(others))}."] if others else []
    return [check.detail for check in objections[:MOST_DOUBTS]] + named


def _question(spec: Spec, words: Vocabulary, periods: Topic | None) -> str:
    if periods:
        return f"What was the {words.quantity} in {periods.tables[0].rows['period'].iloc[-1]}?"
    when = words.estimand.when(words)
    if not words.estimand.compares:
        return f"What was the {words.quantity}{when}?"
    names = [f"“{policy.name}”" for policy in spec.policy]
    policies = " or ".join(names) if len(names) < FEWEST_RANKED else f"each of {len(names)} policies"
    return f"How would the {words.quantity} differ from current practice under {policies}{when}?"


def _chart(account: Account, topic: Topic | None, silver: Estimation | None) -> tuple[str, go.Figure]:
    if topic and topic.charts:
        caption, make = next(iter(topic.charts.items()))
        return caption, make()
    if account.policies:
        return "The difference from current practice", figures.differences(account.estimation, silver, account.words)
    return account.words.value_title, figures.estimates(account.estimation, silver, account.words)


def _evidence(snapshot: Snapshot, words: Vocabulary) -> str:
    problem = snapshot.answers.analysis.problem
    data, names = problem.data, problem.stage_names
    counted = np.delete(np.arange(data.shape[1]), problem.left_out)
    present = data.present[:, counted]
    records = words.units_counted(int(present.any(1).sum()))
    if data.shape[1] > 1:
        over = phrases.count(len(counted), words.stage)
        latest = f" up to {names[counted[-1]]}" * problem.spec.by_period
        records = f"{phrases.count(int(present.sum()), 'record')} of {records}, over {over}{latest}"
    read = len(snapshot.answered.drop_duplicates(["unit_index", "stage_index"]))
    held = int(np.count_nonzero(~np.isnan(data.held[:, counted][present])))
    known = f"For {phrases.count(held, 'record')}, the outcome was known beforehand." if held else ""
    return " ".join(filter(None, [f"The study covers {records}.", _drawn(read), known]))


def _period_evidence(periods: Topic) -> str:
    last = periods.tables[0].rows.iloc[-1]
    covers = f"The figure for {last['period']} covers {phrases.count(last['records'], 'record')}."
    return f"{covers} {_drawn(last['labels'])}".strip()


def _drawn(labels: int) -> str:
    return f"Experts labelled {phrases.count(labels, 'record')}, drawn at random with known chances." if labels else ""


def _assumed(account: Account) -> str:
    above_all = "the experts' labels are right"
    if account.policies:
        above_all = f"nothing unrecorded shaped both who got which {account.words.action} and how they fared"
    holds = f"The finding holds only if the assumptions in the appendix do, above all that {above_all}."
    return f"{holds} {account.hidden_causes}".strip()
