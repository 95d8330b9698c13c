"""The Plan page's controls, other than the two sliders in `live.py`."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import Any

import streamlit as st

from pages.widgets import actions, people, studies, text
from pages.widgets.forms.outcome_form import SPREAD, SPREAD_HELP
from pages.widgets.plan.choices import LEAST_RATE, MOST_AGREEMENT, MOST_CURRENCY_LETTERS, Choices
from seqanno_core import SeqannoError, Snapshot, Study, planning
from seqanno_core.planning import DEFAULT_AGREEMENT

OPTIONS = "Annotators, design and waves"
UNIT_NAMES = {"share": "% of full cost", "labels": "labels", "hours": "hours", "money": "money"}


def period(whole: Snapshot) -> Snapshot:
    """In a study of calendar periods, the one to plan for."""
    if not whole.spec.by_period:
        return whole
    names, start = whole.panel.names.stages, _first_offered(whole)
    options = {name: name for name in reversed(names)} | {"": "All periods together"}
    with st.container(horizontal=True, vertical_alignment="bottom"):
        chosen = actions.choose("Plan for", f"period/{len(names)}", options, start or "", width=260) or None
        can_change = chosen in names[1:] and not whole.spec.policy
        change = can_change and st.toggle("The margin of its change", key=studies.own("change"))
    return whole.for_period(chosen if chosen in names else None, change)


def _first_offered(whole: Snapshot) -> str | None:
    """The period under way, or else the next. Policies are judged on all, so their first draw and top-ups take all."""
    if whole.batches["continues"].tail(1).any():
        return whole.as_last_drawn.period
    if whole.spec.policy:
        return whole.next_period if len(whole.batches) or len(whole.panel.names.stages) == 1 else None
    return whole.next_period or whole.panel.names.stages[-1]


def _tied(name: str, value: Any, store: Callable[[Any], None], among: Sequence[Any] = ()) -> dict[str, Any]:
    """The arguments that make a widget show `value` and hand each change to `store`; `among` are its options, if any.

    The value is its default too, because a browser that is still loading can miss a value set through the state.
    """
    key = studies.own(name)
    if st.session_state.get(key, value) != value:  # setting it on every run would pull a slider back in mid-drag
        st.session_state[key] = value
    start = {"options": among, "index": among.index(value)} if among else {"value": value}
    return {"key": key, "on_change": lambda: store(st.session_state[key]), **start}


def amount(choices: Choices, snapshot: Snapshot, prices: planning.Prices) -> None:
    def spend(amount: float | None) -> None:
        if not amount:
            return
        chosen = choices.scenario
        amount /= 100 if choices.unit == "share" else 1
        share = prices.to_share(amount, choices.unit, choices.highest_budget(snapshot))
        if choices.unit == "labels" and not prices.equal_costs:
            with suppress(SeqannoError):  # the projection shows the refusal
                share = planning.budget_for_labels(snapshot, amount, choices.pilot, chosen.design, choices.double_share)
        choices.change(budget=share)
        choices.typed_budget = share

    with st.container(horizontal=True, vertical_alignment="bottom", wrap=False):
        st.selectbox(
            "Budget in",
            format_func=UNIT_NAMES.__getitem__,
            **_tied("unit", choices.unit, lambda unit: setattr(choices, "unit", unit), planning.UNITS),
        )
        st.number_input(
            "Or an exact amount",
            0.0,
            format="%g",
            step=10.0,
            placeholder="",
            **_tied("amount", None, spend),
        )


def agreement(choices: Choices, snapshot: Snapshot) -> None:
    if not (snapshot.planner.signal.provisional and snapshot.spec.columns.silver):
        return
    assumed = DEFAULT_AGREEMENT if choices.scenario.agreement is None else choices.scenario.agreement
    st.slider(
        "Assumed silver–gold agreement",
        0.0,
        MOST_AGREEMENT,
        step=0.05,
        help="How closely the cheap (silver) labels follow the experts' (gold) ones, as a correlation. "
        "It changes the projection, never the draw.",
        **_tied("agreement", assumed, lambda moved: choices.change(agreement=moved)),
    )


def warn_of_overrun(choices: Choices, snapshot: Snapshot, plan: planning.Plan) -> None:
    overrun = planning.overrun_sentence(snapshot, plan.budget, choices.scenario.rates)
    pace = planning.measured_pace(snapshot)
    if not (overrun and pace and plan.new_labels >= 1):
        return
    text.warning(overrun)
    if st.button("Keep to the money, at the measured minutes"):
        rates, minutes = choices.scenario.rates, pace.minutes_per_label
        money = planning.Prices.of(snapshot, rates).total(plan.budget, "money")
        measured = planning.Prices.of(snapshot, rates, minutes)  # the work so far took that long too
        choices.change(
            budget=max(measured.to_share(money, "money", plan.budget), measured.spent),
            rates=replace(rates, minutes_per_label=minutes, cost_is_minutes=False),
        )
        st.rerun()


def spread(study: Study, snapshot: Snapshot) -> None:
    """Asked only while nothing says how much gold varies."""
    if snapshot.planner.scale_known:
        return
    with st.form("spread", border=False), text.refusals():
        row = st.container(horizontal=True, vertical_alignment="bottom", wrap=False)
        given = row.number_input(f"{SPREAD} of a label", 0.0, value=None, format="%g", help=SPREAD_HELP)
        with row:
            clicked = actions.button("Save", "spread", snapshot.spec, in_form=True)
        if clicked and given is not None:
            spec = snapshot.spec.model_dump(mode="json", exclude_none=True)
            spec["reward"]["spread"] = given
            actions.save(study, "Saving the spread", lambda: study.respecify(spec), seen=snapshot.spec, look=study.spec)
            studies.done("Saved the spread. Margins of error are now on the outcome's own scale.")


def options(choices: Choices, snapshot: Snapshot) -> None:
    annotators, design = st.columns(2, gap="medium")
    words = planning.vocabulary(snapshot)
    with annotators:
        # A new team replaces the field, and so do another period's choices.
        key = studies.own(f"annotators/{choices.token}/{actions.digest(choices.team)}")
        people.several(
            "Annotators",
            choices.annotators,
            key,
            help="The batch is split among them.",
            on_change=lambda: setattr(choices, "annotators", tuple(people.named_in(key))),
        )
        if planning.has_stages(snapshot):
            text.aside(f"Each {words.unit}'s {words.stages} go to the same annotator.")
        st.slider(
            "Read by two annotators",
            0,
            100,
            format="%d%%",
            help="Second readings measure agreement. They come out of the budget, so fewer records get a label.",
            **_tied("double", round(100 * choices.double_share), lambda p: choices.change(double_share=p / 100)),
        )
    with design:
        _design(choices, snapshot)
        if snapshot.spec.method.protocol == "cumulative":
            _waves(choices, snapshot)


def _design(choices: Choices, snapshot: Snapshot) -> None:
    offered, words = planning.offered_designs(snapshot, choices.scenario.design), planning.vocabulary(snapshot)
    st.selectbox(
        "Design",
        help="How records are picked. A targeted design favours those where a label teaches most.",
        format_func=planning.design_names(words).__getitem__,
        **_tied("design", choices.scenario.design, lambda chosen: choices.change(design=chosen), offered),
    )
    meanings = {
        "forward": f"“In turn” labels a later {words.stage} only with the earlier ones.",
        "trajectory": f"“Whole {words.units}” takes all of {words.a_unit}'s {words.stages} or none.",
    }
    if said := [meaning for design, meaning in meanings.items() if design in offered]:
        text.aside(" ".join(["“Optimal” is the best that the study's order of labelling allows.", *said]))


def _waves(choices: Choices, snapshot: Snapshot) -> None:
    words = planning.vocabulary(snapshot)

    def stop_at(shown: float | None) -> None:
        choices.stop_at = shown / words.factor if shown else None

    st.number_input(
        "Waves",
        2,
        planning.MOST_WAVES,
        placeholder="A pilot if it pays, then the rest",
        help="Each wave is planned from the labels of those before it. In the browser the next one comes by itself; "
        "with sheets, each is a round trip.",
        **_tied("waves", choices.waves, lambda count: setattr(choices, "waves", count)),
    )
    st.number_input(
        "Stop at a margin of error of ±",
        0.0,
        format="%g",
        placeholder="Spend the whole budget",
        help="No further wave is drawn once the interval is this narrow, so the rest of the budget is saved.",
        **_tied("stop at", choices.stop_at and float(f"{choices.stop_at * words.factor:.10g}"), stop_at),
    )
    text.aside(f"In the {words.gap_title}.")


def rates(study: Study, choices: Choices, snapshot: Snapshot, prices: planning.Prices) -> None:
    def rate(name: str) -> dict[str, Any]:
        def store(value: Any) -> None:
            choices.change_rates(snapshot, **{name: value})

        return _tied(name, getattr(choices.scenario.rates, name), store)

    row = st.container(horizontal=True, vertical_alignment="bottom")
    timed = bool(snapshot.spec.columns.cost) and st.checkbox("The cost column holds minutes", **rate("cost_is_minutes"))
    if not timed:
        row.number_input("Minutes a label", LEAST_RATE, step=1.0, format="%g", width=150, **rate("minutes_per_label"))
    row.number_input("Hourly rate", LEAST_RATE, step=5.0, format="%g", width=150, **rate("hourly_rate"))
    row.text_input("Currency", max_chars=MOST_CURRENCY_LETTERS, width=100, **rate("currency"))
    if pace := planning.measured_pace(snapshot):
        text.aside(pace.sentence)
    if pace and pace.minutes_per_label != prices.minutes_per_label:
        use = partial(choices.change_rates, snapshot, minutes_per_label=pace.minutes_per_label, cost_is_minutes=False)
        st.button("Use the measured minutes", type="tertiary", on_click=use)
    _offer_to_store(study, choices)


def _offer_to_store(study: Study, choices: Choices) -> None:
    """Between draws, such as when pay rises while a batch is out."""
    text.show_flash("rates")
    chosen, own = choices.scenario.rates, choices.start.rates
    if chosen == own:
        return
    text.aside("These rates are a preview in this tab, until you draw or store them. What is drawn keeps its price.")
    if actions.button("Store these rates for everyone", "store rates", (chosen, own)):
        actions.save(study, "Saving the rates", lambda: study.set_rates(chosen), seen=own, look=study.rates)
        studies.done(
            "Stored the rates. Further batches keep to the money that was agreed, until you raise it here.", "rates"
        )
