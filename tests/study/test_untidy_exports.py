"""Exports as they really come: with corrected notes, two periods at once, quiet last days and slips."""

import numpy as np
import pandas as pd
import pytest

from seqanno_core import Study, planning
from seqanno_core.cli import main
from seqanno_core.report import report_html
from seqanno_core.study.scoring.development import quotes_a_note
from tests.study.helpers import blank, refused, upload
from tests.study.test_later_exports import COUNT, JUNE, LOG, Q3, QUARTERS, export, records

NAMES = ["2025 Q1", "2025 Q2", "2025 Q3"]
SPEC = QUARTERS | {"horizon": 1, "population": "these", "columns": QUARTERS["columns"] | {"groups": ["site"]}}
SPEC["log"] = SPEC["log"] | {"end": "2025-03-31"}
MARCH = LOG[LOG["day"] < "2025-04-01"]


def sent(table):
    return export(table.assign(site="Harbor") if "site" not in table else table)


def answer(study):
    sheet = blank(study)
    study.gold(upload(sheet.assign(gold=np.arange(len(sheet)) % 2)))


def corrected(table, rows=3):
    """The same, with the first few of March's notes rewritten."""
    return table.assign(note=table["note"].mask(table.index.isin(MARCH.index[:rows]), "Corrected " + table["note"]))


def with_remedy(study, finding):
    return finding.remedies[0].applied(study.spec().model_dump())


@pytest.fixture
def study(tmp_path):
    """With its first quarter published."""
    study = Study.new(tmp_path / "s.duckdb", sent(MARCH), SPEC)
    study.draw(0.7, pilot=0, seed=1, period=NAMES[0])
    answer(study)
    study.publish(NAMES[0])
    return study


def test_corrected_notes_are_drawn_with_the_next_period_and_the_published_figure_stays_in_view(study):
    published = study.estimate().periods.iloc[0]
    assert "It adds 2025 Q2." in study.amend(sent(corrected(JUNE))).summary
    assert study.snapshot().undrawn_periods == NAMES[:2]
    assert planning.default_budget(study.snapshot().for_period(NAMES[1])) == 0.7
    promised = study.plan(0.7, period=NAMES[1]).cost
    assert study.draw_next().cost == pytest.approx(promised, rel=0.1)
    assert f"was published as {100 * published['estimate']:.0f}%" in report_html(study.snapshot(), study.audit())
    answer(study)
    results = study.estimate()
    assert study.status().step == "results" and not study.snapshot().undrawn_periods and study.verify() == []
    assert results.periods["period"].tolist() == NAMES[:2] and results.periods["change"].notna().tolist() == [0, 1]
    assert len(results.as_json(stages=True)["stages"]) == 2


def test_corrections_alone_take_a_small_draw(study):
    study.amend(sent(corrected(MARCH)))
    assert study.status().step == "draw" and 0 < study.draw_next().items <= 6
    answer(study)
    assert study.status().step == "results" and study.estimate().periods["now_estimate"].notna().all()


def test_a_period_that_is_passed_over_stays_due_and_holds_up_the_publishing_of_the_next(study):
    study.amend(sent(LOG))
    assert study.snapshot().next_period == NAMES[1]
    study.draw(0.5, seed=1, period=NAMES[2])
    answer(study)
    status = study.status()
    assert status.step == "draw" and NAMES[1] in status.next_step and not status.goes_on
    with refused(study, "without its change"):
        study.publish(NAMES[2])
    assert study.draw_next().summary.startswith(NAMES[1])
    answer(study)
    assert study.status().step == "results" and study.estimate().periods["period"].tolist() == NAMES


def test_a_figure_that_was_published_on_another_scale_takes_no_present_row(study):
    study.amend(sent(MARCH), SPEC | {"reward": {"kind": "scale", "levels": [0, 1, 2]}})
    study.draw(0.7, pilot=0, seed=1)
    answer(study)
    results = study.estimate()
    assert not results.periods["published"].any() and "published otherwise" in [note.code for note in results.messages]


