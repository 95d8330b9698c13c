"""One problem, its fitted models, and the plans and estimates that they give. Callers of the method start here."""

from copy import copy
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from seqanno_core.errors import SeqannoError
from seqanno_core.method.design.evidence import Evidence, from_gold, from_silver
from seqanno_core.method.design.period_aim import PeriodAim
from seqanno_core.method.design.planner import Planner
from seqanno_core.method.design.signals import FEWEST_LABELS
from seqanno_core.method.estimate.estimation import Estimation, estimate
from seqanno_core.method.fit_keys import KeyedFits, Memo, labels_key
from seqanno_core.method.models.density_ratios import Weights, estimate_weights, fits_propensities
from seqanno_core.method.models.features import Covariates, mean_of_known, standardise
from seqanno_core.method.models.outcome_fit import Fit, StageScores, fit_outcomes, fit_stages
from seqanno_core.method.policy_arrays import Remap
from seqanno_core.method.problem import Problem
from seqanno_core.method.readers.adjustment import Adjustment, adjusted
from seqanno_core.method.sampling.batches import Sample
from seqanno_core.method.sampling.label_weights import reestimated_inclusion, require_returned, usable_labels
from seqanno_core.method.sampling.looks import look_number
from seqanno_core.method.trajectories import Floats, Labels, Progress
from seqanno_core.spec.model import Annotation, Reward


@dataclass(frozen=True)
class UsableLabels:
    """What an estimate rests on."""

    labels: Labels
    inclusion: Floats
    weighting: Floats
    """The probabilities that weight the labels: those drawn with, unless the spec has them re-estimated."""
    looks: int = 0
    """Which look at the finding this is, if its interval must hold over all looks."""
    adjustment: Adjustment | None = None
    """How `labels` differ from those that were given."""


