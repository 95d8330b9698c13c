"""The present state of a study's paperwork, derived from the rows that its history added."""

import json
from bisect import bisect_right
from collections import defaultdict
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import pyarrow.compute as pc
from duckdb import DuckDBPyConnection as Connection

from seqanno_core.files.findings import Review
from seqanno_core.files.layouts.panel_types import Names
from seqanno_core.method.trajectories import Mask
from seqanno_core.spec import Spec
from seqanno_core.study.membership import among
from seqanno_core.study.store.changed_labels import with_changed_labels
from seqanno_core.study.store.history import read_history
from seqanno_core.study.store.placing import counting, placed
from seqanno_core.study.store.schema import EDITION_EVENTS, NOTE_MARK

CELL = ["unit_index", "stage_index"]
STOPPED = "stopped"
"""The event of finding that the precision asked for is reached, before the budget is spent."""

RATES_SET = "rates set"
"""The event of changing the study's rates between draws."""
PERIODS_DUE = "periods_due"
"""In a draw's details: the calendar periods that are still to be drawn after it."""
REDOES = "redoes"
"""In the details of an upload that brings back an undone one: the entries that held its answers."""
REREAD = "reread"
"""The event of sending labelled records out again. Its `purpose` is one of the next two, unless a person chose them."""
BRIDGE, RECHECK = "bridge", "recheck"
_DRAW_DETAILS = {"tiers": (), "spread": False, "wave": False, "waves": None, "stop_at": None, "period": None}
"""What only a draw's history entry holds, with the values for an entry that lacks them."""

ANSWERS = """
SELECT * FROM answers WHERE entry NOT IN (SELECT upload FROM undos)
QUALIFY row_number() OVER (PARTITION BY item ORDER BY entry DESC) = 1
"""

# A late answer takes its item back into a closed batch until the next batch is drawn. That draw builds on the closed
# batch's corrected probabilities, so from then on neither an upload nor an undo changes which items were dropped.
DROPPED = """
SELECT DISTINCT drops.batch, drops.item
FROM drops LEFT JOIN batches AS following ON following.batch = drops.batch + 1
WHERE NOT EXISTS (
    SELECT 1 FROM answers LEFT JOIN undos ON undos.upload = answers.entry
    WHERE answers.item = drops.item
        AND (following.entry IS NULL OR answers.entry < following.entry)
        AND (undos.entry IS NULL OR undos.entry > following.entry))
"""

NONE_DROPPED = "SELECT batch, item FROM drops"
"""The same while no batch is closed, and far quicker to plan."""

ASSIGNMENTS = f"""
WITH standing AS ({ANSWERS}), dropped AS ({{dropped}}),
    assigned AS (SELECT batch, item, arg_max(annotator, entry) AS annotator FROM assignees GROUP BY ALL)
SELECT sent.entry AS drawn_in, sent.item, sent.batch, unit_index, stage_index, copy, place, cost, last_stage,
    coalesce(nullif(answer.annotator, ''), assigned.annotator, '') AS annotator,
    CASE WHEN dropped.item IS NOT NULL THEN 'dropped' WHEN answer.item IS NULL THEN 'outstanding'
        WHEN answer.unclear THEN 'unclear' ELSE 'returned' END AS status,
    coalesce(answer.entry, 0) AS upload, answer.* EXCLUDE (entry, item, unclear, annotator, comment)
FROM assignments AS sent
LEFT JOIN assigned ON assigned.batch = sent.batch AND assigned.item = sent.item
LEFT JOIN dropped ON dropped.batch = sent.batch AND dropped.item = sent.item
LEFT JOIN standing AS answer ON answer.item = sent.item AND dropped.item IS NULL
ORDER BY sent.batch, place, stage_index
"""

SETTLED_ANSWERS = """
SELECT answers.* EXCLUDE (unclear, annotator, comment), undos.entry AS undone_by
FROM answers LEFT JOIN undos ON undos.upload = answers.entry
WHERE item IN (SELECT item FROM settled)
ORDER BY answers.entry
"""

REMARKS = """
SELECT item, annotator, comment FROM answers WHERE entry NOT IN (SELECT upload FROM undos)
UNION SELECT item, annotator, '' FROM assignees
"""


@dataclass(frozen=True)
class Definition:
    """What a study is. Changing the spec stores a new one."""

    study_id: str
    name: str
    sample_name: str | None
    spec: Spec
    names: Names
    review: Review
    units: int
    stages: int
    full_cost: float
    edition: int = 0
    """That of the rows which it describes. It follows from the history, and is not stored."""

    @property
    def shape(self) -> tuple[int, int]:
        return self.units, self.stages

    @property
    def over_time(self) -> bool:
        """Whether a record's stage is worth naming: there are several, or it is a calendar period."""
        return self.stages > 1 or self.spec.by_period

    def row(self) -> pd.DataFrame:
        texts = {"spec": self.spec.model_dump_json(), "names": self.names.model_dump_json()}
        cells = vars(self) | texts | {"warnings": json.dumps(self.review.as_json())}
        return pd.DataFrame([cells]).drop(columns=["review", "edition"])


