"""The Rehearse page's settings and charts."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import pandas as pd
import streamlit as st

from pages.widgets import navigation, show, simulation_views, text, uploads, work
from pages.widgets.choices import chosen_scenario
from pages.widgets.forms.table_form import describe_table
from seqanno_core import SAMPLES, Simulation, Sources, Study, rehearse_many
from seqanno_core.planning import DESIGN_NAMES, distinct_designs, offered_scheduler
from seqanno_core.report import figures, rehearsal_sentence
from seqanno_core.report.sentences.rehearsal_sentences import MONTE_CARLO
from seqanno_core.report.sentences.simulation_sentences import sent_to_cluster
from seqanno_core.spec import CURRENT_PRACTICE, Spec, load_spec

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


def set_up(study: Study | None) -> None:
    sources = {"study": "This study, simulated"} if study else {}
    sources |= {name: f"Simulated: {sample.title}" for name, sample in SAMPLES.items()}
    sources["own"] = "A fully labelled table of your own"
    name = st.selectbox("Rehearse on", list(sources), format_func=sources.__getitem__)
    if study and name == "study":
        snapshot = work.wait("Opening the study", study.snapshot)
        difference = simulation_views.ask_difference(snapshot)
        planned = chosen_scenario(study, snapshot).budget
        settings = _ask_settings(distinct_designs(snapshot.spec), simulated=True, planned=planned)
        _offer(partial(study.rehearse, **difference, **settings))
    elif labelled := partial(_sample, name) if name in SAMPLES else _own_table():
        _offer(partial(_replay, sources[name], labelled, _ask_settings(list(DESIGN_NAMES), simulated=False)))


def _ask_settings(offered: Sequence[str], simulated: bool, planned: float = 0.2) -> dict[str, Any]:
    """The budgets start as the `planned` one, half of it and twice it."""
    budgets, designs, runs = st.columns([2, 2, 1])
    around = sorted({min(max(round(planned * times, 2), 0.01), 1.0) for times in (0.5, 1, 2)})
    shares = sorted({*BUDGETS, *around})
    settings: dict[str, Any] = {
        "budgets": sorted(budgets.multiselect("Budgets", shares, around, "{:.0%}".format, help=OF_WHAT)),
        "designs": designs.multiselect("Designs", offered, ["optimal", "uniform"], DESIGN_NAMES.__getitem__),
        "runs": runs.number_input("Runs of each", 2, 5000, 50 if simulated else 20, 10),
    }
    with st.expander("Statistical options of the rehearsal"), st.container(horizontal=True):
        settings["pilot"] = st.number_input(
            "Share labelled first (pilot, κ₁)", 0.0, 1.0, None, 0.01, placeholder="Recommended"
        )
        settings["seed"] = st.number_input("Seed", 0, step=1)
        if simulated:
            settings["agreement"] = simulation_views.ask_agreement()
    with text.refusals():
        settings["scheduler"] = _ask_scheduler()
    return settings


def _ask_scheduler() -> str | None:
    """Only the operator's, and only for a visitor who has chosen it."""
    address = offered_scheduler(st.secrets.to_dict() if st.secrets.load_if_toml_exists() else {})
    if address is None:
        return None
    wanted = st.checkbox("Run on the cluster")
    text.aside(sent_to_cluster(address))
    return address if wanted else None


def _offer(rehearsal: Callable[[], Outcome | Simulation]) -> None:
    """A visitor has one rehearsal at a time, since all visitors' rehearsals take turns."""
    if st.button("Run the rehearsal", type="primary"):
        if earlier := st.session_state.get("rehearsal"):
            earlier.stopped = True
        st.session_state["rehearsal"] = work.Job("Rehearsing", rehearsal, work.REHEARSING)
        st.session_state["rehearsed under"] = navigation.study_key()


def latest_job() -> work.Job[Outcome | Simulation] | None:
    """A rehearsal belongs to the study that was open, and is not shown under another."""
    same_study = st.session_state.get("rehearsed under") == navigation.study_key()
    return st.session_state.get("rehearsal") if same_study else None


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
