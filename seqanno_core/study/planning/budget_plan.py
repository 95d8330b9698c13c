"""The preview of one budget: the labels that its draws aim to buy, and the precision that those should give."""

from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple, Self

import numpy as np
import pandas as pd

from seqanno_core.checks.label_count import FEW_LABELS
from seqanno_core.checks.verdict import Verdict
from seqanno_core.errors import SeqannoError
from seqanno_core.method.design.planner import DEFAULT_AGREEMENT
from seqanno_core.method.design.registry import DESIGNS, Design, rules_of
from seqanno_core.method.estimate.intervals import critical_value, looks_as_intervals, sidak_level
from seqanno_core.method.problem import Problem
from seqanno_core.method.sampling.batches import WAVE_KINDS, Sample, cost_per_decision
from seqanno_core.method.sampling.looks import look_number
from seqanno_core.method.sampling.next_batch import estimate_unspent
from seqanno_core.method.sampling.order import ROUNDING, DrawRequest
from seqanno_core.method.trajectories import Floats, Mask
from seqanno_core.remembering import remembered
from seqanno_core.study.json_values import as_typed, plain
from seqanno_core.study.planning import wording
from seqanno_core.study.planning.budgets import BudgetSplit, default_budget, lowest_budget, require_within_highest
from seqanno_core.study.planning.first_checks import design_verdict
from seqanno_core.study.planning.prices import spent_share
from seqanno_core.study.planning.record_groups import stage_means
from seqanno_core.study.planning.wording import TOP_UP_WARNING
from seqanno_core.study.snapshot import Snapshot
from seqanno_core.study.store.ledger import BRIDGE
from seqanno_core.vocabulary import PLAIN, Vocabulary

DESIGN_NAMES: dict[str, str] = {design: rules.title for design, rules in DESIGNS.items()}
_NEGLIGIBLE_HELD_BACK = 0.02
"""A plan ignores what a draw holds back if that is at most this share of what is left to spend. A draw varies by as
much by chance, and the counts stay round."""


class Work(NamedTuple):
    """Labelling that is still to be paid for."""

    share: float = 0.0
    """Of the full cost."""
    labels: float = 0.0
    second_readings: float = 0.0
    """Counted among the `labels` too."""


