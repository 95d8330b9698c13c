"""What a reader must know about the estimates."""

from collections.abc import Sequence

from seqanno_core.report.sentences import phrases, scale_notes
from seqanno_core.report.sentences.plan_sentences import TOP_UP_WARNING
from seqanno_core.report.sentences.step_summaries import CLOSING_ASSUMPTION
from seqanno_core.report.sentences.vocabulary import Vocabulary

_TOTALS = "Each outcome here is a unit's total over"
_ONLY_PILOT = "Only the pilot is labelled. Draw the main batch to use the rest of the budget."
_WAVES_TO_COME = "Further waves are still to come. Do not stop because a result looks good: that is not valid."
_UNFINISHED = (_ONLY_PILOT, _WAVES_TO_COME)


def notes(
    *,
    simulated: bool,
    summed_stages: int,
    valid_interval: bool,
    only_pilot: bool,
    waves_to_come: bool,
    stopped: bool,
    too_wide: bool,
    topped_up: bool,
    dropped: int,
    unclear: int,
    unsettled: int,
) -> list[str]:
    """Those that apply. `dropped`, `unclear` and `unsettled` count items."""
    found = []
    if simulated:
        found.append("This study is a simulated sample. It says nothing about real people.")
    if summed_stages > 1:
        found.append(_totals(summed_stages))
    if not valid_interval:
        found.append("The plug-in estimator has no valid interval, so none is given.")
    if only_pilot:
        found.append(_ONLY_PILOT)
    elif waves_to_come:
        found.append(_WAVES_TO_COME)
    if too_wide and stopped:
        found.append("Labels or settings have changed since the stop, and the interval is now wider than asked for.")
    elif too_wide:
        found.append("Labelling ended before the interval was as narrow as asked for.")
    elif stopped:
        found.append("Labelling stopped with budget to spare, because the margin of error asked for was reached.")
    if topped_up:
        found.append(TOP_UP_WARNING)
    if dropped:
        found.append(f"A batch was closed unfinished, without {phrases.count(dropped, 'label')}. {CLOSING_ASSUMPTION}")
    if unclear:
        found.append(
            f'The answer was "cannot tell" for {phrases.count(unclear, "item")}, which could move the estimates.'
        )
    if unsettled:
        found.append(
            f"Two annotators differ on {phrases.count(unsettled, 'item')}. "
            "Until settled, the first reading that gives a value counts."
        )
    return found


def interim(found: Sequence[str]) -> str:
    """The notice that stands above a result while more labels are to be drawn; otherwise empty."""
    return "".join(f"This is an interim result. {note}" for note in found if note in _UNFINISHED)


def beside_shown_figures(found: Sequence[str], words: Vocabulary) -> list[str]:
    """The notes for figures on the scale that people read, without the one that `interim` puts above them.

    `notes` describes the totals of Python and the JSON.
    """
    others = [note for note in found if not note.startswith(_TOTALS) and note not in _UNFINISHED]
    return list(filter(None, [scale_notes.meaning(words), *others]))


def _totals(stages: int) -> str:
    return f"{_TOTALS} {stages} stages, not the label of one."
