"""Browsing the labelled records, and second readings of chosen ones."""

import pandas as pd

from tests.study.helpers import blank, filled, label, other, refused, upload
from tests.study.test_amending import sound


def test_records_show_the_label_that_counts(drawn, table):
    assert drawn.records().empty
    sheet = filled(drawn, table).assign(annotator="A", comment="")
    sheet.loc[0, ["gold", "comment"]] = "cannot tell", "Smudged"
    drawn.gold(upload(sheet))
    shown = ["unit", "stage", "text", "label", "annotator", "comment"]
    records = drawn.records().set_index("item").loc[sheet["item"], shown]
    assert records.to_numpy().tolist() == sheet.rename(columns={"gold": "label"})[shown].to_numpy().tolist()


def test_a_second_reading_is_blind_and_changes_nothing_until_it_is_settled(drawn, table):
    drawn.gold(upload(filled(drawn, table).assign(annotator="A")))
    drawn.draw(0.6, seed=2)
    label(drawn, table)
    before, chosen = drawn.estimate().estimates, drawn.records().query("annotator == 'A'").head(3)
    with refused(drawn, "needs someone else"):
        drawn.second_reading(chosen["item"], "a")
    with refused(drawn, "Only items with a saved label"):
        drawn.second_reading(["r_0"])
    drawn.second_reading(chosen["item"], "B")
    with refused(drawn, "already went out twice"):
        drawn.second_reading(chosen["item"])
    assert blank(drawn, "B")["text"].tolist() == chosen["text"].tolist() and (blank(drawn)["gold"] == "").all()

    sheet = filled(drawn, table).head(2)
    drawn.gold(upload(sheet.assign(gold=other(sheet["gold"]))))
    drawn.close_batch()
    pd.testing.assert_frame_equal(drawn.estimate().estimates, before)
    drawn.settle(sheet["item"][0], other(sheet["gold"])[0])
    assert drawn.double_coding().unsettled == 1 and not drawn.estimate().estimates.equals(before)
    assert drawn.records()["readings"].tolist().count(2) == 2
    drawn.draw(0.8, seed=3)
    sound(drawn)
