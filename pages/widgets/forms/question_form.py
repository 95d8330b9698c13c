"""The parts of an open study's spec that can change at any time."""

import streamlit as st

from pages.widgets import studies, text, work
from pages.widgets.forms.fields import Fields
from pages.widgets.forms.method_form import ask_method, ask_more, ask_setup
from pages.widgets.forms.outcome_form import ask_guide, ask_names, ask_order, ask_spread
from pages.widgets.forms.policy_form import ask_policies
from pages.widgets.forms.reading_form import ask_reading
from seqanno_core import Snapshot, Study
from seqanno_core.spec import spec_toml


def change_question(study: Study, snapshot: Snapshot) -> None:
    spec, names = snapshot.spec, snapshot.panel.names
    form = Fields(studies.own(f"spec {hash(spec_toml(spec))}"), spec.model_dump(mode="json", exclude_none=True))
    form.keep(*form.start)
    form.values["policy"] = []
    if spec.policy:
        ask_policies(form, names, names.policy)
    reward, annotation = form.section("reward"), form.section("annotation")
    reward.keep(*set(reward.start) - {"name", "spread"})
    ask_names(reward, form.section("names"))
    ask_spread(reward)
    annotation.keep("state", "reward_in_state")
    ask_guide(annotation)
    ask_reading(annotation, form.values)
    ask_order(annotation)
    ask_more(form, names)
    ask_setup(form, spec.columns.state, fixed_leaving=spec.reward.terminal)
    ask_method(form)
    if snapshot.assignments["gold"].notna().any():
        text.warning(
            "Labels stay valid if the policy changes. Do not try policies until one looks good: changes are logged."
        )
    if st.button("Save the changes"):
        changed = work.wait("Saving the changes", lambda: study.respecify(form.values))
        studies.done("Saved the changes." if changed else "Nothing was different, so nothing was saved.")
