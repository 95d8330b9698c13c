"""Dates and encodings in Stata, SAS and SPSS files, and Mac Roman. All tables are simulated."""

import io
from datetime import date, datetime

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from seqanno_core import SeqannoError, Upload
from seqanno_core.files.cells.dates import read_dates
from seqanno_core.files.read.statistics_dates import date_writer
from seqanno_core.files.read.statistics_text import StoredText
from seqanno_core.files.read.table import read_table
from seqanno_core.spec.layout import FileOptions
from tests.files.saving import by_pyreadstat

DAY, MOMENT = "2024-03-25", "2024-03-25 14:30:05"
DAYS = (date(2024, 3, 25) - date(1960, 1, 1)).days
SECONDS = DAYS * 86_400 + 52_205
SPSS_SECONDS = (datetime.fromisoformat(MOMENT) - datetime(1582, 10, 14)).total_seconds()
SAS_DAYS = "DATE9. MMDDYYS10. YYMMDDN8. E8601DA10. MONYY7. YYQ6. WORDDATX. NLDATE20. EURDFDE9. JULIAN7."
SAS_MOMENTS = "DATETIME22.3 DTDATE9. E8601DZ25. B8601DN8. NLDATM30. DATEAMPM."
FORMATS = {
    "write_dta": {
        **dict.fromkeys(["%td", "%tdnn/dd/CCYY", "%-tdMonth_dd,_CCYY", "%d", "%dD_m_Y", "%9.0g"], (DAYS, DAY)),
        **dict.fromkeys(["%tc", "%tcCCYY-NN-DD_HH:MM", "%tcHH:MM"], (SECONDS * 1000, MOMENT)),
        "%tCDDmonCCYY": ((SECONDS + 27) * 1000, MOMENT),
        "%tw": (64 * 52 + 12, DAY),
        "%tmCCYY!mNN": (64 * 12 + 2, "2024-03-01"),
        "%tq": (-1, "1959-10-01"),
        "%th": (64 * 2 + 1, "2024-07-01"),
        "%ty": (2024, "2024-01-01"),
        "%10.0g": (45_376, DAY),  # as a spreadsheet counts
    },
    "write_xport": dict.fromkeys([*SAS_DAYS.split(), "BEST12."], (DAYS, DAY))
    | dict.fromkeys(SAS_MOMENTS.split(), (SECONDS, MOMENT)),
    "write_sav": dict.fromkeys(["ADATE10", "EDATE8", "JDATE7", "MOYR8", "QYR8", "WKYR10"], (SPSS_SECONDS, DAY))
    | dict.fromkeys(["DATETIME23.2", "YMDHMS19"], (SPSS_SECONDS, MOMENT)),
}


def read(writer, frame, **options):
    return read_table(Upload("t", by_pyreadstat(writer, frame, **options)))


@pytest.mark.parametrize("writer", FORMATS)
def test_each_date_format_counts_in_its_own_unit_from_its_own_start(writer):
    names = {f"v{number}": code for number, code in enumerate(FORMATS[writer])}
    frame = pd.DataFrame({name: [FORMATS[writer][code][0], np.nan] for name, code in names.items()}).assign(id="u")
    table = read(writer, frame, variable_format=names)
    got = {code: read_dates(table.column(name)).tolist() for name, code in names.items()}
    assert got == {code: [datetime.fromisoformat(right), None] for code, (_, right) in FORMATS[writer].items()}


@given(st.datetimes(datetime(1600, 1, 1)).map(lambda moment: moment.replace(microsecond=0)))
def test_any_moment_comes_back(moment):
    since_1960 = moment - datetime(1960, 1, 1)
    assert date_writer("Stata", "%tdDD.NN.YY")(since_1960.days) == str(moment.date())
    assert date_writer("Stata", "%tc")(since_1960.total_seconds() * 1000) == str(moment)
    assert date_writer("Stata", "%tm")((moment.year - 1960) * 12 + moment.month - 1) == f"{moment:%Y-%m}-01"
    assert date_writer("SAS", "datetime20")(since_1960.total_seconds()) == str(moment)
    assert date_writer("SPSS", "DATETIME20")((moment - datetime(1582, 10, 14)).total_seconds()) == str(moment)


def test_other_formats_are_no_dates():
    plain = {"Stata": ["%9.0g", "%tg", "%tbcal", "%-9s"], "SAS": ["DOLLAR8.2", "DATEGRP", None], "SPSS": ["WKDAY9"]}
    assert not any(date_writer(kind, code) for kind, codes in plain.items() for code in codes)
    assert date_writer("SAS", "TIME8")(30 * 3600 + 5) == "30:00:05"
    assert date_writer("Stata", "%tcHH:MM")(52_205_000) == "14:30:05"


