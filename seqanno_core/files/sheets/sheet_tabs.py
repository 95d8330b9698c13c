"""Finding the annotation sheets in a returned file, which may be a workbook with a tab for each annotator."""

import hashlib
from collections.abc import Collection
from dataclasses import dataclass

import pandas as pd

from seqanno_core.errors import SeqannoError
from seqanno_core.files.cells.spelling import level_key
from seqanno_core.files.read.opening import open_file
from seqanno_core.files.read.table import Source, Table, Upload, load, read_table, table_of
from seqanno_core.files.read.tabs import Part, Tab, choose_tab
from seqanno_core.files.sheets.sheet_workbook import FIRST_INSTRUCTION, INSTRUCTIONS, own_texts, questions_of
from seqanno_core.spec import Spec
from seqanno_core.spec.layout import FileOptions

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
    name: str
    sha256: str
    tables: dict[str, Table]
    """Under their tabs' titles; under "" where the file holds nothing else, so that messages need not name a tab."""
    unread: tuple[Unread, ...] = ()
    others: tuple[Part, ...] = ()
    """Every tab that was not read, our own instructions included."""


def sheet_tables(source: Source | Table, spec: Spec, options: FileOptions) -> SheetTables:
    """Every visible tab that holds a sheet, or the one that `options` names."""
    expect = ["item", *questions_of(spec)]
    if isinstance(source, Table | pd.DataFrame):
        table = read_table(source, options, expect)
        return SheetTables(table.name, table.sha256, {"": table})
    return _in_file(load(source), spec, options, expect)


def holds_only_our_text(tab: Part, specs: Collection[Spec]) -> bool:
    """Whether a tab is empty, or is the instructions or the choices as they were written under one of these specs."""
    ours = {level_key(text) for spec in specs for text in own_texts(tab.title, spec)}
    return isinstance(tab, Tab) and all(level_key(text) in ours for text in tab.texts())


def _in_file(upload: Upload, spec: Spec, options: FileOptions, expect: list[str]) -> SheetTables:
    name, sha256 = upload.name, hashlib.sha256(upload.content).hexdigest()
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
