"""Where a study stands and what to do next, found without fitting anything."""

from dataclasses import dataclass
from typing import Literal

import pandas as pd

from seqanno_core import phrases
from seqanno_core.study.store.ledger import Ledger
from seqanno_core.study.store.schema import EDITION_EVENTS
from seqanno_core.vocabulary import Vocabulary

Step = Literal["plan", "annotate", "draw", "results"]
ALL_HELD = "Every label is already held. Read the results."
EARLIER_SAMPLE = "Your earlier sample gives a result as it is. Read it, then plan a top-up if it is too wide."
NOTHING_DRAWN = "Choose a budget and draw the first batch."
TOP_UP_CANCELLED = "The top-up was closed without any labels. The earlier results stand."
BATCH_CANCELLED = "The last batch was closed without any labels. Draw again."
PILOT_LABELLED = "The pilot's labels are in. Draw the next batch."
WAVE_LABELLED = "This wave's labels are in. Draw the next batch."
PRECISE_ENOUGH = "Work stopped at the margin of error that you asked for, with budget to spare. Read the results."
STAGE_LABELLED = "This stage's labels are in. Draw the next stage."
AMENDED = "The amendment brought records that have had no chance of a label. Draw the next batch."
ALL_LABELLED = "The labels are in. Read the results."


@dataclass(frozen=True)
class Status:
    """Where a study stands, and what to do next."""

    name: str
    """The study's title."""
    revision: int
    """The number of the latest history entry."""
    is_sample: bool
    """Whether the study is a simulated sample."""
    sample_name: str | None
    """Which sample it is; None for real data."""
    units: int
    """The number of units."""
    stages: int
    """The number of stages."""
    spent: float
    """The cost of all items that are not dropped."""
    full_cost: float
    """The cost of labelling everything."""
    outstanding: int
    """Items without an answer."""
    returned: int
    """Items with an answer, "cannot tell" included."""
    budget: float | None
    """The latest draw's budget; None before any draw."""
    annotators: dict[str, int]
    """Outstanding items of each named annotator."""
    step: Step
    """The kind of step that comes next."""
    next_step: str
    """That step as a sentence."""
    amended_budget: float | None = None
    """The budget that an amendment since the latest draw needs for the records that it added; else None."""
    goes_on: bool = False
    """Whether the next wave or stage is due within the agreed budget, with no batch closed or amendment made since."""
    size: str = ""
    """The number of units, in the study's own noun: "800 clients"."""
    over_time: bool = True
    """Whether the study has several stages, or calendar periods."""
    compares: bool = True
    """Whether the study compares policies, and does not only describe."""


def status_of(ledger: Ledger) -> Status:
    definition = ledger.definition
    waiting = ledger.outstanding["annotator"].value_counts().drop("", errors="ignore").sort_index()
    step, next_step = _next_step(ledger)
    words = Vocabulary.of_spec(definition.spec, stage_count=definition.stages, some_leave=False)
    return Status(
        name=definition.name,
        revision=ledger.revision,
        is_sample=definition.sample_name is not None,
        sample_name=definition.sample_name,
        units=definition.units,
        stages=definition.stages,
        spent=ledger.spent,
        full_cost=definition.full_cost,
        outstanding=len(ledger.outstanding),
        returned=len(ledger.answered),
        budget=float(ledger.batches["budget"].iloc[-1]) if len(ledger.batches) else None,
        annotators=waiting.to_dict(),
        step=step,
        next_step=next_step,
        amended_budget=ledger.since_last_draw.get("budget"),
        goes_on=step == "draw" and not ledger.since_last_draw and _is_under_way(ledger.batches.iloc[-1]),
        size=words.units_counted(definition.units),
        over_time=definition.over_time,
        compares=not definition.spec.describes,
    )


def _is_under_way(batch: pd.Series) -> bool:
    return bool(batch["continues"] and not batch["closed"])


def _has_earlier_sample(ledger: Ledger) -> bool:
    editions = ledger.history[ledger.history["event"].isin(EDITION_EVENTS)]
    return "earlier_labels" in editions["details"].iloc[-1]


def _next_step(ledger: Ledger) -> tuple[Step, str]:
    if outstanding := len(ledger.outstanding):
        then = ", before the next batch is planned" if ledger.batches["continues"].tail(1).any() else ""
        left = f"{phrases.count(outstanding, 'item')} to go{then}"
        return "annotate", f"Label in the browser, or send out the sheet and upload it again: {left}."
    if ledger.batches.empty and not ledger.definition.full_cost:
        return "results", ALL_HELD
    if ledger.batches.empty and _has_earlier_sample(ledger):
        return "results", EARLIER_SAMPLE
    if ledger.batches.empty:
        return "plan", NOTHING_DRAWN
    if ledger.owes_draw:
        return "draw", AMENDED
    latest = ledger.batches.iloc[-1]
    if latest["closed"] and not (ledger.answered["batch"] == latest["batch"]).any():
        if latest["kind"] == "top-up" and not ledger.batches["stage"].fillna(0).iloc[-1]:
            return "results", TOP_UP_CANCELLED
        return "draw", BATCH_CANCELLED
    if latest["continues"] and latest["kind"] == "pilot":
        return "draw", PILOT_LABELLED
    if latest["continues"]:
        return "draw", WAVE_LABELLED if latest["wave"] else STAGE_LABELLED
    if due := ledger.periods_due:
        return "draw", f"{due[0]} has had no labels yet. Plan and draw it next."
    return "results", PRECISE_ENOUGH if latest["stopped"] else ALL_LABELLED
