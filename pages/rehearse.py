"""How would each budget and design do: on a simulation of the open study, or on data whose labels are all known?"""

from concurrent.futures import CancelledError

import streamlit as st

from pages.widgets import navigation, rehearse, studies, text
from seqanno_core import Simulation

navigation.enter(__file__)
study = studies.open_study()[0] if navigation.study_key() else None
outcome = st.container()
job = None
with text.refusals():
    rehearse.set_up(study)

with outcome, text.refusals():
    job = rehearse.latest_job(study)
if job:
    with outcome, text.refusals():
        stop = st.empty()
        if not job.future.done() and stop.button("Stop the rehearsal"):
            job.stopped = True
        try:
            rehearsed = job.watch()
        except CancelledError:
            stop.empty()
            text.answer("The rehearsal was stopped.")
        else:
            stop.empty()
            if isinstance(rehearsed, Simulation):
                rehearse.show_simulation(rehearsed)
            else:
                rehearse.show_outcome(rehearsed)
else:
    with outcome:
        text.answer("Try each budget many times over, before you spend anything.")
        text.aside("A rehearsal, not a result: it draws no records and changes no study.")
