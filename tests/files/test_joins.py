"""Child tables, joined by their parent's key and a time. Every export here is simulated, in a real tool's shape."""

import json

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from seqanno_core import SeqannoError, Study, Upload
from seqanno_core.cli import main
from seqanno_core.files.layouts.panel import prepare
from seqanno_core.guessing import DETECT, find_joins, guess_spec, read_files
from seqanno_core.spec import load_spec, spec_toml
from tests.files.helpers import as_xlsx, refused
from tests.files.saving import csv_bytes, zipped

POLICY = [{"name": "any", "kind": "random"}]
ROLES = {"unit": "client", "stage": "visit", "action": "contact", "text": "note", "state": ["age", "need"]}


def flat(units=6, first=0):
    """What every export below should come to. A visit is on the 10th of its month."""
    unit, stage = np.divmod(np.arange(units * 3), 3)
    unit += first
    return pd.DataFrame(
        {
            "client": [f"C{number:02d}" for number in unit],
            "visit": stage + 1,
            "contact": np.array(["call", "visit"])[(unit + stage) % 2],
            "note": [f"A simulated note of {u} at {s}" for u, s in zip(unit, stage, strict=True)],
            "age": 20 + unit,
            "need": 100 + 10 * unit + stage,
            "date": [f"2024-0{month}-10" for month in stage + 1],
        }
    )


FLAT = flat()


def draft(more=None, **roles):
    return {"columns": {role: name for role, name in (ROLES | roles).items() if name}, "policy": POLICY} | (more or {})


def log(**settings):
    return draft({"log": {"date": "date", "history": False, "leaves": "never", **settings}}, stage=None)


def upload(frame, name="export.csv"):
    return Upload(name, csv_bytes(frame))


def assert_right(panel, right=FLAT, findings=()):
    pd.testing.assert_frame_equal(panel.rows, prepare(right, draft()).rows)
    assert [finding.code for finding in panel.review.findings] == list(findings)


def need_of(panel, unit="C00"):
    return panel.rows["state_1"][panel.rows["unit"] == unit].fillna(-1).tolist()


# Repeat groups


def tabs(tool="kobo", rows=FLAT, of_visit=("visit", "contact", "note", "need"), **others):
    """The submissions, a repeat group of visits, and `others`: further repeat groups, each with a column `client`."""
    people = rows[["client", "age"]].drop_duplicates()[::-1].reset_index(drop=True)
    people["_index"], people["_id"] = people.index + 1, 9000 + people["age"]
    found = {"intake": people}
    for name, child in {"visits": rows[["client", *of_visit]], **others}.items():
        parent = people.set_index("client").loc[child["client"]].reset_index()
        found[name] = (child.drop(columns="client").reset_index(drop=True)).assign(
            _index=parent.index + 1,
            _parent_table_name="intake",
            _parent_index=parent["_index"],
            _submission__id=parent["_id"],
        )
    if tool == "kobo":
        return found
    own, parent = {"odk": ("KEY", "PARENT_KEY"), "odata": ("__id", "__Submissions-id")}[tool]
    for name, table in found.items():
        table[own] = f"uuid:{name}/" + table["_index"].astype(str)
        if name != "intake":
            table[parent] = "uuid:intake/" + table["_parent_index"].astype(str)
    return {name: table.filter(regex=r"^(?!_[a-z])") for name, table in found.items()}


def as_zip(tables):
    return Upload("form.zip", zipped({f"form-{name}.csv": csv_bytes(table) for name, table in tables.items()}))


@settings(max_examples=8)
@given(tool=st.sampled_from(["kobo", "odk", "odata"]), save=st.sampled_from([as_xlsx, as_zip]), seed=st.integers(0, 99))
def test_a_repeat_group_takes_its_parents_columns_in_any_order(tool, save, seed):
    tables = {name: table.sample(frac=1, random_state=seed) for name, table in tabs(tool).items()}
    assert_right(prepare(save(dict(list(tables.items())[:: 1 if seed % 2 else -1])), draft()))


