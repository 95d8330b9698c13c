"""Whether the budget was raised so often that it may have been raised until the result looked good."""

from seqanno_core import phrases
from seqanno_core.checks.check import Case, rule, skipped
from seqanno_core.messages import Message, grade
from seqanno_core.method.sampling.looks import MOST_TOP_UPS, look_number

TOP_UP_WARNING = (
    "Top up to reach a precision that you chose beforehand. Topping up until a result turns significant is not "
    "valid: given enough looks, chance alone will produce one."
)


@rule("Top-ups", "labelling", needs="study")
def top_ups(case: Case) -> Message:
    """Counts budgets, not batches: one top-up of a study labelled stage by stage takes several."""
    batches = case.study.batches
    budgets = batches.loc[batches["kind"] == "top-up", "budget"]
    raised = budgets[budgets > batches.loc[batches["kind"] != "top-up", "budget"].max()].nunique()
    went_on_after_stopping = batches["stopped"] & (batches["budget"].shift(-1) <= batches["budget"])
    times = raised + int(went_on_after_stopping.sum())
    if not times:
        return skipped("The budget has not been raised after the main batch.")
    cause = (
        f"More labels were drawn {phrases.count(times, 'time')} after the main batch. The weights allow for that, "
        "provided that the decision to stop did not depend on whether the result was significant."
    )
    if look_number(case.problem.spec, case.study.sample.batches):
        return Message.note("topped up", "More labels were drawn after a result. Its interval holds over all looks.")
    advice = f"Say in the write-up why each top-up was made. {TOP_UP_WARNING}"
    return Message("topped up", cause, status=grade(times > MOST_TOP_UPS), advice=advice, fields={"times": times})
