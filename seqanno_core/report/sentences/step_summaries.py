"""What each step says that it did. Most of these go into the history."""

from collections.abc import Mapping, Sequence
from typing import Any

from seqanno_core.report.sentences import phrases
from seqanno_core.report.sentences.amendment_sentences import plain_parts
from seqanno_core.report.sentences.vocabulary import Vocabulary

CLOSING_ASSUMPTION = (
    "The probabilities are corrected on the assumption that the items which came back are a random part of the batch. "
    "That holds when annotators worked down their sheets in order, and fails if they passed over hard cases."
)
NOTHING_TO_DRAW = "Nothing is left to draw at this budget."
JUST_DRAWN = "A batch was drawn a moment ago, so nothing more was drawn."


def imported(rows: int, units: int, file: str, simulated: bool) -> str:
    origin = "a simulated sample" if simulated else file
    return f"Imported {phrases.count(rows, 'row')} of {phrases.count(units, 'unit')} from {origin}."


def import_choices(choices: Mapping[str, Any]) -> str:
    """Their kinds only, since values may be identifiers."""
    return f" Choices on import: {plain_parts(list(choices))}." if choices else ""


def reread(items: int) -> str:
    return f"Sent {phrases.count(items, 'record')} for a second reading, on top of the budget."


def restored(file: str) -> str:
    return f"Restored from {file}."


def respecified(parts: Sequence[str]) -> str:
    return f"Changed {plain_parts(parts)}."


def rates_set(hourly_rate: str, minutes: float | None) -> str:
    """`minutes` is None where the cost column holds them."""
    time = "the minutes in the cost column" if minutes is None else f"{minutes:g} minutes a label"
    return f"Set the rates for batches still to be drawn: {hourly_rate} an hour, and {time}."


def scenario_saved(name: str) -> str:
    return f"Saved the scenario {name}."


def scenario_deleted(name: str) -> str:
    return f"Deleted the scenario {name}."


def drawn(batch: int, kind: str, stage_index: int | None, stages: int, items: int, second_copies: int) -> str:
    stage = "" if stage_index is None else f", stage {stage_index + 1} of {stages}"
    doubled = f", {second_copies:,} of them second readings" if second_copies else ""
    return f"Drew batch {batch} ({kind}{stage}): {phrases.count(items, 'item')}{doubled}."


def precise_enough(half_width: float, words: Vocabulary) -> str:
    return f"The margin of error is down to ±{words.gap_in_full(half_width)}, as was asked, so nothing more is drawn."


def assigned(items: int, annotators: int) -> str:
    return f"Shared {phrases.count(items, 'outstanding item')} among {phrases.count(annotators, 'annotator')}."


def settled(item: str) -> str:
    return f"Settled the two answers for item {item}."


def corrected(item: str) -> str:
    return f"Corrected the label of item {item}."


def label_changed(before: Sequence[str], after: str) -> str:
    return f"Before: {' and '.join(f'“{label}”' for label in before)}. Now: “{after}”."


def redone(upload: int, file: str, answers: int, newer: int) -> str:
    summary = f"Brought back upload {upload} ({file}): {phrases.count(answers, 'answer')}."
    return summary + f" {phrases.count(newer, 'item')} kept an answer that was given later." * bool(newer)


def undone(upload: int, file: str, held_elsewhere: int, drawn_since: bool) -> str:
    summary = f"Undid upload {upload} ({file})."
    if held_elsewhere:
        stay = "that one stays" if held_elsewhere == 1 else "these stay"
        summary += f" Another upload also holds {held_elsewhere:,} of its labels, so {stay}."
    if drawn_since:
        summary += " What was drawn since then stays drawn, so items left without a label must be labelled again."
    return summary


def corrections_stay(items: Sequence[str]) -> str:
    return (
        f"Labels that were corrected since stay, with this upload's answers to any other questions: "
        f"{phrases.listed(items)}."
    )


def closed(batch: int, items: int, dropped: int, skipped: int) -> str:
    summary = f"Closed batch {batch} without {dropped:,} of its {phrases.count(items, 'item')}. {CLOSING_ASSUMPTION}"
    if skipped:
        summary += f" Here {skipped:,} of the dropped items lie above an answered one on their sheet."
    return summary
