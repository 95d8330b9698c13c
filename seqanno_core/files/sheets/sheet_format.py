"""Writing annotation sheets, and reading those that come back.

A sheet is blind: it shows neither silver labels nor actions. A returned file may be a workbook with a tab for each
annotator, so its sheets are found first. Each is then read for the item, the annotator and the answers.
"""

import io
from collections.abc import Collection
from dataclasses import dataclass, field, replace
from typing import Literal

import numpy as np
import pandas as pd

from seqanno_core.errors import SeqannoError
from seqanno_core.files.cells import cell_values
from seqanno_core.files.cells.cell_values import describe_scale, read_answers
from seqanno_core.files.cells.column import Column, per_cell
from seqanno_core.files.cells.spelling import GAPS, find_level, fold, header_key, level_key, listed, number_text
from seqanno_core.files.read.opening import open_file
from seqanno_core.files.read.table import DETECT, Source, Table, Upload, load, read_table, table_of
from seqanno_core.files.read.tabs import Part, Tab, choose_tab
from seqanno_core.files.sheets.merged_labels import refuse_merged_labels
from seqanno_core.files.sheets.sheet_workbook import (
    CANNOT_TELL,
    FIRST_INSTRUCTION,
    INSTRUCTIONS,
    own_texts,
    questions_of,
    sheet_workbook,
)
from seqanno_core.method.trajectories import Floats, Mask
from seqanno_core.spec import Scale, Spec
from seqanno_core.spec.layout import FileOptions
from seqanno_core.spec.model import Outcome

_UNCLEAR = {CANNOT_TELL, "can't tell", "cant tell", "can not tell", "cannot_tell", "cannot-tell", "unclear"}
_WRITTEN_FOR_BLANK = {"na", "nan", "<na>", "null"}
_VAGUE = (GAPS | {"none", "missing", "unknown"}) - _WRITTEN_FOR_BLANK
_FORMATS_UNKNOWN = ("XLS", "XLSB")
_PERHAPS_PERCENT = "may be shown as a percentage, which this kind of workbook does not tell. Save it as XLSX."

_SHEET_HEADERS = ("item", "gold")


@dataclass(frozen=True)
class Unread:
    """A filled tab that was passed over."""

    title: str
    hidden: bool
    like_a_sheet: bool
    """Whether it has a column `item` or `gold`."""


@dataclass(frozen=True)
class SheetTables:
    """The sheets in a returned file, before their answers are read."""

    name: str
    sha256: str
    tables: dict[str, Table]
    """Under their tabs' titles; under "" where the file holds nothing else, so that messages need not name a tab."""
    unread: tuple[Unread, ...] = ()
    others: tuple[Part, ...] = ()
    """Every tab that was not read, our own instructions included."""


@dataclass(frozen=True)
class Returned:
    """The answers in a returned file, and which of its tabs they came from."""

    name: str
    sha256: str
    rows: pd.DataFrame = field(repr=False)
    """`row`, `item`, `gold` and `state_0` … (NaN where blank or "cannot tell"), `unclear` (gold is "cannot tell"),
    `incomplete` and `incomplete_if_last` (gold is given but an extra column is blank that an earlier, or a last,
    stage needs), `annotator`, `comment`, `unit` and `stage` (as they came back,
    "" where blank or deleted) and `tab` ("" unless the file has several that are filled)."""
    tabs: tuple[str, ...] = ()
    """The tabs that were read, where the file has several that are filled."""
    unread: tuple[Unread, ...] = ()


def write_sheet(items: pd.DataFrame, spec: Spec, format: Literal["csv", "xlsx"] = "csv") -> bytes:
    """A sheet of `item`, `unit`, `stage`, `text` and `annotator`; numbers in `gold` or `state_0` … are filled in."""

    def text(name: str) -> pd.Series:
        return items[name].astype("str").fillna("") if name in items else pd.Series("", items.index, dtype="str")

    sheet = {name: text(name) for name in ("item", "unit", "stage", "last", "text") if name in items}
    for (header, scale), stored in zip(questions_of(spec).items(), _stored(spec), strict=True):
        spelling = {number: level for level, number in scale.choices.items()}
        answers = items[stored].dropna() if stored in items else pd.Series()
        written = {number: spelling.get(number, number_text(number)) for number in answers.unique()}
        sheet[header] = items[stored].map(written).astype("str").fillna("") if written else text("")
    frame = pd.DataFrame(sheet | {"annotator": text("annotator"), "comment": text("comment")})
    return sheet_workbook(frame, questions_of(spec), spec) if format == "xlsx" else _csv(frame)


