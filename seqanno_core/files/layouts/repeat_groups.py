"""Repeat groups: the tables of one export, each of whose rows belongs to a row of a parent table.

A child is given its ancestors' columns as soon as it is read, so that any of them can be the unit, the stage or a date.
"""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, field, fields, replace
from pathlib import PurePosixPath

import numpy as np
import pandas as pd

from seqanno_core.files import limits
from seqanno_core.files.cells.column import Column, texts_of
from seqanno_core.files.cells.declared import without_zeros
from seqanno_core.files.cells.spelling import counted, header_key
from seqanno_core.files.read.export_headers import (
    PARENT_KEYS,
    PARENT_TABLE,
    SUBMISSION,
    header_like,
    is_bookkeeping,
)
from seqanno_core.files.read.table import Table
from seqanno_core.messages import Message
from seqanno_core.method.trajectories import Ints, Mask

_TAB_TITLE = 28
"""Tabs' names are compared up to this length. Excel allows 31 characters, and Kobo ends a longer name with dots."""
_SAMPLED_CELLS = 200
"""Enough of a column to tell notes from codes, at little cost."""
_SPACES_IN_PROSE = 3
"""Names and codes have fewer on average."""


@dataclass(frozen=True, eq=False)
class ParentJoin:
    """Which row of its parent each row of a child table belongs to."""

    child: Table
    parent: Table
    child_key: str
    parent_key: str
    match: Ints
    """The parent's record for each of the child's; −1 for none."""
    borrowed: tuple[str, ...] = ()
    """The headers that the child gets from this parent itself, and not from a table above it."""

    @property
    def sentence(self) -> str:
        return (
            f"Joined {self.parent.name} to {self.child.name}: each row takes the columns of the row whose "
            f'"{self.parent_key}" is its "{self.child_key}".'
        )

    @property
    def childless(self) -> Mask:
        """The parent's rows that no row of the child belongs to."""
        return ~np.isin(np.arange(len(self.parent.rows)), self.match)

    @property
    def mismatched(self) -> Mask:
        """The child's rows that were sent with another form than the parent row that they name."""
        ours, theirs = (header_like(SUBMISSION, table.frame.columns) for table in (self.child, self.parent))
        if not (ours and theirs):
            return np.zeros(len(self.match), bool)
        own = _keys(self.child, ours)
        parents = pd.Series(_keys(self.parent, theirs).array.take(self.match, allow_fill=True))
        return (own.notna() & parents.notna() & (own != parents)).to_numpy()

    def review(self) -> Iterator[Message]:
        """The join, and what is doubtful about it."""
        child, parent = self.child, self.parent
        key = child.as_written(self.child_key)
        yield Message.note("tables joined", self.sentence)
        if (wrong := self.mismatched).any():
            cause = f"in {key.rows_of(wrong)} it points to a row of {parent.name} from another submission."
            effect = "Those rows would get someone else's answers. Export the form again, and give each export whole."
            yield key.finding("wrong parent", cause, effect, blocks=True)
        if (orphans := self.match < 0).any():
            cause = f'in {key.rows_of(orphans)} it matches no single "{self.parent_key}" of {parent.name}.'
            effect = "Those rows get nothing from it. Export the form again, and give each export as a file of its own."
            yield key.finding("no parent row", cause, effect)
        if unused := int(self.childless.sum()):
            cause = f"{counted(unused, 'row', 'rows')} of {parent.name} had no row in {child.name}."
            yield Message.note("parents without rows", cause, rows=unused)


