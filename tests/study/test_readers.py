"""A team whose members rate differently: sharing out, a handover and its bridge, a recheck, and practice."""

import json
import re

import numpy as np
import pandas as pd
import pytest
from plotly.offline import get_plotlyjs

from seqanno_core import Study, planning
from seqanno_core.cli import main
from seqanno_core.study.planning.wording import LEAVES_OUT_READERS
from tests.study.helpers import blank, cohort, quick_spec, refused, upload

Q1, Q2 = "2025 Q1", "2025 Q2"
COLUMNS = {"unit": "client", "stage": "period", "silver": ["guess"], "text": "note"}
QUARTERLY = {"stages_from": "calendar", "horizon": 1, "columns": COLUMNS, "method": {"folds": 2}}
KINDER_BY = {"Ana": 0.0, "Ben": 1.0, "Cy": 0.0}


def quarters(clients=240):
    """Nothing changes from the one quarter to the other."""
    rng = np.random.default_rng(0)
    level = np.repeat(rng.normal(size=clients), 2)
    table = pd.DataFrame({"client": np.repeat(np.arange(clients), 2).astype(str), "period": [Q1, Q2] * clients})
    notes = [f"Private note {row}" for row in table.index]
    return table.assign(level=level, guess=level + rng.normal(0, 0.7, len(level)), note=notes)


TABLE = quarters()


def answer(study, rate=lambda rows: rows["level"] + rows["annotator"].map(KINDER_BY), table=TABLE, noise=0.3):
    rows = blank(study).merge(table, left_on="text", right_on="note")
    gold = rate(rows) + np.random.default_rng(study.status().revision).normal(0, noise, len(rows))
    study.gold(upload(rows[["item"]].assign(gold=gold)))


def handed_over(path, publish=False):
    study = Study.new(path / "team.duckdb", TABLE, QUARTERLY)
    for period, name in ((Q1, "Ana"), (Q2, "Ben")):
        study.draw(0.3, pilot=0, seed=1, annotators=[name], period=period)
        answer(study)
        if publish and period == Q1:
            study.publish(Q1)
    return study


def objections(results):
    return [check.message.code for check in results.verdict.objections]


def test_a_handover_is_objected_to_until_a_bridge_shows_that_nothing_changed(tmp_path):
    study = handed_over(tmp_path)
    before = study.estimate()
    row = before.periods.iloc[-1]
    assert objections(before) == ["different readers"] and row.change_low < 0 < 0.7 < row.change
    assert list(planning.awaiting_a_bridge(study.snapshot())) == ["Ben"]

    spent = study.status().spent
    study.bridge("Ben", seed=0)
    assert study.status().annotators == {"Ben": 30} and study.status().spent == spent + 30
    assert set(blank(study)["stage"]) == {Q1} and not planning.awaiting_a_bridge(study.snapshot())
    answer(study)
    after = study.estimate()
    row, offsets = after.periods.iloc[-1], after.annotators.set_index("annotator")
    assert after.verdict.status == "pass" and -0.45 < row.change_low < 0 < row.change_high < 0.45
    assert offsets.low["Ben"] < 0.5 < offsets.high["Ben"] and offsets.labels.tolist() == [72, 72]
    assert LEAVES_OUT_READERS in study.plan(0.5, period=Q2).warnings
    assert study.double_coding().pairs == 0 and study.verify() == []
    study.report(tmp_path / "report.html")
    report = (tmp_path / "report.html").read_text("utf-8").replace(get_plotlyjs(), "")
    assert "2 annotators" in report and not re.search(r"[ >\"](Ana|Ben)[ <\",.]", report)


def test_a_newcomer_does_not_move_the_standard_of_a_published_trend(tmp_path):
    study = handed_over(tmp_path, publish=True)
    study.bridge("Ben", seed=0)
    answer(study)
    first, second = study.estimate().periods.itertuples()
    assert study.readers().team == ("Ana",)
    assert first.now_estimate == pytest.approx(first.estimate, abs=first.se)
    assert second.low < TABLE["level"].mean() < second.high