def test_an_impossible_or_ambiguous_date_is_refused_only_if_it_is_used():
    frame = pd.DataFrame({"far": [DAYS, 1e12], "bare": [1.7e12, 1.8e12], "id": ["a", "b"]})
    table = read("write_dta", frame, variable_format={"far": "%tdCCYY"})
    assert table.column("id").text.tolist() == ["a", "b"]
    with pytest.raises(SeqannoError, match='row 2, column "far": the date'):
        table.column("far")
    with pytest.raises(SeqannoError, match="from 1960 or from 1970"):
        read_dates(table.column("bare"))


def holding(text, encoding, writer, **options):
    """A file with this text as a cell and, where the format has them, as a value label."""
    stored = text.encode(encoding)
    stand_in = "Q" * len(stored)
    labels = {} if writer == "write_xport" else {"variable_value_labels": {"kind": {1: stand_in}}}
    content = by_pyreadstat(writer, pd.DataFrame({"note": [stand_in], "kind": [1]}), **labels, **options)
    return Upload("t", content.replace(stand_in.encode(), stored))


@pytest.mark.parametrize(
    ("text", "encoding", "chosen", "writer", "options"),
    [
        ("Привет мир", "cp1251", "cp1251", "write_dta", {"version": 13}),
        ("表示する", "shift_jis", "shift_jis", "write_sav", {}),
        ("José didn’t", "mac_roman", None, "write_dta", {"version": 12}),
        ("José", "cp1252", None, "write_xport", {}),
        ("Voilà", "utf-8", "cp1252", "write_dta", {"version": 13}),
    ],
)
def test_cells_and_labels_are_read_in_their_encoding(text, encoding, chosen, writer, options):
    table = read_table(holding(text, encoding, writer, **options), FileOptions(encoding=chosen))
    assert table.frame.iloc[0].tolist() == [text, "1" if writer == "write_xport" else text]
    assert [remark.code for remark in table.remarks] == ["encoding guessed"] * (chosen is None)


def test_statas_long_texts_and_names_keep_their_letters():
    frame, stream = pd.DataFrame({"note": ["Привет é", ""], "año": ["voilà", "x"]}), io.BytesIO()
    frame.to_stata(stream, version=118, convert_strl=["note"], write_index=False)
    assert read_table(Upload("t", stream.getvalue())).frame.fillna("").to_dict() == frame.to_dict()


def test_a_stated_encoding_is_used_and_an_unknown_one_is_asked_for():
    stored = "Привет мир".encode("cp1251").decode("latin-1")
    for chosen in (None, "utf-8"):
        assert StoredText("t", [stored], chosen, "WINDOWS-1251").decode(stored) == "Привет мир"
    for chosen in (None, "utf-8"):
        with pytest.raises(SeqannoError, match="--encoding"):
            StoredText("t", [stored], chosen, None)
    cut = "été".encode()[:-1].decode("latin-1")
    assert StoredText("t", [cut], None, "UTF-8").decode(cut) == "ét"


PHRASES = [
    "José didn’t come",
    "she said “not today” – twice",
    "María está en el hospital",
    "Müller möchte später",
    "il a été hébergé à Nîmes",
    "não há vagas na estação",
]


@given(st.lists(st.sampled_from(PHRASES), min_size=1, max_size=5), st.sampled_from(["cp1252", "mac_roman"]))
def test_mac_roman_and_cp1252_are_told_apart(notes, encoding):
    content = "id,note\r" + "".join(f"{number},{note}\r" for number, note in enumerate(notes))
    assert read_table(Upload("t.csv", content.encode(encoding))).frame["note"].tolist() == notes


@pytest.mark.parametrize(
    ("text", "encoding"),
    [("Muñoz", "mac_roman"), ("it’s " * 20 + "cafÉ", "cp1252"), ("Žofie přišla včera a už může", "cp1250")],
)
def test_where_the_bytes_leave_doubt_the_right_encoding_is_a_remedy(text, encoding):
    upload = Upload("t.csv", f"id,note\n1,{text}\n".encode(encoding))
    table = read_table(upload)
    assert table.detected["encoding"] == "cp1252"
    assert encoding in [remedy.value for remedy in table.remarks[0].remedies]
    assert read_table(upload, FileOptions(encoding=encoding)).frame["note"][0] == text
