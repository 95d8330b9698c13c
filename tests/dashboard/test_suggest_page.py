"""Suggesting a policy, in a real browser and beside a second person."""

import pytest

from seqanno_core import Study
from tests.dashboard.screen import Screen
from tests.dashboard.test_second_person import is_refused
from tests.study.helpers import label
from tests.suggesting.programs import SPEC, program

HOSTILE = "<b>north</b> **$1$**"


def labelled(folder, table):
    study = Study.new(folder / "visits.duckdb", table, SPEC | {"names": {"unit": "client"}})
    study.draw(0.3, pilot=0, seed=1)
    label(study, table)
    return study


def test_a_rule_is_shown_listed_and_saved_but_not_over_a_colleagues_change(visitor, studies):
    study = labelled(studies, program().replace({"region": {"north": HOSTILE, "south": f"{HOSTILE} not"}}))
    found = study.suggest()
    visitor.open("suggest", "visits")
    visitor.sees("This rule would raise")
    visitor.sees(HOSTILE)
    visitor.sees(visitor.main.locator(".js-plotly-plot .trace"))
    assert "c00" not in visitor.main.inner_text()
    visitor.tab("Confidential list")
    assert found.served_differently["unit"].iloc[0].encode() in visitor.download("Download the confidential list")

    study.respecify(study.spec().model_dump() | {"confidence": 0.9})
    is_refused(visitor, study, "Save as a policy")
    visitor.click("Save as a policy")
    visitor.page.wait_for_url("**/results*")
    assert (study.spec().confidence, study.spec().policy[-1]) == (0.9, found.rules)


def test_the_page_opens_on_a_saved_rule_and_searches_only_when_asked(home):
    study = labelled(home, program())
    assert "its interval is wider" in Screen("suggest", "visits").text
    study.respecify(study.suggest(columns=["age"]).added_to(study.spec()))
    screen = Screen("suggest", "visits")
    assert "“age”" in screen.text and "whose “region”" not in screen.text and "at today's cost" not in screen.answer
    assert len(screen.primary) == 1
    screen.set("selectbox", "Rule to show", "")
    assert "at today's cost" in screen.answer


def test_actions_without_an_order_need_prices_first(home):
    table = program().replace({"contact": {"visit": "coaching", "call": "leaflet"}})
    settings = {key: SPEC[key] for key in ("columns", "method")} | {"policy": [{"name": "any", "kind": "random"}]}
    study = Study.new(home / "visits.duckdb", table, settings)
    study.draw(0.3, pilot=0, seed=1)
    label(study, table)
    screen = Screen("suggest", "visits")
    assert screen.answer.startswith("Give the prices first")
    for place, price in enumerate((50, 10), 1):
        screen.set("number_input", f"Price of option number {place}", price)
    screen.click("Save the prices")
    assert screen.answer.startswith("This rule would raise")


def test_where_nothing_helps_no_gain_is_announced(home):
    labelled(home, program(effect=0))
    assert Screen("suggest", "visits").answer.startswith("No ")


def test_over_many_stages_the_page_leads_to_a_change_in_one_and_leaves_the_study_as_it_is(home):
    study = labelled(home, program(300, stages=8))
    screen = Screen("suggest", "visits")
    assert "Ask about a change in one" in screen.text and "for each client over 8" in screen.text
    screen.click("Ask about one period only")
    assert screen.answer.startswith("This rule would raise") and "Saving this rule makes the study ask" in screen.text
    assert study.spec().horizon is None and "for each client over 8" not in screen.text


def test_the_sample_leads_from_results_to_the_rule_that_it_was_made_with(home):
    study = Study.from_sample(home / "visits.duckdb", "visits")
    while study.draw(0.2, seed=1).items:
        study.gold(study.simulated_sheet())
    assert "Could the same money do more?" in [
        each.proto.label for each in Screen("results", "visits").app.main.get("page_link")
    ]
    screen = Screen("suggest", "visits")
    assert screen.answer.startswith("This rule would raise") and "“region”" in screen.text and "“age”" in screen.text


def test_prices_are_entered_where_a_rule_needs_them(home):
    study = labelled(home, program())
    prices = study.spec().prices
    study.respecify(study.spec().model_dump() | {"prices": {}})
    screen = Screen("suggest", "visits")
    for place, action in enumerate(study.snapshot().panel.names.actions, 1):
        screen.set("number_input", f"Price of option number {place}", prices[action])
    screen.click("Save the prices")
    assert study.spec().prices == prices and "at today's cost" in screen.answer


@pytest.mark.parametrize(("sample", "offered"), [("census", False), ("arena", True)])
def test_the_sidebar_offers_it_only_where_actions_are_compared(home, sample, offered):
    Study.from_sample(home / "sample.duckdb", sample)
    links = [each.proto.label for each in Screen("results", "sample").app.sidebar.get("page_link")]
    assert ("Suggest a policy" in links) == offered and "Results" in links
