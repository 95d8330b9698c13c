import csv
import io

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from seqanno_core import SeqannoError
from seqanno_core.files.cells.dates import read_dates
from seqanno_core.files.cells.numbers import read_numbers
from seqanno_core.files.layouts.panel import prepare
from seqanno_core.files.read.table import Upload, read_table
from seqanno_core.spec.layout import FileOptions
from tests.files.helpers import as_csv, as_xlsx, assert_same, changed, column_of, refused, spec, table

SAVED = {
    "bom": lambda t: as_csv(t, "utf-8-sig"),
    "utf-16 tabs": lambda t: as_csv(t, "utf-16", sep="\t"),
    "utf-16 unmarked": lambda t: as_csv(t, "utf-16-be"),
    "cp1252": lambda t: as_csv(t, "cp1252", lineterminator="\r\n"),
    "old mac lines": lambda t: as_csv(t, lineterminator="\r"),
    "decimal commas": lambda t: as_csv(t, sep=";", decimal=","),
    "quoted decimal commas": lambda t: as_csv(t, decimal=","),
    "separator line": lambda t: as_csv(t, before="sep=;\n", sep=";"),
    "titles": lambda t: as_csv(t, before="Outreach export\nMade on 3 May, 2024,,,,,,\n\n"),
    "footer": lambda t: as_csv(t, after="\n,,,,,,,\nTotal,,,500,,12,,\nEnd of report\n"),
    "joined exports": lambda t: as_csv(t[:10], after="\n" + t[10:].to_csv(index=False)),
    "headers": lambda t: as_csv(t.rename(columns=lambda name: f" {name.upper()} ")),
    "spaces": lambda t: as_csv(t.map(lambda cell: f" {cell}\u00a0")),
    "spaces after quotes": lambda t: Upload("t.csv", as_csv(t).content.replace(b'short",', b'short" ,')),
    "one level in capitals": lambda t: as_csv(changed(changed(t, 0, "dose", "LOW"), 0, "area", "co\u0302te")),
    "reordered": lambda t: as_csv(t.assign(extra="x").sample(frac=1, random_state=0).iloc[:, ::-1]),
    "index column": lambda t: Upload("t.csv", t.to_csv().encode()),
    "stages as floats": lambda t: as_csv(t.astype({"month": float})),
    "xlsx": lambda t: as_xlsx({"Read me": pd.DataFrame({"About": ["An export"]}), "Data": t}, top=3, left=2),
    "parquet": lambda t: Upload("t.bin", t.to_parquet()),
    "typed": lambda t: t.convert_dtypes().astype({"area": "category", "llm": "float32"}).set_index("client"),
    "objects": lambda t: t.astype(object),
}


@pytest.mark.parametrize("form", SAVED)
def test_a_table_reads_the_same_however_it_was_saved(form):
    roles = spec({"text": "note"})
    assert_same(prepare(SAVED[form](table()), roles), prepare(as_csv(table()), roles))


@pytest.mark.parametrize("form", ["titles", "xlsx"])
def test_header_and_row_numbers_are_found_without_a_spec(form):
    read = read_table(SAVED[form](table()))
    assert list(read.frame.columns) == list(table().columns)
    assert read.rows[0] == 5


def test_rows_are_numbered_as_a_spreadsheet_does():
    read = read_table(Upload("t.csv", b'id,note\n007,"two\nlines"\n\n1E5,None\nNA,=1+1\n'))
    assert read.rows.tolist() == [2, 4, 5]
    assert read.frame.to_numpy().tolist() == [["007", "two\nlines"], ["1E5", "None"], ["NA", "=1+1"]]


def test_tab_separated_text_may_start_with_a_quotation_mark():
    read = read_table(Upload("t.tsv", b'id\tnote\n1\t"Fine" he said\n2\t"No\n3\tx\n'))
    assert read.frame["note"].tolist() == ['"Fine" he said', '"No', "x"]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"", "is empty"),
        (b"a,b,c\n1,2,3\n4,secret, words,6\n7,8,9\n", "row 3 has 4 cells"),
        (b'a,b,c\n1,2,3\n4,"secret,6\n7,8,9\n', "row 3: a quotation mark"),
        (b"PK\x03\x04 cut short", "damaged"),
        (b"PAR1 cut short", "damaged"),
        (b"\xd0\xcf\x11\xe0 old", "XLS"),
        (b"\x89PNG\x00\x00\x00\x0d\x01\x02\x03\x04", "not a table"),
        ("a,b\n1,Привет мир\n".encode("cp1251"), "line 2: the encoding"),
        ("a,b\n1,été là\n".encode() + b"2,\xe9\n", "line 3: a character"),
    ],
)
def test_an_unreadable_file_is_refused_without_its_text(content, message):
    with pytest.raises(SeqannoError, match=message) as refusal:
        read_table(Upload("t.csv", content))
    assert "secret" not in str(refusal.value)


def test_options_choose_the_encoding_and_the_tab():
    assert (
        read_table(Upload("t", "a,b\n1,Привет".encode("cp1251")), FileOptions(encoding="cp1251")).frame.b[0] == "Привет"
    )
    book = as_xlsx({"One": table(2), "Two": table(3)})
    assert len(read_table(book, FileOptions(sheet="two")).rows) == 6
    with pytest.raises(SeqannoError, match='"One", "Two"'):
        read_table(book, FileOptions(sheet="Three"))


