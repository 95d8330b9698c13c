"""Does the policy help, for whom, and how far can we trust that?"""

from collections.abc import Callable
from functools import partial

import plotly.graph_objects as go
import streamlit as st

from pages.widgets import navigation, show, studies, text, work
from pages.widgets.results import (
    answer_with_figures,
    how_this_works,
    offer_prices,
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
from seqanno_core.report.topics import NEEDS, RANKING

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
headline = st.container(gap="small")
picture, remarks = st.columns([2.6, 1], gap="medium")
outcomes = {spec.reward.name or "The main outcome": results.answers, **results.outcomes}
outcome = remarks.selectbox("Outcome", list(outcomes), key=studies.own("outcome")) if results.outcomes else None
answers = outcomes[outcome] if outcome else results.answers
is_main, answerable = answers is results.answers, results.verdict.status != "fail"
silver, sensitivity, published = (results.silver, results.sensitivity, results.published) if is_main else (None,) * 3
account = work.wait(
    "Estimating", lambda: Account.of(answers, results.verdict, sensitivity, silver, published=published)
)
words, chosen, estimation = account.words, account.chosen, account.estimation


def topic(title: str) -> None:
    if title == NEEDS and not spec.prices:
        offer_prices(study, spec)
    show_topic(work.wait("Estimating", account.topics[title]), words, title, already_said=title == chosen)
    if title == NEEDS and spec.prices:
        offer_prices(study, spec)


def beside_silver(chart: Callable[..., go.Figure], key: str) -> None:
    show.chart(chart(estimation, silver, words), key)
    if account.silver_warning:
        text.plain(account.silver_warning)


def hidden_causes() -> None:
    names = list(account.policies)
    shown = account.leading_policy
    if len(names) > 1:
        shown = st.selectbox("Policy", names, names.index(shown), key=studies.own("hidden causes of"))
    text.plain(account.hidden_causes_in_full[names.index(shown)])
    show.chart(figures.sensitivity(results.sensitivity, names.index(shown)), "sensitivity")


def views() -> dict[str, Callable[[], None]]:
    """What the account opens with comes first."""
    found: dict[str, Callable[[], None]] = {chosen: partial(topic, chosen)} if chosen else {}
    if RANKING in account.topics:
        found[RANKING] = partial(topic, RANKING)
    elif words.estimand.compares:
        found["Difference"] = partial(beside_silver, figures.differences, "differences")
    if not spec.describes_periods:
        found[words.estimand.values_title] = partial(beside_silver, figures.estimates, "estimates")
    found |= {title: partial(topic, title) for title in account.topics}
    return found | ({"Hidden causes?": hidden_causes} if account.hidden_causes_in_full else {})


with headline:
    if results.interim:
        text.warning(results.interim)
    answer_with_figures(results.verdict, account.headline_figures, account.summary)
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
    if status.compares and answerable and not results.interim:
        navigation.link("suggest", "Could the same money do more?", "lightbulb")
    if spec.by_period and answerable and not results.interim:
        offer_to_publish(study, results)
    offer_to_aim(study, results.verdict)
    if account.leading_policy:
        text.defined(account.leading_policy, account.policies[account.leading_policy])
    for remark in filter(None, [account.for_each_changed, account.hidden_causes]):
        text.aside(remark)
    for note in beside_shown_figures(results.messages, words):
        text.aside(note)
    if answerable and not results.interim:
        navigation.link("plan", "Top up for a narrower interval", "add")

with st.expander("The finding in full, standard errors and method"):
    for sentence in (account.headline, *account.findings):
        if sentence != account.summary:
            text.plain(sentence)
    for name, description in account.policies.items():
        if name != account.leading_policy:
            text.defined(name, description)
    for table in () if spec.describes_periods else result_tables(estimation, words):
        rounded_table(table, words)
    if spec.describes_periods and account.silver_warning:
        text.plain(account.silver_warning)
    text.aside(method_used(spec))
    level = 100 * estimation.confidence
    st.number_input("Confidence level (%)", 1.0, 99.99, level, 1.0, "%g", key=studies.own("confidence"), width=260)
    text.aside("This changes the view only. The report uses the study's own level, which is set on the Data page.")
how_this_works(words)
