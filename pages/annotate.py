"""What do I send out, and what came back?"""

from functools import partial

import streamlit as st

from pages.widgets import navigation, people, show, studies, text
from pages.widgets.annotate import readers, records, sheets, team

navigation.enter(__file__)
study, status = studies.open_study()
if status.budget is None:
    navigation.too_early(f"No records are drawn. {status.next_step}", *studies.NEXT_STEP[status.step])

text.answer(status.next_step)
drawn = status.returned + status.outstanding
st.progress(status.returned / max(drawn, 1), f"{status.returned:,} of {drawn:,} labels are back")

waiting_upload = sheets.has_upload()
with st.container(), text.refusals():
    if status.step == "draw":
        sheets.next_batch(study, status)
    elif status.step == "results":
        studies.next_step(status)
    elif status.is_sample:
        sheets.simulated_fill(study, status, primary=not waiting_upload)

with st.container(), text.refusals():
    readers.offer_bridges(study, status)
if status.outstanding:
    people.warn_of_unknown(status.annotators)
    navigation.link("label", "Or read and label in the browser, with no sheet to send round", "rate_review")
outgoing, incoming = st.columns(2)
with outgoing, show.card("1. Send out the sheet"):
    sheets.send(study, status, primary=not (status.is_sample or waiting_upload))
with incoming, show.card("2. Upload it with labels"), text.refusals():
    sheets.receive(study, status)

text.show_flash(team.TABS)
with text.refusals():
    views = {
        "Annotators": partial(team.annotators, study, status),
        "Labelled records": partial(records.browse, study, status),
        "Uploads and undo": partial(team.uploads, study),
        "How readers compare": partial(readers.compare, study, status),
        "Double-coding": partial(records.differences, study, status),
        "Stop early": partial(team.close_batch, study, status),
    }
    show.tabs(views, "annotate views")
