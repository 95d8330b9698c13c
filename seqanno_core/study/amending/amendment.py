"""Amending a study: new rows under a new spec, with a preview of what becomes of its labels."""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd
from duckdb import DuckDBPyConnection as Connection

from seqanno_core.errors import SeqannoError
from seqanno_core.files.findings import Review, ReviewError
from seqanno_core.files.layouts.panel_types import Panel
from seqanno_core.files.read.table import Sources
from seqanno_core.files.rules import CHOOSERS_JUDGE, fingerprint
from seqanno_core.files.to_arrays import encode
from seqanno_core.messages import Message
from seqanno_core.method.problem import Problem
from seqanno_core.method.sampling.order import least_spend
from seqanno_core.method.trajectories import Floats
from seqanno_core.spec import Spec
from seqanno_core.study.amending import wording as say
from seqanno_core.study.amending.carrying import Carried, carry_over
from seqanno_core.study.amending.continuing import (
    END_MOVED,
    changed_question,
    earlier_rows_missing,
    judged_by_choosers,
    note_days,
    respelled_groups,
    under_new_stage_names,
    with_fixed_bands,
    with_moved_end,
    with_present_end,
)
from seqanno_core.study.amending.identities import spelled_as_before, were_erased
from seqanno_core.study.amending.rearranging import rearranged, with_actions_of, without_units
from seqanno_core.study.amending.source_rows import SourceRows, below_the_earlier, stored_source
from seqanno_core.study.announcing import announce
from seqanno_core.study.ledger_loading import load_ledger
from seqanno_core.study.membership import among
from seqanno_core.study.planning.budget_plan import DrawAim
from seqanno_core.study.planning.budgets import round_up
from seqanno_core.study.scoring.kept_scores import with_kept_scores
from seqanno_core.study.scoring.late_silver import late_in_next_edition
from seqanno_core.study.scoring.origins import KEPT, origin_sentences, present_origins
from seqanno_core.study.scoring.stored_notes import doubt_column
from seqanno_core.study.steps import late_changes
from seqanno_core.study.steps.assigning import Team
from seqanno_core.study.steps.defining import (
    changed_parts,
    earlier_sample_facts,
    imported_panel,
    origin_of,
    read_import,
    require_same_folds,
    spec_hash,
)
from seqanno_core.study.store import lifecycle
from seqanno_core.study.store.history import Change
from seqanno_core.study.store.large_tables import read_panel_rows
from seqanno_core.study.store.ledger import Definition, Ledger, frame
from seqanno_core.study.store.placing import DRAWN, HELD
from seqanno_core.study.store.row_versions import RECORDS
from seqanno_core.study.store.schema import EDITION_EVENTS
from seqanno_core.study.store.study_file import StudyFile
from seqanno_core.vocabulary import Vocabulary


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
    """Labels that are kept in the file but stop counting now, since their record or scale changed."""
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
    newly_held: int = 0
    """Those of the `held` labels that were not held before."""
    units_new: int = 0
    """Units that join the study."""
    units_gone: int = 0
    """Units that would no longer be in it."""
    marked: bool = False
    """Whether this changes the question after a result could be seen, so that the verdict warns from then on."""
    only_new_rows: bool = False
    """Whether the export seems to lack the earlier rows, and so to be meant as an addition."""

    def as_json(self) -> dict[str, Any]:
        """As `seqanno amend --json` prints it."""
        return {key: value for key, value in vars(self).items() if key != "findings"}


@dataclass(frozen=True)
class _Export:
    """A table as it would go into the study."""

    panel: Panel
    spec: Spec
    details: dict[str, Any]
    source: SourceRows
    note_days: Floats
    withheld: Review
    """The import review, if the study will not store its sentences because they may quote someone who was erased."""
    is_new: bool
    """Whether the study does not hold it already. A second click, or a script that is run again, stores no copy."""