@dataclass(frozen=True, kw_only=True)
class Quote:
    """A plan's totals, which take no pass over the records. A page works one out for each position of a slider."""

    budget: float
    """The share of the full cost that was planned for."""
    pilot: float
    """The pilot's share of the full cost; 0 for none."""
    recommended_pilot: float
    """The pilot share that seqanno would choose."""
    design: Design
    """How records are chosen."""
    agreement: float
    """The silver-gold correlation that a provisional projection assumes."""
    cost: float
    """The expected cost, with what is already spent."""
    full_cost: float
    """The cost of labelling everything."""
    spent: float
    """The part of `cost` that is already spent."""
    labels: float
    """The expected number of records with a label, each counted once."""
    new_labels: float
    """Those of them that are still to be drawn."""
    se: float
    """The projected standard error under this design."""
    uniform_se: float
    """The same under the uniform design."""
    all_label_se: float
    """The same with every label."""
    se_range: tuple[float, float]
    """The lowest and highest that a provisional `se` could turn out to be."""
    provisional: bool
    """Whether the projection still rests on `agreement`, for lack of expert labels."""
    confidence: float
    """The interval's level."""
    multiple: float
    """How many standard errors make a margin of error, which is half an interval."""
    subject: str
    """What the margin of error is for, in words."""
    top_up: bool
    """Whether drawing this plan would be a top-up."""
    verdict: Verdict
    """From the checks that need no label. Its reasons are the first of `warnings`."""
    vocabulary: Vocabulary = field(default=PLAIN, repr=False)
    """The study's names. Its `factor` takes the plan's figures, which are totals over the stages, to the scale of
    `sentence`. See docs/analysts/reports.md#the-scale-of-the-figures."""
    pilot_probability: float = 1.0
    """The chance that a unit of the pilot is labelled."""
    second_readings: float = 0.0
    """The share of the full cost that goes to second readings, past ones included."""
    held_back: float = 0.0
    """The share of the full cost that the draw keeps clear of, so as never to overspend. No count includes it."""
    earlier_labels: int = 0
    """The labels of an earlier random sample. They count in every standard error, and in no cost or count."""
    earlier_se: float = np.nan
    """The standard error that those labels give alone; NaN once more have been drawn."""
    in_turn: bool = True
    """Whether a later stage is drawn only along with the unit's earlier ones."""
    double_share: float = 0.0
    """The share of the clients still to be drawn that is read twice."""
    second_labels: float = 0.0
    """The number of second readings, past ones included."""
    pilot_work: Work = field(default_factory=Work)
    """The pilot's `share` of the full cost, its `labels`, and how many of those are `second_readings`."""
    recommended_pilot_work: Work = field(default_factory=Work)
    """The same for the recommended pilot."""
    joint_widening: float = 1.0
    """How many times as wide the interval will be in a ranking, where it holds together with other policies'."""
    half_width_now: float = np.nan
    """For a top-up, the margin of error without it. That can be the narrower, since each further look widens it."""

    @property
    def all_labels(self) -> float:
        """`labels` with second readings: what the budget's hours and money pay for."""
        return self.labels + self.second_labels

    @property
    def new_work(self) -> Work:
        """All that the budget adds to what is spent, in the form of `pilot_work`."""
        return _with_second_readings(
            max(self.budget - self.spent / self.full_cost, 0.0), self.new_labels, self.double_share
        )

    @property
    def labels_everything(self) -> bool:
        """Whether the budget buys a label for every record."""
        return self.budget - self.second_readings >= 1 - ROUNDING

    @property
    def scale_known(self) -> bool:
        """False while nothing says how much gold varies. Only ratios of standard errors then hold. See
        docs/analysts/planning.md#before-gold."""
        return self.vocabulary.yardstick is None

    @property
    def half_width(self) -> float:
        """The margin of error: `se` times `multiple`."""
        return self.multiple * self.se

    @property
    def uniform_half_width(self) -> float:
        """The same for `uniform_se`."""
        return self.multiple * self.uniform_se

    @property
    def all_label_half_width(self) -> float:
        """The same for `all_label_se`."""
        return self.multiple * self.all_label_se

    @property
    def half_width_range(self) -> tuple[float, float]:
        """The same for `se_range`."""
        return self.multiple * self.se_range[0], self.multiple * self.se_range[1]

    @property
    def variance_reduction(self) -> float:
        """The share of uniform's variance that this design removes at the same cost."""
        return 1 - (self.se / self.uniform_se) ** 2 if self.uniform_se > 0 else 0.0

    @property
    def sentence(self) -> str:
        """The plan in words."""
        doubt = self.half_width_range if self.provisional else None
        expected = wording.expectation(
            self.all_labels, self.subject, self.half_width, self.confidence, doubt, self.vocabulary, self.second_labels
        )
        if not self.earlier_labels:
            return expected
        alone = self.multiple * self.earlier_se
        return f"{expected} They {wording.on_top_of(self.earlier_labels, alone, self.half_width, self.vocabulary)}."


