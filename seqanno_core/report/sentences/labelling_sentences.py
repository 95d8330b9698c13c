"""The words of the checks on how the labelling went."""

from seqanno_core import phrases
from seqanno_core.vocabulary import Vocabulary

NOTHING_DRAWN = "Nothing has been drawn yet."
OUTSTANDING_REMEDY = "Upload the remaining labels, or close the batch unfinished if they will not come."

NOTHING_BACK = "No label has come back yet."
NOTHING_UNCLEAR = "No record was answered with “cannot tell”."
COULD_ERASE = "That is enough to erase a difference that the results show."
UNCLEAR_REMEDY = (
    "Have these records read again with more context, and upload corrections. Quote the range with the result."
)

NOTHING_DROPPED = "No batch was closed with records unlabelled."
DROPPED_REMEDY = (
    "Confirm that annotators worked down the sheet in order and did not skip hard records, and state that "
    "assumption with the result."
)

NO_PAIRS = "No record has been labelled by two annotators."
DIFFERENCES_REMEDY = (
    "Settle each difference; until then the first reading that gives a value counts. If there are many, sharpen the "
    "coding guide."
)

TOP_UP_WARNING = (
    "Top up to reach a precision that you chose beforehand. Topping up until a result turns significant is not "
    "valid: given enough looks, chance alone will produce one."
)
NO_TOP_UP = "The budget has not been raised after the main batch."
TOP_UP_REMEDY = f"Say in the write-up why each top-up was made. {TOP_UP_WARNING}"


def outstanding(items: int, sent: int) -> str:
    if not items:
        return "Nothing that was sent out is still awaited."
    return (
        f"Of {phrases.count(sent, 'item')} sent out, {items:,} "
        f"{'has' if items == 1 else 'have'} no answer yet. A blank is never read as 0 or left out."
    )


def unclear(records: int, answered: int, share: float) -> str:
    return (
        f"“Cannot tell” was the answer for {records:,} of {phrases.count(answered, 'record')} "
        f"({phrases.percent(share)})."
    )


def extremes(subject: str, low: float, high: float, words: Vocabulary) -> str:
    lowest, highest = words.gap(low, high - low), words.gap_in_full(high, high - low)
    return f"At the extremes they could put {subject} between {lowest} and {highest}."


def dropped(records: int, share: float) -> str:
    return (
        f"{phrases.count(records, 'record')} ({phrases.percent(share)} of all drawn) never came back. The "
        "probabilities were corrected, on the assumption that work stopped for reasons unrelated to the outcomes."
    )


def double_coded(pairs: int, differences: int, unsettled: int, kappa: float | None) -> str:
    agreement = "" if kappa is None else f" (weighted kappa {kappa:.2f}, where 1 is perfect agreement)"
    detail = (
        f"Two annotators both labelled {phrases.count(pairs, 'record')} and differed on {differences:,}{agreement}."
    )
    return f"{detail} Differences not yet settled: {unsettled:,}." if differences else detail


def topped_up(times: int) -> str:
    return (
        f"More labels were drawn {phrases.count(times, 'time')} after the main batch. The weights allow for that, "
        "provided that the decision to stop did not depend on whether the result was significant."
    )