def amend(
    file: StudyFile,
    actor: str,
    table: Sources | None,
    spec: Spec | None,
    baseline: Sources | None,
    *,
    save: bool,
    add: bool = False,
) -> Amendment:
    started_from = load_ledger(file)
    old = started_from.definition.spec
    spec = with_present_end(spec or old, started_from)
    _check_allowed(started_from, spec, table, baseline)
    if add and table is None:
        raise SeqannoError(say.NOTHING_TO_ADD)
    # Reading the table is slow, so it is not done under the lock.
    export = None if table is None else _read_export(file, started_from, table, spec, baseline, add)
    spec = export.spec if export else spec
    announce(0.6, "Comparing the records")
    with file.locked():
        ledger = load_ledger(file)
        _check_allowed(ledger, spec, table, baseline)
        if spec == ledger.definition.spec and not (export and export.is_new and _is_new(ledger, export.details)):
            return Amendment(ledger.definition.units)
        if ledger.definition.spec != old or (export and len(ledger.editions) != len(started_from.editions)):
            raise SeqannoError(say.CHANGED_MEANWHILE)
        with file.reading() as connection:
            stored = stored_panel(connection, ledger)
            if export:
                amendment, change = _edition_of(connection, ledger, export, stored)
            else:
                details = {"spec_sha256": spec_hash(spec)}
                amendment, change = new_edition(
                    connection, ledger, rearranged(stored, old, spec), spec, details, stored
                )
        if amendment.units < spec.method.folds:
            raise SeqannoError(say.too_few_units(amendment.units))
        if not save:
            return _with_withheld_findings(amendment, export)
        announce(0.8, "Saving the study")
        lifecycle.bring_up_to_date(file)
        return replace(amendment, entry=file.commit(actor, change))


def _read_export(
    file: StudyFile, ledger: Ledger, table: Sources, spec: Spec, baseline: Sources | None, add: bool
) -> _Export:
    """Read a table as the continuation of the study's own, or with `add` as further rows of it."""
    old = ledger.definition
    files = read_import(table, spec, baseline)
    with file.reading() as connection:
        earlier = stored_source(connection, ledger)
        records = RECORDS.rows(connection, old.edition, ["unit"])
        known = frame(connection, f"SELECT DISTINCT unit FROM {records} WHERE unit IS NOT NULL")["unit"]
    if add and earlier is None:
        raise SeqannoError(say.NO_EARLIER_ROWS)
    if earlier:  # a log's newest units may have no window yet
        known = pd.concat([known, earlier.units.dropna()]).drop_duplicates().reset_index(drop=True)
    origin = origin_of(files) | ({"added": True} if add else {})
    is_new = _is_new(ledger, origin)
    scored = [each.column for each in present_origins(ledger.history, old.spec)]
    if spec.columns.unit == old.spec.columns.unit:
        files = spelled_as_before(files, spec, known)
    if add and earlier:
        files = below_the_earlier(earlier.table, files, spec, [*scored, *map(doubt_column, scored)])
    days = note_days(files.table, spec)
    is_later = is_new
    if earlier and spec.log and spec.log.end:
        is_later = days.max(initial=-np.inf) > note_days(earlier.table, spec).max(initial=-np.inf)
    spec, moved = with_moved_end(spec, ledger, days, is_later)
    read, details, source = imported_panel(files, with_fixed_bands(spec, old), scored=scored)
    panel = _without_the_erased(read, ledger, known)
    if panel.names.actions != read.names.actions:
        spec = with_actions_of(panel, spec)
    source = source.without(were_erased(source.units, ledger, known))
    if add and earlier and len(source.units) == len(earlier.units) and not files.baseline_hashes:
        is_new = False
    details |= origin | moved | {"spec_sha256": spec_hash(spec)}
    return _Export(panel, spec, details, source, days, Review() if panel is read else read.review, is_new)


def _with_withheld_findings(amendment: Amendment, export: _Export | None) -> Amendment:
    """A preview stores nothing, so it can give each finding whole, with its remedies."""
    if not export or not export.withheld.findings:
        return amendment
    names = {finding.name for finding in export.withheld.findings}
    others = [each for each in amendment.findings if each.name not in names or each.code == say.EARLIER_ROWS_MISSING]
    review = Review((*others, *export.withheld.findings))
    return replace(amendment, findings=review.findings, warnings=review.warnings)


def _edition_of(connection: Connection, ledger: Ledger, export: _Export, stored: Panel) -> tuple[Amendment, Change]:
    panel, spec, details, old = export.panel, export.spec, export.details, ledger.definition.spec
    if KEPT in details:
        panel = with_kept_scores(panel, spec, details[KEPT], stored, old)
    missing = earlier_rows_missing(details["file"], stored, old, panel, spec, export.note_days)
    try:
        amendment, change = new_edition(connection, ledger, panel, spec, details, stored)
    except SeqannoError as refusal:
        if not missing:
            raise
        raise ReviewError(*refusal.messages, *missing) from None
    # These findings are about the amendment, so the study's review does not keep them.
    respelled = respelled_groups(stored, old, panel, spec)
    findings = (*missing, *respelled, *amendment.findings)
    warnings = (*(each.text for each in missing), *Review(tuple(respelled)).warnings, *amendment.warnings)
    amendment = replace(amendment, findings=findings, warnings=warnings, only_new_rows=bool(missing))
    return amendment, export.source.added_to(change)


