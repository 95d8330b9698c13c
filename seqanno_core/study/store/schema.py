"""The tables of a study file, and how an older format is brought up to date.

Rows are only ever added, but for an erasure. Each carries the number of the history entry that wrote it, so the present
state is derived from what happened and every row can be checked against that entry's digest. The single row of `format`
is updated: its `head` is the hash of the latest entry.
"""

import re
from collections.abc import Callable, Collection

from duckdb import DuckDBPyConnection as Connection

FORMAT_VERSION = 3

AMENDMENT_TABLES = """
CREATE TABLE moves (entry INTEGER, from_unit BIGINT, from_stage INTEGER, unit_index BIGINT, stage_index INTEGER);
CREATE TABLE placings (
    entry INTEGER, batch INTEGER, item VARCHAR, unit_index BIGINT, stage_index INTEGER, cost DOUBLE, role VARCHAR);
"""

MIGRATIONS: dict[int, Callable[[Connection], object]] = {
    1: lambda connection: connection.execute(AMENDMENT_TABLES),
    2: lambda connection: None,  # its tables stay; format 3 stores only what changed, which older releases cannot read
}
"""Under each older format, the step that turns it into the next. A step may add tables, and columns that are NULL
in existing rows; neither changes a digest."""

EDITION_EVENTS = ("created", "amended", "erased")
"""Each of these brings a new edition of the rows. `unit_index` and `stage_index` are always those of the edition
that was current when a row was written."""

SOURCE_TABLE = "panel_source"
"""The imports' own rows, which only an addition reads. Earlier formats did not keep them."""
PLACES = "_places"
"""Ends the name of the table that says where a version's rows are stored. See row_versions.py."""

NOTE_MARK = "/"
"""In `answers`, a label on one note has its item's key, this mark and the note's number."""

TABLES = """
CREATE TABLE format (version INTEGER NOT NULL, head VARCHAR NOT NULL);
CREATE TABLE history (
    number INTEGER, written_at VARCHAR, actor VARCHAR, event VARCHAR, summary VARCHAR, details VARCHAR,
    digests VARCHAR, hash VARCHAR);
CREATE TABLE definitions (
    entry INTEGER, study_id VARCHAR, name VARCHAR, sample_name VARCHAR, spec VARCHAR, names VARCHAR, warnings VARCHAR,
    units BIGINT, stages INTEGER, full_cost DOUBLE);
CREATE TABLE batches (
    entry INTEGER, batch INTEGER, kind VARCHAR, design VARCHAR, budget DOUBLE, stage INTEGER, seed BIGINT,
    nested BOOLEAN, continues BOOLEAN, planned_cost DOUBLE, projected_se DOUBLE);
CREATE TABLE probabilities (
    entry INTEGER, batch INTEGER, unit_index BIGINT, stage_index INTEGER, inclusion DOUBLE, drawn BOOLEAN,
    residual_variance DOUBLE);
CREATE TABLE assignments (
    entry INTEGER, batch INTEGER, item VARCHAR, unit_index BIGINT, stage_index INTEGER, copy INTEGER,
    place BIGINT, cost DOUBLE, last_stage BOOLEAN);
CREATE TABLE assignees (entry INTEGER, batch INTEGER, item VARCHAR, annotator VARCHAR);
CREATE TABLE answers (
    entry INTEGER, item VARCHAR, gold DOUBLE, unclear BOOLEAN, annotator VARCHAR, comment VARCHAR {state_columns});
CREATE TABLE undos (entry INTEGER, upload INTEGER);
CREATE TABLE drops (entry INTEGER, batch INTEGER, item VARCHAR);
CREATE TABLE settlements (entry INTEGER, unit_index BIGINT, stage_index INTEGER, gold DOUBLE);
CREATE TABLE scenarios (entry INTEGER, name VARCHAR, settings VARCHAR);
"""

CONTENTS = {
    "definitions": "spec and description",
    "panel": "rows of the table",
    "batches": "batch settings",
    "probabilities": "inclusion probabilities and draws",
    "assignments": "items sent for labelling",
    "assignees": "annotators' shares",
    "answers": "gold labels",
    "undos": "undone uploads",
    "drops": "items dropped from a closed batch",
    "settlements": "settled labels",
    "scenarios": "scenarios",
}
"""Each table that history entries vouch for, with what it holds in plain words."""


def vouched_tables(connection: Connection, editions: int, written: Collection[str]) -> dict[str, str]:
    """`CONTENTS`, with the tables that amendments write to. The history says which were `written`."""
    [(version,)] = connection.execute("SELECT version FROM format").fetchall()
    amendments = {"moves": "records carried over", "placings": "items carried over"} if version > 1 else {}
    panels, known = list(map(panel_table, range(editions))), {*written, *table_names(connection)}
    places = [name + PLACES for name in panels if name + PLACES in known]
    sources = sorted(name for name in known if re.fullmatch(rf"{SOURCE_TABLE}(_\d+({PLACES})?)?", name))
    return (
        CONTENTS
        | amendments
        | dict.fromkeys([*panels, *places], CONTENTS["panel"])
        | dict.fromkeys(sources, "rows of the export")
    )


def panel_table(edition: int) -> str:
    """The table with the records that an edition brought."""
    return version_name("panel", edition)


def version_name(stem: str, version: int) -> str:
    return f"{stem}_{version + 1:d}" if version else stem


def state_columns(count: int) -> list[str]:
    """The columns of `answers` that hold a sheet's extra questions."""
    return [f"state_{index}" for index in range(count)]


def create_tables(connection: Connection, extra_questions: int) -> None:
    """All tables but those of the editions, whose columns follow the imported rows."""
    extra = "".join(f", {column} DOUBLE" for column in state_columns(extra_questions))
    connection.execute(TABLES.format(state_columns=extra) + AMENDMENT_TABLES)
    connection.execute("INSERT INTO format VALUES (?, '')", [FORMAT_VERSION])


def quoted(name: str) -> str:
    """A column's name as an SQL identifier."""
    return '"' + name.replace('"', '""') + '"'


def columns_of(connection: Connection, table: str) -> list[str]:
    return list(types_of(connection, table))


def types_of(connection: Connection, table: str) -> dict[str, str]:
    relation = connection.sql(f"FROM {table}")
    return dict(zip(relation.columns, map(str, relation.types), strict=True))


def table_names(connection: Connection) -> set[str]:
    return {name for (name,) in connection.execute("SELECT table_name FROM duckdb_tables()").fetchall()}
