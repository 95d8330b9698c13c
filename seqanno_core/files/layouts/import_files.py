"""The files of one import: a table, and the tables that may supply the columns which it lacks."""

from collections.abc import Callable, Collection, Iterator
from dataclasses import dataclass, field
from functools import cache, partial

import pandas as pd

from seqanno_core.files.cells.spelling import header_key
from seqanno_core.files.read.opening import load, open_file
from seqanno_core.files.read.table import Source, Sources, Table, each_of, read_table, table_of
from seqanno_core.files.read.tabs import Part
from seqanno_core.spec.layout import FileOptions


@dataclass(frozen=True, eq=False)
class Offered:
    """A baseline table, which is read only if the study needs it."""

    name: str
    headers: tuple[str, ...]
    read: Callable[[], Table] = field(repr=False)
    given: bool
    """Whether it was given as a file of its own, rather than found among tabs or in an archive."""

    @classmethod
    def of(cls, table: Table) -> "Offered":
        return cls(table.name, tuple(table.frame.columns), lambda: table, True)

    def has(self, *names: str) -> bool:
        return set(map(header_key, names)) <= set(map(header_key, self.headers))


@dataclass(frozen=True)
class ImportFiles:
    """The main table, and the tables that are offered as its baseline."""

    table: Table
    offered: tuple[Offered, ...] = ()
    baseline_hashes: tuple[tuple[str, str], ...] = ()
    """Each baseline file's name and SHA-256."""

    @property
    def baseline_headers(self) -> list[str]:
        """The headers of the offered tables that could be joined, directly or through one other table."""
        known = set(map(header_key, self.table.frame.columns))
        for _ in range(2):
            joinable = [each for each in self.offered if each.given or known & set(map(header_key, each.headers))]
            known |= {header_key(header) for each in joinable for header in each.headers}
        return list(dict.fromkeys(header for each in joinable for header in each.headers))


def read_files(
    table: Sources | Table, baseline: Sources | Table | None, options: FileOptions, expect: Collection[str]
) -> ImportFiles:
    """Read the main table. The baseline files and the main file's other tabs are offered, to be read if needed."""
    main = read_table(table, options, expect)
    for_baselines = options.model_copy(update={"sheet": None, "stack": None, "chats": "whole"})
    offered, hashes = [], []
    for source in each_of(baseline):
        name, sha256, tables = _baseline_file(source, for_baselines, expect)
        offered += [] if main.others and sha256 in main.file_hashes else tables  # its other tabs are offered below
        hashes.append((name, sha256))
    offered += _offered_parts(main.others, for_baselines, expect)
    return ImportFiles(main, tuple(offered), tuple(hashes))


def _baseline_file(
    source: Source | Table, options: FileOptions, expect: Collection[str]
) -> tuple[str, str, list[Offered]]:
    if isinstance(source, Table | pd.DataFrame):
        table = read_table(source, options, expect)
        return table.name, table.sha256, [Offered.of(table)]
    upload = load(source)
    opened, sha256 = open_file(upload, options.encoding, expect), upload.sha256
    if len(opened.parts) > 1:
        return upload.name, sha256, list(_offered_parts(opened.parts, options, expect))
    return upload.name, sha256, [Offered.of(_read_part(opened.parts[0], opened.parts[0].file, options, expect))]


def _offered_parts(parts: Collection[Part], options: FileOptions, expect: Collection[str]) -> Iterator[Offered]:
    for part in parts:
        if not part.hidden and (header := part.header(expect)).width > 1:
            yield Offered(
                part.place, header.titles, cache(partial(_read_part, part, part.place, options, expect)), False
            )


def _read_part(part: Part, name: str, options: FileOptions, expect: Collection[str]) -> Table:
    return table_of(name, part.kind, part.records(name, expect), options)
