"""The files of one import: a table, and the tables that may supply the columns which it lacks."""

from collections.abc import Callable, Collection, Iterator
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cache, partial

import pandas as pd

from seqanno_core.errors import SeqannoError
from seqanno_core.files.cells.spelling import header_key
from seqanno_core.files.layouts.repeat_groups import Family, ParentJoin, has_link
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
    parents: tuple[ParentJoin, ...] = ()
    """For a repeat group, the joins that gave it its ancestors' columns."""
    same_form: bool = False
    """Whether it is a repeat group of the form that the main table is from."""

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
    parents: tuple[ParentJoin, ...] = ()
    """If the main table is a repeat group, the joins that gave it its ancestors' columns."""
    relatives: frozenset[str] = frozenset()
    """The places of the repeat groups and their parents, none of which holds more of its rows."""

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
    """Read the main table. The baseline files and the main file's other tabs are offered, to be read if needed.

    A repeat group comes with the columns of its parent tables.
    """
    main = read_table(table, options, expect)
    for_baselines = options.model_copy(update={"sheet": None, "stack": None, "chats": "whole"})
    given, hashes = [], []
    for source in each_of(baseline):
        name, sha256, tables = _baseline_file(source, for_baselines, expect)
        given += [] if main.others and sha256 in main.file_hashes else tables  # its other tabs are offered below
        hashes.append((name, sha256))
    tabs = list(_offered_parts(main.others, for_baselines, expect))
    if not any(map(has_link, [main.frame.columns, *(each.headers for each in (*given, *tabs))])):
        return ImportFiles(main, (*given, *tabs), tuple(hashes))

    # Each export numbers its rows from 1, so several are joined one by one, and only then stacked.
    sources = each_of(table)
    mains = [main] if len(sources) == 1 else [read_table(source, options, expect) for source in sources]
    exports = [
        _with_relatives(each, list(_offered_parts(each.others, for_baselines, expect)), given, expect) for each in mains
    ]
    relatives = frozenset(place for each in exports for place in each.relatives)
    offered = [each for each in given if each.name not in relatives]
    offered += [each for export in exports for each in export.offered]
    main = read_table([each.table for each in exports], options, expect)
    parents = tuple(join for each in exports for join in each.parents)
    return ImportFiles(main, tuple(offered), tuple(hashes), parents, relatives)


def _with_relatives(main: Table, tabs: list[Offered], given: list[Offered], expect: Collection[str]) -> ImportFiles:
    """One export's table of records with its ancestors' columns, its other `tabs`, and its relatives among `given`."""
    read: dict[Offered, Table] = {}
    for each in (*tabs, *given):
        if has_link(each.headers) or has_link(each.headers, "in_parent"):
            with suppress(SeqannoError):  # it stays on offer, and is refused only if the study needs it
                read[each] = each.read()
    read = {each: table for each, table in read.items() if len(table.rows)}
    first = replace(main, name=f'{main.name}, tab "{main.detected["sheet"]}"') if "sheet" in main.detected else main
    family = Family([first, *read.values()])
    related = {each: table for each, table in read.items() if family.related(table, first)}
    of_other_forms = {each: table for each, table in read.items() if each not in related and family.lineage(table)[1:]}
    if not (related or of_other_forms):
        return ImportFiles(main, tuple(tabs))
    records = first
    if main.options.sheet is None:
        records = family.table_of_records([first, *(related[each] for each in tabs if each in related)], expect)
    offered = [each for each in tabs if each not in related | of_other_forms]
    for table in (first, *related.values(), *of_other_forms.values()):
        if not any(table is ancestor for ancestor in family.lineage(records)):
            wide, joins = family.keyed_like(table, records)
            offered.append(
                replace(Offered.of(wide), given=False, parents=tuple(joins), same_form=family.related(table, first))
            )
    wide, joins = family.with_parents(records)
    unread = [remark for remark in main.remarks if remark.status != "pass" and records is not first]
    wide = replace(wide, options=main.options, file_hashes=main.file_hashes, others=main.others).with_remarks(*unread)
    return ImportFiles(
        wide, tuple(offered), (), tuple(joins), frozenset(each.name for each in related | of_other_forms)
    )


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
