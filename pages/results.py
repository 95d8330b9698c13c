"""Does the policy help, for whom, and how far can we trust that?"""

from collections.abc import Callable
from functools import partial

import streamlit as st

from pages.widgets import navigation, show, studies, text, work
from pages.widgets.results import (
    answer_with_verdict,
    how_this_works,
    offer_to_aim,
    offer_to_publish,
    rounded_table,
    show_topic,
    without_results,
)
from seqanno_core import SeqannoError
from seqanno_core.report import figures
from seqanno_core.report.guidance import method_used
from seqanno_core.report.result_account import Account, beside_shown_figures
from seqanno_core.report.result_tables import result_tables

navigation.enter(__file__)
study, status = studies.open_study()
if status.step in ("plan", "annotate"):
    without_results(study, f"There are no results yet. {status.next_step}", status.step)
percent = st.session_state.get(studies.own("confidence"))

try:
    results = work.wait("Estimating", lambda: study.estimate(percent and percent / 100))
except SeqannoError as error:
    without_results(study, error, "draw" if status.step == "draw" else "plan")

spec = results.answers.analysis.problem.spec
headline = st.container()
picture, remarks = st.columns([2.4, 1], gap="medium")
outcomes = {spec.reward.name or "The main outcome": results.answers, **results.outcomes}
outcome = remarks.selectbox("Outcome", list(outcomes), key=studies.own("outcome")) if results.outcomes else None
answers = outcomes[outcome] if outcome else results.answers
is_main, answerable = answers is results.answers, results.verdict.status != "fail"
estimation, silver = answers.estimation, results.silver if is_main else None
sensitivity = results.sensitivity if is_main else None
published = results.published if is_main else None
account = work.wait(
    "Estimating", lambda: Account.of(answers, results.verdict, sensitivity, silver, published=published)
)
words, chosen = account.words, account.chosen


def topic(title: str) -> None:
    show_topic(work.wait("Estimating", account.topics[title]), words, title, already_said=title == chosen)


def hidden_causes() -> None:
    for policy, passage in enumerate(account.hidden_causes_in_full):
        text.plain(passage)
        show.chart(figures.sensitivity(results.sensitivity, policy), f"sensitivity {policy}")


def views() -> dict[str, Callable[[], None]]:
    """The question that the study was set up for comes first."""
    found: dict[str, Callable[[], None]] = {chosen: partial(topic, chosen)} if chosen else {}
    if words.estimand.compares:
        found["Difference"] = lambda: show.chart(figures.differences(estimation, silver, words), "differences")
    if not spec.describes_periods:
        found[words.estimand.values_title] = lambda: show.chart(
            figures.estimates(estimation, silver, words), "estimates"
        )
    found |= {title: partial(topic, title) for title in account.topics}
    return found | ({"Hidden causes?": hidden_causes} if account.hidden_causes_in_full else {})


with headline:
    if results.interim:
        text.warning(results.interim)
    answer_with_verdict(results.verdict, account.headline)
with picture:
    show.tabs(views(), "results views")
with remarks:
    if not answerable:
        navigation.onward("data", "Change the question")
        navigation.link("audit", "See every check and get the report", "fact_check")
    elif status.step == "draw":
        studies.next_step(status)
    else:
        navigation.onward("audit", "Check it and get the report")
    if spec.by_period and answerable and not results.interim:
        offer_to_publish(study, results)
    offer_to_aim(study, results.verdict)
    for name, description in account.policies.items():
        text.defined(name, description)
    if account.silver_warning:
        text.plain(account.silver_warning)
    if account.hidden_causes:
        text.aside(f"{account.hidden_causes} See “Hidden causes?”.")
    text.aside(method_used(spec))
    for note in beside_shown_figures(results.messages, words):
        text.aside(note)
    if answerable and not results.interim:
        navigation.link("plan", "Top up for a narrower interval", "add")
for finding in account.findings:
    text.plain(finding)

for table in () if spec.describes_periods else result_tables(estimation, words):
    rounded_table(table, words)
how_this_works(words)
with st.expander("Statistical options"):
    st.number_input(
        "Confidence level (%)", 1.0, 99.99, 100 * estimation.confidence, 1.0, "%g", key=studies.own("confidence")
    )
    text.aside("This changes the view only. The report uses the study's own level, which is set on the Data page.")