@dataclass(frozen=True)
class Edition:
    entry: int
    """The history entry that stored its rows."""
    definition: Definition
    """The last one that it had."""


@dataclass(frozen=True, eq=False)
class Ledger:
    """All of a study but its rows and probabilities."""

    definition: Definition
    history: pd.DataFrame
    batches: pd.DataFrame
    assignments: pd.DataFrame
    """Each item that counts, with its status and, unless it was dropped, its answer and the upload that brought it."""
    answers: pd.DataFrame
    """The standing answer of each item, those that came too late to count included."""
    note_answers: pd.DataFrame
    """The standing answer on each single note: `item`, `note`, the values, `annotator` and `comment`."""
    settlements: pd.DataFrame
    given_since: dict[str, int]
    """For the items of settled pairs, the upload that first gave the standing answer, which later ones may repeat."""
    undone: frozenset[int]
    scenarios: dict[str, dict[str, Any]]
    editions: tuple[Edition, ...]
    sent: pd.DataFrame
    """Every item that ever went out, with its `edition` and its place there."""
    placings: pd.DataFrame
    """Where each amendment put the items that went out before it."""

    def placed_in(self, edition: int) -> pd.DataFrame:
        """The items that have a record in an edition, at their places there."""
        return placed(self.sent, self.placings, edition, self.editions[edition].entry)

    def definition_at(self, entry: int) -> Definition:
        """That of the edition in which a history entry was written."""
        return self.editions[bisect_right([edition.entry for edition in self.editions], entry) - 1].definition

    @property
    def owes_draw(self) -> bool:
        """Whether an amendment since the last draw left records that have had no chance to be drawn."""
        return bool(self.since_last_draw.get("new_records"))

    @property
    def periods_due(self) -> list[str]:
        """The calendar periods that the latest draw left for a further one, unless an amendment has followed it."""
        draws = self.history["details"][self.history["event"] == "drawn"]
        return [] if draws.empty or self.since_last_draw else draws.iloc[-1].get(PERIODS_DUE, [])

    @cached_property
    def since_last_draw(self) -> dict[str, Any]:
        """The details of the latest amendment, if it came after a draw and none has followed it."""
        entry = self.editions[-1].entry
        follows = len(self.batches) > 0 and self.batches["entry"].iloc[-1] < entry
        return self.history["details"][self.history["number"] == entry].iloc[0] if follows else {}

    @property
    def revision(self) -> int:
        return int(self.history["number"].max()) if len(self.history) else 0

    @cached_property
    def outstanding(self) -> pd.DataFrame:
        return self.assignments[self.assignments["status"] == "outstanding"]

    @cached_property
    def answered(self) -> pd.DataFrame:
        return self.assignments[self.assignments["upload"] > 0]

    @cached_property
    def pairs(self) -> pd.DataFrame:
        """One row for each item with two answers. A settlement lapses when either answer is changed after it.

        A `bridge` only measures how two readers differ, and so needs no settling.
        """
        first, second = (self.answered[self.answered["copy"] == copy] for copy in (1, 2))
        settlements = self.settlements.rename(columns={"gold": "settlement"})
        pairs = first.merge(second, on=CELL, suffixes=("", "_2")).merge(settlements, on=CELL, how="left")
        first_since, second_since = (pairs[item].map(self.given_since).astype(float) for item in ("item", "item_2"))
        return pairs.assign(
            differ=~same_answer(pairs["gold"], pairs["gold_2"]),
            bridge=pairs["drawn_in_2"].isin(list(self.rereads(BRIDGE))),
            settled=pairs["entry"] > np.maximum(first_since, second_since),
        )

    def rereads(self, purpose: str | None) -> dict[int, dict[str, Any]]:
        """The details of each time that records went out again for this purpose, by history entry."""
        entries = self.history[self.history["event"] == REREAD]
        numbered = zip(entries["number"].tolist(), entries["details"], strict=True)
        return {number: details for number, details in numbered if details.get("purpose") == purpose}

    @cached_property
    def bought(self) -> pd.DataFrame:
        """Each item that was or will be paid for, at the cost that it had in the edition in which it went out.

        An amendment or an erasure does not unspend a label. An answer that counts again was not bought twice.
        `cost_now` is its part in `spent`.
        """
        sent, counting = self.sent, self.assignments[self.assignments["status"] != "dropped"]
        is_due = (sent["status"] == "outstanding") & among(sent["item"], self.outstanding["item"])
        bought = sent.loc[is_due | (sent["upload"] > 0), ["item", "drawn_in", "edition", "copy", "cost"]]
        bought, cost_now = bought.drop_duplicates("item"), counting.groupby("item")["cost"].sum()
        return bought.assign(cost_now=bought["item"].map(cost_now).fillna(0.0))

    @cached_property
    def spent(self) -> float:
        return float(self.assignments["cost"][self.assignments["status"] != "dropped"].sum())


