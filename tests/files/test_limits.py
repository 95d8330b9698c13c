import gzip
import subprocess
import sys
import zipfile
from dataclasses import replace

import numpy as np
import openpyxl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
import xlsxwriter

from seqanno_core import SeqannoError
from seqanno_core.files import limits
from seqanno_core.files.layouts.panel import prepare
from seqanno_core.files.read.merges import MERGES
from seqanno_core.files.read.table import read_table
from tests.files.helpers import as_csv, changed, problem, saved, spec, table
from tests.files.saving import json_lines, ods_cell, ods_with, zipped

UNDER_A_CAP = """
import resource, sys
resource.setrlimit(resource.RLIMIT_DATA, (1 << 30, 1 << 30))
from seqanno_core import SeqannoError
from seqanno_core.files.read.table import read_table
for path in sys.argv[1:]:
    try:
        print(len(read_table(path).rows))
    except SeqannoError as refusal:
        print(refusal)
"""


def far_apart(path):
    book = openpyxl.Workbook()
    book.active["A1"], book.active["XFD1048576"] = "client", "stray"
    path.write_bytes(saved(book).content)


def unpacks_large(path):
    archive = zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED, compresslevel=1)
    with archive, archive.open("xl/workbook.xml", "w") as part:
        for _ in range(101):
            part.write(b" " * 10_000_000)


def one_note_filled_down(path):
    with xlsxwriter.Workbook(path) as book:
        book.add_worksheet().write_column(0, 0, ["x" * 32_000] * 40_000)


def one_note_merged_down(path):
    rows = "<tr><td>id<td>note" + "<tr><td>1<td>short" * 30 + f"<tr><td>2<td rowspan=0>{'x' * 100_000}"
    path.write_text("<table>" + rows + "<tr><td>3" * 11_000 + "</table>")


def gzip_bomb(path):
    path.write_bytes(gzip.compress(b"a,b\n" * 2_500_000) * 101)


def zips_that_add_up(path):
    inner = gzip.compress(b"%PDF-" + b" " * 10_000_000) * 3
    path.write_bytes(zipped({f"{number}.gz": inner for number in range(40)}))


def ods_repeating(cell, rows):
    content = ods_with(f'<table:table-row table:number-rows-repeated="{rows}">{cell}</table:table-row>')
    return lambda path: path.write_bytes(content)


def huge_file(path):
    with path.open("wb") as stream:
        stream.truncate(limits.FILE_BYTES.most + 1)


TOO_LARGE = {
    far_apart: limits.WORKBOOK_CELLS,
    unpacks_large: limits.UNPACKED_BYTES,
    one_note_filled_down: limits.UNPACKED_BYTES,
    one_note_merged_down: limits.UNPACKED_BYTES,
    ods_repeating(ods_cell("x", 2).replace(" ", ' table:number-rows-spanned="2" ', 1), 1_000_000): MERGES,
    huge_file: limits.FILE_BYTES,
    gzip_bomb: limits.UNPACKED_BYTES,
    zips_that_add_up: limits.UNPACKED_BYTES,
    ods_repeating(ods_cell("x", 16_000), 1_000_000): limits.WORKBOOK_CELLS,
    ods_repeating(ods_cell("x" * 30_000, 100), 1_000): limits.UNPACKED_BYTES,
    lambda path: path.write_bytes(gzip.compress(gzip.compress(gzip.compress(b"a,b\n1,2")))): limits.PACKING,
    lambda path: path.write_bytes(zipped({str(number): "a,b" for number in range(1_001)})): limits.PARTS,
    lambda path: path.write_text('{"a":' * 100_000): limits.NESTING,
    lambda path: path.write_text('{"a":' + "[" * 40 + "]" * 40 + "}"): limits.NESTING,
    lambda path: path.write_text("<table><tr><td>" * 40): limits.NESTING,
    lambda path: path.write_text("<table><tr><td colspan=1000000>"): limits.COLUMNS,
    lambda path: path.write_text('{"a": "' + "x" * 7_000_000): limits.RECORD_LENGTH,
    lambda path: path.write_bytes(json_lines({number: 1} for number in range(3_000))): limits.COLUMNS,
    lambda path: path.write_text("a," * 3_000_000): limits.LINE_LENGTH,
    lambda path: path.write_text("a," * 3_000 + "\n" + "1," * 3_000): limits.COLUMNS,
    lambda path: pq.write_table(pa.table({"a": np.zeros(limits.ROWS.most + 1, bool)}), path): limits.ROWS,
}


@pytest.mark.skipif(sys.platform != "linux", reason="the memory cap is a Linux one")
def test_oversized_files_are_refused_under_a_memory_cap(tmp_path):
    paths = [tmp_path / f"file{i}" for i in range(len(TOO_LARGE))]
    for path, make in zip(paths, TOO_LARGE, strict=True):
        make(path)
    run = subprocess.run([sys.executable, "-c", UNDER_A_CAP, *paths], capture_output=True, text=True, check=True)
    for line, limit in zip(run.stdout.splitlines(), TOO_LARGE.values(), strict=True):
        assert f"limit of {limit.most:,} {limit.unit}" in line


def test_a_formatted_but_empty_far_cell_is_harmless():
    book = openpyxl.Workbook()
    book.active.append(["a", "b"])
    book.active.append([1, 2])
    book.active["XFD1048576"].number_format = "0.00"
    assert read_table(saved(book)).frame.shape == (1, 2)


@pytest.mark.parametrize("name", ["ROWS", "CELLS", "UNIT_STAGES", "STATE_VALUES"])
def test_counts_are_limited(name, monkeypatch):
    monkeypatch.setattr(limits, name, replace(getattr(limits, name), most=20))
    with pytest.raises(SeqannoError, match="limit of 20"):
        problem(as_csv(table()))


@pytest.mark.parametrize(
    ("frame", "message"),
    [
        (table(6, 121), "limit of 120 stages"),
        (table(60).assign(dose=lambda t: t["age"]), 'column "dose" is over the limit of 50 action levels'),
        (changed(table(), 1, "note", "x" * 200_001), 'row 3, column "note" is over the limit of 200,000'),
    ],
)
def test_stages_actions_and_cells_are_limited(frame, message):
    with pytest.raises(SeqannoError, match=message):
        prepare(as_csv(frame), spec({"text": "note"}))


def test_a_long_study_and_a_long_note_are_within_the_limits():
    frame = changed(table(6, 52), 1, "note", "x" * 150_000)
    assert problem(as_csv(frame), {"text": "note"}).data.shape == (6, 52)