@dataclass(frozen=True, kw_only=True)
class Plan(Quote):
    """What a budget is expected to buy. Standard errors are projected, for the first policy's target."""

    warnings: tuple[str, ...]
    """Sentences on what to beware of."""
    stages: pd.DataFrame
    """stage, sigma, items (records that can be labelled), labels, share, cost, labels_low, labels_high."""
    inclusion: Floats = field(repr=False)
    """Units × stages: the inclusion probabilities."""

    @property
    def random_labels(self) -> pd.Series:
        """The labels that labelling at random would give each stage, at the same cost."""
        return self.stages["items"] * (self.budget - self.second_readings - self.held_back)

    def as_json(self) -> dict[str, Any]:
        """The plan as plain values for JSON."""
        names = (
            *("budget", "pilot", "recommended_pilot", "design", "cost", "full_cost", "spent", "labels", "new_labels"),
            *("se", "uniform_se", "all_label_se", "se_range", "half_width", "variance_reduction", "confidence"),
            *("provisional", "scale_known", "agreement", "top_up", "warnings", "earlier_labels", "earlier_se"),
            *("double_share", "second_labels"),
        )
        stages = self.stages.assign(stage=as_typed(self.stages["stage"].tolist()))
        return plain(
            {name: getattr(self, name) for name in names} | {"stages": stages, "verdict": self.verdict.as_json()}
        )


@dataclass(frozen=True)
class DrawAim:
    """How much of a budget the draws aim to spend. Every count of labels that is shown ahead of a draw starts here.

    A draw holds back the most by which its last tier could overshoot. Budgets are shares of the full cost.
    """

    spent: float
    at_stake: Floats
    """The costs of what the last draw decides on."""
    nested: bool
    dearest: float
    full_cost: float

    @classmethod
    def of(cls, problem: Problem, sample: Sample, design: Design) -> Self:
        data = problem.data
        nested = DrawRequest(problem, sample, budget=0.0, design=design, seed=0, reserve=0.0).nested
        # A round that goes stage by stage spends at each stage what the one before held back.
        by_stage = problem.spec.annotation.joint and rules_of(design).by_stage
        full_cost = data.full_cost or 1.0
        at_stake = (data.cost * sample.undrawn)[:, -1 if by_stage else 0 :]
        return cls(
            sample.spent / full_cost, at_stake, nested, cost_per_decision(at_stake, nested).max() / full_cost, full_cost
        )

    def at(self, budget: float) -> float:
        """What the sample is expected to cost in the end. `budget` leaves out second readings."""
        left = budget - self.spent
        if budget >= 1 - ROUNDING or left <= 0 or self.dearest <= _NEGLIGIBLE_HELD_BACK * left:
            return budget
        unspent = estimate_unspent(self.at_stake, left * self.full_cost, self.nested) / self.full_cost
        return budget if unspent <= _NEGLIGIBLE_HELD_BACK * left else max(budget - unspent, self.spent)


def make_plan(
    snapshot: Snapshot,
    budget: float,
    pilot: float | None = None,
    design: Design = "optimal",
    agreement: float | None = None,
    double_share: float | None = None,
) -> Plan:
    """Projects a budget, given as a share of the full cost. No model is refitted.

    Without a `double_share`, as many clients are read twice as in the latest draw.
    """
    quote, aim = _quote(snapshot, budget, pilot, design, agreement, double_share)
    data, aimed = snapshot.problem.data, snapshot.planner.project(aim, quote.pilot, design)
    items, sigma, stage_cost = _stage_facts(snapshot)
    finished = _is_finished(snapshot, quote.budget)
    middle = _drawn_so_far(snapshot).expected if finished else aimed.labels
    ends = (middle, middle) if finished or aimed.label_range is None else aimed.label_range.T
    undecided = middle < _open_items(snapshot)
    labels, low, high = (_with_excess(snapshot, count, undecided) for count in (middle, *ends))
    expected_cost = np.einsum("ut,ut->t", snapshot.sample.inclusion if finished else aimed.inclusion, data.price)
    stages = pd.DataFrame(
        {
            "stage": snapshot.panel.names.stages,
            "sigma": sigma,
            "items": items,
            "labels": labels,
            "share": labels / np.maximum(items, 1),
            "cost": np.where(undecided, expected_cost + _drawn_so_far(snapshot).excess_cost, stage_cost),
            "labels_low": low,
            "labels_high": high,
        }
    )
    warnings = _warnings(snapshot, quote.labels + quote.earlier_labels, quote.top_up)
    return Plan(**vars(quote), warnings=warnings, stages=stages, inclusion=aimed.inclusion)


