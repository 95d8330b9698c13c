"""A new reader's practice round. Their answers stay in the browser's session, and never reach the study."""

from dataclasses import dataclass, field
from typing import Any

import streamlit as st

from pages.widgets import studies, text
from seqanno_core import Desk, PracticeCard, Spec
from seqanno_core.spec import Scale
from seqanno_core.study.labelling.wording import how_to_answer

_YES_NO = {"0": "No", "1": "Yes"}


@dataclass
class Round:
    cards: list[PracticeCard]
    erasures: int
    """How many there had been when it began. A further one ends it."""
    answers: list[float] = field(default_factory=list)
    place: int = 0


def offer(desk: Desk, spec: Spec, erasures: int) -> bool:
    """Shows the way in, or the round itself, and says whether one is under way."""
    key = studies.own(f"practice/{desk.annotator}")
    round_: Round | None = st.session_state.get(key)
    if round_ is None or round_.erasures != erasures:
        st.session_state.pop(key, None)
        if cards := desk.practice():
            label = f"Practise first, on {len(cards)} of the records that the others agree on"
            start = key, Round(cards, erasures)
            st.button(label, icon=":material/school:", on_click=st.session_state.__setitem__, args=start)
        return False
    text.answer(_standing(round_))
    record, guide = st.columns([2, 1], gap="medium")
    with record:
        card, is_last = round_.cards[round_.place], round_.place + 1 == len(round_.cards)
        if len(round_.answers) == round_.place:
            _ask(card, spec.reward, round_.answers, f"{key}/{round_.place}")
        else:
            _feedback(card, round_.answers[-1], spec.reward)
            if not is_last:
                st.button("Next record", type="primary", on_click=setattr, args=(round_, "place", len(round_.answers)))
        kind: Any = "primary" if len(round_.answers) == len(round_.cards) else "tertiary"
        st.button("End the practice", type=kind, on_click=st.session_state.pop, args=(key, None))
    with guide.container(border=True):
        text.subheading("Coding guide")
        text.plain(spec.annotation.guide or "This study has no coding guide.")
    return True


def _standing(round_: Round) -> str:
    cards, answers = round_.cards, round_.answers
    if len(answers) < len(cards):
        return f"Practice {round_.place + 1} of {len(cards)}. Nothing that you answer here is saved."
    gaps = [answer - card.gold for answer, card in zip(answers, cards, strict=True)]
    same, higher = sum(gap == 0 for gap in gaps), sum(gap > 0 for gap in gaps)
    lower = len(gaps) - same - higher
    return f"You gave the team's label on {same} of {len(gaps)}, a higher one on {higher}, and a lower one on {lower}."


def _feedback(card: PracticeCard, answer: float, scale: Scale) -> None:
    with st.container(border=True):
        text.plain(card.text)
    if answer == card.gold:
        text.good(f"The team gave “{_called(card.label, scale)}” too.")
    else:
        text.warning(f"The team gave “{_called(card.label, scale)}”. Read the note again beside the guide.")


def _called(level: str, scale: Scale) -> str:
    return _YES_NO[level] if scale.kind == "binary" else level


def _ask(card: PracticeCard, scale: Scale, answers: list[float], key: str) -> None:
    with st.form(key, border=True):
        text.plain(card.text)
        if scale.choices:
            given = st.selectbox("Your label", list(scale.choices), None, lambda level: _called(level, scale))
        else:
            given = st.text_input("Your label", placeholder=how_to_answer(scale)).strip()
        if st.form_submit_button("Compare with the team", type="primary"):
            if (number := scale.number(given or "")) is None:
                text.refusal(f"Give a label first. {how_to_answer(scale)}.")
            else:
                answers.append(number)
                st.rerun()