def test_a_row_number_as_the_unit_is_not_the_parents():
    spec = {"columns": {"unit": "_index", "text": "note", "groups": ["client"]}}
    assert prepare(as_xlsx(tabs()), spec).rows["group_0"].tolist() == FLAT["client"].tolist()


def test_the_parent_may_be_a_baseline_file():
    tables = tabs("odk")
    assert_right(prepare(upload(tables["visits"]), draft(), baseline=upload(tables["intake"], "intake.csv")))


@pytest.mark.parametrize("renamed", [False, True])
def test_nested_repeats_reach_the_submission(renamed):
    tables = tabs(of_visit=["visit", "need"])
    visits = tables["visits"][::-1]
    tables["contacts"] = FLAT[["contact", "note"]][::-1].assign(
        _index=range(1, 19),
        _parent_table_name="visits",
        _parent_index=visits["_index"],
        _submission__id=visits["_submission__id"],
    )
    book = as_xlsx({f"Sheet{i}" if renamed else name: table for i, (name, table) in enumerate(tables.items())})
    assert_right(prepare(book, draft()))
    assert len(find_joins(book, draft())) == 2


def test_the_notes_decide_which_tab_holds_the_records():
    tables, more = tabs(), {name: range(6) for name in "abcde"}
    tables["intake"] = tables["intake"].assign(**more)
    assert len(prepare(as_xlsx(tables), draft(state=["age", *more])).rows) == 18
    files = read_files(as_xlsx(tables), None, DETECT, ())
    guessed = guess_spec(files.table)["columns"]
    assert (guessed["unit"], guessed["stage"], guessed["text"]) == ("client", "visit", "note")


@pytest.mark.parametrize("time", ["visit", "date"])
def test_another_repeat_group_is_joined_by_stage_or_date(time):
    screening = FLAT[["client", "need", time]][::-1]
    book = as_xlsx(tabs(of_visit=["visit", "contact", "note", "date"], screening=screening))
    assert_right(prepare(book, draft()))
    notes = FLAT.drop(columns=["age", "need"])
    if time == "visit":
        assert_right(prepare(notes, draft(), baseline=book))


def test_another_repeat_group_without_a_time_is_refused():
    book = as_xlsx(tabs(of_visit=["visit", "contact", "note"], screening=FLAT[["client", "need"]]))
    with refused("bad cell", "Nothing says which came before the action", row=3):
        prepare(book, draft())


def test_each_export_is_joined_before_they_are_stacked():
    books = [Upload(f"{first}.xlsx", as_xlsx(tabs(rows=flat(first=first))).content) for first in (0, 6)]
    assert_right(prepare(books, draft()), flat(12))
    by_number = prepare(books, {"columns": {"unit": "_index", "text": "note"}, "horizon": 1})
    assert "row number as unit" in [finding.code for finding in by_number.review.findings]


def test_a_fault_in_a_parent_names_the_parents_row():
    tables = tabs()
    tables["intake"] = tables["intake"].assign(weight=[1, 1, "heavy", 1, 1, 1])
    with refused("bad cell", 'tab "intake"', row=4, column="weight"):
        prepare(as_xlsx(tables), draft(weight="weight"))


def test_renumbered_or_missing_parents_are_never_joined_in_silence():
    tables = tabs()
    with refused("wrong parent"):
        prepare(as_xlsx(tables | {"intake": tables["intake"].assign(_index=range(6, 0, -1))}), draft())
    panel = prepare(as_xlsx(tables | {"intake": tables["intake"][1:]}), draft(unit="_parent_index"))
    assert [finding.code for finding in panel.review.findings] == ["no parent row"]


