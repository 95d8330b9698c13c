"""What a plan's choices gain and cost.

That is precision against spend, the gain over uniform labelling, the pilot's trade-off, and aiming the design at every
group's precision instead of the overall figure's.
"""

import numpy as np
import pandas as pd

from seqanno_core.method.design.planner import Planner
from seqanno_core.method.design.registry import BASELINE, Design, allowed_designs, rules_of
from seqanno_core.method.estimate.intervals import critical_value, sidak_level
from seqanno_core.method.problem import FEWEST_IN_A_GROUP
from seqanno_core.method.sampling.order import ROUNDING
from seqanno_core.remembering import remembered
from seqanno_core.study.planning import wording
from seqanno_core.study.planning.budget_plan import Plan, Quote, finding_multiple
from seqanno_core.study.planning.budgets import BudgetSplit
from seqanno_core.study.planning.prices import USUAL_RATES, Prices, Rates
from seqanno_core.study.planning.record_groups import has_stages
from seqanno_core.study.snapshot import Snapshot

BUDGETS = np.concatenate([np.geomspace(0.001, 0.01, 8, endpoint=False), np.arange(1, 101) / 100])
"""Where a curve is evaluated: each whole percent, and a few points below 1%, where it is steepest."""
_NEGLIGIBLE_SAVING = 0.05
"""A saving of less than this share is within what a projection can tell. On real judges, none that small came true."""
_NEGLIGIBLE_HOURS = 4.0
"""Less than half a working day changes no decision. It is in hours, so that it holds in any currency."""
AIMS = ("overall", "groups")
EVERYONE = "everyone"
_NEGLIGIBLE_COST = 0.005
"""Aiming at groups is said to cost next to nothing if it needs less than this share more budget."""


def frontier_table(
    snapshot: Snapshot,
    pilot: float = 0.0,
    agreement: float | None = None,
    designs: tuple[Design, ...] = (),
    double_share: float | None = None,
) -> pd.DataFrame:
    """design, budget, se, half_width; by default for each design that is valid here."""
    method, designs = snapshot.spec.method, designs or snapshot.planner.designs
    split = BudgetSplit.of(snapshot, double_share)
    if method.protocol != "cumulative" or snapshot.sample.started:
        return _curves(snapshot, pilot, agreement, designs, split)
    table = _curves(snapshot, 0.0, agreement, designs, split)  # a pilot that is aimed only says where a curve starts
    unaffordable = table["budget"].to_numpy() < split.budget_for(pilot * method.pilot_probability) - ROUNDING
    return table[~unaffordable | (table["design"].to_numpy() == BASELINE)].reset_index(drop=True)


@remembered
def _curves(
    snapshot: Snapshot, pilot: float, agreement: float | None, designs: tuple[Design, ...], split: BudgetSplit
) -> pd.DataFrame:
    planner, highest = snapshot.planner, split.budget_for(1.0)
    budgets = BUDGETS[split.on_second_readings < BUDGETS]
    if highest > 1 + ROUNDING:
        budgets = np.append(budgets, np.linspace(1, highest, 6)[1:])
    reserved = split.second_readings(budgets)
    se = np.concatenate(
        [
            planner.frontier(budgets - reserved, pilot if rules_of(design).uses_signal else 0.0, design, agreement)
            for design in designs
        ]
    )
    table = pd.DataFrame(
        {
            "design": np.repeat(designs, len(budgets)),
            "budget": np.tile(budgets, len(designs)),
            "se": se,
            "half_width": finding_multiple(snapshot, True) * se,
        }
    )
    return table[np.isfinite(se)].reset_index(drop=True)


def against_random(plan: Quote) -> tuple[Design, ...]:
    """The designs that a plan's first chart shows."""
    return tuple(dict.fromkeys(("optimal", BASELINE, plan.design)))


def offered_designs(snapshot: Snapshot, chosen: Design) -> tuple[Design, ...]:
    """The designs to choose among, which always include the one that is chosen now."""
    allowed = allowed_designs(snapshot.spec, snapshot.sample.nested)
    if not has_stages(snapshot):  # the others differ from these only in how they tie a unit's stages together
        allowed = tuple(design for design in allowed if design in ("optimal", BASELINE))
    return tuple(dict.fromkeys((*allowed, chosen)))


def gain_sentence(snapshot: Snapshot, plan: Quote, rates: Rates = USUAL_RATES) -> str:
    """How much less this plan takes than labelling at random would, for the same precision."""
    if plan.design == BASELINE:
        return wording.IS_THE_BASELINE
    if plan.labels_everything:
        return wording.LABELS_EVERYTHING
    return saving_sentence(snapshot, plan, Prices.of(snapshot, rates)) or wording.NO_GAIN


