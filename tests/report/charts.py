"""Every figure that a finished study can show."""

import pandas as pd

from seqanno_core.report import figures
from seqanno_core.study import planning

REHEARSED = pd.DataFrame(
    {
        "design": ["optimal", "optimal", "uniform", "uniform"],
        "budget": [0.1, 0.2, 0.1, 0.2],
        "policy": "more",
        "target": "difference",
        "rmse": [0.3, 0.2, 0.5, 0.4],
        "coverage": [0.94, 0.96, 0.92, 1.0],
        "width": [1.2, 0.8, 2.0, 1.6],
        "runs": 50,
    }
)


def every_figure(study):
    snapshot, audit, results, plan = study.snapshot(), study.audit(), study.estimate(), study.plan(0.5)
    tradeoff = pd.DataFrame({"pilot": [0, 0.1], "half_width": [0.2, 0.25]})
    found = {
        "allocation": figures.allocation(plan),
        "frontier": figures.frontier(planning.frontier_table(snapshot), plan, planning.Prices.of(snapshot)),
        "pilot": figures.pilot(tradeoff, plan),
        "scenarios": figures.scenarios(planning.compare_scenarios(snapshot, study.scenarios()), plan.vocabulary),
        "estimates": figures.estimates(results.estimation, results.silver, plan.vocabulary),
        "differences": figures.differences(results.estimation, results.silver, plan.vocabulary),
    }
    for by in planning.groupings(snapshot):
        found[f"sigma {by}"] = figures.sigma(planning.sigma_table(snapshot, by), by, plan.vocabulary)
        found[f"who {by}"] = figures.who(planning.who_table(snapshot, plan, by), by, plan.vocabulary)
    for name in ("spend", "precision", "variance", "overlap", "calibration"):
        found[name] = getattr(figures, name)(getattr(audit, name))
    found |= {f"bias {by}": figures.silver_bias(audit.silver, by) for by in ("stage", "action")}
    found |= {f"confusion {name}": figures.confusion(table) for name, table in audit.confusion.items()}
    return found | {name: figures.rehearsal(REHEARSED, name, "more") for name in ("rmse", "coverage", "width")}
