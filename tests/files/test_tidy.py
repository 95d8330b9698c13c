import numpy as np
import pandas as pd
import pytest

from seqanno_core import SeqannoError
from seqanno_core.files.layouts.panel import Names, prepare
from seqanno_core.files.to_arrays import grid
from tests.files.helpers import as_csv, assert_message, assert_same, changed, problem, refused, spec, table


def test_only_named_columns_are_kept():
    panel = prepare(table(), spec())
    assert list(panel.rows) == ["unit", "unit_index", "stage_index", "action_index", "state_0", "state_1", "silver_0"]
    assert Names.model_validate_json(panel.names.model_dump_json()) == panel.names
    assert prepare(table(), spec(), gold="gold").rows["truth"].tolist() == table()["gold"].tolist()


@pytest.mark.parametrize(
    ("column", "value", "message"),
    [
        ("client", None, 'row 5, column "client": a blank cell'),
        ("month", 1, 'row 5: unit "001" has stage "1" twice; it duplicates row 4'),
        ("month", 3, 'row 5: unit "001" has a gap: stage "2" is missing'),
        ("month", None, 'row 5, column "month"'),
        ("dose", None, 'row 5, column "dose": a blank cell gives no action'),
        ("dose", "N/A", 'row 5, column "dose"'),
        ("llm", "about 1", 'row 5, column "llm": "about 1" is not a number'),
        ("age", "3O", 'row 5, column "age": "3O" is not a number'),
        ("p", 0, 'row 5, column "p".*probability'),
        ("p", 1.2, 'row 5, column "p".*probability'),
        ("p", None, 'row 5, column "p": a blank'),
        ("minutes", -1, 'row 5, column "minutes".*cost'),
        ("minutes", None, 'row 5, column "minutes": a blank'),
        ("minutes", "inf", 'row 5, column "minutes"'),
        ("known", 2, 'row 5, column "known": "2" is not on the scale'),
        ("site", "elsewhere", 'row 5, column "site".*differs from row 4'),
        ("gold", None, 'row 5, column "gold": a blank'),
    ],
)
@pytest.mark.parametrize("save", [as_csv, pd.DataFrame])
def test_a_bad_cell_is_refused_with_its_row(column, value, message, save):
    frame = table().assign(p=0.5, minutes=3, known=None, site=lambda t: t["client"])
    roles = spec({"propensity": "p", "cost": "minutes", "held": "known", "cluster": "site"}, reward={"kind": "binary"})
    with pytest.raises(SeqannoError, match=message):
        prepare(save(changed(frame, 3, column, value)), roles, gold="gold")


@pytest.mark.parametrize(
    ("frame", "columns", "message"),
    [
        (table().rename(columns={"dose": "doses"}), {}, 'no column "dose". Did you mean "doses"'),
        (table().drop(index=2), {}, 'starts at stage "2".*stages_from = "entry"'),
        (table(0), {}, "no rows"),
        (table(4), {}, r"too few units \(4\)"),
        (table().assign(site=lambda t: t["area"]), {"cluster": "site"}, r"too few clusters \(2\)"),
    ],
)
def test_a_bad_table_is_refused(frame, columns, message):
    with pytest.raises(SeqannoError, match=message):
        prepare(frame, spec(columns), gold="gold")


@pytest.mark.parametrize(
    ("frame", "columns", "code", "fields"),
    [
        (table(), {"stage": None}, "no stage column", {}),
        (table(), {"silver": ["GOLD"]}, "gold in a role", {"column": "GOLD", "role": "silver"}),
        (table(), {"state": ["gold"]}, "gold in a role", {"column": "gold", "role": "state"}),
        (table().replace({"month": {1: "apple", 2: "pear"}}), {}, "stage order unclear", {"stages": ["apple", "pear"]}),
    ],
)
def test_roles_that_do_not_fit_the_table_are_refused(frame, columns, code, fields):
    with refused(code, **fields):
        prepare(frame, spec(columns), gold="gold")


