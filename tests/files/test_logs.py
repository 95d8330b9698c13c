import io

import numpy as np
import pandas as pd
import pytest

from seqanno_core import SeqannoError, rehearse
from seqanno_core.files.layouts.panel import prepare
from seqanno_core.files.to_arrays import encode
from seqanno_core.simulate.notes import outreach_notes
from tests.files.helpers import as_csv, as_xlsx, assert_same, changed, spec

LOG = pd.read_csv(
    io.StringIO("""client,date,age,mood,dose,llm,gold,note
A,2024-01-05,30,1,high,3,2,second
A,2024-01-01,30,2,low,1,0,first
A,2024-01-21,30,3,low,2,1,after a pause
B,2024-01-15,40,4,low,0,1,only
C,2024-01-02,50,5,high,1,1,one
C,2024-01-12,50,6,low,1,3,two
C,2024-02-09,50,7,high,2,2,three
""")
)


def rolled(frame=LOG, columns=None, log=None, baseline=None, gold="gold", **more):
    roles = {"stage": None, "action": None, "state": ["age"], "text": "note"} | (columns or {})
    log = {"date": "date", "window_days": 10} | (log or {})
    return prepare(frame, spec(roles, log=log, method={"folds": 2}, **more), baseline=baseline, gold=gold)


def of(panel, column, unit="A"):
    return panel.rows.loc[panel.rows["unit"] == unit, column].fillna(-1).tolist()


def test_a_window_without_contact_is_there_and_free_but_one_after_leaving_is_not():
    panel = rolled(log={"cuts": [1, 2]})
    assert panel.names.actions == ["0", "1", "2+"]
    assert of(panel, "action_index") == [2, 0, 1]
    assert of(panel, "held") == [-1, 0, -1]
    assert of(panel, "truth") == [2, 0, 1]
    assert of(panel, "stage_index", "B") == [0]
    assert of(panel, "text") == ["[2024-01-01] first\n[2024-01-05] second", "", "[2024-01-21] after a pause"]
    assert of(panel, "silver_variance") == [2, -1, -1]
    roles = spec(policy=[{"name": "p", "kind": "random"}])
    assert encode(panel, roles).data.cost[0].tolist() == [2, 0, 1, 0]


@pytest.mark.parametrize(("how", "silver", "gold"), [("max", 3, 2), ("mean", 2, 1), ("sum", 4, 2), ("last", 3, 2)])
def test_aggregates(how, silver, gold):
    panel = rolled(log={"silver": how, "reward": how, "empty_reward": 5})
    assert (of(panel, "silver_0")[0], of(panel, "truth")[:2]) == (silver, [gold, 5])


def test_units_stay_until_their_exit_or_the_end():
    assert of(rolled(log={"leaves": "never"}), "held", "B") == [-1, 0, 0]
    closed = LOG.assign(closed=LOG["client"].map({"A": "2024-01-12", "B": "2024-01-25"}))
    panel = rolled(closed, log={"exit": "closed"})
    assert panel.rows.groupby("unit").size().tolist() == [2, 2, 4]
    assert any("after their unit's last window" in count for count in panel.review.counts)
    assert rolled(log={"leaves": "never", "end": "2024-01-21"}).rows.groupby("unit").size().to_dict() == {
        "A": 2,
        "C": 2,
    }
    assert rolled(log={"windows": 2}).names.stages == ["1", "2"]


def test_windows_can_start_on_one_date():
    panel = rolled(log={"start": "2024-01-03", "cuts": [1]})
    assert of(panel, "text") == ["[2024-01-05] second", "[2024-01-21] after a pause"]
    assert of(panel, "action_index", "B") == [0, 1]
    assert of(panel, "state_0", "B") == [40, 40]


def test_a_baseline_table_enrols_units_that_were_never_contacted():
    people = pd.DataFrame({"client": list("ABCD"), "height": [1, 2, 3, 4], "joined": "2024-01-01"})
    panel = rolled(as_csv(LOG), {"state": ["height"]}, {"entry": "joined", "leaves": "never"}, people)
    assert of(panel, "held", "D") == [0] * 4
    assert of(panel, "state_0", "D") == [4] * 4
    assert of(panel, "held", "B") == [0, -1, 0, 0]


@pytest.mark.parametrize(("how", "first"), [("first", 1), ("last", 2), ("max", 2)])
def test_the_action_can_come_from_a_column(how, first):
    panel = rolled(columns={"action": "dose"}, log={"action": how})
    assert panel.names.actions == ["no contact", "low", "high"]
    assert of(panel, "action_index") == [first, 0, 1]


