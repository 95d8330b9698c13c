"""Commands that read results and write documents."""

from argparse import Namespace

from seqanno_core.cli.inputs import opened
from seqanno_core.cli.output import Reply, table
from seqanno_core.cli.verdict_text import verdict_text
from seqanno_core.report import findings, silver_warning
from seqanno_core.report.sentences import phrases
from seqanno_core.report.sentences.sensitivity_sentences import hidden_confounding
from seqanno_core.study.steps.estimating import Results


def estimate(args: Namespace) -> Reply:
    return results_reply(opened(args).estimate(args.confidence))


def results_reply(results: Results) -> Reply:
    estimation = results.estimation
    level = f", with {phrases.level(estimation.confidence)} intervals" if estimation.valid_interval else ""
    paragraphs = [
        verdict_text(results.verdict),
        "\n".join(findings(estimation, results.verdict)),
        table(results.estimates, f"Average outcome{level}"),
        table(results.differences, "Difference from current practice"),
        table(estimation.unclear_range, 'If every "cannot tell" took the worst or the best value'),
        "\n".join(hidden_confounding(results.sensitivity, results.verdict)),
        silver_warning(estimation, results.silver),
        f"Spent on labels: {results.cost:,.10g}.",
        *results.notes,
    ]
    return Reply(results.as_json(), paragraphs)


def audit(args: Namespace) -> Reply:
    found = opened(args).audit()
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
