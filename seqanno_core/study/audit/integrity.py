"""Checks that the stored draws and labels are the ones that the product made."""

from collections.abc import Sequence

import numpy as np

from seqanno_core.method.sampling.batches import replay
from seqanno_core.report.sentences import integrity_sentences as say
from seqanno_core.report.sentences.check import Check
from seqanno_core.report.sentences.labelling_sentences import NOTHING_DRAWN
from seqanno_core.study.snapshot import Snapshot
from seqanno_core.vocabulary import Vocabulary


def forward_monotonicity(snapshot: Snapshot, tampering: Sequence[str] = ()) -> Check:
    """Along a unit's stages the probability of a label never rises, and a stage is drawn only with those before it."""
    name, batches = "Forward monotonicity", snapshot.sample.batches
    if not batches:
        return Check.skipped(name, NOTHING_DRAWN)
    if not all(batch.nested for batch in batches):
        return Check.skipped(name, say.ANY_ORDER)
    if len(snapshot.amendments) and not snapshot.spec.annotation.joint:
        return Check.skipped(name, say.AMENDED)
    drawable = snapshot.problem.data.open
    inclusion = np.where(drawable, batches[-1].inclusion, np.inf)
    drawn = np.logical_or.reduce([batch.drawn for batch in batches])
    if snapshot.sample.next_stage is not None:
        drawable = drawable & (np.arange(drawable.shape[1]) < snapshot.sample.next_stage)
    rises = drawable & (inclusion > np.minimum.accumulate(inclusion, axis=1) + 1e-9)
    skips = drawable & drawn & np.logical_or.accumulate(drawable & ~drawn, axis=1)
    broken = int(np.count_nonzero((rises | skips).any(axis=1)))
    detail = say.stage_order(broken, Vocabulary.of(snapshot.problem))
    return Check.graded(name, detail, _remedy(tampering), fail=broken > 0)


def replayed_draws(snapshot: Snapshot, tampering: Sequence[str] = ()) -> Check:
    name, batches = "Replay of draws", snapshot.sample.batches
    if not batches:
        return Check.skipped(name, NOTHING_DRAWN)
    try:
        same = snapshot.replay_earlier()
        same += replay(snapshot.problem.data, batches, snapshot.sample.certain, len(same))
    except (ValueError, TypeError, LookupError):
        return Check.graded(name, say.CANNOT_REPLAY, _remedy(tampering), fail=True)
    differing = [str(number) for number, good in zip(snapshot.batches["batch"], same, strict=True) if not good]
    detail = say.replayed(differing)
    return Check.graded(name, detail, _remedy(tampering), fail=bool(differing))


def stored_records(tampering: Sequence[str]) -> Check:
    detail = say.stored_records(len(tampering))
    return Check.graded("Stored records", detail, say.RESTORE, fail=bool(tampering), examples=tuple(tampering))


def _remedy(tampering: Sequence[str]) -> str:
    """A backup helps only if the file has changed."""
    return say.RESTORE if tampering else say.NOT_THE_FILE
