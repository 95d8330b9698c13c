"""b_t: the best guess at a reward, and at any annotated state, from all that is known without its label."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from seqanno_core.method.design.signals import ResidualVariance, VarianceInputs, cell_factors
from seqanno_core.method.learners.fitting import Learner, OutcomeModel, fit_linear, fit_outcome
from seqanno_core.method.models.features import STAGE_KNOTS, Covariates, Group, Inputs, running_mean, shifted
from seqanno_core.method.trajectories import Floats, Ints, Mask
from seqanno_core.spec import Spec

_UNEVEN = 1.5
"""A linear model is refitted with weights if one action's residual variance is over this multiple of another's. A
judgement: below it, weighting gains at most about 4% in variance, and the weights are themselves noisy."""
_LEAST_NOISE = 0.1
"""No action's variance is taken as less than this share of the mean, so that none takes over the fit. A judgement."""


@dataclass(frozen=True)
class Block:
    """Some units, with all that models need to know about them."""

    spec: Spec
    covariates: Covariates
    rewarded: Mask
    sampled: Mask
    """Labelled items that were drawn, not held."""
    answers: Floats
    """Units × stages × (gold, then each extra sheet column); NaN where unknown."""
    inclusion: Floats
    provisional: Floats

    @cached_property
    def before(self) -> Inputs:
        """The columns that are known before each stage's action."""
        return self.covariates.before_action(self.spec.method.markov)

    @cached_property
    def after(self) -> Inputs:
        """Those, and what follows the action without a label."""
        # A guess at a reward stands in for the next state in joint annotation, so it must precede the next action.
        inputs = self.covariates.after_action(self.before, next_silver=not self.spec.annotation.joint)
        if self.spec.by_period and self.rewarded.shape[1] > STAGE_KNOTS:  # a judge may drift in any one period
            return inputs.plus((Group.CODE, self.covariates.stage_codes()))
        return inputs

    def before_leaving(self, stage: int, annotated_state: Floats) -> Inputs:
        """What was known just before units reached this stage, or left."""
        return self._stage_ends[:, stage - 1].plus((Group.ANNOTATED, annotated_state))

    @cached_property
    def _stage_ends(self) -> Inputs:
        return self.covariates.before_leaving(self.before)


@dataclass(frozen=True)
class Guess:
    """One stage's expected answers (units × columns) and their variances."""

    mean: Floats
    variance: Floats


class RewardModel:
    """b_t, fitted on the labelled items of all stages.

    It takes no sampling weights, since which items were drawn depends mostly on its own inputs. By Proposition 3, a
    poor b_t costs precision but adds no bias.
    """

    def __init__(self, train: Block, learner: Learner, signal: str) -> None:
        spec, answers, covariates = train.spec, train.answers, train.covariates
        self._markov, self._bounds, count = spec.method.markov, spec.reward.bounds, covariates.action_count
        self._in_state = np.array([spec.annotation.reward_in_state, *(True for _ in spec.annotation.state)])
        self._lasts = bool(spec.reward.lasting and spec.annotation.reward_in_state)
        known = ~np.isnan(answers)
        columns = [answers[..., c][known[..., c]] for c in range(answers.shape[-1])]
        self._centre = np.array([column.mean() if len(column) else 0.0 for column in columns])
        self._spread = np.array([(column.std() if len(column) else 0.0) or 1.0 for column in columns])

        inputs = train.after.plus((Group.ANNOTATED, self.annotated_state(np.where(known, answers, self._centre))))
        self._models: list[OutcomeModel] = []
        self._variances = np.zeros(len(columns) - 1)
        for c, column in enumerate(columns):
            rows, action = inputs[known[..., c]], covariates.action[known[..., c]]
            self._models.append(_fit_answer(learner, rows, action, count, column))
            if c and len(column):
                self._variances[c - 1] = np.var(column - self._models[c].predict(rows.values, action))

        rows, action = inputs[train.sampled], covariates.action[train.sampled]
        stage = np.nonzero(train.sampled)[1]
        items = VarianceInputs(rows, action, stage, self._answers(rows, action)[:, 0], train.provisional[train.sampled])
        shape = (answers.shape[1], count)
        self.variance = ResidualVariance(signal, items, answers[..., 0][train.sampled], shape, spec.reward)

    def annotated_state(self, answers: Floats) -> Floats:
        """What earlier answers add to each state: the last ones and, unless it is Markov, a mean of the rest."""
        scaled = ((answers - self._centre) / self._spread)[..., self._in_state]
        if self._markov:
            return shifted(scaled, 1)
        return np.concatenate([shifted(scaled, 1), shifted(running_mean(scaled), 2)], axis=-1)

    def state_at(self, answers: Floats, stage: int) -> Floats:
        """One stage's `annotated_state`."""
        if not self._in_state.any():
            return answers[:, stage, :0]
        return self.annotated_state(answers[:, : stage + 1])[:, stage]

    def guess(self, block: Block, stage: int, state: Floats) -> Guess:
        """One stage's expected answers and their variances, given its annotated `state`."""
        inputs, action = block.after[:, stage].plus((Group.ANNOTATED, state)), block.covariates.action[:, stage]
        mean, exists = self._answers_at(stage, inputs, action, state), block.rewarded[:, stage, None]
        items = VarianceInputs(inputs, action, np.full(len(action), stage), mean[:, 0], block.provisional[:, stage])
        variance = np.column_stack([self.variance.predict(items), np.tile(self._variances, (len(action), 1))])
        return Guess(mean * exists, variance * exists)

    def complete(self, block: Block) -> tuple[Floats, Floats]:
        """The answers with each unknown one guessed, stage after stage, and the guess at every reward."""
        answers, prediction = block.answers.copy(), np.empty(block.rewarded.shape)
        for stage in range(answers.shape[1]):
            state, action = self.state_at(answers, stage), block.covariates.action[:, stage]
            inputs = block.after[:, stage].plus((Group.ANNOTATED, state))
            mean = self._answers_at(stage, inputs, action, state) * block.rewarded[:, stage, None]
            answers[:, stage] = np.where(np.isnan(answers[:, stage]), mean, answers[:, stage])
            prediction[:, stage] = mean[:, 0]
        return answers, prediction

    def _answers_at(self, stage: int, inputs: Inputs, action: Ints, state: Floats) -> Floats:
        """A lasting outcome is no lower than at the stage before, which is the first column of the annotated state."""
        answers = self._answers(inputs, action)
        if self._lasts and stage:
            answers[:, 0] = np.maximum(answers[:, 0], self._centre[0] + self._spread[0] * state[:, 0])
        return answers

    def _answers(self, inputs: Inputs, action: Ints) -> Floats:
        answers = np.column_stack([model.predict(inputs.values, action) for model in self._models])
        answers[:, 0] = np.clip(answers[:, 0], *self._bounds)
        return answers


def _fit_answer(learner: Learner, rows: Inputs, action: Ints, count: int, answer: Floats) -> OutcomeModel:
    """Where some actions' outcomes are much noisier than others', a linear model weights rows by precision."""
    model = fit_outcome(learner, rows, action, count, answer)
    squares = (answer - model.predict(rows.values, action)) ** 2 if model.is_linear_ else np.zeros(0)
    if not squares.any():
        return model
    by_action = cell_factors(squares / squares.mean(), np.ones(len(answer)), action, count)
    noise = np.maximum(by_action, _LEAST_NOISE)[action]
    if noise.max() <= _UNEVEN * noise.min():
        return model
    return fit_linear(rows, action, count, answer, precision=1 / noise)