def test_plan_prices_a_bridge_for_new_names_only(tmp_path):
    snapshot = handed_over(tmp_path).snapshot()
    assert planning.joining_sentence(snapshot, ["ana", "Ben"]) == ""
    assert "30 records, about 2.5 hours and $100" in planning.joining_sentence(snapshot, ["Cy"])
    assert "optional" in planning.joining_sentence(snapshot, ["Ana", "Cy"])


def test_everyone_gets_a_like_share_of_each_action_and_group(tmp_path):
    table = cohort(600, 1).assign(site=lambda rows: np.where(rows.index % 5, "large", "small"))
    study = Study.new(tmp_path / "s.duckdb", table, quick_spec(columns={"groups": ["site"]}))
    study.draw(0.5, pilot=0, seed=1, annotators=list(KINDER_BY))
    for _ in range(2):
        rows = blank(study).merge(table, left_on="text", right_on="note")
        shares = pd.crosstab([rows["site"], rows["visits"]], rows["annotator"])
        assert np.abs(shares.sub(shares.mean(axis=1), axis=0)).max(axis=None) <= 2
        study.assign(["Ana", "Ben"])


def test_readers_who_split_the_groups_between_them_show_no_gap(tmp_path):
    table = TABLE[TABLE["period"] == Q1].assign(site=["north", "south"] * 120)
    study = Study.new(tmp_path / "s.duckdb", table, {"columns": COLUMNS | {"groups": ["site"]}})
    study.draw(0.5, pilot=0, seed=1)
    rows = blank(study).merge(table, left_on="text", right_on="note")
    reader = rows["site"].map({"north": "Ana", "south": "Ben"})
    study.gold(upload(rows[["item"]].assign(annotator=reader, gold=rows["level"] + reader.map(KINDER_BY))))
    results = study.estimate()
    assert objections(results) == ["different readers"] and results.group_tests["p_value"].iloc[0] > 0.05


def flagged(path):
    """Ana flags one in twelve of the records that are fine; Ben makes no error."""
    table = quarters(800).query("period == @Q1").assign(bad=lambda rows: (rows["level"] > 1.5) * 1)
    study = Study.new(path / "team.duckdb", table, {"columns": COLUMNS, "reward": {"kind": "binary"}})
    study.draw(0.4, pilot=0, seed=1, design="uniform", annotators=["Ana"])
    answer(study, lambda rows: rows["bad"] | (rows["client"].astype(int) % 12 == 0), table, noise=0)
    return study, table


def test_a_recheck_stores_its_chances_and_corrects_a_rare_share(tmp_path):
    study, table = flagged(tmp_path)
    before, given = study.estimate(), study.records()["gold"]
    assert before.estimates.low[0] > table["bad"].mean() and "rare share" in [note.code for note in before.messages]
    with refused(study, "Ana gave the first reading"):
        study.recheck(["ana"])
    price = planning.recheck_price(study.snapshot())
    study.recheck(["Ana", "Ben"], seed=0)
    flags = int(given.sum())
    assert study.status().annotators == {"Ben": 2 * flags} and price.startswith(f"{2 * flags} records")
    assert study.history()["details"].iloc[-1]["chances"] == pytest.approx([flags / (len(given) - flags), 1])
    answer(study, lambda rows: rows["bad"], table, noise=0)
    assert objections(study.estimate()) == ["double-coded"]
    for row in study.double_coding().differences.itertuples():
        study.settle(row.item, row.second)
    after = study.estimate()
    assert after.verdict.status == "pass" and after.estimates.low[0] < table["bad"].mean() < after.estimates.high[0]
    assert study.readers().pairs == 0 and planning.recheck_price(study.snapshot()) == ""
    with refused(study, "No label is waiting"):
        study.recheck()


def test_a_recheck_that_is_given_up_changes_nothing(tmp_path):
    study, _ = flagged(tmp_path)
    before = study.estimate().estimates
    study.recheck(seed=0)
    study.close_batch()
    pd.testing.assert_frame_equal(study.estimate().estimates, before)
    assert study.snapshot().last_recheck == 0
    with refused(study, "was given up"):
        study.recheck()


def test_a_recheck_stands_for_the_records_of_a_bridge_too(tmp_path):
    study, table = flagged(tmp_path)
    flags = study.records()["gold"].sum()
    study.bridge("Ben", seed=0)
    answer(study, lambda rows: rows["bad"], table, noise=0)
    bridged = study.records().query("readings == 2")["gold"].sum()
    study.recheck(seed=0)
    assert bridged and study.history()["details"].iloc[-1]["chances"][1] == pytest.approx(1 - bridged / flags)


