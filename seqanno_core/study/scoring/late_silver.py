"""Finding the silver that came after labels, from a study's editions, draws and history. See counted_silver.py."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
import pandas as pd
from duckdb import DuckDBPyConnection as Connection

from seqanno_core.errors import SeqannoError
from seqanno_core.files.layouts.panel_types import Panel
from seqanno_core.files.to_arrays import encode, sampling_frame
from seqanno_core.messages import Message
from seqanno_core.method.problem import Problem
from seqanno_core.method.trajectories import Mask, Trajectories
from seqanno_core.silver import wording as say
from seqanno_core.silver.prompt import Prompt
from seqanno_core.spec import Spec
from seqanno_core.study.scoring.counted_silver import CountedSilver, Scoring
from seqanno_core.study.scoring.origins import origins_in
from seqanno_core.study.store.large_tables import cells_of, read_moves, read_panel_rows, read_probabilities
from seqanno_core.study.store.ledger import CELL, Ledger
from seqanno_core.study.store.placing import HELD

JUDGE_CHANGED = "silver_after_labels"
"""In an edition's details: `CountedSilver.judge_changed`. It only saves time: where it is false, all stored silver
counts, and the earlier editions need not be read."""
_FROM = {"unit_index": "from_unit", "stage_index": "from_stage"}
_LINK = [*_FROM.values(), *CELL]


@dataclass(frozen=True)
class _Edition:
    """An edition's rows, stored or proposed, and how they follow from the edition before."""

    number: int
    entry: int
    details: Mapping[str, Any]
    panel: Panel
    frame: Trajectories
    moves: pd.DataFrame
    placings: pd.DataFrame

    @classmethod
    def read(cls, connection: Connection, ledger: Ledger, number: int, panel: Panel | None = None) -> Self:
        entry, definition = ledger.editions[number].entry, ledger.editions[number].definition
        panel = panel or Panel(read_panel_rows(connection, number, text=False), definition.names)
        moves = read_moves(connection, entry) if number else pd.DataFrame()
        placings = ledger.placings[ledger.placings["entry"] == entry] if number else pd.DataFrame()
        return cls(
            number, entry, _details(ledger, entry), panel, sampling_frame(panel, definition.spec), moves, placings
        )

    @property
    def from_earlier_sample(self) -> Mask:
        """The records that a sample from before the study could have picked."""
        return self.frame.open & (self.frame.first_chance > 0)


def counted_problem(connection: Connection, ledger: Ledger, panel: Panel) -> tuple[Panel, Problem, Message | None]:
    """The present edition's rows and arrays with the silver that counts, and what the user is told of any other."""
    definition, entry = ledger.definition, ledger.editions[-1].entry
    if not _may_have_changed(ledger):
        return panel, _with_new_stages_apart(encode(panel, definition.spec), ledger), None
    silver = _through(connection, ledger, _Edition.read(connection, ledger, definition.edition, panel))
    counted, problem = silver.encoded(panel, definition.spec, entry)
    return counted, _with_new_stages_apart(problem, ledger), _message(silver, panel, ledger)


def _with_new_stages_apart(problem: Problem, ledger: Ledger) -> Problem:
    """A record that came after labels may have been scored from its unit's label of the stage before.

    To know which did would take reading every edition, so then no record's silver predicts the stage before.
    """
    if not any(details.get("new_records") for details in ledger.history["details"]):
        return problem
    return replace(problem, data=replace(problem.data, silver_follows_labels=problem.data.present))


def late_column(connection: Connection, ledger: Ledger, column: str) -> Message | None:
    """What the user is told of one column of the present edition, if it does not count for every record."""
    if not _may_have_changed(ledger):
        return None
    present = _Edition.read(connection, ledger, ledger.definition.edition)
    return _message(replace(_through(connection, ledger, present), columns=(column,)), present.panel, ledger)


def late_in_next_edition(
    connection: Connection,
    ledger: Ledger,
    panel: Panel,
    spec: Spec,
    moves: pd.DataFrame,
    placings: pd.DataFrame,
    details: Mapping[str, Any],
) -> tuple[dict[str, bool], Message | None]:
    """For a proposed edition: what its entry is to record, and what to tell if it brings silver that will not count."""
    number = ledger.definition.edition
    present = _Edition.read(connection, ledger, number)
    proposed = _Edition(number + 1, ledger.revision + 1, details, panel, sampling_frame(panel, spec), moves, placings)
    every_record_fixed = CountedSilver.of(present.panel).labelled(present.frame.present, 0)
    step = every_record_fixed.followed_by(CountedSilver.of(panel), _links(ledger, present, proposed), proposed.entry)
    if not (step.judge_changed or _may_have_changed(ledger)):
        return {JUDGE_CHANGED: False}, None
    silver = _through(connection, ledger, proposed)
    is_news = step.judge_changed or panel.rows.shape[0] > present.panel.rows.shape[0]
    return {JUDGE_CHANGED: silver.judge_changed}, _message(silver, panel, ledger) if is_news else None


def _may_have_changed(ledger: Ledger) -> bool:
    return bool(ledger.definition.edition and _details(ledger, ledger.editions[-1].entry).get(JUDGE_CHANGED, True))


