"""Which probabilities and labels carry over into a new edition, and as what.

A record that is unchanged keeps its probability, so the draws remain a valid sample of those records. That fails if
what changed depends on what was drawn. Then sampling starts afresh, and the labels that still fit count as held.
"""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
import pyarrow as pa
from duckdb import DuckDBPyConnection as Connection

from seqanno_core.errors import SeqannoError
from seqanno_core.files.cells.cell_values import off_scale
from seqanno_core.files.layouts.panel_types import Names, Panel
from seqanno_core.files.to_arrays import sampling_frame
from seqanno_core.method.sampling.batches import Sample
from seqanno_core.method.trajectories import Floats, Mask, Trajectories
from seqanno_core.spec import Scale, Spec
from seqanno_core.study.amending.wording import EARLIER_SAMPLE_FIXED
from seqanno_core.study.membership import among
from seqanno_core.study.store.large_tables import cells_of
from seqanno_core.study.store.ledger import CELL, Definition, Ledger, frame
from seqanno_core.study.store.placing import DRAWN, HELD, SPARE
from seqanno_core.study.store.row_versions import RECORDS
from seqanno_core.study.store.schema import columns_of
from seqanno_core.study.stored_arrays import earlier_frame, probabilities_in, sample_of

SAME_RECORD, SAME_TEXT = ["unit", "stage", "reading"], ["unit", "reading"]
"""Records of two editions are the same if an annotator would have been asked the same. `_records` defines `reading`."""
_FROM = {"unit_index": "from_unit", "stage_index": "from_stage"}
_KEY = ["batch", "item"]
_LEAST_EXCESS = 10
"""Changes follow the draw only if the drawn records among them differ from the expected number by this many, so that
mending a few notes does not restart the sampling."""
_STANDARD_ERRORS = 3
"""That difference must also exceed this many standard errors, which chance alone seldom does."""


@dataclass(frozen=True)
class Carried:
    """What a study's draws and items become in a new edition."""

    panel: Panel
    """The new rows. Where they hold a label that the study bought, the study's own stands."""
    moves: pd.DataFrame
    """The old and the new place of each record that keeps its probability."""
    placings: pd.DataFrame
    """The new place of each item that still fits a record, and its role there: drawn, held or spare."""
    sample: Sample
    """The draws so far, in the new edition."""


def carry_over(
    connection: Connection, ledger: Ledger, panel: Panel, spec: Spec, renamed: pd.DataFrame | None = None
) -> Carried:
    """`renamed` has the stored records under their new stage names, if those have changed."""
    if ledger.batches.empty:
        return Carried(panel, pd.DataFrame(), pd.DataFrame(), Sample.of(sampling_frame(panel, spec)))
    edition = ledger.definition.edition
    stored = probabilities_in(connection, ledger, edition)
    before = sample_of(earlier_frame(connection, ledger, edition), ledger, ledger.assignments, stored)
    records = _given_records(connection, panel.rows, panel.names, spec)
    if renamed is None:
        earlier = _stored_records(connection, ledger.definition)
    else:
        earlier = _given_records(connection, renamed, ledger.definition.names, ledger.definition.spec)
        earlier = earlier.drop(columns="stage").merge(renamed[[*CELL, "stage"]])
    same = earlier.rename(columns=_FROM).merge(records, on=SAME_RECORD)
    if not keeps_labels(ledger.definition.spec.reward, spec.reward, ledger.answered["gold"].to_numpy(float)):
        same = same[:0]
    panel = _with_own_labels(panel, same[(before.drawn & before.data.buyable)[_origins(same)]], before.data)
    data = sampling_frame(panel, spec)
    moves = _moves(same, before, data, spec)
    placings = _placings(connection, ledger, moves, records[data.open[cells_of(records)]], spec)
    if data.earlier is not None:
        _require_same_earlier_sample(before.data, data, moves, placings)
    placings["cost"] = data.cost[cells_of(placings)]
    items = ledger.sent.drop(columns=[*CELL, "cost"]).merge(placings, on=_KEY)
    return Carried(panel, moves, placings, sample_of(data, ledger, items, [p.moved(moves, data.shape) for p in stored]))