def test_a_log_keeps_clients_whose_repeat_group_is_empty():
    tables = tabs(of_visit=["date", "contact", "note", "need"])
    tables["intake"]["enrolled"], tables["visits"] = "2024-01-01", tables["visits"][3:]
    panel = prepare(as_xlsx(tables), log(window_days=30, entry="enrolled"))
    assert panel.rows.groupby("unit")["state_0"].first().tolist() == list(range(20, 26))


# REDCap

RAW = ("redcap_event_name", "redcap_repeat_instrument", "redcap_repeat_instance")
LABELLED = ("Event Name", "Repeat Instrument", "Repeat Instance")


def instruments(headers=RAW, screening=None, dated=False):
    _, form, instance = headers
    screening = FLAT if screening is None else screening
    parts = [
        FLAT[["client", "age"]].drop_duplicates(),
        screening[["client", "need"]].assign(**{form: "screening", instance: screening["visit"]}),
        FLAT[["client", "contact", "note"]].assign(**{form: "contact", instance: FLAT["visit"]}),
    ]
    if dated:
        parts[1]["screened_on"], parts[2]["contact_date"] = screening["date"], FLAT["date"]
    return pd.concat(parts).sort_values("client", kind="stable").reset_index(drop=True)


def events(labelled=False, closing="discharge"):
    """Two arms, with `need` at enrolment and at an event after the last visit too."""
    people = FLAT[["client", "age"]].drop_duplicates()
    parts = [
        people.assign(event="enrollment", need=1),
        FLAT.drop(columns=["age", "visit"]).assign(event="visit_" + FLAT["visit"].astype(str)),
        people[["client"]].assign(event=closing, need=555, mood=7),
    ]
    export = pd.concat(parts).sort_values("client", kind="stable").reset_index(drop=True)
    arm = (export["client"].str[1:].astype(int) % 2 + 1).astype(str)
    names = export.pop("event")
    names = names.str.replace("_", " ").str.title() + " (Arm " + arm + ": A)" if labelled else names + "_arm_" + arm
    return export.assign(**{(LABELLED if labelled else RAW)[0]: names})


@settings(max_examples=6)
@given(labelled=st.booleans(), seed=st.integers(0, 99))
def test_an_event_in_several_arms_is_one_stage_and_later_events_are_no_state(labelled, seed):
    export, stage = events(labelled).sample(frac=1, random_state=seed), (LABELLED if labelled else RAW)[0]
    export.loc[export["need"] == 101, "need"] = None
    panel = prepare(upload(export), draft(stage=stage))
    assert_right(panel, FLAT.replace({"need": {101: 100}}))
    assert panel.names.stages[0] == ("Visit 1" if labelled else "visit_1")


@pytest.mark.parametrize("closing", ["discharge", "wrap_up", "visit_4"])
def test_what_is_asked_only_after_the_last_visit_is_no_state(closing):
    panel = prepare(upload(events(closing=closing)), draft(stage=RAW[0], state=["age", "mood"]))
    assert panel.rows["state_1"].isna().all() and panel.review.findings[0].code == "no earlier row"


def test_listed_stages_cover_every_arm():
    listed = [f"visit_{number}_arm_1" for number in (1, 2, 3)]
    assert prepare(upload(events()), draft({"stages": listed}, stage=RAW[0])).names.stages == listed


def test_an_action_chosen_at_enrolment_holds_at_every_visit():
    export = events()
    export["contact"] = np.where(export["age"].isna(), None, np.where(export["age"] % 2, "visit", "call"))
    right = FLAT.assign(contact=np.where(FLAT["age"] % 2, "visit", "call"))
    assert_right(prepare(upload(export), draft(stage=RAW[0])), right)


@pytest.mark.parametrize("headers", [RAW, LABELLED])
def test_instruments_are_joined_by_instance_with_a_warning(headers):
    export, spec = upload(instruments(headers)), draft(stage=headers[2])
    assert_right(prepare(export, spec), findings=["joined without dates"])
    assert any('"screening"' in join and headers[2] in join for join in find_joins(export, spec))
    assert guess_spec(read_files(export, None, DETECT, ()).table)["columns"]["stage"] == headers[2]


