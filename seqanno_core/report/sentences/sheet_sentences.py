"""Answers, and what is said of sheets and uploads, as they appear in messages and tables."""

import math
from collections.abc import Sequence
from pathlib import Path

import pandas as pd

from seqanno_core.files.cells.spelling import number_text, quoted
from seqanno_core.files.sheets.sheet_tabs import Unread
from seqanno_core.files.sheets.sheet_workbook import CANNOT_TELL
from seqanno_core.method.trajectories import Floats
from seqanno_core.report.sentences import phrases
from seqanno_core.spec import Scale

EXAMPLES = 5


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


def unconfirmed_corrections(file: str, corrections: pd.DataFrame) -> str:
    shown = corrections.head(EXAMPLES).iterrows()
    examples = "; ".join(f"{row_of(change)} from {change['saved']} to {change['new']}" for _, change in shown)
    more = "; …" if len(corrections) > EXAMPLES else ""
    return (
        f"{file} would change {phrases.count(len(corrections), 'saved label')} ({examples}{more}). "
        "Nothing was saved. If that is meant, confirm the corrections (--confirm-corrections); else clear those cells."
    )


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


def unknown_file(path: Path) -> str:
    return (
        f"{path} already exists, and is not a sheet, report, brief or table of scores as seqanno wrote it, so it "
        "was kept. Choose another name, or delete the file yourself."
    )


def refused_sheet(path: Path, refusal: Exception) -> str:
    reason = str(refusal).removesuffix(" Nothing was saved.")
    return f"{path} may hold unsaved work, so it was kept. Choose another name. As a sheet it is refused: {reason}"


def unsaved_labels(path: Path, new: int, corrections: int) -> str:
    counts = [phrases.count(count, noun) for count, noun in ((new, "label"), (corrections, "correction")) if count]
    return (
        f"{path} holds {' and '.join(counts)} that the study does not have yet, so it was kept. Upload it first "
        "(seqanno gold), or choose another name."
    )


def unsaved_addition(path: Path, addition: str) -> str:
    return (
        f"{path} holds {addition}, which the study does not have, so it was kept. Choose another name, or delete "
        "the file yourself."
    )
