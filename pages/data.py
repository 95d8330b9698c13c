"""Is my file understood?"""

import streamlit as st

from pages.widgets import navigation, new_study, show, studies, text, verdicts, work
from pages.widgets.forms.fields import Fields
from pages.widgets.forms.method_form import ask_method, ask_setup
from pages.widgets.forms.outcome_form import ask_guide
from pages.widgets.forms.policy_form import ask_policies
from pages.widgets.import_review import show_counts
from seqanno_core.planning import design_verdict, overlap_table
from seqanno_core.report import figures
from seqanno_core.spec import spec_toml

navigation.enter(__file__)
if not navigation.study_key():
    new_study.new_study()
    st.stop()

new_study.leave_form()
study, status = studies.open_study()
snapshot = work.wait("Reading the study", study.snapshot)
spec, panel = snapshot.spec, snapshot.panel
verdict = work.wait("Checking the records", lambda: design_verdict(snapshot))
understood = f"The table is understood: {status.units:,} units."
if verdict.status == "pass":
    understood += " They hold enough examples of what each policy would do."
verdicts.answer_with_verdict(verdict, understood)
for finding in panel.review.findings:
    text.warning(finding.text)

facts, picture = st.columns([1, 2], gap="medium")
with facts:
    read_as = {
        "Stages": panel.names.stages,
        "Actions": panel.names.actions,
        "Known before the action": panel.names.state,
        "Cheap (silver) labels": panel.names.silver,
        "Policies": [policy.name for policy in spec.policy],
    }
    studies.next_step(status)
    text.plain("\n".join(f"{part}: {', '.join(names) or 'none'}" for part, names in read_as.items()))
    navigation.link("uncertainty", "See where a label teaches most")
with picture:
    show.chart(figures.overlap(overlap_table(snapshot.analysis, panel)), "overlap")
    text.aside("A policy far from current practice rests on the few units that match it, so it gets a short bar.")

show_counts(panel.review)

with st.container(horizontal=True):
    editing = st.toggle("Change the policies, coding guide or options", key=studies.own("editing"))
    show.download("Export the spec", lambda: spec_toml(spec), studies.file_name("spec.toml"))
    if st.button("Start a new study", icon=":material/upload:"):
        navigation.go("data", None)
if editing:
    form = Fields(studies.own(f"spec {hash(spec_toml(spec))}"), spec.model_dump(mode="json", exclude_none=True))
    form.keep(*form.start)
    ask_policies(form, panel.names, panel.names.policy)
    annotation = form.section("annotation")
    annotation.keep("state", "reward_in_state")
    ask_guide(annotation)
    ask_setup(form, spec.columns.state, fixed_leaving=spec.reward.terminal)
    ask_method(form)
    if status.returned:
        text.warning(
            "Labels stay valid if the policy changes. Do not try policies until one looks good: changes are logged."
        )
    if st.button("Save the changes"):
        with text.refusals():
            changed = work.wait("Saving the changes", lambda: study.respecify(form.values))
            studies.done("Saved the changes." if changed else "Nothing was different, so nothing was saved.")
