"""Each file in `cases/` gives its right result, at once or after the remedy that the review offers."""

import json
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from seqanno_core import SeqannoError, Study
from seqanno_core.cli import main
from seqanno_core.files.layouts.panel import prepare
from seqanno_core.files.read.table import read_table
from seqanno_core.files.sheets import write_sheet
from seqanno_core.files.to_arrays import encode
from seqanno_core.spec import load_spec
from tests.files.helpers import CASES, assert_message, assert_same, case_spec, findings_of, mended, refused

LOG, LOG_BASE, TIDY = map(case_spec, ("log", "log_base", "tidy"))


@pytest.fixture(autouse=True)
def _among_the_cases(monkeypatch):
    monkeypatch.chdir(CASES)


def only_finding(code, *args, **others):
    """The text of the file's one finding, which must have this code."""
    (finding,) = findings_of(*args, **others)
    assert finding.code == code
    return finding.text


def test_every_case_is_tested():
    tests = Path(__file__).parents[1]
    source = Path(__file__).read_text() + (tests / "dashboard" / "test_setup_steps.py").read_text()
    assert [path.name for path in CASES.iterdir() if path.stem not in source] == []


def test_clean_files_get_no_findings():
    panels = [prepare("ok_tidy.csv", TIDY), prepare("ok_log.csv", LOG), prepare("plain.csv", "plain.toml")]
    panels.append(prepare("ok_log.csv", LOG_BASE, baseline="ok_base.csv"))
    assert [panel.warnings for panel in panels] == [()] * 4
    assert any("runs past the end" in count for count in panels[1].review.counts)


@pytest.mark.parametrize(
    ("name", "code", "named"),
    [
        ("03a_year_2004.csv", "far dates", '"2004-03-21" in row 3 is far'),
        ("03b_year_2204.csv", "far dates", '"2204-03-21" in row 3 is in the future'),
        ("03e_yy_mm_dd.csv", "bad cell", "may have the year first"),
        ("03f_half_converted.xlsx", "mixed dates", "row 11"),
        ("04_duplicated_notes.csv", "repeats", "9 repeated rows.*row 26"),
    ],
)
def test_a_spoiled_log_is_named_and_its_remedy_gives_the_clean_one(name, code, named):
    assert re.search(named, only_finding(code, name, LOG))
    assert_same(mended(name, LOG), prepare("ok_log.csv", LOG))


@pytest.mark.parametrize("name", ["03a_year_2004.csv", "03b_year_2204.csv"])
def test_a_far_note_can_be_left_out_instead(name):
    assert_same(mended(name, LOG, remedy=1), prepare(pd.read_csv("ok_log.csv").drop(1), LOG))


@pytest.mark.parametrize(
    "name",
    [
        "12a_salesforce_footer.csv",
        "12b_salesforce_totals.csv",
        "12e_sas_datetime.csv",
        "12f_zone_name.csv",
        "12g_spanish_months.csv",
    ],
)
def test_a_log_is_read_as_it_comes(name):
    assert_same(panel := prepare(name, LOG), prepare("ok_log.csv", LOG))
    assert panel.warnings == ()


@pytest.mark.parametrize("name", ["13a_chats.jsonl", "13c_table.csv.gz", "13d_stata114.dta"])
def test_a_table_is_read_as_it_comes(name):
    assert_same(panel := prepare(name, TIDY), prepare("ok_tidy.csv", TIDY))
    assert panel.warnings == ()


def test_html_saved_as_xls():
    pd.testing.assert_frame_equal(read_table("13b_html.xls").frame, read_table("ok_tidy.csv").frame.head(4))


@pytest.mark.parametrize(
    ("table", "baseline"),
    [
        ("12c_notes_and_clients.xlsx", "12c_notes_and_clients.xlsx"),
        ("12c_notes_and_clients.xlsx", None),
        ("12d_redcap_repeating.csv", None),
    ],
)
def test_baseline_columns_are_found_in_the_same_file(table, baseline):
    assert_same(
        panel := prepare(table, LOG_BASE, baseline=baseline), prepare("ok_log.csv", LOG_BASE, baseline="ok_base.csv")
    )
    assert panel.warnings == ()


