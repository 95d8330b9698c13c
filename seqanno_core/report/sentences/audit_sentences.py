"""The audit in a sentence, and what it says of spend, precision and variance."""

from collections.abc import Sequence

from seqanno_core.report.sentences import phrases
from seqanno_core.report.sentences.check import Check

STILL_TO_DRAW = "There is no estimate yet: labels are still to be drawn."
CHANGED_OUTSIDE = "No estimate can be computed from the stored values, which were changed outside seqanno."
NOTHING_SPENT = "Nothing has been drawn, so nothing is spent."
NOTHING_PROJECTED = "Precision is projected when the first batch is drawn."
NOTHING_TO_SPLIT = "The uncertainty can be split once there is an estimate with an interval."


def verdicts(checks: Sequence[Check], has_estimate: bool) -> str:
    made = [check for check in checks if check.applies]
    passed = sum(check.status == "pass" for check in made)
    so_far = "" if has_estimate else " so far"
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


def precision_without_interval(subject: str, projected: float) -> str:
    return f"{_promise(subject, projected)}. There is no interval to compare it with."


def precision_of_pilot(subject: str, projected: float, achieved: float) -> str:
    return f"{_promise(subject, projected)} on the whole budget; the pilot alone gives ±{phrases.number(achieved)}."


def precision_achieved(subject: str, projected: float, achieved: float, change: float, on_target: bool) -> str:
    verdict = "about as planned"
    if not on_target:
        verdict = f"{abs(change):.0%} {'wider' if change > 0 else 'narrower'} than planned"
    return f"{_promise(subject, projected)}; the study achieved ±{phrases.number(achieved, projected)}, {verdict}."


def labels_would_not_help(subject: str, half_width: float) -> str:
    return f"More labels would not narrow the ±{phrases.number(half_width)} on {subject}; more units would."


def labels_would_help(subject: str, reducible_share: float, half_width: float, best: float) -> str:
    return (
        f"More labels could remove {phrases.percent(reducible_share)} of the uncertainty (variance) in "
        f"{subject}: labelling everything would narrow ±{phrases.number(half_width)} to "
        f"±{phrases.number(best, half_width)}. Only more units could reduce the rest."
    )


def _promise(subject: str, projected: float) -> str:
    return f"The latest plan projected ±{phrases.number(projected)} for {subject}"