def test_a_note_in_the_wrong_column_stays_out_of_the_message():
    with pytest.raises(SeqannoError, match="a text of 30 characters"):
        prepare(changed(table(), 0, "llm", "Spoke about her brother's case"), spec())


@pytest.mark.parametrize(
    "stages",
    [
        ["0", "1", "2"],
        ["2021", "2022", "2023"],
        ["3", "6", "12"],
        ["baseline", "week 2", "week 10"],
        ["week -2", "week -1", "week 1"],
        ["1 month", "3 months", "12 months"],
        ["1st", "2nd", "3rd"],
        ["Q4 2023", "Q1 2024", "Q2 2024"],
        ["Dec 2023", "Jan 2024", "Feb 2024"],
        ["November", "December", "January"],
        ["11.2019", "10.2020", "01.2021"],
        ["2023-12", "2024-01", "2024-02"],
        ["31/12/2023", "01/02/2024", "15/02/2024"],
        ["pre", "mid", "post"],
    ],
)
def test_stages_come_in_their_evident_order(stages):
    frame = table(stages=3)
    panel = prepare(as_csv(frame.assign(month=np.array(stages)[frame["month"] - 1])), spec())
    pd.testing.assert_frame_equal(panel.rows, prepare(frame, spec()).rows)


def test_the_spec_can_order_stages():
    frame = table().replace({"month": {1: "pear", 2: "apple"}})
    assert prepare(frame, spec(stages=["Pear", "Apple"])).rows["silver_0"].tolist() == frame["llm"].tolist()


@pytest.mark.parametrize("as_date", [False, True])
def test_cohorts_can_count_stages_from_their_own_entry(as_date):
    frame = table()
    years = 2020 + frame["month"] + frame["age"] % 3
    periods = pd.to_datetime(years.astype(str)) + pd.to_timedelta(frame["age"], "D") if as_date else years
    panel = prepare(frame.assign(month=periods), spec({"text": "note"}, stages_from="entry"))
    assert panel.names.stages == ["1", "2"]
    assert panel.rows["stage_index"].tolist() == [0, 1] * 12
    assert panel.rows["text"][0] == f"[{'2023-01-21' if as_date else 2023}] Note 0, in short"


@pytest.mark.parametrize(
    "levels",
    [
        ["2", "10", "100"],
        ["None", "Low", "High"],
        ["never", "sometimes", "often"],
        ["<5", "5-9", "10+"],
        ["0.25 mg", "0.5 mg", "2 mg"],
    ],
)
def test_actions_come_in_their_evident_order(levels):
    frame = table().replace({"dose": dict(zip(["low", "medium", "high"], levels, strict=True))})
    assert prepare(as_csv(frame), spec()).names.actions == levels


def test_actions_in_thousands_are_amounts():
    frame = table().replace({"dose": {"low": "500", "medium": "1.000", "high": "2.000"}})
    assert prepare(as_csv(frame, sep=";", decimal=","), spec()).names.actions == ["500", "1000", "2000"]


def test_a_shift_needs_to_know_the_order():
    order = ["text", "call", "visit"]
    frame = table().replace({"dose": dict(zip(["low", "medium", "high"], order, strict=True))})
    with pytest.raises(SeqannoError, match=r"order of .* actions = \["):
        problem(frame)
    expected = problem(table()).data.action
    np.testing.assert_array_equal(problem(frame, actions=order).data.action, expected)
    np.testing.assert_array_equal(
        problem(frame.astype({"dose": pd.CategoricalDtype(order, True)})).data.action, expected
    )


def test_identifiers_stay_as_typed():
    names = ["7", "007", "1E5", "100000", "a1", "A1", "NA"]
    frame = table(7).assign(client=np.repeat(names, 2))
    assert set(prepare(as_csv(frame), spec()).rows["unit"]) == set(names)


def test_an_identifier_typed_once_in_another_case_is_the_same_unit():
    frame = table().assign(client=lambda t: "C" + t["client"])
    assert_same(prepare(changed(frame, 3, "client", "c001"), spec()), prepare(frame, spec()))


