"""From the planner's next batch to the items, probabilities and seed that are stored."""

import math
import secrets
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, Self

import numpy as np
import pandas as pd

from seqanno_core.errors import SeqannoError
from seqanno_core.method.design.planner import Planner
from seqanno_core.method.design.registry import Design
from seqanno_core.method.design.stopping import PrecisionReached, decide_whether_to_stop
from seqanno_core.method.random_stream import RandomStream
from seqanno_core.method.sampling.batches import WAVE_KINDS, Batch, Kind
from seqanno_core.method.sampling.order import ROUNDING, USUAL_WAVES, Waves
from seqanno_core.method.trajectories import Mask, Progress
from seqanno_core.study.planning.budgets import (
    BudgetSplit,
    agreed_budget,
    default_budget,
    require_double_share,
    require_within_highest,
)
from seqanno_core.study.planning.prices import Prices
from seqanno_core.study.planning.rates import Rates, rates_to_store, stored_rates
from seqanno_core.study.snapshot import Snapshot
from seqanno_core.study.snapshot_loading import load_ledger
from seqanno_core.study.steps import wording
from seqanno_core.study.steps.assigning import Team, checked_annotators, share_out
from seqanno_core.study.steps.item_keys import item_keys
from seqanno_core.study.steps.undo_and_close import require_complete
from seqanno_core.study.store.history import Change
from seqanno_core.study.store.large_tables import Probabilities
from seqanno_core.study.store.ledger import CELL, PERIODS_DUE, STOPPED, Ledger
from seqanno_core.study.store.study_file import StudyFile
from seqanno_core.vocabulary import Vocabulary

SHEET_STREAM = 0x5EE7
"""Keeps the random numbers of the sheet's order apart from those of the draw. The value is arbitrary, but another would
give the same seed a different sheet."""

Decision = Callable[[Ledger], Change | None]


@dataclass(frozen=True)
class Drawn:
    """What a draw added: no items, and no kind, batch or seed, when there was nothing to draw."""

    items: int = 0
    """The number of items added; 0 when nothing was left, or the margin to stop at was reached."""
    cost: float = 0.0
    """Their cost."""
    kind: str | None = None
    """The batch's kind. See docs/analysts/planning.md#batches."""
    batch: int | None = None
    """The batch's number, from 1."""
    seed: int | None = None
    """The seed that it was drawn with."""
    summary: str = wording.NOTHING_TO_DRAW
    """What happened, in a sentence."""

    @classmethod
    def of(cls, change: Change) -> Self:
        """From the change that stored a batch."""
        facts = {name: change.details[name] for name in ("items", "cost", "kind", "batch", "seed")}
        return cls(**facts, summary=change.summary)


@dataclass(frozen=True)
class Request:
    """What the user asked to draw."""

    budget: float
    pilot: float | None
    design: Design
    seed: int
    annotators: list[str]
    double_share: float
    waves: Waves = USUAL_WAVES
    rates: Rates | None = None
    """Those that the draw was quoted at; None leaves the study's as they are."""
    goes_on: bool = False
    """Whether it takes the latest draw's budget, and so must keep to the money that was agreed then."""
    period: str | None = None
    """The one calendar period to draw from, of whose cost the budget is then a share."""

    @classmethod
    def checked(
        cls,
        budget: float,
        pilot: float | None,
        design: Design,
        seed: int | None,
        annotators: Iterable[str],
        double_share: float,
        waves: int | None = None,
        stop_at: float | None = None,
        rates: Rates | None = None,
        period: str | None = None,
    ) -> Self:
        """The planner checks the budget, the pilot, the design and the seed."""
        names = checked_annotators(annotators)
        require_double_share(double_share)
        if double_share and len(names) < 2:
            raise SeqannoError("Double-coding needs two different readers. Name two or more annotators.")
        if period is not None and stop_at is not None:
            raise SeqannoError("Work cannot stop early within one period. Choose a budget for its margin instead.")
        seed = secrets.randbelow(10**9) if seed is None else seed
        return cls(budget, pilot, design, seed, names, float(double_share), Waves(waves, stop_at), rates, period=period)


def latest_request(ledger: Ledger, snapshot: Callable[[], Snapshot]) -> Request:
    """The latest draw's settings, with the annotators that its items were last shared among.

    Once a calendar period's budget is drawn in full, the same share goes to the next period that awaits one.
    """
    if ledger.batches.empty:
        raise SeqannoError("Nothing has been drawn yet, so there is no budget to go on with. Give a budget.")
    latest = ledger.batches.iloc[-1]
    asked = ledger.history["details"][ledger.history["number"] == latest["entry"]].iloc[0]
    team = Team.of(ledger.history)
    budget = ledger.since_last_draw.get("budget") or float(latest["budget"])
    waves = USUAL_WAVES if ledger.owes_draw else Waves(latest["waves"], latest["stop_at"])
    goes_on = not ledger.since_last_draw.get("budget")
    seed, names = int(latest["seed"]), list(team.annotators)
    request = Request(
        budget, asked.get("pilot"), latest["design"], seed, names, team.double_share, waves, None, goes_on
    )
    if (period := latest["period"]) is None:
        return request
    request = replace(request, budget=float(latest["budget"]), period=period)
    if latest["continues"] or not ((ledger.owes_draw or ledger.periods_due) and (period := snapshot().next_period)):
        return request
    budget = default_budget(snapshot().for_period(period))
    return replace(request, budget=budget, period=period, pilot=None, goes_on=False)