def test_two_baseline_tables_are_both_joined(tmp_path, capsys):
    baselines = ["--baseline", "12i_enrollment.csv", "--baseline", "12i_exit.csv"]
    assert main(["new", str(tmp_path / "s.duckdb"), "ok_log.csv", "--spec", "log_base.toml", *baselines, "--json"]) == 0
    joins = json.loads(capsys.readouterr().out)["joins"]
    assert 'Joined 12i_exit.csv to ok_log.csv by "client": closed_on.' in joins
    whole = pd.read_csv("12i_enrollment.csv").merge(pd.read_csv("12i_exit.csv"))
    rows = prepare("ok_log.csv", LOG_BASE, baseline=whole).rows
    assert Study(tmp_path / "s.duckdb").snapshot().panel.rows["state_0"].tolist() == rows["state_0"].tolist()


def test_an_unread_tab_is_named_and_can_be_stacked():
    assert 'tab "South"' in only_finding("unread tabs", "02_two_tabs.xlsx", TIDY)
    assert_same(mended("02_two_tabs.xlsx", TIDY), prepare("ok_tidy.csv", TIDY))


def test_an_exit_before_entry():
    spoiled = {"baseline": "03c_exit_1900_base.csv"}
    assert "in row 2, row 3, row 4" in only_finding("exit before entry", "ok_log.csv", LOG_BASE, **spoiled)
    assert_same(mended("ok_log.csv", LOG_BASE, **spoiled), prepare("ok_log.csv", LOG_BASE, baseline="ok_base.csv"))


def test_a_birth_year_of_two_digits_is_past():
    panel = prepare("03d_birth_two_digit.csv", TIDY)
    assert sorted(panel.rows["state_0"].astype(int).unique()) == [1955, 1962, 1981, 1999]
    assert_message(panel.review.findings[0], "two-digit years", column="x")
    assert '"3/25/55" as 1955' in panel.warnings[0]


@pytest.mark.parametrize(
    ("name", "remedy"), [("05a_income_beside_multiselect.csv", 0), ("05b_semicolon_income.csv", 1)]
)
def test_a_column_that_merely_looks_numeric_says_nothing_of_the_decimal_mark(name, remedy):
    for draft in (TIDY, TIDY | {"columns": TIDY["columns"] | {"state": ["x", read_table(name).frame.columns[-1]]}}):
        finding = findings_of(name, draft)[0]
        assert_message(finding, "bad cell", column="x")
        assert [(each.key, each.value) for each in finding.remedies] == [("decimal", "."), ("decimal", ",")]
    assert mended(name, TIDY, remedy).rows["state_0"].head(3).tolist() == [950, 1200, 2450]


def test_ticked_boxes_can_be_categories():
    assert mended("05c_multiselect_state.csv", TIDY).rows["state_0"].nunique() == 4
    assert mended("05c_multiselect_state.csv", TIDY).rows["state_0"].head(3).tolist() == ["1", "1,3", "2,5"]


@pytest.mark.parametrize("name", ["06a_llm_score_text.csv", "06b_llm_of_five.csv"])
def test_scores_in_words_are_never_ranks(name):
    panel = prepare(name, "tidy_1to5.toml")
    assert (panel.rows["silver_0"].head(4).tolist(), panel.warnings) == ([1, 2, 3, 5], ())
    assert mended(name, case_spec("tidy_0to100")).rows["silver_0"].head(4).tolist() == [0, 25, 50, 100]


@pytest.mark.parametrize(
    ("name", "draft", "column", "codes"),
    [
        ("06c_llm_99.csv", TIDY, "llm", ["-1", "99"]),
        ("12h_llm_error.csv", TIDY, "llm", ["error"]),
        ("07a_hmis_codes.csv", case_spec("tidy_rule"), "x", ["8", "9", "99"]),
        ("failure_code.csv", case_spec("plain"), "s", ["999"]),
    ],
)
def test_codes_for_missing_are_suggested(name, draft, column, codes):
    (finding,) = findings_of(name, draft)
    assert finding.remedies[0].applied({}) == {"cells": {column: {"missing": codes}}}
    assert_same(mended(name, draft), prepare(pd.read_csv(name, na_values={column: codes}), draft))


