"""Checks that the estimate rests on enough labels and on no single unit."""

import numpy as np

from seqanno_core.method.estimate.estimation import Estimation
from seqanno_core.report.sentences import support_sentences as say
from seqanno_core.report.sentences.check import Check
from seqanno_core.study.planning.budget_plan import FEW_LABELS
from seqanno_core.study.planning.overlap import MINOR_STAGE
from seqanno_core.study.snapshot import Snapshot

SPREAD_WARN, SPREAD_FAIL = 0.5, 0.8
FEWEST_LABELS, FEWEST_A_STAGE, FEWEST_OFF_MODE = 15, 5, 5
UNITS_SHOWN = 5


def influential_units(snapshot: Snapshot, estimation: Estimation | None) -> Check:
    """The largest share of the scores' variance that one unit holds, over every policy's target."""
    name = "Influential units"
    if estimation is None:
        return Check.skipped(name, say.AWAITS_ESTIMATE)
    spec = snapshot.spec
    scores = estimation.scores[1:] - (estimation.scores[0] if spec.target == "difference" else 0)
    moves = (scores.mean(axis=1, keepdims=True) - scores) / max(scores.shape[1] - 1, 1)
    spread = (moves**2).sum(axis=1, keepdims=True)
    shares = moves**2 / np.where(spread > 1e-24, spread, np.inf)
    policy = int(shares.max(axis=1).argmax())
    top = np.argsort(-shares[policy])[:UNITS_SHOWN]
    worst = shares[policy, top[0]]

    rows = snapshot.panel.rows
    ids = rows["unit"].iloc[np.searchsorted(rows["unit_index"].to_numpy(), top)]
    examples = tuple(
        say.leaving_out(unit, moves[policy, index])
        for unit, index in zip(ids, top, strict=True)
        if shares[policy, index] > 0
    )
    detail = say.most_influential(spec.policy[policy].name, spec.target, moves[policy, top[0]], worst)
    warn, fail = worst > SPREAD_WARN, worst > SPREAD_FAIL
    return Check.graded(name, detail, say.INFLUENCE_REMEDY, warn=warn, fail=fail, examples=examples)


def enough_labels(snapshot: Snapshot) -> Check:
    """Counts bought labels only: held ones say nothing about the records that were left to sampling."""
    name, data = "Enough labels", snapshot.problem.data
    known = snapshot.labels.known & data.open
    total, possible = int(known.sum()), int(data.open.sum())
    if total == possible:
        return Check(name, "pass", say.ALL_LABELLED)
    if snapshot.batches.empty or snapshot.outstanding or snapshot.sample.next_stage is not None:
        return Check.skipped(name, say.AWAITS_LABELS)

    labelled, items = known.sum(axis=0), data.open.sum(axis=0)
    bare = (labelled < np.minimum(FEWEST_A_STAGE, items)) & (items >= MINOR_STAGE * items.max())
    off_mode = total - np.unique(snapshot.labels.gold[known], return_counts=True)[1].max(initial=0)
    detail = [say.labelled(total, possible)]
    if total < FEW_LABELS:
        detail.append(say.few_in_all(FEW_LABELS))
    elif bare.any():
        stages = [snapshot.panel.names.stages[stage] for stage in np.flatnonzero(bare)]
        detail.append(say.few_at_stages(FEWEST_A_STAGE, stages))
    elif off_mode < FEWEST_OFF_MODE:
        detail.append(say.few_that_differ(off_mode))
    warn = total < FEW_LABELS or bare.any() or off_mode < FEWEST_OFF_MODE
    return Check.graded(name, " ".join(detail), say.FEW_LABELS_REMEDY, warn=warn, fail=total < FEWEST_LABELS)
