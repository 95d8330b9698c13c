"""I have only notes: how do I get cheap labels?"""

import streamlit as st

from pages.widgets import navigation, silver, studies, text, work
from seqanno_core.silver.wording import NEW_PROMPT_WAITS

navigation.enter(__file__)
study, status = studies.open_study()
snapshot = work.wait("Reading the study", study.snapshot)
if not snapshot.spec.columns.text:
    navigation.too_early(
        "This study holds no notes for a model to read. Amend it with a table that has them.", "data", "Go to Data"
    )

silver.follow(study, snapshot)
silver.standing(study, snapshot)
has_silver = bool(snapshot.spec.columns.silver)
if has_silver:
    studies.next_step(status)
    if not st.toggle("Score the notes with a language model", key=silver.form_key(), persist_state="session"):
        silver.spread(snapshot)
        st.stop()
with text.refusals():
    scorer = silver.ask_scorer(snapshot.spec)
    if not snapshot.answered.empty:
        text.aside(NEW_PROMPT_WAITS)
    silver.offer(study, snapshot, scorer, primary=not has_silver)
if not has_silver:
    navigation.link("plan", "Or plan without silver labels")