class _Given(NamedTuple):
    values: list[float | None]
    since: int
    undone_by: int | None


def same_answer(one: pd.Series | pd.DataFrame, another: pd.Series | pd.DataFrame) -> Mask:
    """A spreadsheet keeps 15 digits, so saving a sheet again may move the last one."""
    return np.isclose(one.to_numpy(float), another.to_numpy(float), rtol=1e-13, atol=0, equal_nan=True)


def read_ledger(connection: Connection) -> Ledger:
    scenarios = connection.execute(
        "SELECT name, last(settings ORDER BY entry) FROM scenarios GROUP BY name ORDER BY min(entry)"
    ).fetchall()
    history = read_history(connection)
    batches = _read_batches(connection, history)
    editions = _read_editions(connection, history)
    starts = np.array([edition.entry for edition in editions])
    history = with_changed_labels(
        connection, history, lambda entry: editions[starts.searchsorted(entry, side="right") - 1].definition.spec.reward
    )
    redone = set(history["number"][[REDOES in details for details in history["details"]]])
    sent = frame(connection, ASSIGNMENTS.format(dropped=DROPPED if batches["closed"].any() else NONE_DROPPED))
    sent["edition"] = starts.searchsorted(sent["drawn_in"], side="right") - 1
    placings = frame(connection, "SELECT * FROM placings") if len(editions) > 1 else pd.DataFrame()
    assignments = counting(placed(sent, placings, len(editions) - 1, editions[-1].entry))
    settlements = _read_settlements(connection, sent, placings, starts, assignments)
    answers = connection.sql(ANSWERS).to_arrow_table()
    of_a_note = pc.match_substring(answers["item"], NOTE_MARK)
    return Ledger(
        definition=editions[-1].definition,
        history=history,
        batches=batches,
        assignments=assignments,
        answers=answers.filter(pc.invert(of_a_note)).drop_columns("comment").to_pandas(),
        note_answers=by_note(answers.filter(of_a_note).to_pandas()),
        settlements=settlements,
        given_since=_given_since(connection, assignments.merge(settlements[CELL])[["item"]], redone)
        if len(settlements)
        else {},
        undone=frozenset(upload for (upload,) in connection.execute("SELECT upload FROM undos").fetchall()),
        scenarios={name: json.loads(settings) for name, settings in scenarios if settings is not None},
        editions=editions,
        sent=sent,
        placings=placings,
    )


def by_note(answers: pd.DataFrame) -> pd.DataFrame:
    """Rows of `answers` that are about single notes, with the note's number taken out of the key."""
    keys = [key.partition(NOTE_MARK) for key in answers["item"].tolist()]
    items, numbers = pd.array([key[0] for key in keys], dtype="str"), np.array([key[2] for key in keys], int)
    return answers.assign(item=items, note=numbers)


def read_comment(connection: Connection, key: str) -> str:
    """That of an item's or a note's standing answer."""
    found = connection.execute(f"SELECT comment FROM ({ANSWERS}) WHERE item = ?", [key]).fetchone()
    return (found and found[0]) or ""


def read_specs(connection: Connection) -> list[Spec]:
    """Every spec that the study has had, the present one last."""
    stored = connection.execute("SELECT spec FROM definitions ORDER BY entry").fetchall()
    return [Spec.model_validate_json(spec) for (spec,) in stored]


def read_remarks(connection: Connection) -> pd.DataFrame:
    """item, annotator, comment: of every upload that is not undone, and of every share that was given out."""
    return frame(connection, REMARKS)


def count_held_elsewhere(connection: Connection, entries: list[int]) -> int:
    """How many of an upload's answers would stand without it."""
    answer = "* EXCLUDE (entry, annotator, comment)"
    query = f"""
        WITH without AS (
            SELECT * FROM answers WHERE NOT list_contains($entries, entry) AND entry NOT IN (SELECT upload FROM undos)
            QUALIFY row_number() OVER (PARTITION BY item ORDER BY entry DESC) = 1)
        SELECT count(*) FROM (
            SELECT {answer} FROM answers WHERE list_contains($entries, entry) INTERSECT SELECT {answer} FROM without)
    """
    [(count,)] = connection.execute(query, {"entries": entries}).fetchall()
    return int(count)


