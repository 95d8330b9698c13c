"""A merged cell on a returned sheet, which must not become several labels."""

from collections.abc import Iterable

import numpy as np

from seqanno_core.errors import SeqannoError
from seqanno_core.files.read.merged_cells import merged_under
from seqanno_core.files.read.table import Table


def refuse_merged_labels(table: Table, questions: Iterable[str]) -> None:
    """Refuse an answer that covers several items or columns. One that covers the parts of a long text is fine."""
    items, _ = table.column("item").distinct
    for question in questions:
        for merge in merged_under(table, table.find(question) or question):
            first, end = np.searchsorted(table.rows, [merge.top + 1, merge.bottom + 2])
            if len(set(items[first:end]) - {-1}) > 1 or merge.right > merge.left:
                raise SeqannoError(
                    f'{table.name}, row {merge.top + 1}, column "{question}": the merged cell {merge} gives one answer '
                    "for several items or columns. Unmerge it, and write each answer in its own cell."
                )
