"""Whether staff act on the true last outcome, which the models see only through silver."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from seqanno_core import phrases
from seqanno_core.checks.check import ONE_STAGE, Case, rule, skipped
from seqanno_core.checks.overlap import UNSUPPORTED_WARN
from seqanno_core.messages import Message, Remedy, Status, grade
from seqanno_core.method.analysis import Analysis
from seqanno_core.method.learners.fitting import fit_linear
from seqanno_core.method.models.density_ratios import Weights, count_unsupported_rows, rarity_threshold
from seqanno_core.method.models.features import Covariates, Group, Inputs, action_codes, standardise, take
from seqanno_core.method.models.folds import one_numpy_thread
from seqanno_core.method.policy_arrays import Tilt
from seqanno_core.method.problem import Problem
from seqanno_core.method.screening import UNSUPPORTED_FAIL, some_units
from seqanno_core.method.trajectories import Floats, Ints, Labels, Mask
from seqanno_core.remembering import remembered
from seqanno_core.vocabulary import Vocabulary

BEYOND_CHANCE = 2.8
"""About one false alarm in 200 for each code of the action."""
FEWEST = 30
"""The test needs this many labels that are followed by a later stage, the usual least for a z test."""
_MOST_ROWS = 50_000


@dataclass(frozen=True)
class Feedback:
    """z of the association between a label and what happens next, beyond all that the models know by then."""

    labels: int
    action: float
    staying: float
    """0 unless leavers are lost: only then is leaving assumed to depend on what is recorded alone."""
    unsupported: float | None
    """Where the last outcome is part of the state: the largest share of a policy's weight that would get an action
    which is almost never given after such an outcome. The association itself then does no harm."""

    @classmethod
    def of(
        cls, problem: Problem, covariates: Covariates, weights: Weights, labels: Labels, label_weight: Floats
    ) -> Self | None:
        data, markov = problem.data, problem.spec.method.markov
        labelled = (labels.known & data.open)[:, :-1]
        if (labelled & data.present[:, 1:]).sum() < FEWEST:
            return None
        units = np.flatnonzero(labelled.any(1))[: _MOST_ROWS // data.shape[1]]
        some, labelled, gold = take(covariates, units), labelled[units], labels.gold[units, :-1]
        before = some.before_action(markov)
        known = before.plus((Group.STAGE, some.stage_columns()))

        def association(rows: np.ndarray, inputs: Inputs, surprise: Floats) -> float:
            outcome = _unexplained(inputs[rows], gold[rows])
            products = [outcome * _unexplained(inputs[rows], column) for column in surprise[rows].T]
            return max(abs(_z(each)) for each in products)

        codes = action_codes(data.action_count)
        surprise = codes[some.action] - weights.behaviour[units] @ codes
        followed = labelled & some.present[:, 1:]
        on_action = association(followed, known[:, 1:], surprise[:, 1:])
        on_staying, unsupported = 0.0, None
        if problem.spec.annotation.reward_in_state:
            unsupported = 0.0
            if on_action > BEYOND_CHANCE:
                with_gold = known[:, 1:].plus((Group.ANNOTATED, standardise(gold[..., None])))[followed]
                unsupported = _unsupported(problem, weights, units, followed, with_gold, label_weight[units, :-1])
        elif problem.leavers_lost:
            ends = some.before_leaving(known)[:, :-1]
            on_staying = association(labelled, ends, some.present[:, 1:, None].astype(float))
        return cls(int(followed.sum()), float(on_action), float(on_staying), unsupported)

    @property
    def status(self) -> Status:
        if self.unsupported is not None:
            return grade(self.unsupported > UNSUPPORTED_WARN, self.unsupported > UNSUPPORTED_FAIL)
        return grade(max(self.action, self.staying) > BEYOND_CHANCE)


@remembered
def _acts_on_what_lasts(analysis: Analysis) -> bool:
    """Whether silver behaves like an outcome that lasts, and the action follows it. That takes no label.

    Such silver moves one way over the stages, and is much as it was at the stage before. Once the outcome is reached
    staff act otherwise for good, so every record that silver misreads stays a bias.
    """
    problem, spec = analysis.problem, analysis.problem.spec
    settled = spec.reward.lasting is False or spec.annotation.reward_in_state or spec.columns.propensity
    if settled or spec.reward.kind != "binary" or not problem.policies:
        return False
    some = take(analysis.covariates, some_units(problem.data, _MOST_ROWS))
    pairs = some.has_silver[:, :-1] & some.has_silver[:, 1:]
    if pairs.sum() < FEWEST:
        return False
    last, now = some.silver[:, :-1, 0][pairs], some.silver[:, 1:, 0][pairs]
    known = Inputs.of((Group.STATE, some.state), (Group.STAGE, some.stage_columns()))[:, 1:][pairs]
    news = _unexplained(known, last)
    persists = _z(news * _unexplained(known, now))
    steers = _z(news * _unexplained(known, some.action[:, 1:][pairs].astype(float)))
    return min(abs(_z(now - last)), persists, abs(steers)) > BEYOND_CHANCE


def _z(values: Floats) -> float:
    """Of their mean, where that should be 0."""
    return float(values.sum() / np.sqrt(values @ values + 1e-300))


def _unexplained(inputs: Inputs, target: Floats) -> Floats:
    none = np.zeros(len(target), np.int64)
    return target - fit_linear(inputs, none, 1, target).predict(inputs.values, none)


def _unsupported(
    problem: Problem, weights: Weights, units: Ints, followed: Mask, inputs: Inputs, label_weight: Floats
) -> float:
    """The rule for overlap, on the stages that follow a label and with that label among the inputs."""
    data, weight = problem.data, label_weight[followed]
    action = data.action[units, 1:][followed]
    rare = np.zeros((len(action), data.action_count), bool)
    for level in range(data.action_count):
        given = action == level
        order = np.argsort(given - _unexplained(inputs, given.astype(float)))
        rare[
            order[: count_unsupported_rows(given[order], rarity_threshold(data.action_count), weight[order])], level
        ] = True
    shares = [0.0]
    for policy, arriving in zip(problem.policies, weights.arriving[1:], strict=True):
        if not isinstance(policy, Tilt):  # which never asks for what is never given
            asked = policy.mix(weights.behaviour, data.action)[units, 1:][followed]
            reaching = weight * arriving[units, 1:][followed]
            shares.append(float(reaching @ (asked * rare).sum(1) / max(reaching.sum(), 1e-300)))
    return max(shares)


@rule("Acting on the last outcome", "records", needs="adjustment", each_outcome=True)
def feedback(case: Case) -> Message:
    found, words = None, case.words
    if case.problem.data.shape[1] == 1:
        return skipped(ONE_STAGE)
    with one_numpy_thread():
        if not case.further and _acts_on_what_lasts(case.analysis):
            return _seems_to_last(case.problem)
    if case.estimation is not None:
        covariates, weights = case.analysis.covariates, case.analysis.weights
        with one_numpy_thread():
            found = Feedback.of(case.problem, covariates, weights, case.labels, case.estimation.label_weight)
    if found is None:
        return skipped(f"This needs labels that are followed by a later {words.stage}.")
    if found.unsupported is not None:
        return _overlap_given_outcome(found.status, found.unsupported, words)
    if found.status == "pass":
        return Message.note(
            "no feedback", "Beyond what is recorded, no expert label clearly predicts what happens next."
        )
    predicts = f"the next {words.action}" if found.action > BEYOND_CHANCE else "who leaves"
    cause = (
        f"The expert labels predict {predicts} beyond all that is recorded, so it seems to depend on the true last "
        "outcome. The models see that only through silver, which biases the result."
    )
    advice = (
        "Set up or amend the study with the last outcome as part of the state (joint annotation), or add the column "
        "that shows what staff knew."
    )
    fields = {"predicts": predicts}
    return Message("acts on the outcome", cause, "", _joint_annotation(case.problem), found.status, advice, fields)


def _seems_to_last(problem: Problem) -> Message:
    cause = (
        "Going by silver, the outcome lasts once it is reached, and staff then act differently. The models see it only "
        "through silver, which can bias the result enough to turn it round."
    )
    advice = (
        "Set up or amend the study as one whose outcome lasts and is known to staff, or add the column that shows "
        "what staff knew. If the outcome does not last, say so in the study's options."
    )
    return Message("seems to last", cause, "", _joint_annotation(problem), advice=advice)


def _joint_annotation(problem: Problem) -> tuple[Remedy, ...]:
    remedies = [Remedy("Put the last outcome in the state", ("annotation",), "reward_in_state", True)]
    if problem.spec.annotation.order != "forward":
        remedies.append(Remedy("And label stages in turn", ("annotation",), "order", "forward"))
    return () if problem.estimand.pooled else tuple(remedies)


def _overlap_given_outcome(status: Status, unsupported: float, words: Vocabulary) -> Message:
    if status == "pass":
        cause = f"The last outcome is part of the state, and is not seen to settle the next {words.action}."
        return Message.note("outcome in the state", cause)
    cause = (
        f"Poor overlap. The last outcome all but settles the next {words.action}: a policy would give "
        f"{phrases.percent(unsupported)} of {words.units} {phrases.one(words.action)} that is almost never given "
        "after an outcome like theirs."
    )
    advice = "More labels will not mend this. Evaluate a policy closer to current practice."
    return Message("outcome settles action", cause, status=status, advice=advice, fields={"unsupported": unsupported})
