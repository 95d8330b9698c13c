"""Amending a study: new rows under a new spec, with a preview of what becomes of its labels."""

import hashlib
from dataclasses import dataclass, field, replace
from operator import attrgetter
from typing import Any

import numpy as np
import pandas as pd
from duckdb import DuckDBPyConnection as Connection

from seqanno_core.errors import SeqannoError
from seqanno_core.estimands import ESTIMAND_KEYS
from seqanno_core.files.layouts.panel_types import Panel
from seqanno_core.files.read.table import Sources
from seqanno_core.files.to_arrays import encode
from seqanno_core.messages import Message
from seqanno_core.method.problem import Problem
from seqanno_core.method.sampling.order import least_spend
from seqanno_core.spec import Spec
from seqanno_core.study.amending import wording as say
from seqanno_core.study.amending.carrying import Carried, carry_over
from seqanno_core.study.amending.rearranging import rearranged, with_actions_of, without_units
from seqanno_core.study.announcing import announce
from seqanno_core.study.ledger_loading import load_ledger
from seqanno_core.study.membership import among
from seqanno_core.study.planning.budget_plan import DrawAim
from seqanno_core.study.planning.budgets import round_up
from seqanno_core.study.scoring.kept_scores import with_kept_scores
from seqanno_core.study.scoring.late_silver import late_in_next_edition
from seqanno_core.study.scoring.origins import KEPT, origin_sentences, present_origins
from seqanno_core.study.steps import late_changes
from seqanno_core.study.steps.assigning import Team
from seqanno_core.study.steps.defining import (
    changed_parts,
    earlier_sample_facts,
    imported_panel,
    require_same_folds,
    spec_hash,
)
from seqanno_core.study.store import lifecycle
from seqanno_core.study.store.history import Change
from seqanno_core.study.store.large_tables import read_panel_rows
from seqanno_core.study.store.ledger import Definition, Ledger, frame
from seqanno_core.study.store.placing import DRAWN, HELD
from seqanno_core.study.store.schema import EDITION_EVENTS, panel_table
from seqanno_core.study.store.study_file import StudyFile

_QUESTION = "policy discount leaving actions keep_stages reward.terminal reward.choices reward.bounds log turns cells"
_QUESTION += " columns.action columns.state columns.cluster columns.propensity annotation.reward_in_state"
_QUESTION += " columns.groups columns.weight columns.held_probability"
"""The parts of a spec that could be tried until a result looks good."""


@dataclass(frozen=True)
class Amendment:
    """What an amendment does. Labels and items are counted by copy, as on a sheet.

    See docs/analysts/amending.md#what-becomes-of-the-labels.
    """

    units: int
    """The study's units afterwards."""
    carried: int = 0
    """Labels that keep the probability with which they were drawn."""
    held: int = 0
    """Labels that count as held, since their sampling no longer fits."""
    set_aside: int = 0
    """Labels that are kept in the file but do not count, since their record or scale changed."""
    outstanding: int = 0
    """Items that are out and still needed."""
    withdrawn: int = 0
    """Items that are out and no longer needed. Their sheets are still taken back."""
    new_records: int = 0
    """Records that have had no chance to be drawn."""
    new_labels: int = 0
    """About how many labels `budget` adds. Where costs differ these are of average cost, and a plan has the count."""
    budget: float | None = None
    """The budget that this needs; None if there is nothing to draw, or nothing has been drawn yet."""
    warnings: tuple[str, ...] = ()
    """The import review's findings; after an erasure, what else changed and what it could not remove."""
    entry: int | None = None
    """The history entry; None for a preview, and when nothing was different."""
    summary: str = say.UNCHANGED
    """What becomes of the labels, in a few sentences."""
    findings: tuple[Message, ...] = field(default=(), repr=False)
    """The import review's findings as data, with the settings that would mend them."""

    def as_json(self) -> dict[str, Any]:
        """As `seqanno amend --json` prints it."""
        return {key: value for key, value in vars(self).items() if key != "findings"}


