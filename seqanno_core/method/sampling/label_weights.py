"""C/Λ: how many items each label stands for."""

import numpy as np

from seqanno_core.errors import SeqannoError
from seqanno_core.method.learners.logistic import logistic_regression
from seqanno_core.method.problem import Problem
from seqanno_core.method.sampling.batches import Sample
from seqanno_core.method.trajectories import Floats, Ints, Labels

_INVERSE_PENALTY = 10
"""A light penalty on the model of Λ. A judgement: it has only two slopes, which must merely stay finite."""
_LEAST_SHARE = 0.1
"""A re-estimated Λ is at least this share of its stage's rate of drawing, which bounds the weights. A judgement."""


def require_returned(sample: Sample, labels: Labels, doing: str) -> None:
    """Refuse to go on with `doing` while a drawn item has no answer."""
    if waiting := int((sample.drawn & ~labels.returned).sum()):
        raise SeqannoError(
            f"{waiting:,} drawn item{'s have' if waiting > 1 else ' has'} no label yet. "
            f"Upload the rest, or close the batch unfinished, before {doing}."
        )


def usable_labels(problem: Problem, sample: Sample, labels: Labels) -> Labels:
    """Only what the sample drew or holds; in joint annotation, only as far as a unit's labels run without a gap."""
    usable = sample.drawn
    if problem.spec.annotation.joint:
        usable = usable & ~(np.logical_or.accumulate(sample.undrawn, axis=1) & problem.data.open)
    return labels.only(usable)


def label_weights(problem: Problem, inclusion: Floats, labels: Labels) -> Floats:
    """C/Λ of equation (1): 1 over the probability of each item that came back, and 0 elsewhere."""
    weight = np.divide(1, inclusion, out=np.zeros(inclusion.shape), where=labels.returned)
    if problem.spec.annotation.joint:  # what a held label adds depends on the state, and so on the label before it
        for stage in range(1, weight.shape[1]):
            held = problem.data.rewarded[:, stage] & ~problem.data.open[:, stage]
            weight[held, stage] = weight[held, stage - 1]
    return weight


def reestimated_inclusion(sample: Sample, signal: Floats, fold: Ints) -> Floats:
    """Λ learned from which items were drawn, as in Algorithm 1's inference step.

    It is a cross-fitted logistic regression on log σ², stage by stage.
    """
    data, result = sample.data, sample.inclusion.copy()
    level = np.log(signal + 1e-3 * (signal[data.open].mean() or 1))
    columns = np.stack([level, np.maximum(level - level[data.open].mean(), 0)], axis=-1)
    for stage in range(data.shape[1]):
        for k in np.unique(fold):
            train, own = data.open[:, stage] & (fold != k), data.open[:, stage] & (fold == k)
            drawn = sample.drawn[train, stage]
            if own.any() and 0 < drawn.sum() < len(drawn):
                model = logistic_regression(_INVERSE_PENALTY).fit(columns[train, stage], drawn)
                chance = model.predict_proba(columns[own, stage])[:, 1]
                result[own, stage] = np.maximum(chance, _LEAST_SHARE * drawn.mean())
    return result
