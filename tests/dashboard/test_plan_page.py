"""Plan keeps its choices in the address, and asks before it draws."""

import pytest

from pages.widgets.plan import choices
from seqanno_core import Study
from seqanno_core.planning import Rates, Scenario
from tests.dashboard.screen import Screen
from tests.dashboard.studies import events, from_template
from tests.study.helpers import SPEC, cohort, filled, label, spec


def test_choices_return_from_the_address_and_nonsense_is_ignored():
    start, chosen = Scenario(0.2), Scenario(0.123456789, 0.0, "uniform", 0.5, Rates(7.5, 55.0, "", True))
    assert choices.encoded(start, start) == {}
    assert choices.decoded(choices.encoded(chosen, start), start, ["uniform"]) == chosen
    nonsense = {"budget": "nan", "pilot": "2", "design": "best", "agreement": "x", "hourly_rate": "inf"}
    assert choices.decoded(nonsense, start, ["uniform"]) == start


def test_drawing_asks_once_for_the_cost_that_is_shown(home):
    study = from_template(home)
    screen = Screen("plan", "own")
    screen.click(screen.primary[0])
    assert "Draw now?" in screen.text
    screen.slide(budget=0.5)
    assert "Draw now?" not in screen.text
    screen.click(screen.primary[0])
    screen.click("Not yet")
    screen.click(screen.primary[0])
    assert "209 labels, 17 hours and $697" in screen.sentences("warning")[-1]
    assert events(study) == ["created"]
    screen.click("Yes, draw them")
    assert screen.title.startswith("Send and collect")
    assert (events(study), study.status().budget) == (["created", "drawn"], 0.5)


def test_waves_and_a_margin_to_stop_at_are_stated_and_drawn(home):
    study = from_template(home)
    screen = Screen("plan", "own", **{"Annotators, design and waves": True})
    screen.set("number_input", "Waves", 3)
    screen.set("number_input", "Stop at a margin of error of ±", 0.25)
    screen.click(screen.primary[0])
    assert (
        "in 3 waves. Work stops sooner if the margin of error is down to ±0.25 over up"
        in screen.sentences("warning")[-1]
    )
    screen.click("Yes, draw them")
    assert study.snapshot().batches[["waves", "stop_at"]].values.tolist() == [[3, 0.25]]


def test_a_number_without_limits_is_planned_in_its_own_units_once_its_spread_is_given(home):
    study = Study.new(home / "own.duckdb", cohort(), SPEC | {"reward": {"kind": "number"}})
    screen = Screen("plan", "own")
    assert "times a label's spread" in screen.text
    screen.find("number_input", "Usual spread of a label")[0].set_value(1.2)
    screen.click("Save")
    assert study.spec().reward.spread == 1.2 and "label's spread" not in screen.text


@pytest.mark.parametrize(("column", "minutes"), [("Minutes to read", "4.51"), ("effort", "5")])
def test_hours_that_were_typed_stay_when_the_rates_change(home, column, minutes):
    table = cohort().assign(minutes=[4.5] * 399 + [8.5]).rename(columns={"minutes": column})
    Study.new(home / "own.duckdb", table, spec(columns={"cost": column}))
    screen = Screen("plan", "own", **{"Annotators, design and waves": True})
    assert f"at {minutes} minutes a label and $40 an hour." in screen.text
    screen.set("checkbox", "The cost column holds minutes", False)
    screen.set("number_input", "Minutes a label", 3.0)
    assert screen.live["chosen"]["budget"] == 0.2
    screen.set("number_input", "Or an exact amount", 10.0)
    screen.set("number_input", "Minutes a label", 6.0)
    assert screen.live["chosen"]["budget"] == pytest.approx(0.25)
    screen.set("checkbox", "The cost column holds minutes", True)
    assert "10 hours, $400), at 4.51 minutes" in screen.text


OPTIONS = {"Annotators, design and waves": True}


def draw(screen):
    screen.click(screen.primary[0])
    [question] = [sentence for sentence in screen.sentences("warning") if "Draw now?" in sentence]
    screen.click("Yes, draw them")
    return question


def in_money(screen, amount):
    screen.set("selectbox", "Budget in", "money")
    screen.set("number_input", "Or an exact amount", amount)


