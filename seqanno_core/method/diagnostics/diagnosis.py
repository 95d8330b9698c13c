"""All diagnostics of one analysis: first those that need no label, then the rest."""

from dataclasses import dataclass, replace
from typing import Self

from seqanno_core.method.analysis import Analysis
from seqanno_core.method.diagnostics.artefacts import Looks, Staying, Timing
from seqanno_core.method.diagnostics.balance import Balance
from seqanno_core.method.diagnostics.earlier_sample import EarlierSample
from seqanno_core.method.diagnostics.feedback import Feedback
from seqanno_core.method.diagnostics.group_facts import GroupFacts, survey_weight_tilt
from seqanno_core.method.diagnostics.hindsight import Suspect, suspects_with_labels, suspects_without_labels
from seqanno_core.method.diagnostics.overlap_facts import Overlap
from seqanno_core.method.diagnostics.support_facts import Influence, LabelCount
from seqanno_core.method.estimate.estimation import Estimation
from seqanno_core.method.models.folds import one_numpy_thread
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
    groups: tuple[GroupFacts, ...] = ()
    weight_tilt: float | None = None
    """z of the association between survey weights and actions, beyond the state."""
    earlier_sample: EarlierSample | None = None
    feedback: Feedback | None = None
    influence: Influence | None = None
    label_count: LabelCount | None = None

    @classmethod
    def without_labels(cls, analysis: Analysis) -> Self:
        problem, weights, covariates = analysis.problem, analysis.weights, analysis.covariates
        with one_numpy_thread():
            balance = Balance.of(problem, covariates, weights)
            suspects = suspects_without_labels(problem, covariates) if _adjusts(analysis) else []
        groups = tuple(GroupFacts.of(problem, weights, grouping) for grouping in problem.groupings)
        tilt = survey_weight_tilt(problem, weights)
        artefacts = Looks.of(analysis), Staying.of(analysis), Timing.of(analysis)
        return cls(
            Overlap.of(problem, weights), balance, *artefacts, tuple(suspects), groups, tilt, EarlierSample.of(problem)
        )

    def with_labels(self, analysis: Analysis, labels: Labels, estimation: Estimation) -> Self:
        problem, covariates = analysis.problem, analysis.covariates
        further, feedback = [], None
        if _adjusts(analysis):
            with one_numpy_thread():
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

    def of_further_outcome(self, analysis: Analysis, labels: Labels, estimation: Estimation) -> Self:
        """What differs for another outcome. Silver is about the main one, so nothing is judged against silver."""
        own = replace(self, looks=None, staying=Staying.of(analysis), timing=None, suspects=())
        own = own.with_labels(analysis, labels, estimation)
        timing = Timing.of(analysis)
        suspects = tuple(suspect for suspect in own.suspects if suspect.sign == "like gold")
        return replace(own, suspects=suspects, timing=timing and replace(timing, trend=None))


def _adjusts(analysis: Analysis) -> bool:
    """Whether the answer rests on the state. In a plain description, columns only help to predict."""
    return bool(analysis.problem.policies) or analysis.problem.leavers_lost
