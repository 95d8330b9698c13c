"""What a budget buys. Once built, a planner answers without fitting or sorting again."""

from dataclasses import dataclass
from numbers import Integral

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from seqanno_core.errors import SeqannoError
from seqanno_core.method.design.allocation import Frontier, Tally
from seqanno_core.method.design.evidence import DEFAULT_AGREEMENT, Evidence, Outlook
from seqanno_core.method.design.registry import (
    BASELINE,
    Design,
    distinct_designs,
    fixed_point,
    open_designs,
    rules_of,
    rules_under,
)
from seqanno_core.method.problem import FEWEST_IN_A_GROUP, Grouping, Problem
from seqanno_core.method.random_stream import RandomStream
from seqanno_core.method.sampling.batches import Batch, Sample, cost_per_decision
from seqanno_core.method.sampling.label_weights import require_returned
from seqanno_core.method.sampling.next_batch import draw_adaptive, draw_pilot, draw_wave
from seqanno_core.method.sampling.order import ROUNDING, USUAL_WAVES, DrawRequest, Waves, least_spend
from seqanno_core.method.trajectories import Floats, Labels

__all__ = ["DEFAULT_AGREEMENT", "Planner", "Projection"]

RELATIVE_FLOOR = {"difference": 0.1, "contrast": 0.1, "value": 0.05}
"""No item's √Z is below this share of the mean, so none has less than about this share of the budget as its Λ.

It keeps every chance above 0, as Assumption 3 requires. The sizes are a judgement: labels at the floor serve the rows
of the results that the design does not aim at, which matter less to someone who asks for a policy's value alone.
"""
_WORSE_JUDGE, _BETTER_JUDGE = 0.3, 0.4
"""A provisional range tries the assumed agreement this much lower and higher: by default 0.2 to 0.9, which is the span
of the real judges behind `DEFAULT_AGREEMENT`."""

PAPER_PILOT = 0.3
"""The share of the budget that the pilot takes in the paper's experiments: κ₁ = 0.3·B (Section 4.2)."""
_LARGEST_PILOT = 0.9
"""The most of the units that such a pilot sets apart, since the mixture correction divides by the share left."""
PILOT_STEPS = np.array([0, 0.1, 0.15, 0.2, 0.25, 0.3, 0.4, 0.5])
"""The pilots that are compared, as shares of the budget: none, and a range around the paper's."""

# What a pilot is assumed to teach. These are judgements, not estimates from the study. They decide only which pilot is
# recommended, and no choice of pilot biases an estimate.
_PLAIN_GAIN = 0.12
"""The share of the annotation variance that a perfect signal removes, where nothing says that variances differ."""
_BOUNDED_GAIN = 0.2
"""The same for a bounded reward with silver, whose variance must shrink towards the ends of the scale."""
_BINARY_GAIN = 0.4
"""The same for a binary reward with silver, whose variance follows from its mean, and for joint annotation."""
_HALF_LEARNED = 40
"""The number of labels with which half of that gain is reached."""
_PILOT_COST = 0.04
"""Taken off the gain for a learned signal's noise and a further round with the annotators, so a tie means no pilot."""


@dataclass(frozen=True)
class Outline:
    """What a budget is expected to buy, in totals. Standard errors are for the first policy's target."""

    labels: Floats
    """The sum of the inclusion probabilities at each stage."""
    cost: float
    pilot: float
    se: float
    uniform_se: float
    all_label_se: float
    se_range: tuple[float, float]
    """For a somewhat higher and lower agreement and spread of gold; both ends are `se` once gold exists."""
    provisional: bool


@dataclass(frozen=True)
class Projection(Outline):
    """The same with each item's probability."""

    inclusion: Floats
    label_range: Floats | None
    """Stages × (fewest, most), where later stages depend on what earlier labels reveal."""


