"""What it gains and costs to aim the design at every group's precision, instead of the overall figure's."""

import pandas as pd

from seqanno_core.method.design.planner import Planner
from seqanno_core.method.estimate.intervals import quantile, simultaneous
from seqanno_core.method.problem import FEWEST_IN_A_GROUP
from seqanno_core.report.sentences import plan_sentences
from seqanno_core.study.planning.budget_plan import Plan
from seqanno_core.study.planning.budgets import BudgetSplit
from seqanno_core.study.planning.prices import USUAL_RATES, Prices, Rates
from seqanno_core.study.planning.remembering import remembered
from seqanno_core.study.snapshot import Snapshot

AIMS = ("overall", "groups")
EVERYONE = "everyone"
_TRIFLE = 0.005
"""A share of the budget."""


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
        multiple = float(quantile(problem.data, simultaneous(plan.confidence, len(grouping.levels))))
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
        return plan_sentences.NOTHING_TO_AIM
    table = group_aim_table(snapshot, plan)
    everyone, groups = table.iloc[0], table[1:].query(f"units >= {FEWEST_IN_A_GROUP}")
    if groups.empty:
        return ""
    column = groups.loc[groups["overall"].idxmax(), "column"]
    widest = groups.loc[groups["column"] == column, list(AIMS)].max()
    effect = plan_sentences.aiming_at_groups(column, tuple(widest), tuple(everyone[list(AIMS)]), plan.vocabulary)
    se = everyone["overall"] / plan.multiple
    needed = _planner(snapshot, "groups").budget_for(se, plan.pilot, plan.design, plan.agreement) or 1.0
    needed = BudgetSplit.of(snapshot, plan.double_share).budget_for(needed)
    costs_more = needed > plan.budget * (1 + _TRIFLE)
    money = Prices.of(snapshot, rates).money_between(plan.budget, needed) if costs_more else None
    return f"{effect} {plan_sentences.cost_of_aiming(money)}"


@remembered
def _planner(snapshot: Snapshot, aim: str) -> Planner:
    return snapshot.planner if aim == snapshot.spec.aim else snapshot.planner.aiming(aim)