def test_a_new_tab_prices_a_top_up_as_the_draw_was_priced(home):
    table = cohort(400)
    study = Study.new(home / "own.duckdb", table, spec(annotation={"order": "any"}))
    screen = Screen("plan", "own", **OPTIONS)
    screen.set("number_input", "Minutes a label", 10.0)
    screen.set("number_input", "Hourly rate", 60.0)
    screen.set("text_area", "Annotators, one a line", "A\nB")
    screen.set("slider", "Read by two annotators", 50)
    in_money(screen, 3000)
    screen.slide(pilot=0)
    assert "300 labels (100 of them second readings), 50 hours and $3,000" in draw(screen)
    label(study, table)
    spent = 10 * study.status().returned

    screen = Screen("plan", "own")
    in_money(screen, 4500)
    assert screen.primary == [f"Top up: draw about {(4500 - spent) // 10} more"]
    question = draw(screen)
    assert "shared among A and B" in question and f"${4500 - spent:,}" in question
    assert 10 * study.status().outstanding == pytest.approx(4500 - spent, abs=50)
    assert (study.snapshot().team, study.rates()) == ((("A", "B"), 0.5), Rates(10, 60))


def test_money_freed_by_closing_early_is_shown_and_can_be_spent(home):
    table = cohort()
    study = Study.new(home / "own.duckdb", table, spec(annotation={"order": "any"}))
    study.draw(0.5, pilot=0, seed=1, rates=Rates(6, 100))
    study.gold(filled(study, table)[:120])
    study.close_batch()
    screen = Screen("plan", "own")
    assert "(120 labels, " in screen.text and "That leaves $800 of the budget of $2,000" in screen.text
    screen.click("Plan to spend the rest of the budget")
    assert "about 80 labels, 8.0 hours and $800" in draw(screen)
    assert study.status().outstanding == 80


def test_an_earlier_sample_can_be_topped_up(home):
    table = cohort().assign(held=lambda rows: rows["progress"].where(rows.index % 5 == 0))
    columns = {"held": "held", "held_probability": 0.2}
    study = Study.new(home / "own.duckdb", table, spec(columns=columns, annotation={"order": "any"}))
    draw(Screen("plan", "own"))
    assert study.status().outstanding == 64


def slow_pilot(home):
    study = Study.new(home / "own.duckdb", cohort(), spec(annotation={"order": "any"}))
    study.draw(0.2, pilot=0.03, seed=1, rates=Rates(6, 100))
    desk = study.desk("A")
    desk.take()
    while card := desk.queue().card:
        desk.answer(card.item, len(card.text) % 5, seconds=720)
    return study


def test_slow_labelling_stops_the_unasked_draw_and_plan_keeps_to_the_money(home):
    study = slow_pilot(home)
    screen = Screen("label", "own", **{"own/annotator": "A"})
    assert "cost more than was agreed" in screen.text and events(study).count("drawn") == 1
    assert "budget of $800 would come to $1,600" in Screen("annotate", "own").text
    screen = Screen("plan", "own")
    screen.click("Keep to the money, at the measured minutes")
    assert "about 28 labels, 5.6 hours and $560" in draw(screen)  # the first 12 took $240


def test_a_colleagues_rise_in_pay_keeps_to_the_money_chosen_in_this_tab(home):
    study = slow_pilot(home)
    screen = Screen("plan", "own")
    screen.click("Keep to the money, at the measured minutes")
    study.set_rates(Rates(6, 200))
    screen.run()
    question = draw(screen)
    assert "about 14 labels, 2.8 hours and $560" in question and "raises" not in question


def test_a_draw_says_when_it_raises_the_agreed_budget(home):
    slow_pilot(home)
    screen = Screen("plan", "own")
    screen.slide(budget=0.25)
    assert "This raises the study's budget from $800 to $1,000." in draw(screen)


def test_a_rise_in_pay_is_stored_between_waves_and_keeps_to_the_money(home):
    table = cohort()
    study = Study.new(home / "own.duckdb", table, spec(annotation={"order": "any"}))
    study.draw(0.5, seed=1, waves=2, rates=Rates(6, 100))
    screen = Screen("plan", "own", **OPTIONS)
    screen.set("number_input", "Hourly rate", 200.0)
    assert "(150 labels, 15 hours, $2,000)" in screen.text and study.rates().hourly_rate == 100
    screen.click("Store these rates for everyone")
    label(study, table)
    assert study.rates().hourly_rate == 200
    assert "10 hours and $1,000, at the rates of each draw. That leaves $1,000" in Screen("annotate", "own").text
    assert study.draw_next().items == 50
