"""What each action would add for each record, as far as some units' silver and labels can tell.

The outcome is the label where there is one, and b elsewhere. That is biased where b is, but far less noisy than a score
weighted by 1/Λ, and a bias here costs only gain: the rule is judged afterwards, without it.
"""

from dataclasses import replace

import numpy as np

from seqanno_core.method.analysis import Analysis, UsableLabels
from seqanno_core.method.learners.fitting import Learner, fit_outcome
from seqanno_core.method.models.features import Group, Inputs, shifted, take
from seqanno_core.method.models.folds import fair_sample, one_thread, shuffled
from seqanno_core.method.models.outcome_fit import complete_labels
from seqanno_core.method.policy_arrays import Tilt, of_action, one_hot
from seqanno_core.method.problem import Problem
from seqanno_core.method.trajectories import Floats, Ints, Labels, Mask

MOST_ROWS = 20_000
"""The most records whose gains are worked out. A judgement about time: beyond it, the labels limit what is learned."""
_ENOUGH_LABELS = 3_000
"""With so many, b's error is small beside the noise of the outcome in `MOST_ROWS` records. A judgement."""
_TREES, _ROWS_A_TREE = 40, 4_000
"""The size of the forest. Its prediction is only added up over large groups, so it need not be finely averaged."""
_LEAF_SHARE = 0.04
"""The least share of the rows in one of its leaves. A judgement: a few times smaller than a group that a rule names."""


def with_every_chance(analysis: Analysis) -> Analysis:
    """With one policy in place of the study's, for which every action's probability is fitted, as a rule may need."""
    unchanged = Tilt("current practice", np.ones((1, 1, analysis.problem.data.action_count)))
    return analysis.with_policies(replace(analysis.problem, policies=(unchanged,)))


def part_of(analysis: Analysis, units: Ints) -> Analysis:
    """The same question on these units alone, with models that no other unit has touched."""
    part = _asked_of(analysis.problem, units)
    return Analysis(part, learner=analysis.learner, propensity_learner=analysis.propensity_learner)


def sample_of(analysis: Analysis, units: Ints) -> Analysis:
    """The same question on these units alone, with the models of current practice that were fitted on all."""
    problem, weights = _asked_of(analysis.problem, units), analysis.weights
    by_unit = ("fold", "behaviour", "rare", "clipped", "staying", "vanishing") + ("starts",) * problem.estimand.pooled
    weights = replace(weights, **{name: getattr(weights, name)[units] for name in by_unit})
    sample, covariates = Analysis(problem), take(analysis.covariates, units)
    # These two are cached properties, so setting them keeps the sample from fitting its own.
    vars(sample).update(weights=weights.for_policies(problem, covariates), covariates=covariates)
    return sample


def _asked_of(problem: Problem, units: Ints) -> Problem:
    data = take(problem.data, units)
    if data.cluster is not None:
        data = replace(data, cluster=np.unique(data.cluster, return_inverse=True)[1])
    return replace(problem, data=data, groupings=())


def enough_to_learn_from(units: Ints, labelled: Mask) -> Ints:
    """All these units, or a fair sample of them that has `MOST_ROWS` records and `_ENOUGH_LABELS` labels."""
    order = shuffled(len(units))
    for_labels = np.searchsorted(labelled[units[order]].sum(1).cumsum(), _ENOUGH_LABELS) + 1
    return units[np.sort(order[: max(for_labels, MOST_ROWS // labelled.shape[1])])]


def decisions_of(problem: Problem) -> Mask:
    """The records at which a rule would act, in the periods that count."""
    return problem.starts if problem.estimand.pooled else problem.decisions


def action_gains(part: Analysis, settled: UsableLabels, units: Ints) -> tuple[Ints, Floats]:
    """A fair sample of the `part`'s units, and for those, units × stages × actions: the gain over current practice.

    `units` are the part's places among all, and `settled` has the labels of all. The effect on the stage's own outcome
    and that on later ones are learned apart, as the second is far noisier. Current practice is taken to follow.
    """
    problem, weights = part.problem, part.weights
    labels = Labels(settled.labels.gold[units], settled.labels.unclear[units], settled.labels.state[units])
    some = fair_sample(problem.data.shape, MOST_ROWS)
    learner = problem.spec.method.learner if part.learner is None else part.learner
    with one_thread():
        train = complete_labels(problem, part.covariates, weights, labels, settled.inclusion[units], some, learner)
        covariates, outcome, acting = train.block.covariates, train.answers[..., 0], decisions_of(problem)[some]
        inputs = train.inputs.plus((Group.STAGE, covariates.stage_columns()))
        parts = [(outcome, acting)]
        if problem.span > 1:
            later = sum(problem.spec.discount**lag * shifted(outcome, -lag) for lag in range(1, problem.span))
            has_later = np.arange(outcome.shape[1]) < outcome.shape[1] - 1
            stayed = shifted(covariates.present.astype(float), -1) > 0 if problem.leavers_lost else True
            parts.append((np.asarray(later), acting & has_later & stayed))
        gains = np.zeros((*outcome.shape, covariates.action_count))
        for target, rows in parts:
            if rows.any():
                given = inputs[rows], covariates.state[rows], covariates.action[rows], weights.behaviour[some][rows]
                gains[rows] += _effects(learner, *given, target[rows])
    if not problem.estimand.pooled:
        gains *= problem.spec.discount ** np.arange(outcome.shape[1])[:, None]
    return some, gains * problem.spec.reward.direction


def _effects(learner: Learner, inputs: Inputs, state: Floats, action: Ints, chances: Floats, outcome: Floats) -> Floats:
    """Rows × actions: the mean of three estimates, each of which is best for some shape of effect.

    An outcome model follows a smooth effect, doubly robust scores keep a sharp threshold where it is, and a forest on
    those scores lies between (the DR-learner of Kennedy 2023).
    """
    count = chances.shape[1]
    model = fit_outcome(learner, inputs, action, count, outcome)
    modelled = np.column_stack([model.predict(inputs.values, np.full(len(action), level)) for level in range(count)])
    scores = modelled + one_hot(action, count) / chances * (outcome - of_action(modelled, action))[:, None]
    smooth = modelled + _forest_contrasts(state, scores, chances)
    return (smooth - (chances * smooth).sum(1, keepdims=True) + scores - outcome[:, None]) / 3


def _forest_contrasts(state: Floats, scores: Floats, chances: Floats) -> Floats:
    """Each action's score less the commonest action's, smoothed over the state. Rows count by their precision."""
    from sklearn.ensemble import ExtraTreesRegressor

    usual, smoothed = int(chances.sum(0).argmax()), np.zeros(scores.shape)
    state = state if state.shape[1] else np.zeros((len(state), 1))
    for level in np.flatnonzero(np.arange(scores.shape[1]) != usual):
        precision = 1 / (1 / chances[:, level] + 1 / chances[:, usual])
        subsample = {"bootstrap": True, "max_samples": _ROWS_A_TREE} if len(state) > 2 * _ROWS_A_TREE else {}
        leaf = max(round(_LEAF_SHARE * subsample.get("max_samples", len(state))), 1)
        forest = ExtraTreesRegressor(_TREES, min_samples_leaf=leaf, max_features=0.7, random_state=0, **subsample)
        smoothed[:, level] = forest.fit(state, scores[:, level] - scores[:, usual], precision).predict(state)
    return smoothed
