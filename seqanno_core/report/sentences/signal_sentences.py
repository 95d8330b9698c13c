"""What makes a record uncertain, where a label teaches most, and why some records are labelled more often."""

from collections.abc import Mapping
from typing import Literal

from seqanno_core.report.sentences import phrases
from seqanno_core.report.sentences.vocabulary import PLAIN, Vocabulary

DESCRIPTIONS = {
    "flat": "Every label counts as equally hard to predict, so σ differs only by how much the answer leans on it.",
    "residual": "Records count as uncertain where similar labelled records were hard to predict.",
    "binary": "Records count as uncertain where the chance of a yes is nearest to a half.",
    "disagreement": "Records count as uncertain where the silver labels disagree with each other.",
    "silver_variance": "Records count as uncertain where silver labels vary most among the stage's notes.",
}
NOTHING_TO_LABEL = "Every outcome is already known, so there is nothing to label."
TEACHES_EVENLY = "A label teaches about as much wherever it goes."

Cause = Literal["weight", "doubt", "cost"]
CAUSES: dict[Cause, str] = {
    "weight": "their outcomes count more in the estimate",
    "doubt": "their outcomes are harder to predict",
    "cost": "they are cheaper to label",
}


def description(signal: str, provisional: bool, labels: int) -> str:
    basis = "No gold labels inform this yet." if provisional else f"It rests on {labels:,} gold labels."
    return f"{DESCRIPTIONS[signal]} {basis}"


def teaches_most(stage: str, action: str, times_overall: float, words: Vocabulary = PLAIN) -> str:
    return (
        f"A label teaches most {at_stage(stage, words)}, for {words.units} {with_level(words.action, action)}: "
        f"uncertainty (σ) there is {times_overall:.1f} times the overall level."
    )


def teaches_most_in(records: str, times_overall: float) -> str:
    return (
        f"A label teaches most for records {records}: uncertainty (σ) is {times_overall:.1f} times the overall level."
    )


def fewer_labels_despite_sigma(words: Vocabulary, in_turn: bool) -> str:
    stage = words.stage
    raised = (
        f" Also, the plan labels a later {stage} only along with the same {words.unit}'s earlier ones, so an uncertain "
        f"later {stage} raises the earlier ones too."
    )
    return (
        f"A larger σ does not always bring more labels. One {stage} may hold fewer records than another, its labels "
        f"may cost more, or its σ may come from a few records, which few labels cover.{raised if in_turn else ''}"
    )


def outnumbered(
    stages: tuple[str, str], sigmas: tuple[float, float], labels: tuple[int, int], words: Vocabulary
) -> str:
    """Each pair has the more uncertain stage first."""
    uncertain, other = map(words.stage_called, stages)
    high, low = (phrases.number(sigma, min(sigmas[1], 10 * (sigmas[0] - sigmas[1]))) for sigma in sigmas)
    return (
        f"Here, {uncertain} has a larger σ than {other} ({high} against {low}), yet the present plan gives it "
        f"{phrases.count(labels[0], 'label')} against {labels[1]:,}."
    )


def labelled_evenly(share: float) -> str:
    return f"Every group is labelled about equally often: {phrases.percent(share)} of its records."


def at_stage(stage: str, words: Vocabulary = PLAIN) -> str:
    return f"at {words.stage_called(stage)}"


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
        f"Records {most} are labelled most often ({phrases.percent(most_share)} of them), and those "
        f"{least} least ({phrases.percent(least_share)}). The first are favoured because {why}."
    )
