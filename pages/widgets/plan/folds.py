"""The Plan page's folds: starting from a target, scenarios, and the method."""

from functools import partial

import streamlit as st

from pages.widgets import actions, show, studies, text, work
from pages.widgets.plan import controls
from pages.widgets.plan.choices import Choices
from seqanno_core import Snapshot, Study, planning
from seqanno_core.report import figures, sealed_brief
from seqanno_core.report.guidance import definitions
from seqanno_core.report.plan_readout import method_sentences


def method(snapshot: Snapshot, plan: planning.Plan, choices: Choices, prices: planning.Prices) -> None:
    for sentence in method_sentences(plan, prices):
        text.plain(sentence)
    controls.agreement(choices, snapshot)
    for term, definition in definitions(planning.vocabulary(snapshot)).items():
        text.defined(term, definition)


def target(snapshot: Snapshot, plan: planning.Plan, choices: Choices) -> None:
    if not plan.scale_known:
        text.aside("A target needs the outcome's own scale. Give the usual spread of a label, above.")
        return
    chosen, words = choices.scenario, plan.vocabulary
    settings = (choices.pilot, chosen.design, chosen.agreement, chosen.rates, choices.double_share)
    goal, size, power = st.columns(3, gap="medium")
    by_width = goal.radio("What do you need?", ["An interval no wider than ±", "To detect a difference of"]).endswith(
        "±"
    )
    amount = size.number_input(
        "Target, on the outcome's scale",
        0.0,
        value=None,
        format="%g",
        placeholder=f"Now ±{words.gap(plan.half_width)}",
        key=studies.own("target"),
    )
    with size:
        text.aside(f"In the {words.gap_title}.")
    chance = 80 if by_width else power.slider("Chance of detecting it (power)", 50, 99, 80, format="%d%%")
    if amount is None:
        return
    total = amount / words.factor
    need = work.wait(
        "Finding the budget",
        lambda: (
            planning.budget_for_half_width(snapshot, total, *settings)
            if by_width
            else planning.budget_for_power(snapshot, total, chance / 100, *settings)
        ),
    )
    if need.budget is None:
        text.warning(need.sentence)
    else:
        text.good(need.sentence)
        reaching = {"budget": need.budget, "pilot": None if snapshot.sample.batches else need.pilot}
        if st.button("Use this budget"):
            choices.change(**reaching)
            st.rerun()


def scenarios(study: Study, snapshot: Snapshot, plan: planning.Plan, choices: Choices) -> None:
    chosen = choices.scenario
    text.show_flash("scenarios")
    with text.refusals():
        _save(study, chosen)
    saved = study.scenarios()
    if saved:
        _compare(snapshot, saved)
        _manage(study, saved, choices)
    brief = studies.file_name("brief.html")
    show.download("Download the one-page brief", lambda: sealed_brief(snapshot, plan, chosen.rates, saved), brief)


def _save(study: Study, chosen: planning.Scenario) -> None:
    """A name that is taken is replaced only by a second button, and only if its scenario is still the one shown."""
    with st.form("save scenario", border=False), st.container(horizontal=True, vertical_alignment="bottom"):
        typed = st.text_input("Name these settings", placeholder="Lean budget", key=actions.field("scenario name"))
        clicked = actions.button("Save scenario", "save scenario", chosen, in_form=True)

    def look() -> tuple[str, dict | None]:
        tidy = " ".join(typed.split())
        taken = (each for each in study.scenarios().items() if each[0].casefold() == tidy.casefold())
        return next(taken, (tidy, None))

    seen = name, existing = look()
    if existing is not None:
        text.warning(f"There is already a scenario called “{name}”. Give another name, or replace it.")
        clicked = actions.button("Replace it with these settings", "replace scenario", (seen, chosen))
    if clicked:
        actions.save(study, "Saving", lambda: study.save_scenario(name, chosen.as_dict()), seen=seen, look=look)
        actions.clear("scenario name")
        studies.done(f"Saved the scenario “{name}”.", "scenarios")


def _compare(snapshot: Snapshot, saved: dict[str, dict]) -> None:
    comparison = work.wait("Projecting the scenarios", lambda: planning.compare_scenarios(snapshot, saved))
    words = planning.projection_vocabulary(snapshot)
    headings = {
        "scenario": "Scenario",
        "design": "Design",
        "budget": ("Budget, of the full cost", show.SHARE),
        "pilot": ("Pilot, of the full cost", show.SHARE),
        "labels": ("Labels", show.WHOLE),
        "hours": ("Hours", "%,.1f"),
        "price": "Cost",
        "half_width": ("Margin of error (±)", "%.2g"),
        "variance_reduction": ("Variance saved, against random", show.SHARE),
    }
    shown = comparison.assign(half_width=comparison["half_width"] * words.factor)
    show.table(shown.round({"variance_reduction": 2}).replace({"design": planning.design_names(words)}), headings)
    for name, problem in zip(comparison["scenario"], comparison["problem"], strict=True):
        if problem:
            text.warning(f"{name}: {problem}")
    show.chart(figures.scenarios(comparison, words), "scenarios")


def _manage(study: Study, saved: dict[str, dict], choices: Choices) -> None:
    with st.container(horizontal=True, vertical_alignment="bottom"):
        name = actions.choose("Saved scenario", "saved scenario", list(saved), next(iter(saved)))
        if name is None or name not in saved:
            text.aside("Someone has deleted that scenario. Choose another.")
            return
        seen = name, saved[name]
        if actions.button("Load into the sliders", "load scenario", seen):
            choices.scenario = planning.Scenario.from_dict(saved[name])
            choices.change(double_share=choices.double_share, **({"pilot": None} if choices.batches else {}))
            st.rerun()
        if actions.button("Delete scenario", "delete scenario", seen):
            delete = partial(study.delete_scenario, name)
            actions.save(study, "Deleting", delete, seen=seen, look=lambda: (name, study.scenarios().get(name)))
            actions.clear("saved scenario")
            studies.done(f"Deleted the scenario “{name}”.", "scenarios")
