"""The Rehearse page's settings and charts."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import pandas as pd
import streamlit as st

from pages.widgets import actions, navigation, show, studies, text, uploads, work
from pages.widgets.forms.table_form import describe_table
from pages.widgets.plan.choices import Choices
from pages.widgets.results import reasons
from seqanno_core import SAMPLES, Simulation, Snapshot, Sources, Study, rehearse_many
from seqanno_core.planning import (
    DEFAULT_AGREEMENT,
    DESIGN_NAMES,
    budgets_around,
    distinct_designs,
    offered_scheduler,
    vocabulary,
)
from seqanno_core.report import figures, rehearsal_sentence
from seqanno_core.report.figures.result_charts import simulation_chart
from seqanno_core.simulate import wording as say
from seqanno_core.simulate.wording import MONTE_CARLO, sent_to_cluster
from seqanno_core.spec import CURRENT_PRACTICE, Spec, load_spec

# Rehearsing on a table whose labels are all known

Labelled = Callable[[], tuple[Sources, Spec, str, Sources | None]]
"""Gives a fully labelled table, its spec, its gold column and its baseline table."""

BUDGETS = [0.05, 0.1, 0.2, 0.3, 0.4, 0.6, 0.8]
OF_WHAT = "Each is a share of what labelling every record would cost."
MEASURES = {"rmse": "Typical error (RMSE)", "coverage": "Coverage", "width": "Interval width"}
TARGETS = {
    "difference": "Its difference from current practice",
    "value": "Its value",
    "contrast": "Its difference from another policy",
}


@dataclass(frozen=True)
class Outcome:
    source: str
    spec: Spec
    table: pd.DataFrame


def basis(snapshot: Snapshot) -> str:
    """A digest of all that a rehearsal of the study rests on but for its labels, which it counts itself."""
    choices = Choices.of(snapshot)
    planned = from_plan(snapshot, choices)
    return actions.digest([snapshot.spec, len(snapshot.amendments), choices.scenario.design, planned])


def set_up(study: Study | None) -> None:
    sources = {"study": "This study, simulated"} if study else {}
    sources |= {name: f"Simulated: {sample.title}" for name, sample in SAMPLES.items()}
    sources["own"] = "A fully labelled table of your own"
    name = st.selectbox("Rehearse on", list(sources), format_func=sources.__getitem__)
    if study and name == "study":
        _set_up_simulation(study, studies.fitted(study))
    elif labelled := partial(_sample, name) if name in SAMPLES else _own_table():
        settings = _ask_settings(list(DESIGN_NAMES), simulated=False)
        _offer(partial(_replay, sources[name], labelled, settings))


def _set_up_simulation(study: Study, snapshot: Snapshot) -> None:
    choices = Choices.of(snapshot)
    difference, planned = ask_difference(snapshot), from_plan(snapshot, choices)
    # With one stage, the targeted designs are all the same.
    designs = distinct_designs(snapshot.spec) if snapshot.problem.data.shape[1] > 1 else ("optimal", "uniform")
    offered = list(dict.fromkeys([*designs, choices.scenario.design]))
    settings = _ask_settings(offered, simulated=True, planned=planned["planned"], design=choices.scenario.design)
    say_what_is_shared(snapshot, choices)
    _offer(partial(study.rehearse, **difference, **planned, **settings), basis(snapshot))


def _ask_settings(
    offered: Sequence[str], simulated: bool, planned: float = 0.2, design: str = "optimal"
) -> dict[str, Any]:
    """The budgets start around the `planned` one, and the designs as this one beside labelling at random."""
    budgets, designs, runs = st.columns([2, 2, 1])
    around, compared = budgets_around(planned), list(dict.fromkeys([design, "uniform"]))
    shares = sorted({_in_percent(share): share for share in (*BUDGETS, *around, planned)}.values())
    settings: dict[str, Any] = {
        "budgets": sorted(
            budgets.multiselect(
                "Budgets", shares, [each for each in around if each in shares], _in_percent, help=OF_WHAT
            )
        ),
        "designs": designs.multiselect("Designs", offered, compared, DESIGN_NAMES.__getitem__),
        "runs": runs.number_input("Runs of each", 2, 5000, 50 if simulated else 20, 10),
    }
    with st.expander("Statistical options of the rehearsal"), st.container(horizontal=True):
        if not simulated:
            label = "Share labelled first (pilot, κ₁)"
            settings["pilot"] = st.number_input(label, 0.0, 1.0, None, 0.01, placeholder="Recommended")
        settings["seed"] = st.number_input("Seed", 0, step=1)
    with text.refusals():
        settings["scheduler"] = _ask_scheduler()
    return settings


def _in_percent(share: float) -> str:
    return f"{100 * share:.3g}%"


def _ask_scheduler() -> str | None:
    """Only the operator's, and only for a visitor who has chosen it."""
    address = offered_scheduler(st.secrets.to_dict() if st.secrets.load_if_toml_exists() else {})
    if address is None:
        return None
    wanted = st.checkbox("Run on the cluster")
    text.aside(sent_to_cluster(address))
    return address if wanted else None


def _offer(rehearsal: Callable[[], Outcome | Simulation], rests_on: str | None = None) -> None:
    """A visitor has one rehearsal at a time, since all visitors' rehearsals take turns. `rests_on` is its `basis`."""
    if st.button("Run the rehearsal", type="primary"):
        if earlier := st.session_state.get("rehearsal"):
            earlier.stopped = True
        st.session_state["rehearsal"] = work.Job("Rehearsing", rehearsal, work.REHEARSING)
        st.session_state["rehearsed under"] = navigation.study_key(), rests_on