def test_an_empty_window_can_share_a_recorded_level():
    assert of(rolled(columns={"action": "dose"}, log={"empty_action": "low"}), "action_index") == [1, 0, 0]


def test_quantiles_give_bands_of_about_equal_size():
    sample = outreach_notes()
    log = sample.spec["log"] | {"cuts": None, "quantiles": 2}
    shares = prepare(sample.table, sample.spec | {"log": log}).rows["action_index"].value_counts(normalize=True)
    np.testing.assert_allclose(shares, 0.5, atol=0.1)


def test_cost_from_length_or_from_a_column():
    frame = changed(LOG, 0, "note", "x" * 2000)
    assert of(rolled(frame, log={"cost": "length"}), "cost") == [2.1, -1, 0.1]
    assert of(rolled(columns={"cost": "mood"}), "cost") == [3, -1, 3]


def test_state_is_what_was_known_before_the_window():
    panel = rolled(columns={"state": ["mood"]})
    assert panel.names.state == ["mood", "previous contacts", "earlier contacts", "previous llm"]
    assert [of(panel, f"state_{i}") for i in range(4)] == [[-1, 1, 1], [0, 2, 0], [0, 2, 2], [-1, 2, -1]]
    assert of(rolled(columns={"state": ["mood"]}, log={"intake": ["mood"]}), "state_0") == [2, 1, 1]


@pytest.mark.parametrize("stage", [0, 1, 2])
def test_nothing_from_a_window_or_later_reaches_its_state(stage):
    rng = np.random.default_rng(stage)
    sample = outreach_notes(60)
    frame = sample.table.assign(need=rng.random(len(sample.table)), day=pd.to_datetime(sample.table["date"]))
    later = (frame["day"] - frame.groupby("client")["day"].transform("min")).dt.days >= 30 * stage
    other = pd.concat([frame[~later], *[frame[later].assign(need=lambda t: 9 + t["need"], llm_progress=7)] * 2])
    states = [
        prepare(t, sample.spec).rows.query(f"stage_index <= {stage}").filter(like="state") for t in (frame, other)
    ]
    pd.testing.assert_frame_equal(*states)


def test_a_window_is_held_only_if_its_notes_settle_it():
    frame = LOG.assign(known=[2, None, 1, None, None, None, None])
    assert of(rolled(frame, {"held": "known"}), "held") == [-1, 0, 1]
    assert of(rolled(frame, {"held": "known"}, {"reward": "last"}), "held") == [2, 0, 1]


def test_a_log_reads_the_same_however_it_was_saved():
    sample = outreach_notes(30)
    frame, roles = sample.table, sample.spec | {"log": sample.spec["log"] | {"silver": "last"}}
    days = pd.to_datetime(frame["date"])
    for form in (
        frame.sample(frac=1, random_state=0),
        frame.assign(date=days.dt.tz_localize("Asia/Tokyo")),
        as_csv(frame.assign(date=days.dt.strftime("%d.%m.%Y")), "utf-16", "Notes\n\n", sep=";", decimal=","),
        as_csv(frame.assign(date=days.dt.strftime("%b %d, %Y"))),
        as_xlsx({"Notes": frame.assign(date=days)}),
    ):
        assert_same(prepare(form, roles), prepare(frame, roles))


@pytest.mark.parametrize(
    ("column", "value", "message"),
    [
        ("date", "soon", 'row 2, column "date": "soon" is not a date'),
        ("date", None, "row 2.*gives no date"),
        ("date", "2204-01-05", "row 2.*limit of 120 stages"),
        ("gold", None, 'row 2, column "gold": a blank'),
    ],
)
def test_a_bad_note_is_refused_with_its_row(column, value, message):
    with pytest.raises(SeqannoError, match=message):
        rolled(changed(LOG, 0, column, value))


def test_the_simulated_log_rolls_up_to_its_true_values():
    sample = outreach_notes(3000, seed=1)
    for row in rehearse(sample.table, sample.spec, sample.gold, budget=0.5).estimates.itertuples():
        assert abs(row.estimate - sample.truth[row.policy]) < 3 * row.se
    pd.testing.assert_frame_equal(outreach_notes(20).table, outreach_notes(20).table)


def test_one_blank_does_not_cost_other_units_their_first_state():
    sample = outreach_notes(30)
    rows = prepare(changed(sample.table, 0, "age", None), sample.spec).rows
    assert rows["state_0"].isna().sum() == 1


def test_a_column_that_is_filled_in_later_is_not_known_at_first():
    panel = rolled(LOG.assign(housed=[None, None, 1, 1, None, 1, 1]), {"state": ["housed"]})
    assert (of(panel, "state_0", "B"), of(panel, "state_0", "C")) == ([-1], [-1, -1, 1, 1])
