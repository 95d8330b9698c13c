"""Commands on a study as a whole."""

import sys
from argparse import Namespace
from contextlib import suppress
from dataclasses import asdict
from typing import TYPE_CHECKING

from seqanno_core import phrases
from seqanno_core.api import Study
from seqanno_core.cli.inputs import opened, table_spec, with_file_options
from seqanno_core.cli.output import Reply, table
from seqanno_core.errors import SeqannoError
from seqanno_core.report.guidance import in_own_nouns
from seqanno_core.spec import Spec, load_spec, spec_toml

if TYPE_CHECKING:
    from seqanno_core import Amendment


def new(args: Namespace) -> Reply:
    from seqanno_core.cli.verdict_text import verdict_text  # these load the statistics, which `status` must not
    from seqanno_core.files.layouts.joining import joins_in
    from seqanno_core.study.planning import design_verdict

    common = {"name": args.name, "actor": args.actor, "progress": args.progress}
    if checked := table_spec(args):
        study = Study.new(args.study, args.table, checked, baseline=args.baseline, **common)
    else:
        study = Study.from_sample(args.study, args.sample, **common)
    snapshot, state = study.snapshot(), study.status()
    verdict = design_verdict(snapshot)
    warnings = [*snapshot.panel.warnings, *verdict.reasons]
    size = f"{phrases.count(state.units, 'unit')} over {phrases.count(state.stages, 'stage')}"
    joins = joins_in(snapshot.panel.review)
    counts = [count for count in snapshot.panel.review.counts if count not in joins]
    paragraphs = [
        "\n".join(joins),
        f"Created {args.study}: {size}.",
        in_own_nouns(counts, snapshot.spec.names),
        *(f"Warning: {warning}" for warning in snapshot.panel.warnings),
        verdict_text(verdict),
        state.next_step,
    ]
    return Reply(
        asdict(state)
        | snapshot.panel.review.as_json()
        | {"joins": joins, "warnings": warnings, "verdict": verdict.as_json()},
        paragraphs,
    )


def status(args: Namespace) -> Reply:
    study = opened(args)
    state, workload = study.status(), study.progress_by_annotator()
    budget = "" if state.budget is None else f", under a budget of {phrases.percent(state.budget)}"
    overview = (
        f"{state.name}{' (simulated)' if state.is_sample else ''}: {phrases.count(state.units, 'unit')} over "
        f"{phrases.count(state.stages, 'stage')}.\nSpent {state.spent:,.10g} of a full cost of {state.full_cost:,.10g}"
        f"{budget}. {state.returned:,} returned, {state.outstanding:,} outstanding."
    )
    return Reply(asdict(state), [overview, table(workload) if workload["annotator"].any() else "", state.next_step])


def spec(args: Namespace) -> Reply:
    study = opened(args)
    writes, answer = bool(args.spec or args.meaning), {"same": False, "changed": True}.get(args.meaning)
    changed = writes and study.respecify(args.spec or study.spec(), meaning_changed=answer)
    outcome = study.history()["summary"].iloc[-1] if changed else "The spec is already that. Nothing was changed."
    data = {"changed": changed, "spec": study.spec().model_dump(mode="json")}
    return Reply(data, [outcome, *_guide_question(study)], toml=None if writes else spec_toml(study.spec()))


def _guide_question(study: Study) -> list[str]:
    from seqanno_core.checks.coding_guide import GUIDE_QUESTION, is_unanswered

    how = "Answer with: seqanno spec STUDY --meaning same, or --meaning changed."
    return [f"{GUIDE_QUESTION} {how}"] if is_unanswered(study.history()) else []


def amend(args: Namespace) -> Reply:
    study = opened(args)
    if not (args.table or args.spec):
        raise SeqannoError("Give the new TABLE, a new --spec, or both.")
    checked = with_file_options(load_spec(args.spec) if args.spec else study.spec(), args)
    if args.table and checked.by_period and not (args.preview or args.yes):
        _require_consent(study.preview_amend(args.table, checked, baseline=args.baseline, add=args.add))
    step = study.preview_amend if args.preview else study.amend
    done = step(args.table or None, checked, baseline=args.baseline, add=args.add)
    ending = "This is a preview. Nothing was changed." if args.preview else study.status().next_step
    warnings = [f"Warning: {warning}" for warning in done.warnings]
    joins = _joins_of_export(study, checked, args) if args.table else []
    paragraphs = ["\n".join(joins), done.summary, *warnings, *_guide_question(study), ending]
    return Reply(done.as_json() | {"joins": joins}, paragraphs)


def _joins_of_export(study: Study, checked: Spec, args: Namespace) -> list[str]:
    """A preview stores no review, so its files are read again."""
    from seqanno_core.files.layouts.joining import find_joins, joins_in

    if not args.preview:
        return joins_in(study.snapshot().panel.review)
    with suppress(SeqannoError):  # added rows may not stand by themselves
        return find_joins(args.table, checked, args.baseline)
    return []


def _require_consent(preview: "Amendment") -> None:
    """A script is stopped only where it seems to have left out --add, since corrected notes are routine."""
    if not preview.set_aside:
        return
    said = " ".join([preview.summary, *preview.warnings])
    if sys.stdin.isatty():
        print(f"{said}\nSet {phrases.count(preview.set_aside, 'label')} aside? [y/N] ", end="", file=sys.stderr)
        if input().strip().lower() not in ("y", "yes"):
            raise SeqannoError("Nothing was changed.")
    elif preview.only_new_rows:
        raise SeqannoError(f"Nothing was changed. {said} To set those labels aside, add --yes.")


def erase(args: Namespace) -> Reply:
    study = opened(args)
    if not args.yes:
        raise SeqannoError("This would remove the unit, its notes and its labels for good. Add --yes to do so.")
    done = study.erase(args.unit)
    return Reply(done.as_json(), [done.summary, "Backups, sheets and exports were left alone, and may still hold it."])


def history(args: Namespace) -> Reply:
    entries = opened(args).history()
    lines = [f"{row.number:>3}  {row.at}  {row.actor}: {row.summary}" for row in entries.itertuples()]
    return Reply({"history": entries}, ["\n".join(lines), f"Latest hash: {''.join(entries['hash'][-1:])}"])


def backup(args: Namespace) -> Reply:
    opened(args).backup(args.out)
    return Reply({"out": args.out}, [f"Wrote {args.out}. It holds the notes, so keep it as safely as the study."])


def restore(args: Namespace) -> Reply:
    state = Study.restore(args.backup, args.study, actor=args.actor).status()
    return Reply(asdict(state), [f"Restored {state.name} to {args.study}.", state.next_step])


def delete(args: Namespace) -> Reply:
    study = opened(args)
    if not args.yes:
        raise SeqannoError(f"This would delete {args.study} and all its labels for good. Add --yes to do so.")
    study.delete()
    return Reply({"deleted": args.study}, [f"Deleted {args.study}. Backups, sheets and exports were left alone."])
