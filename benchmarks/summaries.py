"""The accuracy benchmark's tables. Figures in brackets are Monte Carlo standard errors."""

import numpy as np
import pandas as pd

from benchmarks.scenarios import (
    BY_RECORD,
    PAPER_POLICIES,
    PILOTED,
    PROTOCOLS,
    REAL,
    SCENARIOS,
    TOPPED_UP,
    UNRETURNED,
    paper_name,
)
from benchmarks.tables import markdown, publish

PAGE, EFFICIENCY_PAGE = "analysts/accuracy.md", "analysts/efficiency.md"


_SIMULATED = [name for name in SCENARIOS if name != REAL]
_PILOTED = [name for name, scenario in SCENARIOS.items() if any(cell.way == PILOTED for cell in scenario.cells)]
BLOCKS = {
    "paper": [paper_name(policy) for policy in PAPER_POLICIES],
    "real": [REAL],
    "settings": _SIMULATED,
    "tally": _SIMULATED,
    "stories": _PILOTED,
}
"""The blocks, and the scenarios that each is made from."""
PAGE_OF = dict.fromkeys(BLOCKS, PAGE) | dict.fromkeys(("paper", "real"), EFFICIENCY_PAGE)


def publish_all(rows: pd.DataFrame) -> None:
    """Rewrite each block whose scenarios have all been run. Rewriting any other would drop figures from the page."""
    rows = rows.assign(error=rows.estimate - rows.truth, covered=rows.truth.between(rows.low, rows.high))
    aimed = rows[rows.aimed]
    tables = {
        "paper": (_paper, aimed),
        "real": (_real, aimed),
        "settings": (_settings, rows),
        "tally": (_tally, rows),
        "stories": (_stories, aimed),
    }
    present = set(rows.scenario)
    for name, scenarios in BLOCKS.items():
        if lacking := [scenario for scenario in scenarios if scenario not in present]:
            print(f"\n{name} is left as it is, for lack of results from: {'; '.join(lacking)}")
            continue
        summarise, source = tables[name]
        publish(PAGE_OF[name], name, summarise(source[source.scenario.isin(scenarios)]))


def _cell(rows: pd.DataFrame, **values: object) -> pd.DataFrame:
    values = {"way": "default", "design": "optimal", **values}
    return rows[np.logical_and.reduce([rows[name] == value for name, value in values.items()])]


def _rmse(rows: pd.DataFrame) -> float:
    return float(np.sqrt((rows.error**2).mean()))


def _ratio(top: pd.DataFrame, bottom: pd.DataFrame) -> tuple[float, float]:
    """The ratio of two RMSEs from paired runs, and its standard error by the delta method."""
    a, b = top.error.to_numpy() ** 2, bottom.set_index("seed").error[top.seed].to_numpy() ** 2
    ratio = np.sqrt(a.mean() / b.mean())
    return ratio, ratio * np.std(a / a.mean() - b / b.mean()) / 2 / np.sqrt(len(a))


def ratio_text(top: pd.DataFrame, bottom: pd.DataFrame) -> str:
    return "{:.2f} ({:.2f})".format(*_ratio(top, bottom)) if len(top) and len(bottom) else ""


def _coverage(rows: pd.DataFrame) -> str:
    return f"{100 * rows.covered.mean():.1f}" if len(rows) else ""


def _bias(rows: pd.DataFrame) -> float:
    return float(rows.error.mean() / rows.error.sem())


def _paper(aimed: pd.DataFrame) -> str:
    policies = [aimed[aimed.scenario == paper_name(policy)] for policy in PAPER_POLICIES]
    fulls = [_cell(rows, design="uniform", budget=1) for rows in policies]
    lines = [["Every label: RMSE", "100%", *(f"{_rmse(full):.3f}" for full in fulls)]]
    ways = {"seqanno": {}, "Uniform": {"design": "uniform"}}
    ways |= dict(zip(("Algorithm 1", "The experiments' variant"), ({"way": way} for way in PROTOCOLS), strict=True))
    for name, way in ways.items():
        for budget in sorted(set(_cell(aimed[aimed.scenario.str.fullmatch(r"Paper \S+")], **way).budget) - {1}):
            ratios = [ratio_text(_cell(p, budget=budget, **way), full) for p, full in zip(policies, fulls, strict=True)]
            lines.append([name, f"{budget:.0%}", *ratios])
    return markdown(["Design", "Budget", *(f"({a},{b})" for a, b in PAPER_POLICIES)], lines)


