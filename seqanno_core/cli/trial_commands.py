"""Commands that try the method out and leave no study behind."""

from argparse import Namespace
from pathlib import Path
from tempfile import TemporaryDirectory

from seqanno_core.api import Study
from seqanno_core.cli.inputs import opened, table_spec
from seqanno_core.cli.options import FILE_OPTIONS, given
from seqanno_core.cli.output import Reply, table
from seqanno_core.cli.result_commands import results_reply
from seqanno_core.errors import SeqannoError
from seqanno_core.files.read.table import Sources
from seqanno_core.simulate import wording as say
from seqanno_core.simulate.replication import rehearse_many
from seqanno_core.simulate.samples import sample_named
from seqanno_core.simulate.wording import rehearsal_sentence, vocabulary_of
from seqanno_core.spec import SpecSource
from seqanno_core.study.planning import budgets_around, default_budget, vocabulary
from seqanno_core.vocabulary import unconverted

_FOR_A_STUDY = ("difference", "policy", "agreement", "double_share", "waves", "stop_at")


def demo(args: Namespace) -> Reply:
    sample = sample_named(args.sample)
    with TemporaryDirectory(prefix="seqanno-demo-") as folder:
        study = Study.from_sample(Path(folder) / "demo.duckdb", args.sample, progress=args.progress)
        steps = [f"Plan: {study.plan(args.budget).sentence}"]
        while (drawn := study.draw(args.budget, seed=args.seed)).items:
            steps += [drawn.summary, f"Uploaded {study.gold(study.simulated_sheet()).summary}"]
        reply = results_reply(study)
        words = vocabulary(study.snapshot())
    truth = sample.generate().truth
    values = "; ".join(f"{name} {value * words.factor:.3g}" for name, value in truth.items())
    known = f"True values in this simulation. {words.value_title}: {values}"
    paragraphs = [f"{sample.title}. {sample.description}", "\n".join(steps), *reply.paragraphs, f"{known}."]
    return Reply(reply.data | {"sample": args.sample, "truth": truth}, paragraphs)


def rehearse(args: Namespace) -> Reply:
    if args.study is not None:
        return _rehearse_study(args)
    if misplaced := given(args, _FOR_A_STUDY):
        flag = next(iter(misplaced)).replace("_", "-")
        raise SeqannoError(f"--{flag} is for a simulation of a study. Add --study STUDY, or drop it.")
    if not (args.table or args.sample or args.spec):
        raise SeqannoError("Give --study STUDY, a fully labelled TABLE with --spec SPEC, or --sample NAME.")
    source, spec, gold = _labelled_table(args)
    settings = given(args, ("designs", "runs", "pilot", "seed", "baseline", "jobs", "scheduler", "progress"))
    summary = rehearse_many(source, spec, gold, args.budgets or [0.1, 0.2, 0.4], **settings)
    title = "A rehearsal, not a result. Errors and coverage are against the estimate from every label."
    verdict = summary.attrs["verdict"]
    reasons = "".join(f"\n- {reason}" for reason in verdict["reasons"])
    paragraphs = [
        title,
        f"Verdict with every label: {verdict['status']}.{reasons}",
        rehearsal_sentence(summary, *summary.attrs["aimed"]),
        table(summary),
        unconverted(vocabulary_of(summary), "The table and --json"),
    ]
    return Reply({"rehearsal": summary, "verdict": verdict}, paragraphs)


def _rehearse_study(args: Namespace) -> Reply:
    if args.table or given(args, ("spec", "gold", "sample", "baseline", *FILE_OPTIONS)):
        raise SeqannoError(
            "--study takes the records from the study. Leave out the table, the sample and their options."
        )
    settings = given(args, (*_FOR_A_STUDY, "designs", "runs", "pilot", "seed", "jobs", "scheduler"))
    study = opened(args)
    found = study.rehearse(args.budgets or budgets_around(default_budget(study.snapshot())), **settings)
    facts = ("policy", "target", "difference", "suggested", "labels", "agreement", "sentence", "assumptions", "budget")
    data = {"simulated": True, "rehearsal": found.table, "verdict": found.verdict.as_json()}
    reasons = "".join(f"\n- {reason}" for reason in found.verdict.reasons)
    paragraphs = [
        f"{say.SIMULATED} {found.sentence}",
        say.monte_carlo_note(found.judged, found.budget),
        table(found.table.drop(columns=["policy", "runs"]).dropna(axis="columns", how="all")),
        unconverted(found.words, "The table, --difference and --json"),
        "\n".join(found.assumptions),
        "" if found.verdict.status == "pass" else say.NOT_SIMULATED + reasons,
    ]
    return Reply(data | {name: getattr(found, name) for name in facts}, paragraphs)


def _labelled_table(args: Namespace) -> tuple[Sources, SpecSource, str]:
    if spec := table_spec(args):
        if not args.gold:
            raise SeqannoError("Name the table's column of gold labels with --gold COLUMN.")
        return args.table, spec, args.gold
    made = sample_named(args.sample).generate()
    return made.table, made.spec, made.gold
