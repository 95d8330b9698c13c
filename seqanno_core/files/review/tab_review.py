"""Tabs and packed files that were not read."""

from collections.abc import Collection, Iterator

from seqanno_core.files.findings import Finding, Remark, Remedy
from seqanno_core.files.read.records import Header
from seqanno_core.files.read.table import Table
from seqanno_core.files.read.tabs import Part, same_table

_STACK = Remedy("Stack them all", ("file",), "stack", True)


def review_tabs(table: Table, used: Collection[str], expect: Collection[str]) -> Iterator[Remark]:
    """`used` are the places that gave baseline columns. One with the table's own columns probably holds more of it."""
    unread = [part for part in table.others if part.place not in used and part.header(expect).width]
    chosen = table.options.sheet is not None or table.options.stack is False
    titles = list(table.frame.columns)
    visible = [] if chosen else [part for part in unread if not part.hidden]
    used_titles = [title for title in titles if Header.of([title], expect).matches]
    stackable = [part for part in visible if used_titles and part.header(used_titles).matches == len(used_titles)]
    as_wide = len(titles) - bool(table.row_names.parts)
    similar = [part for part in visible if same_table(part, titles, expect) or part.header(expect).width == as_wide]
    if stackable:
        cause = f"{_places(stackable)} has the same columns as the table that was read, but was not read."
        yield Finding("unread tabs", cause, "Its rows would be missing from the study.", (_STACK,))
    if renamed := [part for part in similar if part not in stackable]:
        cause = f"{_places(renamed)} was not read. It may go on from the table, under other headers or none."
        yield Finding("other tabs", cause, "If so, give it the same headers, or its rows are missing from the study.")
    alike = [*stackable, *similar]
    if others := [part.called + " (hidden)" * part.hidden for part in unread if part not in alike]:
        more = f" and {len(others) - 8} more" if len(others) > 8 else ""
        yield f"Not used from {table.name}: {', '.join(others[:8])}{more}."


def _places(parts: list[Part]) -> str:
    return "; ".join(part.place for part in parts[:5])
