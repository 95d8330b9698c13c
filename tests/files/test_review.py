"""Other files of the kinds in `cases/`, and the harmless ones that resemble them."""

import datetime

import numpy as np
import pandas as pd
import pytest

from benchmarks.validity import WORLDS
from seqanno_core import SAMPLES, SeqannoError
from seqanno_core.files.cells.dates import read_dates
from seqanno_core.files.cells.silver_values import read_silver
from seqanno_core.files.layouts.panel import prepare
from seqanno_core.spec import Scale
from tests.files.helpers import (
    as_csv,
    assert_message,
    assert_same,
    case_spec,
    changed,
    column_of,
    findings_of,
    mended,
    refused,
)

LOG, TIDY = case_spec("log"), case_spec("tidy")


def notes(units=120, days=700, words=None, seed=0):
    """A simulated log: units enter at any time and have about a note a week for two months."""
    rng = np.random.default_rng(seed)
    unit = np.repeat(np.arange(units), 9)
    day = rng.integers(0, days, units)[unit] + rng.integers(0, 60, len(unit))
    text = rng.choice(words, len(unit)) if words else [f"Note {number}" for number in range(len(unit))]
    frame = pd.DataFrame({"client": 1000 + unit, "date": np.datetime64("2022-01-01") + day.astype("m8[D]")})
    frame = frame.assign(llm=rng.integers(0, 4, len(unit)), note=text).sort_values(
        ["client", "date"], ignore_index=True
    )
    return frame.assign(date=frame["date"].dt.strftime("%Y-%m-%d"))


def tidy(x=None, llm=None, header="x"):
    rng = np.random.default_rng(1)
    unit, month = np.divmod(np.arange(400), 2)
    columns = {"client": unit, "month": month + 1, "outreach": rng.choice(["low", "high"], 400), "note": "A note"}
    columns |= {header: rng.normal(size=400) if x is None else np.resize(x, 400)}
    return pd.DataFrame(columns | {"llm": np.resize([0, 1, 2, 3] if llm is None else llm, 400)})


def codes_of(source, draft, **others):
    return [finding.code for finding in findings_of(source, draft, **others)]


def test_the_samples_and_the_simulated_worlds_are_clean():
    made = {name: sample.generate() for name, sample in SAMPLES.items()}
    tables = {name: (each.table, each.spec) for name, each in made.items()}
    tables |= {name: world.make(world.units, 0) for worlds in WORLDS.values() for name, world in worlds.items()}
    found = {name: codes_of(*table) for name, table in tables.items()}
    assert {name: kinds for name, kinds in found.items() if kinds} == {"Blanks and refusal codes": ["missing codes"]}


def test_the_real_trial_is_clean(ctn):
    assert prepare(ctn / "trajectories.csv", ctn / "study.toml").warnings == ()


def test_a_wrong_year_inside_the_logs_span_is_found_by_the_units_other_notes():
    clean = notes()
    row = int(np.flatnonzero(clean["date"].str.startswith("2023-06"))[3])
    spoiled = changed(clean, row, "date", clean["date"][row].replace("2023", "2022"))
    assert f"row {row + 2} is far" in findings_of(spoiled, LOG)[0].text
    assert_same(mended(spoiled, LOG), prepare(clean, LOG))


def test_last_years_year_in_january_is_found_though_many_units_have_it():
    clean = notes(200)
    slips = clean["date"].between("2023-01-01", "2023-01-09") & clean.groupby("client")["date"].transform("min").lt(
        "2023"
    )
    spoiled = clean.assign(date=clean["date"].mask(slips, clean["date"].str.replace("2023", "2022")))
    assert slips.sum() > 8
    assert_same(mended(spoiled, LOG), prepare(clean, LOG))


def test_clients_who_return_after_a_year_are_no_finding_where_long_pauses_are_usual():
    frame = notes()
    back = frame.groupby("client").tail(1).head(40)
    later = pd.to_datetime(back["date"]) + pd.to_timedelta(np.arange(40) * 10 + 20, "D")
    assert codes_of(pd.concat([frame, back.assign(date=later.astype(str), note="Back again")]), LOG) == []


