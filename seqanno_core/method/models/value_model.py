"""Q_t by debiased fitted Q-evaluation (Section 4.1), and how the Markov ratio follows annotated state (Remark 1)."""

from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from seqanno_core.method.learners.fitting import Learner, OutcomeModel, fit_linear, fit_outcome
from seqanno_core.method.models.features import Group
from seqanno_core.method.models.reward_model import Block, RewardModel
from seqanno_core.method.policy_arrays import of_action
from seqanno_core.method.trajectories import Floats, Ints

if TYPE_CHECKING:
    from seqanno_core.method.learners.grouped_ridge import GroupedRidge

_CORRECTION_SIZE = 0.15
"""The reward model's systematic error is expected to be this share of its residuals' standard deviation. A judgement: a
larger one removes more of that error from Q, and lets in more noise from heavily weighted labels."""


@dataclass(frozen=True)
class PolicyView:
    """One policy's arrays for a block of units."""

    mix: Floats
    step_ratio: Floats
    density_ratio: Floats
    staying: Floats


class ValueModel:
    """One policy's Q functions, fitted backwards.

    The debiased target b + (C/Λ)(R − b) + γV is fitted in two parts. The learner takes b + C(R − b) + γV, which has
    no weights. The rest, C(1/Λ − 1)(R − b), has heavy ones and a mean near zero, so it gets a shrunken linear fit.
    With every label the rest vanishes and this is plain fitted Q-evaluation.
    """

    def __init__(self, train: "Training", view: PolicyView, learner: Learner, only_stage: int | None = None) -> None:
        """With `only_stage`, no other stage's reward counts."""
        block, covariates = train.block, train.block.covariates
        self._count, self._corrections, self._only_stage = covariates.action_count, train.corrections, only_stage
        self._models: dict[int, OutcomeModel] = {}
        self._if_stayed: dict[int, OutcomeModel] = {}
        value = np.zeros(len(covariates.action))
        for stage in reversed(range(covariates.action.shape[1] if only_stage is None else only_stage + 1)):
            rows, inputs, action = covariates.present[:, stage], train.inputs[:, stage], covariates.action[:, stage]
            target = self._counts(stage) * train.answers[:, stage, 0] + block.spec.discount * value
            self._models[stage] = fit_outcome(learner, inputs[rows], action[rows], self._count, target[rows])
            if stage:
                value = self.evaluate(stage, inputs.values, action, view.mix[:, stage])[0] * rows
            if stage and train.leavers_lost:
                known = block.before_leaving(stage, train.state[:, stage])
                none = np.zeros(len(rows), np.int64)
                self._if_stayed[stage] = fit_outcome(learner, known[rows], none[rows], 1, value[rows])
                value = np.where(rows, value, self.if_stayed(stage, known.values))
        joint_markov = block.spec.annotation.joint and block.spec.method.markov
        self._carried = _fit_carried(train, view) if joint_markov else {}

    def evaluate(self, stage: int, values: Floats, action: Ints, mix: Floats) -> tuple[Floats, Floats]:
        """V, and Q of the action taken."""
        q = self._counts(stage) * self._corrections[stage].predict_all(values)
        for level in range(self._count):
            if (rows := (action == level) | (mix[:, level] != 0)).any():
                q[rows, level] += self._models[stage].predict(values[rows], np.full(rows.sum(), level))
        return (mix * q).sum(1), of_action(q, action)

    def if_stayed(self, stage: int, values: Floats) -> Floats:
        """W: the expected V of a stage, from what was known before the unit stayed or left."""
        return self._if_stayed[stage].predict(values, np.zeros(len(values), np.int64))

    def ratio(self, stage: int, values: Floats, view: PolicyView) -> Floats:
        """μ_t, given the annotated state among `values`."""
        return _ratio(self._carried.get(stage), stage, values, view)

    def _counts(self, stage: int) -> bool:
        return self._only_stage in (None, stage)


class Training:
    """What all policies' fits share: the training block with its unknown answers guessed, and the corrections."""

    def __init__(self, block: Block, rewards: RewardModel, leavers_lost: bool) -> None:
        self.block, self.leavers_lost = block, leavers_lost
        self.answers, prediction = rewards.complete(block)
        self.state = rewards.annotated_state(self.answers)
        self.inputs = block.before.plus((Group.ANNOTATED, self.state))
        self.rest = (self.answers[..., 0] - prediction) * (1 / np.where(block.sampled, block.inclusion, 1) - 1)
        self.correction_size = _CORRECTION_SIZE * np.sqrt(rewards.variance.level)

    @cached_property
    def corrections(self) -> list["GroupedRidge"]:
        """For each stage, the shrunken linear fit of the heavily weighted `rest`."""
        covariates, size = self.block.covariates, self.correction_size
        action, count = covariates.action, covariates.action_count
        return [
            fit_linear(self.inputs[rows, t], action[rows, t], count, self.rest[rows, t], size=size)
            for t, rows in enumerate(covariates.present.T)
        ]


def _fit_carried(train: Training, view: PolicyView) -> dict[int, "GroupedRidge"]:
    """What the annotated state adds to E[μ_{t−1} | S_t], from the units whose state was revealed, weighted by 1/Λ."""
    block, models, previous = train.block, {}, view.density_ratio[:, 0]
    for stage in range(1, block.rewarded.shape[1]):
        step = view.step_ratio[:, stage]
        rows = block.covariates.present[:, stage] & ~np.isnan(block.answers[:, stage - 1, 0])
        # Multiplying by the step ratio, whose mean is 1, avoids dividing by it where it is 0.
        excess = previous * view.staying[:, stage] * step - view.density_ratio[:, stage]
        size = previous[rows].std() if rows.any() else 0.0
        weight, none = 1 / block.inclusion[rows, stage - 1], np.zeros(rows.sum(), np.int64)
        models[stage] = fit_linear(train.inputs[rows, stage], none, 1, excess[rows], weight=weight, size=size or 1.0)
        previous = _ratio(models[stage], stage, train.inputs.values[:, stage], view)
    return models


def _ratio(carried: "GroupedRidge | None", stage: int, values: Floats, view: PolicyView) -> Floats:
    tabular = view.density_ratio[:, stage]
    if carried is None:
        return tabular
    return np.maximum(tabular + carried.predict_all(values)[:, 0] * view.step_ratio[:, stage], 0)