def test_a_missing_file_and_a_folder_are_refused(tmp_path):
    for path in (tmp_path / "absent.csv", tmp_path):
        with pytest.raises(SeqannoError, match="cannot be read"):
            read_table(path)


def test_a_repeated_header_matters_only_if_it_is_read():
    read = read_table(Upload("t.csv", b"a,b,b\n1,2,3\n"))
    assert read.column("a").text[0] == "1"
    with pytest.raises(SeqannoError, match="more than one column"):
        read.column("b")


@pytest.mark.parametrize(
    ("cells", "numbers"),
    [
        (["1,234.5", "1,000", "-2"], [1234.5, 1000, -2]),
        (["1.234,5", "1.000", "0,5"], [1234.5, 1000, 0.5]),
        (["1 234,5", "1'000", "−3", "4-", "(5)"], [1234.5, 1000, -3, -4, -5]),
        (["7%", "$12", "3 €", "1e-3", "１２"], [0.07, 12, 3, 0.001, 12]),
        (["1.234", "N/A", "", "-"], [1.234, np.nan, np.nan, np.nan]),
    ],
)
def test_numbers(cells, numbers):
    np.testing.assert_array_equal(read_numbers(column_of(*cells)), numbers)


@pytest.mark.parametrize(
    ("cell", "separator", "point", "comma"), [("1,234", ",", 1234, 1.234), ("1.234", ";", 1.234, 1234)]
)
def test_an_ambiguous_number_needs_a_choice(cell, separator, point, comma):
    with pytest.raises(SeqannoError, match=r"row 2.*decimal ="):
        read_numbers(column_of(cell, separator=separator))
    assert read_numbers(column_of(cell, separator=separator, decimal=".")) == [point]
    assert read_numbers(column_of(cell, separator=separator, decimal=",")) == [comma]


def test_a_workbook_number_is_never_taken_for_thousands():
    read = read_table(as_xlsx({"A": pd.DataFrame({"k": "k", "x": [1.234, "0,5"]})}))
    assert read_numbers(read.column("x")).tolist() == [1.234, 0.5]


@pytest.mark.parametrize(
    "cell",
    ["2024/3/25", "25.03.2024", "3/25/24", "25-Mar-24", "March 25th, 2024", "Mon, 25 Mar 2024", "20240325", "45376"],
)
def test_dates(cell):
    assert read_dates(column_of(cell))[0] == np.datetime64("2024-03-25")


@pytest.mark.parametrize("cell", ["2024-03-25T23:30:00.5-05:00", "3/25/2024 11:30 PM", "25 March 2024 at 23:30"])
def test_times_stay_as_the_clock_read(cell):
    assert read_dates(column_of(cell))[0] == np.datetime64("2024-03-25T23:30")


def test_an_ambiguous_date_needs_evidence_or_a_choice():
    with pytest.raises(SeqannoError, match=r'row 2.*"01/02/2024".*day-first'):
        read_dates(column_of("01/02/2024"))
    assert read_dates(column_of("01/02/2024", "13/02/2024"))[0] == np.datetime64("2024-02-01")
    assert read_dates(column_of("01/02/2024", dates="month-first"))[0] == np.datetime64("2024-01-02")
    with refused("bad cell", row=4, column="x"):
        read_dates(column_of("13/02/2024", "14/02/2024", "02/15/2024"))


LETTERS = st.characters(exclude_categories=["Cs", "Cc", "Cf", "Z"]) | st.sampled_from(" \t\n\",;'=|")
CELLS = st.text(LETTERS, max_size=12).map(str.strip)


@given(
    st.lists(st.tuples(CELLS, CELLS), min_size=1, max_size=8),
    st.sampled_from(",;\t|"),
    st.sampled_from(["utf-8", "utf-8-sig", "utf-16"]),
)
def test_any_text_survives_a_csv_file(rows, separator, encoding):
    rows = [[f"r{i}", *row] for i, row in enumerate(rows)]
    stream = io.StringIO()
    csv.writer(stream, delimiter=separator).writerows([["id", "a", "b"], *rows])
    read = read_table(Upload("t.csv", stream.getvalue().encode(encoding)), expect=["id", "a", "b"])
    assert read.frame.fillna("").to_numpy().tolist() == rows


@given(st.lists(st.floats(allow_nan=False, allow_infinity=False), min_size=1, max_size=8), st.sampled_from(".,"))
def test_any_number_survives_a_csv_file(numbers, mark):
    cells = [repr(number).replace(".", mark) for number in numbers]
    assert read_numbers(column_of(*cells, separator=";", decimal=mark)).tolist() == numbers


@given(st.binary(max_size=60) | st.text('ab1,;"\n\r \t', max_size=40).map(str.encode))
def test_any_bytes_are_read_or_refused_plainly(content):
    try:
        read = read_table(Upload("t.csv", content))
    except SeqannoError as refusal:
        assert "t.csv" in str(refusal)
    else:
        assert len(read.frame) == len(read.rows)
