"""The fold that defines the few terms which the pages cannot do without."""

import streamlit as st

from pages.widgets import text
from seqanno_core.report.sentences.how_it_works import definitions
from seqanno_core.report.sentences.vocabulary import Vocabulary


def how_this_works(words: Vocabulary) -> None:
    with st.expander("How this works"):
        for term, definition in definitions(words).items():
            text.defined(term, definition)