def test_an_added_row_can_replace_the_one_that_it_corrects(study):
    alone = MARCH.drop_duplicates(["client", "day"], keep=False)[:2]
    rows = sent(pd.concat([alone.assign(note="Corrected."), JUNE[JUNE["day"] >= "2025-04-01"]]))
    (finding,) = study.preview_amend(rows, add=True).findings
    assert finding.code == "possible corrections"
    done = study.amend(rows, with_remedy(study, finding), add=True)
    texts = "".join(records(study)["text"])
    assert not (done.warnings or done.marked) and texts.count("Corrected.") == 2
    assert not any(note in texts for note in alone["note"])


def test_a_period_whose_last_days_have_no_note_can_be_taken_as_finished(study):
    quiet = sent(JUNE[JUNE["day"] < "2025-06-27"])
    preview = study.preview_amend(quiet)
    (finding,) = preview.findings
    assert finding.code == "period unfinished" and "no finished period" in preview.summary
    done = study.amend(quiet, with_remedy(study, finding))
    assert "It adds 2025 Q2." in done.summary and not (done.marked or done.warnings)
    assert "It adds 2025 Q3." in study.amend(sent(LOG)).summary


def test_slips_in_an_export_are_found_and_mending_them_marks_nothing(study):
    new = JUNE["day"] >= "2025-04-01"
    table = corrected(JUNE).assign(
        site=np.where(new, "Harbour", "Harbor"), guess=JUNE["guess"].mask(new, 100 * JUNE["guess"])
    )
    table.loc[table.index[new][0], "day"] += pd.DateOffset(years=37)
    found = {finding.code: finding for finding in study.preview_amend(sent(table)).findings}
    assert not found.pop("silver scale").remedies
    spec = study.spec().model_dump()
    for finding in found.values():
        spec = finding.remedies[0].applied(spec)
    assert len(found) == 2 and not study.amend(sent(table), spec).marked
    assert study.snapshot().problem.groupings[0].levels == ("Harbor",)


def test_a_script_that_leaves_out_add_changes_nothing(study, tmp_path, capsys):
    (path := tmp_path / "new.csv").write_bytes(sent(LOG[LOG["day"] >= "2025-04-01"]).content)
    revision = study.status().revision
    assert main(["amend", str(study.path), str(path)]) and "--add" in capsys.readouterr().err
    assert study.status().revision == revision
    assert not main(["amend", str(study.path), str(path), "--yes"]) and not study.status().returned


def test_a_later_period_s_silver_does_not_predict_the_labels_that_it_may_have_seen(study):
    study.amend(sent(JUNE))
    data = study.snapshot().problem.data
    assert data.silver_follows_labels[data.present[:, 1], 1].all()


def test_undated_rows_keep_their_labels_in_any_order(tmp_path):
    study = Study.new(tmp_path / "s.duckdb", JUNE[::-1], COUNT | {"horizon": 1})
    labels = study.draw(0.3, pilot=0, seed=1).items
    answer(study)
    done = study.preview_amend(pd.concat([Q3, JUNE[::-1]]))
    assert (done.carried, done.held, done.set_aside, done.new_records) == (labels, 0, 0, len(Q3))


@pytest.mark.parametrize(
    ("guide", "quotes"),
    [
        ('Say 0 for "zed was EVICTED today".', True),
        ("Say 1 for: SIGNED A LEASE ON THE FLAT ABOVE THE BAKERY IN", True),
        ("Say 0 for no contact, or if evicted today.", False),
    ],
)
def test_a_short_note_in_a_prompt_is_a_quotation_too(guide, quotes):
    notes = [
        "Zed was evicted today.",
        "No contact.",
        "She signed a lease on the flat above the bakery in the old town.",
    ]
    assert quotes_a_note(guide, pd.Series(notes)) == quotes
