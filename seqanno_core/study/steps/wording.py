"""What each step says that it did, and what is said of sheets and uploads."""

import math
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from seqanno_core import phrases
from seqanno_core.files.cells.spelling import number_text, quoted
from seqanno_core.files.sheets.sheet_format import Unread
from seqanno_core.files.sheets.sheet_workbook import CANNOT_TELL
from seqanno_core.messages import Message
from seqanno_core.method.trajectories import Floats
from seqanno_core.spec import Scale
from seqanno_core.vocabulary import Vocabulary, plain_parts

CLOSING_ASSUMPTION = (
    "The probabilities are corrected on the assumption that the items which came back are a random part of the batch. "
    "That holds when annotators worked down their sheets in order, and fails if they passed over hard cases."
)
NOTHING_TO_DRAW = "Nothing is left to draw at this budget."
JUST_DRAWN = "A batch was drawn a moment ago, so nothing more was drawn."
EXAMPLES = 5
"""How many rows a message spells out."""


# Summaries of steps, most of which go into the history


def imported(rows: int, units: str, file: str, simulated: bool) -> str:
    """`units` is their number, with the study's noun."""
    origin = "a simulated sample" if simulated else file
    return f"Imported {phrases.count(rows, 'row')} of {units} from {origin}."


def import_choices(choices: Mapping[str, Any]) -> str:
    """Their kinds only, since values may be identifiers."""
    return f" Choices on import: {plain_parts(list(choices))}." if choices else ""


def paid(from_the_rest: bool) -> str:
    return "out of what is left of the budget" if from_the_rest else "on top of the budget"


def reread(items: int, paid: str) -> str:
    return f"Sent {phrases.count(items, 'record')} for a second reading, {paid}."


def bridge(items: int, paid: str) -> str:
    return (
        f"Sent a bridge of {phrases.count(items, 'record')}, {paid}. It measures how two readers differ, and needs no "
        "settling."
    )


def recheck(items: int, paid: str) -> str:
    return (
        f"Sent {phrases.count(items, 'record')}, drawn at random, for a recheck, {paid}. Settle each difference once "
        "they are back, and the result is corrected."
    )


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


# Returned sheets


def answer_text(value: float, scale: Scale) -> str:
    """As an annotator would write it. An answer without a value is "cannot tell"."""
    if math.isnan(value):
        return CANNOT_TELL
    return next((name for name, number in scale.choices.items() if number == value), number_text(value))


def row_of(row: pd.Series) -> str:
    """Where a row of a returned sheet is in its file."""
    if "task" in row:
        return f"task {row['task']}"
    return f'tab "{row["tab"]}", row {row["row"]}' if row.get("tab") else f"row {row['row']}"


def first_of(file: str, rows: pd.DataFrame) -> str:
    others = f" (and {phrases.count(len(rows) - 1, 'other row')})" if len(rows) > 1 else ""
    return f"{file}, {row_of(rows.iloc[0])}{others}"


def foreign_item(where: str, key: str) -> str:
    return (
        f'{where}: item "{key}" belongs to another study. Upload the sheet to the study that it came from, or '
        "get this study's own sheet. Nothing was saved."
    )


def unknown_item(where: str, key: str) -> str:
    # A shifted column may put a note where the key should be, and notes stay out of messages.
    named = f'item "{key}"' if len(key) <= 32 and " " not in key else "this item"
    return (
        f"{where}, column item: {named} is unknown; this study has not drawn it. Copy the key from the sheet as it "
        "was sent out, or delete the row. Nothing was saved."
    )


def contradicted_key(where: str, column: str, found: str, expected: str) -> str:
    shown = "something else" if " " in found else quoted(found)  # it may be a note from a shifted column
    return (
        f"{where}, column {column}: the item went out with {column} {quoted(expected)}, but the row says {shown}. "
        "A column may have been sorted or pasted on its own, which puts labels against the wrong records. Undo that, "
        f"or copy the labels onto a fresh sheet. If the column {column} was changed on purpose, delete it. "
        "Nothing was saved."
    )


def blank_extras(file: str, row: pd.Series, names: Sequence[str]) -> str:
    return (
        f"{file}, {row_of(row)}, column {' or '.join(names)}: blank beside a gold label. Fill it in, or write "
        '"cannot tell". Nothing was saved.'
    )


def answered_twice(file: str, first: pd.Series, second: pd.Series) -> str:
    return (
        f'{file}, {row_of(first)} and {row_of(second)}: item "{first["item"]}" appears twice with different answers. '
        "Keep one of the answers. Nothing was saved."
    )


