"""Where would a label teach us most?"""

import streamlit as st

from pages.widgets import navigation, show, studies, text, work
from seqanno_core import planning
from seqanno_core.report import figures
from seqanno_core.report.sentences import signal_sentences

navigation.enter(__file__)
study, status = studies.open_study()
snapshot = studies.fitted(study)
text.answer(planning.sigma_sentence(snapshot))

controls, picture = st.columns([1, 2.4], gap="medium")
with controls:
    groupings = planning.groupings(snapshot)
    by = st.selectbox("Show uncertainty (σ) by", groupings, index=1, key=studies.own("sigma by"))
    signal = snapshot.planner.signal
    description = signal_sentences.description(signal.name, signal.provisional, signal.labels)
    (text.warning if signal.provisional else text.aside)(description)
    studies.next_step(status)
with picture:
    table = work.wait("Summing up the records", lambda: planning.sigma_table(snapshot, by))
    show.chart(figures.sigma(table, by), "sigma")

st.subheader("Uncertainty (σ) at each stage", anchor=False)
text.aside("σ is how far a record's outcome may be from its prediction, times how much it counts in the estimate.")
HEADINGS = {
    "items": ("Records", show.WHOLE),
    "sigma": ("Uncertainty (σ)", show.NUMBER),
    "doubt": ("Distance from prediction", show.NUMBER),
    "weight": ("Weight in the estimate", show.NUMBER),
    "cost": ("Cost of a label", show.NUMBER),
}
show.table(planning.sigma_table(snapshot, groupings[0]), {"stage": "Stage", **HEADINGS})
with st.expander("The chart's numbers"):
    show.table(table, {"group": by, "stage": "Stage", **HEADINGS})
