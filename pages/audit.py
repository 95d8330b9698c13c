"""Can we defend this?"""

from collections.abc import Callable
from functools import partial

import streamlit as st

from pages.widgets import actions, navigation, show, sign_in, studies, text, work
from pages.widgets import audit as audit_views
from seqanno_core import Audit, Snapshot, planning
from seqanno_core.report import scores_csv, sealed_report
from seqanno_core.report.topics import reportable_periods
from seqanno_core.study.audit.wording import conversion, names_everyone, names_nobody

navigation.enter(__file__)
study, status = studies.open_study()


def audited() -> tuple[Snapshot, Audit]:
    """Both of one revision, though a colleague may save something between the two reads."""
    while True:
        before, found = study.snapshot(), study.audit()
        if found.revision == before.revision:
            return before, found


snapshot, audit = work.wait("Running the checks", audited)
words = planning.vocabulary(snapshot)


def scores(identifiers: bool) -> bytes:
    """Those behind the figures on screen, unless someone has been erased since the page was drawn."""
    now = study.snapshot()
    erased = (now.amendments.query("event == 'erased'")["number"] > snapshot.revision).any()
    return scores_csv(now if erased else snapshot, identifiers=identifiers)


@sign_in.fragment()
def findings() -> None:
    """Switching tabs does not run the checks again."""
    views: dict[str, Callable[[Audit], None]] = {
        "Checks": audit_views.checks,
        "Spend": audit_views.spend,
        "Precision": partial(audit_views.precision, words=words),
        "Silver against gold": partial(audit_views.silver, words=words),
        "Balance": partial(audit_views.balance, words=words),
        "Overlap and calibration": partial(audit_views.diagnostics, words=words),
        "History": audit_views.history,
    }
    show.tabs({label: partial(view, audit) for label, view in views.items()}, "audit views")


if audit.verdict.status == "fail":
    text.refusal(audit.verdict.headline)
if audit.interim:
    text.warning(audit.interim)
text.answer(audit.sentence)
finished = audit.estimation is not None
is_final = finished and not audit.interim
period = None
if periods := reportable_periods(snapshot, finished)[::-1]:
    period = actions.choose("Report on", f"report/{len(periods)}", periods, periods[0], width=260)
with st.container(horizontal=True, vertical_alignment="center"):
    if not is_final:
        studies.next_step(status)
    report = studies.file_name("report.html" if period is None else f"report {period}.html")
    show.download("Download the report", lambda: sealed_report(snapshot, audit, period), report, primary=is_final)
    if finished:
        show.download("Download the scores", partial(scores, identifiers=True), studies.file_name("scores.csv"))
        unnamed = studies.file_name("scores-without-identifiers.csv")
        show.download("Download the scores without identifiers", partial(scores, identifiers=False), unnamed)
if finished:
    privacy = f"{names_everyone(words)} {names_nobody(words)}"
    text.aside(f"The report holds no notes or identifiers. {privacy} {conversion(words)}")
else:
    text.aside(audit.no_estimate)
findings()
