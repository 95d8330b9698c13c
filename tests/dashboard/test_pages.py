"""Every page, at every step of one sample and at the end of each."""

import pytest

from pages.widgets.navigation import heading_of
from seqanno_core.api import Study
from seqanno_core.method.analysis import Analysis
from seqanno_core.simulate.outreach import outreach_cohort
from seqanno_core.simulate.samples import SAMPLES
from tests.copies import copied
from tests.dashboard.screen import PAGES, Screen
from tests.dashboard.studies import events, from_template

TABS = {
    "annotate": ("annotate views", ["Uploads and undo", "Double-coding", "Stop early"]),
    "results": ("results views", ["Each policy", "Over time", "At what price?", "Hidden causes?"]),
    "audit": (
        "audit views",
        ["Spend", "Precision", "Silver against gold", "Overlap and calibration", "History", "Scores"],
    ),
}
FOLDS = dict.fromkeys(
    [
        "More charts",
        "Start from a target",
        "Scenarios and the one-page brief",
        "Annotators, design and waves",
        "Assumptions and method",
        "fewer labels",
    ],
    True,
)


def look_at_each_chart(screen):
    """Plan offers only those that apply to the study."""
    for index in range(1, len(screen.find("selectbox", "Chart")[0].options)):
        screen.find("selectbox", "Chart")[0].select_index(index)
        screen.run()
        assert screen.app.get("plotly_chart") and not screen.sentences("refusal")


def look_at_every_page(study):
    before = study.status().revision
    screen = Screen("home", **FOLDS)
    for page in PAGES:
        screen.open(page, study.path.stem)
        assert screen.answer and screen.title == heading_of(page)
        assert len(screen.primary) == 1, page
        key, tabs = TABS.get(page, ("", []))
        for tab in tabs:
            screen.state[key] = tab
            screen.run()
        if page == "plan":
            look_at_each_chart(screen)
        is_unanswerable = page == "suggest" and "cannot answer" in screen.answer
        assert len(screen.sentences("refusal")) == is_unanswerable, page
        way_on = "Keep to current practice" if study.spec().reward.terminal else "Ask about a change in one"
        assert not is_unanswerable or (way_on in screen.text and not screen.figures)
    assert study.status().revision == before


@pytest.mark.parametrize("sample", SAMPLES)
def test_each_page_has_an_answer_and_one_primary_button_and_writes_nothing(home, sample):
    study = Study.from_sample(home / "sample.duckdb", sample)
    look_on_the_way = look_at_every_page if sample == "outreach" else lambda _: None
    look_on_the_way(study)
    study.draw(0.3, pilot=0.08, seed=1)
    look_on_the_way(study)
    study.gold(study.simulated_sheet())
    look_on_the_way(study)
    while study.draw_next().items:
        study.gold(study.simulated_sheet())
    look_at_every_page(study)


@pytest.mark.parametrize("page", ["silver", "uncertainty", "plan", "annotate", "label", "results", "audit"])
def test_a_page_without_a_study_leads_home(home, page):
    screen = Screen(page)
    assert "No study is open" in screen.answer
    screen.click("Choose a study")
    assert screen.title == "seqanno"


def test_results_reached_too_early_lead_to_what_is_missing(home):
    study = from_template(home)
    assert Screen("results", "own").primary == ["Plan the budget"]
    items = study.draw(0.5, pilot=0).items
    screen = Screen("results", "own")
    assert f"{items} items to go" in screen.answer
    screen.click("Get the labels")
    assert screen.title == heading_of("annotate")


def test_the_url_cannot_name_a_study_outside_the_folder(home, monkeypatch):
    from_template(home)
    (home / "inner").mkdir()
    monkeypatch.setenv("SEQANNO_HOME", str(home / "inner"))
    assert "no such study" in Screen("plan", "../own").answer


def test_a_damaged_study_is_named_and_leaves_the_others_usable(home):
    from_template(home)
    (home / "broken.duckdb").write_bytes(b"not a study" * 1000)
    screen = Screen("home")
    assert "broken.duckdb" in screen.sentences("refusal")[0]
    assert screen.primary == ["Plan the budget"]
    assert "broken.duckdb" in Screen("plan", "broken").answer


def test_a_sample_is_copied_again_only_once_it_has_been_used(home):
    for _ in range(2):
        Screen("home").click("Open this sample")
    (path,) = home.glob("*.duckdb")
    Study(path).draw(0.2)
    Screen("home").click("Open this sample")
    assert len(list(home.glob("*.duckdb"))) == 2


def test_sliders_change_the_projection_without_a_refit(home, outreach, monkeypatch):
    study = copied(outreach, home)
    screen = Screen("plan", "sample", **{"Assumptions and method": True})
    for fitting in ("__init__", "planner"):
        monkeypatch.setattr(Analysis, fitting, lambda *args, **kwargs: pytest.fail("a slider refitted a model"))
    screen.slide(budget=0.45)
    assert f"within ±{study.plan(0.45).half_width / 2:.3f} per half-year" in screen.answer
    screen.slide(pilot=0.4)
    screen.set("slider", "Assumed silver–gold agreement", 0.3)
    assert f"within ±{study.plan(0.45, 0.4, agreement=0.3).half_width / 2:.3f} per half-year" in screen.answer


def test_a_budget_below_the_pilot_is_refused_and_can_be_put_right(home, outreach):
    copied(outreach, home)
    screen = Screen("plan", "sample")
    screen.slide(pilot=0.4)
    assert "20%, is below the cost of the pilot, 40%" in screen.sentences("refusal")[0]  # as the sliders say them
    assert screen.primary == []
    screen.slide(pilot=None)
    assert "320 labels" in screen.text and screen.primary == ["Draw the pilot"]


@pytest.mark.parametrize(("unit", "amount"), [("share", 30), ("labels", 480), ("hours", 80), ("money", 4000)])
def test_a_budget_can_be_typed_in_any_unit(home, outreach, unit, amount):
    copied(outreach, home)
    screen = Screen("plan", "sample")
    screen.set("number_input", "Minutes a label", 10.0)
    screen.set("number_input", "Hourly rate", 50.0)
    screen.set("selectbox", "Budget in", unit)
    screen.set("number_input", "Or an exact amount", amount)
    assert "30% of the full cost (480 labels, 80 hours, $4,000)" in screen.text
    assert screen.live["chosen"]["budget"] == pytest.approx(0.3)
    screen.set("number_input", "Hourly rate", 100.0)
    assert ("(240 labels, 40 hours, $4,000)" if unit == "money" else "80 hours, $8,000)") in screen.text


def test_results_can_be_read_at_another_confidence_level(home, finished_outreach):
    study = copied(finished_outreach, home)
    screen = Screen("results", "sample")
    screen.set("number_input", "Confidence level (%)", 80.0)
    assert "80% interval" in screen.figures
    assert screen.app.dataframe[1].value["low"].tolist() == (study.estimate(0.8).differences["low"] / 2).tolist()
    assert events(study) == ["created", "drawn", "uploaded"]


def test_a_fully_labelled_table_of_ones_own_can_be_rehearsed(home):
    cohort = outreach_cohort(150)
    screen = Screen("rehearse")
    screen.set("selectbox", "Rehearse on", "own")
    screen.upload("Table with a gold label in every row", "all.csv", cohort.table.to_csv(index=False).encode())
    screen.set("selectbox", "Column of gold labels", cohort.gold)
    screen.set("multiselect", "Budgets", [0.4])
    screen.set("number_input", "Runs of each", 2)
    screen.click("Run the rehearsal")
    assert "40%" in screen.answer
    assert not list(home.iterdir())
