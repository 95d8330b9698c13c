"""The Data page asks what a change of the coding guide means, once labels are back."""

from seqanno_core.guessing import GUIDE_QUESTION
from tests.dashboard.screen import Screen
from tests.dashboard.studies import events, filled, from_template


def test_a_changed_guide_is_saved_only_with_an_answer(home):
    study = from_template(home)
    study.draw(0.2, pilot=0, seed=1, design="uniform")
    study.gold(filled(study.sheet_bytes()))
    screen = Screen("data", study.path.stem)
    screen.set("toggle", "Change the policies, coding guide or options", True)
    assert not screen.find("radio", GUIDE_QUESTION)
    screen.set("text_area", "Coding guide", "Other words.")
    screen.click("Save the changes")
    assert "Say first" in screen.sentences("refusal")[0] and events(study)[-1] == "uploaded"
    screen.set("radio", GUIDE_QUESTION, False)
    screen.click("Save the changes")
    assert "the labels stand" in screen.text and study.spec().annotation.guide == "Other words."