def _real(aimed: pd.DataFrame) -> str:
    lines = []
    for budget in sorted(set(_cell(aimed).budget)):
        uniform, figures = _cell(aimed, budget=budget, design="uniform"), []
        for design in ("optimal", "any-order"):
            rows = _cell(aimed, budget=budget, design=design)
            ratio, error = _ratio(rows, uniform)
            figures += [f"{_rmse(rows):.4f}", f"{1 - ratio:.0%} ({100 * error:.0f})"]
        by_record = _cell(aimed, budget=budget, design="uniform", way=BY_RECORD)
        ratio, error = _ratio(_cell(aimed, budget=budget, design="any-order"), by_record)
        figures += [f"{_rmse(by_record):.4f}", f"{1 - ratio:.0%} ({100 * error:.0f})"]
        lines.append([f"{budget:.0%}", f"{_rmse(uniform):.4f}", *figures, len(uniform)])
    header = ["Budget", "Uniform", "In turn", "Reduction", "Any order", "Reduction", "Uniform by record"]
    return markdown([*header, "Any order's reduction on that", "Runs"], lines)


def _settings(rows: pd.DataFrame) -> str:
    lines = []
    chosen = rows[(rows.way == "default") & (rows.design != "uniform")]
    for (scenario, design, budget), cell in chosen.groupby(["scenario", "design", "budget"], sort=False):
        aimed, uniform = cell[cell.aimed], _cell(rows[rows.aimed], scenario=scenario, budget=budget, design="uniform")
        others = 100 * cell[~cell.aimed].groupby("contrast").covered.mean()
        lines.append(
            [
                scenario if design == "optimal" else f"{scenario}, {design}",
                f"{budget:.0%}",
                ratio_text(aimed, uniform),
                _coverage(aimed),
                _coverage(uniform),
                f"{others.min():.1f}–{others.max():.1f}",
                f"{_bias(aimed):+.1f}",
                len(aimed),
            ]
        )
    header = ["Setting", "Budget", "RMSE over uniform's", "Coverage", "Uniform's", "Other rows'", "Bias (z)", "Runs"]
    return markdown(header, lines)


def _tally(rows: pd.DataFrame) -> str:
    lines = []
    rows = rows[~rows.way.isin(PROTOCOLS)]
    for name, part in (("The design's target", rows[rows.aimed]), ("The other rows of Results", rows[~rows.aimed])):
        cells = part.groupby(["scenario", "design", "budget", "way", "contrast"])
        coverage, bias = (100 * cells.covered.mean()).round(6), (cells.error.mean() / cells.error.sem()).abs()
        spread = f"{coverage.min():.1f}–{coverage.max():.1f}"
        lines.append([name, len(coverage), f"{coverage.mean():.1f}", spread, (bias > 3).sum()])
    return markdown(["Estimates", "Cells", "Mean coverage", "Range", "Bias z beyond 3"], lines)


def _stories(aimed: pd.DataFrame) -> str:
    lines = []
    for scenario, piloted in aimed[aimed.way == PILOTED].groupby("scenario", sort=False):
        low, median, high = (piloted.projected / piloted.se).quantile([0.25, 0.5, 0.75])
        error = (piloted.projected / piloted.se - 1).abs().median()
        later = [_cell(aimed, scenario=scenario, way=way) for way in (TOPPED_UP, UNRETURNED)]
        coverage = ["", ""] if scenario == REAL else [_coverage(rows) for rows in later]
        lines.append([scenario, f"{median:.2f} ({low:.2f}–{high:.2f})", f"{error:.0%}", *coverage])
    header = ["Setting", "Projected over achieved: median (quartiles)", "Median error", "Coverage, topped up"]
    return markdown([*header, "Coverage, 30% unreturned"], lines)
