"""What do I read next?"""

import streamlit as st

from pages.widgets import label, navigation, studies, text

navigation.enter(__file__)
study, status = studies.open_study("annotator")
if not status.outstanding and not label.has_labelled(study):
    if navigation.may_open("annotate"):
        navigation.too_early(f"No record is waiting for a label. {status.next_step}", *studies.NEXT_STEP[status.step])
    text.answer("No record is waiting for a label. Look again when the next batch is drawn.")
    st.button("Look again", type="primary", icon=":material/refresh:")
    st.stop()

label.show(study, label.annotator(study), status.over_time)
