"""What a budget buys: previews computed from a snapshot, which never draw or write."""

from seqanno_core.report.sentences.plan_sentences import TOP_UP_WARNING
from seqanno_core.study.planning.breakdown import sigma_sentence, sigma_table, who_table, why_sentence
from seqanno_core.study.planning.budget_plan import DESIGN_NAMES, Plan, make_plan
from seqanno_core.study.planning.budgets import default_budget, lowest_budget
from seqanno_core.study.planning.first_checks import design_verdict, overlap_table, overlap_warnings
from seqanno_core.study.planning.frontier import frontier_table, gain_sentence, pilot_sentence, pilot_table
from seqanno_core.study.planning.needs import Need, budget_for_half_width, budget_for_power
from seqanno_core.study.planning.prices import UNITS, Prices, Rates, Unit
from seqanno_core.study.planning.record_groups import groupings
from seqanno_core.study.planning.scenario_comparison import Scenario, compare_scenarios

__all__ = [
    "DESIGN_NAMES",
    "TOP_UP_WARNING",
    "UNITS",
    "Need",
    "Plan",
    "Prices",
    "Rates",
    "Scenario",
    "Unit",
    "budget_for_half_width",
    "budget_for_power",
    "compare_scenarios",
    "default_budget",
    "design_verdict",
    "frontier_table",
    "gain_sentence",
    "groupings",
    "lowest_budget",
    "make_plan",
    "overlap_table",
    "overlap_warnings",
    "pilot_sentence",
    "pilot_table",
    "sigma_sentence",
    "sigma_table",
    "who_table",
    "why_sentence",
]
