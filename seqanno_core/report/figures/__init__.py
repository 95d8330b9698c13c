"""Every chart, each from a table that is already aggregated. Show them with `CONFIG`."""

from seqanno_core.report.figures.audit_charts import (
    balance,
    budget,
    calibration,
    confusion,
    overlap,
    precision,
    sensitivity,
    silver_bias,
    spend,
    variance,
)
from seqanno_core.report.figures.plan_charts import allocation, frontier, pilot, scenarios, sigma, who
from seqanno_core.report.figures.result_charts import (
    course,
    differences,
    estimates,
    forest,
    gain_and_cost,
    group_aim,
    rehearsal,
)
from seqanno_core.report.figures.style import CONFIG
from seqanno_core.report.figures.suggestion_charts import gain_by_spending, service_change

__all__ = [
    "CONFIG",
    "allocation",
    "balance",
    "budget",
    "calibration",
    "confusion",
    "course",
    "differences",
    "estimates",
    "forest",
    "frontier",
    "gain_and_cost",
    "gain_by_spending",
    "group_aim",
    "overlap",
    "pilot",
    "precision",
    "rehearsal",
    "scenarios",
    "sensitivity",
    "service_change",
    "sigma",
    "silver_bias",
    "spend",
    "variance",
    "who",
]
