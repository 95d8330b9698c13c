"""Cross-fit every outcome model, and keep what each unit's held-out models say about it."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from threading import Lock

import numpy as np

from seqanno_core.method.design.signals import equalise_folds, provisional_shape, signal_name
from seqanno_core.method.learners.fitting import Learner
from seqanno_core.method.models.density_ratios import Weights
from seqanno_core.method.models.features import Covariates, take
from seqanno_core.method.models.folds import BLOCK_ROWS, Split, cross_fit, shuffled
from seqanno_core.method.models.pooled_stages import PooledModel, split_pooled
from seqanno_core.method.models.reward_model import Block, RewardModel
from seqanno_core.method.models.score_split import Projector, rescaled_variances
from seqanno_core.method.models.value_model import PolicyView, Training, ValueModel
from seqanno_core.method.policy_arrays import one_hot
from seqanno_core.method.problem import Problem
from seqanno_core.method.sampling.label_weights import label_weights
from seqanno_core.method.trajectories import Floats, Ints, Labels, Progress

MOST_STAGES_APART = 24
"""Only the first so many stages get an estimate of their own outcome. Each needs a model at every stage before it, so
the time grows with the square. A judgement, which covers two years of months."""
_ROWS_WITH_EVERY_LABEL = 40_000
"""With every label b cancels out of the score, so it is fitted on only this many rows, for speed."""
_PER_UNIT = {"base", "plug_in", "base_by_lag", "scores"}
"""The arrays that have no axis of stages at the end."""

FoldModels = Callable[[Ints], dict[str, Floats]]
"""One fold's models, which give arrays for any of its held-out units."""


@dataclass(frozen=True)
class Fit:
    """The parts of equation (1) that models give, each from folds other than the unit's own.

    A first axis of policies starts with current practice; one of contrasts goes on with the differences.
    """

    base: Floats
    """Policies × units: m_0."""
    increments: Floats
    """Policies × units × stages: m_t − m_{t−1}, where labelled."""
    plug_in: Floats
    """Policies × units: V_1."""
    reward_weight: Floats
    """Policies × units × stages: γ^(t−1) μ_t."""
    prediction: Floats
    residual_variance: Floats
    surprise: Floats
    """Policies × units × stages: b_t + γV_{t+1} − Q_t, the part of a stage's surprise that needs no label."""
    variance: Floats
    """Contrasts × units × stages: σ², given the earlier stages' labels where they are known."""
    outlook: Floats | None = None
    """Joint annotation: σ² as seen at the start, after a low and a high previous reward (2 × contrasts × …)."""
    chance_high: Floats | None = None
    base_by_lag: Floats | None = None
    """With a horizon, policies × lags × units: the parts of m_0, not discounted."""


@dataclass(frozen=True)
class StageScores:
    """The result of `fit_stages`."""

    scores: Floats
    """Policies × stages × units: the score for that stage's outcome alone, not discounted."""


def fit_outcomes(
    problem: Problem,
    covariates: Covariates,
    weights: Weights,
    labels: Labels,
    inclusion: Floats,
    *,
    learner: Learner = None,
    within_fold: bool = False,
    progress: Progress | None = None,
) -> Fit:
    """Cross-fit b and each policy's Q, and split every unit's score into m_0 and its increments.

    No unit's labels reach its own models, unless `within_fold` trains each fold on itself (Algorithm 1's design).
    """
    folds = _Folds(problem, covariates, weights, labels, inclusion, learner)

    def whole_histories(rewards: RewardModel, training: Ints) -> FoldModels:
        train = Training(folds.block(training), rewards, problem.leavers_lost) if folds.mixes else None
        return folds.projection(rewards, train, training, folds.learner)

    def pooled_stages(rewards: RewardModel, training: Ints) -> FoldModels:
        train = Training(folds.block(training), rewards, problem.leavers_lost) if folds.mixes else None
        model = PooledModel(train, problem.starts[training], folds.learner) if train else None
        return lambda units: split_pooled(folds.block(units), rewards, model, folds.views(units), problem.starts[units])

    arrays = folds.gather(pooled_stages if problem.estimand.pooled else whole_histories, within_fold, progress)
    factor = equalise_folds(problem.data, weights.fold, arrays["residual_variance"])
    for name in arrays.keys() & {"residual_variance", "variance", "outlook"}:
        arrays[name] *= factor
    return Fit(**_on_judged_units(problem, arrays))


def _on_judged_units(problem: Problem, arrays: dict[str, Floats]) -> dict[str, Floats]:
    """The arrays of a `Fit`, without the units that chose a policy in its difference from current practice."""
    if problem.judged_scale is None:
        return arrays
    for name in arrays.keys() & {"base", "increments", "plug_in", "reward_weight", "base_by_lag"}:
        arrays[name] = problem.on_judged_units(arrays[name], unit_axis=2 if name == "base_by_lag" else 1)
    scale = problem.judged_scale[1:, :, None]
    arrays["variance"] = rescaled_variances(arrays["variance"], scale)
    if "outlook" in arrays:
        arrays["outlook"] = np.stack([rescaled_variances(each, scale) for each in arrays["outlook"]])
    return arrays


