"""A study that goes on every quarter, from the set-up to a published figure."""

from benchmarks.worlds.quarters import Quarters, counting, visiting
from pages.widgets.plan.controls import OPTIONS
from seqanno_core import Study
from tests.dashboard.browser import Visitor
from tests.dashboard.screen import PAGES, Screen
from tests.dashboard.test_plan_page import draw
from tests.dashboard.test_setup_steps import at_step
from tests.dashboard.test_typed_answers import draft_of
from tests.questions.test_periods import Q1, Q2, Q3, QUICK, TABLE, export
from tests.study.helpers import finish, label


def test_the_set_up_asks_whether_the_study_goes_on(home):
    screen = Screen("data")
    screen.set("radio", "Your question", "count")
    screen.click("Next")
    screen.upload("Table or log of notes", "own.csv", export(Q2).to_csv(index=False).encode())
    screen.click("Next")
    screen.set("selectbox", "Who is the row about?", "client")
    screen.set("selectbox", "Which period or turn is it?", "quarter")
    screen.click("Next")
    screen.set("radio", "Will you do this once, or every period?", "every")
    screen.click("Next")
    screen.set("text_input", "The outcome is called", "housed")
    screen.set("selectbox", "Annotators give", "binary")
    screen.set("multiselect", "Which columns already guess the outcome?", ["judge"])
    screen.click("Next")
    screen.click("Next")
    screen.click("Create the study")
    spec = Study(home / "own.duckdb").spec()
    assert spec.by_period and spec.population == "these"


def test_the_next_quarter_is_drawn_on_plan_and_published_on_results(home):
    study = Study.new(home / "own.duckdb", export(Q1), counting("these", **QUICK))
    finish(study, TABLE, 0.3, "housed", pilot=0, seed=0, period=Q1)
    study.amend(export(Q2))
    screen = Screen("plan", "own")
    screen.set("toggle", "The margin of its change", True)
    assert Q2 in screen.answer and "change" in screen.answer
    draw(screen)
    assert study.snapshot().batches["period"].tolist() == [Q1, Q2]
    label(study, TABLE, "housed")
    screen = Screen("results", "own", **{"results views": "What changed?"})
    assert (
        Q1 in screen.answer
        and Q2 in screen.answer
        and f" in {Q2} " in screen.figures
        and f"since {Q1}" in screen.figures
    )
    screen.click("Publish these figures")
    assert study.estimate().periods["published"].tolist() == [False, True]
    for page in PAGES:
        assert not Screen(page, "own").sentences("refusal")


def test_a_year_of_exports_gives_four_reports_with_a_new_browser_each_quarter(browser, server, studies, tmp_path):
    """Labels come from Python."""
    world = Quarters(120, periods=4)
    table = world.table(0)
    exports = dict(tuple(table.drop(columns="housed").groupby("quarter")))
    study = Study.new(studies / "own.duckdb", exports[world.names[0]], counting("these", **QUICK))
    finish(study, table, 0.3, "housed", pilot=0, seed=0, period=world.names[0])
    bought = study.status().returned
    for number, (name, rows) in enumerate(exports.items()):
        visitor = Visitor(browser, server[0])
        visitor.skip_animations()
        if number:
            rows.to_csv(path := tmp_path / f"{name}.csv", index=False)
            visitor.open(study="own")
            visitor.click("Next export")
            visitor.upload("The next export", path)
            if number == 1:  # the choice is remembered
                visitor.click("Add it to the earlier rows")
            visitor.click("Amend the study")
            visitor.sees("The study is amended")
            visitor.visit("Plan")
            visitor.primary_button().click()
            visitor.click("Yes, draw them")
            visitor.sees("Drew batch")
            bought += study.status().outstanding
            label(study, table, "housed")
        visitor.open("audit", "own")
        assert f"In {name}, " in visitor.download("Download the report").decode()
        visitor.context.close()
    items = study.snapshot().assignments
    assert study.estimate().periods["labels"].sum() == len(items) == bought
    assert not items.duplicated(["unit_index", "stage_index"]).any()


def test_a_log_is_cut_into_quarters_in_the_set_up(home):
    screen = at_step(4, "services_export.csv", "count")
    screen.set("radio", "Will you do this once, or every period?", "every")
    assert not screen.sentences("refusal")
    spec = draft_of(screen).spec
    assert (spec["stages_from"], spec["log"]["period"], spec["log"]["empty_windows"]) == ("calendar", "quarter", "skip")
    screen.set("radio", "Will you do this once, or every period?", "once")
    spec = draft_of(screen).spec
    assert not screen.sentences("refusal") and "period" not in spec["log"] and spec["log"]["window_days"] == 30


def test_policies_are_planned_over_all_periods_but_for_a_new_one(home):
    study = Study.new(home / "own.duckdb", export(Q2), visiting(**QUICK))
    draw(Screen("plan", "own"))
    assert study.snapshot().batches["period"].isna().all()
    label(study, TABLE, "housed")
    finish(study, TABLE, 0.2, "housed")

    screen = Screen("plan", "own")
    screen.set("selectbox", "Budget in", "share")
    screen.set("number_input", "Or an exact amount", 22)
    assert "no better than without" in screen.answer
    screen.set("number_input", "Or an exact amount", 100)
    assert "no better than without" not in screen.answer

    study.amend(export(Q3))
    draw(Screen("plan", "own"))
    assert study.snapshot().batches["period"].iloc[-1] == Q3


def test_the_annotators_on_screen_are_those_of_the_period_that_is_drawn(home):
    study = Study.new(home / "own.duckdb", export(Q2), counting("these", **QUICK))
    screen = Screen("plan", "own", **{OPTIONS: True})
    screen.set("text_area", "Annotators, one a line", "A\nB")
    screen.set("selectbox", "Plan for", Q1)
    shown = screen.find("text_area", "Annotators, one a line")[0].value.split()
    draw(screen)
    assert list(study.snapshot().team.annotators) == shown
