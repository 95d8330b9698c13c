"""The present state of a study's paperwork, derived from the rows that its history added."""

import json
from collections import defaultdict
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from duckdb import DuckDBPyConnection as Connection

from seqanno_core.files.findings import Review
from seqanno_core.files.layouts.panel import Names
from seqanno_core.method.trajectories import Mask
from seqanno_core.spec import Spec
from seqanno_core.study.store.history import read_history

CELL = ["unit_index", "stage_index"]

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

ASSIGNMENTS = f"""
WITH standing AS ({ANSWERS}), dropped AS ({DROPPED}),
    assigned AS (SELECT batch, item, arg_max(annotator, entry) AS annotator FROM assignees GROUP BY ALL)
SELECT sent.item, sent.batch, unit_index, stage_index, copy, place, cost, last_stage,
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

BATCHES = """
SELECT batches.*, TRY_CAST(left(written_at, 19) AS TIMESTAMP) AS drawn_at, batch IN (SELECT batch FROM drops) AS closed
FROM batches LEFT JOIN history ON number = entry ORDER BY batch
"""

SETTLEMENTS = """
SELECT * FROM settlements QUALIFY row_number() OVER (PARTITION BY unit_index, stage_index ORDER BY entry DESC) = 1
"""

SETTLED_ANSWERS = """
SELECT answers.* EXCLUDE (unclear, annotator, comment), undos.entry AS undone_by
FROM answers LEFT JOIN undos ON undos.upload = answers.entry
WHERE item IN (SELECT item FROM assignments JOIN settlements USING (unit_index, stage_index))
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

    def row(self) -> pd.DataFrame:
        texts = {"spec": self.spec.model_dump_json(), "names": self.names.model_dump_json()}
        cells = vars(self) | texts | {"warnings": json.dumps(self.review.as_json())}
        return pd.DataFrame([cells]).drop(columns="review")


@dataclass(frozen=True, eq=False)
class Ledger:
    """All of a study but its rows and probabilities."""

    definition: Definition
    history: pd.DataFrame
    batches: pd.DataFrame
    assignments: pd.DataFrame
    """Each item sent out, with its status and, unless it was dropped, its answer and the upload that brought it."""
    answers: pd.DataFrame
    """The standing answer of each item, those that came too late to count included."""
    settlements: pd.DataFrame
    given_since: dict[str, int]
    """For the items of settled pairs, the upload that first gave the standing answer, which later ones may repeat."""
    undone: frozenset[int]
    scenarios: dict[str, dict[str, Any]]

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
        """One row for each item with two answers. A settlement lapses when either answer is changed after it."""
        first, second = (self.answered[self.answered["copy"] == copy] for copy in (1, 2))
        settlements = self.settlements.rename(columns={"gold": "settlement"})
        pairs = first.merge(second, on=CELL, suffixes=("", "_2")).merge(settlements, on=CELL, how="left")
        first_since, second_since = (pairs[item].map(self.given_since).astype(float) for item in ("item", "item_2"))
        return pairs.assign(
            differ=~same_answer(pairs["gold"], pairs["gold_2"]),
            settled=pairs["entry"] > np.maximum(first_since, second_since),
        )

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
    batches = frame(connection, BATCHES).astype({"stage": "Int64"})
    return Ledger(
        definition=_read_definition(connection),
        history=read_history(connection),
        batches=batches.assign(drawn_at=batches["drawn_at"].dt.tz_localize("UTC")),
        assignments=frame(connection, ASSIGNMENTS),
        answers=frame(connection, f"SELECT * EXCLUDE (comment) FROM ({ANSWERS})"),
        settlements=frame(connection, SETTLEMENTS),
        given_since=_given_since(connection),
        undone=frozenset(upload for (upload,) in connection.execute("SELECT upload FROM undos").fetchall()),
        scenarios={name: json.loads(settings) for name, settings in scenarios if settings is not None},
    )


def read_specs(connection: Connection) -> list[Spec]:
    """Every spec that the study has had, the present one last."""
    stored = connection.execute("SELECT spec FROM definitions ORDER BY entry").fetchall()
    return [Spec.model_validate_json(spec) for (spec,) in stored]


def read_remarks(connection: Connection) -> pd.DataFrame:
    """item, annotator, comment: of every upload that is not undone, and of every share that was given out."""
    return frame(connection, REMARKS)


def count_held_elsewhere(connection: Connection, upload: int) -> int:
    """How many of an upload's answers would stand without it."""
    answer = "* EXCLUDE (entry, annotator, comment)"
    query = f"""
        WITH without AS (
            SELECT * FROM answers WHERE entry <> $upload AND entry NOT IN (SELECT upload FROM undos)
            QUALIFY row_number() OVER (PARTITION BY item ORDER BY entry DESC) = 1)
        SELECT count(*) FROM (SELECT {answer} FROM answers WHERE entry = $upload INTERSECT SELECT {answer} FROM without)
    """
    [(count,)] = connection.execute(query, {"upload": upload}).fetchall()
    return int(count)


def _given_since(connection: Connection) -> dict[str, int]:
    """An answer that repeats the one which stood at its time is as old as that one, even once that one is undone."""
    earlier: defaultdict[str, list[_Given]] = defaultdict(list)
    standing = {}
    for entry, item, *values, undone_by in connection.execute(SETTLED_ANSWERS).fetchall():
        stood = [given for given in earlier[item] if given.undone_by is None or given.undone_by > entry]
        since = stood[-1].since if stood and stood[-1].values == values else entry
        earlier[item].append(_Given(values, since, undone_by))
        if undone_by is None:
            standing[item] = since
    return standing


def frame(connection: Connection, query: str) -> pd.DataFrame:
    """A query's result by way of Arrow, which keeps text compact and column types the same when there are no rows."""
    return connection.sql(query).to_arrow_table().to_pandas()


def _read_definition(connection: Connection) -> Definition:
    query = "SELECT * EXCLUDE (entry) FROM definitions ORDER BY entry DESC LIMIT 1"
    [stored] = connection.sql(query).to_arrow_table().to_pylist()
    stored["spec"] = Spec.model_validate_json(stored["spec"])
    stored["names"] = Names.model_validate_json(stored["names"])
    stored["review"] = Review.from_json(json.loads(stored.pop("warnings")))
    return Definition(**stored)
