"""The next export just goes in: whole or as its new rows, with the same bands, a later end and no label lost."""

import datetime
import json

import numpy as np
import pandas as pd
import pytest

from seqanno_core import Study, Upload
from seqanno_core.cli import main
from seqanno_core.files.layouts.panel import prepare
from seqanno_core.study.store.large_tables import read_panel_rows
from tests.study.helpers import blank, cohort, quick_spec, refused, tamper, upload
from tests.study.test_amending import every_cell, sound

COLUMNS = {"unit": "client", "silver": ["guess"], "state": ["age"], "text": "note"}
COUNT = {"columns": COLUMNS, "reward": {"kind": "binary"}, "method": {"folds": 2, "learner": "linear"}}
WINDOWS = {"date": "day", "window_days": 30, "reward": "last", "leaves": "never", "unfinished": "wait"}
QUARTERS = COUNT | {"stages_from": "calendar", "log": {"date": "day", "period": "quarter", "reward": "last"}}


def notes(size=420, seed=0):
    """A log from January to September. Some clients start late."""
    rng = np.random.default_rng(seed)
    day = np.append(rng.integers(0, 273, size - 2), [180, 272])
    client = rng.integers(0, 20 + day // 9)
    columns = {"client": [f"Cx{number:03d}" for number in client], "day": np.datetime64("2025-01-01") + day}
    columns |= {"age": 20 + client, "guess": rng.random(size).round(2), "note": [f"Note {row}." for row in range(size)]}
    return pd.DataFrame(columns).assign(unused="Xyzzy")


LOG = notes()
JUNE, Q3 = LOG[LOG["day"] < "2025-07-01"], LOG[LOG["day"] >= "2025-07-01"]


def export(table, name="export.csv", **options):
    return Upload(name, table.to_csv(index=False, **options).encode())


def labelled(path, table, spec):
    study = Study.new(path / "s.duckdb", table, spec)
    study.draw(0.4, pilot=0, seed=1)
    sheet = blank(study)
    study.gold(upload(sheet.assign(gold=np.arange(len(sheet)) % 2)))
    return study, len(sheet)


def records(study):
    with study._file.reading() as connection:
        return read_panel_rows(connection, len(study.snapshot().amendments), text=True)


@pytest.mark.parametrize("spec", [COUNT | {"log": WINDOWS}, QUARTERS], ids=["windows", "quarters"])
def test_new_rows_alone_are_noticed_and_added_they_give_what_the_whole_export_would(tmp_path, spec):
    study, labels = labelled(tmp_path, export(JUNE, date_format="%m/%d/%Y"), spec)
    alone = study.preview_amend(export(Q3))
    assert alone.only_new_rows and alone.set_aside == labels and "--add" in alone.warnings[0]
    written_otherwise = export(Q3, "q3.csv", sep=";", decimal=",")
    done = study.amend(written_otherwise, add=True)
    assert (done.carried, done.held, done.set_aside, done.units_gone) == (labels, 0, 0, 0)
    assert done.units_new and not (done.marked or done.only_new_rows or done.warnings)
    pd.testing.assert_frame_equal(records(study), prepare(LOG, spec).rows, check_dtype=False)
    assert study.amend(written_otherwise, add=True).entry is None
    assert "Xyzzy" not in every_cell(study) and study.verify() == []


def test_the_end_moves_the_bands_stay_and_nothing_is_marked(tmp_path):
    policy = [{"name": "more", "kind": "shift", "by": 1}]
    spec = COUNT | {"policy": policy, "horizon": 1, "log": WINDOWS | {"end": "2025-06-30"}}
    study, labels = labelled(tmp_path, JUNE, spec)
    bands = study.snapshot().panel.names.actions
    busy = pd.concat([LOG, *(Q3.assign(note=Q3["note"] + str(copy)) for copy in range(5))], ignore_index=True)
    busy.loc[len(busy) - 1, "guess"] = -999
    assert prepare(busy, spec | {"log": WINDOWS}).names.actions != bands
    mended = spec | {"cells": {"guess": {"missing": [-999]}}}
    done = study.amend(busy, mended)
    assert (done.carried, done.set_aside, done.marked) == (labels, 0, False) and "ends on 2025-09-30" in done.summary
    assert study.snapshot().panel.names.actions == bands and study.spec().log.end == datetime.date(2025, 9, 30)
    assert study.amend(busy, mended).entry is None and not study.respecify(mended)  # the spec's file is as it was
    rewritten = spec | {"cells": {"age": {"missing": [-999, *JUNE["age"].head(3)]}}}
    shorter = mended | {"log": WINDOWS | {"end": "2025-05-31"}}
    assert study.preview_amend(busy, rewritten).marked and study.preview_amend(busy, shorter).marked


def test_an_end_that_cuts_an_export_short_stays_while_the_export_is_the_same(tmp_path):
    study = Study.new(tmp_path / "s.duckdb", LOG, COUNT | {"log": WINDOWS | {"end": "2025-06-30"}})
    study.amend(LOG.assign(age=30))
    assert study.spec().log.end == datetime.date(2025, 6, 30)


def test_a_preview_counts_only_what_its_own_amendment_does(tmp_path):
    table = cohort(60)
    study, labels = labelled(tmp_path, table, quick_spec())
    fewer = table[table["client"] >= "0010"]
    first = study.amend(fewer)
    assert first.set_aside and (first.units_gone, first.only_new_rows) == (10, False) and "loses 10" in first.summary
    second = study.amend(cohort(70).iloc[120:], add=True)
    assert (second.carried, second.set_aside, second.units_new) == (labels - first.set_aside, 0, 10)
    assert study.history()["details"].iloc[-1]["set_aside"] == first.set_aside  # the audit's count, of all amendments


def test_identifiers_in_another_case_keep_their_labels_and_bring_nobody_back(tmp_path):
    study, _ = labelled(tmp_path, JUNE, QUARTERS)
    study.erase("Cx007")
    labels, lowered = study.status().returned, LOG.assign(client=LOG["client"].str.lower())
    for table, add in ((lowered, False), (lowered.loc[Q3.index], True)):
        found = study.preview_amend(table, add=add)
        assert (found.carried, found.units) == (labels, LOG["client"].nunique() - 1)
        assert [(each.code, len(each.remedies)) for each in found.findings] == [("letter case changed", 2)]
    study.amend(lowered.loc[Q3.index], add=True)
    stored = every_cell(study)
    assert "cx007" not in stored.lower() and not any(note in stored for note in LOG["note"][LOG["client"] == "Cx007"])
    assert study.verify() == []


def test_identifiers_that_lost_their_zeros_are_noticed(tmp_path):
    table = cohort(40)
    study, labels = labelled(tmp_path, table, quick_spec())
    numbers = table.astype({"client": int})
    (finding,) = (each for each in study.preview_amend(numbers).findings if each.code == "zeros changed")
    assert study.preview_amend(numbers, finding.remedies[0].applied(quick_spec())).carried == labels


def test_a_client_whose_first_window_is_still_running_can_be_erased(tmp_path):
    newcomer = JUNE.tail(1).assign(client="Cx900", note="Plugh")
    study = Study.new(tmp_path / "s.duckdb", pd.concat([JUNE, newcomer]), COUNT | {"log": WINDOWS})
    assert "Plugh" in every_cell(study)
    study.erase("Cx900")
    assert "Plugh" not in every_cell(study) and study.amend(Q3, add=True).entry


def test_an_addition_that_cannot_be_made_says_why_and_writes_nothing(tmp_path, capsys):
    table = cohort(40, 3)
    study = Study.new(tmp_path / "s.duckdb", table[table["period"] < 3], quick_spec())
    third = table[table["period"] == 3]
    with refused(study, "needs a table"):
        study.amend(add=True)
    with refused(study, 'q3.csv has no column "need"'):
        study.amend(export(third.drop(columns="need"), "q3.csv"), add=True)
    with refused(study, 'q3.csv, column "minutes".*Give the whole export'):
        study.amend(export(third, "q3.csv"), quick_spec(columns={"cost": "minutes"}), add=True)
    with refused(study, 'row 2 of q3.csv: unit "0000" has stage "2" twice'):
        study.amend(export(third.assign(period=2), "q3.csv"), add=True)
    table[table["period"] > 1].to_csv(tmp_path / "q3.csv", index=False)  # it overlaps the earlier export
    assert main(["amend", str(study.path), str(tmp_path / "q3.csv"), "--add", "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["units_gone"] == 0 and len(records(study)) == len(table)
    tamper(study, "UPDATE panel_source SET text_0 = 'Changed'")
    (finding,) = study.verify()
    study.erase("0001")  # which replaces the stored exports, and must not cover that up
    assert "rows of the export stored by history entry 1" in finding and study.verify() == [finding]


@pytest.mark.parametrize("before", ["no stage column", "no text", "first", "entry"])
def test_a_study_turns_to_calendar_periods_with_every_label_as_drawn(tmp_path, before):
    table = cohort(50, 3).assign(period=lambda rows: "2026 Q" + rows["period"].astype(str))
    table = table.drop(index=[0, 3, 4, 7])  # two start late, and one misses a quarter
    columns = {
        "unit": "client",
        "stage": "period",
        "silver": ["guess"],
        "text": None if before == "no text" else "note",
    }
    spec = COUNT | {"columns": columns, "stages_from": "calendar"}
    if before == "entry":
        study, labels = labelled(tmp_path, table.drop(index=8), spec | {"stages_from": "entry"})
    else:
        first = COUNT | {"columns": columns | {"stage": "period" if before == "first" else None}}
        study, labels = labelled(tmp_path, table[table["period"] == "2026 Q2"], first)
    if before == "first":
        assert study.preview_amend(spec=spec).carried == labels
    done = study.amend(table, spec)
    assert (done.carried, done.held, done.set_aside, done.marked) == (labels, 0, 0, False)
    assert study.snapshot().panel.names.stages == ["2026 Q1", "2026 Q2", "2026 Q3"]
    if before == "entry":  # the records change their stages
        sound(study)
