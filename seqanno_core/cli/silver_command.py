"""The commands that score notes with a language model, and show where it disagrees with the experts."""

from argparse import Namespace
from dataclasses import asdict
from itertools import product
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from seqanno_core.cli.inputs import with_file_options
from seqanno_core.cli.options import given
from seqanno_core.cli.output import Reply, table
from seqanno_core.errors import SeqannoError
from seqanno_core.silver import wording as say
from seqanno_core.silver.scorer import Scorer
from seqanno_core.silver.scoring_run import Scored, Trial
from seqanno_core.spec.decoding import detect_encoding
from seqanno_core.spec.loading import MOST_BYTES
from seqanno_core.study.scoring.scored_table import score_table, scoring_spec, try_table

if TYPE_CHECKING:
    from seqanno_core.study.scoring.judge_versions import JudgeVersion

_NOTE_WIDTH = 60


def silver(args: Namespace) -> Reply:
    if bool(args.out) != bool(args.spec):
        raise SeqannoError("Give either TABLE OUT.csv with --spec SPEC, or a STUDY alone.")
    if args.out and args.on_labelled:
        raise SeqannoError("--on-labelled needs a study's labels. Give a STUDY in place of TABLE OUT.csv.")
    scorers = _scorers(args)
    try:
        return _of_table(args, scorers) if args.out else _of_study(args, scorers)
    except KeyboardInterrupt:
        raise KeyboardInterrupt(f"Stopped. {say.ANSWERS_KEPT}") from None


def judge(args: Namespace) -> Reply:
    from seqanno_core.api import Study

    study = Study(args.study)
    records, versions = study.disagreements(args.column), study.versions()
    data = {"disagreements": records, "versions": [version.as_json() for version in versions]}
    return Reply(data, [*_disagreements("Silver", records), *(version.summary for version in versions)])


def _disagreements(judge: str, records: pd.DataFrame) -> list[str]:
    differing = records[records["differs"]]
    shown = differing.assign(note=_starts(differing["text"]))[["item", "label", "silver", "note"]]
    return [say.disagreeing(judge, len(differing), records["silver"].count()), table(shown)]


def _starts(notes: pd.Series) -> pd.Series:
    return notes.str.replace(r"\s+", " ", regex=True).str.slice(0, _NOTE_WIDTH)


def _of_table(args: Namespace, scorers: list[Scorer]) -> Reply:
    spec = with_file_options(scoring_spec(args.spec), args)
    if args.trial:
        return _tried([try_table(args.source, args.out, spec, each, progress=args.progress) for each in scorers])
    done = score_table(args.source, args.out, spec, scorers, progress=args.progress)
    warnings = [f"Warning: {warning}" for warning in done.warnings]
    data = {"out": args.out, "warnings": done.warnings}
    return _scored(list(done.columns), data, [*warnings, f"Wrote {args.out}. It holds the notes, so keep it safe."])


def _of_study(args: Namespace, scorers: list[Scorer]) -> Reply:
    from seqanno_core.api import Study

    study = Study(args.source, actor=args.actor, progress=args.progress)
    if args.trial:
        return _tried([study.try_scoring(scorer) for scorer in scorers])
    if args.on_labelled:
        return _versions([study.try_version(scorer) for scorer in scorers])
    runs = [study.score(scorer) for scorer in scorers]
    outcome = "The scores have joined the study." if any(run.entry for run in runs) else say.ALREADY_JOINED
    return _scored(runs, {}, [outcome, study.status().next_step])


def _scorers(args: Namespace) -> list[Scorer]:
    """Each model with each prompt."""
    pairs = list(product(args.model, [_guide(Path(name)) for name in args.prompt] if args.prompt else [None]))
    if args.column and len(args.column) != len(pairs):
        raise SeqannoError(f"Give --column once for each model and prompt ({len(pairs)}), or not at all.")
    settings = given(args, ("allow_remote", "parallel", "timeout", "max_tokens", "reasoning_effort"))
    return [
        Scorer(args.url, model, guide=guide, column=column, examples=args.example or (), **settings)
        for (model, guide), column in zip(pairs, args.column or [None] * len(pairs), strict=True)
    ]


def _guide(path: Path) -> str:
    with path.open("rb") as file:
        content = file.read(MOST_BYTES + 1)
    remedy = "Give a short text file in UTF-8 that says what each label means."
    guide = content.decode(detect_encoding(path.name, content, remedy), errors="replace")
    if len(content) > MOST_BYTES or not guide.strip() or "\x00" in guide:
        raise SeqannoError(f"{path} is empty, too long or not text. {remedy}")
    return guide.replace("\r\n", "\n")


def _tried(trials: list[Trial]) -> Reply:
    if not all(trial.scored for trial in trials):
        raise SeqannoError(" ".join(trial.summary for trial in trials))
    paragraphs = []
    for trial in trials:
        paragraphs += [table(trial.answers.assign(note=_starts(trial.answers["note"]))), trial.summary]
    return Reply({"trials": [vars(trial) for trial in trials]}, paragraphs)


def _versions(tried: list["JudgeVersion"]) -> Reply:
    paragraphs = []
    for version in tried:
        paragraphs += [*_disagreements("This version", version.disagreements), version.summary]
    return Reply({"versions": [vars(version) for version in tried]}, [*paragraphs, say.NEW_PROMPT_WAITS])


def _scored(runs: list[Scored], data: dict[str, Any], ending: list[str]) -> Reply:
    counted = ("scored", "blanks", "problems", "asked", "ended_early", "entry", "adjustments")
    columns = [asdict(run.origin) | {name: getattr(run, name) for name in counted} for run in runs]
    for column, run in zip(columns, runs, strict=True):
        column |= {"late": run.late.fields["columns"][run.column]} if run.late else {}
    totals = {"scored": sum(run.scored for run in runs), "blanks": sum(run.blanks for run in runs)}
    return Reply(data | totals | {"columns": columns}, [*(run.summary for run in runs), *ending])