def unconfirmed_corrections(file: str, corrections: pd.DataFrame) -> Message:
    shown = corrections.head(EXAMPLES).iterrows()
    examples = "; ".join(f"{row_of(change)} from {change['saved']} to {change['new']}" for _, change in shown)
    more = "; …" if len(corrections) > EXAMPLES else ""
    return Message.refusal(
        "would correct",
        f"{file} would change {phrases.count(len(corrections), 'saved label')} ({examples}{more}). Nothing was saved.",
        "If that is meant, confirm the corrections (--confirm-corrections); else clear those cells.",
        file=file,
        corrections=len(corrections),
    )


def mixed_scales(file: str) -> str:
    return f"{file} holds items that went out under different scales. Upload each sheet on its own."


def erased_rows(items: int) -> str:
    return (
        f"The sheet has {phrases.count(items, 'item')} about someone who has since been erased. Nothing of that is "
        "saved. Delete every copy of the sheet once it is uploaded."
    )


def upload_counts(
    file: str, *, new: int, unclear: int, late: int, set_aside: int, corrections: int, unchanged: int, blank: int
) -> str:
    """What a returned sheet holds. `unclear`, `late` and `set_aside` are among the `new`."""
    of_new = {
        '"cannot tell"': unclear,
        "late for a closed batch": late,
        "set aside, as a later batch or an amendment went on without them": set_aside,
    }
    among = ", ".join(f"{count:,} {what}" for what, count in of_new.items() if count)
    parts = [phrases.count(new, "new label") + (f" ({among})" if among else "")]
    parts += [phrases.count(corrections, "correction")] if corrections else []
    parts += [f"{unchanged:,} already saved"] if unchanged else []
    parts += [f"{blank:,} not yet labelled"] if blank else []
    return f"{file}: {', '.join(parts)}."


def tabs_read(read: Sequence[str], unread: Sequence[str], hidden: Sequence[str]) -> str:
    """Nothing for a file that holds just one sheet."""
    if not read:
        return ""
    sentence = "Tabs read: " + ", ".join(f'"{title}"' for title in read) + "."
    passed_over = ", ".join(f'"{title}"' + " (hidden)" * (title in hidden) for title in unread)
    return f"{sentence} Filled, but not read: {passed_over}." if unread else sentence


def unread_sheet(file: str, tab: Unread) -> str:
    needs = "unhide it" if tab.hidden else 'see that it has the columns "item" and "gold"'
    return (
        f'{file}, tab "{tab.title}" may hold labels, and was not read. '
        f"If they should count, {needs}, and upload the file without choosing a tab."
    )


def far_labels(file: str, header: str, rows: pd.DataFrame, labels: pd.Series, usual: Floats) -> list[str]:
    """A sentence on each of the first few, and one that names the rows of the rest."""
    others = f"far from the other labels, which run from {usual.min():.6g} to {usual.max():.6g}"
    sentences = [
        f"{file}, {row_of(row)}, column {header}: {labels[index]:.15g} is {others}. If it is a slip, correct it and "
        "upload the sheet again."
        for index, row in rows.head(EXAMPLES).iterrows()
    ]
    if len(rest := rows.iloc[EXAMPLES:]):
        named = "; ".join(row_of(row) for _, row in rest.head(4 * EXAMPLES).iterrows())
        more = "; …" if len(rest) > 4 * EXAMPLES else ""
        sentences.append(
            f"The same goes for {phrases.count(len(rest), 'more label')} in column {header}: {named}{more}."
        )
    return sentences


# Files that an export would replace


def unknown_file(path: Path) -> str:
    return (
        f"{path} already exists, and is not a sheet, report, brief or table of scores as seqanno wrote it, so it "
        "was kept. Choose another name, or delete the file yourself."
    )


def refused_sheet(path: Path, refusal: Exception) -> str:
    reason = str(refusal).removesuffix(" Nothing was saved.")
    return f"{path} may hold unsaved work, so it was kept. Choose another name. As a sheet it is refused: {reason}"


def unsaved_labels(path: Path, new: int, corrections: int) -> Message:
    counts = [phrases.count(count, noun) for count, noun in ((new, "label"), (corrections, "correction")) if count]
    return Message.refusal(
        "holds unsaved labels",
        f"{path} holds {' and '.join(counts)} that the study does not have yet, so it was kept.",
        "Upload it first (seqanno gold), or choose another name.",
        new=new,
        corrections=corrections,
    )


def unsaved_addition(path: Path, addition: str) -> str:
    return (
        f"{path} holds {addition}, which the study does not have, so it was kept. Choose another name, or delete "
        "the file yourself."
    )
