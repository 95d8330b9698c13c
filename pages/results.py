"""Does the policy help?"""

import streamlit as st

from pages.widgets import navigation, show, studies, text, verdicts, work
from seqanno_core import Results, SeqannoError
from seqanno_core.report import figures, findings, silver_warning
from seqanno_core.report.sentences.sensitivity_sentences import hidden_confounding

navigation.enter(__file__)


def sensitivity(results: Results) -> None:
    for policy, passage in enumerate(hidden_confounding(results.sensitivity, results.verdict)):
        text.plain(passage)
        show.chart(figures.sensitivity(results.sensitivity, policy), f"sensitivity {policy}")


study, status = studies.open_study()
if status.step in ("plan", "annotate"):
    navigation.too_early(f"There are no results yet. {status.next_step}", *studies.NEXT_STEP[status.step])

percent = st.session_state.get(studies.own("confidence"))
try:
    results = work.wait("Estimating", lambda: study.estimate(percent and percent / 100))
except SeqannoError as error:
    navigation.too_early(str(error), *studies.NEXT_STEP["draw" if status.step == "draw" else "plan"])
estimation, silver = results.estimation, results.silver

first, *others = findings(estimation, results.verdict)
verdicts.answer_with_verdict(results.verdict, first)
answerable = results.verdict.status != "fail"
picture, remarks = st.columns([2.4, 1], gap="medium")
with picture:
    views = {
        "Difference from current practice": lambda: show.chart(figures.differences(estimation, silver), "differences"),
        "Outcome under each policy": lambda: show.chart(figures.estimates(estimation, silver), "estimates"),
        "Could something unrecorded explain it?": lambda: sensitivity(results),
    }
    show.tabs(views, "results views")
with remarks:
    if not answerable:
        navigation.onward("data", "Change the question")
        navigation.link("audit", "See every check and get the report", "fact_check")
    elif status.step == "draw":
        studies.next_step(status)
    else:
        navigation.onward("audit", "Check it and get the report")
    if silver and answerable:
        text.plain(silver_warning(estimation, silver))
    for note in results.notes:
        text.aside(note)
    if answerable:
        text.aside(hidden_confounding(results.sensitivity, results.verdict)[0])
        navigation.link("plan", "Top up for a narrower interval", "add")
for finding in others:
    text.plain(finding)

RANGE = {"low": ("From", show.NUMBER), "high": ("To", show.NUMBER)}
HEADINGS = {"policy": "Policy", "estimate": ("Estimate", show.NUMBER), **RANGE, "se": ("Standard error", show.NUMBER)}
st.subheader("Outcome under each policy", anchor=False)
show.table(results.estimates, HEADINGS)
st.subheader("Difference from current practice", anchor=False)
show.table(results.differences, HEADINGS)
if len(estimation.unclear_range):
    st.subheader("How far the “cannot tell” answers could move the estimates", anchor=False)
    show.table(estimation.unclear_range, {"policy": "Policy", "target": "Estimate of the", **RANGE})
with st.expander("Statistical options"):
    st.number_input(
        "Confidence level (%)", 1.0, 99.99, 100 * estimation.confidence, 1.0, "%g", key=studies.own("confidence")
    )
    text.aside("This changes the view only. The report uses the study's own level, which is set on the Data page.")
