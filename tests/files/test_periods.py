"""Logs and wide tables over calendar periods, and windows that are still running."""

import numpy as np
import pandas as pd
import pytest

from seqanno_core import SeqannoError
from seqanno_core.files.layouts.panel import prepare

NOTES = [
    ("a", "2025-01-06", 1),
    ("a", "2025-03-31", 2),
    ("a", "2025-07-01", 3),  # after missing a quarter
    ("b", "2025-02-04", 4),
    ("b", "2025-04-02", 5),
    ("c", "2025-05-01", 6),  # a late start
    ("c", "2025-09-26", 7),
    ("d", "2025-10-02", 8),
]


def read(notes=NOTES, stages_from="calendar", **log):
    table = pd.DataFrame(notes, columns=["id", "day", "score"]).assign(mood=lambda rows: rows["score"] * 10)
    columns = {"unit": "id", "silver": ["score"], "state": ["mood"]}
    spec = {"columns": columns, "log": {"date": "day", **log}, "stages_from": stages_from, "method": {"folds": 2}}
    return prepare(table, spec)


def records(panel):
    return list(zip(panel.rows["unit"], np.array(panel.names.stages)[panel.rows["stage_index"]], strict=True))


def test_clients_start_late_miss_a_quarter_and_come_back_and_the_running_one_waits():
    panel = read(period="quarter")
    assert [f"{unit} {name[-2:]}" for unit, name in records(panel)] == ["a Q1", "a Q3", "b Q1", "b Q2", "c Q2", "c Q3"]
    assert panel.rows["silver_0"].tolist() == [1.5, 3, 4, 5, 6, 7]
    known = panel.rows[["state_0", "state_1", "state_2", "state_3"]].fillna(-1).to_numpy().tolist()
    assert known[:4] == [[-1, 0, 0, -1], [20, 0, 2, -1], [-1, 0, 0, -1], [40, 1, 1, 4]]
    assert any(count.startswith("2025 Q4 is not finished") for count in panel.review.counts) and not panel.warnings


def test_a_missed_period_can_be_read_from_the_note_before_it():
    panel = read(period="quarter", empty_windows="carry", leaves="never")
    assert len(panel.rows) == 8 and panel.rows["text"][records(panel).index(("b", "2025 Q3"))] == "[2025-04-02]"


@pytest.mark.parametrize(
    ("log", "names"),
    [
        ({"period": "quarter"}, ["2025 Q1", "2025 Q2", "2025 Q3"]),
        ({"period": "quarter", "start": "2025-04-01"}, ["2025 Q2", "2025 Q3"]),
        ({"period": "quarter", "year_starts": 7}, ["FY2025 Q3", "FY2025 Q4", "FY2026 Q1"]),
        ({"period": "month", "year_starts": 7, "windows": 3}, ["2025-01", "2025-02", "2025-03"]),
        ({"period": "year", "year_starts": 4, "end": "2026-03-31"}, ["FY2025", "FY2026"]),
        ({"period": "year", "end": "2025-12-31"}, ["2025"]),
    ],
)
def test_periods_are_named_as_people_name_them(log, names):
    assert read(**log).names.stages == names


@pytest.mark.parametrize(
    ("days", "finished"),
    [
        (pd.bdate_range("2024-01-01", "2024-06-28"), 2),  # a Friday
        (pd.bdate_range("2024-01-01", "2024-06-27"), 1),
        (pd.date_range("2024-01-01", "2024-06-28"), 1),
        (pd.date_range("2024-01-01", "2024-06-01", freq="MS"), 2),
        (pd.date_range("2024-01-01", "2024-05-31", freq="ME"), 1),
    ],
)
def test_a_period_is_finished_once_no_more_notes_were_due_in_it(days, finished):
    assert len(read([(who, day, 1) for who in "ab" for day in days], period="quarter").names.stages) == finished


def test_a_period_without_any_note_is_a_finding():
    panel = read(period="month")
    assert "2025-06" not in panel.names.stages and 'no note is from "2025-06", "2025-08"' in panel.warnings[0]


def test_a_running_window_of_days_waits_only_if_the_spec_says_so():
    assert "d" in set(read(stages_from="first", window_days=30).rows["unit"])
    assert "d" not in set(read(stages_from="first", window_days=30, unfinished="wait").rows["unit"])


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"period": "year"}, "2025 is not finished.*Choose shorter periods"),
        ({"window_days": 400, "unfinished": "wait", "stages_from": "first"}, "too short for a whole window"),
        ({"period": "month", "window_days": 30}, "not both"),
        ({"period": "month", "stages_from": "first"}, "go together"),
        ({"window_days": 30}, "go together"),
        ({"window_days": 30, "empty_windows": "skip", "stages_from": "first"}, "go with calendar periods"),
    ],
)
def test_what_cannot_be_cut_is_refused(settings, message):
    with pytest.raises(SeqannoError, match=message):
        read(**settings)


def test_a_wide_table_may_have_gaps_over_calendar_periods():
    table = pd.DataFrame({"id": ["a", "b"], "note_1": ["x", None], "note_2": [None, "y"], "note_3": ["z", "w"]})
    spec = {"columns": {"unit": "id", "text": "note"}, "wide": {"stages": [1, 2, 3]}, "method": {"folds": 2}}
    assert records(prepare(table, spec | {"stages_from": "calendar"})) == [
        ("a", "1"),
        ("a", "3"),
        ("b", "2"),
        ("b", "3"),
    ]