@dataclass(frozen=True, kw_only=True)
class WithParents(Table):
    """A child table with its ancestors' columns. A message about one of those names the ancestor's own row."""

    parent: Table = field(repr=False)
    """With its own ancestors' columns."""
    parent_records: pd.Series = field(repr=False)
    """The parent's record, under each of the child's row numbers."""
    borrowed: frozenset[str]

    def as_written(self, name: str) -> Column:
        column = super().as_written(name)
        if column.header not in self.borrowed:
            return column
        source = self.parent.as_written(column.header)
        records = self.parent_records.reindex(self.rows, fill_value=-1).to_numpy()
        rows = np.where(records < 0, 0, source.rows[records])
        return replace(
            column, file=source.file, rows=rows, row_names=source.row_names, percent_rows=source.percent_rows
        )


def borrowed_headers(table: Table) -> frozenset[str]:
    """Those that a table has from its ancestors."""
    return table.borrowed if isinstance(table, WithParents) else frozenset()


def as_one_table(table: Table) -> Table:
    """The same cells, without the memory of which were an ancestor's. For a table whose rows are to be renumbered."""
    return Table(**{each.name: getattr(table, each.name) for each in fields(Table) if each.init})


def has_link(headers: Collection[str], side: str = "in_child") -> bool:
    """Whether a table with these headers may be a child, or with the `side` "in_parent" a parent."""
    return any(header_like(getattr(pair, side), headers) for pair in PARENT_KEYS)


class Family:
    """Tables that may be one another's parents, and how they turn out to be related."""

    def __init__(self, tables: Sequence[Table]) -> None:
        self._joins: dict[int, ParentJoin] = {}
        for child in tables:
            others = [table for table in tables if not any(each is child for each in self.lineage(table))]
            if join := _find_parent(child, others):
                self._joins[id(child)] = join

    def lineage(self, table: Table) -> list[Table]:
        """The table, its parent, and so on up to the submissions."""
        join = self._joins.get(id(table))
        return [table, *(self.lineage(join.parent) if join else [])]

    def related(self, one: Table, other: Table) -> bool:
        return self.lineage(one)[-1] is self.lineage(other)[-1]

    def table_of_records(self, tables: Sequence[Table], expect: Collection[str]) -> Table:
        """The one that holds the notes; failing that, the first that reaches most of the expected columns."""
        wanted = set(map(header_key, expect))

        def fit(table: Table) -> tuple[int, int]:
            reached = {header_key(header) for each in self.lineage(table) for header in each.frame.columns}
            notes = [
                _notes_in(cells) for header, cells in table.frame.items() if not wanted or header_key(header) in wanted
            ]
            most = max(notes, default=0)
            return (most > 0, len(wanted & reached)) if wanted else (most, 0)

        return max(tables, key=fit)

    def with_parents(self, table: Table) -> tuple[Table, list[ParentJoin]]:
        """The table with the columns of its ancestors that it lacks, and the joins that bring them."""
        if (join := self._joins.get(id(table))) is None:
            return table, []
        parent, above = self.with_parents(join.parent)
        taken = {header_key(header) for header in table.frame.columns if not is_bookkeeping(header)}
        headers = [
            header
            for header in parent.frame.columns
            if header not in table.frame.columns and (is_bookkeeping(header) or header_key(header) not in taken)
        ]
        joins = [replace(join, parent=parent, borrowed=tuple(h for h in headers if h not in borrowed_headers(parent)))]
        joins += [replace(each, borrowed=tuple(h for h in each.borrowed if h in headers)) for each in above]
        return _widened(table, parent, join.match, headers), joins

    def keyed_like(self, table: Table, main: Table) -> tuple[Table, list[ParentJoin]]:
        """As `with_parents`, for a relative of `main`. Its keys are replaced by one that means what it does in `main`.

        Every table numbers its own rows under the same header, so a join on the keys as they stand would be wrong.
        """
        wide, joins = self.with_parents(table)
        kept = wide.frame[[header for header in wide.frame.columns if not is_bookkeeping(header)]]
        above_main, records = self._joins.get(id(main)), np.arange(len(table.rows))
        for step in self.lineage(table)[:-1]:
            join = self._joins[id(step)]
            records = np.where(records < 0, -1, join.match[records])
            if join.parent is main or (above_main and join.parent is above_main.parent):
                header = above_main.child_key if above_main and join.parent is not main else join.parent_key
                kept = kept.assign(**{header: _cells_at(join.parent.frame[join.parent_key], records)})
                break
        return replace(wide, frame=kept), joins


