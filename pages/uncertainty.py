"""Where would a label teach us most?"""

from contextlib import suppress

import streamlit as st

from pages.widgets import navigation, results, show, studies, text, work
from pages.widgets.plan import views
from pages.widgets.plan.choices import Choices
from seqanno_core import SeqannoError, planning
from seqanno_core.report import figures
from seqanno_core.study.planning.wording import signal_description

navigation.enter(__file__)
study, status = studies.open_study()
snapshot = studies.fitted(study)
words = planning.vocabulary(snapshot)
text.answer(planning.sigma_sentence(snapshot))

controls, picture = st.columns([1, 2.4], gap="medium")
with controls:
    by = views.choose_grouping("Show uncertainty (σ) by", snapshot, "sigma by")
    signal = snapshot.planner.signal
    description = signal_description(signal.name, signal.provisional, signal.labels)
    (text.warning if signal.provisional else text.aside)(description)
    studies.next_step(status)
with picture:
    table = work.wait("Summing up the records", lambda: planning.sigma_table(snapshot, by))
    show.chart(figures.sigma(table, by, words), "sigma")

choices = Choices.of(snapshot)
with suppress(SeqannoError):  # a budget that cannot be planned is explained on Plan
    if reasons := work.wait("Comparing the stages", lambda: planning.stage_sigma_sentence(choices.plan(snapshot))):
        text.plain(reasons)

text.subheading(f"Uncertainty (σ) at each {words.stage}")
text.aside("σ is how far a record's outcome may be from its prediction, times how much it counts in the estimate.")
HEADINGS = {
    "items": ("Records", show.WHOLE),
    "sigma": ("Uncertainty (σ)", show.NUMBER),
    "doubt": ("Distance from prediction", show.NUMBER),
    "weight": ("Weight in the estimate", show.NUMBER),
    "cost": ("Cost of a label", show.NUMBER),
}
by_stage = planning.groupings(snapshot)[0]
columns = {"stage": planning.grouping_title(by_stage, words), **HEADINGS}
show.table(planning.sigma_table(snapshot, by_stage), columns)
with st.expander("The chart's numbers"):
    show.table(table, {"group": planning.grouping_title(by, words), **columns})
results.how_this_works(words)
