"""Commands that read results and write documents."""

from argparse import Namespace

from seqanno_core.api import Study
from seqanno_core.cli.inputs import opened
from seqanno_core.cli.output import Reply, table
from seqanno_core.cli.verdict_text import verdict_text
from seqanno_core.report import findings, silver_warning
from seqanno_core.report.result_tables import result_tables
from seqanno_core.report.sentences import phrases
from seqanno_core.report.sentences.how_it_works import method_used
from seqanno_core.report.sentences.result_notes import beside_shown_figures
from seqanno_core.report.sentences.scale_notes import unconverted
from seqanno_core.report.sentences.sensitivity_sentences import hidden_confounding
from seqanno_core.study.planning import vocabulary


def estimate(args: Namespace) -> Reply:
    return results_reply(opened(args), args.confidence)


def results_reply(study: Study, confidence: float | None = None) -> Reply:
    results, snapshot = study.estimate(confidence), study.snapshot()
    estimation, words = results.estimation, vocabulary(snapshot)
    values, differences, unclear = result_tables(estimation, words)
    level = f", with {phrases.level(estimation.confidence)} intervals" if estimation.valid_interval else ""
    paragraphs = [
        verdict_text(results.verdict),
        "\n".join(findings(estimation, results.verdict, words)),
        table(values.as_text(), f"{values.title}{level}"),
        table(differences.as_text(), differences.title),
        table(unclear.as_text(), 'If every "cannot tell" took the worst or the best value'),
        "\n".join(hidden_confounding(results.sensitivity, results.verdict)),
        silver_warning(estimation, results.silver, words),
        method_used(snapshot.spec),
        f"Spent on labels: {results.cost:,.10g}.",
        *beside_shown_figures(results.notes, words),
        unconverted(words, "The numbers of --json"),
    ]
    return Reply(results.as_json(), paragraphs)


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
        verdict_text(found.verdict),
        found.sentence,
        "\n".join(lines),
        found.spend_sentence,
        table(found.spend),
        found.precision_sentence,
    ]
    return Reply(found.as_json(), paragraphs)


def report(args: Namespace) -> Reply:
    opened(args).report(args.out)
    return Reply({"out": args.out}, [f"Wrote {args.out}."])


def scores(args: Namespace) -> Reply:
    opened(args).export_scores(args.out)
    return Reply({"out": args.out}, [f"Wrote {args.out}."])