def stored_panel(connection: Connection, ledger: Ledger) -> Panel:
    definition = ledger.definition
    rows = read_panel_rows(connection, definition.edition, text=True, truth=True)
    return Panel(rows, definition.names, definition.review)


def new_edition(
    connection: Connection,
    ledger: Ledger,
    panel: Panel,
    spec: Spec,
    details: dict[str, Any],
    stored: Panel | None = None,
) -> tuple[Amendment, Change]:
    """What these rows and this spec would do to the labels, and the change that stores them as the next edition.

    `stored` are the present rows. Give them where the new ones may be of other units, or their stages named anew.
    """
    renamed = stored and under_new_stage_names(stored, ledger.definition.spec, panel, spec)
    panel = _outside_the_earlier_sample(connection, ledger.definition, panel, spec, renamed)
    carried = carry_over(connection, ledger, panel, spec, renamed)
    panel, old = carried.panel, ledger.definition
    problem = encode(panel, spec)  # refuses a policy that the new rows cannot support
    data = problem.data
    sizes: dict[str, Any] = {"units": data.shape[0], "stages": data.shape[1], "full_cost": data.full_cost}
    simulated = old.sample_name if "truth" in panel.rows else None
    definition = replace(old, spec=spec, names=panel.names, review=panel.review, sample_name=simulated, **sizes)
    counts = _counts(ledger, carried, problem)
    costs = data.cost[data.buyable]
    turnover = _turnover(stored, panel) if stored else {}
    outcome = say.outcome(
        Vocabulary.of(problem), data.shape[0], counts, equal_costs=bool(np.all(costs == costs[:1])), **turnover
    )
    if not counts and (data.earlier is not None) and not earlier_sample_facts(data):
        outcome += f" {say.BEYOND_THE_EARLIER_SAMPLE}"
    of_silver, late = late_in_next_edition(connection, ledger, panel, spec, carried.moves, carried.placings, details)
    details, outcome = details | of_silver, f"{outcome} {late.cause} {late.advice}" if late else outcome
    if spec.by_period and old.spec.by_period and "file" in details:
        outcome = f"{say.new_periods([name for name in panel.names.stages if name not in old.names.stages])} {outcome}"
    if END_MOVED in details:
        outcome = f"{say.end_moved(*details[END_MOVED])} {outcome}"
    question, results_seen = changed_question(old.spec, spec, stored, panel), late_changes.results_seen(ledger)
    if marked := bool(question and results_seen):
        outcome += f" {say.marked(question)}"
    if stored and (mixed := judged_by_choosers(stored, panel, spec)):
        outcome += f" {say.choosers_would_judge([each.name for each in mixed], Vocabulary.of(problem))}"
        details = details | {CHOOSERS_JUDGE: [fingerprint(each) for each in mixed]}
    findings = panel.review.findings
    amendment = Amendment(
        data.shape[0], **counts, **turnover, warnings=panel.warnings, summary=outcome, findings=findings, marked=marked
    )
    changed = changed_parts(old.spec, spec)
    details = details | counts | turnover | {"units": data.shape[0], "changed": changed}
    details |= earlier_sample_facts(data) | {"question": question, "after_results": results_seen}
    if counts:  # the audit says how many labels all amendments together have set aside
        details["set_aside"] = _all_set_aside(ledger, carried)
    details |= late_changes.guide_facts(ledger, spec)
    tables = {"moves": carried.moves, "placings": carried.placings, "panel": panel.rows}
    what_changed = say.what_changed(details.get("file"), changed, added="added" in details)
    summary = f"{what_changed}{origin_sentences(details)} {amendment.summary}"
    return amendment, Change("amended", summary, details, {"definitions": definition.row(), **tables})


def _check_allowed(ledger: Ledger, spec: Spec, table: Sources | None, baseline: Sources | None) -> None:
    require_same_folds(ledger, spec)
    if _asked_beside_gold(spec) != _asked_beside_gold(ledger.definition.spec):
        raise SeqannoError(say.SAME_QUESTIONS)
    if table is None and baseline is not None and (isinstance(baseline, pd.DataFrame) or baseline):
        raise SeqannoError(say.needs_table("a baseline table"))