def test_instruments_with_dates_are_joined_by_them():
    screening = FLAT.assign(date=FLAT["visit"].map({1: "2024-01-10", 2: "2024-02-11", 3: "2024-03-11"}))
    panel = prepare(upload(instruments(screening=screening, dated=True)), draft(stage=RAW[2]))
    assert need_of(panel) == [100, 100, 101] and panel.warnings == ()


def test_a_header_that_each_instrument_repeats_does_no_harm():
    export = instruments(dated=True)
    marks = pd.DataFrame("Complete", export.index, ["Complete?"] * 2)
    with_marks, plain = (
        prepare(upload(each), draft(stage=RAW[2])) for each in (pd.concat([export, marks], axis=1), export)
    )
    assert need_of(with_marks) == need_of(plain)


def test_a_score_may_be_on_another_instrument():
    spec = draft(stage=RAW[2], state=["age"], silver=["need"]) | {"reward": {"kind": "number"}}
    panel = prepare(upload(instruments(screening=FLAT[FLAT["visit"] != 2], dated=True)), spec)
    assert panel.rows["silver_0"][:3].fillna(-1).tolist() == [100, -1, 102]


def test_an_instrument_is_joined_within_its_event():
    export = instruments().assign(redcap_event_name=lambda rows: rows[RAW[2]].map("month_{:.0f}_arm_1".format))
    export[RAW[0]] = export[RAW[0]].replace("month_nan_arm_1", "baseline_arm_1")
    export.loc[export[RAW[1]] == "screening", list(RAW[1:])] = None
    assert_right(prepare(upload(export), draft(stage=RAW[0])))


# HMIS


def hmis(**tables):
    """Need at entry, at an update on the day of the second visit, and at exit."""
    people = FLAT[["client", "age"]].drop_duplicates().rename(columns={"client": "PersonalID"})
    stays = people[["PersonalID"]].assign(EnrollmentID="E" + people["PersonalID"])
    collected = [(3, "2024-03-10", 900), (1, "2024-01-10", 100), (2, "2024-02-10", 200)]
    income = pd.concat(stays.assign(DataCollectionStage=s, InformationDate=d, need=n) for s, d, n in collected)
    files = {"Client": people, "Enrollment": stays.assign(EntryDate="2024-01-10"), "IncomeBenefits": income}
    return as_zip({name: tables.get(name, lambda same: same)(table) for name, table in files.items()})


NOTES = FLAT.drop(columns=["age", "need"]).rename(columns={"client": "PersonalID"})


def by_person(spec):
    return spec | {"columns": spec["columns"] | {"unit": "PersonalID"}}


@pytest.mark.parametrize(
    ("spec", "right"),
    [
        (draft(), [100, 100, 100]),
        (draft(stage="date"), [100, 100, 200]),
        (log(window_days=30), [100, 100, 200]),
        (log(window_days=30, entry="EntryDate"), [100, 100, 200]),
        (log(period="month", end="2024-03-31") | {"stages_from": "calendar", "horizon": 1}, [100, 100, 200]),
    ],
)
def test_collection_stages_give_only_what_was_known(spec, right):
    panel = prepare(NOTES, by_person(spec), baseline=hmis())
    assert need_of(panel) == right and panel.warnings == ()


def test_a_lone_exit_row_is_not_taken_for_entry():
    def lone(income):
        return income[(income["DataCollectionStage"] == 1) != (income["PersonalID"] == "C00")].drop_duplicates(
            "PersonalID"
        )

    panel = prepare(NOTES, by_person(draft()), baseline=hmis(IncomeBenefits=lone))
    assert need_of(panel) == [-1, -1, -1] and panel.review.findings[0].code == "no earlier row"


