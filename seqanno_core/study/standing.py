"""How far the labelling behind an estimate has come, and what a reader must therefore be told."""

from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd

from seqanno_core import phrases
from seqanno_core.checks.reader_errors import reader_errors_message
from seqanno_core.checks.readers import rests_on_a_bridge
from seqanno_core.checks.top_ups import TOP_UP_WARNING
from seqanno_core.messages import Message
from seqanno_core.method.design.stopping import widest_margin
from seqanno_core.method.readers.offsets import Offsets
from seqanno_core.study.published import Published
from seqanno_core.study.snapshot import Snapshot
from seqanno_core.study.steps.wording import CLOSING_ASSUMPTION

UNFINISHED = ("only the pilot", "waves to come")
"""The codes of the notes that make a result an interim one."""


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
    return bool(left_budget and not latest["stopped"] and snapshot.as_last_drawn.sample.undrawn.any())


def notes_on(snapshot: Snapshot) -> tuple[Message, ...]:
    """What a reader must know about a snapshot's estimates."""
    return (*_notes_on_the_figures(snapshot), *_notes_on_progress(snapshot), *_notes_on_the_labels(snapshot))


def interim(notes: Sequence[Message]) -> str:
    """The notice that stands above a result while more labels are to be drawn; otherwise empty."""
    return "".join(f"This is an interim result. {note.text}" for note in notes if note.code in UNFINISHED)


def interim_notice(snapshot: Snapshot) -> str:
    """The same, without fitting the study's own policies unless work is to stop at a margin."""
    return interim(list(_notes_on_progress(snapshot))) if more_to_draw(snapshot) else ""


def _notes_on_the_figures(snapshot: Snapshot) -> Iterator[Message]:
    if snapshot.sample_name:
        yield Message.note("simulated", "This study is a simulated sample. It says nothing about real people.")
    if (stages := snapshot.problem.span) > 1 and not snapshot.spec.reward.terminal:
        cause = f"Each outcome here is a unit's total over {stages} stages, not the label of one."
        yield Message.note("totals", cause, stages=stages)
    if snapshot.spec.population == "these":
        cause = (
            "The intervals are about the records in this study, not others like them, and close once all are labelled."
        )
        yield Message.note("these records", cause)
    yield from Published.of(snapshot).notes(snapshot.spec)
    if waiting := snapshot.undrawn_periods:
        cause = f"The figures leave out {phrases.listed(waiting)}, where not every record has had a chance of a label."
        yield Message.note("periods left out", cause, periods=waiting)
    if looks := snapshot.estimation.looks:
        cause = (
            f"This is look {looks} at the finding. Its interval holds at this look and all others together, so you may "
            "look after every period or top-up. That makes it wider than for a single look."
        )
        yield Message.note("all looks", cause, looks=looks)
    if not snapshot.estimation.valid_interval:
        yield Message.note("no interval", "The plug-in estimator has no valid interval, so none is given.")


def _notes_on_progress(snapshot: Snapshot) -> Iterator[Message]:
    batches, unfinished = standing_batches(snapshot), more_to_draw(snapshot)
    latest = batches.tail(1)
    asked_margin, stopped = latest["stop_at"].dropna().tolist(), latest["stopped"].any()
    several_more = bool(asked_margin) or (latest["waves"] > 2).any()
    too_wide = bool(asked_margin) and widest_margin(snapshot.problem, snapshot.estimation) > asked_margin[0]
    if unfinished and (latest["kind"] == "pilot").any() and not several_more:
        yield Message.note(
            "only the pilot", "Only the pilot is labelled. Draw the main batch to use the rest of the budget."
        )
    elif unfinished:
        cause = "Further waves are still to come. Do not stop because a result looks good: that is not valid."
        yield Message.note("waves to come", cause)
    elif too_wide and stopped:
        cause = "Labels or settings have changed since the stop, and the interval is now wider than asked for."
        yield Message.note("wider since the stop", cause)
    elif too_wide:
        yield Message.note("too wide", "Labelling ended before the interval was as narrow as asked for.")
    elif stopped:
        cause = "Labelling stopped with budget to spare, because the margin of error asked for was reached."
        yield Message.note("stopped early", cause)
    if (batches["kind"] == "top-up").any() and not snapshot.estimation.looks:
        yield Message.note("topped up", TOP_UP_WARNING)


def _notes_on_the_labels(snapshot: Snapshot) -> Iterator[Message]:
    items, batches = snapshot.assignments, standing_batches(snapshot)
    if dropped := int(((items["status"] == "dropped") & items["batch"].isin(batches["batch"])).sum()):
        cause = f"A batch was closed unfinished, without {phrases.count(dropped, 'label')}. {CLOSING_ASSUMPTION}"
        yield Message.note("closed unfinished", cause, items=dropped)
    if unclear := int(snapshot.labels.unclear.sum()):
        cause = f'The answer was "cannot tell" for {phrases.count(unclear, "item")}, which could move the estimates.'
        yield Message.note("cannot tell", cause, items=unclear)
    if (offsets := snapshot.estimation.scored.offsets) is not None and snapshot.readers.team:
        cause = (
            f"Levels are on the average standard of {_team(offsets, snapshot)}. How far each reader rates above that "
            "is taken out, as far as it is measured. Where it is not, a level is on its own reader's standard."
        )
        yield Message.note("team's standard", cause, annotators=len(offsets.names))
    if rests_on_a_bridge(snapshot.answers.analysis.problem, snapshot.estimation):
        remedy = "a recheck" if snapshot.spec.reward.kind == "binary" else "a further bridge"
        cause = (
            f"Most of the doubt is about how the readers differ. More labels will not narrow that, but {remedy} will."
        )
        yield Message.note("rests on a bridge", cause)
    said = reader_errors_message(snapshot.spec, snapshot.estimation, snapshot.labels)
    if said and said.status == "pass":  # else it is in the verdict
        yield Message.note(said.code, f"{said.cause} {said.advice}".strip(), **said.fields)
    if unsettled := snapshot.double_coding.unsettled:
        cause = (
            f"Two annotators differ on {phrases.count(unsettled, 'item')}. Until settled, the first reading that gives "
            "a value counts."
        )
        yield Message.note("unsettled", cause, items=unsettled)


def _team(offsets: Offsets, snapshot: Snapshot) -> str:
    """Without names, since notes go into the report."""
    team = phrases.count(int(np.count_nonzero(offsets.team)), "annotator")
    readings = snapshot.labels.readings
    return f"the {team}" if readings and readings.in_team.all() else f"the {team} behind the first published figure"
