"""How the annotators compare, and the second readings that measure or correct their differences."""

from functools import partial

import streamlit as st

from pages.widgets import actions, people, show, studies, text, work
from pages.widgets.annotate.team import TABS
from seqanno_core import Status, Study, planning
from seqanno_core.report.readers import HEADINGS, reader_sentences

_COUNTS = ("annotator", "labels", "pairs")


def compare(study: Study, status: Status) -> None:
    if not status.returned:
        text.aside("Readers are compared here once their labels are back.")
        return
    snapshot = work.wait("Opening the study", study.snapshot)
    found = work.wait("Comparing the readers", lambda: snapshot.readers)
    for sentence in reader_sentences(found):
        text.plain(sentence)
    if len(found.people):
        shown = {name: title for name, title in HEADINGS.items() if found.pairs or not name.startswith("alpha")}
        show.table(found.people, {name: title if name in _COUNTS else (title, "%.2f") for name, title in shown.items()})
    else:
        text.aside("There is nothing to compare until two named annotators have given labels.")
    if price := planning.recheck_price(snapshot):
        _offer_recheck(study, price, list(found.people["annotator"]))


def offer_bridges(study: Study, status: Status) -> None:
    """For each annotator whom nothing compares with those before them."""
    if not status.returned or (study.progress_by_annotator()["annotator"] != "").sum() < 2:
        return

    def look() -> dict[str, str]:
        return planning.awaiting_a_bridge(study.snapshot())

    seen = work.wait("Opening the study", look)
    for name, price in seen.items():
        text.warning(
            f"Nothing yet shows how {name} rates beside those who read before, so a change could be only one of "
            f"reader. A bridge has {name} read some of their records again: {price}, added to what is spent."
        )
        if actions.button("Send the bridge", f"bridge {actions.digest(name)}", seen):
            studies.done(actions.save(study, "Sending", partial(study.bridge, name), seen=seen, look=look))


def _offer_recheck(study: Study, price: str, readers: list[str]) -> None:
    def look() -> tuple[str, int]:
        snapshot = study.snapshot()
        return planning.recheck_price(snapshot), snapshot.last_recheck

    seen, key = look(), actions.field("recheck readers")
    text.subheading("Correct for readers' errors")
    text.plain(
        f"A few false flags can swell a rare share by half. A recheck has a random part of the labels read again: "
        f"{price}, added to what is spent. Settle the differences under “Double-coding”, and the result is corrected."
    )
    with st.form("recheck", border=False, width=480):
        people.several("Second readers", readers, key, help="Nobody gets a record that they have read.")
        clicked = actions.button("Send the recheck", "recheck", seen, in_form=True)
    if clicked:
        team = people.named_in(key)
        studies.done(actions.save(study, "Sending", lambda: study.recheck(team), seen=seen, look=look), TABS)
