"""How do I get cheap labels, and better ones?"""

import streamlit as st

from pages.widgets import navigation, studies, text, work
from pages.widgets.silver import form, improving, runs, standing
from seqanno_core.silver.wording import NEW_PROMPT_WAITS

navigation.enter(__file__)
study, status = studies.open_study()
snapshot = work.wait("Reading the study", study.snapshot)
if not snapshot.spec.columns.text:
    navigation.too_early(
        "This study holds no notes for a model to read. Amend it with a table that has them.", "data", "Go to Data"
    )

runs.follow(study, snapshot)
standing.show_standing(snapshot)
has_silver, has_labels = bool(snapshot.spec.columns.silver), not snapshot.answered.empty
if has_silver:
    studies.next_step(status)
    label = "Improve the model's prompt, or score again" if has_labels else "Score the notes with a language model"
    if not st.toggle(label, key=runs.form_key(), persist_state="session"):
        standing.spread(snapshot)
        st.stop()
draft = improving.Draft.of(snapshot)
if has_labels:
    with st.container(), text.refusals():
        improving.disagreements(study, snapshot, draft)
    st.subheader("Try a better prompt", anchor=False)
with text.refusals():
    scorer = form.ask_scorer(draft.guide, sorted(draft.examples), improving=has_labels)
    if has_labels:
        with st.container(), text.refusals():
            improving.offer(study, snapshot, scorer, draft)
        st.subheader("Score the study with it", anchor=False)
        text.aside(NEW_PROMPT_WAITS)
    runs.offer(study, snapshot, scorer, primary=not has_silver)
if not has_silver:
    navigation.link("plan", "Or plan without silver labels")
