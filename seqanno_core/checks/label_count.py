"""Whether the estimate rests on enough labels."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from seqanno_core import phrases
from seqanno_core.checks.check import Case, rule, skipped
from seqanno_core.messages import Message, Status, grade
from seqanno_core.method.problem import Problem
from seqanno_core.method.screening import FEWEST_A_STAGE, FEWEST_LABELS, FEWEST_OFF_MODE, MINOR_STAGE
from seqanno_core.method.trajectories import Labels

FEW_LABELS = 30
"""Warn below the number of labels that a normal approximation is usually said to need."""


@dataclass(frozen=True)
class LabelCount:
    """Bought labels only: held ones say nothing about the records that were left to sampling."""

    labels: int
    possible: int
    bare_stages: tuple[int, ...]
    off_mode: int
    """Labels that differ from the commonest."""

    @classmethod
    def of(cls, problem: Problem, labels: Labels) -> Self:
        """Where a policy was chosen on some of the units, only the labels of the others."""
        drawable = problem.data.open & problem.judged[problem.judged.sum(1).argmin(), :, None]
        known = labels.known & drawable
        labelled, records = known.sum(axis=0), drawable.sum(axis=0)
        bare = (labelled < np.minimum(FEWEST_A_STAGE, records)) & (records >= MINOR_STAGE * records.max())
        bare &= not problem.spec.has_long_histories  # where stages are pooled, none needs labels of its own
        commonest = np.unique(labels.gold[known], return_counts=True)[1].max(initial=0)
        total = int(known.sum())
        return cls(total, int(drawable.sum()), tuple(np.flatnonzero(bare).tolist()), total - int(commonest))

    @property
    def status(self) -> Status:
        if self.labels == self.possible:
            return "pass"
        few = self.labels < FEW_LABELS or bool(self.bare_stages) or self.off_mode < FEWEST_OFF_MODE
        return grade(few, self.labels < FEWEST_LABELS)


@rule("Enough labels", "labelling", each_outcome=True)
def label_count(case: Case) -> Message:
    if case.estimation is None:
        return skipped("This is checked once the drawn labels are back.")
    count = LabelCount.of(case.problem, case.labels)
    if case.labels.known[case.problem.data.open].all():
        return Message.note("all labelled", "Every record has an expert label.")
    part = "" if case.problem.judged.all() else f", among the {case.words.units} on whom a suggested rule is judged"
    code = "enough labels"
    cause = f"{phrases.count(count.labels, 'record')} out of {count.possible:,} got an expert label{part}."
    if count.labels < FEW_LABELS:
        code, cause = "few labels", f"{cause} With fewer than {FEW_LABELS}, the interval is itself unreliable."
    elif count.bare_stages:
        bare = phrases.listed([case.names.stages[stage] for stage in count.bare_stages])
        code, cause = "bare stages", f"{cause} Fewer than {FEWEST_A_STAGE} are at {case.words.stage_called(bare)}."
    elif count.off_mode < FEWEST_OFF_MODE:
        code = "rare outcome"
        cause += f" Only {count.off_mode} of them differ from the commonest answer: too few to measure a rare outcome."
    advice = "Raise the budget and draw again. The labels that you have all still count."
    return Message(code, cause, status=count.status, advice=advice, fields=vars(count))