def amend(
    file: StudyFile, actor: str, table: Sources | None, spec: Spec | None, baseline: Sources | None, *, save: bool
) -> Amendment:
    ledger = load_ledger(file)
    started_from = ledger.definition.spec
    spec = spec or started_from
    _check_allowed(ledger, spec, table, baseline)
    scored = [origin.column for origin in present_origins(ledger.history, started_from)]
    # Reading the table is slow, so it is not done under the lock.
    imported = None if table is None else imported_panel(table, spec, baseline, scored=scored)
    announce(0.6, "Comparing the records")
    with file.locked():
        ledger = load_ledger(file)
        if ledger.definition.spec != started_from:
            raise SeqannoError(say.CHANGED_MEANWHILE)
        _check_allowed(ledger, spec, table, baseline)
        if spec == started_from and (imported is None or _already_imported(ledger, imported[1])):
            return Amendment(ledger.definition.units)
        with file.reading() as connection:
            if imported is None:
                panel = rearranged(stored_panel(connection, ledger), started_from, spec)
                details: dict[str, Any] = {"spec_sha256": spec_hash(spec)}
            else:
                panel, details = _without_the_erased(imported[0], ledger), imported[1]
                if panel.names.actions != imported[0].names.actions:
                    spec = with_actions_of(panel, spec)
            if KEPT in details:
                panel = with_kept_scores(panel, spec, details[KEPT], stored_panel(connection, ledger), started_from)
            amendment, change = new_edition(connection, ledger, panel, spec, details)
        if amendment.units < spec.method.folds:
            raise SeqannoError(say.too_few_units(amendment.units))
        if not save:
            return amendment
        announce(0.8, "Saving the study")
        lifecycle.bring_up_to_date(file)
        return replace(amendment, entry=file.commit(actor, change))


def stored_panel(connection: Connection, ledger: Ledger) -> Panel:
    definition = ledger.definition
    rows = read_panel_rows(connection, definition.edition, text=True, truth=True)
    return Panel(rows, definition.names, definition.review)


def new_edition(
    connection: Connection, ledger: Ledger, panel: Panel, spec: Spec, details: dict[str, Any]
) -> tuple[Amendment, Change]:
    """What these rows and this spec would do to the labels, and the change that stores them as the next edition."""
    panel = _outside_the_earlier_sample(connection, ledger.definition, panel, spec)
    carried = carry_over(connection, ledger, panel, spec)
    panel, old = carried.panel, ledger.definition
    problem = encode(panel, spec)  # refuses a policy that the new rows cannot support
    data = problem.data
    sizes: dict[str, Any] = {"units": data.shape[0], "stages": data.shape[1], "full_cost": data.full_cost}
    simulated = old.sample_name if "truth" in panel.rows else None
    definition = replace(old, spec=spec, names=panel.names, review=panel.review, sample_name=simulated, **sizes)
    counts = _counts(ledger, carried, problem)
    costs = data.cost[data.buyable]
    outcome = say.outcome(data.shape[0], counts, equal_costs=bool(np.all(costs == costs[:1])))
    if not counts and (data.earlier is not None) and not earlier_sample_facts(data):
        outcome += f" {say.BEYOND_THE_EARLIER_SAMPLE}"
    of_silver, late = late_in_next_edition(connection, ledger, panel, spec, carried.moves, carried.placings, details)
    details, outcome = details | of_silver, f"{outcome} {late.cause} {late.advice}" if late else outcome
    amendment = Amendment(
        data.shape[0], **counts, warnings=panel.warnings, summary=outcome, findings=panel.review.findings
    )
    changed = changed_parts(old.spec, spec)
    details = details | counts | {"units": data.shape[0], "changed": changed}
    details |= earlier_sample_facts(data)
    details |= {"question": _changed_question_parts(old.spec, spec), "after_results": late_changes.results_seen(ledger)}
    details |= late_changes.guide_facts(ledger, spec)
    tables = {"moves": carried.moves, "placings": carried.placings, panel_table(old.edition + 1): panel.rows}
    summary = f"{say.what_changed(details.get('file'), changed)}{origin_sentences(details)} {amendment.summary}"
    return amendment, Change("amended", summary, details, {"definitions": definition.row(), **tables})


def mark_of(study_id: str, unit: str) -> str:
    """What is kept of an erased unit, so that a later export does not bring it back."""
    return hashlib.sha256(f"{study_id}/{unit}".encode(errors="replace")).hexdigest()[:16]


def erased_marks(ledger: Ledger) -> set[str]:
    return {mark for details in ledger.history["details"] for mark in details.get("erased", [])}


def _check_allowed(ledger: Ledger, spec: Spec, table: Sources | None, baseline: Sources | None) -> None:
    require_same_folds(ledger, spec)
    if _asked_beside_gold(spec) != _asked_beside_gold(ledger.definition.spec):
        raise SeqannoError(say.SAME_QUESTIONS)
    if table is None and baseline is not None and (isinstance(baseline, pd.DataFrame) or baseline):
        raise SeqannoError(say.needs_table("a baseline table"))


def _asked_beside_gold(spec: Spec) -> list[dict[str, Any]]:
    return [question.model_dump(exclude={"held", "empty_reward"}) for question in spec.extra_questions]