@pytest.mark.parametrize(
    ("dates", "found"),
    [
        (["2031-05-01", "2031-08-01"], []),
        ([*(f"{year}-03-04" for year in range(1975, 2000)), "1930-02-02"], []),
        ([*(f"{year}-03-04" for year in range(1975, 2000)), "1900-01-01"], ["far dates"]),
    ],
)
def test_dates_as_state(dates, found):
    assert codes_of(tidy(dates), TIDY) == found


def test_swapped_dates_that_were_all_saved_in_one_form():
    clean = notes(days=40)
    dates = pd.to_datetime(clean["date"])
    spoiled = clean.assign(date=clean["date"].mask(dates.dt.day <= 12, dates.dt.strftime("%Y-%d-%m")))
    assert_same(mended(spoiled, LOG), prepare(clean, LOG))


def test_each_stacked_file_has_its_own_order_of_dates_and_decimal_mark():
    clean = notes(days=40).assign(llm=lambda t: t["llm"] * 0.5 + 1.125)
    dates, first = pd.to_datetime(clean["date"]), clean["client"] < 1060
    german = clean.assign(date=dates.dt.strftime("%d.%m.%Y"), llm=clean["llm"].mask(clean.index == 0, 1.5))[first]
    files = [as_csv(german, sep=";", decimal=","), as_csv(clean.assign(date=dates.dt.strftime("%m/%d/%Y"))[~first])]
    assert_same(prepare(files, LOG), prepare(clean.assign(llm=clean["llm"].mask(clean.index == 0, 1.5)), LOG))
    files[1] = as_csv(clean[~first].assign(date="03/04/2022"))
    finding = findings_of(files, LOG)[0]
    assert_message(finding, "bad cell", column="date")
    assert [remedy.value for remedy in finding.remedies] == ["day-first", "month-first"]


@pytest.mark.parametrize("form", ["%Y-%m-%d", "%Y-%m-%d %H:%M"])
def test_a_repeat_whose_time_was_cut_short(form):
    clean = notes().assign(date=lambda t: pd.to_datetime(t["date"]) + pd.Timedelta("14:22:37"))
    again = clean.tail(3).assign(date=lambda t: t["date"].dt.strftime(form))
    assert_same(mended([as_csv(clean), as_csv(again)], LOG), prepare(clean, LOG))


def test_a_file_without_a_header_is_not_quoted():
    with pytest.raises(SeqannoError, match="no header row") as refusal:
        prepare(as_csv(notes().assign(note="Jo Bloggs", ssn="078-05-1120"), header=False), LOG)
    assert "Bloggs" not in str(refusal.value) and "1120" not in str(refusal.value)


def test_a_date_next_month_is_in_the_future():
    today = datetime.date.today()
    frame = notes(days=1).assign(date=lambda t: pd.to_datetime(t["date"]) + (today - datetime.date(2022, 3, 5)))
    assert codes_of(frame, LOG) == []
    frame.loc[4, "date"] = pd.Timestamp(today + datetime.timedelta(30))
    assert "row 6 is in the future" in findings_of(frame, LOG)[0].text


def test_notes_before_entry_and_placeholders_for_no_exit():
    frame = notes()
    frame = frame.assign(opened=frame.groupby("client")["date"].transform("min"), closed="9999-12-31")
    draft = LOG | {"log": LOG["log"] | {"entry": "opened", "exit": "closed"}}
    assert codes_of(frame, draft) == []
    frame.loc[frame["client"] == 1000, "opened"] = frame["date"][2]
    assert "2 notes are from before the unit's entry: row 2, row 3" in findings_of(frame, draft)[0].text


