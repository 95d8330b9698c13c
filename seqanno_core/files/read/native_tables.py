"""XLS, XLSB, ODS, SPSS, Stata and SAS files as tables, by way of the helper process of `native.py`.

An ODS workbook is measured first, since one short tag in it can stand for a billion cells. The same pass finds the
cells that are merged, and those that it shows as percentages.
"""

import io
import json
import os
import re
import subprocess
import sys
import zipfile
from collections import Counter
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any
from xml.parsers import expat

import numpy as np
import pandas as pd

import seqanno_core
from seqanno_core.errors import SeqannoError
from seqanno_core.files import limits
from seqanno_core.files.read import native
from seqanno_core.files.read.cell_formats import Cell, Formatted, column_letters
from seqanno_core.files.read.formats import refusing_damage
from seqanno_core.files.read.merged_cells import Worksheet
from seqanno_core.files.read.merges import MERGES, Merge
from seqanno_core.files.read.records import Records, filled_rows, text_columns, unique_headers
from seqanno_core.files.read.statistics_text import StoredText
from seqanno_core.files.read.tabs import Tab
from seqanno_core.files.read.typed_dates import impossible_date

_LEAST_SECONDS = 60
"""The time that the helper process gets for any file."""
_BYTES_A_SECOND = 100_000
"""It gets one more second for this many bytes of the file."""

_CELLS = ("table:table-cell", "table:covered-table-cell")
_MOST_PERCENTS = 2_000_000
"""Percentages matter only on a returned sheet, which has fewer."""


def native_tabs(name: str, kind: str, content: bytes) -> list[Tab]:
    """The worksheets of an XLS, XLSB or ODS workbook."""
    formatted, merged = _measure_ods(name, content) if kind == "ODS" else ({}, {})
    tabs: list[Tab] = []
    for about, lines in _tables(name, kind, content):
        title, rows = about["title"], partial(_rows, lines)
        merges = merged.get(title) or list(map(Merge._make, about["merges"]))
        tabs.append(Worksheet(name, title, kind, about["hidden"], rows, formatted.get(title, Formatted()), merges.copy))
    return tabs


def read_statistics(name: str, kind: str, content: bytes, encoding: str | None = None) -> Records:
    """An SPSS, Stata or SAS file. A column whose every value has a label holds the labels, in the codes' order."""
    [(about, lines)] = _tables(name, kind, content)
    if not about["headers"]:
        raise SeqannoError(f"{name} is empty. Save the table again with its variables.")
    text = StoredText(name, _texts(about, lines), encoding, about["encoding"])
    rows = _rows(lines) if lines.isascii() else (list(map(text.decode, row)) for row in _rows(lines))
    frame = text_columns(name, len(about["headers"]), rows, 0)
    frame.columns = unique_headers(list(map(text.decode, about["headers"])))
    headers = dict(zip(about["headers"], frame.columns, strict=True))
    value_codes = {}
    for stored, pairs in about["labels"].items():
        header, labels = headers[stored], _told_apart([list(map(text.decode, pair)) for pair in pairs])
        value_codes[header] = {label: code for code, label in labels.items()}
        if frame[header].dropna().isin(labels).all():
            frame[header] = pd.Categorical(frame[header].map(labels), list(labels.values()), True)
    unreadable = {
        headers[stored]: impossible_date(f'{name}, row {position + 1}, column "{headers[stored]}"')
        for stored, position in about["impossible"].items()
    }
    records = Records(frame, np.arange(1, len(frame) + 1), {}, unreadable, value_codes=value_codes)
    return text.noted_in(records.only(filled_rows(frame)))


def _texts(about: dict[str, Any], lines: bytes) -> Iterator[str]:
    """The headers, the value labels, and the cells of each row that is not all ASCII."""
    yield from about["headers"]
    yield from (text for pairs in about["labels"].values() for pair in pairs for text in pair)
    yield from (cell for line in io.BytesIO(lines) if not line.isascii() for cell in json.loads(line))


def _told_apart(pairs: list[list[str]]) -> dict[str, str]:
    """Each code's label, with the code added where two have the same."""
    labels = {code: label.strip() or code for code, label in pairs}
    uses = Counter(labels.values())
    return {code: label if uses[label] == 1 else f"{label} ({code})" for code, label in labels.items()}


def _tables(name: str, kind: str, content: bytes) -> list[tuple[dict[str, Any], bytes]]:
    """What is known of each table, and its rows as lines."""
    _, *pieces = re.split(rb"(?m)^(\{.*)\n", _run(name, kind, content))
    tables = [(json.loads(about), lines) for about, lines in zip(pieces[::2], pieces[1::2], strict=True)]
    if tables and "refusal" in tables[-1][0]:
        raise SeqannoError(tables[-1][0]["refusal"])
    return tables