def _asked_beside_gold(spec: Spec) -> list[dict[str, Any]]:
    return [question.model_dump(exclude={"held", "empty_reward", "better"}) for question in spec.extra_questions]


def _is_new(ledger: Ledger, origin: dict[str, Any]) -> bool:
    """Whether the latest edition came from other files, or from the same ones in another way."""
    latest = ledger.history[ledger.history["event"].isin(EDITION_EVENTS)]["details"].iloc[-1]
    return any(latest.get(key) != origin.get(key) for key in ("sha256", "sources", "added"))


def _turnover(stored: Panel, panel: Panel) -> dict[str, Any]:
    before, after = (each.rows["unit"].drop_duplicates() for each in (stored, panel))
    staying = int(among(before, after).sum())
    return {"units_new": len(after) - staying, "units_gone": len(before) - staying}


def _without_the_erased(panel: Panel, ledger: Ledger, known: pd.Series) -> Panel:
    erased = panel.rows["unit"][were_erased(panel.rows["unit"], ledger, known)].unique().tolist()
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
    counting = _counting(ledger, carried)
    answered, waiting = counting[counting["upload"] > 0], counting[counting["status"] == "outstanding"]
    before, held = ledger.answered, answered["item"][answered["role"] == HELD]
    still_held = int(among(held, before["item"][before["role"] == HELD]).sum())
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
        "held": len(held),
        "newly_held": len(held) - still_held,
        "set_aside": int((~among(before["item"], answered["item"])).sum()),
        "outstanding": len(waiting),
        "withdrawn": int((~among(ledger.outstanding["item"], waiting["item"])).sum()),
        "new_records": int(new.sum()),
        "new_labels": _new_labels(ledger, carried, problem, budget, counting["cost"].sum()) if budget else 0,
        "budget": budget,
    }


def _counting(ledger: Ledger, carried: Carried) -> pd.DataFrame:
    """The items that count in the new edition."""
    items = ledger.sent[["batch", "item", "status", "upload"]].merge(carried.placings)
    return items[items["role"].isin([DRAWN, HELD]) & (items["status"] != "dropped")]


def _all_set_aside(ledger: Ledger, carried: Carried) -> int:
    counting, answers = _counting(ledger, carried), ledger.answers
    labelled = answers["gold"].notna() | answers["unclear"]
    return int((labelled & ~among(answers["item"], counting["item"][counting["upload"] > 0])).sum())


def _new_labels(ledger: Ledger, carried: Carried, problem: Problem, budget: float, spent: float) -> int:
    """What the next draw aims to spend, in new records of average cost. `spent` includes second readings."""
    sample, data = carried.sample, problem.data
    aim = DrawAim.of(problem, sample, ledger.batches["design"].iloc[-1])
    bought = data.cost[sample.drawn].sum()
    second_readings = max(spent - bought, 0.0) / data.full_cost
    to_spend = (aim.at(budget - second_readings) - aim.spent) * data.full_cost
    return max(round(to_spend / data.cost[sample.without_a_chance].mean()), 1)


def _outside_the_earlier_sample(
    connection: Connection, old: Definition, panel: Panel, spec: Spec, renamed: pd.DataFrame | None
) -> Panel:
    """Records that an amendment adds were not there when an earlier random sample was picked.

    So where the spec gives one chance for all records, the added ones get 0, or 1 if they come with a label. A column
    of chances is left as it is.
    """
    if not all(isinstance(each.columns.held_probability, float) for each in (old.spec, spec)):
        return panel
    records = RECORDS.rows(connection, old.edition, ["unit", "held_probability"])
    stored = frame(connection, f"SELECT unit, stage_index, held_probability AS was FROM {records}")
    if renamed is None:
        stored["stage"] = np.array(old.names.stages)[stored.pop("stage_index")]
    else:
        stored = stored.merge(renamed[["unit", "stage_index", "stage"]]).drop(columns="stage_index")
    rows = panel.rows
    keys = rows[["unit"]].assign(stage=np.array(panel.names.stages)[rows["stage_index"]])
    was = keys.merge(stored, how="left")["was"].to_numpy(float, na_value=0.0)
    added = was != old.spec.columns.held_probability
    chance = np.where(added, rows["held"].notna(), rows["held_probability"])
    return replace(panel, rows=rows.assign(held_probability=chance))