def test_text_dates_in_both_orders():
    frame = notes(10, 1).assign(date=np.resize(["25/03/2024", "26/03/2024", "03/27/2024", "02/04/2024"], 90))
    assert "mixes both orders, so 22 dates" in findings_of(frame, LOG)[0].text
    panel = prepare(frame, LOG | {"cells": {"date": {"date_order": "mixed"}}})
    assert "[2024-03-27]" in panel.rows["text"][0]
    assert_message(panel.review.findings[0], "either order", column="date")


@pytest.mark.parametrize(
    "written",
    [
        "16MAR2024:14:30:00.000",
        "2024-03-16 02:30:00 PM PST",
        "2024-03-16T14:30:00+01:00[Europe/Paris]",
        "Sat Mar 16 14:30:00 EST 2024",
        "Sat Mar 16 2024 14:30:00 GMT+0100 (CET)",
        "16 de marzo de 2024 14:30",
        "16. März 2024 14:30",
        "16 mars 2024 14:30 CET",
        "16/03/2024 2:30 p. m.",
        "03162024 14:30",
        "1710599400",
        "1710599400000",
    ],
)
def test_more_ways_to_write_a_moment(written):
    assert read_dates(column_of(written))[0] == np.datetime64("2024-03-16T14:30")


def test_short_dates_in_the_usual_orders_need_no_question():
    for form in ("%d.%m.%y", "%m/%d/%y", "%d-%b-%y"):
        frame = notes().assign(date=lambda t, form=form: pd.to_datetime(t["date"]).dt.strftime(form))
        assert_same(panel := prepare(frame, LOG), prepare(notes(), LOG))
        assert panel.warnings == ()


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("columns", [["llm", "note"], ["llm"], []])
def test_repeats_are_told_from_two_like_contacts_on_one_day(columns, seed):
    frame = notes(words=["Left a message", "Met", "No answer"], seed=seed)[["client", "date", *columns]]
    roles = {"unit": "client", "silver": columns[:1], "text": "note" if "note" in columns else None}
    assert frame.duplicated().any() and codes_of(frame, LOG | {"columns": roles}) == []
    overlapping = pd.concat([frame, frame.tail(200)])
    assert codes_of(overlapping, LOG | {"columns": roles}) == ["repeats"]
    if columns:
        assert codes_of(overlapping.sample(frac=1, random_state=0), LOG | {"columns": roles}) == ["repeats"]


def test_a_repeat_that_was_scored_again_is_still_one():
    assert_same(mended(pd.concat([notes(), notes().tail(1).assign(llm=0)]), LOG), prepare(notes(), LOG))


def test_repeated_rows_of_a_tidy_table_are_refused_with_their_remedy():
    assert_same(mended(pd.concat([tidy(), tidy().tail(30)]), TIDY), prepare(tidy(), TIDY))


@pytest.mark.parametrize("order", [["note", "client", "date", "llm"], ["client", "note", "date", "llm"]])
@pytest.mark.parametrize("separator", [",", ";", "\t"])
def test_swallowed_rows_wherever_the_note_stands(order, separator):
    clean = notes(40, 30)[order]
    file = as_csv(clean, sep=separator)
    spoiled = file.content.replace(b"Note 21" + separator.encode(), b'"Note 21' + separator.encode())
    following = clean["note"][int(np.flatnonzero(clean["note"] == "Note 21")[0]) + 1].encode()
    spoiled = spoiled.replace(following + separator.encode(), following + b'"' + separator.encode())
    assert_same(mended(type(file)("t.csv", spoiled), LOG), prepare(clean, LOG))


def test_a_note_with_lines_and_commas_has_swallowed_nothing():
    frame = notes().assign(note=lambda t: t["note"] + "\n1000, 2, 3, 4\nNeeds: ID, food, a bed, socks\n2024-01-02, met")
    assert codes_of(as_csv(frame), LOG) == []


