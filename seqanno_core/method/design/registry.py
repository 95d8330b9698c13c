"""Every design, with all that sets it apart. The planner, the command line, the pages and the report read this."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Literal

from seqanno_core.errors import SeqannoError
from seqanno_core.method.design import priorities
from seqanno_core.method.trajectories import Floats
from seqanno_core.spec import Spec

Design = Literal["optimal", "uniform", "trajectory", "any-order", "forward"]


@dataclass(frozen=True)
class DesignRules:
    title: str
    description: str
    """Completes "Records were drawn with …" in a report."""
    priority: Callable[[Floats, Floats], Floats]
    """Z from σ² and cost."""
    nested: bool = True
    """Whether a unit's later stages are drawn only with its earlier ones, as joint annotation requires."""
    uses_signal: bool = True
    """Without that, a pilot has nothing to teach."""
    by_stage: bool = False
    """Whether, in joint annotation, each stage waits for the labels of the one before."""


_LEAST_VARIANCE = "probabilities chosen to minimise the estimate's variance"

_FORWARD = DesignRules(
    "Targeted, stages in turn",
    f"{_LEAST_VARIANCE}, a later stage only along with earlier ones",
    priorities.forward_monotone,
    by_stage=True,
)

DESIGNS: dict[Design, DesignRules] = {
    "optimal": replace(_FORWARD, title="Targeted (optimal)"),
    "uniform": DesignRules("At random (uniform)", "equal probabilities", priorities.all_equal, uses_signal=False),
    "trajectory": DesignRules(
        "Targeted, whole cases", f"{_LEAST_VARIANCE}, a whole trajectory at a time", priorities.by_unit
    ),
    "any-order": DesignRules(
        "Targeted, any order", f"{_LEAST_VARIANCE}, with stages in any order", priorities.by_item, nested=False
    ),
    "forward": _FORWARD,
}
BASELINE: Design = "uniform"
"""What the other designs are measured against."""
PAPER_DESIGNS: tuple[Design, ...] = ("forward", "trajectory")


def rules_of(design: Design) -> DesignRules:
    if design not in DESIGNS:
        raise SeqannoError(f'There is no design "{design}". Choose {", ".join(DESIGNS)}.')
    return DESIGNS[design]


def rules_under(design: Design, spec: Spec) -> DesignRules:
    """Where annotators may take a unit's stages in any order, the best design does, and so does labelling at random."""
    if spec.annotation.order == "forward" or design in PAPER_DESIGNS:
        return rules_of(design)
    return DESIGNS["any-order"] if design == "optimal" else replace(rules_of(design), nested=False)


def open_designs(joint: bool) -> tuple[Design, ...]:
    """The designs that are valid for a study with, or without, joint annotation."""
    return tuple(design for design, rules in DESIGNS.items() if rules.nested or not joint)


def distinct_designs(spec: Spec) -> tuple[Design, ...]:
    """The open designs, without the one that is this study's "optimal" under another name."""
    same_as_optimal = "forward" if spec.annotation.order == "forward" else "any-order"
    return tuple(design for design in open_designs(spec.annotation.joint) if design != same_as_optimal)


def allowed_designs(spec: Spec, nested_so_far: bool) -> tuple[Design, ...]:
    """The distinct designs that keep to the annotators' order, and that earlier draws leave able to do as they say."""
    barred = ("any-order",) if nested_so_far else ("any-order", *PAPER_DESIGNS)
    return tuple(design for design in distinct_designs(spec) if design not in barred)
