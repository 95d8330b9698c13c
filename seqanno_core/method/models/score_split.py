"""The full-data score, split into what is known at the start and what each label adds.

With z_t the annotated state and w_t = γ^(t−1) μ_t, the score is Γ = Σ_t D_t(z_t) + Σ_t w_t (R_t − b_t(z_t)), where
D_t = γ^(t−1) [μ_{t−1} V_t + μ_t (b_t − Q_t)]. When only rewards are annotated every D_t is known at the start.
In joint annotation D_t is first replaced by its projection, which carries b, Ṽ and Q̃. Label t then updates D_{t+1}
and the projection of D_{t+2} and leaves later ones frozen (the local approximation). Each projection is taken back
when its D_t arrives, so the increments always add up to Γ (the endpoint correction).

Where leavers are lost, V_t in D_t becomes W_t + (stayed / p)(V_t − W_t), and μ_t holds the same 1 / p.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from seqanno_core.method.models.features import Group
from seqanno_core.method.models.reward_model import Block, Guess, RewardModel
from seqanno_core.method.models.value_model import PolicyView, ValueModel
from seqanno_core.method.trajectories import Floats


def contrasts(values: Floats) -> Floats:
    """Along the first axis: current practice, each policy, each minus current practice, each minus each later one.

    >>> contrasts(np.array([1, 10, 100]))
    array([  1,  10, 100,   9,  99, -90])
    """
    first, second = np.triu_indices(len(values) - 1, 1)
    return np.concatenate([values, values[1:] - values[0], values[first + 1] - values[second + 1]])


def centred(scores: Floats, share: Floats, judged_scale: Floats | None) -> Floats:
    """Figures × units: each score less the mean, in which each unit has this `share`.

    Where only some units judge a policy, the others say nothing of its difference, and so do not deviate from it.

    >>> centred(np.array([[0, 0, 0], [0, 3, 6]]), np.full(3, 1 / 3), np.array([[1, 1, 1], [0, 1.5, 1.5]]))[-1]
    array([ 0. , -1.5,  1.5])
    """
    means = (scores @ share)[:, None]
    if judged_scale is not None:
        means = means[0] + judged_scale * (means - means[0])
    return contrasts(scores - means)


def rescaled_variances(variances: Floats, scale: Floats) -> Floats:
    """The variances of `contrasts`, once each policy's difference from current practice is multiplied by its `scale`.

    >>> rescaled_variances(contrasts(np.array([1.0, 3.0, 4.0])) ** 2, np.array([2.0, 1.0])) ** 0.5  # as of 1, 5 and 4
    array([1., 5., 4., 4., 3., 1.])
    """
    count = len(scale)
    current, values, differences, pairs = np.split(variances, [1, 1 + count, 1 + 2 * count])
    first, second = np.triu_indices(count, 1)
    scaled = scale**2 * differences
    with_current = scale * (values - current - differences)  # this and the next are twice a covariance
    between = scale[first] * scale[second] * (differences[first] + differences[second] - pairs)
    parts = [current, current + scaled + with_current, scaled, scaled[first] + scaled[second] - between]
    return np.maximum(np.concatenate(parts), 0)


@dataclass(frozen=True)
class Term:
    """One stage at one value of the annotated state. The first axis is current practice, then the policies."""

    known: Floats
    """D_t."""
    weight: Floats
    reward_weight: Floats
    """`weight`, or 0 where the stage's reward does not count."""
    value: Floats
    taken: Floats
    """Q of the action taken."""
    guess: Guess


@dataclass(frozen=True)
class Step:
    """One stage as it looks just before its label is revealed."""

    term: Term
    next_known: Floats
    """The projection of D_{t+1}."""
    slope: Floats
    """How much the score moves with the reward, through the next state too."""
    state_variance: Floats
    """What extra sheet columns add to σ², by contrast."""
    outcomes: tuple[Term, ...]
    """The next stage after a low and a high reward."""
    chance_high: Floats

    @property
    def variance(self) -> Floats:
        return contrasts(self.slope) ** 2 * self.term.guess.variance[:, 0] + self.state_variance


