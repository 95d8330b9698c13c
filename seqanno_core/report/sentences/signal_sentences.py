"""What makes a record uncertain, where a label teaches most, and why some records are labelled more often."""

from collections.abc import Mapping
from typing import Literal

from seqanno_core.report.sentences import phrases

DESCRIPTIONS = {
    "flat": "Every record counts as equally uncertain, so labels go where the policy leans on them most.",
    "residual": "Records count as uncertain where similar labelled records were hard to predict.",
    "binary": "Records count as uncertain where the chance of a yes is nearest to a half.",
    "disagreement": "Records count as uncertain where the silver labels disagree with each other.",
    "silver_variance": "Records count as uncertain where silver labels vary most among the stage's notes.",
}
NOTHING_TO_LABEL = "Every outcome is already known, so there is nothing to label."
TEACHES_EVENLY = "A label teaches about as much at every stage and action."

Cause = Literal["weight", "doubt", "cost"]
CAUSES: dict[Cause, str] = {
    "weight": "their outcomes count more in the estimate",
    "doubt": "their outcomes are harder to predict",
    "cost": "they are cheaper to label",
}


def description(signal: str, provisional: bool, labels: int) -> str:
    basis = "No gold labels inform this yet." if provisional else f"It rests on {labels:,} gold labels."
    return f"{DESCRIPTIONS[signal]} {basis}"


def teaches_most(stage: str, action: str, times_overall: float) -> str:
    return (
        f"A label teaches most at stage {stage} where the action was “{action}”: uncertainty (σ) there "
        f"is {times_overall:.1f} times the overall level."
    )


def labelled_evenly(share: float) -> str:
    return f"Every group is labelled about equally often: {phrases.percent(share)}."


def at_stage(stage: str) -> str:
    return f"at stage {stage}"


def with_level(column: str, level: str) -> str:
    return f"with {column} “{level}”"


def favoured(
    most: str, most_share: float, least: str, least_share: float, causes: Mapping[Cause, tuple[float, float]]
) -> str:
    """`most` and `least` come from `at_stage` or `with_level`. Each cause has its higher and its lower figure."""
    reasons = [
        f"{CAUSES[cause]} (by {high / low:.1f} times)" if high < 100 * low else CAUSES[cause]
        for cause, (high, low) in causes.items()
    ]
    why = (
        phrases.listed(reasons)
        or "a later stage is labelled only along with the earlier ones, which ties them together"
    )
    return (
        f"Records {most} are labelled most often ({phrases.percent(most_share)}), and those "
        f"{least} least ({phrases.percent(least_share)}). The first are favoured because {why}."
    )
