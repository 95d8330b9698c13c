"""A tab with merged cells, read as it looks: a merged cell's value holds for all its rows.

A file keeps that value in the top left cell only. Across columns it is copied only within a series, such as visit_1 and
visit_2, since other columns hold other things.
"""

import re
from collections import defaultdict
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from itertools import islice

import numpy as np

from seqanno_core.files import limits
from seqanno_core.files.cells.spelling import counted, listed
from seqanno_core.files.read.merged_headers import Heading, find_heading
from seqanno_core.files.read.merges import Merge
from seqanno_core.files.read.records import HEAD_ROWS, Header, Records
from seqanno_core.files.read.tabs import Tab
from seqanno_core.messages import Message
from seqanno_core.method.trajectories import Ints

_MERGED_CELLS = "merged cells"


@dataclass(frozen=True, eq=False)
class Worksheet(Tab):
    """A tab that may have merged cells. Its `rows` stay as the file holds them."""

    merges: Callable[[], Iterable[Merge]] = field(default=tuple, repr=False)

    def header(self, expect: Collection[str]) -> Header:
        if not self._by_top:
            return super().header(expect)
        heading = self._heading(expect)
        return replace(Header.of([title for title in heading.titles if title], expect), position=heading.bottom)

    def records(self, name: str, expect: Collection[str]) -> Records:
        if not self._by_top:
            return super().records(name, expect)
        heading = self._heading(expect)
        measured = _Filler(name, heading, self._by_top)
        for _ in measured.fill(self.rows()):  # refuses too much repeated text before any is stored
            pass
        rows = partial(self._filled_rows, name, heading)
        records = Tab(self.file, self.title, self.kind, self.hidden, rows, self.formatted).records(name, expect)
        copied = measured.copied_in(records)
        percent_rows = {header: _with_copies(at, copied.get(header, [])) for header, at in records.percent_rows.items()}
        remarks = _remarks(name, heading, copied, measured.cut_in(records), records)
        return replace(records, percent_rows=percent_rows).with_remarks(*remarks)

    @cached_property
    def _by_top(self) -> dict[int, list[Merge]]:
        """The merged cells that start in each row."""
        by_top = defaultdict(list)
        for merge in self.merges():
            by_top[merge.top].append(merge)
        return dict(by_top)

    def _heading(self, expect: Collection[str]) -> Heading:
        head = list(islice(self.rows(), HEAD_ROWS))
        return find_heading(head, [merge for top in range(len(head)) for merge in self._by_top.get(top, ())], expect)

    def _filled_rows(self, name: str, heading: Heading) -> Iterator[list[str]]:
        return _Filler(name, heading, self._by_top).fill(self.rows())


def merged_under(records: Records, header: str) -> list[Merge]:
    """The merged cells whose value was copied into the column with this header."""
    notes = (remark for remark in records.remarks if remark.code == _MERGED_CELLS)
    return [merge for note in notes for merge in note.fields["merges"].get(header, ())]


