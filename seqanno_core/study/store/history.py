"""The append-only history, and the digests that show a change made outside the product."""

import hashlib
import json
import platform
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from datetime import UTC, datetime
from functools import cache
from importlib.metadata import version
from typing import Any

import pandas as pd
import pyarrow as pa
from duckdb import DuckDBPyConnection as Connection

from seqanno_core import __version__
from seqanno_core.study.store.row_versions import VERSIONED
from seqanno_core.study.store.schema import (
    EDITION_EVENTS,
    SOURCE_TABLE,
    columns_of,
    quoted,
    table_names,
    vouched_tables,
)

ENTRY_FIELDS = "number, written_at, actor, event, summary, details, digests"
_ITSELF = "history"
"""Among the digests that an erasure vouches for, that of an entry whose words it changed."""


@dataclass(frozen=True)
class Change:
    """One write: what happened, and the rows that it adds to each table, or that are its next version."""

    event: str
    summary: str
    details: Mapping[str, Any] = field(default_factory=dict)
    rows: Mapping[str, pd.DataFrame] = field(default_factory=dict)


def record(connection: Connection, actor: str, change: Change) -> int:
    """Add a change's rows and its history entry inside the open transaction; returns the entry's number."""
    [(number, head)] = connection.execute(
        "SELECT (SELECT coalesce(max(number), 0) + 1 FROM history), head FROM format"
    ).fetchall()
    digests = {}
    for table, rows in change.rows.items():
        for written in _add_rows(connection, table, rows, number) if len(rows) else []:
            if found := digests_of(connection, written, f"entry = {number}"):
                digests[written] = found[number]
    details = json.dumps({**change.details, "versions": _versions()}, allow_nan=False)
    now = datetime.now(UTC).isoformat(timespec="seconds")
    entry = [number, now, _storable(actor), change.event, _storable(change.summary), details, json.dumps(digests)]
    head = _chained(head, entry)
    connection.execute(f"INSERT INTO history ({ENTRY_FIELDS}, hash) VALUES (?, ?, ?, ?, ?, ?, ?, ?)", [*entry, head])
    connection.execute("UPDATE format SET head = ?", [head])
    return int(number)


def _add_rows(connection: Connection, table: str, rows: pd.DataFrame, entry: int) -> list[str]:
    """Returns the tables that were written to."""
    connection.register("incoming", _for_duckdb(rows))
    if table in VERSIONED:
        written = VERSIONED[table].add(connection, "incoming", entry)
    else:
        connection.execute(f"INSERT INTO {table} BY NAME SELECT {entry:d} AS entry, * FROM incoming")
        written = [table]
    connection.unregister("incoming")
    return written


def _for_duckdb(rows: pd.DataFrame) -> pd.DataFrame | pa.Table:
    """Notes go by way of Arrow, which DuckDB reads in place. From pandas it would first copy them all."""
    return pa.Table.from_pandas(rows, preserve_index=False) if "text" in rows or "row_number" in rows else rows


def read_history(connection: Connection, only: int | None = None) -> pd.DataFrame:
    query = 'SELECT number, written_at AS "at", actor, event, details, summary, hash FROM history'
    where = "true" if only is None else f"number = {only:d}"
    history = connection.execute(f"{query} WHERE {where} ORDER BY number").df()
    history["at"] = pd.to_datetime(history["at"], utc=True, format="ISO8601", errors="coerce")
    history["details"] = [_mapping(text) for text in history["details"]]
    return history


def undone_by(history: pd.DataFrame) -> dict[int, int]:
    """For each entry that was undone, the entry that undid it."""
    undoings = history[history["event"] == "undone"]
    return {
        entry: number
        for number, details in zip(undoings["number"], undoings["details"], strict=True)
        for entry in details.get("entries", [details.get("upload")])
    }


