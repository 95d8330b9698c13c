"""Commands that take a budget: two previews and the draw."""

from argparse import Namespace
from dataclasses import asdict, replace
from typing import Any

from seqanno_core.api import Study
from seqanno_core.cli.inputs import opened
from seqanno_core.cli.options import given
from seqanno_core.cli.output import Reply, table
from seqanno_core.cli.verdict_text import verdict_text
from seqanno_core.errors import SeqannoError
from seqanno_core.method.sampling.looks import look_number
from seqanno_core.phrases import whole_parts
from seqanno_core.study import planning
from seqanno_core.study.planning import Need, Plan, Prices, Rates, wording
from seqanno_core.study.snapshot import Snapshot

AMOUNTS: tuple[planning.Unit, ...] = ("labels", "hours", "money")
RATES = ("minutes_per_label", "hourly_rate", "currency", "cost_is_minutes")


def plan(args: Namespace) -> Reply:
    study = opened(args)
    snapshot = _snapshot(study, args)
    rates, pace = _rates(study, args), planning.measured_pace(snapshot)
    made, need = _planned(study, args)
    prices = Prices.of(snapshot, rates)
    data = made.as_json() | {unit: prices.total(made.budget, unit) for unit in ("hours", "money")}
    data |= {f"new_{unit}": prices.from_share(made.new_work.share, unit) for unit in ("hours", "money")}
    data["rates"] = asdict(rates)
    if snapshot.problem.groupings:
        data["groups"] = planning.group_aim_table(snapshot, made)
    stages = made.stages.assign(labels=whole_parts(made.stages["labels"]))
    stages["at random"] = whole_parts(made.random_labels)
    paragraphs = [
        verdict_text(made.verdict),
        need.sentence if need else "",
        f"Budget: {prices.describe(made.budget, made.all_labels)}, {prices.terms}.\n{made.sentence}",
        planning.spending_sentence(snapshot, rates),
        f"This budget adds {prices.priced(*made.new_work)}." if made.spent and made.new_labels >= 0.5 else "",
        pace.sentence if pace else "",
        planning.overrun_sentence(snapshot, made.budget, rates),
        planning.gain_sentence(snapshot, made, rates),
        planning.group_aim_sentence(snapshot, made, rates),
        table(stages[["stage", "sigma", "items", "labels", "share", "at random"]]),
        "" if len(snapshot.batches) else planning.pilot_sentence(made, prices),
        planning.pilot_size_sentence(made, prices) if args.pilot not in (None, made.recommended_pilot) else "",
        *(f"Warning: {warning}" for warning in made.warnings if warning not in made.verdict.reasons),
    ]
    data |= {"pace": asdict(pace)} if pace else {}
    return Reply(data | ({"need": asdict(need)} if need else {}), paragraphs)


def brief(args: Namespace) -> Reply:
    study = opened(args)
    made, need = _planned(study, args)
    choices = need.pilot if need else args.pilot, args.design, args.agreement
    study.brief(
        args.out, made.budget, *choices, _rates(study, args), **given(args, ("double_share", "period", "change"))
    )
    return Reply({"out": args.out, "budget": made.budget}, [need.sentence if need else "", f"Wrote {args.out}."])


def draw(args: Namespace) -> Reply:
    study = opened(args)
    budget = _budget(study, args)
    settings = given(args, ("pilot", "design", "seed", "annotators", "double_share", "waves", "stop_at", "period"))
    if budget is None and (settings or given(args, RATES)):
        raise SeqannoError("Give a budget, such as --budget 0.2. With no options at all, draw goes on as it last did.")
    if given(args, (*RATES, "hours", "money")):
        settings["rates"] = _rates(study, args)
    drawn = study.draw_next() if budget is None else study.draw(budget, **settings | _team(study, args))
    warnings = []
    if drawn.kind == "top-up" and not look_number(study.spec(), study.snapshot().sample.batches):
        warnings = [planning.TOP_UP_WARNING]
    elif drawn.batch == 1:
        warnings = list(planning.design_verdict(study.snapshot()).reasons)
    state, drawn_for = study.status(), study.snapshot().as_last_drawn
    if drawn.items and state.budget and (overrun := planning.overrun_sentence(drawn_for, state.budget)):
        warnings.append(overrun)
    data = asdict(drawn) | {"budget": state.budget, "spent": state.spent, "step": state.step, "warnings": warnings}
    prices = Prices.of(drawn_for)
    data |= {
        unit: prices.from_share(drawn.cost / (drawn_for.problem.data.full_cost or 1), unit)
        for unit in ("hours", "money")
    }
    data["rates"] = asdict(prices.rates)
    stopping = ""
    if args.stop_at and budget and drawn.items:
        stopping = planning.stopping_sentence(study.plan(budget, 0.0, args.design or "optimal"), args.stop_at)
    spending = planning.spending_sentence(drawn_for)
    shared = wording.team(*study.snapshot().team) if drawn.items else ""
    warned = (f"Warning: {warning}" for warning in warnings)
    return Reply(data, [f"{drawn.summary} {shared}".strip(), spending, stopping, *warned, state.next_step])


def _snapshot(study: Study, args: Namespace) -> Snapshot:
    """The study, or the one calendar period that the command names."""
    return study.snapshot().for_period(args.period, getattr(args, "change", False))


def _rates(study: Study, args: Namespace) -> Rates:
    """Minutes that are given count, even where the cost column was taken to hold them."""
    untimed: dict[str, Any] = {} if args.minutes_per_label is None else {"cost_is_minutes": False}
    return replace(study.rates(), **untimed | given(args, RATES))


def _team(study: Study, args: Namespace) -> dict[str, Any]:
    """The latest draw's, as far as the command does not name another. Fewer than two cannot double-code."""
    annotators, double_share = study.snapshot().team
    annotators = annotators if getattr(args, "annotators", None) is None else args.annotators
    usual_share = double_share if len(annotators) > 1 else 0.0
    return {"annotators": annotators, "double_share": usual_share if args.double_share is None else args.double_share}


def _budget(study: Study, args: Namespace) -> float | None:
    for unit in AMOUNTS:
        if (amount := getattr(args, unit)) is not None:
            highest = planning.highest_budget(_snapshot(study, args), _team(study, args)["double_share"])
            return Prices.of(_snapshot(study, args), _rates(study, args)).to_share(amount, unit, highest)
    return args.budget


def _planned(study: Study, args: Namespace) -> tuple[Plan, Need | None]:
    """The plan for the budget that was given or asked about; for every label when a target is out of reach."""
    snapshot, choices = _snapshot(study, args), (args.pilot, args.design, args.agreement)
    terms = _rates(study, args), args.double_share
    if args.half_width is not None:
        need = planning.budget_for_half_width(snapshot, args.half_width, *choices, *terms)
    elif args.detect is not None:
        need = planning.budget_for_power(snapshot, args.detect, args.power, *choices, *terms)
    else:
        budget = _budget(study, args)
        budget = planning.default_budget(snapshot) if budget is None else budget
        return planning.make_plan(snapshot, budget, *choices, args.double_share), None
    budget = need.budget or planning.highest_budget(snapshot, args.double_share)
    return planning.make_plan(snapshot, budget, need.pilot, args.design, args.agreement, args.double_share), need