class Projector:
    """Applies one fold's models to a block of held-out units."""

    def __init__(
        self,
        block: Block,
        rewards: RewardModel,
        policies: Mapping[int, tuple[ValueModel, PolicyView]],
        only_stage: int | None = None,
    ) -> None:
        """`policies` are numbered from 1. Current practice, 0, is among them only if leavers are lost.

        With `only_stage`, the score is that of one stage's reward, and the models must have been fitted for it.
        """
        self._block, self._rewards, self._policies, self._only_stage = block, rewards, policies, only_stage
        self._leavers_lost = 0 in policies

    def split(self) -> dict[str, Floats]:
        """The arrays of a `Fit`, for this block."""
        block, joint = self._block, self._block.spec.annotation.joint
        answers = block.answers if self._only_stage is None else block.answers[:, : self._only_stage + 1]
        steps = list(self._walk(answers.copy()))
        known, weight = _by_stage([s.term.known for s in steps]), _by_stage([s.term.reward_weight for s in steps])
        prediction = _by_stage([s.term.guess.mean[:, 0] for s in steps])
        result = {
            "base": known.sum(-1),
            "increments": weight * np.nan_to_num(answers[..., 0] - prediction),
            "plug_in": steps[0].term.value,
            "reward_weight": weight,
            "prediction": prediction,
            "residual_variance": _by_stage([s.term.guess.variance[:, 0] for s in steps]),
            "variance": _by_stage([s.variance for s in steps]),
        }
        value, taken = _by_stage([s.term.value for s in steps]), _by_stage([s.term.taken for s in steps])
        result["surprise"] = prediction - taken
        result["surprise"][..., :-1] += block.spec.discount * value[..., 1:]
        if not self._leavers_lost:
            result["plug_in"][0] = prediction @ block.spec.discount ** np.arange(len(steps))
        if joint:
            blind = list(self._walk(np.full(answers.shape, np.nan)))
            updated, frozen = _by_stage([s.next_known for s in steps]), _by_stage([s.next_known for s in blind])
            result["base"] = known[..., 0] + frozen.sum(-1)
            result["increments"][..., :-1] += known[..., 1:] - updated[..., :-1] + (updated - frozen)[..., 1:]
            result |= _outlook(blind)
        return result

    def _walk(self, answers: Floats) -> Iterator[Step]:
        """Go through the stages, putting a guess in place of each unknown answer."""
        previous = np.ones((1 + max(self._policies, default=0), len(answers)))
        for stage in range(answers.shape[1]):
            term = self._term(stage, answers, previous)
            yield self._step(stage, answers, term)
            answers[:, stage] = np.where(np.isnan(answers[:, stage]), term.guess.mean, answers[:, stage])
            previous = term.weight * self._block.spec.discount

    def _term(self, stage: int, answers: Floats, previous: Floats) -> Term:
        """`previous` is γ^(t−1) μ_{t−1}."""
        block, state = self._block, self._rewards.state_at(answers, stage)
        guess, present = self._rewards.guess(block, stage, state), block.covariates.present[:, stage]
        values = block.before[:, stage].plus((Group.ANNOTATED, state)).values
        value, taken, ratio = np.zeros(previous.shape), np.zeros(previous.shape), np.ones(previous.shape)
        for row, (model, view) in self._policies.items():
            value[row], taken[row] = model.evaluate(
                stage, values, block.covariates.action[:, stage], view.mix[:, stage]
            )
            ratio[row] = model.ratio(stage, values, view)
            value[row] *= present
            if self._leavers_lost and stage:
                expected = model.if_stayed(stage, block.before_leaving(stage, state).values)
                value[row] = expected + view.staying[:, stage] * (value[row] - expected)
        weight = block.spec.discount**stage * ratio * present
        counts = self._only_stage in (None, stage)
        known = previous * value + weight * (counts * guess.mean[:, 0] - taken)
        return Term(known, weight, counts * weight, value, taken, guess)

    def _step(self, stage: int, answers: Floats, term: Term) -> Step:
        """Try each answer at two points: 0 and 1 for a binary reward, else one standard deviation either side."""
        spec, mean, spread = self._block.spec, term.guess.mean, np.sqrt(term.guess.variance)
        chance, state_variance = np.full(len(mean), 0.5), np.zeros(contrasts(term.weight).shape)
        if not spec.annotation.joint or stage + 1 == answers.shape[1]:
            return Step(term, np.zeros(term.known.shape), term.weight, state_variance, (), chance)

        def next_term(column: int, answer: Floats) -> Term:
            supposed = answers[:, : stage + 2].copy()
            supposed[:, stage] = mean
            supposed[:, stage, column] = answer
            return self._term(stage + 1, supposed, term.weight * spec.discount)

        low, high = mean - spread, mean + spread
        if spec.reward.kind == "binary":
            low[:, 0], high[:, 0], chance = 0, 1, mean[:, 0]
        for column in range(1, mean.shape[1]):
            swing = next_term(column, high[:, column]).known - next_term(column, low[:, column]).known
            state_variance += contrasts(swing / 2) ** 2
        below, above = next_term(0, low[:, 0]), next_term(0, high[:, 0])
        rise = above.known - below.known
        slope = term.weight + rise / np.maximum(high[:, 0] - low[:, 0], 1e-300)
        return Step(term, below.known + chance * rise, slope, state_variance, (below, above), chance)


def _outlook(steps: list[Step]) -> dict[str, Floats]:
    """Each stage's σ² after a low and after a high reward at the stage before, as seen at the start."""
    variances, chances = [np.stack([steps[0].variance] * 2)], [np.zeros(len(steps[0].chance_high))]
    for before, step in pairwise(steps):
        through_state = step.slope - step.term.weight
        rewards = [contrasts(t.weight + through_state) ** 2 * t.guess.variance[:, 0] for t in before.outcomes]
        variances.append(np.stack(rewards) + step.state_variance)
        chances.append(before.chance_high)
    return {"outlook": _by_stage(variances), "chance_high": _by_stage(chances)}


def _by_stage(arrays: list[Floats]) -> Floats:
    return np.stack(arrays, axis=-1)
