"""The audit in a sentence, and what it says of spend, precision and variance."""

from collections.abc import Sequence

import pandas as pd

from seqanno_core import phrases
from seqanno_core.checks.check import Check
from seqanno_core.vocabulary import Vocabulary, unconverted

SPEND_HEADINGS = {
    "planned": "Planned",
    "drawn": "Drawn",
    "returned": "Returned",
    "unclear": "Cannot tell",
    "outstanding": "To go",
    "dropped": "Closed",
    "second_readings": "Read twice",
    "planned_cost": "Effort planned",
    "spent": "Effort drawn",
}
STILL_TO_DRAW = "There is no estimate yet: labels are still to be drawn."
CHANGED_OUTSIDE = "No estimate can be computed from the stored values, which were changed outside seqanno."
NOTHING_SPENT = "Nothing has been drawn, so nothing is spent."
NO_SCALE_TO_PROJECT = "No margin of error was projected, because nothing said how much the outcome varies."
FIRST_PLAN_UNSCALED = "The first plan projected no margin, because nothing then said how much the outcome varies."
CHANGED_SINCE_PLAN = "The study has changed since it was first planned, so earlier plans may be about another figure."
NOTHING_PROJECTED = "Precision is projected when the first batch is drawn."
NOTHING_TO_SPLIT = "The uncertainty can be split once there is an estimate with an interval."


def verdicts(checks: Sequence[Check], has_estimate: bool, interim: bool = False) -> str:
    made = [check for check in checks if check.applies]
    passed = sum(check.status == "pass" for check in made)
    so_far = "" if has_estimate and not interim else " so far"
    if passed == len(made):
        return f"All {len(made)} checks that apply{so_far} pass."
    parts = [f"{passed} of the {len(made)} checks that apply{so_far} pass."]
    for status, heading in (("fail", "Failed"), ("warn", "Worth a look")):
        if names := [check.name.lower() for check in made if check.status == status]:
            parts.append(f"{heading}: {'; '.join(names)}.")
    return " ".join(parts)


def still_to_come_back(labels: int) -> str:
    return f"There is no estimate yet, with {phrases.count(labels, 'label')} still to come back."


def spend(*, drawn: int, batches: int, returned: int, spent: float, full_cost: float, budget: float) -> str:
    return (
        f"{phrases.count(drawn, 'record')} were drawn in {phrases.count(batches, 'batch')} and {returned:,} came "
        f"back, for {100 * spent / full_cost:.1f}% of the cost of labelling everything against a "
        f"budget of {100 * budget:.1f}%."
    )


def precision_without_interval(subject: str, projected: float, words: Vocabulary) -> str:
    return f"{_promise(subject, projected, words)}. There is no interval to compare it with."


def precision_of_pilot(subject: str, projected: float, achieved: float, words: Vocabulary) -> str:
    return f"{_promise(subject, projected, words)} on the whole budget; the labels so far give ±{words.gap(achieved)}."


def precision_at_stop(subject: str, projected: float, achieved: float, words: Vocabulary) -> str:
    promise = _promise(subject, projected, words)
    return f"{promise} on the whole budget; work stopped early, and achieved ±{words.gap(achieved, projected)}."


def precision_achieved(
    subject: str, projected: float, achieved: float, change: float, on_target: bool, words: Vocabulary
) -> str:
    verdict = "about as planned" if on_target else f"{_wider_by(change)} than planned"
    promise = _promise(subject, projected, words)
    return f"{promise}; the study achieved ±{words.gap(achieved, projected)}, {verdict}."


def in_the_ranking(margin: float, alone: float, words: Vocabulary) -> str:
    return f"In the ranking, where the policies' intervals hold together, that margin is ±{words.gap(margin, alone)}."


def first_plan(
    projected: float, budget: float, change: float | None, on_target: bool, words: Vocabulary, *, is_first: bool
) -> str:
    """`change` is how far the margin achieved is from that plan's; None while there is no final one."""
    plan = "The first plan" if is_first else "The earliest plan with a margin"
    promise = f"{plan} projected ±{words.gap_in_full(projected)} on a budget of {100 * budget:.1f}%"
    if change is None:
        return f"{promise}."
    return f"{promise}; the result is {'about as wide as' if on_target else f'{_wider_by(change)} than'} that."


def _wider_by(change: float) -> str:
    return f"{abs(change):.0%} {'wider' if change > 0 else 'narrower'}"


def wider_interval(below: float, above: float, words: Vocabulary) -> str:
    return (
        f"The result's interval is wider than that, reaching {words.gap(below)} below the estimate and "
        f"{words.gap(above, below)} above, because a few {words.units} or labels carry much of the weight."
    )


def labels_would_not_help(subject: str, half_width: float, words: Vocabulary) -> str:
    margin = words.gap_in_full(half_width)
    return f"More labels would not narrow the ±{margin} on {subject}; more {words.units} would."


def labels_would_help(subject: str, reducible_share: float, half_width: float, best: float, words: Vocabulary) -> str:
    return (
        f"More labels could remove {phrases.percent(reducible_share)} of the uncertainty (variance) in "
        f"{subject}: labelling everything would narrow ±{words.gap(half_width)} to "
        f"±{words.gap_in_full(best, half_width)}. Only more {words.units} could reduce the rest."
    )


def _promise(subject: str, projected: float, words: Vocabulary) -> str:
    return f"The latest plan projected ±{words.gap_in_full(projected)} for {subject}"


def silver_splits(words: Vocabulary, over_time: bool) -> dict[str, str]:
    """The ways in which this study's silver errors can be split, each with the study's own noun for it."""
    splits = {"action": words.action} if words.estimand.compares else {}
    return splits | ({"stage": words.stage} if over_time else {})


def silver_rows(table: pd.DataFrame, words: Vocabulary, over_time: bool) -> pd.DataFrame:
    """The rows of `Audit.silver` that this study has a use for. The column `records` says what each is about."""
    namers = {"action": words.action_quoted, "stage": words.stage_called}
    rows = table[~table["by"].isin(namers.keys() - silver_splits(words, over_time).keys())]
    return rows.assign(records=[namers.get(row.by, str)(row.group) for row in rows.itertuples()])


def names_everyone(words: Vocabulary) -> str:
    return f"The scores name every {words.unit}, beside their expert labels: guard that file as you do the records."


def names_nobody(words: Vocabulary) -> str:
    return f"The copy without identifiers is shuffled, but whoever knows {words.a_unit}'s history may find their row."


def conversion(words: Vocabulary) -> str:
    if step := unconverted(words, "The scores"):
        return f"{step} The column report_factor holds the exact multiplier."
    return "The scores are on the report's scale, so the column report_factor is 1."