def fit_stages(
    problem: Problem,
    covariates: Covariates,
    weights: Weights,
    labels: Labels,
    inclusion: Floats,
    *,
    learner: Learner = None,
    progress: Progress | None = None,
) -> StageScores:
    """The same score with one stage's reward counted at a time. Its Q is linear in the columns and their terms."""
    problem = problem.with_spec(discount=1.0)
    folds = _Folds(problem, covariates, weights, labels, inclusion, learner)
    label_weight = label_weights(problem, inclusion, labels)

    def each_stage(rewards: RewardModel, training: Ints) -> FoldModels:
        train = Training(folds.block(training), rewards, problem.leavers_lost)
        stages = range(min(problem.span, MOST_STAGES_APART))
        projections = [folds.projection(rewards, train, training, "linear", stage) for stage in stages]

        def apply(units: Ints) -> dict[str, Floats]:
            scores = []
            for stage, project in enumerate(projections):
                parts = project(units)
                scores.append(parts["base"] + (label_weight[units, : stage + 1] * parts["increments"]).sum(-1))
            return {"scores": np.stack(scores, axis=1)}

        return apply

    return StageScores(problem.on_judged_units(folds.gather(each_stage, False, progress)["scores"], unit_axis=2))


def complete_labels(
    problem: Problem,
    covariates: Covariates,
    weights: Weights,
    labels: Labels,
    inclusion: Floats,
    units: Ints,
    learner: Learner = None,
) -> Training:
    """These units with b in place of each unknown label. b is fitted on all labels, so this serves no estimate."""
    folds = _Folds(problem, covariates, weights, labels, inclusion, learner)
    rewards = folds.reward_model(Split(shuffled(problem.data.shape[0]), units, BLOCK_ROWS // problem.data.shape[1]))
    return Training(folds.block(units), rewards, problem.leavers_lost)


class _Folds:
    """What every fold's fit starts from."""

    def __init__(
        self,
        problem: Problem,
        covariates: Covariates,
        weights: Weights,
        labels: Labels,
        inclusion: Floats,
        learner: Learner,
    ) -> None:
        data, spec = problem.data, problem.spec
        self._data, self._weights, self._labelled = data, weights, labels.known.sum(1) > 0
        self.learner = spec.method.learner if learner is None else learner
        answers = np.concatenate([labels.gold[..., None], labels.state], axis=-1)
        sampled, doubt = labels.known & data.open, provisional_shape(data, spec)
        self._everyone = Block(spec, covariates, data.rewarded, sampled, answers, inclusion, doubt)
        self.mixes = {row: each.mix(weights.behaviour, data.action) for row, each in enumerate(problem.policies, 1)}
        if problem.leavers_lost:  # current practice then has unseen outcomes too, and needs a model like any policy
            self.mixes[0] = one_hot(data.action, data.action_count)
        self._signal = signal_name(data, spec, provisional=False)
        # With every label b cancels out of the score, so it is not worth an expensive learner or many rows.
        every_label = labels.known[data.rewarded].all() and (inclusion[sampled] == 1).all()
        self._reward_learner = "linear" if every_label else self.learner
        self._reward_units = _ROWS_WITH_EVERY_LABEL // data.shape[1] if every_label else None

    def block(self, units: Ints) -> Block:
        return replace(take(self._everyone, units), covariates=take(self._everyone.covariates, units))

    def reward_model(self, split: Split) -> RewardModel:
        labelled = split.training(self._labelled)[: self._reward_units]
        return RewardModel(self.block(labelled), self._reward_learner, self._signal)

    def views(self, units: Ints) -> dict[int, PolicyView]:
        step, density, staying = self._weights.step_ratio, self._weights.density_ratio, self._weights.staying[units]
        return {
            row: PolicyView(mix[units], step[row, units], density[row, units], staying)
            for row, mix in self.mixes.items()
        }

    def projection(
        self, rewards: RewardModel, train: Training | None, training: Ints, learner: Learner, stage: int | None = None
    ) -> FoldModels:
        """Fits each policy's Q on the `training` units, which `train` holds; it may be None without a policy."""
        values = {row: ValueModel(train, view, learner, stage) for row, view in self.views(training).items() if train}

        def apply(units: Ints) -> dict[str, Floats]:
            policies = {row: (values[row], view) for row, view in self.views(units).items()}
            return Projector(self.block(units), rewards, policies, stage).split()

        return apply

    def gather(
        self, fit: Callable[[RewardModel, Ints], FoldModels], within_fold: bool, progress: Progress | None
    ) -> dict[str, Floats]:
        """Fit on the other folds and apply to each fold's own units, for all folds."""
        arrays: dict[str, Floats] = {}
        shape, lock = self._data.shape, Lock()

        def work(split: Split) -> None:
            split = replace(split, others=split.own) if within_fold else split
            apply = fit(self.reward_model(split), split.training())
            for units in split.blocks():
                parts = apply(units)
                with lock:
                    for name, part in parts.items():
                        if name in _PER_UNIT:
                            arrays.setdefault(name, np.empty(part.shape[:-1] + shape[:1]))[..., units] = part
                        else:
                            arrays.setdefault(name, np.empty(part.shape[:-2] + shape))[..., units, :] = part

        cross_fit(self._weights.fold, shape[1], work, progress, "Fitting outcome models")
        return arrays
