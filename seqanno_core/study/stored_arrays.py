"""From stored draws and answers to the arrays that the method works on."""

import math
from dataclasses import replace

import numpy as np
import pandas as pd
from duckdb import DuckDBPyConnection as Connection

from seqanno_core.files.layouts.panel_types import Panel
from seqanno_core.files.to_arrays import sampling_frame
from seqanno_core.method.analysis import Analysis
from seqanno_core.method.problem import Problem
from seqanno_core.method.sampling.batches import Batch, Sample, replay
from seqanno_core.method.trajectories import Ints, Labels, Mask, Trajectories
from seqanno_core.study.snapshot import Fitted
from seqanno_core.study.steps.double_coding import final_answers
from seqanno_core.study.store.large_tables import (
    Probabilities,
    cells_of,
    read_moves,
    read_panel_rows,
    read_probabilities,
)
from seqanno_core.study.store.ledger import Ledger
from seqanno_core.study.store.placing import DRAWN, HELD
from seqanno_core.study.store.schema import state_columns
from seqanno_core.study.stored_readings import readings_in


def assemble(connection: Connection, problem: Problem, analysis: Analysis, ledger: Ledger) -> Fitted:
    stored = probabilities_in(connection, ledger, ledger.definition.edition)
    sample = sample_of(problem.data, ledger, ledger.assignments, stored)
    signal = stored[-1].residual_variance if stored and not ledger.since_last_draw else None
    return Fitted(analysis, sample, _labels(problem, ledger, sample.drawn), signal)


def probabilities_in(connection: Connection, ledger: Ledger, edition: int) -> list[Probabilities]:
    """Those of every batch up to the end of an edition, at that edition's places."""
    shape = ledger.editions[edition].definition.shape
    # Going backwards, each batch is moved once, however many editions followed it.
    place_now = np.arange(math.prod(shape)).reshape(shape)
    batches: list[tuple[pd.DataFrame, Ints]] = []
    for number in range(edition, -1, -1):
        for batch in _batches_of(ledger, number)[::-1]:
            rows = read_probabilities(connection, batch)
            batches.append((rows, place_now[cells_of(rows)]))
        if number:
            moves, later = read_moves(connection, ledger.editions[number].entry), place_now
            place_now = np.full(ledger.editions[number - 1].definition.shape, -1)
            place_now[moves["from_unit"], moves["from_stage"]] = later[cells_of(moves)]
    stored = [Probabilities.none(shape)]
    while batches:
        stored.append(stored[-1].followed_by(*batches.pop()))
    return stored[1:]


def sample_of(data: Trajectories, ledger: Ledger, items: pd.DataFrame, stored: list[Probabilities]) -> Sample:
    """`items` and `stored` are at the places of the edition that `data` is from."""
    certain = np.zeros(data.shape, bool)
    certain[cells_of(items[(items["role"] == HELD) & (items["status"] != "dropped")])] = True
    sure = certain | (data.rewarded & ~data.open)
    batches = [
        Batch(
            kind="wave" if row.wave and row.kind != "pilot" else row.kind,  # a top-up may come in waves too
            design=row.design,
            budget=row.budget,
            seed=row.seed,
            stage=None if pd.isna(row.stage) else int(row.stage),
            nested=row.nested,
            inclusion=np.where(sure, 1.0, np.maximum(cells.inclusion, data.first_chance)),
            drawn=cells.drawn,
            returned=_kept_items(items, row.batch, cells.drawn) if row.closed else None,
            tiers=tuple(row.tiers),
            spread=row.spread,
            period=row.period,
        )
        for row, cells in zip(ledger.batches.itertuples(), stored, strict=False)
    ]
    return Sample.of(data, batches, certain if certain.any() else None)


def earlier_frame(connection: Connection, ledger: Ledger, edition: int) -> Trajectories:
    definition = ledger.editions[edition].definition
    return sampling_frame(Panel(read_panel_rows(connection, edition, text=False), definition.names), definition.spec)


def replay_earlier_editions(connection: Connection, ledger: Ledger) -> list[bool]:
    """Each batch from before the latest amendment, drawn again from the records as they were then."""
    matches: list[bool] = []
    for edition in range(ledger.definition.edition):
        if len(_batches_of(ledger, edition)):
            data, stored = earlier_frame(connection, ledger, edition), probabilities_in(connection, ledger, edition)
            sample = sample_of(data, ledger, ledger.placed_in(edition), stored)
            matches += replay(data, sample.batches, sample.certain, len(matches))
    return matches


def _batches_of(ledger: Ledger, edition: int) -> pd.Series:
    starts = [each.entry for each in ledger.editions]
    return ledger.batches["batch"][np.searchsorted(starts, ledger.batches["entry"], side="right") - 1 == edition]


def _kept_items(items: pd.DataFrame, batch: int, drawn: Mask) -> Mask | None:
    """The items of a closed batch with a copy that was not dropped; None when that is all of them."""
    kept = np.zeros_like(drawn)
    kept[cells_of(items[(items["batch"] == batch) & (items["role"] == DRAWN) & (items["status"] != "dropped")])] = True
    return None if kept[drawn].all() else kept & drawn


def _labels(problem: Problem, ledger: Ledger, drawn: Mask) -> Labels:
    extras, revealing = state_columns(len(problem.spec.extra_questions)), len(problem.spec.annotation.state)
    labels = Labels.start(problem.data, revealing)
    answers = final_answers(ledger)
    answers = answers[drawn[cells_of(answers)]]
    cells = cells_of(answers)
    labels.gold[cells] = answers["gold"]
    labels.unclear[cells] = answers["gold"].isna()
    labels.state[cells] = answers[extras[:revealing]]
    if labels.outcomes is not None:
        labels.outcomes[cells] = answers[extras[revealing:]]
    return replace(labels, readings=readings_in(ledger).among(drawn) if len(answers) else None)
