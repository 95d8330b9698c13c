"""I have only notes: how do I get cheap labels?"""

import streamlit as st

from pages.widgets import navigation, silver_form, silver_runs, silver_views, studies, text, work

navigation.enter(__file__)
study, status = studies.open_study()
snapshot = work.wait("Reading the study", study.snapshot)
if not snapshot.spec.columns.text:
    navigation.too_early(
        "This study holds no notes for a model to read. Amend it with a table that has them.", "data", "Go to Data"
    )

silver_runs.follow(study, snapshot)
silver_views.standing(study, snapshot)
has_silver = bool(snapshot.spec.columns.silver)
if has_silver:
    studies.next_step(status)
    if not st.toggle("Score the notes with a language model", key=silver_runs.form_key(), persist_state="session"):
        silver_views.spread(snapshot)
        st.stop()
with text.refusals():
    scorer = silver_form.ask_scorer(snapshot.spec)
    silver_runs.offer(study, snapshot, scorer, primary=not has_silver)
if not has_silver:
    navigation.link("plan", "Or plan without silver labels")
