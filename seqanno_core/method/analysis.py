"""The method's front door: one problem, its fitted models, and the plans and estimates that they give."""

import hashlib
from collections.abc import Callable
from copy import copy
from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from seqanno_core.errors import SeqannoError
from seqanno_core.method.design.evidence import Evidence, from_gold, from_silver
from seqanno_core.method.design.planner import Planner
from seqanno_core.method.design.signals import FEWEST_LABELS
from seqanno_core.method.estimate.estimation import Estimation, estimate
from seqanno_core.method.fingerprint import METHOD_FINGERPRINT
from seqanno_core.method.models.density_ratios import Weights, estimate_weights
from seqanno_core.method.models.features import Covariates, mean_of_known
from seqanno_core.method.models.outcome_fit import Fit, StageScores, fit_outcomes, fit_stages
from seqanno_core.method.problem import Problem
from seqanno_core.method.sampling.batches import Sample
from seqanno_core.method.sampling.label_weights import reestimated_inclusion, require_returned, usable_labels
from seqanno_core.method.trajectories import Floats, Labels, Progress
from seqanno_core.spec.model import Annotation, Reward

Arrays = dict[str, np.ndarray]
Memo = Callable[[str, Callable[[], Arrays]], Arrays]
"""Returns the arrays kept under a key, computing them if there are none. A key hashes all that they depend on."""

_NOT_FITTED_ON: dict[str, Any] = {
    "target": True,
    "confidence": True,
    "known_before": True,
    "policy": True,  # keyed by its arrays, so that a new name refits nothing
    "names": True,
    "aim": True,
    "prices": True,
    "outcome": True,  # each is the reward of a problem of its own
    "reward": {"name", "spread"},
    "annotation": {"guide", "order"},
    "method": {"floor", "protocol", "pilot_probability", "probabilities", "estimator"},
}
"""The settings that no fit reads. All others are in a fit's key, so a new setting cannot be left out by mistake."""


@dataclass(frozen=True)
class Settled:
    """What an estimate rests on."""

    labels: Labels
    inclusion: Floats
    weighting: Floats
    """The probabilities that weight the labels: those drawn with, unless the spec has them re-estimated."""