def test_silver_may_be_words_with_gaps():
    frame = table().assign(llm=["Yes", " no", None, "TRUE"] * 6)
    np.testing.assert_array_equal(prepare(frame, spec()).rows["silver_0"][:4], [1, 0, np.nan, 1])
    frame = table().assign(llm=["None", "some", "n/a", "A lot"] * 6)
    scale = {"kind": "scale", "levels": ["none", "some", "a lot"]}
    np.testing.assert_array_equal(prepare(frame, spec(reward=scale)).rows["silver_0"][:4], [0, 1, np.nan, 2])


def test_silver_too_large_to_compute_with_is_refused():
    with refused("bad cell", "too large to be a score", row=2, column="llm"):
        prepare(table().assign(llm=1e200), spec())


def test_state_has_no_gaps_and_a_bounded_width():
    frame = table(600).assign(area=lambda t: "zone " + (t["age"] % 100).astype(str), same=3.0, nothing=None)
    data = problem(changed(frame, 0, "age", None), {"state": ["age", "area", "same", "nothing"]}).data
    assert data.state.shape == (600, 2, 2)
    assert np.isfinite(data.state).all()
    assert data.state[0, 0].tolist() == [0, 1]
    assert data.codes.shape == (600, 2, 1) and len(np.unique(data.codes)) == frame["area"].nunique()


def test_yes_and_no_encode_as_one_and_zero():
    states = [problem(table().assign(area=cells * 8)).data.state for cells in ([1, 0, None], ["Yes", "n", None])]
    np.testing.assert_array_equal(*states)


def test_a_stray_word_among_few_numbers_is_pointed_out():
    panel = prepare(table().assign(age=["1", "2", "3", "4+ "] * 5 + ["four"] * 4), spec())
    assert_message(panel.review.findings[0], "words among numbers", column="age")
    assert 'because it holds "four"' in panel.warnings[0]


def test_early_stops_terminal_outcomes_and_held_labels_cost_nothing():
    frame = table().assign(minutes=2.0, known=[None] * 22 + [1, 1]).drop(index=1)
    roles = {"cost": "minutes", "held": "known"}
    assert problem(frame, roles).data.cost[[0, 1, -1]].tolist() == [[2, 0], [2, 2], [0, 0]]
    data = problem(frame, roles, reward={"terminal": True}).data
    assert data.cost[[0, 1, -1]].tolist() == [[2, 0], [0, 2], [0, 0]]
    np.testing.assert_array_equal(data.held[-1], [np.nan, 1])
    assert grid(prepare(frame, spec()), "unit", "")[0].tolist() == ["000", ""]


def test_held_labels_come_first_where_labels_reveal_state():
    roles = spec({"held": "known"}, annotation={"reward_in_state": True})
    assert prepare(table().assign(known=[1, None] * 12), roles).rows["held"].count() == 12
    with refused("bad cell", "after a stage that has none", row=3, column="known"):
        prepare(table().assign(known=[None, 1] * 12), roles)


def test_baseline_columns_are_joined_by_identifier():
    frame = table()
    people = frame[["client", "age", "area"]].drop_duplicates()[::-1]
    visits = frame.drop(columns=["age", "area"])
    assert_same(prepare(visits, spec(), baseline=as_csv(people, sep=";")), prepare(frame, spec()))
    partial = prepare(visits, spec(), baseline=people[1:])
    assert partial.rows["state_0"].isna().sum() == 2
    assert_message(partial.review.findings[0], "no baseline row", column="age")
    assert_same(prepare(visits, spec(), baseline=frame[::-1]), prepare(frame, spec()))
    with refused("bad cell", "twice", row=3, column="client"):
        prepare(visits, spec(), baseline=changed(frame, 1, "age", 77).drop(columns="month"))
    with refused("baseline zeros"):
        prepare(visits, spec(), baseline=people.astype({"client": int}))