def _already_imported(ledger: Ledger, details: dict[str, Any]) -> bool:
    """So that a second click, or a script that is run again, stores no second copy."""
    latest = ledger.history[ledger.history["event"].isin(EDITION_EVENTS)]["details"].iloc[-1]
    return all(latest.get(key) == details[key] for key in ("sha256", "sources"))


def _without_the_erased(panel: Panel, ledger: Ledger) -> Panel:
    marks = erased_marks(ledger)
    units = panel.rows["unit"].unique() if marks else []
    erased = [unit for unit in units if mark_of(ledger.definition.study_id, unit) in marks]
    if not erased:
        return panel
    review = panel.review.without_naming(erased)
    review = replace(review, counts=(*review.counts, say.still_erased(len(erased))))
    return replace(without_units(panel, panel.rows["unit"].isin(erased)), review=review)


def _counts(ledger: Ledger, carried: Carried, problem: Problem) -> dict[str, Any]:
    """The fields of `Amendment` that count labels and items, and the budget for the new records. Empty before a
    draw."""
    if ledger.batches.empty:
        return {}
    items = ledger.sent[["batch", "item", "status", "upload"]].merge(carried.placings)
    counting = items[items["role"].isin([DRAWN, HELD]) & (items["status"] != "dropped")]
    answered, waiting = counting[counting["upload"] > 0], counting[counting["status"] == "outstanding"]
    labelled = ledger.answers["gold"].notna() | ledger.answers["unclear"]
    data, new = carried.sample.data, carried.sample.without_a_chance
    share, handful = float(ledger.batches["budget"].iloc[-1]), least_spend(data, nested=True)
    if ledger.batches["stopped"].iloc[-1]:  # the budget was only a ceiling
        share = ledger.spent / ledger.definition.full_cost
    needed = (counting["cost"].sum() + max(share * data.cost[new].sum(), handful)) / (data.full_cost or 1)
    if ledger.batches["continues"].iloc[-1]:  # the round that was begun is still to be finished
        needed = max(needed, share)
    # With second readings, labelling everything takes more than the full cost.
    all_the_rest = data.cost[carried.sample.undrawn].sum() * (1 + Team.of(ledger.history).double_share)
    everything = max((counting["cost"].sum() + all_the_rest) / (data.full_cost or 1), 1.0)
    budget = round_up(min(needed, everything), 1000) if new.any() else None
    return {
        "carried": int((answered["role"] == DRAWN).sum()),
        "held": int((answered["role"] == HELD).sum()),
        "set_aside": int((labelled & ~among(ledger.answers["item"], answered["item"])).sum()),
        "outstanding": len(waiting),
        "withdrawn": int((~among(ledger.outstanding["item"], waiting["item"])).sum()),
        "new_records": int(new.sum()),
        "new_labels": _new_labels(ledger, carried, problem, budget, counting["cost"].sum()) if budget else 0,
        "budget": budget,
    }


def _new_labels(ledger: Ledger, carried: Carried, problem: Problem, budget: float, spent: float) -> int:
    """What the next draw aims to spend, in new records of average cost. `spent` includes second readings."""
    sample, data = carried.sample, problem.data
    aim = DrawAim.of(problem, sample, ledger.batches["design"].iloc[-1])
    bought = data.cost[sample.drawn].sum()
    second_readings = max(spent - bought, 0.0) / data.full_cost
    to_spend = (aim.at(budget - second_readings) - aim.spent) * data.full_cost
    return max(round(to_spend / data.cost[sample.without_a_chance].mean()), 1)


def _changed_question_parts(old: Spec, new: Spec) -> list[str]:
    return [part for part in (*_QUESTION.split(), *ESTIMAND_KEYS) if attrgetter(part)(old) != attrgetter(part)(new)]


def _outside_the_earlier_sample(connection: Connection, old: Definition, panel: Panel, spec: Spec) -> Panel:
    """Records that an amendment adds were not there when an earlier random sample was picked.

    So where the spec gives one chance for all records, the added ones get 0, or 1 if they come with a label. A column
    of chances is left as it is.
    """
    if not all(isinstance(each.columns.held_probability, float) for each in (old.spec, spec)):
        return panel
    stored = frame(connection, f"SELECT unit, stage_index, held_probability AS was FROM {panel_table(old.edition)}")
    stored["stage"] = np.array(old.names.stages)[stored.pop("stage_index")]
    rows = panel.rows
    keys = rows[["unit"]].assign(stage=np.array(panel.names.stages)[rows["stage_index"]])
    was = keys.merge(stored, how="left")["was"].to_numpy(float, na_value=0.0)
    added = was != old.spec.columns.held_probability
    chance = np.where(added, rows["held"].notna(), rows["held_probability"])
    return replace(panel, rows=rows.assign(held_probability=chance))