def find_tampering(connection: Connection) -> list[str]:
    """A sentence on each history entry, and each group of rows, that is no longer as it was written."""
    entries = connection.execute(f"SELECT {ENTRY_FIELDS}, hash FROM history ORDER BY number").fetchall()
    vouched, findings = vouched_digests(connection), []
    last_number, last_hash = 0, ""
    for *entry, stored_hash in entries:
        if entry[0] != last_number + 1:
            findings.append(f"The history was changed outside seqanno: entry {last_number + 1} is missing or repeated.")
        elif _chained(last_hash, entry) != vouched[entry[0]].get(_ITSELF, stored_hash):
            findings.append(f"History entry {entry[0]} was changed outside seqanno.")
        last_number, last_hash = entry[0] or last_number, stored_hash
    if connection.execute("SELECT head FROM format").fetchall() != [(last_hash,)]:
        findings.append("The end of the history was changed outside seqanno: its latest entry is not the one written.")

    events = {entry[0]: entry[3] for entry in entries}
    editions = sum(event in EDITION_EVENTS for event in events.values())
    written, present = {table for digests in vouched.values() for table in digests}, table_names(connection)
    for table, contents in vouched_tables(connection, editions, written).items():
        was_removed = table.startswith(SOURCE_TABLE) and table not in present  # as an erasure does, and vouches for
        found = {} if was_removed else digests_of(connection, table)
        for number, digests in vouched.items():
            if found.pop(number, None) != digests.get(table):
                findings.append(
                    f"The {contents} stored by history entry {number} ({events[number]}) were changed outside seqanno."
                )
        if found:
            findings.append(f"Some {contents} belong to no history entry: they were added outside seqanno.")
    return findings


def vouched_digests(connection: Connection) -> dict[int, dict[str, str]]:
    """Each entry's digests by table. An erasure blanks earlier rows, and so vouches for them afresh."""
    entries = connection.execute("SELECT number, event, details, digests FROM history ORDER BY number").fetchall()
    vouched = {}
    for number, event, details, digests in entries:
        vouched[number] = _mapping(digests)
        for earlier, table, digest in _mapping(details).get("revised", []) if event == "erased" else []:
            vouched.setdefault(earlier, {})[table] = digest
    return vouched


def redact(
    connection: Connection, change: Callable[[str, dict[str, Any]], tuple[str, dict[str, Any]]]
) -> list[tuple[int, str, str]]:
    """Change each entry's summary and details, for an erasure; returns what the erasure must vouch for.

    Stored hashes stay, since people may have noted them. An entry that was tampered with stays unvouched.
    """
    vouched, revised, last_hash = vouched_digests(connection), [], ""
    for *entry, stored_hash in connection.execute(
        f"SELECT {ENTRY_FIELDS}, hash FROM history ORDER BY number"
    ).fetchall():
        number, *_, summary, details, digests = entry
        before = summary or "", _mapping(details)
        if (after := change(*before)) != before:
            words = [after[0], json.dumps(after[1])]
            connection.execute("UPDATE history SET summary = ?, details = ? WHERE number = ?", [*words, number])
            if _chained(last_hash, entry) == vouched[number].get(_ITSELF, stored_hash):
                revised.append((number, _ITSELF, _chained(last_hash, [*entry[:4], *words, digests])))
        last_hash = stored_hash
    return revised


def digests_of(connection: Connection, table: str, where: str = "true") -> dict[int, str]:
    """For each entry, its number of rows and the sum of their hashes, which does not depend on their order.

    A value is hashed with its column's name and its length, so that no two rows read alike. NULL adds nothing.
    """
    if not connection.execute(f"SELECT 1 FROM {table} LIMIT 1").fetchall():  # far quicker than planning the hashes
        return {}
    texts = {column: f"CAST({quoted(column)} AS VARCHAR)" for column in sorted(columns_of(connection, table))}
    cells = ", ".join(f"? || strlen({text}) || ':' || {text}" for text in texts.values())
    query = f"""
        SELECT entry, count(*), sum(CAST('0x' || left(sha256(concat({cells})), 16) AS UBIGINT))
        FROM {table} WHERE {where} GROUP BY entry"""
    groups = connection.execute(query, [f"{column}=" for column in texts]).fetchall()
    return {entry: f"{count}:{total:x}" for entry, count, total in groups}


def _chained(previous: str, entry: list[Any]) -> str:
    return hashlib.sha256(json.dumps([previous, *entry], default=str).encode()).hexdigest()


def _mapping(text: Any) -> dict[str, Any]:
    """Stored JSON; empty where it was spoiled, so that a tampered study can still be audited."""
    try:
        return dict(json.loads(text))
    except (TypeError, ValueError):
        return {}


def _storable(text: str) -> str:
    """Text without the lone surrogates by which Python carries undecodable file and user names."""
    return text.encode(errors="replace").decode()


@cache
def _versions() -> dict[str, str]:
    libraries = {name: version(name) for name in ("numpy", "scipy", "scikit-learn", "pandas", "duckdb")}
    return {"seqanno": __version__, "python": platform.python_version(), **libraries}
