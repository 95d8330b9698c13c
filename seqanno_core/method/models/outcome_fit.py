"""Cross-fit every outcome model, and keep what each unit's held-out models say about it."""

from dataclasses import dataclass, replace
from threading import Lock

import numpy as np

from seqanno_core.method.design.signals import levelled, provisional_shape, signal_name
from seqanno_core.method.models.density_ratios import Weights
from seqanno_core.method.models.features import Covariates, take
from seqanno_core.method.models.folds import Split, cross_fit
from seqanno_core.method.models.learners import Learner
from seqanno_core.method.models.reward_model import Block, RewardModel
from seqanno_core.method.models.score_split import Projector
from seqanno_core.method.models.value_model import PolicyView, Training, ValueModel
from seqanno_core.method.policy_arrays import one_hot
from seqanno_core.method.problem import Problem
from seqanno_core.method.trajectories import Floats, Ints, Labels, Progress

_PER_UNIT = {"base", "plug_in"}


@dataclass(frozen=True)
class Fit:
    """A first axis of policies starts with current practice; one of contrasts goes on with the differences."""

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
    """No unit's labels reach the models that judge it, unless `within_fold` trains each fold on itself."""
    data, spec = problem.data, problem.spec
    learner = spec.method.learner if learner is None else learner
    answers = np.concatenate([labels.gold[..., None], labels.state], axis=-1)
    sampled = labels.known & data.open
    everyone = Block(spec, covariates, data.rewarded, sampled, answers, inclusion, provisional_shape(data, spec))
    mixes = {row: policy.mix(weights.behaviour, data.action) for row, policy in enumerate(problem.policies, 1)}
    if problem.leavers_lost:  # current practice then has unseen outcomes too, and needs a model like any policy
        mixes[0] = one_hot(data.action, data.action_count)
    signal, labelled = signal_name(data, spec, provisional=False), labels.known.sum(1) > 0
    # With every label b cancels out of the score, so it is not worth an expensive learner.
    reward_learner = "linear" if labels.known[data.rewarded].all() and (inclusion[sampled] == 1).all() else learner
    arrays: dict[str, Floats] = {}
    lock = Lock()

    def block(units: Ints) -> Block:
        return replace(take(everyone, units), covariates=take(covariates, units))

    def views(units: Ints) -> dict[int, PolicyView]:
        step, density, staying = weights.step_ratio, weights.density_ratio, weights.staying[units]
        return {
            row: PolicyView(mix[units], step[row, units], density[row, units], staying) for row, mix in mixes.items()
        }

    def work(split: Split) -> None:
        split = replace(split, others=split.own) if within_fold else split
        rewards = RewardModel(block(split.training(labelled)), reward_learner, signal)
        training = Training(block(split.training()), rewards, problem.leavers_lost)
        values = {row: ValueModel(training, view, learner) for row, view in views(split.training()).items()}
        for units in split.blocks():
            policies = {row: (values[row], view) for row, view in views(units).items()}
            parts = Projector(block(units), rewards, policies).split()
            with lock:
                for name, part in parts.items():
                    if name in _PER_UNIT:
                        arrays.setdefault(name, np.empty((len(part), data.shape[0])))[:, units] = part
                    else:
                        arrays.setdefault(name, np.empty(part.shape[:-2] + data.shape))[..., units, :] = part

    cross_fit(weights.fold, data.shape[1], work, progress, "Fitting outcome models")
    factor = levelled(data, weights.fold, arrays["residual_variance"])
    for name in arrays.keys() & {"residual_variance", "variance", "outlook"}:
        arrays[name] *= factor
    return Fit(**arrays)