def saving_sentence(snapshot: Snapshot, plan: Quote, prices: Prices) -> str:
    """The same, but empty unless the saving is worth saying: large both as a share and in hours."""
    if plan.design == BASELINE or plan.labels_everything or plan.variance_reduction < 0.005:
        return ""
    uniform = BudgetSplit.of(snapshot, plan.double_share).budget_for(min(_budget_at_random(snapshot, plan), 1.0))
    saved = max(uniform - plan.budget, 0.0)
    if saved < _NEGLIGIBLE_SAVING * uniform or prices.from_share(saved, "hours") < _NEGLIGIBLE_HOURS:
        return ""
    return wording.gain(
        hours=prices.text(saved, "hours"),
        money=prices.money_between(plan.budget, uniform),
        share=prices.from_share(saved, "money") / prices.total(uniform, "money"),
        at_random=prices.total_text(uniform, "money"),
        provisional=plan.provisional,
    )


def _budget_at_random(snapshot: Snapshot, plan: Quote) -> float:
    """What reaches the plan's precision if every label, those drawn so far too, is picked at random.

    Labelling a share b at random adds a variance in proportion to 1/b − 1.
    """
    added, added_at_random = (se**2 - plan.all_label_se**2 for se in (plan.se, plan.uniform_se))
    share, free = map(snapshot.planner.share_labelled, (plan.budget - plan.second_readings, 0.0))
    needed = 1 / (1 + (1 / share - 1) * added / added_at_random)
    return (needed - free) / (1 - free)


def pilot_table(snapshot: Snapshot, plan: Plan) -> pd.DataFrame:
    """pilot, se, half_width: the projection at each pilot share. Empty once anything is drawn."""
    if snapshot.sample.batches:
        return pd.DataFrame({"pilot": [], "se": [], "half_width": []})
    table = snapshot.planner.pilot_tradeoff(min(plan.budget - plan.second_readings, 1.0), plan.design, plan.agreement)
    return table.assign(half_width=plan.multiple * table["se"])


def pilot_sentence(plan: Plan, prices: Prices | None = None) -> str:
    """The recommended pilot share, which may be none, and the reason; with `prices`, its labels and money too."""
    return wording.pilot(
        plan.recommended_pilot_work.share,
        already_drawn=bool(plan.spent),
        uses_signal=rules_of(plan.design).uses_signal,
        price=prices.priced(*plan.recommended_pilot_work) if prices else "",
    )


def group_aim_table(snapshot: Snapshot, plan: Plan) -> pd.DataFrame:
    """column, level, units, and the half-width at this budget under each aim: `overall` and `groups`.

    The first row, whose column is empty, is for everyone. Groups' half-widths are those that hold together.
    """
    problem, budget = snapshot.problem, min(plan.budget - plan.second_readings, 1.0)
    planners = {aim: _planner(snapshot, aim) for aim in AIMS}
    projections = {aim: each.project(budget, plan.pilot, plan.design, plan.agreement) for aim, each in planners.items()}
    overall = {aim: [plan.multiple * projection.se] for aim, projection in projections.items()}
    tables = [pd.DataFrame({"column": "", "level": EVERYONE, "units": problem.data.shape[0], **overall})]
    for grouping in problem.groupings:
        multiple = float(critical_value(problem.data, sidak_level(plan.confidence, len(grouping.levels))))
        margins = {
            aim: multiple * planners[aim].group_se(grouping, projection.inclusion, plan.design, plan.agreement)
            for aim, projection in projections.items()
        }
        named = {"column": grouping.column, "level": grouping.levels, "units": grouping.sizes}
        tables.append(pd.DataFrame(named | margins))
    return pd.concat(tables, ignore_index=True)


def group_aim_sentence(snapshot: Snapshot, plan: Plan, rates: Rates = USUAL_RATES) -> str:
    """Empty for a study without groups that are large enough to aim at."""
    if not snapshot.problem.groupings:
        return ""
    if plan.spent and plan.new_labels < 1:
        return wording.NOTHING_TO_AIM
    table = group_aim_table(snapshot, plan)
    everyone, groups = table.iloc[0], table[1:].query(f"units >= {FEWEST_IN_A_GROUP}")
    if groups.empty:
        return ""
    column = groups.loc[groups["overall"].idxmax(), "column"]
    widest = groups.loc[groups["column"] == column, list(AIMS)].max()
    effect = wording.aiming_at_groups(column, tuple(widest), tuple(everyone[list(AIMS)]), plan.vocabulary)
    se = everyone["overall"] / plan.multiple
    needed = _planner(snapshot, "groups").budget_for(se, plan.pilot, plan.design, plan.agreement) or 1.0
    needed = BudgetSplit.of(snapshot, plan.double_share).budget_for(needed)
    costs_more = needed > plan.budget * (1 + _NEGLIGIBLE_COST)
    money = Prices.of(snapshot, rates).money_between(plan.budget, needed) if costs_more else None
    return f"{effect} {wording.cost_of_aiming(money)}"


@remembered
def _planner(snapshot: Snapshot, aim: str) -> Planner:
    return snapshot.planner if aim == snapshot.spec.aim else snapshot.planner.aiming(aim)