def read_sheet(source: Source | Table, spec: Spec, options: FileOptions = DETECT) -> Returned:
    """The answers on a returned sheet, in its own order. A blank is "not yet labelled", never 0."""
    return read_sheet_answers(find_sheets(source, spec, options), spec)


def find_sheets(source: Source | Table, spec: Spec, options: FileOptions) -> SheetTables:
    """Every visible tab that holds a sheet, or the one that `options` names."""
    expect = ["item", *questions_of(spec)]
    if isinstance(source, Table | pd.DataFrame):
        table = read_table(source, options, expect)
        return SheetTables(table.name, table.sha256, {"": table})
    return _in_file(load(source), spec, options, expect)


def read_sheet_answers(found: SheetTables, spec: Spec) -> Returned:
    """Read and check the answers on every sheet of a returned file."""
    rows = pd.concat([_rows(table, spec).assign(tab=tab) for tab, table in found.tables.items()], ignore_index=True)
    return Returned(found.name, found.sha256, rows, tuple(filter(None, found.tables)), found.unread)


def holds_only_our_text(tab: Part, specs: Collection[Spec]) -> bool:
    """Whether a tab is empty, or is the instructions or the choices as they were written under one of these specs."""
    ours = {level_key(text) for spec in specs for text in own_texts(tab.title, spec)}
    return isinstance(tab, Tab) and all(level_key(text) in ours for text in tab.texts())


def is_needed(question: Scale, at_last_stage: bool) -> bool:
    """Whether an extra question must be answered at a unit's last stage, or at an earlier one.

    Annotated state is about the next stage, and a final outcome about the last.
    """
    if isinstance(question, Outcome):
        return at_last_stage or not question.terminal
    return not at_last_stage


def guarded(texts: pd.Series) -> pd.Series:
    """With an apostrophe before whatever a spreadsheet would run as a formula."""
    return texts.mask(texts.str.match(r"\s*[=+\-@]") & ~texts.str.fullmatch(r"-\d+(\.\d+)?"), "'" + texts)


def _in_file(upload: Upload, spec: Spec, options: FileOptions, expect: list[str]) -> SheetTables:
    name, sha256 = upload.name, upload.sha256
    opened = open_file(upload, options.encoding, expect)
    if opened.refusals:
        raise SeqannoError(opened.refusals[0])
    tabs = opened.parts
    if len(tabs) == 1 and not isinstance(tabs[0], Tab):
        table = table_of(name, tabs[0].kind, tabs[0].records(name, expect), options, sha256)
        return SheetTables(name, sha256, {"": table})
    chosen = _sheets_among(tabs) if options.sheet is None else []
    chosen = chosen or [choose_tab(name, tabs, options.sheet, expect)]
    others = tuple(tab for tab in tabs if tab not in chosen)
    unread = tuple(
        Unread(tab.title, tab.hidden, tab.header(_SHEET_HEADERS).matches > 0)
        for tab in others
        if not (holds_only_our_text(tab, [spec]) or _is_instructions(tab))
    )
    alone = len(chosen) == 1 and not unread
    tables = {}
    for tab in chosen:
        title, called = (
            ("", name) if alone else (tab.place.removeprefix(f"{name}, ") if opened.packed else tab.title, tab.place)
        )
        tables[title] = table_of(called, tab.kind, tab.records(called, expect), options, sha256)
    return SheetTables(name, sha256, tables, unread, others)


def _sheets_among(tabs: list[Part]) -> list[Part]:
    sheets = [tab for tab in tabs if tab.header(_SHEET_HEADERS).matches == len(_SHEET_HEADERS)]
    if sheets and all(tab.hidden for tab in sheets):
        raise SeqannoError(f"{sheets[0].place} holds the sheet, but is hidden. Unhide it, or choose it as the tab.")
    return [tab for tab in sheets if not tab.hidden]


def _is_instructions(tab: Part) -> bool:
    """Our instructions, whichever coding guide they were written with."""
    if tab.title != INSTRUCTIONS or not isinstance(tab, Tab):
        return False
    return next(tab.rows(), []) == [FIRST_INSTRUCTION]


