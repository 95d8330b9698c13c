"""What a budget buys: previews computed from a snapshot, which never draw or write."""

from seqanno_core.study.judging import design_verdict, overlap_table, overlap_warnings
from seqanno_core.study.planning.breakdown import (
    sigma_sentence,
    sigma_table,
    stage_sigma_sentence,
    who_table,
    why_sentence,
)
from seqanno_core.study.planning.budget_plan import DESIGN_NAMES, Plan, make_plan, projection_vocabulary, vocabulary
from seqanno_core.study.planning.budgets import (
    agreed_budget,
    budgets_around,
    default_budget,
    ended_early,
    highest_budget,
    lowest_budget,
)
from seqanno_core.study.planning.commitment import (
    allocation_sentence,
    draw_question,
    overrun_sentence,
    pilot_size_sentence,
    raised_budget_sentence,
    second_reading_price,
    spending_sentence,
    stopping_sentence,
)
from seqanno_core.study.planning.frontier import (
    against_random,
    frontier_table,
    gain_sentence,
    group_aim_sentence,
    group_aim_table,
    offered_designs,
    pilot_sentence,
    pilot_table,
)
from seqanno_core.study.planning.needs import Need, budget_for_half_width, budget_for_labels, budget_for_power
from seqanno_core.study.planning.prices import UNITS, Prices, Rates, Unit
from seqanno_core.study.planning.rates import Pace, measured_pace, measured_rates, stored_rates
from seqanno_core.study.planning.record_groups import grouping_title, groupings, usual_grouping
from seqanno_core.study.planning.scenario_comparison import Scenario, compare_scenarios
from seqanno_core.study.planning.wording import TOP_UP_WARNING

__all__ = [
    "DESIGN_NAMES",
    "TOP_UP_WARNING",
    "UNITS",
    "Need",
    "Pace",
    "Plan",
    "Prices",
    "Rates",
    "Scenario",
    "Unit",
    "against_random",
    "agreed_budget",
    "allocation_sentence",
    "budget_for_half_width",
    "budget_for_labels",
    "budget_for_power",
    "budgets_around",
    "compare_scenarios",
    "default_budget",
    "design_verdict",
    "draw_question",
    "ended_early",
    "frontier_table",
    "gain_sentence",
    "group_aim_sentence",
    "group_aim_table",
    "grouping_title",
    "groupings",
    "highest_budget",
    "lowest_budget",
    "make_plan",
    "measured_pace",
    "measured_rates",
    "offered_designs",
    "overlap_table",
    "overlap_warnings",
    "overrun_sentence",
    "pilot_sentence",
    "pilot_size_sentence",
    "pilot_table",
    "projection_vocabulary",
    "raised_budget_sentence",
    "second_reading_price",
    "sigma_sentence",
    "sigma_table",
    "spending_sentence",
    "stage_sigma_sentence",
    "stopping_sentence",
    "stored_rates",
    "usual_grouping",
    "vocabulary",
    "who_table",
    "why_sentence",
]
