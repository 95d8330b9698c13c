"""Checks that the stored draws and labels are the ones that the product made."""

from collections.abc import Sequence

import numpy as np

from seqanno_core.method.sampling.batches import replay
from seqanno_core.report.sentences import phrases
from seqanno_core.study.planning.check import Check
from seqanno_core.study.snapshot import Snapshot

RESTORE = "Restore the study from a backup made before the change, and do not quote its results until then."
NOT_THE_FILE = (
    "The stored records match their fingerprints, so the likely cause is this installation, not the study file. Keep "
    "the file as it is. Audit it with the versions that its history lists for the draw, and report the difference to "
    "seqanno's maintainers."
)


def forward_monotonicity(snapshot: Snapshot, tampering: Sequence[str] = ()) -> Check:
    """Along a unit's stages the probability of a label never rises, and a stage is drawn only with those before it."""
    name, batches = "Forward monotonicity", snapshot.sample.batches
    if not batches:
        return Check.skipped(name, "Nothing has been drawn yet.")
    if not all(batch.nested for batch in batches):
        return Check.skipped(
            name, "This study labels stages in any order, which is valid when labels give outcomes only."
        )
    drawable = snapshot.problem.data.open
    inclusion = np.where(drawable, batches[-1].inclusion, np.inf)
    drawn = np.logical_or.reduce([batch.drawn for batch in batches])
    if snapshot.sample.next_stage is not None:
        drawable = drawable & (np.arange(drawable.shape[1]) < snapshot.sample.next_stage)
    rises = drawable & (inclusion > np.minimum.accumulate(inclusion, axis=1) + 1e-9)
    skips = drawable & drawn & np.logical_or.accumulate(drawable & ~drawn, axis=1)
    broken = int(np.count_nonzero((rises | skips).any(axis=1)))
    detail = "A unit's later stage was drawn only along with its earlier ones, and never with a higher probability."
    if broken:
        detail = (
            f"For {phrases.count(broken, 'unit')}, a later stage was drawn without an earlier one, or has a higher "
            "probability than it. This design never draws that way, so the weights cannot be trusted."
        )
    return Check.graded(name, detail, _remedy(tampering), fail=broken > 0)


def replayed_draws(snapshot: Snapshot, tampering: Sequence[str] = ()) -> Check:
    name, batches = "Replay of draws", snapshot.sample.batches
    if not batches:
        return Check.skipped(name, "Nothing has been drawn yet.")
    try:
        same = replay(snapshot.problem.data, batches)
    except (ValueError, TypeError):
        detail = "The draws could not be made again from the stored seeds and probabilities."
        return Check.graded(name, detail, _remedy(tampering), fail=True)
    differing = [str(number) for number, good in zip(snapshot.batches["batch"], same, strict=True) if not good]
    detail = "Drawing every batch again from its stored probabilities and seed picks exactly the same records."
    if differing:
        detail = (
            f"Drawing batch {phrases.listed(differing)} again from the stored probabilities and seed picks other records "
            "than those on file."
        )
    return Check.graded(name, detail, _remedy(tampering), fail=bool(differing))


def stored_records(tampering: Sequence[str]) -> Check:
    detail = "The stored rows, probabilities, labels and history match the fingerprints taken when they were written."
    if tampering:
        detail = (
            f"The study file was changed outside seqanno: its rows, probabilities, labels or history differ from "
            f"their fingerprints in {phrases.count(len(tampering), 'place')}."
        )
    return Check.graded("Stored records", detail, RESTORE, fail=bool(tampering), examples=tuple(tampering))


def _remedy(tampering: Sequence[str]) -> str:
    """A backup helps only if the file has changed."""
    return RESTORE if tampering else NOT_THE_FILE