def test_labels_that_come_after_a_recheck_which_found_errors_need_one_too(tmp_path):
    study, table = flagged(tmp_path)
    study.recheck(["Ben"], seed=0)
    answer(study, lambda rows: rows["bad"], table, noise=0)
    study.settle(study.double_coding().differences["item"][0], 0)
    study.draw(0.7, seed=1, annotators=["Ana"])
    answer(study, lambda rows: rows["bad"], table, noise=0)
    assert "partly rechecked" in objections(study.estimate())


def test_a_settled_label_has_the_offset_of_the_reader_whom_it_follows(tmp_path):
    study = Study.new(tmp_path / "s.duckdb", TABLE, QUARTERLY)
    study.draw(0.2, pilot=0, seed=1, annotators=["Ana", "Ben"], double_share=1, period=Q1)
    answer(study, lambda rows: rows["level"].round(2) + rows["annotator"].map(KINDER_BY), noise=0)
    before = study.estimate().periods.iloc[0]
    for row in study.double_coding().differences.itertuples():
        study.settle(row.item, row.first if row.first_annotator == "Ben" else row.second)
    assert study.estimate().periods["estimate"][0] == pytest.approx(before.estimate, abs=0.02)


def test_cannot_tell_in_the_period_before_counts_for_the_change(tmp_path):
    study = Study.new(tmp_path / "s.duckdb", TABLE, QUARTERLY)
    for period in (Q1, Q2):
        study.draw(0.3, pilot=0, seed=1, period=period)
        rows = blank(study).merge(TABLE, left_on="text", right_on="note")
        gold = rows["level"].astype(str).mask((rows["level"] > 1) & (period == Q1), "cannot tell")
        study.gold(upload(rows[["item"]].assign(gold=gold)))
    assert objections(study.estimate()) == ["cannot tell"]


def test_what_cannot_be_bridged_or_rechecked_is_refused(tmp_path):
    study = Study.new(tmp_path / "s.duckdb", TABLE, QUARTERLY)
    with refused(study, "nothing for Ben to read"):
        study.bridge("Ben")
    with refused(study, "yes-or-no outcome"):
        study.recheck()


def agreeing(path):
    table = TABLE.assign(level=TABLE["level"].round())
    study = Study.new(path / "team.duckdb", table, QUARTERLY)
    study.draw(0.4, pilot=0, seed=1, annotators=["Ana", "Ben"], double_share=0.5, period=Q1)
    answer(study, lambda rows: rows["level"] + (rows["annotator"] == "Ben") * (rows["level"] > 0), table, noise=0)
    return study, table


def test_practice_is_on_agreed_or_settled_records_that_others_read(tmp_path):
    study, table = agreeing(tmp_path)
    revision, cards = study.status().revision, study.desk("Cy").practice()
    assert len(cards) == 8 and study.desk("ana").practice() == [] and study.status().revision == revision
    assert all(card.gold == table.set_index("note")["level"][card.text] <= 0 for card in cards)
    study.settle(study.double_coding().differences["item"][0], 7)
    assert 7 in [card.gold for card in study.desk("Cy").practice()]
    study.bridge("Cy")
    assert not {card.text for card in cards} & set(blank(study)["text"])


def test_the_commands(tmp_path, capsys):
    study, _ = agreeing(tmp_path)
    assert main(["readers", str(study.path), "--json"]) == 0
    found = json.loads(capsys.readouterr().out)
    assert found["alpha"]["estimate"] == pytest.approx(study.readers().alpha.estimate) and len(found["people"]) == 2
    assert main(["readers", str(study.path)]) == 0 and "Krippendorff" in capsys.readouterr().out
    assert main(["bridge", str(study.path), "Cy", "--records", "5"]) == 0 and study.status().annotators == {"Cy": 5}
    (tmp_path / "rare").mkdir()
    study, _ = flagged(tmp_path / "rare")
    assert main(["recheck", str(study.path), "Ben"]) == 0 and list(study.status().annotators) == ["Ben"]
