"""The dashboard's entry point: navigation only. Start it with `seqanno app` or `streamlit run app.py`."""

import streamlit as st

from pages.widgets import actions, navigation, sign_in, text

st.set_page_config(page_title="seqanno", layout="wide", initial_sidebar_state=210)
page = navigation.current_page()
text.apply_style()
with text.refusals():
    sign_in.require_sign_in()
    navigation.resume_deep_link()
    navigation.sidebar(page)
    with actions.answered():
        page.run()
