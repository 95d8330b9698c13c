"""Running the annotation: who has what, undoing an upload, second readings and stopping early."""

import streamlit as st

from pages.widgets import show, studies, text, work
from seqanno_core import Status, Study
from seqanno_core.report.sentences.step_summaries import CLOSING_ASSUMPTION


def annotators(study: Study, status: Status) -> None:
    progress, split = st.columns([2, 1], gap="medium")
    with progress:
        headings = {"outstanding": "To go", "returned": "Labelled", "unclear": "Cannot tell", "dropped": "Closed"}
        table = study.progress_by_annotator().replace({"annotator": {"": "Not assigned"}})
        show.table(table, {"annotator": "Annotator", **headings})
    if status.outstanding:
        with split, st.form("assign", border=False):
            names = st.text_area("Split what is left among (one name a line)", "\n".join(status.annotators))
            if st.form_submit_button("Split the batch"):
                team = [name for name in names.splitlines() if name.strip()]
                shares = work.wait("Splitting the batch", lambda: study.assign(team))
                studies.done(
                    f"Split the batch: {', '.join(f'{name} has {items:,}' for name, items in shares.items())}."
                )


def uploads(study: Study) -> None:
    table = study.uploads()
    if table.empty:
        text.aside("No label has come back yet.")
        return
    headings = {"upload": "Upload", "at": "When (UTC)", "actor": "Who", "file": "File", "labels": "Labels"}
    show.table(table, {**headings, "corrections": "Corrections", "undone": "Undone"})
    files = table[~table["undone"]].set_index("upload")["file"].iloc[::-1].to_dict()
    if files:
        with st.container(horizontal=True, vertical_alignment="bottom"):
            upload = st.selectbox(
                "Upload to undo", list(files), format_func=lambda number: f"{number}: {files[number]}"
            )
            if st.button("Undo this upload", key=f"undo-{upload}"):
                studies.done(work.wait("Undoing the upload", lambda: study.undo(upload)))


def double_coding(study: Study) -> None:
    coding = study.double_coding()
    if not coding.pairs:
        text.aside(
            "No item has come back from two annotators. To have a share read twice, open "
            "“Rates, annotators, design and waves” on the Plan page before you draw."
        )
        return
    kappa = "cannot be measured yet" if coding.kappa is None else f"is {coding.kappa:.2f}, where 1 is perfect"
    text.plain(
        f"Items read twice: {coding.pairs:,}. Agreement (weighted kappa) {kappa}. "
        f"Differences to settle: {coding.unsettled:,}."
    )
    if coding.differences.empty:
        return
    headings = {"item": "Item", "unit": "Unit", "stage": "Stage", "first_annotator": "First reader", "first": "Said"}
    show.table(
        coding.differences, {**headings, "second_annotator": "Second reader", "second": "Said", "settled": "Settled as"}
    )
    rows = coding.differences.sort_values("settled", kind="stable").set_index("item")
    with st.form("settle", border=False, clear_on_submit=True):
        row = st.container(horizontal=True, vertical_alignment="bottom")
        item = row.selectbox(
            "Item",
            list(rows.index),
            format_func=lambda key: f"{key}: {rows.at[key, 'first']} or {rows.at[key, 'second']}",
            help="“Labelled records” has each item's text.",
        )
        label = row.text_input("The label that counts")
        if row.form_submit_button("Settle"):
            study.settle(item, label)
            studies.done(f"Settled item {item} as {label}.")


def close_batch(study: Study, status: Status) -> None:
    if not status.outstanding:
        text.aside("No batch is open.")
        return
    text.plain(f"If the remaining items ({status.outstanding:,}) will not come back, close the batch without them.")
    text.warning(CLOSING_ASSUMPTION)
    sure = st.checkbox("That holds here, and I know that closing cannot be undone", key=f"sure-{status.revision}")
    if st.button("Close the batch", disabled=not sure, key=f"close-{status.revision}"):
        studies.done(work.wait("Closing the batch", study.close_batch))