@pytest.mark.parametrize(
    ("spoil", "kind"),
    [
        (lambda ids: ids.astype(str).mask(ids.index % 5 == 0, ids.astype(str) + ".0"), "leading zeros"),
        (lambda ids: ("ab" + ids.astype(str)).mask(ids.index == 3, "AB1000"), "letter case"),
        (lambda ids: ids.astype(str).mask(ids.index % 9 == 0, "#N/A"), "placeholders"),
        (lambda ids: ids.mask(ids.index % 9 == 0, 99999), "placeholders"),
        (lambda ids: (ids * 10**14 + 7).map("{:.15g}".format).astype(float), "rounded identifiers"),
        (lambda ids: ids.astype(str).mask(ids.index % 5 == 0, ids.map("{:,}".format)), "leading zeros"),
        (lambda ids: ids.astype(str).mask(ids.index % 300 == 0, "Unknown Client"), "placeholders"),
        (lambda ids: ids.mask(ids.index % 300 == 0, -1), "placeholders"),
        (lambda ids: (ids + 123000) * 10**6, "rounded identifiers"),
    ],
)
def test_identifiers(spoil, kind):
    assert codes_of(notes().assign(client=lambda t: spoil(t["client"])), LOG) == [kind]


def test_long_identifiers_that_are_whole_are_no_finding():
    assert codes_of(notes().assign(client=lambda t: t["client"] * 10**14 + t["client"]), LOG) == []


@pytest.mark.parametrize(
    ("values", "codes"),
    [
        ([*range(18, 80), 999], ["999"]),
        ([*range(18, 91), 99, 99, 99, 99, 99], ["99"]),
        ([1, 2, 3, 4, 5, 8, 9], ["8", "9"]),
        ([0, 120.5, 900, 2400, -9, -8], ["-8", "-9"]),
        ([-3.2, -1.1, 0.4, 2.5, -999], ["-999"]),
        ([20, 35, 41, -1], ["-1"]),
        ([1, 2, 3, 4, 5, 7, 9], ["7", "9"]),
        ([0, 4, 8], None),
        (range(-1, 6), None),
        (range(100), None),
        (range(10), None),
        ([-1, 0, 1], None),
        ([-1, 1], None),
        (range(-3, 12), None),
        ([0] * 300 + [1] * 60 + [2] * 30 + [3] * 8 + [8] * 2, None),
    ],
)
def test_codes_for_missing_stand_apart(values, codes):
    found = findings_of(tidy(list(values)), TIDY)
    assert [finding.remedies[0].value for finding in found] == ([codes] if codes else [])


@pytest.mark.parametrize(
    ("header", "values", "categories"),
    [("SiteID", [3, 14, 27], True), ("x", [116, 116, 101, 205, 410], True), ("years at site", [3, 14, 27], False)],
)
def test_numbers_that_are_categories(header, values, categories):
    draft = TIDY | {"columns": TIDY["columns"] | {"state": [header]}}
    assert codes_of(tidy(values, header=header), draft) == ["categories"] * categories


@pytest.mark.parametrize(
    ("scores", "ends"),
    [([0, 25, 60, 100], [0, 100]), ([1, 2, 3, 4], [1, 4]), ([0.1, 0.5, 0.93], [0, 1]), ([-0.4, 1.2, 3.6], None)],
)
def test_silver_on_another_scale(scores, ends):
    assert [finding.remedies[0].value for finding in findings_of(tidy(llm=scores), TIDY)] == ([ends] if ends else [])
    if ends:
        assert mended(tidy(llm=scores), TIDY).rows["silver_0"].between(0, 3).all()


@pytest.mark.parametrize(("scores", "ends"), [([0, 1, 2, 3, 4], [0, 4]), (["3/10", "4/10", "5/10"], [1, 10])])
def test_silver_that_nearly_fits_a_scale_of_one_to_five(scores, ends):
    assert [finding.remedies[0].value for finding in findings_of(tidy(llm=scores), case_spec("tidy_1to5"))] == [ends]
    with refused("bad cell", "is not a number", row=2, column="llm"):
        prepare(tidy(llm=["5-Jan", "5-Feb", "5-May"]), case_spec("tidy_1to5"))


