"""Whom should we serve, with the hours that we have?"""

from typing import Any

import streamlit as st

from pages.widgets import navigation, studies, suggest, text, work
from pages.widgets.results import answer_with_figures, offer_prices
from seqanno_core import SeqannoError
from seqanno_core.report.suggestions import Advice

navigation.enter(__file__)
study, status = studies.open_study()
if not status.compares:
    navigation.too_early("This study compares nothing, so there is no policy to suggest.", "results", "See the results")
if status.step in ("plan", "annotate"):
    navigation.too_early(f"A suggestion needs expert labels. {status.next_step}", *studies.NEXT_STEP[status.step])

snapshot = work.wait("Opening the study", study.snapshot)
if not (snapshot.spec.prices or snapshot.panel.names.actions_ordered):
    text.answer("Give the prices first. Without them, nothing says which of these takes more effort.")
    offer_prices(study, snapshot.spec, primary=True)
    st.stop()
opening = st.container()
beside, picture = st.columns([1, 1.5], gap="medium")
rule, asking = beside.container(), beside.container()
with asking:
    saved = suggest.ask_which(snapshot)
    settings: dict[str, Any] = {"saved": saved} if saved else suggest.ask_limits(snapshot)

try:
    asked = navigation.study_key(), snapshot.revision, settings
    advice = work.once("suggestion", asked, "Looking for a rule", lambda: Advice(study.suggest(**settings)))
except SeqannoError as error:
    with opening:
        navigation.too_early(error, *studies.NEXT_STEP[status.step])

found = advice.suggestion
with opening:
    if found.interim:
        text.warning(found.interim)
    answer_with_figures(found.verdict, advice.figures, advice.headline)
with rule:
    if not advice.changes_nothing:
        (text.headline if found.shows_gain else text.plain)("\n".join(advice.steps()))
        text.plain(advice.losers)
    text.plain(advice.next_step)
    suggest.offer_next_steps(study, advice)
text.aside(" ".join(advice.notes))
with picture:
    suggest.show_charts(advice)
    if not advice.priced:
        offer_prices(study, snapshot.spec)
