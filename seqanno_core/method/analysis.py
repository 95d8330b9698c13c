"""The method's front door: one problem, its fitted models, and the plans and estimates that they give."""

import hashlib
from collections.abc import Callable
from dataclasses import fields, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from seqanno_core.errors import SeqannoError
from seqanno_core.method.design.design_evidence import Evidence, from_gold, from_silver
from seqanno_core.method.design.planner import Planner
from seqanno_core.method.design.signals import FEWEST_LABELS
from seqanno_core.method.estimate.estimation import Estimation, estimate
from seqanno_core.method.fingerprint import METHOD_FINGERPRINT
from seqanno_core.method.models.density_ratios import Weights, estimate_weights
from seqanno_core.method.models.features import Covariates, mean_of_known
from seqanno_core.method.models.outcome_fit import Fit, fit_outcomes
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
    "reward": {"name"},
    "annotation": {"guide"},
    "method": {"floor", "protocol", "pilot_probability", "probabilities", "estimator"},
}
"""The settings that no fit reads. All others are in a fit's key, so a new setting cannot be left out by mistake."""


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
        self.learner, self._propensity_learner, self._progress = learner, propensity_learner, progress
        self._memo = memo if learner is None and propensity_learner is None else None
        self._latest: tuple[str, Fit] | None = None

    @cached_property
    def weights(self) -> Weights:
        def compute() -> Weights:
            return estimate_weights(self.problem, self._covariates, self._propensity_learner, self._progress)

        return Weights(**self._kept("weights", lambda: self._weights_key, compute))

    @cached_property
    def covariates(self) -> Covariates:
        """What the outcome models see."""
        return self.weights.enrich(self._covariates, self.problem.spec.method.learner)

    def planner(self, sample: Sample, labels: Labels) -> Planner:
        return Planner(self.problem, sample, labels, self._evidence(sample, labels))

    def estimate(self, sample: Sample, labels: Labels, confidence: float | None = None) -> Estimation:
        confidence, data = self._confidence(confidence), self.problem.data
        require_returned(sample, labels, "estimating")
        labels = usable_labels(self.problem, sample, labels)
        if not (labels.known & data.open).any() and data.open.any():
            raise SeqannoError("There are no gold labels to estimate from yet. Draw a batch and upload its labels.")
        if sample.next_stage is not None:
            raise SeqannoError("Later stages of this round have not been drawn yet. Draw the next batch and label it.")
        if sample.without_a_chance.any():
            raise SeqannoError("Some records have had no chance to be drawn yet. Draw the next batch and label it.")
        fit, inclusion = self._fit(labels, sample.inclusion), sample.inclusion
        if self.problem.spec.method.probabilities == "estimated":
            signal = fit.variance[self.problem.targets].sum(0)
            inclusion = reestimated_inclusion(sample, signal, self.weights.fold)
        return estimate(self.problem, fit, labels, inclusion, confidence)

    def silver_estimate(self, confidence: float | None = None) -> Estimation | None:
        """What one would conclude by taking the mean silver label as the truth."""
        if self._silver is None:
            return None
        problem, labels, fit = self._silver
        low, high = problem.spec.reward.bounds
        if not low <= np.nanmin(labels.gold) <= np.nanmax(labels.gold) <= high:  # gold's limits do not bind it
            problem = _with_spec(problem, reward=Reward(terminal=problem.spec.reward.terminal))
        return estimate(problem, fit, labels, problem.data.rewarded.astype(float), self._confidence(confidence))

    def differences_in(self, outcome: Floats, kind: str) -> pd.DataFrame:
        """What each policy would do to another outcome, one that is known for every record. `kind` names the fit."""
        data, spec = self.problem.data, self.problem.spec
        method = spec.method.model_copy(update={"learner": "linear", "estimator": "drl", "signal": "flat"})
        reward = Reward(terminal=spec.reward.terminal)
        problem = _with_spec(self.problem, annotation=Annotation(), reward=reward, method=method)
        labels = replace(Labels.start(data), gold=np.where(data.rewarded, outcome, np.nan))
        fit = self._fitted(kind, problem, labels, np.ones(data.shape), within_fold=False)
        return estimate(problem, fit, labels, data.rewarded.astype(float), spec.confidence).differences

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
            latest = self._latest = key, self._fitted("fit", self.problem, labels, inclusion, within_fold)
        return latest[1]

    def _fitted(self, kind: str, problem: Problem, labels: Labels, inclusion: Floats, within_fold: bool) -> Fit:
        def key() -> str:
            answers = labels.gold, labels.state, inclusion * labels.known
            settings = problem.spec.model_dump(exclude=_NOT_FITTED_ON)
            return _digest(self._weights_key, *answers, settings, within_fold)

        def compute() -> Fit:
            options = {"learner": self.learner, "within_fold": within_fold, "progress": self._progress}
            return fit_outcomes(problem, self.covariates, self.weights, labels, inclusion, **options)

        return Fit(**self._kept(kind, key, compute))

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
        problem = _with_spec(self.problem, annotation=Annotation())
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
        observed = [getattr(data, field.name) for field in fields(data)]
        return _digest(METHOD_FINGERPRINT, *observed, *rules, kinds, settings, self.problem.leavers_lost)

    def _kept(self, kind: str, key: Callable[[], str], compute: Callable[[], Any]) -> dict[str, Any]:
        def arrays() -> Arrays:
            return {name: array for name, array in vars(compute()).items() if array is not None}

        return arrays() if self._memo is None else self._memo(f"{kind}-{key()}", arrays)

    def _confidence(self, confidence: float | None) -> float:
        if confidence is not None and not 0 < confidence < 1:
            raise SeqannoError(f"The confidence level is {confidence:g}. Give a share between 0 and 1, such as 0.95.")
        return self.problem.spec.confidence if confidence is None else confidence


def _with_spec(problem: Problem, **sections: Any) -> Problem:
    return replace(problem, spec=problem.spec.model_copy(update=sections))


def _digest(*parts: Any) -> str:
    digest = hashlib.sha256()
    for part in parts:
        digest.update(repr((part.shape, part.dtype.str) if isinstance(part, np.ndarray) else part).encode())
        if isinstance(part, np.ndarray):
            digest.update(np.ascontiguousarray(part).tobytes())
    return digest.hexdigest()[:32]
