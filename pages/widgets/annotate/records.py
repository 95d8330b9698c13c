"""The labelled records: reading one, correcting or settling its label, and sending some for a second reading."""

import pandas as pd
import streamlit as st

from pages.widgets import actions, people, show, studies, text, work
from pages.widgets.annotate.team import TABS
from seqanno_core import Status, Study, phrases, planning
from seqanno_core.study.labelling import wording

HEADINGS = {
    "unit": "Who",
    "stage": "When",
    "label": "Label",
    "text": "Text",
    "annotator": "Read by",
    "comment": "Comment",
    "readings": "Readings",
    "item": "Item",
}
RECORD = ["unit", "stage"]
MOST_SHOWN = 500


def headings_for(status: Status, headings: dict[str, str]) -> dict[str, str]:
    """Without the column of stages, where the study has only one."""
    return {column: heading for column, heading in headings.items() if column != "stage" or status.over_time}


def browse(study: Study, status: Status) -> None:
    if not status.returned:
        text.aside("Records appear here once their labels are saved.")
        return
    records = work.wait("Reading the records", study.records)
    sought = st.text_input("Find a person, a label or a word", key=studies.own("find records")).strip()
    if sought:
        searched = records[["unit", "label", "text", "annotator", "comment", "item"]].astype("str").fillna("")
        records = records[searched.apply(lambda cells: cells.str.contains(sought, case=False, regex=False)).any(axis=1)]
    chosen = _ticked(records, sought, headings_for(status, HEADINGS))
    if len(chosen) == 1:
        with st.container(border=True), text.refusals():
            if saved := _decide(study, status, chosen["item"].iloc[0], "Correct the label"):
                studies.done(saved, TABS)
    if len(chosen):
        _second_reading(study, chosen["item"])


def _ticked(records: pd.DataFrame, sought: str, headings: dict[str, str]) -> pd.DataFrame:
    """Shows the records, and gives those that are ticked.

    A tick is a row's number. So while any is ticked the rows stay as they were listed, whatever is labelled meanwhile.
    """
    key, listed, was_sought = st.session_state.get(studies.own("records listed"), ("", None, None))
    has_ticks = was_sought == sought and st.session_state.get(key, {}).get("selection", {}).get("rows")
    shown = listed.merge(records) if has_ticks else None
    if shown is None or len(shown) < len(listed):
        shown = records.head(MOST_SHOWN)
        key = studies.own(f"records/{actions.digest([sought, shown[RECORD]])}")
        st.session_state[studies.own("records listed")] = key, shown[RECORD], sought
    text.aside(f"Showing {len(shown):,} of {phrases.count(len(records), 'record')}. Tick one to read or correct it.")
    table = st.dataframe(shown[list(headings)], column_config=headings, hide_index=True, on_select="rerun", key=key)
    return shown.iloc[table["selection"]["rows"]]


def _second_reading(study: Study, items: pd.Series) -> None:
    with st.form("second reading", border=False):
        with st.container(horizontal=True, vertical_alignment="bottom"):
            reader = people.one("Second reader", "second reader", "Anyone but the first")
            label = f"Send {len(items):,} for a second reading"
            clicked = actions.button(label, "second reading", items.tolist(), in_form=True)
        price = work.wait("Opening the study", lambda: planning.second_reading_price(study.snapshot(), items))
        text.aside(
            f"That adds {price} to what is spent. They go on the next sheet without their labels, and results wait "
            "until they are back or given up."
        )
    if clicked:
        studies.done(work.wait("Saving", lambda: study.second_reading(items, reader)), TABS)


def differences(study: Study, status: Status) -> None:
    coding = work.wait("Comparing the readings", study.double_coding)
    if not coding.pairs:
        text.aside(
            "No item has come back from two annotators. To have a share read twice, open "
            "“Annotators, design and waves” on the Plan page before you draw."
        )
        return
    kappa = "cannot be measured yet" if coding.kappa is None else f"is {coding.kappa:.2f}, where 1 is perfect"
    text.plain(
        f"Items read twice: {coding.pairs:,}. Agreement (weighted kappa) {kappa}. "
        f"Differences to settle: {coding.unsettled:,}."
    )
    if coding.differences.empty:
        return
    open_first, names = coding.differences.sort_values("settled", kind="stable"), study.spec().names
    titles = {row.item: wording.about(row.unit, row.stage, names, status.over_time) for row in open_first.itertuples()}
    item = actions.choose("Difference to settle", "difference", titles, next(iter(titles)))
    with st.container(border=True), text.refusals():
        if item not in titles:
            text.plain("That record no longer has two answers that differ. Choose another.")
        elif item and (saved := _decide(study, status, item, "Settle")):
            actions.clear("difference")
            studies.done(saved, TABS)
    headings = {"unit": "Who", "stage": "When", "first_annotator": "First reader", "first": "Said"}
    headings |= {"second_annotator": "Second reader", "second": "Said", "settled": "Settled as", "item": "Item"}
    show.table(open_first, headings_for(status, headings))


def _decide(study: Study, status: Status, item: str, action: str) -> str | None:
    """One record's note and readings, and a field for its label. Gives a confirmation once that is saved."""
    seen, spec = work.wait("Reading the record", lambda: study.readings(item)), study.spec()
    record = seen.iloc[0]
    about = wording.about(record["unit"], record["stage"], spec.names, status.over_time)
    text.subheading(about)
    text.plain(record["text"] or wording.NO_TEXT)
    for reading in seen.itertuples():
        corrected = f", as corrected by {reading.corrected_by}" if reading.corrected_by else ""
        comment = f" Comment: {reading.comment}" if reading.comment else ""
        text.defined(reading.annotator or "Unnamed reader", f"Label: {reading.label}{corrected}.{comment}")
    if len(seen) > 1:
        text.aside(f"{'Settled as' if record['settled'] else 'What counts for now is'} “{record['counts']}”.")
    with st.form(f"label of {item}", border=False), st.container(horizontal=True, vertical_alignment="bottom"):
        scale = wording.how_to_answer(spec.reward)
        label = st.text_input("The label that counts", placeholder=scale, key=actions.field(f"label of {item}"))
        clicked = actions.button(action, "decide", seen, in_form=True)
    if not clicked:
        return None
    saved = actions.save(
        study, "Saving", lambda: study.correct(item, label), seen=seen, look=lambda: study.readings(item)
    )
    actions.clear(f"label of {item}")
    return f"{about}: {saved}"
