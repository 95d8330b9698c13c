"""The labelled records, and sending chosen ones for a second reading."""

import streamlit as st

from pages.widgets import studies, text, work
from seqanno_core import Status, Study
from seqanno_core.report.sentences import phrases

HEADINGS = {
    "unit": "Who",
    "stage": "When",
    "label": "Label",
    "text": "Text",
    "annotator": "Read by",
    "comment": "Comment",
    "readings": "Readings",
}
MOST_SHOWN = 500


def browse(study: Study, status: Status) -> None:
    if not status.returned:
        text.aside("Records appear here once their labels are saved.")
        return
    records = work.wait("Reading the records", study.records)
    sought = st.text_input("Find a person, a label or a word", key=studies.own("find records")).strip()
    if sought:
        searched = records[["unit", "label", "text", "annotator", "comment"]].astype("str").fillna("")
        records = records[searched.apply(lambda cells: cells.str.contains(sought, case=False, regex=False)).any(axis=1)]
    shown = records.head(MOST_SHOWN)
    text.aside(f"Showing {len(shown):,} of {phrases.count(len(records), 'record')}. Tick one to read all of it.")
    table = st.dataframe(
        shown[list(HEADINGS)],
        column_config=HEADINGS,
        hide_index=True,
        on_select="rerun",
        key=studies.own(f"records/{status.revision}/{hash(sought)}"),
    )
    chosen = shown.iloc[table["selection"]["rows"]]
    if chosen.empty:
        return
    text.verbatim(str(chosen["text"].fillna("").iloc[-1]))
    with st.container(horizontal=True, vertical_alignment="bottom"):
        reader = st.text_input("Second reader", placeholder="Anyone but the first", key=studies.own("second reader"))
        clicked = st.button(f"Send {len(chosen):,} for a second reading", key=f"reread-{status.revision}")
    text.aside("They go on the next sheet without their labels, and results wait until they are back or given up.")
    if clicked:
        studies.done(work.wait("Saving", lambda: study.second_reading(chosen["item"], reader.strip() or None)))
