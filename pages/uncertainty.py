"""Where would a label teach us most?"""

import pandas as pd
import streamlit as st

from pages.widgets import navigation, results, show, studies, text, work
from pages.widgets.plan import views
from pages.widgets.plan.choices import Choices
from seqanno_core import phrases, planning
from seqanno_core.planning import STAGE
from seqanno_core.report import figures
from seqanno_core.report.plan_readout import uncertainty_figures
from seqanno_core.study.planning.wording import SIGNAL_DESCRIPTIONS

navigation.enter(__file__)
study, status = studies.open_study()
snapshot = studies.fitted(study)
words, has_stages = planning.vocabulary(snapshot), planning.has_stages(snapshot)
if (peak := planning.sigma_peak(snapshot)) is None:
    navigation.too_early(planning.sigma_sentence(snapshot), *studies.NEXT_STEP[status.step])
show.headline_figures(uncertainty_figures(snapshot, peak))
text.answer(peak.sentence)


def numbers(table: pd.DataFrame, by: str) -> None:
    """σ, with those of its parts that differ between the rows."""
    named = {} if by == STAGE else {"group": planning.grouping_title(by, words)}
    named |= {"stage": planning.grouping_title(STAGE, words)} if has_stages else {}
    counted = {"items": ("Records" if has_stages else phrases.capitalised(words.units), show.WHOLE)}
    parts = {"doubt": "Distance from prediction", "weight": "Weight in the estimate", "cost": "Cost of a label"}
    differing = {name: (title, show.NUMBER) for name, title in parts.items() if table[name].round(9).nunique() > 1}
    show.table(table, {**named, **counted, "sigma": ("Uncertainty (σ)", show.NUMBER), **differing})


if planning.offered_groupings(snapshot):
    controls, picture = st.columns([1, 2.4], gap="medium")
    with controls:
        by = views.choose_grouping("Show uncertainty (σ) by", snapshot, "sigma by")
        text.aside(SIGNAL_DESCRIPTIONS[snapshot.planner.signal.name])
        studies.next_step(status)
    with picture:
        table = work.wait("Summing up the records", lambda: planning.sigma_table(snapshot, by))
        show.chart(figures.sigma(table, by, words), "sigma")
    if has_stages:
        text.subheading(f"Uncertainty (σ) at each {words.stage}")
        numbers(planning.sigma_table(snapshot, STAGE), STAGE)
    with st.expander("The chart's numbers"):
        numbers(table, by)
else:
    studies.next_step(status)

if has_stages:
    why = st.expander("Why a larger σ may get fewer labels", key="fewer labels", on_change="rerun")
    if why.open:
        choices = Choices.of(snapshot)
        with why, text.refusals():
            text.plain(work.wait("Comparing them", lambda: planning.stage_sigma_sentence(choices.plan(snapshot))))
results.how_this_works(words)
