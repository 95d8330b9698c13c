"""Whether the stored draws and labels are the ones that seqanno made."""

import numpy as np

from seqanno_core import phrases
from seqanno_core.checks.check import NOTHING_DRAWN, ONE_STAGE, Case, rule, skipped
from seqanno_core.messages import Message
from seqanno_core.method.sampling.batches import Sample, replay
from seqanno_core.method.trajectories import Mask

_RESTORE = "Restore the study from a backup made before the change, and do not quote its results until then."
_NOT_THE_FILE = (
    "The stored records match their fingerprints, so the likely cause is this installation, not the study file. Keep "
    "the file as it is. Audit it with the versions that its history lists for the draw, and report the difference to "
    "seqanno's maintainers."
)


@rule("Forward monotonicity", "labelling", needs="study")
def forward_monotonicity(case: Case) -> Message:
    """Along a unit's stages the probability of a label never rises, and a stage is drawn only with those before it."""
    sample, words = case.study.sample, case.words
    if case.problem.data.shape[1] == 1:
        return skipped(ONE_STAGE)
    if not sample.batches:
        return skipped(NOTHING_DRAWN)
    if not all(batch.nested for batch in sample.batches):
        return skipped(f"This study labels {words.stages} in any order, which is valid when labels give outcomes only.")
    if len(case.study.amendments) and not case.problem.spec.annotation.joint:
        return skipped(f"The study was amended, so a record may be newer than the labels of its later {words.stages}.")
    if broken := _units_out_of_order(sample, sample.data.open):
        cause = (
            f"For {words.units_counted(broken)}, a later {words.stage} was drawn without an earlier one, or has a "
            "higher probability than it. This design never draws that way, so the weights cannot be trusted."
        )
        return Message.refusal("out of order", cause, _advice(case), units=broken)
    return Message.note(
        "in order",
        f"{phrases.capitalised(words.a_unit)}'s later {words.stage} was drawn only along with its earlier ones, and "
        "never with a higher probability.",
    )


def _units_out_of_order(sample: Sample, drawable: Mask) -> int:
    inclusion = np.where(drawable, sample.batches[-1].inclusion, np.inf)
    drawn = np.logical_or.reduce([batch.drawn for batch in sample.batches])
    if sample.next_stage is not None:
        drawable = drawable & (np.arange(drawable.shape[1]) < sample.next_stage)
    rises = drawable & (inclusion > np.minimum.accumulate(inclusion, axis=1) + 1e-9)
    skips = drawable & drawn & np.logical_or.accumulate(drawable & ~drawn, axis=1)
    return int(np.count_nonzero((rises | skips).any(axis=1)))


@rule("Replay of draws", "labelling", needs="study")
def replayed_draws(case: Case) -> Message:
    study = case.study
    if not study.sample.batches:
        return skipped(NOTHING_DRAWN)
    try:
        same = study.replay_earlier()
        same += replay(study.sample.data, study.sample.batches, study.sample.certain, len(same))
    except (ValueError, TypeError, LookupError):
        cause = "The draws could not be made again from the stored seeds and probabilities."
        return Message.refusal("cannot replay", cause, _advice(case))
    if differing := [str(number) for number, good in zip(study.batches["batch"], same, strict=True) if not good]:
        cause = (
            f"Drawing batch {phrases.listed(differing)} again from the stored probabilities and seed picks other "
            "records than those on file."
        )
        return Message.refusal("replay differs", cause, _advice(case), batches=differing)
    cause = "Drawing every batch again from its stored probabilities and seed picks exactly the same records."
    return Message.note("replayed", cause)


@rule("Stored records", "file", needs="study")
def stored_records(case: Case) -> Message:
    if not case.tampering:
        return Message.note(
            "intact",
            "The stored rows, probabilities, labels and history match the fingerprints taken when they were written.",
        )
    cause = (
        "The study file was changed outside seqanno: its rows, probabilities, labels or history differ from "
        f"their fingerprints in {phrases.count(len(case.tampering), 'place')}."
    )
    return Message("changed outside", cause, status="fail", advice=_RESTORE, examples=case.tampering)


def _advice(case: Case) -> str:
    """A backup helps only if the file has changed."""
    return _RESTORE if case.tampering else _NOT_THE_FILE