def draw_batch(
    file: StudyFile,
    request: Request,
    revision: int | None,
    snapshot: Callable[[], Snapshot],
    write: Callable[[Decision], Change | None],
    announce: Progress,
) -> Drawn:
    """Draw and save batches until one holds items. `snapshot` reads the study afresh, and `write` saves a change."""
    if not len(load_ledger(file).outstanding):
        # Fitted before the lock is taken, so that other readers need not wait.
        _ = snapshot().for_period(request.period).planner
    announce(0.9, "Drawing")
    with file.locked():
        if revision is not None and (load_ledger(file).batches["entry"] > revision).any():
            return Drawn(summary=wording.JUST_DRAWN)
        request = replace(request, period=request.period and snapshot().for_period(request.period).period)
        while _is_due(ledger := load_ledger(file), request.budget, request.period):
            now, waves = snapshot().for_period(request.period), _waves_in_force(request.waves, ledger)
            onward = decide_whether_to_stop(now.analysis, now.planner, now.sample, now.labels, request.design, waves)
            if isinstance(onward, PrecisionReached):
                summary = wording.precise_enough(onward.half_width, Vocabulary.of(now.problem))
                write(partial(_change_to_stop, onward, summary))
                return Drawn(summary=summary)
            change = write(partial(next_batch, now, request=replace(request, waves=onward)))
            if change is None:
                break
            if change.details["items"]:  # a stage may come up empty, and then the next one is due
                return Drawn.of(change)
    return Drawn()


def _is_due(ledger: Ledger, budget: float, period: str | None = None) -> bool:
    """False when this budget has been drawn in full. Refuses when the last batch is still out."""
    if len(ledger.batches) and not ledger.owes_draw:
        latest = ledger.batches.iloc[-1]
        same_budget = latest["period"] == period and math.isclose(budget, latest["budget"])
        if same_budget and not latest[["continues", "closed", "stopped"]].any():
            return False
    require_complete(ledger, "The next batch is planned from the labels of the last one")
    return True


def _waves_in_force(asked: Waves, ledger: Ledger) -> Waves:
    """A round that is under way keeps to its waves and its margin, unless others are asked for."""
    batches = ledger.batches
    if asked.usual and batches["continues"].tail(1).any():
        asked = Waves(batches["waves"].iloc[-1], batches["stop_at"].iloc[-1])
    return replace(asked, after_stop=int(batches["batch"][batches["stopped"]].to_numpy().max(initial=0)))


def _change_to_stop(reached: PrecisionReached, summary: str, ledger: Ledger) -> Change | None:
    """Ends the round that is under way, if there is one."""
    if ledger.batches.empty or not ledger.batches["continues"].iloc[-1]:
        return None
    return Change(STOPPED, summary, {"batch": len(ledger.batches), "half_width": reached.half_width}, {})