class Planner:
    """Projects and draws batches for a sample as it stands.

    A `budget` or a `pilot` is a share of the cost of labelling everything. An `agreement` is the correlation of silver
    with gold that is assumed before any gold is back.
    """

    def __init__(self, problem: Problem, sample: Sample, labels: Labels, evidence: Evidence) -> None:
        self._problem, self._sample, self._labels, self._evidence = problem, sample, labels, evidence
        self._frontiers: dict[tuple[Design, bool | None], Frontier] = {}
        self._tallies: dict[Design, Tally] = {}
        self._items = int(problem.data.open.sum())
        self._free = 0.0 if problem.data.earlier_cost is None else float(problem.data.earlier_cost.sum())
        self._total = float(evidence.judging.under(rules_under(BASELINE, problem.spec)).sum())
        self._spent, self._started = sample.spent, sample.started
        # By chance, earlier draws cost this much more than expected, which leaves that much less to plan with.
        self._overspent = self._spent - float((sample.inclusion * problem.data.price).sum())
        self._dearest = {nested: float(cost_per_decision(problem.data.cost, nested).max()) for nested in (False, True)}
        self.signal = evidence.signal
        self.yardstick = evidence.assumed.yardstick if evidence.assumed else None
        self.scale_known = self.yardstick is None
        self.full_cost = problem.data.full_cost
        self.designs = distinct_designs(problem.spec)

    def recommended_pilot(self, budget: float, design: Design = "optimal") -> float:
        """The size of the first wave that is expected to leave the least variance, as a share of the full cost."""
        self._check(budget, None, design)
        method = self._problem.spec.method
        if self._started or not self.signal.provisional or not rules_of(design).uses_signal or budget >= 1:
            return 0.0
        if method.protocol != "cumulative":
            return min(PAPER_PILOT * budget / method.pilot_probability, _LARGEST_PILOT)
        shares, variances = self._pilot_variances(budget, design)
        return float(shares[np.argmin(variances)])

    def pilot_tradeoff(self, budget: float, design: Design = "optimal", agreement: float | None = None) -> pd.DataFrame:
        """The standard error at several pilot shares, counting what the pilot is expected to teach."""
        self._check(budget, None, design)
        shares, added = self._pilot_variances(budget, design)
        return pd.DataFrame({"pilot": shares, "se": self._se(added, agreement)})

    def pilot_labels(self, budget: float, share: float, design: Design) -> float:
        """The records that a pilot with this share of the full cost is expected to draw. Aiming favours cheap ones."""
        data, method = self._problem.data, self._problem.spec.method
        if method.protocol != "cumulative":
            return share * float(data.buyable.sum())
        first_wave = self._frontier(design, 0).with_floor(method.floor * share / budget)  # as `draw_wave` lowers it
        return float(self._counts(first_wave, design, share * self.full_cost)[0].sum())

    def outline(
        self, budget: float, pilot: float | None = None, design: Design = "optimal", agreement: float | None = None
    ) -> Outline:
        """The labels, cost and standard error at this budget; by default with the recommended pilot.

        It makes no pass over the items, so a page can ask for every position of a slider.
        """
        self._check(budget, pilot, design)
        pilot, spend = self._pilot(budget, pilot, design), self._spend(budget)
        frontier = self._frontier(design, pilot)
        variance = frontier.added_variance(spend)
        assumed = DEFAULT_AGREEMENT if agreement is None else agreement
        doubts = [min(assumed + _BETTER_JUDGE, 1), assumed, max(assumed - _WORSE_JUDGE, 0)]
        alternatives = [float(self._se(variance, doubt)) for doubt in doubts]
        scale = self._evidence.assumed.doubt if self._evidence.assumed else 1.0
        return Outline(
            self._counts(frontier, design, spend).sum(axis=0),
            budget * self.full_cost,
            pilot,
            float(self._se(variance, agreement)),
            float(self._se(self._total * (1 / self.share_labelled(budget) - 1), agreement)),
            float(self._se(0, agreement)),
            (min(alternatives) / scale, max(alternatives) * scale),
            self.signal.provisional,
        )

    def project(
        self, budget: float, pilot: float | None = None, design: Design = "optimal", agreement: float | None = None
    ) -> Projection:
        """The `outline`, with each item's probability."""
        outline, spend = self.outline(budget, pilot, design, agreement), self._spend(budget)
        label_range = None
        if self._problem.spec.annotation.joint:
            frontiers = (self._frontier(design, outline.pilot, high) for high in (False, None, True))
            courses = [frontier.inclusion(spend).sum(0) for frontier in frontiers]
            label_range = np.stack([np.min(courses, axis=0), np.max(courses, axis=0)], axis=1)
        planned = self._frontier(design, outline.pilot).inclusion(spend)
        inclusion = np.where(self._problem.data.open, planned, self._sample.inclusion)
        return Projection(**vars(outline), inclusion=inclusion, label_range=label_range)

    def frontier(
        self, budgets: ArrayLike, pilot: float = 0.0, design: Design = "optimal", agreement: float | None = None
    ) -> Floats:
        """The standard error at each budget; NaN where it is below the pilot, the floor or what is spent."""
        budgets = np.asarray(budgets, float)
        variance = self._frontier(design, pilot).added_variance(
            np.where(budgets < 1, budgets * self.full_cost - self._overspent, np.inf)
        )
        return np.where(budgets >= self._least(pilot) - ROUNDING, self._se(variance, agreement), np.nan)

    def budget_for(
        self, se: float, pilot: float = 0.0, design: Design = "optimal", agreement: float | None = None
    ) -> float | None:
        """The least budget that reaches a standard error; None if labelling everything does not."""
        from scipy.optimize import brentq  # slow to load, and a plan does not need it

        def excess(budget: float) -> float:
            return float(self.frontier(budget, pilot, design, agreement)) - se

        worth_drawing = least_spend(self._problem.data, self._order(1.0, design).nested) / (self.full_cost or 1)
        least = min(max(self._least(pilot), worth_drawing), 1.0)
        if excess(1.0) > ROUNDING * se:
            return None
        return least if excess(least) <= 0 else 1.0 if excess(1.0) >= 0 else float(brentq(excess, least, 1.0))

    def share_labelled(self, budget: float) -> float:
        """The share of the records that a budget labels at random, with those of an earlier sample."""
        return (budget * self.full_cost + self._free) / (self.full_cost + self._free)

    def aiming(self, aim: str) -> "Planner":
        """The same evidence, for a design that aims at the overall figure or at every group's."""
        return Planner(self._problem.with_spec(aim=aim), self._sample, self._labels, self._evidence)

    def group_se(self, grouping: Grouping, inclusion: Floats, design: Design, agreement: float | None = None) -> Floats:
        """Each level's standard error under these probabilities. What no label touches is spread evenly over units."""
        data, weight = self._problem.data, self._problem.unit_weight
        untouched, factor = self._evidence.levels(DEFAULT_AGREEMENT if agreement is None else agreement)
        by_labels = np.divide(self._judging(design), inclusion, out=np.zeros(data.shape), where=data.open).sum(1)
        if self._problem.spec.population == "these":
            untouched, by_labels = 0.0, by_labels - (self._judging(design) * data.open).sum(1)
        by_unit = untouched * len(weight) ** 2 * weight**2 / (weight @ weight) + factor * by_labels
        return np.sqrt(np.maximum(grouping.total(by_unit), 0)) / grouping.total(weight)

    def draw(
        self,
        budget: float,
        *,
        pilot: float | None = None,
        design: Design = "optimal",
        seed: int,
        reserve: float = 0.0,
        waves: Waves = USUAL_WAVES,
    ) -> Batch | None:
        """The next wave, else the next stage of a round, else all up to the budget; None when nothing is left."""
        at_most_everything = min(budget, 1.0) if reserve else budget  # second readings can take a budget above 1
        self._check(at_most_everything, pilot, design)
        if not isinstance(seed, Integral) or not 0 <= seed < 2**63:
            raise SeqannoError(f"The seed is {seed}. Give a whole number from 0 to {2**63 - 1}.")
        sample = self._sample
        if not sample.undrawn.any() or budget <= sample.budget_reached + ROUNDING:
            return None
        require_returned(sample, self._labels, "drawing more")
        design = sample.batches[-1].design if sample.next_stage else design
        order = DrawRequest(self._problem, sample, budget, design, int(seed), reserve)
        if not self._started and order.room(order.nested) <= 0:
            raise order.too_small()
        share, method = self._pilot(at_most_everything, pilot, design), self._problem.spec.method
        if method.protocol != "cumulative" and not waves.usual:
            raise SeqannoError("The paper's protocols take a pilot and one batch. Drop the waves, or the protocol.")
        if method.protocol != "cumulative" and share:
            return draw_pilot(order, share)
        first_wave = share * method.pilot_probability * self.full_cost
        if aim := waves.next_cost(order, first_wave, chosen=pilot is not None):
            root = design_root(design, self._problem, self._evidence, stage=None)
            wave = draw_wave(order, root, aim, may_be_last=waves.stop_at is not None)
            if sample.chance(wave.inclusion, wave.nested).any():  # unless all that is left is too dear
                return wave
        return draw_adaptive(order, lambda stage: design_root(design, self._problem, self._evidence, stage))

    def _order(self, budget: float, design: Design) -> DrawRequest:
        return DrawRequest(self._problem, self._sample, budget, design, seed=0, reserve=0.0)

    def _pilot(self, budget: float, pilot: float | None, design: Design) -> float:
        if self._started or self._sample.next_stage or any(b.returned is None for b in self._sample.batches):
            return 0.0
        return self.recommended_pilot(budget, design) if pilot is None else pilot

    def _pilot_variances(self, budget: float, design: Design) -> tuple[Floats, Floats]:
        """Pilot shares, and the Σ σ²(1/Λ − 1) expected with each."""
        chance = self._problem.spec.method.pilot_probability
        shares = np.minimum(PILOT_STEPS * budget / chance, 1)
        gain = learning_gain(self._problem, shares * chance * self._items) * rules_of(design).uses_signal
        if self._problem.spec.method.protocol == "cumulative":  # what a first wave has spent cannot be aimed anew
            bought = self._frontier(design, 0).added_variance(budget * self.full_cost)
            return shares, bought * (1 - gain * (1 - PILOT_STEPS**2))
        each = [self._frontier(design, share).added_variance(budget * self.full_cost) for share in shares]
        return shares, np.array(each) * (1 - gain)

    def _frontier(self, design: Design, pilot: float, high: bool | None = None) -> Frontier:
        data, method = self._problem.data, self._problem.spec.method
        if (design, high) not in self._frontiers:
            drawn = self._sample.inclusion[data.open]
            varies = len(drawn) and np.ptp(drawn)
            floor = np.maximum(self._sample.inclusion if varies else drawn.max(initial=0), method.floor)
            root = design_root(design, self._problem, self._evidence, high=high)
            self._frontiers[design, high] = Frontier(root, self._judging(design), data.price, floor)
        at_random = method.protocol != "cumulative" and not self._started
        return self._frontiers[design, high].at_least(pilot * method.pilot_probability if at_random else 0)

    def _spend(self, budget: float) -> float:
        return budget * self.full_cost - self._overspent if budget < 1 else float(self._problem.data.price.sum())

    def _counts(self, frontier: Frontier, design: Design, spend: float) -> Floats:
        """Σ Λ at each stage, in two rows: of the items that can be bought, and of an earlier sample's."""
        data = self._problem.data
        stages = data.shape[1]
        if design not in self._tallies:
            self._tallies[design] = frontier.tally(np.arange(stages) + stages * ~data.buyable, 2 * stages)
        return frontier.counts(spend, self._tallies[design]).reshape(2, stages)

    def _judging(self, design: Design) -> Floats:
        return self._evidence.judging.under(rules_under(design, self._problem.spec))

    def _se(self, added: ArrayLike, agreement: float | None) -> Floats:
        """The standard error when sampling adds so much to the Σ σ² that every label would leave."""
        if agreement is not None and not 0 <= agreement <= 1:
            raise SeqannoError(f"The assumed agreement is {agreement:g}. Give a correlation from 0 to 1, such as 0.7.")
        untouched, factor = self._evidence.levels(DEFAULT_AGREEMENT if agreement is None else agreement)
        added, units = np.asarray(added) + self._evidence.settled_added, self._problem.data.shape[0]
        if self._problem.spec.population == "these":
            return np.sqrt(factor * np.maximum(added, 0)) / units
        return np.sqrt(untouched + factor * (self._total + self._evidence.settled_total + added) / units**2)

    def _least(self, pilot: float) -> float:
        method = self._problem.spec.method
        drawn = self._spent / self.full_cost if self._started else pilot * method.pilot_probability
        return max(drawn, method.floor)

    def _check(self, budget: float, pilot: float | None, design: Design) -> None:
        method = self._problem.spec.method
        if not 0 < budget <= 1:
            raise SeqannoError(f"The budget is {budget:g}. Give a share above 0 and at most 1, such as 0.2 for 20%.")
        if pilot is not None and not 0 <= pilot <= 1:
            raise SeqannoError(f"The pilot share is {pilot:g}. Give a share from 0 to 1, such as 0.05 for 5%.")
        if design not in open_designs(self._problem.spec.annotation.joint):
            raise SeqannoError(f'The design "{design}" is not open to this study. Choose {", ".join(self.designs)}.')
        if not self.full_cost:
            raise SeqannoError("No record has a label to buy: all are held already or cost nothing. Go on to estimate.")
        if budget < method.floor:
            raise SeqannoError(
                f"The budget, {budget:g}, is below the floor of {method.floor:g} on each record's chance. "
                "Raise the budget or lower the floor."
            )
        if budget < self._least(pilot or 0) - ROUNDING:
            what = "what the pilot and later batches have drawn" if self._started else "the cost of the pilot"
            remedy = "Raise the budget." if self._started else "Raise the budget or lower the pilot share."
            least = self._least(pilot or 0)
            raise SeqannoError(f"The budget, {100 * budget:.4g}%, is below {what}, {100 * least:.4g}%. {remedy}")
        order = self._order(budget, design)
        if not self._started and budget < 1 and budget * self.full_cost <= self._dearest[order.nested]:
            raise order.too_small()


