"""Whether the records hold enough examples of what each policy would do. No label is needed to tell."""

import numpy as np
import pandas as pd

from seqanno_core.files.layouts.panel import Panel
from seqanno_core.method.analysis import Analysis
from seqanno_core.report.sentences import phrases
from seqanno_core.report.sentences.check import Check
from seqanno_core.study.planning.record_groups import stage_means

UNSUPPORTED_WARN, UNSUPPORTED_FAIL = 0.05, 0.2
EFFECTIVE_WARN, EFFECTIVE_FAIL = 30, 10
CLIPPED_WARN, CLIPPED_FAIL = 0.01, 0.05
MINOR_STAGE = 0.1
"""A stage that fewer than this share of units reach adds too little to the outcome to decide a verdict."""
GENTLER = (
    "More labels will not help. Evaluate a policy closer to current practice (a smaller shift, a tilt, or fewer "
    "stages), merge rare action levels, or leave out the units who could never get that action."
)


def overlap_table(analysis: Analysis, panel: Panel) -> pd.DataFrame:
    """policy, stage, units, effective (Kish's (Σw)² / Σw² of the density ratios), largest_weight, unsupported."""
    weights, present = analysis.weights, analysis.problem.data.present
    tables = []
    for index, policy in enumerate(analysis.problem.policies):
        ratio = np.where(present, weights.density_ratio[index + 1], 0)
        squares = (ratio**2).sum(axis=0)
        columns = {
            "policy": policy.name,
            "stage": panel.names.stages,
            "units": present.sum(axis=0),
            "effective": ratio.sum(axis=0) ** 2 / np.where(squares > 0, squares, 1),
            "largest_weight": ratio.max(axis=0),
            "unsupported": stage_means(weights.unsupported[index], present),
        }
        tables.append(pd.DataFrame(columns))
    return pd.concat(tables, ignore_index=True)


def overlap_checks(analysis: Analysis, panel: Panel) -> list[Check]:
    table = overlap_table(analysis, panel)
    major = table[table["units"] >= MINOR_STAGE * table["units"].max()]
    return [_support(major), _effective_size(major), _clipping(analysis)]


def overlap_warnings(analysis: Analysis, panel: Panel) -> list[str]:
    """What to tell someone before they buy a label; empty when all is well."""
    return [
        f"Poor overlap. {check.detail} {check.remedy}"
        for check in overlap_checks(analysis, panel)
        if check.status != "pass"
    ]


def _support(table: pd.DataFrame) -> Check:
    worst = table.loc[table["unsupported"].idxmax()]
    share = worst["unsupported"]
    detail = "What each policy would do also happens under current practice, among similar units."
    if share > UNSUPPORTED_WARN:
        detail = (
            f"At stage {worst['stage']}, “{worst['policy']}” would give {phrases.percent(share)} of units an action "
            "that similar units almost never get, so their outcomes are a model's guess."
        )
        detail += _also(table, table["unsupported"] > UNSUPPORTED_WARN, worst["policy"])
    return Check.graded("Overlap", detail, GENTLER, warn=share > UNSUPPORTED_WARN, fail=share > UNSUPPORTED_FAIL)


def _effective_size(table: pd.DataFrame) -> Check:
    thin = (table["effective"] < EFFECTIVE_WARN) & (table["effective"] < table["units"] / 2)
    worst = table.loc[(table[thin] if thin.any() else table)["effective"].idxmin()]
    detail = (
        f"Units count unequally, by how well they match a policy. At the thinnest point, “{worst['policy']}” at stage "
        f"{worst['stage']}, {phrases.count(worst['units'], 'unit')} carry as much evidence as "
        f"{worst['effective']:,.0f} equal ones.{_also(table, thin, worst['policy'])}"
    )
    fail = thin.any() and worst["effective"] < EFFECTIVE_FAIL
    return Check.graded("Effective sample size", detail, GENTLER, warn=thin.any(), fail=fail)


def _also(table: pd.DataFrame, affected: pd.Series, named: str) -> str:
    others = [f"“{name}”" for name in table.loc[affected, "policy"].unique() if name != named]
    return f" The same problem touches {phrases.listed(others)}." if others else ""


def _clipping(analysis: Analysis) -> Check:
    present, clip = analysis.problem.data.present, analysis.problem.spec.method.propensity_clip
    if analysis.problem.data.propensity is not None:
        return Check.skipped("Clipped propensities", "Propensities come with the data, and are used as given.")
    clipped = int(np.count_nonzero(analysis.weights.clipped & present))
    share = clipped / present.sum()
    detail = f"No record's action was so unlikely that its chance (propensity) had to be raised to {clip:g}."
    if clipped:
        detail = (
            f"For {phrases.count(clipped, 'record')} ({phrases.percent(share)}), the chance of the action taken "
            f"(propensity) was raised to {clip:g}. That keeps single units from dominating, at the price of some bias."
        )
    remedy = (
        "Merge rare action levels, check that no state column gives the action away, or lower propensity_clip and "
        "see whether the estimate moves."
    )
    return Check.graded("Clipped propensities", detail, remedy, warn=share > CLIPPED_WARN, fail=share > CLIPPED_FAIL)