def latest_job(study: Study | None) -> work.Job[Outcome | Simulation] | None:
    """A rehearsal belongs to the study that was open, and a simulation to its question and plan as they were."""
    job, (key, rests_on) = st.session_state.get("rehearsal"), st.session_state.get("rehearsed under", (None, None))
    if job is None or key != navigation.study_key():
        return None
    if study and rests_on and rests_on != basis(studies.fitted(study)):
        job.stopped = True
        text.warning("The study or its plan has changed since the last rehearsal, so that is not shown. Run it again.")
        return None
    return job


def _replay(source: str, labelled: Labelled, settings: dict[str, Any]) -> Outcome:
    table, spec, gold, baseline = labelled()
    return Outcome(source, spec, rehearse_many(table, spec, gold, baseline=baseline, progress=work.report, **settings))


def _sample(name: str) -> tuple[Sources, Spec, str, None]:
    made = SAMPLES[name].generate()
    return made.table, load_spec(made.spec), made.gold, None


def _own_table() -> Labelled | None:
    upload = uploads.uploader("Table with a gold label in every row", "labelled", uploads.TABLES)
    if upload is None:
        return None
    described = describe_table("labelled", (upload,))
    st.subheader("4. Rehearse", anchor=False)
    gold = st.selectbox("Column of gold labels", described.columns, None)
    return None if gold is None else lambda: (described.tables, described.spec, gold, described.baselines)


def show_outcome(outcome: Outcome) -> None:
    spec, table = outcome.spec, outcome.table
    headline = st.container()
    controls, picture = st.columns([1, 2.4], gap="medium")
    with controls:
        measure: Any = st.radio("Show", list(MEASURES), format_func=MEASURES.__getitem__)
        policy, target = table.attrs["aimed"] if spec.describes else _choose_figure(table)
        text.aside(
            f"{outcome.source}. Errors and coverage are against the estimate from every label, so coverage should "
            "lie above the promised level."
        )
    with headline:
        text.answer(rehearsal_sentence(table, policy, target))
        text.warning("A rehearsal, not a result: it replays designs on data whose labels are all known.")
        for reason in table.attrs["verdict"]["reasons"]:
            text.warning(f"Even with every label: {reason}")
    with picture:
        show.chart(figures.rehearsal(table, measure, policy, target, spec.confidence), "rehearsal")
        text.aside(MONTE_CARLO)


def _choose_figure(table: pd.DataFrame) -> tuple[str, str]:
    targets = [target for target in TARGETS if (table["target"] == target).any()]
    target = st.selectbox("Estimate of", targets, targets.index(table.attrs["aimed"][1]), TARGETS.__getitem__)
    policies = table.loc[(table["target"] == target) & (table["policy"] != CURRENT_PRACTICE), "policy"]
    return st.selectbox("Policy", policies.unique().tolist()), target


# Rehearsing on a simulator that is fitted to the open study


def ask_difference(snapshot: Snapshot) -> dict[str, Any]:
    """Which difference to judge and how large it truly is, as arguments of `Study.rehearse`."""
    if snapshot.spec.describes:
        return {}
    words, figures = vocabulary(snapshot), snapshot.problem.named_figures
    kind = "contrast" if snapshot.spec.target == "contrast" else "difference"
    policies = figures.loc[figures["target"] == kind, "policy"].tolist()
    size, which = st.columns(2)
    policy = which.selectbox("Policy", policies, key=studies.own("simulated policy")) if len(policies) > 1 else None
    with size:
        typed = st.number_input(
            "True difference to simulate",
            value=None,
            format="%g",
            placeholder="As your labels suggest",
            key=studies.own("simulated difference"),
        )
        text.aside(f"In {words.gap_title}. Type 0 to count false alarms.")
    return {"policy": policy, "difference": None if typed is None else typed / words.factor}


def from_plan(snapshot: Snapshot, choices: Choices) -> dict[str, Any]:
    """Plan's choices besides the design, as arguments of `Study.rehearse`."""
    return {
        "planned": choices.budget(snapshot),
        "pilot": choices.pilot,
        "agreement": choices.scenario.agreement if snapshot.planner.signal.provisional else None,
        "double_share": choices.double_share,
        "waves": choices.waves,
        "stop_at": choices.stop_at,
    }


def say_what_is_shared(snapshot: Snapshot, choices: Choices) -> None:
    assumed = DEFAULT_AGREEMENT if choices.scenario.agreement is None else choices.scenario.agreement
    agreement = assumed if snapshot.planner.signal.provisional else None
    with st.container(horizontal=True, vertical_alignment="center"):
        text.aside(say.as_on_plan(choices.pilot, choices.waves, bool(choices.stop_at), choices.double_share, agreement))
        navigation.link("plan", "Change these on Plan", "tune")


def show_simulation(simulation: Simulation) -> None:
    text.answer(simulation.sentence)
    fitted_to, *assumptions = simulation.assumptions
    text.warning(f"{say.SIMULATED} {fitted_to}")
    if simulation.verdict.status != "pass":
        objection = text.refusal if simulation.verdict.status == "fail" else text.warning
        objection("\n".join([say.NOT_SIMULATED, *reasons(simulation.verdict)]))
    controls, picture = st.columns([1, 2.4], gap="medium")
    with controls:
        measures = _measures(simulation)
        measure: Any = st.radio("Show", list(measures), format_func=measures.__getitem__)
        for assumption in assumptions:
            text.aside(assumption)
    with picture:
        show.chart(simulation_chart(simulation, measure), "simulation")
        text.aside(f"{MONTE_CARLO} {say.monte_carlo_note(simulation.judged, simulation.budget)}")


def _measures(simulation: Simulation) -> dict[str, str]:
    always = {"width": "Margin of error", "coverage": "Truth held (coverage)"}
    if simulation.difference is None:
        return always
    return {"power": "Difference found (power)" if simulation.difference else "False alarms", **always}