def _find_parent(child: Table, others: Sequence[Table]) -> ParentJoin | None:
    """The table that the child names; else the one in which most of its keys are found, from the same submissions."""
    name_header = header_like(PARENT_TABLE, child.frame.columns)
    names = set(map(_short_title, texts_of(child.frame[name_header]).dropna().unique())) if name_header else set()

    def fit(join: ParentJoin) -> tuple[bool, int, bool]:
        title = join.parent.detected.get("sheet") or PurePosixPath(join.parent.name.rpartition(", ")[2]).stem
        agreeing = int(((join.match >= 0) & ~join.mismatched).sum())
        return _short_title(title) in names, agreeing, not has_link(join.parent.frame.columns)

    for pair in PARENT_KEYS:
        if not (ours := header_like(pair.in_child, child.frame.columns)):
            continue
        joins = []
        for parent in others:
            if theirs := header_like(pair.in_parent, parent.frame.columns):
                single = _keys(parent, theirs).dropna().drop_duplicates(keep=False)
                match = np.append(single.index, -1)[pd.Index(single).get_indexer(_keys(child, ours))]
                joins += [ParentJoin(child, parent, ours, theirs, match)] if (match >= 0).any() else []
        # Row numbers are found in any tab, so a repeat group is a parent only if its name or its submissions say so.
        likely = [join for join in joins if fit(join)[0] or fit(join)[2] or not join.mismatched.any()]
        if likely:
            return max(likely, key=fit)
    return None


def _short_title(title: str) -> str:
    return header_key(title[:_TAB_TITLE])


def _keys(table: Table, header: str) -> pd.Series:
    """A column of keys as text. One tab may write 3.0 where another has 3."""
    return without_zeros(texts_of(table.frame[header])).reset_index(drop=True)


def _notes_in(cells: pd.Series) -> int:
    """How many cells are filled in, if they are prose. A question's few long answers are not."""
    filled = cells.dropna()
    sample = texts_of(filled.head(_SAMPLED_CELLS))
    prose = len(sample) > 0 and sample.str.count(" ").mean() >= _SPACES_IN_PROSE and 4 * sample.nunique() > len(sample)
    return len(filled) if prose else 0


def _cells_at(cells: pd.Series, records: Ints) -> pd.Series:
    """With a gap for each −1, in a type that keeps whole numbers whole."""
    nullable = cells.convert_dtypes() if cells.dtype.kind in "iub" else cells
    return pd.Series(nullable.array.take(records, allow_fill=True))


def _widened(child: Table, parent: Table, match: Ints, headers: list[str]) -> Table:
    limits.check_shape(f"{child.name} with its parent's columns", len(child.rows), child.frame.shape[1] + len(headers))
    added = pd.DataFrame({header: _cells_at(parent.frame[header], match) for header in headers}, child.frame.index)
    percents = {
        header: child.rows[(match >= 0) & np.isin(parent.rows[match], rows)]
        for header, rows in parent.percent_rows.items()
        if header in headers
    }
    changed = replace(
        child,
        frame=pd.concat([child.frame, added], axis=1),
        unreadable=child.unreadable | {h: why for h, why in parent.unreadable.items() if h in headers},
        value_codes=child.value_codes | {h: codes for h, codes in parent.value_codes.items() if h in headers},
        percent_rows=child.percent_rows | percents,
    )
    records = pd.Series(match, child.rows)
    return WithParents(
        **{each.name: getattr(changed, each.name) for each in fields(Table) if each.init},
        parent=parent,
        parent_records=records[~records.index.duplicated()],
        borrowed=frozenset(headers),
    )
