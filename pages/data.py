"""Is my file understood?"""

from collections.abc import Sequence

import streamlit as st

from pages.widgets import navigation, results, show, sign_in, studies, text, work
from pages.widgets.data import amending, new_study
from pages.widgets.data.import_review import show_counts
from pages.widgets.forms.question_form import change_question
from seqanno_core.phrases import capitalised
from seqanno_core.planning import design_verdict, overlap_table, vocabulary
from seqanno_core.report import figures
from seqanno_core.report.topics import needs
from seqanno_core.spec import spec_toml

navigation.enter(__file__)
if not navigation.study_key():
    new_study.new_study()
    st.stop()

study, status = studies.open_study()
snapshot = work.wait("Reading the study", study.snapshot)
spec, panel, words = snapshot.spec, snapshot.panel, vocabulary(snapshot)
verdict = work.wait("Checking the records", lambda: design_verdict(snapshot))
understood = f"The table is understood: {status.size}."
if verdict.status == "pass" and spec.policy:
    understood += " They hold enough examples of what each policy would do."
with st.container():  # one element however many warnings arrive, so that a form below is not redrawn while in use
    results.answer_with_verdict(verdict, understood)
    for finding in panel.review.findings:
        text.warning(finding.text)

facts, picture = st.columns([1, 2], gap="medium") if spec.policy else (st.container(), st.empty())
with facts:
    read_as: dict[str, Sequence[str]] = {capitalised(words.stages): panel.names.stages} if status.over_time else {}
    if spec.policy:
        read_as[capitalised(words.action)] = [words.action_called(action) for action in panel.names.actions]
        read_as["Known beforehand"] = panel.names.state
        read_as["Policies"] = [policy.name for policy in spec.policy]
    read_as["Cheap (silver) labels"] = panel.names.silver
    optional = {"Results by": spec.columns.groups, "Further outcomes": [outcome.name for outcome in spec.outcome]}
    read_as |= {part: names for part, names in optional.items() if names}
    studies.next_step(status)
    text.plain("\n".join(f"{part}: {', '.join(names) or 'none'}" for part, names in read_as.items()))
    if spec.columns.text and not spec.columns.silver:
        navigation.link("silver", "Have a language model score the notes")
    navigation.link("uncertainty", "See where a label teaches most")
if spec.policy:
    with picture:
        show.chart(figures.overlap(overlap_table(snapshot.analysis, panel), words), "overlap")
        text.aside(f"A policy far from current practice rests on the few {words.units} that match it: a short bar.")
    if (fold := st.expander("What would each policy take? This needs no label", key="needs", on_change="rerun")).open:
        with fold:
            results.show_topic(work.wait("Counting", lambda: needs(snapshot.analysis, verdict)), words, "needs chart")

show_counts(panel.review, spec.names)

with st.container(horizontal=True):
    show.download("Export the spec", lambda: spec_toml(spec), studies.file_name("spec.toml"))
    if sign_in.rights().starts_studies and st.button("Start a new study", icon=":material/upload:"):
        navigation.go("data", None)
options = "Change the policies, coding guide or options" if spec.policy else "Change the coding guide or options"
CHANGES = {
    options: change_question,
    "Amend the study: a later export, other columns or another scale": amending.amend,
    "Erase someone who has withdrawn": amending.erase,
}
chosen = []
for label, change in CHANGES.items():
    if change is amending.erase and not sign_in.rights().acts_as("manager", study.path.stem):
        continue
    if st.toggle(label, key=studies.own(label)):
        chosen.append(change)
        with st.container(border=True), text.refusals():
            change(study, snapshot)
if amending.amend not in chosen:
    new_study.leave_form()
