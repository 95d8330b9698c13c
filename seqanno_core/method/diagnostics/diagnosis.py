"""All diagnostics of one analysis: first those that need no label, then the rest."""

from dataclasses import dataclass, replace
from typing import Self

from seqanno_core.method.analysis import Analysis
from seqanno_core.method.diagnostics.artefacts import Looks, Staying, Timing
from seqanno_core.method.diagnostics.balance import Balance
from seqanno_core.method.diagnostics.feedback import Feedback
from seqanno_core.method.diagnostics.hindsight import Suspect, suspects_with_labels, suspects_without_labels
from seqanno_core.method.diagnostics.overlap_facts import Overlap
from seqanno_core.method.diagnostics.support_facts import Influence, LabelCount
from seqanno_core.method.estimate.estimation import Estimation
from seqanno_core.method.models.folds import one_thread
from seqanno_core.method.trajectories import Labels


@dataclass(frozen=True)
class Diagnosis:
    """A part is None where it is not about this kind of study, or needs labels that are not there."""

    overlap: Overlap
    balance: Balance
    looks: Looks | None
    staying: Staying | None
    timing: Timing | None
    suspects: tuple[Suspect, ...]
    feedback: Feedback | None = None
    influence: Influence | None = None
    label_count: LabelCount | None = None

    @classmethod
    def without_labels(cls, analysis: Analysis) -> Self:
        problem, weights, covariates = analysis.problem, analysis.weights, analysis.covariates
        with one_thread():
            balance, suspects = Balance.of(problem, covariates, weights), suspects_without_labels(problem, covariates)
        artefacts = Looks.of(analysis), Staying.of(analysis), Timing.of(analysis)
        return cls(Overlap.of(problem, weights), balance, *artefacts, tuple(suspects))

    def with_labels(self, analysis: Analysis, labels: Labels, estimation: Estimation) -> Self:
        problem, covariates = analysis.problem, analysis.covariates
        with one_thread():
            further = suspects_with_labels(problem, covariates, labels)
            feedback = Feedback.of(problem, covariates, analysis.weights, labels, estimation.label_weight)
        one_each = {(suspect.role, suspect.column): suspect for suspect in (*self.suspects, *further)}
        return replace(
            self,
            looks=self.looks and self.looks.given(problem.data, labels, estimation),
            staying=self.staying and self.staying.given(analysis, estimation),
            suspects=tuple(one_each.values()),
            feedback=feedback,
            influence=Influence.of(problem, estimation),
            label_count=LabelCount.of(problem, labels),
        )
