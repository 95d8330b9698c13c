"""Commands that read results and write documents."""

from argparse import Namespace
from dataclasses import replace
from itertools import chain

from seqanno_core import phrases
from seqanno_core.api import Study
from seqanno_core.cli.inputs import opened
from seqanno_core.cli.output import Reply, table
from seqanno_core.cli.verdict_text import verdict_text
from seqanno_core.report.guidance import method_used
from seqanno_core.report.result_account import Account, beside_shown_figures
from seqanno_core.report.result_tables import result_tables
from seqanno_core.report.topics import NEEDS, RANKING, STAGES, Topic, needs
from seqanno_core.study.planning import design_verdict, spending_sentence
from seqanno_core.study.snapshot import Snapshot
from seqanno_core.vocabulary import unconverted


def estimate(args: Namespace) -> Reply:
    return results_reply(opened(args), args.confidence, stages=args.stages)


def results_reply(study: Study, confidence: float | None = None, *, stages: bool = False) -> Reply:
    results, snapshot = study.estimate(confidence), study.snapshot()
    account = Account.of(
        results.answers, results.verdict, results.sensitivity, results.silver, published=results.published
    )
    words = account.words
    unasked = {STAGES: not (stages or snapshot.spec.has_long_histories), NEEDS: not snapshot.spec.prices}
    skipped = [title for title, skip in unasked.items() if skip]
    paragraphs = [
        results.interim,
        verdict_text(results.verdict),
        *_answered(account, skipped),
        "\n".join(account.hidden_causes_in_full),
        account.silver_warning,
    ]
    for name, further in results.outcomes.items():
        its_account = replace(Account.of(further, results.verdict), policies={})
        paragraphs += [f"Further outcome: {name}", *_answered(its_account, skipped)]
    paragraphs += [
        method_used(snapshot.spec),
        _spent(results.cost, snapshot),
        *beside_shown_figures(results.messages, words),
        unconverted(words, "The numbers of --json"),
    ]
    return Reply(results.as_json(stages=stages), paragraphs)


def _spent(cost: float, snapshot: Snapshot) -> str:
    full_cost, column = snapshot.problem.data.full_cost, snapshot.spec.columns.cost
    unit = f", in the units of “{column}”" if column else ""
    spent = f"Spent on labels: {cost:,.10g} of the {full_cost:,.10g} that labelling everything would cost{unit}."
    return f"{spent} {spending_sentence(snapshot)}".strip()


def publish(args: Namespace) -> Reply:
    study = opened(args)
    summary = study.publish(args.period)
    return Reply({"summary": summary, "periods": study.estimate().periods}, [summary])


def actions(args: Namespace) -> Reply:
    study = opened(args)
    data, snapshot = {"action_use": study.action_use(), "extra_cost": study.extra_cost()}, study.snapshot()
    verdict = design_verdict(snapshot)
    paragraphs = [verdict_text(verdict), *_written(needs(snapshot.analysis, verdict))]
    return Reply(data | {"verdict": verdict.as_json()}, paragraphs)


def _answered(account: Account, skipped: list[str]) -> list[str]:
    """One outcome's findings and tables, with the question that the study was set up for first."""
    estimation = account.estimation
    values, differences, unclear = result_tables(estimation, account.words)
    level = f", with {phrases.level(estimation.confidence)} intervals" if estimation.valid_interval else ""
    further = {title: _written(make()) for title, make in account.topics.items() if title not in skipped}
    is_ranked = RANKING in further  # and that table has the differences
    return [
        "\n".join(each.as_line for each in account.headline_figures),
        *(further.pop(account.chosen) if account.chosen else [account.headline]),
        "\n".join(filter(None, [*account.findings, account.for_each_changed])),
        "\n".join(f"{name}: {description}" for name, description in account.policies.items()),
        table(values.as_text(), f"{values.title}{level}"),
        "" if is_ranked else table(differences.as_text(), differences.title),
        table(unclear.as_text(), 'If every "cannot tell" took the worst or the best value'),
        *chain.from_iterable(further.values()),
    ]


def _written(topic: Topic) -> list[str]:
    tables = [table(each.as_text(), each.title) for each in topic.tables]
    return ["\n".join(topic.sentences), *tables, " ".join(topic.notes)]


def audit(args: Namespace) -> Reply:
    study = opened(args)
    found = study.audit()
    lines = []
    for check in found.checks:
        if check.applies:
            lines.append(f"{check.status.upper()}  {check.name}: {check.detail}")
            advice = (*check.examples, check.remedy) if check.status != "pass" else ()
            lines += [f"      {line}" for line in advice]
    paragraphs = [
        found.interim,
        verdict_text(found.verdict),
        found.sentence,
        "\n".join(lines),
        found.spend_sentence,
        table(found.spend),
        found.precision_sentence,
    ]
    return Reply(found.as_json(), paragraphs)


def report(args: Namespace) -> Reply:
    opened(args).report(args.out, period=args.period)
    return Reply({"out": args.out}, [f"Wrote {args.out}."])


def scores(args: Namespace) -> Reply:
    notice = opened(args).export_scores(args.out, identifiers=not args.no_identifiers)
    hint = "" if args.no_identifiers else "For a copy that names nobody, add --no-identifiers."
    return Reply({"out": args.out, "notice": notice}, [f"Wrote {args.out}.", notice, hint])
