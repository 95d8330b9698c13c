"""Commands for sending sheets out and taking labels back."""

from argparse import Namespace
from typing import Any

from seqanno_core import phrases
from seqanno_core.api import Study
from seqanno_core.cli.inputs import file_options, opened
from seqanno_core.cli.output import Reply, table
from seqanno_core.errors import SeqannoError


def sheet(args: Namespace) -> Reply:
    items = opened(args).sheet(args.out, args.annotator)
    return Reply({"out": args.out, "items": items}, [f"Wrote {phrases.count(items, 'item')} to {args.out}."])


def labelstudio(args: Namespace) -> Reply:
    opened(args).label_studio(args.out, args.annotator)
    return Reply({"out": args.out}, [f"Wrote {args.out}."])


def assign(args: Namespace) -> Reply:
    shares = opened(args).assign(args.annotators)
    lines = [f"{name}: {phrases.count(items, 'item')}" for name, items in shares.items()]
    return Reply({"annotators": shares}, ["\n".join(lines)])


def gold(args: Namespace) -> Reply:
    if args.simulated == (args.returned is not None):
        raise SeqannoError("Give the returned SHEET, or --simulated on a sample, but not both.")
    study, options = opened(args), file_options(args)
    source = study.simulated_sheet() if args.simulated else args.returned
    if args.preview:
        found = study.preview_gold(source, options=options)
    else:
        found = study.gold(source, confirm_corrections=args.confirm_corrections, options=options)
    outcome = f"Saved as upload {found.upload}." if found.upload else "Nothing was saved."
    warnings = "\n".join(f"Warning: {warning}" for warning in found.warnings)
    corrections = table(found.corrections, "Corrections")
    return _with_next_step(study, vars(found), f"{found.summary} {outcome}", warnings, corrections)


def undo(args: Namespace) -> Reply:
    study = opened(args)
    summary = study.undo(args.upload)
    return _with_next_step(study, {"summary": summary}, summary)


def redo(args: Namespace) -> Reply:
    study = opened(args)
    summary = study.redo(args.upload)
    return _with_next_step(study, {"summary": summary}, summary)


def correct(args: Namespace) -> Reply:
    summary = opened(args).correct(args.item, args.label)
    return Reply({"summary": summary}, [summary])


def close(args: Namespace) -> Reply:
    study = opened(args)
    summary = study.close_batch()
    return _with_next_step(study, {"summary": summary}, summary)


def settle(args: Namespace) -> Reply:
    study = opened(args)
    if args.item is not None:
        if args.label is None:
            raise SeqannoError('Give the label that counts after the item, or "cannot tell".')
        study.settle(args.item, args.label)
    coding = study.double_coding()
    kappa = "" if coding.kappa is None else f" Weighted kappa: {coding.kappa:.2f}."
    summary = (
        f"Two answers are back for {phrases.count(coding.pairs, 'item')}.{kappa} "
        f"{phrases.count(len(coding.differences), 'difference')}, {coding.unsettled:,} still to settle."
    )
    return Reply(vars(coding) | {"unsettled": coding.unsettled}, [summary, table(coding.differences)])


def readers(args: Namespace) -> Reply:
    from seqanno_core.report.readers import reader_sentences

    found = opened(args).readers()
    said = reader_sentences(found) or ["There is nothing to compare until two named annotators have given labels."]
    return Reply(found.as_json(), [*said, table(found.people)])


def bridge(args: Namespace) -> Reply:
    study = opened(args)
    summary = study.bridge(args.annotator, args.records, args.seed)
    return _with_next_step(study, {"summary": summary}, summary)


def recheck(args: Namespace) -> Reply:
    study = opened(args)
    summary = study.recheck(args.annotators, args.seed)
    return _with_next_step(study, {"summary": summary}, summary)


def _with_next_step(study: Study, data: dict[str, Any], *paragraphs: str) -> Reply:
    state = study.status()
    return Reply(data | {"outstanding": state.outstanding, "step": state.step}, [*paragraphs, state.next_step])
