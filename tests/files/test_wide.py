import pytest

from seqanno_core import SeqannoError
from seqanno_core.files.layouts.panel import prepare
from seqanno_core.files.layouts.spec_guess import column_choices, guess_spec
from seqanno_core.files.read.table import read_table
from tests.files.helpers import as_csv, assert_same, changed, refused, spec, table

TIDY = table(stages=3).drop(index=[2, 4, 5])


def widened(header="{}_{}"):
    frame = TIDY.pivot(index=["client", "age", "area"], columns="month", values=["dose", "llm", "gold"])
    return frame.set_axis([header.format(*column) for column in frame.columns], axis=1).reset_index()


def wide_spec(**wide):
    return spec({"stage": None}, wide={"stages": [1, 2, 3], **wide})


@pytest.mark.parametrize("header", ["{}_{}", "{}{}", "{} {}", "{1}.{0}"])
@pytest.mark.parametrize("save", [as_csv, lambda frame: frame.infer_objects()])
def test_a_wide_table_equals_its_tidy_form(header, save):
    assert_same(prepare(save(widened(header)), wide_spec(), gold="gold"), prepare(TIDY, spec(), gold="gold"))


def test_irregular_headers_can_be_listed():
    frame = widened().rename(columns={"dose_1": "first", "dose_2": "next"})
    assert_same(prepare(frame, wide_spec(columns={"dose": ["first", "next", "dose_3"]})), prepare(TIDY, spec()))


@pytest.mark.parametrize(
    ("frame", "message"),
    [
        (changed(widened(), 5, "llm_2", "x"), 'row 7, column "llm_2"'),
        (changed(widened(), 5, "dose_3", None), 'row 7, column "dose_3": a blank'),
        (changed(changed(widened(), 5, "dose_2", None), 5, "llm_2", None), 'row 7, column "dose_2".*gap'),
        (changed(widened(), 5, "client", "000"), "row 7.*twice"),
        (widened().drop(columns="dose_2"), 'no column "dose_2"'),
        (widened().drop(columns="age"), 'no column "age" or "age_1"'),
    ],
)
def test_a_bad_wide_table_is_refused_with_its_own_row_and_header(frame, message):
    with pytest.raises(SeqannoError, match=message):
        prepare(as_csv(frame), wide_spec())


def test_a_wide_table_is_recognised():
    read = read_table(as_csv(widened()))
    draft = guess_spec(read)
    assert draft["wide"] == {"stages": ["1", "2", "3"]}
    assert draft["columns"] == {"unit": "client", "action": "dose", "state": ["age", "area"], "silver": ["llm"]}
    assert column_choices(read, draft) == ["client", "age", "area", "dose", "llm", "gold"]


def test_a_stage_column_may_be_state_at_later_stages_only():
    lagged = {"stages": [1, 2, 3], "columns": {"before": ["", "llm_1", "llm_2"]}}
    rows = prepare(widened(), spec({"stage": None, "state": ["before"]}, wide=lagged)).rows
    assert rows["state_0"].equals(rows.groupby("unit")["silver_0"].shift().rename("state_0"))
    for header in ("llm_1", "gold_1"):
        with refused("not yet known", place=f'The table, column "{header}"', role="state"):
            prepare(widened(), spec({"stage": None, "state": [header]}, wide={"stages": [1, 2, 3]}), gold="gold")
