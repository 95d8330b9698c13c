"""Can we defend this?"""

from collections.abc import Callable
from functools import partial

import streamlit as st

from pages.widgets import actions, navigation, show, sign_in, studies, text, work
from pages.widgets import audit as audit_views
from seqanno_core import Audit, Snapshot, planning
from seqanno_core.report import audit_summary, scores_csv, sealed_report
from seqanno_core.report.spending import Spending, by_budget
from seqanno_core.report.topics import reportable_periods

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
    """Only the tabs that have something to show. Switching them does not run the checks again."""
    compares, over_time = words.estimand.compares, status.over_time
    calibration = "Overlap and calibration" if compares else "Calibration"
    views: dict[str, tuple[object, Callable[[], None]]] = {
        "Checks": (True, partial(audit_views.checks, audit, words, budgets)),
        "Spend": (len(audit.spend), partial(audit_views.spend, audit, words, over_time)),
        "Precision": (len(audit.precision) or finished, partial(audit_views.precision, audit, words)),
        "Silver against gold": (
            snapshot.spec.columns.silver,
            partial(audit_views.silver, audit, words, over_time),
        ),
        "Balance": (len(audit.balance), partial(audit_views.balance, audit, words)),
        calibration: (
            compares or len(audit.calibration),
            partial(audit_views.diagnostics, audit, words),
        ),
        "History": (True, partial(audit_views.history, audit)),
        "Scores": (finished, partial(audit_views.scores, scores, words)),
    }
    show.tabs({label: view for label, (applies, view) in views.items() if applies}, "audit views")


finished = audit.estimation is not None
is_final = finished and not audit.interim
spending, budgets = Spending.of(snapshot.as_last_drawn), by_budget(snapshot)
show.headline_figures(audit_summary.figures(audit.checks, spending))
with st.container():  # one element however many notices arrive, so that the open tab stays open
    text.answer(audit_summary.sentence(audit.checks, spending, is_final))
    if audit.verdict.status == "fail":
        text.refusal(audit.verdict.headline)
    if audit.interim:
        text.warning(audit.interim)
with st.container(horizontal=True, vertical_alignment="bottom"):
    if not is_final:
        studies.next_step(status)
    period = None
    if periods := reportable_periods(snapshot, finished)[::-1]:
        label = "Trend in the report up to" if snapshot.spec.policy else "Report on"
        period = actions.choose(label, f"report/{len(periods)}", periods, periods[0], width=260)
    report = studies.file_name("report.html" if period is None else f"report {period}.html")
    show.download("Download the report", lambda: sealed_report(snapshot, audit, period), report, primary=is_final)
    text.aside("Its first page is for a funder. It holds no notes or identifiers." if finished else audit.no_estimate)
findings()