class _Filler:
    """One pass over a tab's rows that copies each merged cell's value, and keeps count of what it did."""

    def __init__(self, name: str, heading: Heading, by_top: dict[int, list[Merge]]) -> None:
        self.name, self.heading, self.by_top = name, heading, by_top
        self.series = [re.sub(r"\d+", "0", title) for title in heading.titles]
        self.open: dict[int, tuple[Merge, str, int]] = {}
        """Under each column's number, the merged cell that last covered it, with its value and that value's size."""
        self.copied: dict[int, list[Merge]] = defaultdict(list)
        """Under each column's number, the merged cells that were copied into it."""
        self.cut: list[Merge] = []
        """Those that reach under another header, and were not copied there."""
        self.cells = self.size = 0

    def fill(self, rows: Iterable[list[str]]) -> Iterator[list[str]]:
        """A row with nothing of its own stays empty: it is the lower half of a tall record, and no second record."""
        for number, row in enumerate(rows):
            if number == self.heading.bottom:
                yield list(self.heading.titles)
            elif number < self.heading.bottom or row in self.heading.written or not any(map(str.strip, row)):
                yield []
            else:
                for merge in self.by_top.get(number, ()):
                    if value := merge.value_in(row):
                        self._start(merge, value)
                yield self._filled(number, row) if self.open else row

    def copied_in(self, records: Records) -> dict[str, list[Merge]]:
        """Under each header, the copied cells that are in the records, and not in a footer."""
        kept = set(records.rows.tolist())
        within = {self._header(at): [m for m in self.copied[at] if m.top + 1 in kept] for at in sorted(self.copied)}
        return {header: merges for header, merges in within.items() if merges}

    def cut_in(self, records: Records) -> list[Merge]:
        kept = np.isin([merge.top + 1 for merge in self.cut], records.rows)
        return [merge for merge, is_kept in zip(self.cut, kept, strict=True) if is_kept]

    def _header(self, column: int) -> str:
        return "".join(self.heading.titles[column : column + 1]) or f"column {column + 1}"

    def _start(self, merge: Merge, value: str) -> None:
        others = range(merge.left + 1, min(merge.right + 1, len(self.series)))
        self._count(len(others), 0)
        titled = [column for column in others if self.series[column]]
        if any(self.series[column] != self.series[merge.left] for column in titled):
            self.cut.append(merge)
            titled = []
        if titled or merge.bottom > merge.top:
            entry = merge, value, len(value.encode(errors="replace"))
            self.open.update(dict.fromkeys([merge.left, *titled], entry))

    def _filled(self, number: int, row: list[str]) -> list[str]:
        """A value that lies hidden under a merged cell gives way to the one that is shown."""
        self.open = {column: entry for column, entry in self.open.items() if entry[0].bottom >= number}
        row = row + [""] * (max(self.open, default=0) + 1 - len(row))
        for column, (merge, value, _) in self.open.items():
            if (number, column) != (merge.top, merge.left):
                row[column] = value
                if self.copied[column][-1:] != [merge]:
                    self.copied[column].append(merge)
        self._count(len(self.open), sum(size for _, _, size in self.open.values()))
        return row

    def _count(self, cells: int, size: int) -> None:
        self.cells, self.size = self.cells + cells, self.size + size
        limits.WORKBOOK_CELLS.check(self.cells, self.name)
        limits.UNPACKED_BYTES.check(self.size, self.name)


def _with_copies(rows: Ints, merges: Sequence[Merge]) -> Ints:
    """These rows, and the further rows of the merged cells that start in them."""
    starts = set(rows.tolist())
    further = [
        np.arange(merge.top + 2, min(merge.bottom, limits.ROWS.most) + 2) for merge in merges if merge.top + 1 in starts
    ]
    return np.unique(np.concatenate([rows, *further]))


def _remarks(
    name: str, heading: Heading, copied: dict[str, list[Merge]], cut: list[Merge], records: Records
) -> Iterator[Message]:
    if heading.top < heading.bottom:
        rows = f"rows {heading.top + 1} to {heading.bottom + 1}"
        yield Message.note("merged header", f"{name} has a header with merged cells. Its {rows} are read as one.")
    if merges := {merge for merges in copied.values() for merge in merges}:
        cause = (
            f"{name} has {counted(len(merges), 'merged cell', 'merged cells')} under {listed(copied)}, starting with "
            f"{min(merges)}. A merged cell's value counts in every row that it covers."
        )
        yield Message.note(_MERGED_CELLS, cause, merges=copied)
    if cut:
        rows = records.row_names.several(np.array([merge.top + 1 for merge in cut]))
        cause = f"{name} has cells that are merged across different columns, in {rows}, starting with {cut[0]}."
        effect = (
            "Each value counts in its first column only, and the others are blank. If it holds for them too, unmerge "
            "the cell and fill them in. If it is a heading for the rows below, give it a column of its own."
        )
        yield Message.doubt("merged across columns", cause, effect)
