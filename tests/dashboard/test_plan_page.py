"""Plan keeps its choices in the address, and asks before it draws."""

from pages.widgets import choice_codes
from seqanno_core.planning import Rates, Scenario
from tests.dashboard.screen import Screen
from tests.dashboard.studies import events, from_template


def test_choices_return_from_the_address_and_nonsense_is_ignored():
    start, chosen = Scenario(0.2), Scenario(0.123456789, 0.0, "uniform", 0.5, Rates(7.5, 55.0, "", True))
    assert choice_codes.encoded(start, start) == {}
    assert choice_codes.decoded(choice_codes.encoded(chosen, start), start, ["uniform"]) == chosen
    nonsense = {"budget": "nan", "pilot": "2", "design": "best", "agreement": "x", "hourly_rate": "inf"}
    assert choice_codes.decoded(nonsense, start, ["uniform"]) == start


def test_drawing_asks_once_for_the_cost_that_is_shown(home):
    study = from_template(home)
    screen = Screen("plan", "own")
    screen.click(screen.primary[0])
    assert "Draw now?" in screen.text
    screen.set("slider", "Budget (B)", 50)
    assert "Draw now?" not in screen.text
    screen.click(screen.primary[0])
    screen.click("Not yet")
    screen.click(screen.primary[0])
    assert "209 labels, 17 hours and $697" in screen.sentences("warning")[-1]
    assert events(study) == ["created"]
    screen.click("Yes, draw them")
    assert (screen.title, events(study), study.status().budget) == ("Annotate", ["created", "drawn"], 0.5)
