"""Writing a sheet, report, brief or table of scores without losing anybody's file.

An export replaces a file only when all that the file holds is known to be in the study.
"""

import re
from collections.abc import Iterator
from pathlib import Path

import pandas as pd

from seqanno_core.errors import SeqannoError
from seqanno_core.files.cells.spelling import header_key, quoted
from seqanno_core.files.read.formats import identify, zip_kind
from seqanno_core.files.read.table import DETECT, Table, Upload, load
from seqanno_core.files.read.workbook import has_attachments
from seqanno_core.files.sheets.label_studio import is_task_list, write_config
from seqanno_core.files.sheets.mangling import may_stand_for
from seqanno_core.files.sheets.sheet_format import (
    Returned,
    SheetTables,
    find_sheets,
    holds_only_our_text,
    read_sheet_answers,
)
from seqanno_core.files.sheets.sheet_workbook import PART_MARKS, questions_of
from seqanno_core.spec import Spec
from seqanno_core.study.ledger_loading import load_ledger
from seqanno_core.study.steps import wording
from seqanno_core.study.steps.earlier_exports import is_our_document, is_our_scores
from seqanno_core.study.steps.gold_upload import compare, is_standing, with_plain_keys
from seqanno_core.study.steps.sheet_export import sent_items
from seqanno_core.study.store.ledger import Ledger, read_remarks, read_specs
from seqanno_core.study.store.private_files import PathLike, export
from seqanno_core.study.store.study_file import StudyFile

_TEXT_COLUMN = re.compile(r"text( \(part \d+\))?", re.IGNORECASE)
_COLUMN_OF_TEXT = 16_000
"""Sheets from version 0.1.0 go on in a column "text (part 2)" after this many characters."""


def export_file(file: StudyFile, out: PathLike, content: bytes) -> None:
    """Refuses to replace a table that the study was imported from, or a file that may hold unsaved work."""
    imports = [each for each in load_ledger(file).history["details"] if "spec_sha256" in each]
    hashes = ((each.get("sha256"), each.get("baseline_sha256"), *each.get("sources", [])) for each in imports)
    sources = {sha256 for each in hashes for sha256 in each}
    export(out, content, sources, lambda path: _require_nothing_unsaved(path, file, load_ledger(file)))


def _require_nothing_unsaved(path: Path, file: StudyFile, ledger: Ledger) -> None:
    """Only an empty file, one of our documents, or a sheet of this study that is blank or fully saved may go."""
    try:
        upload = load(path)
        if not upload.content.strip() or is_our_document(upload.content) or is_our_scores(upload.content):
            return
        if is_task_list(upload.content) or upload.content == write_config(ledger.definition.spec):
            return
        if not _is_csv_or_xlsx(upload):
            raise SeqannoError(wording.unknown_file(path))
        found = find_sheets(upload, ledger.definition.spec, DETECT)
    except SeqannoError:
        raise SeqannoError(wording.unknown_file(path)) from None
    if not all({"item", "gold"} <= set(map(header_key, table.frame.columns)) for table in found.tables.values()):
        raise SeqannoError(wording.unknown_file(path))
    try:
        sheet = with_plain_keys(read_sheet_answers(found, ledger.definition.spec))
        sent = sent_items(file, ledger, sheet.rows["item"], text=True)
        preview, _ = compare(ledger, sheet, sent)
    except SeqannoError as refusal:
        raise SeqannoError(wording.refused_sheet(path, refusal)) from None
    # A sheet that was saved and then corrected by another one differs from the labels, but the study still has it.
    corrections = 0 if is_standing(ledger, sheet) else len(preview.corrections)
    if preview.new or corrections:
        raise SeqannoError(wording.unsaved_labels(path, preview.new, corrections))
    if addition := next(_additions(upload, found, sheet, sent, file), None):
        raise SeqannoError(wording.unsaved_addition(path, addition))


def _is_csv_or_xlsx(upload: Upload) -> bool:
    """A sheet that was saved in another format may hold work that cannot be seen there."""
    kind = identify(upload.name, upload.content)
    return (zip_kind(upload.name, upload.content) if kind == "zip" else kind) in ("CSV", "XLSX")


def _additions(
    upload: Upload, found: SheetTables, sheet: Returned, sent: pd.DataFrame, file: StudyFile
) -> Iterator[str]:
    """What somebody has added to a sheet, other than labels."""
    with file.reading() as connection:
        specs, remarks = read_specs(connection), read_remarks(connection)
    for tab in found.others:
        if not holds_only_our_text(tab, specs):
            yield f'text on the tab "{tab.title}"'
    if identify(upload.name, upload.content) == "zip" and has_attachments(upload.content):
        yield "notes on cells, or drawings"
    for title, table in found.tables.items():
        on_tab = f' on the tab "{title}"' if title else ""
        for addition in (*_beside_the_sheet(table, specs[-1]), *_edited_texts(table, sent)):
            yield addition + on_tab
    yield from _unsaved_remarks(sheet.rows, remarks)


def _beside_the_sheet(table: Table, spec: Spec) -> Iterator[str]:
    ours = set(map(header_key, [*spec.sheet_columns, *questions_of(spec)]))
    for header in table.frame.columns:
        if header_key(header) not in ours and not _TEXT_COLUMN.fullmatch(header):
            yield f"an added column ({quoted(header)})"
    if table.detected.get("header row", "1") != "1":
        yield "rows above the header"
    if "footer from row" in table.detected:
        yield f"text in row {table.detected['footer from row']}"
    for row in table.rows[table.column("item").text.isna().to_numpy()][:1]:
        yield f"text in row {row}"


def _edited_texts(table: Table, sent: pd.DataFrame) -> Iterator[str]:
    keys = table.column("item").text.str.lower()
    notes = sent["text"].reindex(keys).fillna("").tolist()
    for header in filter(_TEXT_COLUMN.fullmatch, table.frame.columns):
        cells = table.frame[header].astype("str").fillna("").tolist()
        for row, cell, note in zip(table.rows, cells, notes, strict=True):
            if cell and cell != note and not _shows_note(note, cell):
                yield f'a change to the column "{header}" in row {row}'
                return


def _shows_note(note: str, cell: str) -> bool:
    """Whether a cell is the note as a sheet shows it, whole or in part, give or take what saving it again does."""
    piece = PART_MARKS.sub("", cell)
    in_parts = piece != cell or len(note) > _COLUMN_OF_TEXT
    shown, whole = _printed(piece), _printed(note)
    if shown == whole or (in_parts and shown in whole):
        return True
    lost_in_saving = len(shown) == len(whole) and all(a in (b, "?") for a, b in zip(shown, whole, strict=True))
    return lost_in_saving or (note.isascii() and " " not in note + cell and may_stand_for(cell, note))


def _printed(text: str) -> str:
    """Without white space, control characters and the guard against formulas."""
    return re.sub(r"[\s\x00-\x1f\u200b\ufeff]|_x00[01][0-9A-F]_", "", text).lstrip("'")


def _unsaved_remarks(rows: pd.DataFrame, saved: pd.DataFrame) -> Iterator[str]:
    comments = set(zip(saved["item"], saved["comment"], strict=True))
    for _, row in rows[rows["comment"] != ""].iterrows():
        if (row["item"], row["comment"]) not in comments:
            yield f"a comment in {wording.row_of(row)}"
    for _, row in rows[~rows["annotator"].isin(["", *saved["annotator"].unique()])].iterrows():
        yield f'an entry under "annotator" in {wording.row_of(row)}'
