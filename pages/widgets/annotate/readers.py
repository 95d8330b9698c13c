"""How the annotators compare, and the second readings that measure or correct their differences."""

from functools import partial

import streamlit as st

from pages.widgets import actions, people, show, studies, text, work
from pages.widgets.annotate.team import TABS
from seqanno_core import Readers, Status, Study, planning
from seqanno_core.report.readers import HEADINGS, reader_sentences

_COUNTS = ("annotator", "labels", "pairs")
_OFFSET = ["estimate", "low", "high"]


def compare(study: Study, status: Status) -> None:
    if not status.returned:
        text.aside("Readers are compared here once their labels are back.")
        return
    snapshot = work.wait("Opening the study", study.snapshot)
    found = work.wait("Comparing the readers", lambda: snapshot.readers)
    for sentence in reader_sentences(found):
        text.plain(sentence)
    if len(found.people):
        _table(found, in_points=snapshot.spec.reward.kind == "binary")
    else:
        text.aside("There is nothing to compare until two named annotators have given labels.")
    if price := planning.recheck_price(snapshot):
        _offer_recheck(study, price, list(snapshot.team.annotators))


def _table(found: Readers, in_points: bool) -> None:
    titles = {name: title for name, title in HEADINGS.items() if found.pairs or not name.startswith("alpha")}
    rows, figures = found.people.copy(), [name for name in titles if name not in _COUNTS]
    if in_points:
        rows[_OFFSET] *= 100
        titles["estimate"] += " (percentage points)"
    rows[figures] = rows[figures].astype(float).round(2) + 0.0  # which turns −0.00 into 0.00
    decimals = {name: "%.1f" if in_points and name in _OFFSET else "%.2f" for name in figures}
    show.table(rows, titles | {name: (titles[name], decimals[name]) for name in figures})


def offer_bridges(study: Study, status: Status) -> None:
    """For each annotator whom nothing compares with those before them."""
    if not status.returned or (study.progress_by_annotator()["annotator"] != "").sum() < 2:
        return

    def look() -> dict[str, str]:
        return planning.awaiting_a_bridge(study.snapshot())

    seen = work.wait("Opening the study", look)
    for name, price in seen.items():
        text.warning(
            f"Nothing yet shows how {name} rates beside those who read before, and a stricter or kinder reader looks "
            f"like a change. A bridge has {name} read some of their records again: {price}, added to what is spent."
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
        people.several("Second readers", readers, key)
        text.aside("Nobody gets a record that they have read, so it takes someone besides the first reader.")
        clicked = actions.button("Send the recheck", "recheck", seen, in_form=True)
    if clicked:
        team = people.named_in(key)
        studies.done(actions.save(study, "Sending", lambda: study.recheck(team), seen=seen, look=look), TABS)
