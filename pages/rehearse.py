"""How would each design do, on data whose labels are all known?"""

from concurrent.futures import CancelledError

import streamlit as st

from pages.widgets import navigation, rehearsal_views, text

navigation.enter(__file__)
text.warning("A rehearsal, not a result: it replays designs on data whose labels are all known, and touches no study.")
outcome = st.container()
with text.refusals():
    rehearsal_views.set_up()

if job := st.session_state.get("rehearsal"):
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
            rehearsal_views.show_outcome(rehearsed)
else:
    with outcome:
        text.answer("See how close each design would come to labelling everything, before you spend anything.")