def keeps_labels(old: Scale, new: Scale, labels: Floats) -> bool:
    """Whether labels given on one scale stand on another: it allows nothing that was not allowed, and all of them.

    On a wider scale, an annotator might have answered otherwise.
    """
    if new.choices:
        narrower = not off_scale(np.array(list(new.choices.values())), old).any()
    else:
        narrower = not old.choices and old.bounds[0] <= new.bounds[0] and new.bounds[1] <= old.bounds[1]
    renumbered = any(old.choices.get(name, number) != number for name, number in new.choices.items())
    return narrower and not renumbered and not off_scale(labels, new).any()


def _stored_records(connection: Connection, definition: Definition) -> pd.DataFrame:
    table = RECORDS.rows(connection, definition.edition, ["unit", "text"])
    return _records(connection, table, definition.names, definition.spec)


def _given_records(connection: Connection, rows: pd.DataFrame, names: Names, spec: Spec) -> pd.DataFrame:
    connection.register("proposed", pa.Table.from_pandas(rows.filter([*CELL, "unit", "text"]), preserve_index=False))
    return _records(connection, "proposed", names, spec)


def _records(connection: Connection, table: str, names: Names, spec: Spec) -> pd.DataFrame:
    """Each record's place, unit, stage and `reading`: a hash of its text, and of how several notes make one label."""
    reading = "''"
    if "text" in columns_of(connection, table):
        rollup = f"CASE WHEN contains(text, chr(10) || '[') THEN '{spec.log.reward}' END" if spec.log else "NULL"
        reading = f"concat(left(sha256(text), 32), {rollup})"
    records = frame(
        connection, f"SELECT unit_index, stage_index, unit, {reading} AS reading FROM {table} WHERE unit IS NOT NULL"
    )
    place = records["stage_index"]
    if not (spec.columns.stage or spec.log or spec.wide):  # a unit's undated rows may come in any order
        place = records.sort_values(CELL).groupby(SAME_TEXT).cumcount().sort_index()
    return records.assign(stage=pd.array(names.stages, dtype="str").take(place.to_numpy()))


def _origins(moves: pd.DataFrame) -> tuple[np.ndarray, np.ndarray]:
    return moves["from_unit"].to_numpy(), moves["from_stage"].to_numpy()


def _require_same_earlier_sample(
    before: Trajectories, data: Trajectories, moves: pd.DataFrame, placings: pd.DataFrame
) -> None:
    """Our draws skipped what that sample held, so neither is a random sample apart from the other."""
    then, now = _origins(moves), cells_of(moves)
    same_chance = np.allclose(before.first_chance[then], data.first_chance[now])
    same_records = (before.buyable[then] == data.buyable[now]).all()
    if not (same_chance and same_records) or (placings["role"] == HELD).any():
        raise SeqannoError(EARLIER_SAMPLE_FIXED)


def _with_own_labels(panel: Panel, drawn: pd.DataFrame, before: Trajectories) -> Panel:
    """A later export may hold the labels that were drawn. As held ones they would stand for nobody but themselves."""
    rows = panel.rows
    if "held" not in rows:
        return panel
    old_cost = rows[CELL].merge(drawn[CELL].assign(cost=before.cost[_origins(drawn)]), how="left")["cost"]
    bought = old_cost.notna() & rows["held"].notna()
    outcomes = {name: rows[name].mask(bought) for name in rows if name.startswith("held_outcome_")}
    costs = {"cost": rows["cost"].mask(bought & ~(rows["cost"] > 0), old_cost)} if "cost" in rows else {}
    return replace(panel, rows=rows.assign(held=rows["held"].mask(bought), **outcomes, **costs))


