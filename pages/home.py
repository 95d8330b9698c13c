"""Where are we? The studies, each one's next step, and samples that open in one click."""

import streamlit as st

from pages.widgets import home, navigation, sign_in, text, work
from seqanno_core.workspace import list_studies

navigation.enter(__file__)
rights = sign_in.rights()
entries = work.Job("Reading the studies", list_studies).watch()
entries = [entry for entry in entries if rights.acts_as("annotator", entry.key)]
entries.sort(key=lambda entry: entry.key != navigation.study_key())
current = next((entry for entry in entries if entry.status), None)

if current and not rights.acts_as("analyst", current.key):
    text.answer("Choose a study to label its records.")
elif current and current.status:
    text.answer(f"{current.status.name}: {current.status.next_step}")
elif any(entry.busy for entry in entries):
    text.answer("A study is busy with another job. You can wait for it, or start something else.")
elif not rights.starts_studies:
    text.answer("No study is open to you yet. Ask whoever runs this dashboard.")
else:
    text.answer("Find out how many expert labels you need, which records should get them, and what you can then claim.")
with st.container():  # so that what follows keeps its place, and stays open, when a colleague adds a study
    for entry in entries:
        home.study_row(entry, primary=entry is current)
if not rights.starts_studies:
    st.stop()

st.subheader("Try a simulated sample", anchor=False)
home.samples(primary=current is None)

st.subheader("Use your own records", anchor=False)
if st.button("Start a new study", icon=":material/upload:"):
    navigation.go("data", None)
with st.expander("Restore a study from a backup"), text.refusals():
    home.restore()
