"""Commands that try the method out and leave no study behind."""

from argparse import Namespace
from pathlib import Path
from tempfile import TemporaryDirectory

from seqanno_core.api import Study
from seqanno_core.cli.inputs import table_spec
from seqanno_core.cli.options import given
from seqanno_core.cli.output import Reply, table
from seqanno_core.cli.result_commands import results_reply
from seqanno_core.errors import SeqannoError
from seqanno_core.files.read.table import Sources
from seqanno_core.report.sentences.rehearsal_sentences import rehearsal_sentence, vocabulary_of
from seqanno_core.report.sentences.scale_notes import unconverted
from seqanno_core.simulate.replication import rehearse_many
from seqanno_core.simulate.samples import sample_named
from seqanno_core.spec import SpecSource
from seqanno_core.study.planning import vocabulary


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
    source, spec, gold = _labelled_table(args)
    settings = given(args, ("designs", "runs", "pilot", "seed", "baseline", "jobs", "scheduler", "progress"))
    summary = rehearse_many(source, spec, gold, args.budgets, **settings)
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


def _labelled_table(args: Namespace) -> tuple[Sources, SpecSource, str]:
    if spec := table_spec(args):
        if not args.gold:
            raise SeqannoError("Name the table's column of gold labels with --gold COLUMN.")
        return args.table, spec, args.gold
    made = sample_named(args.sample).generate()
    return made.table, made.spec, made.gold
