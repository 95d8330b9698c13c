"""Running the annotation: who has what, undoing and redoing an upload, and stopping early."""

import pandas as pd
import streamlit as st

from pages.widgets import actions, people, show, studies, text
from seqanno_core import Status, Study, phrases
from seqanno_core.study.steps.wording import CLOSING_ASSUMPTION

TABS = "annotate tabs"
"""The place above the page's tabs, where their confirmations appear."""


def annotators(study: Study, status: Status) -> None:
    progress, split = st.columns([2, 1], gap="medium")
    with progress:
        headings = {"outstanding": "To go", "returned": "Labelled", "unclear": "Cannot tell", "dropped": "Closed"}
        table = study.progress_by_annotator().replace({"annotator": {"": "Not assigned"}})
        show.table(table, {"annotator": "Annotator", **headings})
    if status.outstanding:
        with split, st.form("assign", border=False), text.refusals():
            _split(study, status)


def _split(study: Study, status: Status) -> None:
    def look() -> int:
        return _latest(study, "drawn", "assigned")

    seen, key = look(), actions.field("split among")
    people.several("Split what is left among", status.annotators, key)
    if actions.button("Split the batch", "split", seen, in_form=True):
        team = people.named_in(key)
        shares = actions.save(study, "Splitting the batch", lambda: study.assign(team), seen=seen, look=look)
        actions.clear("split among")
        studies.done(f"Split the batch: {', '.join(f'{name} has {items:,}' for name, items in shares.items())}.", TABS)


def uploads(study: Study) -> None:
    table = study.uploads()
    if table.empty:
        text.aside("No label has come back yet.")
        return
    headings = {"upload": "Upload", "at": "When (UTC)", "actor": "Who", "file": "File", "labels": "Labels"}
    show.table(table, {**headings, "corrections": "Corrections", "undone": "Undone", "redone": "Brought back"})
    offered = table[~table["redone"]].iloc[::-1]
    titles = {int(row.upload): f"{row.upload}: {row.file}" for row in offered.itertuples()}
    upload = actions.choose("Upload to undo or bring back", "upload", titles, next(iter(titles)))
    if upload not in titles:
        text.aside("That upload was brought back meanwhile, under a new number. Choose another.")
    elif upload is not None:
        _undo_or_redo(study, upload, table[table["upload"] == upload])


def _undo_or_redo(study: Study, upload: int, seen: pd.DataFrame) -> None:
    def look() -> pd.DataFrame:
        table = study.uploads()
        return table[table["upload"] == upload]

    row = seen.iloc[0]
    holds = f"{phrases.count(row['labels'], 'label')} and {phrases.count(row['corrections'], 'correction')}"
    if row["undone"]:
        text.plain(f"Upload {upload} is undone. It held {holds}. Any answer that was given since then will stay.")
        label, step, sure = "Bring it back", study.redo, True
    else:
        text.plain(f"Upload {upload} ({row['file']}) holds {holds}. Undone, its items wait for a label again.")
        label, step = "Undo this upload", study.undo
        sure = st.checkbox("Take all of these back. They can be brought back here", key=actions.field(f"undo {upload}"))
    if actions.button(label, "undo or redo", seen, disabled=not sure):
        summary = actions.save(study, "Saving", lambda: step(upload), seen=seen, look=look)
        if row["undone"]:
            actions.clear("upload")
        studies.done(summary, TABS)


def close_batch(study: Study, status: Status) -> None:
    if not status.outstanding:
        text.aside("No batch is open.")
        return

    def look() -> tuple[int, int]:
        return _latest(study, "drawn"), study.status().outstanding

    seen = draw, outstanding = look()
    text.plain(f"If the remaining items ({outstanding:,}) will not come back, close the batch without them.")
    text.warning(CLOSING_ASSUMPTION)
    sure = st.checkbox("That holds here, and I know that closing cannot be undone", key=actions.field(f"close {draw}"))
    if actions.button("Close the batch", "close", seen, disabled=not sure):
        studies.done(actions.save(study, "Closing the batch", study.close_batch, seen=seen, look=look))


def _latest(study: Study, *events: str) -> int:
    """The number of the last history entry of one of these kinds."""
    history = study.history()
    return int(history["number"][history["event"].isin(events)].max())