def _rows(table: Table, spec: Spec) -> pd.DataFrame:
    for header in ("item", *questions_of(spec)):
        if table.find(header) is None:
            raise SeqannoError(
                f'{table.name} has no column "{header}"; its columns are {listed(table.frame.columns)}. '
                "Upload the annotation sheet with its header row as it was downloaded."
            )
    refuse_merged_labels(table, questions_of(spec))
    item = table.column("item")
    answers = {header: _answers(table.column(header), scale) for header, scale in questions_of(spec).items()}
    gold, unclear = answers["gold"]
    answered = ~np.isnan(gold) | unclear
    named = item.text.notna().to_numpy()
    item.refuse(answered & ~named, "does not say which item the label is for. Copy the item from the downloaded sheet.")
    incomplete, incomplete_if_last = np.zeros(len(gold), bool), np.zeros(len(gold), bool)
    for extra in spec.extra_questions:
        given, declined = ~np.isnan(answers[extra.name][0]), answers[extra.name][1]
        table.column("gold").refuse(given & ~answered, f'stands beside an answer for "{extra.name}". Fill in both.')
        blank = ~np.isnan(gold) & ~given & ~declined
        incomplete |= blank & is_needed(extra, at_last_stage=False)
        incomplete_if_last |= blank & is_needed(extra, at_last_stage=True)
    numbers = {stored: values for stored, (values, _) in zip(_stored(spec), answers.values(), strict=True)}
    remarks = {name: _remarks(table, name) for name in ("annotator", "comment")}
    remarks |= {name: _identity(table, name) for name in ("unit", "stage")}
    flags = {"unclear": unclear, "incomplete": incomplete, "incomplete_if_last": incomplete_if_last}
    rows = pd.DataFrame({"row": table.rows, "item": item.text} | numbers | flags | remarks)
    return rows[named]


def _stored(spec: Spec) -> list[str]:
    """The stored name of each question's answers."""
    return ["gold", *(f"state_{i}" for i in range(len(spec.extra_questions)))]


def _answers(column: Column, scale: Scale) -> tuple[Floats, Mask]:
    """The numbers, and where the answer is "cannot tell". A level of the scale always means that level."""
    column = replace(column, values=_unguarded(column.text))
    codes, texts = column.distinct
    words = [fold(text) for text in texts]

    def among(meanings: frozenset[str] | set[str]) -> Mask:
        return per_cell([w in meanings and find_level(w, list(scale.choices)) is None for w in words], codes, False)

    column.refuse(
        among(_VAGUE),
        f'is not on the scale. Write {describe_scale(scale)}, or "{CANNOT_TELL}", or leave it blank for later.',
    )
    unclear = among(_UNCLEAR)
    column = replace(column, values=column.text.mask(unclear))
    numbers = read_answers(column, scale, ranks=False)
    if not (cell_values.counts_points(scale) or cell_values.counts_shares(scale) or cell_values.names_percents(scale)):
        doubtful = cell_values.written_as_percent(column) & (numbers != 0)
        cell_values.as_shown(column).refuse(doubtful, _doubtful_percent(scale))
    if cell_values.counts_points(scale) and column.detected["format"] in _FORMATS_UNKNOWN:
        column.refuse((numbers > 0) & (numbers < 1), _PERHAPS_PERCENT)
    return numbers, unclear


def _doubtful_percent(scale: Scale) -> str:
    return (
        "is a percentage, and on this scale 50% could mean 0.5 or 50. "
        f"Write {describe_scale(scale)}, without a percent sign or a percent format."
    )


def _identity(table: Table, name: str) -> pd.Series:
    """A column that only confirms the item, so that it may be deleted, repeated or unreadable."""
    header = next((header for header in table.frame.columns if header_key(header) == name), None)
    if header is None or header in table.unreadable:
        return pd.Series("", table.frame.index, dtype="str")
    return replace(table, frame=table.frame[[header]]).column(header).text.fillna("")


def _remarks(table: Table, name: str) -> pd.Series:
    if table.find(name) is None:
        return pd.Series("", table.frame.index, dtype="str")
    return _unguarded(table.column(name).text).fillna("")


def _unguarded(texts: pd.Series) -> pd.Series:
    return texts.str.replace(r"^'([=+\-@])", r"\1", regex=True)


def _csv(frame: pd.DataFrame) -> bytes:
    """UTF-8, with a byte-order mark only if Excel needs one, since some programs take it for part of the header.

    Every text is quoted, since a spreadsheet may split an unquoted one at a semicolon or a tab, into the gold column.
    """
    stream = io.StringIO()
    titles = (title if title.isidentifier() else _quoted(title) for title in frame.columns)
    stream.write(",".join(titles) + "\r\n")
    rows = zip(*(guarded(values).tolist() for _, values in frame.items()), strict=True)
    stream.writelines(",".join(map(_quoted, row)) + "\r\n" for row in rows)
    content = stream.getvalue()
    return content.encode("utf-8" if content.isascii() else "utf-8-sig")


def _quoted(text: str) -> str:
    return '"' + text.replace('"', '""') + '"' if text else ""
