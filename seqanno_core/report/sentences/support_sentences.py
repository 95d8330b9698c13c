"""The words of the checks that the estimate rests on enough labels and on no single unit."""

from collections.abc import Sequence

from seqanno_core.report.sentences import phrases

AWAITS_ESTIMATE = "This is checked once there is an estimate."
INFLUENCE_REMEDY = (
    "Have that unit's labels read again, and correct them if they are wrong. If they are right, keep the unit and "
    "top up the budget, or evaluate a policy closer to current practice."
)
ALL_LABELLED = "Every record has an expert label."
AWAITS_LABELS = "This is checked once the drawn labels are back."
FEW_LABELS_REMEDY = "Raise the budget and draw again. The labels that you have all still count."


def most_influential(policy: str, target: str, move: float, share: float) -> str:
    return (
        f"Leaving out the most influential unit would move {phrases.subject(policy, target)} "
        f"by {phrases.number(abs(move))}. It accounts for {phrases.percent(share)} of the variance."
    )


def leaving_out(unit: str, move: float) -> str:
    return f"Leaving out unit {unit} would move it by {phrases.number(move)}."


def labelled(records: int, possible: int) -> str:
    return f"{phrases.count(records, 'record')} out of {possible:,} got an expert label."


def few_in_all(enough: int) -> str:
    return f"With fewer than {enough}, the interval is itself unreliable."


def few_at_stages(enough: int, stages: Sequence[str]) -> str:
    return f"Fewer than {enough} are at stage {phrases.listed(stages)}."


def few_that_differ(labels: int) -> str:
    return f"Only {labels} of them differ from the commonest answer: too few to measure a rare outcome."