def make_quote(
    snapshot: Snapshot,
    budget: float,
    pilot: float | None = None,
    design: Design = "optimal",
    agreement: float | None = None,
    double_share: float | None = None,
) -> Quote:
    """The totals of the plan that `make_plan` gives for the same arguments."""
    return _quote(snapshot, budget, pilot, design, agreement, double_share)[0]


def _quote(
    snapshot: Snapshot,
    budget: float,
    pilot: float | None,
    design: Design,
    agreement: float | None,
    double_share: float | None,
) -> tuple[Quote, float]:
    """With the share of the full cost that the draws aim to spend on records."""
    planner, split = snapshot.planner, BudgetSplit.of(snapshot, double_share)
    require_within_highest(snapshot, budget, double_share)
    if split.on_second_readings and 0 < budget < split.spent * (1 - ROUNDING):
        raise SeqannoError(
            f"The budget, {budget:g}, is below what is spent, second readings included. "
            f"Raise it to at least {lowest_budget(snapshot):g}."
        )
    budget = min(budget, split.budget_for(1.0))
    reserved = float(split.second_readings(budget)) if budget > 0 else 0.0
    for_records = budget - reserved if budget - reserved < 1 - ROUNDING else min(budget, 1.0)
    recommended = _recommended_pilot(snapshot, min(budget, 1.0), design)  # from the whole budget, as a draw takes it
    whole = planner.outline(for_records, recommended if pilot is None else pilot, design, agreement)
    aim = _aim(snapshot, for_records, whole.pilot, design)
    aimed = whole if aim == for_records else planner.outline(aim, whole.pilot, design)
    drawn = _drawn_so_far(snapshot)
    expected = drawn.expected if _is_finished(snapshot, budget) else aimed.labels
    labels = float(_with_excess(snapshot, expected, expected < _open_items(snapshot)).sum())
    new_labels = max(labels - drawn.labels, 0.0)
    top_up = budget > _top_ups_from(snapshot)
    earlier_labels, earlier_se = _earlier_sample(snapshot)
    quote = Quote(
        budget=budget,
        pilot=whole.pilot,
        recommended_pilot=recommended,
        design=design,
        agreement=DEFAULT_AGREEMENT if agreement is None else agreement,
        cost=whole.cost + reserved * planner.full_cost,
        full_cost=planner.full_cost,
        spent=drawn.cost,
        labels=labels,
        new_labels=new_labels,
        se=whole.se,
        uniform_se=whole.uniform_se,
        all_label_se=whole.all_label_se,
        se_range=whole.se_range,
        provisional=bool(whole.provisional),
        confidence=snapshot.spec.confidence,
        multiple=finding_multiple(snapshot, top_up or drawn.periods_to_come),
        subject=planned_subject(snapshot, vocabulary(snapshot)),
        joint_widening=joint_widening(snapshot, top_up or drawn.periods_to_come),
        half_width_now=_half_width_now(snapshot, design) if top_up else np.nan,
        top_up=top_up,
        verdict=design_verdict(snapshot),
        vocabulary=projection_vocabulary(snapshot),
        pilot_probability=snapshot.spec.method.pilot_probability,
        second_readings=reserved,
        held_back=(whole.cost - aimed.cost) / planner.full_cost,
        earlier_labels=earlier_labels,
        earlier_se=earlier_se,
        in_turn=_draw_aim(snapshot, design).nested,
        double_share=split.double_share,
        second_labels=_second_readings_drawn(snapshot) + split.double_share * new_labels,
        pilot_work=_pilot_work(snapshot, for_records, whole.pilot, design, split.double_share),
        recommended_pilot_work=_pilot_work(snapshot, for_records, recommended, design, split.double_share),
    )
    return quote, aim


def design_names(words: Vocabulary) -> dict[str, str]:
    """`DESIGN_NAMES` in a study's own nouns."""
    nouns = {"stages": words.stages, "cases": words.units}
    return {design: " ".join(nouns.get(word, word) for word in title.split()) for design, title in DESIGN_NAMES.items()}


