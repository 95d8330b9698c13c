"""Whether a comparison rests on annotators whose standards nothing has compared."""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from seqanno_core import phrases
from seqanno_core.checks.check import Case, rule
from seqanno_core.messages import Message
from seqanno_core.method.estimate.estimation import Estimation
from seqanno_core.method.problem import Problem
from seqanno_core.method.readers.offsets import Offsets
from seqanno_core.method.trajectories import UNNAMED, Floats

UNMEASURED_WARN = 0.5
"""Warn when the unmeasured gap between readers could be this many standard errors. A bias of that size takes coverage
from 95% to 92%."""
_MOST_GROUPS = 50
"""Only the largest so many groups of a column are looked at, which bounds the time."""


def _comparisons(problem: Problem, estimation: Estimation) -> Iterator[tuple[str, Floats]]:
    """What is compared, and how far that comparison moves with each label."""
    pull, share = estimation.scored.pull, estimation.scored.share
    for figure in pull[len(problem.names) :]:
        yield "actions", figure
    if problem.spec.describes:
        stages = np.flatnonzero(problem.data.rewarded.any(0))
        stages = stages[-2:] if problem.spec.by_period else stages  # earlier changes were judged in their time
        within = problem.shares_within(problem.data.rewarded) * estimation.label_weight
        for before, after in pairwise(stages):
            sign = np.zeros(within.shape[1])
            sign[[before, after]] = -1, 1
            yield "stages", within * sign
    overall = pull[problem.targets.start]
    for grouping in problem.groupings:
        for level in np.argsort(-grouping.sizes)[:_MOST_GROUPS]:
            own = grouping.of_unit == level
            if share[own].sum() > 0:
                yield "groups", overall * (own / share[own].sum() - 1)[:, None]


def _variances(problem: Problem, estimation: Estimation, offsets: Offsets) -> Iterator[tuple[str, float, float, float]]:
    """For each comparison: what the labels add to its variance, and the offsets as measured and as not."""
    for compared, pull in _comparisons(problem, estimation):
        [whole], [unmeasured] = offsets.variances(offsets.reader, pull[None])
        yield compared, (pull**2 * estimation.residual_variance).sum(), whole - unmeasured, unmeasured


def rests_on_a_bridge(problem: Problem, estimation: Estimation) -> bool:
    """Whether measuring the offsets adds more to some comparison's variance than the labels do."""
    offsets = estimation.scored.offsets
    parts = _variances(problem, estimation, offsets) if offsets else ()
    return any(measured > of_labels for _, of_labels, measured, _ in parts)


@rule("Who read what", "labelling", each_outcome=True)
def readers(case: Case) -> Message | None:
    """Names nobody, since it goes into the report."""
    estimation, words = case.estimation, case.words
    if estimation is None or (offsets := estimation.scored.offsets) is None or (offsets.reader == UNNAMED).all():
        return None
    doubtful = {
        compared: words.stages if compared == "stages" else compared
        for compared, of_labels, measured, unmeasured in _variances(case.problem, estimation, offsets)
        if unmeasured > UNMEASURED_WARN**2 * (of_labels + measured)
    }
    if not doubtful:
        cause = f"{len(offsets.names)} annotators gave labels. How far each rates above the others is allowed for."
        return Message.note("readers allowed for", cause)
    cause = (
        f"Different people read the {phrases.listed(list(doubtful.values()))} that are compared, and nothing shows how "
        "their standards differ. A gap may be only that of a stricter reader, so intervals and tests are cautious."
    )
    advice = "Send a bridge: have the newer annotator read some of the others' records again."
    return Message("different readers", cause, advice=advice, fields={"compared": list(doubtful)})
