"""The words of the check that predictions were as far off as the signal expected."""

from seqanno_core import phrases

SIGNAL_UNUSED = "The latest draw was a pilot, or gave every record the same chance, so no learned signal steered it."
REVERSED = "The records thought most certain were in fact further off than those thought least certain."
REMEDY = (
    "The estimate stays valid, but the labels bought less precision than planned. Look for mistyped labels or an "
    'annotator who reads the scale differently. Before a top-up, set the signal to "auto" so that it learns from '
    "the labels now in hand."
)


def awaits_labels(enough: int) -> str:
    return f"This is checked once there is an estimate with {enough} labels or more."


def overall(times_expected: float, learned_from_labels: bool) -> str:
    ending = "." if learned_from_labels else ", on an assumption made before any label was back."
    return (
        f"Predictions missed the expert labels by {phrases.number(times_expected)} times as much as the latest draw "
        f"expected{ending}"
    )


def worst_band(band: str, times_expected: float) -> str:
    return f"In the “{band}” band of records it was {phrases.number(times_expected)} times."