def design_root(
    design: Design, problem: Problem, evidence: Evidence, stage: int | None = 0, high: bool | None = None
) -> Floats:
    """√Z, floored. In joint annotation it is exact for `stage`, and supposes one course of the later stages.

    That course has every previous reward `high`, or low, or (None) as chance would have it. Without a stage, all
    are drawn at once, and so by what they are expected to be worth.
    """
    data, outlook, rules = problem.data, evidence.outlook, rules_under(design, problem.spec)
    signal = evidence.steering.under(rules)
    if outlook is None:
        z = rules.priority(signal, data.price)
    elif rules.by_stage and stage is not None:
        z = _staged_priority(outlook, signal, data.price, stage, high)
    else:
        z = rules.priority((outlook.chance * outlook.signal).sum(0), data.price)
    if rules.uses_signal and problem.spec.aim == "groups":
        z = z * group_emphasis(problem)[:, None]
    root = np.sqrt(np.maximum(z, 0))
    mean = (root * data.price).sum() / (data.price.sum() or 1)
    return np.maximum(root, RELATIVE_FLOOR[problem.spec.aimed_at] * mean or 1) * data.open


def group_emphasis(problem: Problem) -> Floats:
    """Each unit's factor on σ² if the design minimises the sum of all groups' variances: 1 over its groups' shares²."""
    emphasis = np.zeros(problem.data.shape[0])
    for grouping in problem.groupings:
        size = np.maximum(grouping.total(problem.unit_weight), FEWEST_IN_A_GROUP)
        emphasis += (len(emphasis) / size[grouping.of_unit]) ** 2
    return emphasis