def test_a_code_is_declared_as_written_though_the_scale_is_stretched():
    frame, draft = tidy(llm=[0, 50, 100, 100, 999]), TIDY | {"cells": {"llm": {"range": [0, 100]}}}
    assert mended(frame, draft).rows["silver_0"].head(5).fillna(-1).tolist() == [0, 1.5, 3, 3, -1]


@pytest.mark.parametrize(
    ("written", "score"),
    [
        ("**Score:** 3", 3),
        ("Rating: [[4]]", 4),
        ("3 out of 5", 3),
        ("2 - two visits in 14 days", 2),
        ("After 2 visits, I give a score of 4.", 4),
        ("Progress: 2.5", 2.5),
        ("<score>1</score>", 1),
        ("4 stars", 4),
        ('{"reason": "3 visits", "score": 2, "confidence": 0.9}', 2),
        ('```json\n{"label": "3/5"}\n```', 3),
        ("{'score': 3}", 3),
        ('{"housed": true}', 1),
        ("Answer: Yes", 1),
        ('{"progress": 2, "confidence_score": 5}', 2),
        ("Progress: 2\nConfidence score: 5", 2),
        ('{"result": {"score": 3}, "model": "m"}', 3),
        ("On a scale of 1 to 5, I rate this 3.", 3),
    ],
)
def test_scores_as_language_models_write_them(written, score):
    assert read_silver(column_of(written, "5"), Scale()).tolist() == [score, 5]


@pytest.mark.parametrize(
    "written",
    [
        "Error: 429",
        "HTTP 500",
        "4-Mar",
        "Score: 2-3",
        "Score: 2. Final score: 3",
        '{"score": null, "tokens": 9}',
        '{"score": ',
    ],
)
def test_a_failure_or_a_doubt_is_no_score(written):
    with refused("bad cell", row=2, column="x"):
        read_silver(column_of(written, "Score: 5"), Scale())


def test_scores_out_of_different_totals_are_refused_and_numbered_words_keep_their_numbers():
    with refused("bad cell", "not out of 5", row=4):
        read_silver(column_of("3/5", "4/5", "7/10"), Scale())
    assert read_silver(column_of("step 1", "step 2", "step 5"), Scale()).tolist() == [1, 2, 5]


def test_long_failures_can_be_declared_missing_without_being_quoted():
    frame = tidy(llm=np.array(["2", "1", "I cannot score the note about Jo, sorry."], object))
    (finding,) = findings_of(frame, TIDY)
    assert "Jo" not in finding.with_spec_lines
    assert mended(frame, TIDY).rows["silver_0"].isna().sum() == 133


def test_a_unit_and_a_text_of_several_columns():
    frame = tidy().assign(site=lambda t: np.where(t["client"] < 100, "A", "B"), client=lambda t: t["client"] % 100)
    frame["plan"] = np.resize(["Call again", None], 400)
    roles = TIDY["columns"] | {"unit": ["site", "client"], "text": ["note", "plan"], "state": ["site", "age"]}
    people = frame[["site", "client"]].drop_duplicates().assign(age=np.arange(200))
    rows = prepare(frame, TIDY | {"columns": roles}, baseline=people).rows.set_index("unit")
    assert rows.index.nunique() == 200 and rows.loc["B / 7", "state_1"].tolist() == [107, 107]
    assert rows.loc["B / 7", "text"].tolist() == ["note: A note\nplan: Call again", "note: A note"]
    with refused("gold in a role", column="plan", role="text"):
        prepare(frame, TIDY | {"columns": roles}, baseline=people, gold="plan")


def test_values_can_be_merged_and_a_rule_for_no_column_is_refused():
    frame = changed(tidy(), 0, "outreach", "hihg")
    assert codes_of(frame, TIDY) == ["rare actions"]
    assert prepare(frame, TIDY | {"cells": {"outreach": {"replace": {"hihg": "high"}}}}).names.actions == [
        "low",
        "high",
    ]
    with refused("rules without column", 'Did you mean "llm"', column="lmm"):
        prepare(frame, TIDY | {"cells": {"lmm": {"missing": [9]}}})
