"""Commands that take a budget: two previews and the draw."""

from argparse import Namespace
from dataclasses import asdict, replace

from seqanno_core.api import Study
from seqanno_core.cli.inputs import opened
from seqanno_core.cli.options import given
from seqanno_core.cli.output import Reply, table
from seqanno_core.cli.verdict_text import verdict_text
from seqanno_core.errors import SeqannoError
from seqanno_core.report.sentences.phrases import whole_parts
from seqanno_core.study import planning
from seqanno_core.study.planning import Need, Plan, Prices, Rates

AMOUNTS: tuple[planning.Unit, ...] = ("labels", "hours", "money")


def plan(args: Namespace) -> Reply:
    study = opened(args)
    rates, pace = _rates(study, args), planning.measured_pace(study.snapshot())
    made, need = _planned(study, args)
    prices = Prices.of(study.snapshot(), rates)
    data = made.as_json() | {unit: prices.from_share(made.budget, unit) for unit in ("hours", "money")}
    if study.snapshot().problem.groupings:
        data["groups"] = planning.group_aim_table(study.snapshot(), made)
    stages = made.stages.assign(labels=whole_parts(made.stages["labels"]))
    stages["at random"] = whole_parts(made.random_labels)
    paragraphs = [
        verdict_text(made.verdict),
        need.sentence if need else "",
        f"Budget: {prices.describe(made.budget, made.labels)}, {prices.terms}.\n{made.sentence}",
        pace.sentence if pace else "",
        planning.gain_sentence(study.snapshot(), made, rates),
        planning.group_aim_sentence(study.snapshot(), made, rates),
        table(stages[["stage", "sigma", "items", "labels", "share", "at random"]]),
        "" if len(study.snapshot().batches) else planning.pilot_sentence(made, prices),
        planning.pilot_size_sentence(made, prices) if args.pilot not in (None, made.recommended_pilot) else "",
        *(f"Warning: {warning}" for warning in made.warnings if warning not in made.verdict.reasons),
    ]
    data |= {"pace": asdict(pace)} if pace else {}
    return Reply(data | ({"need": asdict(need)} if need else {}), paragraphs)


def brief(args: Namespace) -> Reply:
    study = opened(args)
    made, need = _planned(study, args)
    study.brief(
        args.out, made.budget, need.pilot if need else args.pilot, args.design, args.agreement, _rates(study, args)
    )
    return Reply({"out": args.out, "budget": made.budget}, [need.sentence if need else "", f"Wrote {args.out}."])


def draw(args: Namespace) -> Reply:
    study = opened(args)
    budget = _budget(study, args)
    settings = given(args, ("pilot", "design", "seed", "annotators", "double_share", "waves", "stop_at"))
    if budget is None and settings:
        raise SeqannoError("Give a budget, such as --budget 0.2. With no options at all, draw goes on as it last did.")
    drawn = study.draw_next() if budget is None else study.draw(budget, **settings)
    warnings = []
    if drawn.kind == "top-up":
        warnings = [planning.TOP_UP_WARNING]
    elif drawn.batch == 1:
        warnings = list(planning.design_verdict(study.snapshot()).reasons)
    state = study.status()
    data = asdict(drawn) | {"budget": state.budget, "spent": state.spent, "step": state.step, "warnings": warnings}
    stopping = ""
    if args.stop_at and budget and drawn.items:
        stopping = planning.stopping_sentence(study.plan(budget, 0.0, args.design or "optimal"), args.stop_at)
    return Reply(data, [drawn.summary, stopping, *(f"Warning: {warning}" for warning in warnings), state.next_step])


def _rates(study: Study, args: Namespace) -> Rates:
    chosen = given(args, ("minutes_per_label", "hourly_rate", "currency", "cost_is_minutes"))
    return replace(planning.measured_rates(study.snapshot()), **chosen)


def _budget(study: Study, args: Namespace) -> float | None:
    for unit in AMOUNTS:
        if (amount := getattr(args, unit)) is not None:
            return Prices.of(study.snapshot(), _rates(study, args)).to_share(amount, unit)
    return args.budget


def _planned(study: Study, args: Namespace) -> tuple[Plan, Need | None]:
    """The plan for the budget that was given or asked about; for every label when a target is out of reach."""
    choices = args.pilot, args.design, args.agreement
    if args.half_width is not None:
        need = planning.budget_for_half_width(study.snapshot(), args.half_width, *choices, _rates(study, args))
    elif args.detect is not None:
        need = planning.budget_for_power(study.snapshot(), args.detect, args.power, *choices, _rates(study, args))
    else:
        budget = _budget(study, args)
        return study.plan(planning.default_budget(study.snapshot()) if budget is None else budget, *choices), None
    return study.plan(need.budget or 1.0, need.pilot, args.design, args.agreement), need
