"""Does the policy help?"""

import streamlit as st

from pages.widgets import explainer, navigation, show, studies, text, verdicts, work
from seqanno_core import Results, SeqannoError, planning
from seqanno_core.report import figures, findings, silver_warning
from seqanno_core.report.result_tables import ResultTable, result_tables
from seqanno_core.report.sentences.how_it_works import method_used
from seqanno_core.report.sentences.result_notes import beside_shown_figures
from seqanno_core.report.sentences.sensitivity_sentences import hidden_confounding

navigation.enter(__file__)


def sensitivity(results: Results) -> None:
    for policy, passage in enumerate(hidden_confounding(results.sensitivity, results.verdict)):
        text.plain(passage)
        show.chart(figures.sensitivity(results.sensitivity, policy), f"sensitivity {policy}")


def rounded_table(table: ResultTable, names: dict[str, str], numbers: dict[str, str]) -> None:
    text.subheading(table.title)
    formats = {column: (heading, f"%.{table.decimals_of(column)}f") for column, heading in numbers.items()}
    show.table(table.rows, {**names, **formats})


study, status = studies.open_study()
if status.step in ("plan", "annotate"):
    navigation.too_early(f"There are no results yet. {status.next_step}", *studies.NEXT_STEP[status.step])

percent = st.session_state.get(studies.own("confidence"))
try:
    results, snapshot = work.wait("Estimating", lambda: (study.estimate(percent and percent / 100), study.snapshot()))
except SeqannoError as error:
    navigation.too_early(str(error), *studies.NEXT_STEP["draw" if status.step == "draw" else "plan"])
estimation, silver, words = results.estimation, results.silver, planning.vocabulary(snapshot)

first, *others = findings(estimation, results.verdict, words)
verdicts.answer_with_verdict(results.verdict, first)
answerable = results.verdict.status != "fail"
picture, remarks = st.columns([2.4, 1], gap="medium")
with picture:
    views = {
        "Difference from current practice": lambda: show.chart(
            figures.differences(estimation, silver, words), "differences"
        ),
        "Outcome under each policy": lambda: show.chart(figures.estimates(estimation, silver, words), "estimates"),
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
        text.plain(silver_warning(estimation, silver, words))
    text.aside(method_used(snapshot.spec))
    for note in beside_shown_figures(results.notes, words):
        text.aside(note)
    if answerable:
        text.aside(hidden_confounding(results.sensitivity, results.verdict)[0])
        navigation.link("plan", "Top up for a narrower interval", "add")
for finding in others:
    text.plain(finding)

values, differences, unclear = result_tables(estimation, words)
HEADINGS = {"estimate": "Estimate", "low": "From", "high": "To", "se": "Standard error"}
for table in (values, differences):
    rounded_table(table, {"policy": "Policy"}, HEADINGS)
if len(unclear.rows):
    rounded_table(unclear, {"policy": "Policy", "target": "Estimate of the"}, {"low": "From", "high": "To"})
explainer.how_this_works(words)
with st.expander("Statistical options"):
    st.number_input(
        "Confidence level (%)", 1.0, 99.99, 100 * estimation.confidence, 1.0, "%g", key=studies.own("confidence")
    )
    text.aside("This changes the view only. The report uses the study's own level, which is set on the Data page.")
