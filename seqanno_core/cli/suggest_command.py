"""`seqanno suggest`."""

from argparse import Namespace

from seqanno_core.cli.inputs import opened
from seqanno_core.cli.output import Reply, table
from seqanno_core.cli.verdict_text import verdict_text
from seqanno_core.errors import SeqannoError
from seqanno_core.report.suggestions import Advice


def suggest(args: Namespace) -> Reply:
    study = opened(args)
    found = study.suggest(args.extra_cost, args.seed, columns=args.column, horizon=args.horizon, saved=args.saved)
    advice, data = Advice(found), found.as_json()
    saving = args.save is not None or args.aim
    if saving and not advice.has_a_result:
        raise SeqannoError(f"Nothing was saved. {advice.headline} Leave out --save and --aim to see why.")
    figures = "\n".join(each.as_line for each in advice.figures)
    paragraphs = [found.interim, verdict_text(found.verdict), advice.headline]
    if not advice.changes_nothing:
        paragraphs += ["\n".join(advice.steps()), figures, advice.losers, table(advice.service_table.astype("str"))]
    if args.frontier and advice.has_other_budgets:
        data["frontier"] = found.frontier
        paragraphs.append(table(advice.frontier_table, advice.frontier_title))
    paragraphs += [" ".join(advice.notes), advice.next_step]
    if advice.is_too_thin_over_all_stages:
        paragraphs.append("To ask that, add --horizon 1, or a higher number to count later outcomes too.")
    if args.list:
        count = advice.words.units_counted(study.export_served_differently(args.list, found))
        paragraphs.append(f"Wrote {args.list}. It names {count}, so keep it confidential.")
    if saving:
        with study.locked():
            paragraphs.append(advice.about_saving(study.spec()))
            data["saved"] = study.respecify(found.added_to(study.spec(), args.save, aim=args.aim))
        aimed = " Draw again with a higher budget to narrow its interval." * args.aim
        paragraphs.append(f"The rule is among the study's policies.{aimed}")
    return Reply(data, paragraphs)