def test_state_on_the_first_row_only_can_be_carried_forward():
    draft = case_spec("tidy_rule")
    only_finding("first row only", "07b_redcap_first_event_only.csv", draft)
    assert_same(mended("07b_redcap_first_event_only.csv", draft), prepare("ok_tidy.csv", draft))


def test_lost_zeros():
    assert "15 units of 10" in only_finding("leading zeros", "08a_zeros_lost_in_part.csv", LOG)
    rows = mended("08a_zeros_lost_in_part.csv", LOG).rows
    assert rows["unit"].nunique() == 10 and (rows["unit"] == "017").sum() == 2


def test_identifiers_that_stand_for_nobody_or_were_rounded_are_refused():
    with refused("placeholders", '"NULL" in row 3, row 9, row 15 ', column="client"):
        prepare("08b_id_NULL.csv", LOG)
    assert_same(mended("08b_id_NULL.csv", LOG), prepare(pd.read_csv("08b_id_NULL.csv").dropna(), LOG))
    with refused("rounded identifiers", column="client"):
        prepare("08c_ids_rounded_by_excel.csv", LOG)


def test_salesforce_keys_are_kept_apart():
    panel = prepare("08d_salesforce_log.csv", LOG_BASE, baseline="08d_salesforce_base.csv")
    assert panel.rows["state_0"][panel.rows["unit"] == "0035e00000AbCde"].isna().all()
    assert panel.review.findings[0].code == "no baseline row" and panel.warnings[0].startswith("1 unit has")
    clustered = load_spec("tidy_cluster.toml")
    assert len(np.unique(encode(prepare("08e_salesforce_owners.csv", clustered), clustered).data.cluster)) == 12


def test_swallowed_rows_are_restored():
    assert "row 4" in only_finding("swallowed rows", "09_unquoted.tsv", LOG)
    restored, clean = mended("09_unquoted.tsv", LOG).rows, prepare("ok_log.csv", LOG).rows
    pd.testing.assert_frame_equal(restored.drop(columns="text"), clean.drop(columns="text"))
    assert "I am done, she said" in restored["text"][1]
    assert "swallowed 50 rows" in only_finding("swallowed rows", "two_quotes.csv", case_spec("plain"))
    assert_same(mended("two_quotes.csv", case_spec("plain")), prepare("plain.csv", "plain.toml"))


def test_every_text_of_a_csv_sheet_is_quoted():
    rows = prepare("11_semicolon_notes.csv", TIDY).rows
    lines = write_sheet(rows.assign(item="r_1", stage="1"), load_spec(TIDY)).decode().splitlines()
    assert lines[1:3] == ['"r_1","C01","1","Visits this week;2",,,', '"r_1","C01","1","Sum;=1+1",,,']


def test_a_list_of_messages_is_read_as_lines():
    assert prepare("13e_chat_messages.parquet", TIDY).rows["text"][0] == "user: I'm cold.\nHelp\nassistant: OK"


def test_the_command_line_warns_and_the_choice_is_in_the_history(tmp_path, capsys):
    assert main(["new", str(tmp_path / "a.duckdb"), "04_duplicated_notes.csv", "--spec", "log.toml", "--json"]) == 0
    said = json.loads(capsys.readouterr().out)
    assert 'repeats = "drop" under [review]' in said["warnings"][0] and said["findings"][0]["name"] == "repeats"
    assert not any("runs past the end" in warning for warning in said["warnings"])

    study = Study.new(tmp_path / "b.duckdb", "04_duplicated_notes.csv", LOG | {"review": {"repeats": "drop"}})
    (entry,) = study.history().itertuples()
    assert entry.details["choices"] == {"review.repeats": "drop"} and "how rows are read" in entry.summary
    with pytest.raises(SeqannoError, match='"review" cannot be changed'):
        study.respecify(LOG)
    accepted = LOG | {"review": {"accepted": ["repeats"]}}
    assert prepare("04_duplicated_notes.csv", accepted).warnings == ()
