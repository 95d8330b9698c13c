"""Every design, with all that sets it apart. The planner, the command line, the pages and the report read this.

A design's priority Z is the variance that an item's label removes per unit of cost. Its probabilities are then
clip(k·√Z, floor, 1) at any budget. In every array, a place with no cost holds no item.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from seqanno_core.errors import SeqannoError
from seqanno_core.method.trajectories import Floats
from seqanno_core.spec import Spec

Design = Literal["optimal", "uniform", "trajectory", "any-order", "forward"]
"""The name of a way to choose records. See docs/analysts/planning.md#designs."""


@dataclass(frozen=True)
class DesignRules:
    """How a design is named and how it draws."""

    title: str
    description: str
    """Completes "Records were drawn with …" in a report."""
    priority: Callable[[Floats, Floats], Floats]
    """Z from σ² and cost."""
    nested: bool = True
    """Whether a unit's later stages are drawn only with its earlier ones, as joint annotation requires."""
    uses_signal: bool = True
    """Whether the probabilities depend on σ². If not, a pilot has nothing to teach."""
    by_stage: bool = False
    """Whether, in joint annotation, each stage waits for the labels of the one before."""


def all_equal(variance: Floats, cost: Floats) -> Floats:
    """The same Z for every item."""
    return (cost > 0).astype(float)


def by_item(variance: Floats, cost: Floats) -> Floats:
    """σ²/c: the interior solution of Theorem 1, which is optimal where stages may be labelled in any order."""
    return _ratio(variance, cost)


def by_unit(variance: Floats, cost: Floats) -> Floats:
    """Σσ² / Σc over each unit's stages: the solution of equation (11), for labelling whole trajectories."""
    return _ratio(variance.sum(1), cost.sum(1))[:, None] * (cost > 0)


def forward_monotone(variance: Floats, cost: Floats) -> Floats:
    """The non-increasing isotonic regression of σ²/c along each row, with weights c.

    It solves (OPT) under forward monotone sampling (Definition 1), where every σ² is known at the start.
    Adjacent violators are pooled in all rows at once, until none is left.
    """
    items = cost > 0
    row = np.nonzero(items)[0]
    total, weight, size = variance[items], cost[items], np.ones(len(row), np.int64)
    while True:
        level = total / weight
        rising = (level[1:] > level[:-1]) & (row[1:] == row[:-1])
        if not rising.any():
            break
        starts = np.concatenate([[True], ~rising])
        block = np.cumsum(starts) - 1
        total, weight = (np.bincount(block, values).astype(float, copy=False) for values in (total, weight))
        size, row = np.bincount(block, size).astype(np.int64), row[starts]
    result = np.zeros(cost.shape)
    result[items] = np.repeat(level, size)
    return result


def fixed_point(now: Floats, later: Floats, chance: Floats, cost: Floats) -> Floats:
    """Z of a stage whose label decides the later stages' σ²: the root of c·Z = σ² + E[(g_next(Z))₊].

    Here g_t(Z) = σ_t² − c_t·Z + E[(g_{t+1}(Z))₊] is what raising stage t would still be worth. `now` is this stage's
    σ²; `later` and `chance` (outcomes × units × later stages) are the possible σ² and their probabilities; `cost`
    starts at this stage. The equation is convex and piecewise linear, so Newton's steps from 0 end at the root.

    With two stages and equal costs, this is the fixed point in the proof of Theorem 1 (Appendix A.3).
    """
    root = np.zeros(len(now))
    for _ in range(100):  # only a guard: each step reaches another linear piece, or the root
        worth, price = np.zeros(len(now)), np.zeros(len(now))
        for stage in reversed(range(later.shape[-1])):
            gain = later[..., stage] - cost[:, stage + 1] * root + worth
            binding = chance[..., stage] * (gain > 0)
            worth, price = (binding * gain).sum(0), (binding * (cost[:, stage + 1] + price)).sum(0)
        step = _ratio(now - cost[:, 0] * root + worth, cost[:, 0] + price)
        root += step
        if np.all(step <= 1e-12 * root):
            break
    return root * (cost[:, 0] > 0)


def _ratio(top: Floats, bottom: Floats) -> Floats:
    return np.divide(top, bottom, out=np.zeros(top.shape), where=bottom > 0)


_LEAST_VARIANCE = "probabilities chosen to minimise the estimate's variance"

_FORWARD = DesignRules(
    "Targeted, stages in turn",
    f"{_LEAST_VARIANCE}, a later stage only along with earlier ones",
    forward_monotone,
    by_stage=True,
)

DESIGNS: dict[Design, DesignRules] = {
    "optimal": replace(_FORWARD, title="Targeted (optimal)"),
    "uniform": DesignRules("At random (uniform)", "equal probabilities", all_equal, uses_signal=False),
    "trajectory": DesignRules("Targeted, whole cases", f"{_LEAST_VARIANCE}, a whole trajectory at a time", by_unit),
    "any-order": DesignRules(
        "Targeted, any order", f"{_LEAST_VARIANCE}, with stages in any order", by_item, nested=False
    ),
    "forward": _FORWARD,
}
BASELINE: Design = "uniform"
"""What the other designs are measured against."""
PAPER_DESIGNS: tuple[Design, ...] = ("forward", "trajectory")
"""Those of Theorem 1 and equation (11). They stay nested even where annotators may work in any order."""


def rules_of(design: Design) -> DesignRules:
    """The design's rules. Refuses an unknown name."""
    if design not in DESIGNS:
        raise SeqannoError(f'There is no design "{design}". Choose {", ".join(DESIGNS)}.')
    return DESIGNS[design]


def rules_under(design: Design, spec: Spec) -> DesignRules:
    """The design's rules in this study. If stages may be labelled in any order, optimal and uniform are not nested."""
    if spec.in_turn or design in PAPER_DESIGNS:
        return rules_of(design)
    return DESIGNS["any-order"] if design == "optimal" else replace(rules_of(design), nested=False)


def open_designs(joint: bool) -> tuple[Design, ...]:
    """The designs that are valid for a study with, or without, joint annotation."""
    return tuple(design for design, rules in DESIGNS.items() if rules.nested or not joint)


def distinct_designs(spec: Spec) -> tuple[Design, ...]:
    """The open designs, without the one that is this study's "optimal" under another name."""
    same_as_optimal = "forward" if spec.in_turn else "any-order"
    return tuple(design for design in open_designs(spec.annotation.joint) if design != same_as_optimal)


def allowed_designs(spec: Spec, nested_so_far: bool) -> tuple[Design, ...]:
    """The distinct designs that keep to the annotators' order, less the paper's once a draw was not nested."""
    barred = ("any-order",) if nested_so_far else ("any-order", *PAPER_DESIGNS)
    return tuple(design for design in distinct_designs(spec) if design not in barred)