def _run(name: str, kind: str, content: bytes) -> bytes:
    home = str(Path(seqanno_core.__file__).parents[1])
    paths = os.pathsep.join(filter(None, [home, os.environ.get("PYTHONPATH")]))
    try:
        return subprocess.run(
            [sys.executable, "-P", "-m", native.__name__, kind, name.replace("\0", "")],
            input=content,
            capture_output=True,  # its errors may quote the file, so they are dropped
            check=True,
            env=os.environ | {"PYTHONPATH": paths, "OPENBLAS_NUM_THREADS": "1"},
            timeout=_LEAST_SECONDS + len(content) / _BYTES_A_SECOND,
        ).stdout
    except subprocess.SubprocessError:
        raise SeqannoError(
            f"{name} is a damaged {kind} file, or has a cell far out of range, or unpacks to more than the limit for "
            "its size, or needs more memory than is free. Save it again as CSV or XLSX, without a password."
        ) from None


def _rows(lines: bytes) -> Iterator[list[str]]:
    return map(json.loads, io.BytesIO(lines))


def _measure_ods(name: str, content: bytes) -> tuple[dict[str, Formatted], dict[str, list[Merge]]]:
    """Refuse a workbook that would unpack to too much, and find each tab's percentages and merged cells."""
    with refusing_damage(name), zipfile.ZipFile(io.BytesIO(content)) as archive:
        limits.UNPACKED_BYTES.check(sum(part.file_size for part in archive.infolist()), name)
        if "META-INF/manifest.xml" in archive.namelist():
            with archive.open("META-INF/manifest.xml") as manifest:
                if b"encryption-data" in manifest.read(1 << 20):
                    raise SeqannoError(f"{name} is a workbook with a password. Save it again without one.")
        counter, parser = _OdsCounter(name), expat.ParserCreate()
        parser.StartElementHandler, parser.CharacterDataHandler = counter.start, counter.characters
        parser.StartDoctypeDeclHandler = counter.refuse_entities
        try:
            with archive.open("content.xml") as stream:
                parser.ParseFile(stream)
        except (expat.ExpatError, LookupError):
            raise SeqannoError(f"{name} is a damaged ODS file. Save it again as CSV or XLSX.") from None
    return counter.formatted, counter.merged


class _OdsCounter:
    """Counts cells and characters as the XML is parsed.

    One tag may stand for several: the present row is repeated `rows` times and the present cell `columns` times. `row`
    and `column` are the numbers of the last of those.
    """

    def __init__(self, name: str) -> None:
        self.name = name
        self.formatted: dict[str, Formatted] = {}
        self.percents: list[Cell] = []
        self.merged: dict[str, list[Merge]] = {}
        self.merges: list[Merge] = []
        self.row = self.column = self.width = self.size = self.merge_count = 0
        self.rows = self.columns = 1

    def start(self, tag: str, attributes: dict[str, str]) -> None:
        if tag == "table:table":
            self.row = self.width = 0
            self.percents = self.formatted.setdefault(attributes.get("table:name", ""), Formatted()).percents
            self.merges = self.merged.setdefault(attributes.get("table:name", ""), [])
        elif tag == "table:table-row":
            self.rows = _count(attributes.get("table:number-rows-repeated"))
            self.row, self.column = self.row + self.rows, 0
        elif tag in _CELLS:
            self.columns = _count(attributes.get("table:number-columns-repeated"))
            self.column += self.columns
            if kind := attributes.get("office:value-type"):
                self._filled(kind)
                down, across = (_count(attributes.get(f"table:number-{way}-spanned")) for way in ("rows", "columns"))
                if down > 1 or across > 1:
                    self._merged(down, across)
        elif tag == "text:s":
            self._grow(_count(attributes.get("text:c")))

    def characters(self, text: str) -> None:
        self._grow(len(text))

    def refuse_entities(self, *_: object) -> None:
        raise expat.ExpatError

    def _filled(self, kind: str) -> None:
        self.width = max(self.width, self.column)
        limits.WORKBOOK_CELLS.check(self.row * self.width, self.name)
        if kind == "percentage" and len(self.percents) + self.rows * self.columns < _MOST_PERCENTS:
            for column in range(self.column - self.columns + 1, self.column + 1):
                letters = column_letters(column)
                self.percents += [Cell(letters, row + 1) for row in range(self.row - self.rows, self.row)]

    def _merged(self, down: int, across: int) -> None:
        self.merge_count += self.rows * self.columns
        MERGES.check(self.merge_count, self.name)
        for top in range(self.row - self.rows, self.row):
            lefts = range(self.column - self.columns, self.column)
            self.merges += [Merge(top, left, top + down - 1, left + across - 1) for left in lefts]

    def _grow(self, characters: int) -> None:
        self.size += characters * self.rows * self.columns
        limits.UNPACKED_BYTES.check(self.size, self.name)


def _count(text: str | None) -> int:
    return max(int(text[:15]), 1) if text and text.isascii() and text.isdecimal() else 1