class Analysis:
    """Fits each model when it is first needed, and keeps it in the `memo` if there is one.

    `learner` and `propensity_learner` are an analyst's scikit-learn estimators. No key describes those, so with either
    the memo is not used.
    """

    def __init__(
        self,
        problem: Problem,
        *,
        learner: Any = None,
        propensity_learner: Any = None,
        memo: Memo | None = None,
        progress: Progress | None = None,
    ) -> None:
        self.problem = problem
        self.learner, self.propensity_learner, self._progress = learner, propensity_learner, progress
        self._fits = KeyedFits(problem, memo if learner is None and propensity_learner is None else None)
        self._latest: tuple[str, Fit] | None = None
        self._suffix = ""

    @cached_property
    def weights(self) -> Weights:
        """The propensities, the density ratios and all else that is learned without gold."""

        def compute() -> Weights:
            return estimate_weights(self.problem, self._covariates, self.propensity_learner, self._progress)

        return Weights(**self._fits.weights(compute))

    @cached_property
    def covariates(self) -> Covariates:
        """What the outcome models see."""
        return self.weights.enrich(self._covariates, self.problem.spec.method.learner)

    def planner(self, sample: Sample, labels: Labels, aim: PeriodAim | None = None) -> Planner:
        """A planner for further draws, from the labels so far, or from silver while those are too few.

        With an `aim`, budgets are shares of that period's cost, and only its records are drawn.
        """
        evidence = self._evidence(sample, labels)
        if aim is None:
            return Planner(self.problem, sample, labels, evidence)
        problem = aim.problem(self.problem, sample)
        if self.problem.policies:  # their finding will leave out the periods that still wait after this draw
            counted, part = self._without(sample, (sample.without_a_chance & ~aim.records(sample)).any(0), "planned")
            if counted is not self:
                projected = counted._evidence(part, labels)
                evidence = replace(evidence, judging=projected.judging, levels=projected.levels)
        return Planner(problem, aim.sample(sample, problem), labels, aim.evidence(evidence, self.problem, sample))

    def estimate(self, sample: Sample, labels: Labels, confidence: float | None = None) -> Estimation:
        """Every figure with its interval, by default at the spec's confidence level."""
        analysis, sample = self.on_drawn_periods(sample)
        return analysis.estimate_from(analysis.usable_labels(sample, labels), confidence)

    def on_drawn_periods(self, sample: Sample) -> tuple["Analysis", Sample]:
        """Both without the calendar periods in which some record has had no chance of a label."""
        return self._without(sample, sample.without_a_chance.any(0), "")

    def _without(self, sample: Sample, waiting: Any, suffix: str) -> tuple["Analysis", Sample]:
        """Both without these calendar periods, unless that leaves nothing to estimate."""
        if not self.problem.spec.by_period or not waiting.any():
            return self, sample
        problem = self.problem.without_periods(waiting)
        if not problem.starts.any():
            return self, sample
        counted = self.posed_as(problem, self._suffix + suffix)
        return counted, replace(sample, data=problem.data, drawn=sample.drawn & ~waiting)

    def usable_labels(self, sample: Sample, labels: Labels) -> UsableLabels:
        """The labels that count and their probabilities. Refuses unless an estimate can rest on them."""
        data = self.problem.data
        if data.shape[0] < self.problem.spec.method.folds:  # erasures can leave fewer than an import accepts
            raise SeqannoError("Too few units are left for an estimate. Amend the study with more, or delete it.")
        require_returned(sample, labels, "estimating")
        labels = usable_labels(self.problem, sample, labels)
        if not (labels.known & data.open).any() and data.open.any():
            raise SeqannoError("There are no gold labels to estimate from yet. Draw a batch and upload its labels.")
        if sample.next_stage is not None:
            raise SeqannoError("Later stages of this round have not been drawn yet. Draw the next batch and label it.")
        if sample.without_a_chance.any():
            raise SeqannoError("Some records have had no chance to be drawn yet. Draw the next batch and label it.")
        looks, weighting = look_number(self.problem.spec, sample.batches), sample.inclusion
        labels, adjustment = adjusted(self.problem, labels)
        if self.problem.spec.method.probabilities == "estimated":
            signal = self._fit(labels, sample.inclusion).variance[self.problem.targets].sum(0)
            weighting = reestimated_inclusion(sample, signal, self.weights.fold)
        return UsableLabels(labels, sample.inclusion, weighting, looks, adjustment)

    def estimate_from(self, settled: UsableLabels, confidence: float | None = None) -> Estimation:
        """The same, from labels that `usable_labels` has already checked."""
        confidence = self._confidence(confidence)
        fit, labels = self.fit_of(settled), settled.labels
        return estimate(self.problem, fit, labels, settled.weighting, confidence, settled.looks, settled.adjustment)

    def fit_of(self, settled: UsableLabels) -> Fit:
        """The cross-fitted outcome models' arrays for these labels."""
        return self._fit(settled.labels, settled.inclusion)

    def stage_scores(self, settled: UsableLabels) -> Floats:
        """Policies × stages × units: the score of each of the first stages' outcomes."""
        labels, inclusion = settled.labels, settled.weighting

        def compute() -> StageScores:
            options = {"learner": self.learner, "progress": self._progress}
            return fit_stages(self.problem, self.covariates, self.weights, labels, inclusion, **options)

        return self._fits.stages(f"stages{self._suffix}", self.problem, labels, inclusion, compute)["scores"]

    def posed_as(self, problem: Problem, suffix: str) -> "Analysis":
        """Another problem on the same records and policies, which shares the weights. `suffix` names its fits."""
        other = copy(self)
        other.problem, other._suffix, other._latest = problem, suffix, None
        vars(other).pop("_silver", None)
        vars(other).update(weights=self.weights, covariates=self.covariates)
        return other

    def with_policies(self, problem: Problem) -> "Analysis":
        """Other policies on the same records, with the same models of current practice. Its fits are not stored."""
        other = Analysis(
            problem, learner=self.learner, propensity_learner=self.propensity_learner, progress=self._progress
        )
        if fits_propensities(self.problem) or not fits_propensities(problem):
            vars(other).update(weights=self.weights.for_policies(problem, self.covariates), covariates=self.covariates)
        return other

    def silver_estimate(self, confidence: float | None = None) -> Estimation | None:
        """What one would conclude by taking the mean silver label as the truth."""
        if self._silver is None:
            return None
        problem, labels, fit = self._silver
        low, high = problem.spec.reward.bounds
        if not low <= np.nanmin(labels.gold) <= np.nanmax(labels.gold) <= high:  # gold's limits do not bind it
            problem = problem.with_spec(reward=Reward(terminal=problem.spec.reward.terminal))
        return estimate(problem, fit, labels, problem.data.rewarded.astype(float), self._confidence(confidence))

    def differences_in(self, outcome: Floats, kind: str) -> pd.DataFrame:
        """What each policy would do to another outcome, one that is known for every record. `kind` names the fit."""
        problem = self.problem.with_spec(reward=Reward(terminal=self.problem.spec.reward.terminal))
        return self._estimate_known(problem, outcome, kind, problem.spec.confidence).differences

    def action_total(self, worth: Floats, confidence: float) -> Estimation:
        """A unit's total over its actions, each at its `worth`, under each policy. It takes no label."""
        problem = self.problem.with_spec(reward=Reward(min=0, max=float(worth.max()) or 1), discount=1.0)
        problem = replace(problem, data=problem.data.all_rewarded())
        kind = f"action{worth.argmax()}" if worth.sum() == worth.max() == 1 else "cost"
        counting = self.posed_as(problem, self._suffix)
        if by_state := [each for each in problem.policies if isinstance(each, Remap) and len(each.to) > 1]:
            prescribed = [(each.probabilities(self.weights.behaviour) * worth).sum(-1) for each in by_state]
            vars(counting)["covariates"] = replace(self.covariates, prescribed=standardise(np.stack(prescribed, -1)))
        return counting._estimate_known(problem, worth[problem.data.action], kind, confidence)

    def _estimate_known(self, problem: Problem, outcome: Floats, kind: str, confidence: float) -> Estimation:
        """Estimates for an outcome that every record has, with linear models."""
        data = problem.data
        method = problem.spec.method.model_copy(update={"learner": "linear", "estimator": "drl", "signal": "flat"})
        problem = problem.with_spec(annotation=Annotation(), method=method).judged_on_all()
        labels = replace(Labels.start(data), gold=np.where(data.rewarded, outcome, np.nan))
        fit = self._fit_outcomes(kind, problem, labels, np.ones(data.shape), within_fold=False)
        return estimate(problem, fit, labels, data.rewarded.astype(float), confidence)

    def _evidence(self, sample: Sample, labels: Labels) -> Evidence:
        """Labels count once their whole batch is back, so that a plan never rests on whichever came first."""
        while (sample.drawn & ~labels.returned).any() and sample.batches:
            sample = sample.up_to(len(sample.batches) - 1)
        labels = usable_labels(self.problem, sample, labels)
        if (labels.known & sample.data.open).sum() < FEWEST_LABELS:
            return from_silver(self.problem, self.weights, lambda: self._silver and self._silver[2])
        labels, _ = adjusted(self.problem, labels)
        after_pilot = bool(sample.batches) and sample.batches[-1].kind == "pilot"
        within_fold = self.problem.spec.method.protocol == "algorithm1" and after_pilot
        return from_gold(self.problem, self.weights, labels, self._fit(labels, sample.inclusion, within_fold))

    def _fit(self, labels: Labels, inclusion: Floats, within_fold: bool = False) -> Fit:
        """The problem's own outcome fit. The latest is kept, as a plan and an estimate ask for it several times."""
        key = labels_key(labels, inclusion, within_fold)
        latest = self._latest
        if latest is None or latest[0] != key:
            latest = self._latest = (
                key,
                self._fit_outcomes(f"fit{self._suffix}", self.problem, labels, inclusion, within_fold),
            )
        return latest[1]

    def _fit_outcomes(self, kind: str, problem: Problem, labels: Labels, inclusion: Floats, within_fold: bool) -> Fit:
        def compute() -> Fit:
            options = {"learner": self.learner, "within_fold": within_fold, "progress": self._progress}
            return fit_outcomes(problem, self.covariates, self.weights, labels, inclusion, **options)

        return Fit(**self._fits.outcomes(kind, problem, labels, inclusion, within_fold, compute))

    @cached_property
    def _silver(self) -> tuple[Problem, Labels, Fit] | None:
        data = self.problem.data
        silver = mean_of_known(data.silver)
        if np.isnan(silver[data.rewarded]).all():
            return None
        silver = np.where(
            np.isnan(silver), np.nan_to_num(data.held, nan=float(np.nanmean(silver[data.rewarded]))), silver
        )
        labels = replace(Labels.start(data), gold=np.where(data.rewarded, silver, np.nan))
        problem = self.problem.with_spec(annotation=Annotation())
        return problem, labels, self._fit_outcomes("silver", problem, labels, np.ones(data.shape), within_fold=False)

    @cached_property
    def _covariates(self) -> Covariates:
        return Covariates.of(self.problem.data)

    def _confidence(self, confidence: float | None) -> float:
        if confidence is not None and not 0 < confidence < 1:
            raise SeqannoError(f"The confidence level is {confidence:g}. Give a share between 0 and 1, such as 0.95.")
        return self.problem.spec.confidence if confidence is None else confidence