def _moves(same: pd.DataFrame, before: Sample, data: Trajectories, spec: Spec) -> pd.DataFrame:
    sampled = before.data.open if before.certain is None else before.data.open & ~before.certain
    same = same.loc[sampled[_origins(same)], [*_FROM.values(), *CELL]]
    # Labels that were got outside the study can only be of records that it had not drawn.
    passed_over = (~data.open & data.rewarded)[cells_of(same)] & (before.inclusion[_origins(same)] > 0)
    moves = same[data.open[cells_of(same)]]
    if spec.annotation.joint:  # a label is of use only with those of all earlier stages
        carried = np.zeros(data.shape, bool)
        carried[cells_of(moves)] = before.nested
        moves = moves[np.logical_and.accumulate(carried | ~data.open, axis=1)[cells_of(moves)]]
    lost = sampled.copy()
    lost[_origins(moves)] = False
    return moves[:0] if passed_over.any() or _follows_the_draw(lost, before) else moves


def _follows_the_draw(lost: Mask, before: Sample) -> bool:
    """Whether drawn records changed far more often than others, as when notes are mended on an annotator's word."""
    excess_by_unit = ((before.drawn - before.inclusion) * lost).sum(1)
    excess = abs(excess_by_unit.sum())
    return bool(excess >= _LEAST_EXCESS and excess > _STANDARD_ERRORS * np.sqrt(excess_by_unit @ excess_by_unit))


def _placings(
    connection: Connection, ledger: Ledger, moves: pd.DataFrame, records: pd.DataFrame, spec: Spec
) -> pd.DataFrame:
    """`records` are the new edition's that can be labelled. Any item that ever went out may fit one of them."""
    present = ledger.assignments[ledger.assignments["role"] == DRAWN]
    drawn = present[[*_KEY, *CELL, "copy"]].rename(columns=_FROM).merge(moves).assign(role=DRAWN)
    others = ledger.sent[~among(ledger.sent["item"], drawn["item"])].drop_duplicates("item", keep="last")
    fitting = [
        _fitting(connection, ledger, edition, items, records, spec) for edition, items in others.groupby("edition")
    ]
    columns = [*_KEY, *CELL, "copy", "role"]
    placings = [drawn[columns]]
    if fitting:
        found = pd.concat(fitting).sort_values(["upload", "batch"]).drop_duplicates([*CELL, "copy"], keep="last")
        found = found[~_among(found, drawn, [*CELL, "copy"])]
        counts = (found["status"] != "dropped") & ~_among(found, moves, CELL) & (not spec.annotation.joint)
        placings.append(found.assign(role=np.where(counts, HELD, SPARE))[columns])
    return pd.concat(placings, ignore_index=True).drop(columns="copy")


def _fitting(
    connection: Connection, ledger: Ledger, edition: int, items: pd.DataFrame, records: pd.DataFrame, spec: Spec
) -> pd.DataFrame:
    """Those of an edition's items that ask the same as a new record, with its place. The stage may differ if the text
    tells the record from the unit's others."""
    then = ledger.editions[edition].definition
    asked = items.merge(_stored_records(connection, then), on=CELL).drop(columns=CELL)
    if not keeps_labels(then.spec.reward, spec.reward, items["gold"].to_numpy(float)):
        asked = asked[:0]
    exact = asked.merge(records, on=SAME_RECORD)
    telling = records[records["reading"] != ""].drop_duplicates(SAME_TEXT, keep=False).drop(columns="stage")
    return pd.concat([asked[~among(asked["item"], exact["item"])].merge(telling, on=SAME_TEXT), exact])


def _among(rows: pd.DataFrame, others: pd.DataFrame, columns: list[str]) -> Mask:
    return pd.MultiIndex.from_frame(rows[columns]).isin(pd.MultiIndex.from_frame(others[columns]))
