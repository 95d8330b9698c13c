"""The reverse questions: what does a given precision, or a given power, cost?"""

import math
from dataclasses import dataclass
from statistics import NormalDist

from seqanno_core import phrases
from seqanno_core.errors import SeqannoError
from seqanno_core.method.design.registry import Design
from seqanno_core.study.planning.budget_plan import finding_multiple, make_plan, planned_subject, vocabulary
from seqanno_core.study.planning.budgets import BudgetSplit, highest_budget, lowest_budget
from seqanno_core.study.planning.prices import USUAL_RATES, Prices, Rates, require_positive
from seqanno_core.study.snapshot import Snapshot
from seqanno_core.vocabulary import PLAIN, Vocabulary


@dataclass(frozen=True)
class Need:
    """The budget and pilot share that reach a target."""

    budget: float | None
    """None when even labelling everything falls short."""
    pilot: float
    sentence: str


@dataclass(frozen=True)
class _Goal:
    """How a sentence speaks of the precision or power that was asked for."""

    words: str
    """The subject of the sentence."""
    shortfall: str
    """Completes "even labelling everything …", with a place for the best that can be reached."""
    vocabulary: Vocabulary = PLAIN


def budget_for_half_width(
    snapshot: Snapshot,
    half_width: float,
    pilot: float | None = None,
    design: Design = "optimal",
    agreement: float | None = None,
    rates: Rates = USUAL_RATES,
    double_share: float | None = None,
) -> Need:
    """What an interval of ± `half_width` costs."""
    require_positive(half_width, "margin of error")
    z = finding_multiple(snapshot, True)
    words = vocabulary(snapshot)
    knowing = f"Knowing {planned_subject(snapshot, words)} to within ±{words.gap_asked(half_width)}"
    goal = _Goal(knowing, "leaves ±{}", words)
    return _need(snapshot, half_width, z, goal, pilot, design, agreement, rates, double_share)


def budget_for_power(
    snapshot: Snapshot,
    difference: float,
    power: float = 0.8,
    pilot: float | None = None,
    design: Design = "optimal",
    agreement: float | None = None,
    rates: Rates = USUAL_RATES,
    double_share: float | None = None,
) -> Need:
    """What it costs to detect a true `difference` with probability `power`: se = difference / (z + z_power)."""
    require_positive(abs(difference), "difference to detect")
    if not 0.5 <= power < 1:
        raise SeqannoError(f"The power must be at least 0.5 and below 1, not {power}.")
    policy, target, versus = snapshot.problem.aimed
    goal = _detection_goal(abs(difference), policy, target, power, vocabulary(snapshot), versus)
    multiple = finding_multiple(snapshot, True) + NormalDist().inv_cdf(power)
    return _need(snapshot, abs(difference), multiple, goal, pilot, design, agreement, rates, double_share)


def budget_for_labels(
    snapshot: Snapshot,
    labels: float,
    pilot: float | None = None,
    design: Design = "optimal",
    double_share: float | None = None,
) -> float:
    """The budget that buys this many labels, second readings included. Uneven costs make that no plain proportion."""
    from scipy.optimize import brentq

    require_positive(labels, "budget")

    def excess(budget: float) -> float:
        return make_plan(snapshot, budget, pilot, design, double_share=double_share).all_labels - labels

    least_for_records = max(lowest_budget(snapshot), (pilot or 0.0) * snapshot.spec.method.pilot_probability)
    lowest = (
        lowest_budget(snapshot)
        if snapshot.spent
        else BudgetSplit.of(snapshot, double_share).budget_for(least_for_records)
    )
    if excess(highest := highest_budget(snapshot, double_share)) <= 0:
        return highest
    return lowest if excess(lowest) >= 0 else round(float(brentq(excess, lowest, highest, xtol=1e-9)), 9)


def _need(
    snapshot: Snapshot,
    size: float,
    multiple: float,
    goal: _Goal,
    pilot: float | None,
    design: Design,
    agreement: float | None,
    rates: Rates,
    double_share: float | None,
) -> Need:
    """The budget at which `multiple` standard errors make `size`."""
    planner, se = snapshot.planner, size / multiple
    everything = planner.project(1.0, pilot or 0.0, design, agreement)
    chosen = everything.pilot
    budget = planner.budget_for(se, chosen, design, agreement)
    for _ in range(3 if pilot is None else 0):  # the pilot depends on the budget, and the budget a little on the pilot
        if budget is None:
            break
        chosen = planner.recommended_pilot(max(budget, lowest_budget(snapshot)), design)
        budget = planner.budget_for(se, chosen, design, agreement)
    doubt = _doubt_sentence(planner.signal.provisional, planner.scale_known)
    if budget is None:
        shortfall = goal.shortfall.format(goal.vocabulary.gap_in_full(multiple * everything.all_label_se))
        sentence = (
            f"{goal.words} is out of reach: even labelling everything {shortfall}. "
            f"Only more {goal.vocabulary.units} would help.{doubt}"
        )
        return Need(None, chosen, sentence)

    lowest, budget = lowest_budget(snapshot), BudgetSplit.of(snapshot, double_share).budget_for(budget)
    budget = min(max(math.ceil(budget * 10_000) / 10_000, lowest), highest_budget(snapshot, double_share))
    if snapshot.spent and budget <= lowest:
        return Need(budget, chosen, f"{goal.words} needs no more than the records already drawn.{doubt}")
    labels = make_plan(snapshot, budget, chosen, design, agreement, double_share).all_labels
    price = Prices.of(snapshot, rates).describe(budget, labels)
    return Need(budget, chosen, f"{goal.words} takes {price}.{doubt}")


def _detection_goal(
    difference: float, policy: str, target: str, power: float, words: Vocabulary = PLAIN, versus: str = ""
) -> _Goal:
    one = f"“{policy}”" if words.estimand.compares else f"the {words.quantity}"
    other = {"difference": "current practice", "contrast": f"“{versus}”"}.get(target, "a fixed benchmark")
    return _Goal(
        f"Detecting a difference of {words.gap_asked(difference)} between {one} and {other} with "
        f"{phrases.level(power)} power",
        "detects only {} or more",
        words,
    )


def _doubt_sentence(provisional: bool, scale_known: bool) -> str:
    if not scale_known:
        return (
            " This provisional figure may be far out, since nothing says how much the outcome varies: give its spread, "
            "or wait for expert labels."
        )
    return " This is provisional until expert labels are back." if provisional else ""