class Analysis:
    """Fits lazily, and nothing twice. Learners are scikit-learn estimators; their fits never go to the memo."""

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
        self._memo = memo if learner is None and propensity_learner is None else None
        self._latest: tuple[str, Fit] | None = None
        self._suffix = ""

    @cached_property
    def weights(self) -> Weights:
        def compute() -> Weights:
            return estimate_weights(self.problem, self._covariates, self.propensity_learner, self._progress)

        return Weights(**self._kept("weights", lambda: self._weights_key, compute))

    @cached_property
    def covariates(self) -> Covariates:
        """What the outcome models see."""
        return self.weights.enrich(self._covariates, self.problem.spec.method.learner)

    def planner(self, sample: Sample, labels: Labels) -> Planner:
        return Planner(self.problem, sample, labels, self._evidence(sample, labels))

    def estimate(self, sample: Sample, labels: Labels, confidence: float | None = None) -> Estimation:
        return self.estimate_from(self.settled(sample, labels), confidence)

    def settled(self, sample: Sample, labels: Labels) -> Settled:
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
        if self.problem.spec.method.probabilities == "recorded":
            return Settled(labels, sample.inclusion, sample.inclusion)
        signal = self._fit(labels, sample.inclusion).variance[self.problem.targets].sum(0)
        return Settled(labels, sample.inclusion, reestimated_inclusion(sample, signal, self.weights.fold))

    def estimate_from(self, settled: Settled, confidence: float | None = None) -> Estimation:
        confidence = self._confidence(confidence)
        return estimate(self.problem, self.fit_of(settled), settled.labels, settled.weighting, confidence)

    def fit_of(self, settled: Settled) -> Fit:
        return self._fit(settled.labels, settled.inclusion)

    def stage_scores(self, settled: Settled) -> Floats:
        """Policies × stages × units: the score of each of the first stages' outcomes."""
        labels, inclusion = settled.labels, settled.weighting

        def compute() -> StageScores:
            options = {"learner": self.learner, "progress": self._progress}
            return fit_stages(self.problem, self.covariates, self.weights, labels, inclusion, **options)

        def key() -> str:
            return _digest(self._fit_key(self.problem, labels, inclusion), inclusion * labels.unclear)

        return self._kept(f"stages{self._suffix}", key, compute)["scores"]

    def posed_as(self, problem: Problem, suffix: str) -> "Analysis":
        """Another problem on the same records and policies, which shares the weights. `suffix` names its fits."""
        other = copy(self)
        other.problem, other._suffix, other._latest = problem, suffix, None
        vars(other).pop("_silver", None)
        vars(other).update(weights=self.weights, covariates=self.covariates)
        if self._memo:
            vars(other).update(_weights_key=self._weights_key)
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
        return self._of_known(problem, outcome, kind, problem.spec.confidence).differences

    def action_total(self, worth: Floats, confidence: float) -> Estimation:
        """A unit's total over its actions, each at its `worth`, under each policy. It takes no label."""
        problem = self.problem.with_spec(reward=Reward(min=0, max=float(worth.max()) or 1), discount=1.0)
        problem = replace(problem, data=problem.data.all_rewarded())
        kind = f"action{worth.argmax()}" if worth.sum() == worth.max() == 1 else "cost"
        return self._of_known(problem, worth[problem.data.action], kind, confidence)

    def _of_known(self, problem: Problem, outcome: Floats, kind: str, confidence: float) -> Estimation:
        data = problem.data
        method = problem.spec.method.model_copy(update={"learner": "linear", "estimator": "drl", "signal": "flat"})
        problem = problem.with_spec(annotation=Annotation(), method=method)
        labels = replace(Labels.start(data), gold=np.where(data.rewarded, outcome, np.nan))
        fit = self._fitted(kind, problem, labels, np.ones(data.shape), within_fold=False)
        return estimate(problem, fit, labels, data.rewarded.astype(float), confidence)

    def _evidence(self, sample: Sample, labels: Labels) -> Evidence:
        """Labels count once their whole batch is back, so that a plan never rests on whichever came first."""
        while (sample.drawn & ~labels.returned).any() and sample.batches:
            sample = sample.up_to(len(sample.batches) - 1)
        labels = usable_labels(self.problem, sample, labels)
        if (labels.known & sample.data.open).sum() < FEWEST_LABELS:
            return from_silver(self.problem, self.weights, lambda: self._silver and self._silver[2])
        after_pilot = bool(sample.batches) and sample.batches[-1].kind == "pilot"
        within_fold = self.problem.spec.method.protocol == "algorithm1" and after_pilot
        return from_gold(self.problem, self.weights, labels, self._fit(labels, sample.inclusion, within_fold))

    def _fit(self, labels: Labels, inclusion: Floats, within_fold: bool = False) -> Fit:
        key = _digest(labels.gold, labels.state, inclusion * labels.known, within_fold)
        latest = self._latest
        if latest is None or latest[0] != key:
            latest = self._latest = (
                key,
                self._fitted(f"fit{self._suffix}", self.problem, labels, inclusion, within_fold),
            )
        return latest[1]

    def _fitted(self, kind: str, problem: Problem, labels: Labels, inclusion: Floats, within_fold: bool) -> Fit:
        def compute() -> Fit:
            options = {"learner": self.learner, "within_fold": within_fold, "progress": self._progress}
            return fit_outcomes(problem, self.covariates, self.weights, labels, inclusion, **options)

        return Fit(**self._kept(kind, lambda: _digest(self._fit_key(problem, labels, inclusion), within_fold), compute))

    def _fit_key(self, problem: Problem, labels: Labels, inclusion: Floats) -> str:
        answers = labels.gold, labels.state, inclusion * labels.known
        return _digest(self._weights_key, *answers, problem.spec.model_dump(exclude=_NOT_FITTED_ON))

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
        return problem, labels, self._fitted("silver", problem, labels, np.ones(data.shape), within_fold=False)

    @cached_property
    def _covariates(self) -> Covariates:
        return Covariates.of(self.problem.data)

    @cached_property
    def _weights_key(self) -> str:
        data, method = self.problem.data, self.problem.spec.method
        rules = [part for p in self.problem.policies for name, part in vars(p).items() if name != "name"]
        kinds = [type(policy).__name__ for policy in self.problem.policies]
        settings = method.model_dump(exclude=_NOT_FITTED_ON["method"])
        question = self.problem.leavers_lost, self.problem.spec.horizon
        observed = [getattr(data, field.name) for field in fields(data)]
        return _digest(METHOD_FINGERPRINT, *observed, *rules, kinds, settings, *question)

    def _kept(self, kind: str, key: Callable[[], str], compute: Callable[[], Any]) -> dict[str, Any]:
        def arrays() -> Arrays:
            return {name: array for name, array in vars(compute()).items() if array is not None}

        return arrays() if self._memo is None else self._memo(f"{kind}-{key()}", arrays)

    def _confidence(self, confidence: float | None) -> float:
        if confidence is not None and not 0 < confidence < 1:
            raise SeqannoError(f"The confidence level is {confidence:g}. Give a share between 0 and 1, such as 0.95.")
        return self.problem.spec.confidence if confidence is None else confidence


def _digest(*parts: Any) -> str:
    digest = hashlib.sha256()
    for part in parts:
        digest.update(repr((part.shape, part.dtype.str) if isinstance(part, np.ndarray) else part).encode())
        if isinstance(part, np.ndarray):
            digest.update(np.ascontiguousarray(part).data)
    return digest.hexdigest()[:32]
