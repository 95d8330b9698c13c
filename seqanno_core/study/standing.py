"""How far the labelling behind an estimate has come, and what a reader must therefore be told."""

from collections.abc import Sequence

import pandas as pd

from seqanno_core import phrases, vocabulary
from seqanno_core.method.design.stopping import widest_margin
from seqanno_core.study.planning.wording import TOP_UP_WARNING
from seqanno_core.study.snapshot import Snapshot
from seqanno_core.study.steps.wording import CLOSING_ASSUMPTION
from seqanno_core.vocabulary import Vocabulary

# How far the labelling behind an estimate has come, and what a reader must therefore be told.


def standing_batches(snapshot: Snapshot) -> pd.DataFrame:
    """All but those that were cancelled, by closing them without any answer."""
    batches = snapshot.batches
    return batches[~batches["closed"] | batches["batch"].isin(snapshot.answered["batch"])]


def more_to_draw(snapshot: Snapshot) -> bool:
    """Whether the latest batch was a pilot or a wave, and the rest of its budget is still to be drawn."""
    batches = standing_batches(snapshot)
    if batches.empty:
        return False
    latest = batches.iloc[-1]
    left_budget = latest["kind"] == "pilot" or latest["wave"]
    return bool(left_budget and not latest["stopped"] and snapshot.sample.undrawn.any())


def notes_on(snapshot: Snapshot) -> list[str]:
    """For a snapshot that has an estimate."""
    batches, items, unfinished = standing_batches(snapshot), snapshot.assignments, more_to_draw(snapshot)
    latest = batches.tail(1)
    asked_margin = latest["stop_at"].dropna().tolist()
    several_more = bool(asked_margin) or (latest["waves"] > 2).any()
    too_wide = bool(asked_margin) and widest_margin(snapshot.problem, snapshot.estimation) > asked_margin[0]
    return notes(
        simulated=bool(snapshot.sample_name),
        summed_stages=1 if snapshot.spec.reward.terminal else snapshot.problem.span,
        valid_interval=snapshot.estimation.valid_interval,
        only_pilot=unfinished and (latest["kind"] == "pilot").any() and not several_more,
        waves_to_come=unfinished,
        stopped=latest["stopped"].any(),
        too_wide=too_wide and not unfinished,
        topped_up=(batches["kind"] == "top-up").any(),
        dropped=int(((items["status"] == "dropped") & items["batch"].isin(batches["batch"])).sum()),
        unclear=int(snapshot.labels.unclear.sum()),
        unsettled=snapshot.double_coding.unsettled,
    )


# What a reader must know about the estimates.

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
    return list(filter(None, [vocabulary.meaning(words), *others]))


def _totals(stages: int) -> str:
    return f"{_TOTALS} {stages} stages, not the label of one."
