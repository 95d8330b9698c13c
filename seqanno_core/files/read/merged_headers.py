"""A header that merged cells spread over several rows, as one row of titles.

Where "Month 1" stands over "contact" and "score", a column takes the lower title if that tells it from the others, and
otherwise both: "Month 1 contact".
"""

from collections import Counter
from collections.abc import Collection, Sequence
from dataclasses import dataclass

from seqanno_core.files import limits
from seqanno_core.files.cells.spelling import FIGURES, header_key
from seqanno_core.files.read.merges import Merge
from seqanno_core.files.read.records import Header, find_header

_MOST_ROWS = 4
"""Reports group their columns up to three times over. A taller merged cell reaches into the data."""

_Rows = Sequence[list[str]]


@dataclass(frozen=True)
class Heading:
    """A header's first and last row, counted from 0, and each column's title."""

    top: int
    bottom: int
    titles: list[str]
    written: _Rows = ()
    """Its rows as the file holds them, if there are several. A report repeats them on each page."""


def find_heading(head: _Rows, merges: Sequence[Merge], expect: Collection[str]) -> Heading:
    """The header among a tab's first rows, given the merged cells that start in those."""
    if not head:
        return Heading(0, 0, [])
    shown = {(merge.top, merge.left): merge for merge in merges if merge.value_in(head[merge.top])}
    merges = [merge for merge in shown.values() if merge.bottom - merge.top < _MOST_ROWS]
    top = bottom = _one_header_row(_filled_down(head, list(shown.values())), merges, expect)
    while bottom - top + 1 < _MOST_ROWS and bottom + 1 < len(head) and _goes_on_below(head, merges, bottom, expect):
        bottom += 1
    while bottom - top + 1 < _MOST_ROWS and top > 0 and _goes_on_above(head, merges, top):
        top -= 1
    if top == bottom:
        return Heading(top, bottom, [cell.strip() for cell in head[top]])
    titles = _titles(_stacks(head, merges, top, bottom), expect)
    lowest = [cell.strip() for cell in head[bottom]]
    return Heading(bottom if titles == lowest else top, bottom, titles, head[top : bottom + 1])


def _filled_down(head: _Rows, merges: Sequence[Merge]) -> _Rows:
    """With each merged cell's value in its further rows, except in those that are empty."""
    rows = [list(row) if _filled(row) else [] for row in head]
    for merge in merges:
        for row in filter(None, rows[merge.top + 1 : merge.bottom + 1]):
            row += [""] * (merge.left + 1 - len(row))
            row[merge.left] = head[merge.top][merge.left]
    return rows


def _one_header_row(rows: _Rows, merges: Sequence[Merge], expect: Collection[str]) -> int:
    """Titles such as 1, 2 and 3 under a merged cell look like data, so that the first record is found instead."""
    found = find_header(rows, expect)
    at = found.position
    under_a_merge = any(merge.top == at - 2 and _has_titles_below(rows, merge) for merge in merges)
    return at - 1 if found.matches < 2 and under_a_merge and _filled(rows[at - 1]) >= found.width else at


def _goes_on_below(head: _Rows, merges: Sequence[Merge], row: int, expect: Collection[str]) -> bool:
    """Whether a title reaches into the next row, or that row only divides the titles that span columns."""
    if any(merge.top <= row < merge.bottom for merge in merges):
        return True
    groups = [merge for merge in merges if merge.bottom == row and _has_titles_below(head, merge)]
    if not groups:
        return False
    below = head[row + 1]
    in_groups = sum(_filled(below[merge.left : merge.right + 1]) for merge in groups)
    blank_elsewhere = in_groups == _filled(below) and _filled(head[row]) > len(groups)
    return blank_elsewhere or Header.of(below, expect).matches >= 2


def _goes_on_above(head: _Rows, merges: Sequence[Merge], row: int) -> bool:
    """Whether a title starts in the row above, or groups columns there. The report's own title does not count."""
    if any(merge.top < row <= merge.bottom for merge in merges):
        return True
    groups = [merge for merge in merges if merge.bottom == row - 1 and _has_titles_below(head, merge)]
    return any(_filled(head[merge.top]) > 1 or _filled(head[row][: merge.left]) for merge in groups)


def _has_titles_below(head: _Rows, merge: Merge) -> bool:
    return merge.bottom + 1 < len(head) and _filled(head[merge.bottom + 1][merge.left : merge.right + 1]) > 1


def _stacks(head: _Rows, merges: Sequence[Merge], top: int, bottom: int) -> list[list[str]]:
    """The titles over each column, from the top. A column that only widens its neighbour has none."""
    width = min(max(map(len, head[top : bottom + 1])), limits.COLUMNS.most + 1)
    rows = [[cell.strip() for cell in row[:width]] + [""] * (width - len(row)) for row in head[top : bottom + 1]]
    has_own = [any(cells) for cells in zip(*rows, strict=True)]
    for merge in merges:
        if top <= merge.top <= bottom and merge.left < width:
            end = min(merge.right + 1, width)
            rows[merge.top - top][merge.left : end] = [merge.value_in(head[merge.top])] * (end - merge.left)
    stacks = (list(dict.fromkeys(filter(None, cells))) for cells in zip(*rows, strict=True))
    return [stack if own else [] for stack, own in zip(stacks, has_own, strict=True)]


def _titles(stacks: list[list[str]], expect: Collection[str]) -> list[str]:
    """Of the names that only one column could have, the expected one, or else the shortest that is no bare number."""
    wanted = set(map(header_key, expect))
    names = [[" ".join(stack[start:]) for start in reversed(range(len(stack)))] + stack[:1] for stack in stacks]
    uses = Counter(key for own in names for key in set(map(header_key, own)))
    titles = []
    for stack, own in zip(stacks, names, strict=True):
        unique = [name for name in own if uses[header_key(name)] == 1]
        expected = [name for name in unique if header_key(name) in wanted]
        worded = [name for name in unique if not FIGURES.fullmatch(name)]
        titles.append((expected or worded or [" ".join(stack)])[0])
    return titles


def _filled(cells: Sequence[str]) -> int:
    return sum(bool(cell.strip()) for cell in cells)