def interval_multiple(snapshot: Snapshot, looks: int = 0, together: int = 1) -> float:
    """How many standard errors make half an interval: Student's t, which matters where clusters are few."""
    spec, data = snapshot.spec, snapshot.problem.data
    if spec.population == "these":  # only the draw is random, so clusters do not matter
        data = replace(data, cluster=None)
    return float(critical_value(data, sidak_level(spec.confidence, together * (looks_as_intervals(looks) or 1))))


@remembered
def finding_multiple(snapshot: Snapshot, further: bool) -> float:
    """The same for the figure that a plan projects, now or after a `further` round of labels."""
    return interval_multiple(snapshot, _look(snapshot, further) * (snapshot.problem.aimed[1] != "value"))


@remembered
def joint_widening(snapshot: Snapshot, further: bool) -> float:
    """Differences hold together where there are several, and so do contrasts. Values do not."""
    problem = snapshot.problem
    together = int((problem.figures["target"] == problem.aimed[1]).sum())
    if problem.aimed[1] == "value" or together == 1:
        return 1.0
    return interval_multiple(snapshot, _look(snapshot, further), together) / finding_multiple(snapshot, further)


@remembered
def _half_width_now(snapshot: Snapshot, design: Design) -> float:
    planner = snapshot.planner
    se = planner.frontier(snapshot.sample.spent / planner.full_cost, design=design)
    return finding_multiple(snapshot, False) * float(se)


def _look(snapshot: Snapshot, further: bool) -> int:
    return look_number(snapshot.spec, snapshot.fitted.whole_sample.batches, further)


@remembered
def vocabulary(snapshot: Snapshot) -> Vocabulary:
    """What the study calls things, and the scale on which its figures are shown."""
    words = Vocabulary.of(snapshot.problem)
    return words.of_one_stage if snapshot.period and not snapshot.problem.policies else words


@remembered
def projection_vocabulary(snapshot: Snapshot) -> Vocabulary:
    """The same for projected margins, which are relative for as long as gold's scale is unknown."""
    return replace(vocabulary(snapshot), yardstick=snapshot.planner.yardstick)


def planned_subject(snapshot: Snapshot, words: Vocabulary = PLAIN) -> str:
    subject = words.subject(*snapshot.problem.aimed)
    if snapshot.period is None:
        return subject
    if snapshot.problem.policies:
        return f"{subject} (over all {vocabulary(snapshot).stages} with labels)"
    return f"{'the change in ' * snapshot.change}{subject} in {snapshot.period}"


@remembered
def _second_readings_drawn(snapshot: Snapshot) -> int:
    items = snapshot.assignments
    return int(((items["copy"] == 2) & (items["status"] != "dropped")).sum())


@remembered
def _pilot_work(snapshot: Snapshot, for_records: float, pilot: float, design: Design, double_share: float) -> Work:
    """A pilot's share buys records, and their second readings come on top."""
    if not pilot:
        return Work()
    share = min(pilot * snapshot.spec.method.pilot_probability, for_records)
    records = snapshot.planner.pilot_labels(for_records, share, design)
    return _with_second_readings(share * (1 + double_share), records, double_share)


def _with_second_readings(share: float, records: float, double_share: float) -> Work:
    return Work(share, records * (1 + double_share), records * double_share)


@remembered
def _recommended_pilot(snapshot: Snapshot, budget: float, design: Design) -> float:
    return snapshot.planner.recommended_pilot(budget, design)


def _aim(snapshot: Snapshot, budget: float, pilot: float, design: Design) -> float:
    """What the draws aim to spend, or the least that the planner accepts."""
    aim, method = _draw_aim(snapshot, design).at(budget), snapshot.spec.method
    if aim >= budget:
        return budget
    least = method.floor
    if not snapshot.sample.started:
        least = max(least, pilot * method.pilot_probability, _dearest_unit_share(snapshot) + ROUNDING)
    return min(max(aim, least), budget)