def test_a_move_in_date_is_state_only_once_it_has_passed():
    export = hmis(Enrollment=lambda stays: stays.assign(MoveInDate="2024-02-20", ExportID="X"))
    panel = prepare(NOTES, by_person(draft(stage="date", state=["age", "MoveInDate"])), baseline=export)
    assert panel.rows["state_1"][:3].notna().tolist() == [False, False, True]


def test_a_second_stay_is_told_apart_by_its_enrolment():
    def again(income):
        return pd.concat(
            [income.assign(EnrollmentID="old" + income["EnrollmentID"], InformationDate="2020-01-01", need=5), income]
        )

    notes = NOTES.assign(EnrollmentID="E" + NOTES["PersonalID"])
    assert need_of(prepare(notes, by_person(draft()), baseline=hmis(IncomeBenefits=again))) == [100] * 3
    assert need_of(prepare(NOTES, by_person(draft()), baseline=hmis(IncomeBenefits=again))) == [5] * 3


def test_several_kinds_of_row_at_one_stage_are_named_and_none_is_to_be_deleted():
    export = hmis(IncomeBenefits=lambda rows: pd.concat([rows.assign(Kind=5), rows.assign(Kind=6, need=0)]))
    with pytest.raises(SeqannoError, match='Column "Kind" tells them apart') as refusal:
        prepare(NOTES, by_person(draft()), baseline=export)
    mended = refusal.value.messages[0].remedies[0].applied(by_person(draft()))
    assert need_of(prepare(NOTES, mended, baseline=export)) == [100] * 3


@settings(max_examples=12)
@given(st.lists(st.tuples(st.integers(0, 5), st.integers(0, 90)), min_size=1, max_size=30, unique=True))
def test_state_is_the_latest_that_is_not_after_the_record(measured):
    """Each value is the number of its own day, so the right one can be worked out by hand."""
    start, measured = np.datetime64("2024-01-01"), [*measured, (0, -1), (0, -2)]
    child = pd.DataFrame(
        [(f"C{unit:02d}", str(start + day), day + 10) for unit, day in measured], columns=["client", "taken", "need"]
    )
    panel = prepare(FLAT.drop(columns="need"), draft(stage="date"), baseline=child)
    right = [
        max((day + 10 for whose, day in measured if whose == unit and day <= visit), default=-1)
        for unit in range(6)
        for visit in (9, 40, 69)
    ]
    assert panel.rows["state_1"].fillna(-1).tolist() == right


# Showing joins, and later exports


def test_the_command_line_shows_a_join_first_and_a_later_export_is_joined_by_itself(tmp_path, capsys):
    for first in (0, 6):
        (tmp_path / f"{first}.xlsx").write_bytes(as_xlsx(tabs(rows=flat(first=first))).content)
    (tmp_path / "spec.toml").write_text(spec_toml(load_spec(draft())))
    study = str(tmp_path / "s.duckdb")
    assert main(["new", study, str(tmp_path / "0.xlsx"), "--spec", str(tmp_path / "spec.toml")]) == 0
    assert capsys.readouterr().out.startswith("Joined 0.xlsx")
    assert main(["amend", study, str(tmp_path / "6.xlsx"), "--add", "--preview", "--json"]) == 0
    assert "_parent_index" in json.loads(capsys.readouterr().out)["joins"][0]
    Study(study).amend(tmp_path / "6.xlsx", add=True)
    assert Study(study).snapshot().panel.rows["state_0"].tolist() == flat(12)["age"].tolist()


def test_added_rows_of_instruments_are_joined_by_the_same_dates(tmp_path):
    export = instruments(screening=FLAT.assign(date=FLAT["date"].str.replace("-10", "-11")), dated=True)
    later = export[RAW[2]] == 3
    study = Study.new(tmp_path / "s.duckdb", upload(export[~later]), draft(stage=RAW[2]))
    study.amend(upload(export[later], "later.csv"), add=True)
    assert need_of(study.snapshot().panel) == [-1, 100, 101]