def next_batch(snapshot: Snapshot, ledger: Ledger, request: Request) -> Change | None:
    """The change that stores the planner's next batch, with its items and probabilities; None if there is no batch."""
    data, planner = snapshot.problem.data, snapshot.planner
    budget = agreed_budget(snapshot) if request.goes_on else request.budget
    require_within_highest(snapshot, budget, request.double_share)
    split = BudgetSplit.of(snapshot, request.double_share)
    for_second_readings = split.second_readings(budget)
    reserve = float(f"{data.full_cost * for_second_readings:.13g}")  # a hair too much would cost the draw a label
    budget = budget if reserve else min(budget, 1.0)
    usable_budget = min(budget, split.budget_for(1.0) + ROUNDING)
    room = max(usable_budget * data.full_cost - snapshot.spent, 0.0)
    waves = request.waves
    batch = planner.draw(
        budget, pilot=request.pilot, design=request.design, seed=request.seed, reserve=reserve, waves=waves
    )
    if batch is None:
        return None

    number = len(ledger.batches) + 1
    items = _items(batch, data.cost, room, request.double_share, RandomStream([SHEET_STREAM, number, batch.seed]))
    last_stage = items["stage_index"] + 1 == data.present.sum(axis=1)[items["unit_index"]]
    items = items.assign(batch=number, item=keys_for(items, ledger), last_stage=last_stage)
    after = snapshot.sample.after(batch)
    unfinished = after.undrawn if batch.kind in WAVE_KINDS else after.without_a_chance
    kind = _kind_of(batch, snapshot)
    settings = {
        "batch": number,
        "kind": kind,
        "design": batch.design,
        "budget": float(batch.budget),
        "stage": batch.stage,
        "seed": int(batch.seed),
    }
    outlook = {
        "nested": batch.nested,
        "continues": after.next_stage is not None or unfinished.any(),
        "planned_cost": float((data.cost * snapshot.sample.chance(batch.inclusion, batch.nested)).sum()),
        "projected_se": _projected_se(planner, batch, request.pilot, reserve),
    }
    probabilities = Probabilities(batch.inclusion, batch.drawn, planner.signal.residual_variance)
    rows = {
        "batches": pd.DataFrame([settings | outlook]),
        "probabilities": probabilities.rows(number, _affected(batch, snapshot)),
        "assignments": items,
    }
    if request.annotators and len(items):
        rows["assignees"] = share_out(items, request.annotators, ledger.answered, snapshot.problem)

    second_copies = int((items["copy"] == 2).sum())
    details: dict[str, Any] = settings | {
        "pilot": None if request.pilot is None else float(request.pilot),
        "signal": planner.signal.name,
        "items": len(items),
        "second_copies": second_copies,
        "cost": float(items["cost"].sum()),
        "average_cost": float(data.cost[data.buyable].mean()),
        "annotators": request.annotators,
        "double_share": request.double_share,
        "tiers": list(batch.tiers),
        "spread": batch.spread,
        "wave": batch.kind in WAVE_KINDS and snapshot.spec.method.protocol == "cumulative",
        "waves": waves.count and int(waves.count),
        "stop_at": waves.stop_at and float(waves.stop_at),
    }
    if snapshot.period:
        due = snapshot.fitted.whole_sample.after(batch).unsampled_since_first
        details |= {"period": snapshot.period, PERIODS_DUE: np.array(snapshot.problem.stage_names)[due].tolist()}
    if request.rates:
        details["rates"] = rates_to_store(request.rates)
    if rates := request.rates or stored_rates(snapshot.history):
        details["budget_money"] = {rates.currency: float(Prices.of(snapshot, rates).total(budget, "money"))}
    summary = wording.drawn(number, kind, batch.stage, data.shape[1], len(items), second_copies)
    summary = f"{snapshot.period}: {summary}" if snapshot.period else summary
    return Change("drawn", summary, details, rows)


def _affected(batch: Batch, snapshot: Snapshot) -> Mask | None:
    """The records that a period's batch could draw or gives a new probability. None, for all, with any other batch."""
    earlier = snapshot.fitted.whole_sample.batches
    if not (snapshot.period and earlier):
        return None
    return snapshot.problem.data.open | (batch.inclusion != earlier[-1].inclusion)


def _kind_of(batch: Batch, snapshot: Snapshot) -> Kind:
    """A wave after a finished round is a top-up, and so is any batch after a stop. A new period's labels are none."""
    batches = snapshot.batches
    if snapshot.undrawn_periods:
        return "main" if batch.kind == "top-up" else batch.kind
    finished = ~batches["kind"].isin(WAVE_KINDS) & batches["batch"].isin(snapshot.answered["batch"])
    drawn_with_others = bool(snapshot.period) and batches.empty and snapshot.sample.started
    follows_results = batches["stopped"].any() or drawn_with_others or (batch.kind == "wave" and finished.any())
    return "top-up" if follows_results else batch.kind


def keys_for(items: pd.DataFrame, ledger: Ledger) -> pd.Series:
    """A record that went out before an amendment keeps its key, so that an answer to it is not bought twice."""
    definition = ledger.definition
    keys = item_keys(definition.study_id, items, definition.stages, definition.edition)
    if not definition.edition:
        return keys
    copies = [*CELL, "copy"]
    earlier = ledger.placed_in(definition.edition).drop_duplicates(copies, keep="last")[[*copies, "item"]]
    return items[copies].merge(earlier, how="left")["item"].set_axis(items.index).fillna(keys)


def _projected_se(planner: Planner, batch: Batch, pilot: float | None, reserve: float) -> float:
    """The standard error expected once the budget, less what is kept for second readings, is spent."""
    if not planner.scale_known:
        return np.nan
    share = planner.recommended_pilot(min(batch.budget, 1.0), batch.design) if pilot is None else pilot
    return float(planner.frontier(batch.budget - reserve / planner.full_cost, share, batch.design))


def _items(batch: Batch, cost: np.ndarray, room: float, double_share: float, rng: RandomStream) -> pd.DataFrame:
    """The drawn items and their second copies, client by client in random order.

    Clients are double-coded whole, chosen at random, and only as far as `room`, the unspent budget, allows.
    """
    unit_cost = (cost * batch.drawn).sum(axis=1)
    drawn_units = np.flatnonzero(batch.drawn.any(axis=1))
    units = drawn_units[rng.permutation(len(drawn_units))]
    doubled = units[: math.ceil(double_share * len(units))]
    doubled = doubled[np.cumsum(unit_cost[doubled]) <= room - unit_cost.sum()]

    order = rng.permutation(len(units) + len(doubled))
    readings = np.concatenate([units, doubled])[order]
    place, stage_index = np.nonzero(batch.drawn[readings])
    return pd.DataFrame(
        {
            "unit_index": readings[place],
            "stage_index": stage_index,
            "copy": np.where(order < len(units), 1, 2)[place],
            "place": place,
            "cost": cost[readings[place], stage_index],
        }
    )