def read_answers_in(connection: Connection, entries: list[int]) -> pd.DataFrame:
    """The last answer to each item in these entries, without the erased; and the entry and label that stand now."""
    query = f"""
        SELECT own.*, coalesce(standing.entry, 0) AS standing_entry, standing.gold AS standing_gold
        FROM answers AS own LEFT JOIN ({ANSWERS}) AS standing USING (item)
        WHERE list_contains(?, own.entry) AND (own.gold IS NOT NULL OR own.unclear)
        QUALIFY row_number() OVER (PARTITION BY own.item ORDER BY own.entry DESC) = 1
        ORDER BY own.entry, own.item
    """
    return connection.sql(query, params=[entries]).to_arrow_table().to_pandas()


def _given_since(connection: Connection, items: pd.DataFrame, redone: set[int]) -> dict[str, int]:
    """An answer that repeats the one which stood at its time is as old as that one, even once that one is undone.

    So is one that a `redone` upload brought back.
    """
    earlier: defaultdict[str, list[_Given]] = defaultdict(list)
    standing: dict[str, int] = {}
    connection.register("settled", items)
    for entry, item, *values, undone_by in connection.execute(SETTLED_ANSWERS).fetchall():
        stood = [given for given in earlier[item] if given.undone_by is None or given.undone_by > entry]
        same = [given for given in (earlier[item] if entry in redone else stood[-1:]) if given.values == values]
        since = same[-1].since if same else entry
        earlier[item].append(_Given(values, since, undone_by))
        if undone_by is None:
            standing[item] = since
    return standing


def frame(connection: Connection, query: str) -> pd.DataFrame:
    """A query's result by way of Arrow, which keeps text compact and column types the same when there are no rows."""
    return connection.sql(query).to_arrow_table().to_pandas()


def _read_batches(connection: Connection, history: pd.DataFrame) -> pd.DataFrame:
    batches = frame(connection, "FROM batches ORDER BY batch")
    numbers, entries = batches["batch"].to_numpy(), history["number"].tolist()
    details, times = (dict(zip(entries, history[name], strict=True)) for name in ("details", "at"))
    closed = [batch for (batch,) in connection.execute("SELECT DISTINCT batch FROM drops").fetchall()]
    stops = [each.get("batch") for each in history["details"][history["event"] == STOPPED]]
    stopped, own = np.isin(numbers, stops), batches["entry"].tolist()
    derived = {
        "stage": batches["stage"].astype("Int64"),
        "continues": batches["continues"] & ~stopped,
        "drawn_at": pd.array([times.get(entry) for entry in own], dtype="datetime64[us, UTC]"),
        "closed": np.isin(numbers, closed),
    }
    for name, usual in _DRAW_DETAILS.items():
        values = [details.get(entry, {}).get(name, usual) for entry in own]
        derived[name] = pd.Series(values, dtype=bool if usual is False else object)
    return pd.DataFrame({**dict(batches.items()), **derived, "stopped": stopped}, copy=False)


def _read_editions(connection: Connection, history: pd.DataFrame) -> tuple[Edition, ...]:
    starts = history["number"][history["event"].isin(EDITION_EVENTS)].tolist()[1:]
    rows = connection.sql("SELECT * FROM definitions ORDER BY entry").to_arrow_table().to_pylist()
    latest = {bisect_right(starts, stored.pop("entry")): stored for stored in rows}
    editions = []
    for number, entry in enumerate([1, *starts]):
        stored = latest[number]
        stored["spec"] = Spec.model_validate_json(stored["spec"])
        stored["names"] = Names.model_validate_json(stored["names"])
        stored["review"] = Review.from_json(json.loads(stored.pop("warnings")))
        editions.append(Edition(entry, Definition(**stored, edition=number)))
    return tuple(editions)


def _read_settlements(
    connection: Connection, sent: pd.DataFrame, placings: pd.DataFrame, starts: np.ndarray, assignments: pd.DataFrame
) -> pd.DataFrame:
    """The latest for each record. One from an earlier edition follows its items to their present place."""
    stored = frame(connection, "SELECT * FROM settlements")
    if stored.empty:
        return stored
    followed = [stored[stored["entry"] >= starts[-1]]]
    earlier = stored[stored["entry"] < starts[-1]]
    for edition, own in earlier.groupby(starts.searchsorted(earlier["entry"], side="right") - 1):
        items = own.merge(placed(sent, placings, edition, starts[edition])[[*CELL, "item"]]).drop(columns=CELL)
        followed.append(items.merge(assignments[["item", *CELL]]).drop(columns="item"))
    return pd.concat(followed).sort_values("entry").drop_duplicates(CELL, keep="last")
