"""A new reader's practice round. Their answers stay in the browser's session, and never reach the study."""

from typing import Any

import streamlit as st

from pages.widgets import studies, text
from seqanno_core import Desk, PracticeCard, Spec
from seqanno_core.spec import Scale
from seqanno_core.study.labelling.wording import how_to_answer


def offer(desk: Desk, spec: Spec, erasures: int) -> bool:
    """Shows the way in, or the round itself, and says whether one is under way. A further erasure ends it."""
    key = studies.own(f"practice/{desk.annotator}")
    cards, answers, erased_before = st.session_state.get(key, ([], [], None))
    if erased_before != erasures:
        st.session_state.pop(key, None)
        if cards := desk.practice():
            label = f"Practise first, on {len(cards)} of the records that the others agree on"
            start: tuple[list[PracticeCard], list[float], int] = cards, [], erasures
            st.button(label, icon=":material/school:", on_click=st.session_state.__setitem__, args=(key, start))
        return False
    text.answer(_standing(cards, answers))
    record, guide = st.columns([2, 1], gap="medium")
    with record:
        if answers:
            _feedback(cards[len(answers) - 1], answers[-1])
        if len(answers) < len(cards):
            _ask(cards[len(answers)], spec.reward, answers, f"{key}/{len(answers)}")
        kind: Any = "tertiary" if len(answers) < len(cards) else "primary"
        st.button("End the practice", type=kind, on_click=st.session_state.pop, args=(key, None))
    with guide.container(border=True):
        text.subheading("Coding guide")
        text.plain(spec.annotation.guide or "This study has no coding guide.")
    return True


def _standing(cards: list[PracticeCard], answers: list[float]) -> str:
    if len(answers) < len(cards):
        return f"Practice {len(answers) + 1} of {len(cards)}. Nothing that you answer here is saved."
    gaps = [answer - card.gold for answer, card in zip(answers, cards, strict=True)]
    same, higher = sum(gap == 0 for gap in gaps), sum(gap > 0 for gap in gaps)
    lower = len(gaps) - same - higher
    return f"You gave the team's label on {same} of {len(gaps)}, a higher one on {higher}, and a lower one on {lower}."


def _feedback(card: PracticeCard, answer: float) -> None:
    if answer == card.gold:
        text.good(f"The team also gave the last record “{card.label}”.")
        return
    text.warning(f"You rated this {'higher' if answer > card.gold else 'lower'} than the team's “{card.label}”:")
    text.aside(card.text)


def _ask(card: PracticeCard, scale: Scale, answers: list[float], key: str) -> None:
    with st.form(key, border=True):
        text.plain(card.text)
        if scale.choices:
            called = {"0": "No", "1": "Yes"} if scale.kind == "binary" else {}
            given = st.selectbox("Your label", list(scale.choices), None, lambda each: called.get(each, each))
        else:
            given = st.text_input("Your label", placeholder=how_to_answer(scale)).strip()
        if st.form_submit_button("Compare with the team", type="primary"):
            if (number := scale.number(given or "")) is None:
                text.refusal(f"Give a label first. {how_to_answer(scale)}.")
            else:
                answers.append(number)
                st.rerun()
