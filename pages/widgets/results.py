"""The parts of a result that several pages show."""

from collections.abc import Sequence
from functools import partial
from typing import NoReturn

import streamlit as st

from pages.widgets import actions, navigation, show, studies, text, work
from pages.widgets.forms.fields import Fields
from pages.widgets.forms.further_form import ask_prices
from seqanno_core import Results, Study, Verdict
from seqanno_core.report.guidance import definitions
from seqanno_core.report.headline_figure import HeadlineFigure
from seqanno_core.report.result_tables import ResultTable, headings
from seqanno_core.report.topics import Topic, published_periods
from seqanno_core.spec import Spec
from seqanno_core.vocabulary import FIGURES, Vocabulary

_MOST_SENTENCES = 3
"""Under a chart. Any more only repeat it row by row, and go in its fold."""

# The verdict, the same way on every page.


def reasons(verdict: Verdict) -> list[str]:
    """Each objection in a page's words."""
    return [text.worded(check.message) for check in verdict.objections]


def show_verdict(verdict: Verdict) -> None:
    if verdict.status == "pass":
        (text.warning if verdict.other_concerns else text.good)(verdict.headline)
    elif verdict.status == "warn":
        text.warning("\n".join([verdict.headline, *reasons(verdict)]))
    else:
        text.answer(verdict.headline)
        text.refusal("\n".join(reasons(verdict)))


def answer_with_verdict(verdict: Verdict, sentence: str) -> None:
    """The verdict, and below it the page's sentence, which comes second to a `fail`."""
    show_verdict(verdict)
    (text.plain if verdict.status == "fail" else text.answer)(sentence)


def answer_with_figures(verdict: Verdict, shown: Sequence[HeadlineFigure], sentence: str) -> None:
    """The large figures, the sentence and the verdict. A `fail` has no figures, and comes first."""
    if verdict.status == "fail":
        answer_with_verdict(verdict, sentence)
        return
    show.headline_figures(shown)
    text.answer(sentence)
    show_verdict(verdict)


# One question's answer on a page: its chart, and below that its sentences and tables.


def show_topic(topic: Topic, words: Vocabulary, key: str, *, already_said: int = 0) -> None:
    """The first `already_said` sentences are at the top of the page."""
    sentences, shown = topic.sentences[already_said:], next(iter(topic.charts), None)
    if not already_said and sentences:
        text.plain(sentences.pop(0))
    if len(topic.charts) > 1:
        shown = st.selectbox("Chart", list(topic.charts), key=studies.own(f"{key}/chart/{shown}"))
    if shown:
        show.chart(topic.charts[shown](), key)
    under_chart, fold = st.container(), st.expander("The chart's numbers")
    with fold if len(sentences) > _MOST_SENTENCES else under_chart:
        for sentence in sentences:
            text.plain(sentence)
    with fold:
        for table in topic.tables:
            rounded_table(table, words)
        text.aside(" ".join(topic.notes))


def rounded_table(table: ResultTable, words: Vocabulary) -> None:
    if table.rows.empty:
        return
    text.subheading(table.title)
    titles = headings(table, words)
    numbers = {name: (titles[name], f"%.{table.decimals_of(name)}f") for name in FIGURES if name in titles}
    show.table(table.rows, {**titles, **numbers})


# The fold that defines the few terms which the pages cannot do without.


def how_this_works(words: Vocabulary) -> None:
    with st.expander("How this works"):
        for term, definition in definitions(words).items():
            text.defined(term, definition)


def without_results(study: Study, why: text.Said, step: str) -> NoReturn:
    """Say why there is no estimate and what to do next, below any periods that were published."""
    if study.spec().by_period and (
        topic := published_periods(snapshot := work.wait("Opening the study", study.snapshot))
    ):
        show.headline_figures(topic.headline_figures)
        text.answer(topic.summary)
        text.plain(study.status().next_step)
        navigation.onward(*studies.NEXT_STEP[step])
        show_topic(topic, Vocabulary.of(snapshot.problem), "published", already_said=1)
        st.stop()
    navigation.too_early(why, *studies.NEXT_STEP[step])


def offer_to_aim(study: Study, verdict: Verdict) -> None:
    """Says which groups are too thin, with a button if aiming at the groups would help."""
    for check in (each for each in verdict.other_concerns if each.id == "thin_groups"):
        text.plain(text.worded(check.message))
        seen = study.spec()
        for remedy in check.message.remedies:
            if actions.button(remedy.label, "aim", seen):
                aimed = partial(study.respecify, remedy.applied(seen.model_dump()))
                actions.save(study, "Saving", aimed, seen=seen, look=study.spec)
                text.flash("Further labels will be aimed at the groups. Raise the budget to draw them.")
                navigation.go("plan", navigation.study_key())


def offer_prices(study: Study, spec: Spec, *, primary: bool = False) -> None:
    """Fields for the actions' prices."""
    title = "Change the prices" if spec.prices else "Give prices, to see what each policy costs"
    with st.expander(title, expanded=not spec.prices):
        stored = spec.model_dump(mode="json", exclude_none=True)
        form = Fields(studies.own(f"prices/{actions.digest((spec.prices, spec.names.currency))}"), stored)
        form.values["names"] = dict(stored.get("names", {}))
        ask_prices(form, work.wait("Opening the study", study.snapshot).panel.names)
        if actions.button("Save the prices", "prices", spec, type="primary" if primary else "secondary"):
            with text.refusals():
                priced = partial(study.respecify, stored | form.values)
                changed = actions.save(study, "Saving the prices", priced, seen=spec, look=study.spec)
                studies.done("Saved the prices." if changed else "Nothing was different, so nothing was saved.")


def offer_to_publish(study: Study, results: Results) -> None:
    """A button that fixes a calendar period's figures as they are on screen."""
    periods = results.periods.set_index("period")
    if not (waiting := periods.index[~periods["published"]].tolist()[::-1]):
        text.aside("Every period is published.")
        return
    with st.expander("Publish a period"):
        text.aside("Its figures are recorded as reported, and never move. This cannot be undone.")
        if results.verdict.status != "pass":
            text.warning("The checks give reasons for doubt. Deal with those first if you can.")
        if any(note.code == "rare share" for note in results.messages):
            text.warning(
                "Readers' errors can swell a rare share. To correct it, send a recheck from “Send and collect” first."
            )
        period = actions.choose("Period to publish", f"publish/{len(waiting)}", waiting, waiting[0]) or waiting[0]
        seen = period, periods.loc[period:period]
        if actions.button("Publish these figures", "publish", seen):

            def look() -> object:
                now = study.estimate(results.estimation.confidence).periods
                return period, now.set_index("period").loc[period:period]

            studies.done(actions.save(study, "Publishing", lambda: study.publish(period), seen=seen, look=look))
