"""The score for a change of action at one stage, judged on the next few outcomes and pooled over the stages.

For a start t and a lag k it is the one-stage score V + ρ_t F (R_{t+k} − Q), where ρ_t is the step ratio and F allows
for lost leavers. Current practice resumes after the start, so no weight is a product over stages. A unit's score is
the mean over its starts, and like any other it is m_0 + Σ_s (C_s/Λ_s) w_s (R_s − b_s), the form of equation (1).
The pooling is seqanno's own.
"""

from collections.abc import Mapping

import numpy as np

from seqanno_core.method.learners.fitting import Learner, fit_linear, fit_outcome
from seqanno_core.method.models.features import Group, Inputs, shifted
from seqanno_core.method.models.folds import shuffled_cells
from seqanno_core.method.models.reward_model import Block, RewardModel
from seqanno_core.method.models.score_split import contrasts
from seqanno_core.method.models.value_model import PolicyView, Training
from seqanno_core.method.policy_arrays import of_action
from seqanno_core.method.trajectories import Floats, Mask


def lag_weight(step_ratio: Floats, staying: Floats | None, starts: Mask, lag: int) -> Floats:
    """Policies × units × stages: the weight of each reward as the outcome `lag` stages after a start."""
    at_start = step_ratio * _share(starts) * _followed(staying, lag)
    return np.stack([_later(row, -lag) for row in at_start])


class PooledModel:
    """Q for each lag, one model over all starts. It is about the action taken there, so every policy shares it."""

    def __init__(self, train: Training, starts: Mask, learner: Learner) -> None:
        covariates, inputs = train.block.covariates, _inputs(train.block)
        self._count, self._models = covariates.action_count, []
        for lag in range(_span(train.block)):
            rows = starts & (_later(covariates.present, lag) > 0) if train.leavers_lost else starts
            cells = shuffled_cells(rows)
            given = inputs[cells], covariates.action[cells], self._count
            reward, rest = (_later(each, lag)[cells] for each in (train.answers[..., 0], train.rest))
            self._models.append(
                (fit_outcome(learner, *given, reward), fit_linear(*given, rest, size=train.correction_size))
            )

    def q(self, lag: int, values: Floats) -> Floats:
        """Rows × actions."""
        model, correction = self._models[lag]
        fitted = [model.predict(values, np.full(len(values), level)) for level in range(self._count)]
        return np.column_stack(fitted) + correction.predict_all(values)


def split_pooled(
    block: Block, rewards: RewardModel, model: PooledModel | None, views: Mapping[int, PolicyView], starts: Mask
) -> dict[str, Floats]:
    """The arrays of a `Fit`, for a block of held-out units. `views` are as for a `Projector`; without any, no model."""
    spec, action, values = block.spec, block.covariates.action, _inputs(block).values[starts]
    prediction, doubt = _guesses(block, rewards)
    rows, share, staying = 1 + max(views, default=0), _share(starts), views[0].staying if 0 in views else None
    ratio = np.stack([views[row].step_ratio if row in views else np.ones(action.shape) for row in range(rows)])
    weight, surprise, plug_in, by_lag = np.zeros(ratio.shape), np.zeros(ratio.shape), np.zeros(ratio.shape[:2]), []
    for lag in range(_span(block)):
        outcome, q = _later(prediction, lag), np.zeros((*action.shape, block.covariates.action_count))
        if model:
            q[starts] = model.q(lag, values)
        taken = of_action(q, action)
        value = np.stack([(views[row].mix * q).sum(-1) if row in views else taken for row in range(rows)])
        left_over = _followed(staying, lag) * (outcome - taken)
        by_lag.append((share * (value + ratio * left_over)).sum(-1))
        discount = spec.discount**lag
        weight += discount * lag_weight(ratio, staying, starts, lag) * block.rewarded
        surprise += discount * left_over * starts
        plug_in += discount * (share * value).sum(-1)
        if staying is None:
            plug_in[0] += discount * (share * left_over).sum(-1)
    lags = np.stack(by_lag, axis=1)
    return {
        "base": np.einsum("plu,l->pu", lags, spec.discount ** np.arange(lags.shape[1])),
        "base_by_lag": lags,
        "increments": weight * np.nan_to_num(block.answers[..., 0] - prediction),
        "plug_in": plug_in,
        "reward_weight": weight,
        "prediction": prediction,
        "residual_variance": doubt,
        "surprise": surprise,
        "variance": contrasts(weight) ** 2 * doubt,
    }


def _guesses(block: Block, rewards: RewardModel) -> tuple[Floats, Floats]:
    guesses = [rewards.guess(block, stage, block.answers[:, stage, :0]) for stage in range(block.answers.shape[1])]
    return np.hstack([each.mean for each in guesses]), np.hstack([each.variance for each in guesses])


def _inputs(block: Block) -> Inputs:
    covariates = block.covariates
    return block.before.plus((Group.STAGE, covariates.stage_columns()), (Group.CODE, covariates.stage_codes()))


def _share(starts: Mask) -> Floats:
    """Each start's share of its unit's score. A unit without one has no weight in any figure."""
    return starts / np.maximum(starts.sum(1, keepdims=True), 1)


def _span(block: Block) -> int:
    return block.spec.estimand.span(block.rewarded.shape[1])


def _followed(staying: Floats | None, lag: int) -> Floats | float:
    """F: 1 over the chance of having stayed for `lag` more stages, and 0 for one who did not; 1 unless lost."""
    if staying is None or not lag:
        return 1.0
    return np.prod([_later(staying, step) for step in range(1, lag + 1)], axis=0)


def _later(values: np.ndarray, lag: int) -> Floats:
    return shifted(values, -lag) if lag else values.astype(float)