def _staged_priority(outlook: Outlook, signal: Floats, cost: Floats, stage: int, high: bool | None) -> Floats:
    supposed = RandomStream(0).random(signal.shape) < outlook.chance[1] if high is None else high
    course = np.where(supposed, outlook.signal[1], outlook.signal[0])
    course[:, stage] = signal[:, stage]
    z, ceiling = np.zeros(signal.shape), np.full(len(signal), np.inf)
    for t in range(signal.shape[1]):
        own = fixed_point(course[:, t], outlook.signal[..., t + 1 :], outlook.chance[..., t + 1 :], cost[:, t:])
        ceiling = np.where((cost[:, t] > 0) & (t >= stage), np.minimum(ceiling, own), ceiling)
        z[:, t] = np.minimum(ceiling, own)
    return z


def learning_gain(problem: Problem, labels: Floats) -> Floats:
    """The share of the annotation variance that a signal learned from so many labels is assumed to remove."""
    spec = problem.spec
    attainable = _BOUNDED_GAIN if np.isfinite(spec.reward.bounds).any() and spec.columns.silver else _PLAIN_GAIN
    if spec.annotation.joint or (spec.reward.kind == "binary" and spec.columns.silver):
        attainable = _BINARY_GAIN
    if spec.method.signal == "flat":
        attainable = 0
    return (attainable * labels / (labels + _HALF_LEARNED) - _PILOT_COST) * (labels > 0)
