"""Plan's first screen, and the figures that follow its sliders in the browser."""

import html
import re

import pytest
from playwright.sync_api import expect

from seqanno_core import Study, planning
from seqanno_core.planning import Rates
from tests.copies import copied
from tests.dashboard.screen import Screen
from tests.dashboard.studies import events, from_template
from tests.study.helpers import cohort, label, spec

FOLDS = dict.fromkeys(["More charts", "Annotators, design and waves"], True)


def figures(frame):
    """Each large figure's label, value and note."""
    found = re.findall(r"<dt>(.*?)</dt><dd.*?>(.*?)</dd><dd.*?>(.*?)</dd>", frame["figures"])
    return [tuple(map(html.unescape, figure)) for figure in found]


def frame_at(screen, name, stop):
    slider = screen.live["sliders"][name]
    return slider["frames"][slider["stops"].index(stop)]


def test_the_figures_state_the_cost_and_a_provisional_margin_with_its_range(home, outreach):
    plan = copied(outreach, home).plan(0.2)
    margin, low, high = (f"±{total / 2:.3f}" for total in (plan.half_width, *plan.half_width_range))
    screen = Screen("plan", "sample")
    assert figures(screen.live["frame"]) == [
        ("Cost", "$1,067", "at 5 minutes a label and $40 an hour"),
        ("Expert labels", "320", "about 27 hours of work"),
        (
            "Provisional margin of error (95%)",
            margin,
            f"per half-year; it could be {low} to {high} once labels are back",
        ),
    ]
    assert "standard error" not in screen.text
    assert f"standard error of {plan.se / 2:.3f}" in Screen("plan", "sample", **{"Assumptions and method": True}).text


@pytest.mark.parametrize("protocol", ["cumulative", "algorithm1"])
def test_what_a_slider_shows_on_the_way_is_what_the_server_then_shows_and_asks(home, protocol):
    table = cohort().assign(minutes=lambda rows: 1 + rows.index % 7)
    Study.new(home / "own.duckdb", table, spec(columns={"cost": "minutes"}, method={"protocol": protocol}))
    screen = Screen("plan", "own")
    for name, stop in [("budget", 0.6), ("pilot", 0.15), ("budget", 0.1), ("budget", 0.37)]:
        ahead = frame_at(screen, name, stop)
        screen.slide(**{name: stop})
        assert screen.live["frame"] == ahead
    (_, cost, _), (_, labels, _), _ = figures(ahead)
    screen.click("Draw the pilot")
    question = screen.sentences("warning")[-1]
    assert re.search(rf"making about {labels} labels, [\d.]+ hours and {re.escape(cost)} in all", question)
    assert ahead["pilot"]["note"].split(": ")[1] in question


def test_a_top_up_starts_from_what_is_spent_and_says_what_it_adds(home):
    table = cohort()
    study = Study.new(home / "own.duckdb", table, spec(annotation={"order": "any"}))
    study.draw(0.255, pilot=0, seed=1, rates=Rates(6, 100))
    label(study, table)
    screen = Screen("plan", "own")
    assert list(screen.live["sliders"]) == ["budget"]
    assert screen.live["sliders"]["budget"]["stops"][:3] == [0.255, 0.26, 0.27]
    cost, labels, margin = figures(frame_at(screen, "budget", 0.5))
    assert cost == ("Cost in all", "$2,000", "$980 of it still to draw, at 6 minutes a label and $100 an hour")
    assert labels == ("Expert labels in all", "200", "about 20 hours of work; 98 labels still to draw")
    assert margin[0] == "Expected margin of error (95%)" and "could be" not in margin[2]


def test_a_saving_is_said_only_from_half_a_working_day(home, outreach):
    study = copied(outreach, home)
    screen = Screen("plan", "sample")
    assert screen.sentences("saving") == [planning.gain_sentence(study.snapshot(), study.plan(0.2))]
    screen.set("number_input", "Minutes a label", 1.0)
    assert "saves 4.8 hours" in screen.text
    screen.set("number_input", "Minutes a label", 0.5)
    assert screen.sentences("saving") == []
    assert "saves little" in planning.gain_sentence(study.snapshot(), study.plan(0.2), Rates(0.5, 4000))


def test_a_study_of_one_stage_hears_of_no_stages_and_in_its_own_nouns(home):
    table = cohort(400).groupby(spec()["columns"]["unit"]).head(1)
    Study.new(home / "own.duckdb", table, spec(names={"unit": "family", "stage": "term"}, annotation={"order": "any"}))
    plan, uncertainty = Screen("plan", "own", **FOLDS), Screen("uncertainty", "own")
    for screen in (plan, uncertainty):
        options = [option for box in screen.app.selectbox for option in box.options]
        headings = [table.proto.columns for table in screen.app.dataframe]
        said = " ".join([screen.text, *options, *headings, *(fold.label for fold in screen.app.expander)])
        assert not re.search(r"\b(stage|term|client|case)s?\b", said, re.IGNORECASE), said
        assert "families" in said.lower()
    assert plan.find("selectbox", "Design")[0].options == ["Targeted (optimal)", "At random (uniform)"]


def test_figures_follow_a_drag_and_keys_and_a_quick_click_acts_on_them(visitor, studies):
    study = from_template(studies)
    visitor.page.set_viewport_size({"width": 1366, "height": 768})
    visitor.open("plan", "own")
    headline, mark, budget = (
        visitor.main.locator(".live-headline"),
        visitor.main.locator(".mark"),
        visitor.slider("Budget"),
    )
    for part in (headline, visitor.main.locator(".live-chart .plot"), budget, visitor.primary_button()):
        expect(part).to_be_in_viewport(ratio=1)
    sent, start = [], mark.bounding_box()["x"]
    visitor.page.expose_function("noteSent", lambda: sent.append(1))
    visitor.page.evaluate(NOTE_SENDING)

    visitor.drag("Budget", 49 / 99, release=False)
    ahead = headline.inner_text()
    assert "$697" in ahead and mark.bounding_box()["x"] > start and not sent
    visitor.page.mouse.up()
    visitor.settle()
    assert headline.inner_text() == ahead and "budget=0.5" in visitor.page.url and sent

    for _ in range(3):
        visitor.page.keyboard.press("ArrowRight")
    visitor.settle()
    expect(budget).to_be_focused()
    expect(budget).to_have_attribute(
        "aria-valuetext", re.compile(r"53% of the full cost \(222 labels.*margin of error")
    )

    visitor.drag("First round", 0)
    visitor.drag("Budget", 59 / 99)
    visitor.button("Draw the").click()
    visitor.sees("This commits to about 251 labels, 21 hours and $836")
    assert "$836" in headline.inner_text()

    visitor.button("Yes, draw them").evaluate(CLICK_WITH_A_MOVE)
    visitor.settle()
    assert events(study) == ["created"] and "61% of the full cost" in visitor.main.inner_text()
    visitor.click("Draw the")
    visitor.click("Yes, draw them")
    visitor.sees("items to go")
    assert study.status().budget == 0.61


NOTE_SENDING = """() => {
    const send = WebSocket.prototype.send;
    WebSocket.prototype.send = function (message) { noteSent(); send.call(this, message); };
}"""
CLICK_WITH_A_MOVE = """button => {
    const slider = document.getElementById("live-budget");
    slider.stepUp();
    for (const event of ["input", "change"]) slider.dispatchEvent(new Event(event));
    button.click();
}"""
