"""Tabs and packed files that were not read."""

from collections.abc import Collection, Iterator

from seqanno_core.files.findings import Finding, Remark, Remedy
from seqanno_core.files.read.table import Table
from seqanno_core.files.read.tabs import same_table

_STACK = Remedy("Stack them all", ("file",), "stack", True)


def review_tabs(table: Table, used: Collection[str], expect: Collection[str]) -> Iterator[Remark]:
    """`used` are the places that gave baseline columns. One with the table's own columns probably holds more of it."""
    unread = [part for part in table.others if part.place not in used and part.header(expect).width]
    chosen = table.options.sheet is not None or table.options.stack is False
    titles = list(table.frame.columns)
    alike = [part for part in unread if not (chosen or part.hidden) and same_table(part, titles, expect)]
    if alike:
        places = "; ".join(part.place for part in alike[:5])
        cause = f"{places} has the same columns as the table that was read, but was not read."
        yield Finding("unread tabs", cause, "Its rows would be missing from the study.", (_STACK,))
    if others := [part.called + " (hidden)" * part.hidden for part in unread if part not in alike]:
        more = f" and {len(others) - 8} more" if len(others) > 8 else ""
        yield f"Not used from {table.name}: {', '.join(others[:8])}{more}."
