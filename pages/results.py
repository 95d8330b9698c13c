"""Does the policy help, for whom, and how far can we trust that?"""

from collections.abc import Callable
from functools import partial

import streamlit as st

from pages.widgets import explainer, navigation, show, studies, text, topic_views, verdicts, work
from seqanno_core import Results, SeqannoError, Snapshot
from seqanno_core.report import figures, findings, silver_warning
from seqanno_core.report.result_tables import result_tables
from seqanno_core.report.sentences.how_it_works import method_used
from seqanno_core.report.sentences.result_notes import beside_shown_figures
from seqanno_core.report.sentences.sensitivity_sentences import hidden_confounding, in_short
from seqanno_core.report.sentences.vocabulary import Vocabulary
from seqanno_core.report.topics import chosen_topic, topics

navigation.enter(__file__)
study, status = studies.open_study()
if status.step in ("plan", "annotate"):
    navigation.too_early(f"There are no results yet. {status.next_step}", *studies.NEXT_STEP[status.step])
percent = st.session_state.get(studies.own("confidence"))


def estimated() -> tuple[Results, Snapshot]:
    return study.estimate(percent and percent / 100), study.snapshot()


try:
    results, snapshot = work.wait("Estimating", estimated)
except SeqannoError as error:
    navigation.too_early(str(error), *studies.NEXT_STEP["draw" if status.step == "draw" else "plan"])

headline = st.container()
picture, remarks = st.columns([2.4, 1], gap="medium")
outcomes = {snapshot.spec.reward.name or "The main outcome": results.answers, **results.outcomes}
outcome = remarks.selectbox("Outcome", list(outcomes), key=studies.own("outcome")) if results.outcomes else None
answers = outcomes[outcome] if outcome else results.answers
is_main, answerable = answers is results.answers, results.verdict.status != "fail"
estimation, silver = answers.estimation, results.silver if is_main else None
words, further = Vocabulary.of(answers.analysis.problem), topics(answers, results.verdict)
chosen, sentences = chosen_topic(answers), findings(estimation, results.verdict, words)
doubts = hidden_confounding(results.sensitivity, results.verdict) if is_main else []


def topic(title: str) -> None:
    topic_views.show_topic(work.wait("Estimating", further[title]), words, title, already_said=title == chosen)


def sensitivity() -> None:
    for policy, passage in enumerate(doubts):
        text.plain(passage)
        show.chart(figures.sensitivity(results.sensitivity, policy), f"sensitivity {policy}")


def views() -> dict[str, Callable[[], None]]:
    """The question that the study was set up for comes first."""
    found: dict[str, Callable[[], None]] = {chosen: partial(topic, chosen)} if chosen else {}
    if not words.describes:
        found["Difference"] = lambda: show.chart(figures.differences(estimation, silver, words), "differences")
    values = "Overall" if words.describes else "Each policy"
    found[values] = lambda: show.chart(figures.estimates(estimation, silver, words), "estimates")
    found |= {title: partial(topic, title) for title in further}
    return found | ({"Hidden causes?": sensitivity} if doubts else {})


with headline:
    first = work.wait("Estimating", further[chosen]).sentences[0] if chosen else sentences.pop(0)
    verdicts.answer_with_verdict(results.verdict, first)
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
    if silver and answerable:
        text.plain(silver_warning(estimation, silver, words))
    text.aside(method_used(snapshot.spec))
    for note in beside_shown_figures(results.notes, words):
        text.aside(note)
    if answerable:
        if doubts:
            text.aside(f"{in_short(results.sensitivity.iloc[0])} See “Hidden causes?”.")
        navigation.link("plan", "Top up for a narrower interval", "add")
for finding in sentences:
    text.plain(finding)

for table in result_tables(estimation, words):
    topic_views.rounded_table(table, words)
explainer.how_this_works(words)
with st.expander("Statistical options"):
    st.number_input(
        "Confidence level (%)", 1.0, 99.99, 100 * estimation.confidence, 1.0, "%g", key=studies.own("confidence")
    )
    text.aside("This changes the view only. The report uses the study's own level, which is set on the Data page.")