def _details(ledger: Ledger, entry: int) -> Mapping[str, Any]:
    return next(iter(ledger.history["details"][ledger.history["number"] == entry]), {})


def _through(connection: Connection, ledger: Ledger, last: _Edition) -> CountedSilver:
    """From the first edition to the `last`."""
    ever_silver = {name for each in ledger.editions for name in each.definition.names.silver}
    ever_silver |= set(last.panel.names.silver)
    # An answer that was undone or erased has still been seen.
    answered = [entry for (entry,) in connection.execute("SELECT DISTINCT entry FROM answers ORDER BY 1").fetchall()]
    edition = _Edition.read(connection, ledger, 0)
    silver = CountedSilver.of(edition.panel, ever_silver)
    for number in range(1, last.number + 1):
        following = last if number == last.number else _Edition.read(connection, ledger, number)
        data = edition.frame
        if edition.from_earlier_sample.any():
            silver = silver.labelled(edition.from_earlier_sample | ~data.open, edition.entry)
        for batch in ledger.batches[ledger.batches["entry"].between(edition.entry, following.entry)].itertuples():
            # Records that cannot be drawn lend their silver to those that can, and a draw of one stage decides
            # whether the later ones can be drawn.
            stored, chance = read_probabilities(connection, batch.batch), np.zeros(data.shape, bool)
            chance[cells_of(stored)] = stored["inclusion"] > 0
            first_label = next((entry for entry in answered if entry > batch.entry), np.inf)
            silver = silver.labelled(chance | ~data.open | pd.notna(batch.stage), first_label)
        new, links = CountedSilver.of(following.panel, ever_silver), _links(ledger, edition, following)
        silver = silver.followed_by(new, links, following.entry, _scoring(connection, ledger, following))
        edition = following
    return silver


def _links(ledger: Ledger, old: _Edition, new: _Edition) -> pd.DataFrame:
    """The old and new places of the records whose labels or chances go on counting. Others are sampled afresh."""
    links = [pd.DataFrame(np.empty((0, len(_LINK)), np.int64), columns=_LINK)]
    if len(new.moves) or new.from_earlier_sample.any():
        links.append(_never_drawn_here(old, new))
    if len(new.placings) and len(held := new.placings[new.placings["role"] == HELD]):
        links.append(ledger.placed_in(old.number)[["item", *CELL]].rename(columns=_FROM).merge(held, on="item"))
    if len(new.moves):
        links.append(new.moves)
    return pd.concat([each[_LINK] for each in links], ignore_index=True)


def _never_drawn_here(old: _Edition, new: _Edition) -> pd.DataFrame:
    """Those that have no outcome, or a held one, or an earlier sample's chance. They are matched by name."""

    def records(edition: _Edition) -> pd.DataFrame:
        rows = edition.panel.rows[["unit", *CELL]]
        rows = rows[(edition.from_earlier_sample | ~edition.frame.open)[cells_of(rows)]].dropna()
        stages = np.array(edition.panel.names.stages)[rows["stage_index"]]
        return rows.assign(stage=stages).astype({"unit": "str", "stage": "str"})

    return records(old).rename(columns=_FROM).merge(records(new), on=["unit", "stage"])


def _scoring(connection: Connection, ledger: Ledger, edition: _Edition) -> Scoring | None:
    """What a table says of its own scores is not taken on trust, but it does show that their prompt existed."""
    origins = origins_in(edition.details)
    if "scored" not in edition.details or not origins:
        return None
    fingerprint, history = origins[0].fingerprint, ledger.history
    entries = [
        entry
        for entry, details in zip(history["number"], history["details"], strict=True)
        if any(origin.fingerprint == fingerprint for origin in origins_in(details))
    ]
    for entry, spec in connection.execute("SELECT entry, spec FROM definitions").fetchall():
        with suppress(SeqannoError):  # a study without a guide gives no prompt
            entries += [entry] * (Prompt.of(Spec.model_validate_json(spec)).fingerprint == fingerprint)
    return Scoring(origins[0].column, min([edition.entry, *entries]))


def _message(silver: CountedSilver, panel: Panel, ledger: Ledger) -> Message | None:
    late, fixed_at = silver.late, silver.fixed_at[cells_of(panel.rows)]
    if not late:
        return None
    facts, sentences = {}, []
    for name, entry in late.items():
        records, batches = int((fixed_at <= entry).sum()), int((ledger.batches["entry"] < entry).sum())
        has_earlier = not np.isnan(silver.counted[name][silver.fixed_at <= entry]).all()
        facts[name] = {"batches": batches, "records": records, "counts_for": len(fixed_at) - records}
        sentences.append(say.came_late(name, batches, records, len(fixed_at) - records, has_earlier=has_earlier))
    cause = " ".join([*sentences, say.WHY_LATE_SILVER_WAITS])
    advice = say.LATE_SILVER_IN_USE if all(each["counts_for"] for each in facts.values()) else say.TO_USE_LATE_SILVER
    return Message("late silver", cause, status="pass", advice=advice, fields={"columns": facts})
