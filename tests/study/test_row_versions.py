"""Each edition stores only what changed, and reads back as it was given."""

import duckdb
import pandas as pd
import pyarrow as pa
from hypothesis import given, settings
from hypothesis import strategies as st

from benchmarks.exports import month_by_month, year_of_notes
from seqanno_core.study.store.row_versions import RECORDS

CELLS = {
    "unit": st.sampled_from(["a", "b", "c"]),
    "state_0": st.sampled_from([0.1, 0.2, None]),
    "text": st.sampled_from(["Met.", "met.", "", None]),
}
SHAPES = [
    lambda rows: rows,
    lambda rows: rows.drop(columns="text"),
    lambda rows: rows.assign(silver_0=1.5),
    lambda rows: rows.astype({"state_0": "str"}),
]


@st.composite
def editions(draw):
    rows = pd.DataFrame(draw(st.lists(st.fixed_dictionaries(CELLS), min_size=1, max_size=6)))
    rows = rows.astype({"state_0": float, "text": "str"})
    return draw(st.sampled_from(SHAPES))(rows.assign(unit_index=rows.index // 2, stage_index=rows.index % 2))


@settings(max_examples=15)
@given(st.lists(editions(), min_size=2, max_size=4))
def test_every_version_reads_back_whole_and_blanking_a_unit_touches_no_other(versions):
    def read(version):
        query = f"FROM {RECORDS.rows(connection, version)} ORDER BY unit_index, stage_index"
        return connection.sql(query).to_arrow_table().to_pandas()

    with duckdb.connect() as connection:
        for entry, rows in enumerate(versions, 1):
            connection.register("incoming", pa.Table.from_pandas(rows, preserve_index=False))
            RECORDS.add(connection, "incoming", entry)
        for version, rows in enumerate(versions):
            pd.testing.assert_frame_equal(read(version), rows)
        for version, rows in enumerate(versions):
            blanks = ", ".join(f"{name} = NULL" for name in rows if name not in RECORDS.keys)
            connection.execute(f"UPDATE {RECORDS.name(version)} SET {blanks} WHERE unit = 'a'")
        for version, rows in enumerate(versions):
            found, is_erased = read(version), rows["unit"] == "a"
            pd.testing.assert_frame_equal(found[~is_erased], rows[~is_erased])
            assert found[is_erased].drop(columns=list(RECORDS.keys)).isna().all(axis=None)


def test_monthly_exports_store_each_note_and_each_probability_once_and_still_replay(tmp_path):
    table = year_of_notes(clients=100, months=3)
    study, _ = month_by_month(table, tmp_path, add=False)
    study.amend(table.drop(columns="housed").assign(judge=0.5))  # new scores for every record

    def count(query):
        with study._file.reading() as connection:
            return connection.execute(query).fetchone()[0]

    for stem, text in (("panel", "text"), ("panel_source", "text_0")):
        assert sum(count(f"SELECT count({text}) FROM {stem}{end}") for end in ("", "_2", "_3", "_4")) == len(table)
    assert count("SELECT count(*) FROM probabilities") == len(table)
    assert study.verify() == [] and study.snapshot().replay_earlier() == [True] * 3