@remembered
def _draw_aim(snapshot: Snapshot, design: Design) -> DrawAim:
    return DrawAim.of(snapshot.problem, snapshot.sample, design)


@remembered
def _dearest_unit_share(snapshot: Snapshot) -> float:
    data = snapshot.problem.data
    return float(data.cost.sum(axis=1).max() / data.full_cost)


@remembered
def _stage_facts(snapshot: Snapshot) -> tuple[np.ndarray, Floats, Floats]:
    """Each stage's items to buy, their σ and their cost."""
    data = snapshot.problem.data
    sigma = np.sqrt(stage_means(snapshot.planner.signal.variance, data.open))
    return data.buyable.sum(axis=0), sigma, data.cost.sum(axis=0)


@remembered
def _open_items(snapshot: Snapshot) -> np.ndarray:
    return snapshot.problem.data.open.sum(axis=0)


@remembered
def _earlier_sample(snapshot: Snapshot) -> tuple[int, float]:
    labels = int(_open_items(snapshot).sum() - _stage_facts(snapshot)[0].sum())
    alone = labels and not snapshot.sample.batches and not snapshot.sample.without_a_chance.any()
    return labels, float(snapshot.planner.frontier(0.0)) if alone else np.nan


class _Drawn(NamedTuple):
    """The draws so far. Arrays are by stage."""

    labels: int
    cost: float
    budget: float
    """Up to which nothing is left to draw."""
    periods_to_come: bool
    expected: Floats
    excess_labels: Floats
    excess_cost: Floats
    """By how many labels, and how much cost, the draws exceed their expectation."""


@remembered
def _drawn_so_far(snapshot: Snapshot) -> _Drawn:
    data, sample = snapshot.problem.data, snapshot.sample
    excess = ((sample.drawn & data.buyable) - sample.inclusion) * data.open
    return _Drawn(
        labels=int(np.count_nonzero(sample.drawn & data.buyable)),
        cost=snapshot.spent,
        budget=max(sample.budget_reached, spent_share(snapshot)),
        periods_to_come=bool(snapshot.undrawn_periods),
        expected=(sample.inclusion * data.open).sum(axis=0),
        excess_labels=excess.sum(axis=0),
        excess_cost=(excess * data.price).sum(axis=0),
    )


def _is_finished(snapshot: Snapshot, budget: float) -> bool:
    """With nothing left to draw, the counts are those that were drawn."""
    return budget <= _drawn_so_far(snapshot).budget + ROUNDING


def _with_excess(snapshot: Snapshot, expected: Floats, undecided: Mask) -> Floats:
    """The labels at each stage. One that is labelled in full is not `undecided`, and has no chance excess."""
    return np.clip(expected + undecided * _drawn_so_far(snapshot).excess_labels, 0, _stage_facts(snapshot)[0])


@remembered
def _top_ups_from(snapshot: Snapshot) -> float:
    """The budget above which a draw is a top-up; infinite until a round is finished."""
    finished = snapshot.batches["stopped"].any() or any(each.kind not in WAVE_KINDS for each in snapshot.sample.batches)
    finished = finished or (snapshot.period and snapshot.batches.empty and snapshot.sample.started)
    return default_budget(snapshot) + 1e-9 if finished and not snapshot.undrawn_periods else np.inf


def _warnings(snapshot: Snapshot, labels: float, top_up: bool) -> tuple[str, ...]:
    warnings = list(design_verdict(snapshot).reasons)
    if labels < min(FEW_LABELS, _open_items(snapshot).sum() - 0.5):
        warnings.append(wording.few_labels(labels, FEW_LABELS))
    if top_up and not _look(snapshot, True):
        warnings.append(TOP_UP_WARNING)
    if any(details.get("purpose") == BRIDGE for details in snapshot.history["details"]) and not snapshot.last_recheck:
        warnings.append(wording.LEAVES_OUT_READERS)
    return tuple(warnings)
