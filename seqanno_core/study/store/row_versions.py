"""Tables that each amendment brings anew, of which only what changed is stored.

A table's first version is a plain table. Each later one is two: the rows that no earlier version holds, and
`NAME_places`, which says for every row where its cells and its text are stored. Text is found apart from the other
cells, so that a new column of scores does not copy the notes. A row only ever points to rows of its own unit, so
blanking a unit's stored rows erases it from every version.
"""

from collections.abc import Collection
from dataclasses import dataclass
from itertools import count, takewhile

from duckdb import DuckDBPyConnection as Connection

from seqanno_core.study.store.schema import PLACES, SOURCE_TABLE, quoted, table_names, types_of, version_name

Types = dict[str, str]


@dataclass(frozen=True)
class Versions:
    """All versions of one table. They count from 0, and each has its own columns, among them `unit`."""

    stem: str
    keys: tuple[str, ...]
    """The columns that tell a version's rows apart. They may differ for the same row in the next version."""

    def name(self, version: int) -> str:
        return version_name(self.stem, version)

    def count(self, connection: Connection) -> int:
        present = table_names(connection)
        return len(list(takewhile(lambda version: self.name(version) in present, count())))

    def columns(self, connection: Connection, version: int) -> Types:
        return {name: kind for name, kind in types_of(connection, self.name(version)).items() if name != "entry"}

    def rows(self, connection: Connection, version: int, columns: Collection[str] | None = None) -> str:
        """SQL that stands for a version's table: its keys, and those of `columns` that it has. By default, all."""
        name, types = self.name(version), self.columns(connection, version)
        wanted = [column for column in types if columns is None or column in {*columns, *self.keys}]
        if not version or name + PLACES not in table_names(connection):  # format 2 stored each version whole
            return f"(SELECT {', '.join(map(quoted, wanted))} FROM {name})"
        found_in, joins = dict.fromkeys(self.keys, "places"), []
        for part, held in self._parts(types).items():
            if taken := [column for column in wanted if column in held and column not in found_in]:
                found_in |= dict.fromkeys(taken, part)
                same_row = " AND ".join(f"{part}.{key} = places.{part}_{key}" for key in ("entry", *self.keys))
                joins.append(f"JOIN {self._stored(connection, version + 1, held)} AS {part} ON {same_row}")
        selected = ", ".join(f"{found_in[column]}.{quoted(column)}" for column in wanted)
        return f"(SELECT {selected} FROM {name}{PLACES} AS places {' '.join(joins)})"

    def add(self, connection: Connection, incoming: str, entry: int) -> list[str]:
        """Store the relation `incoming` as the next version; returns the tables that this made."""
        version = self.count(connection)
        name = self.name(version)
        connection.execute(f"CREATE TABLE {name} AS SELECT 0 AS entry, * FROM {incoming} LIMIT 0")
        if not version:
            connection.execute(f"INSERT INTO {name} SELECT {entry:d}, * FROM {incoming}")
            return [name]
        types = self.columns(connection, version)
        self._add_places(connection, incoming, version, entry)
        is_new = {part: f"{part}_entry = {entry:d}" for part in self._parts(types)}
        cells = [
            f"CASE WHEN {is_new['note']} THEN {quoted(each)} END" if _is_text(each) else quoted(each) for each in types
        ]
        connection.execute(f"""
            INSERT INTO {name} SELECT {entry:d}, {", ".join(cells)}
            FROM {incoming} JOIN {name}{PLACES} USING ({", ".join(self.keys)})
            WHERE {" OR ".join(is_new.values())} ORDER BY {", ".join(self.keys)}""")
        return [name, name + PLACES]

    def _add_places(self, connection: Connection, incoming: str, version: int, entry: int) -> None:
        """A row that no earlier version holds points to itself. In this order, the table takes about a byte a row."""
        own = {"entry": f"{entry:d}"} | {key: f"incoming.{key}" for key in self.keys}
        selected, joins = [f"{value} AS {key}" for key, value in own.items()], []
        for part, held in self._parts(self.columns(connection, version)).items():
            selected += [f"coalesce({part}.{key}, {value}) AS {part}_{key}" for key, value in own.items()]
            compared = {f"compared_{place}": _comparable(column) for place, column in enumerate(held)}
            known = f"""(
                SELECT DISTINCT ON ({", ".join(compared)}) {", ".join(own)},
                    {", ".join(f"{value} AS {alias}" for alias, value in compared.items())}
                FROM {self._stored(connection, version + 1, held)} WHERE unit IS NOT NULL)"""
            same = [
                f"{part}.{alias} IS NOT DISTINCT FROM {_comparable(column, 'incoming.')}"
                for alias, column in zip(compared, held, strict=True)
            ]
            joins.append(f"LEFT JOIN {known} AS {part} ON {' AND '.join(same)}")
        connection.execute(f"""
            CREATE TABLE {self.name(version)}{PLACES} AS SELECT {", ".join(selected)}
            FROM {incoming} AS incoming {" ".join(joins)} ORDER BY {", ".join(f"cells_{key}" for key in own)}""")

    def _parts(self, types: Types) -> dict[str, Types]:
        """The groups of columns that are stored or pointed to together."""
        cells = {column: kind for column, kind in types.items() if column not in self.keys and not _is_text(column)}
        texts = {column: kind for column, kind in types.items() if _is_text(column)}
        return {"cells": cells} | ({"note": {"unit": types["unit"]} | texts} if texts else {})

    def _stored(self, connection: Connection, versions: int, held: Types) -> str:
        """SQL for the stored rows of the first so many versions, where they have these columns with these types."""
        columns = ", ".join(map(quoted, ["entry", *self.keys, *held]))
        names = [name for name in map(self.name, range(versions)) if held.items() <= types_of(connection, name).items()]
        return f"({' UNION ALL '.join(f'SELECT {columns} FROM {name}' for name in names)})"


def _is_text(column: str) -> bool:
    return column.startswith("text")


def _comparable(column: str, prefix: str = "") -> str:
    """Notes are compared by their hashes, which take less memory."""
    value = prefix + quoted(column)
    return f"sha256(CAST({value} AS VARCHAR))" if _is_text(column) else value


RECORDS = Versions("panel", ("unit_index", "stage_index"))
"""The study's records. Their versions are the editions."""
SOURCES = Versions(SOURCE_TABLE, ("place", "row_number"))
"""Each import's rows as they were written. An erasure replaces all versions by one."""
VERSIONED = {each.stem: each for each in (RECORDS, SOURCES)}
