"""Clusters that a survey numbers afresh in each stratum, named without their stratum."""

from collections.abc import Iterator

from seqanno_core.files.cells.spelling import header_words
from seqanno_core.files.read.table import Table
from seqanno_core.messages import Message, Remedy
from seqanno_core.spec import Spec

_STRATUM = ("strata", "stratum", "stra", "strat")
"""How a stratum's header ends, as in NHANES's SDMVSTRA and NHIS's PSTRAT."""


def review_strata(table: Table, spec: Spec) -> Iterator[Message]:
    """A finding if the table has a column of strata, and one cluster's name turns up in several of them."""
    named = spec.columns.cluster_parts
    if len(named) != 1 or not (own := table.find(named[0])):
        return
    for header in table.readable_headers():
        if header != own and any(word.endswith(_STRATUM) for word in header_words(header)):
            cluster = table.column(own)
            if table.column(header).text.groupby(cluster.text).nunique().max() > 1:
                both = Remedy("Name each cluster by its stratum too", ("columns",), "cluster", [header, own])
                effect = "If clusters are numbered within strata, different ones are taken for one."
                yield cluster.finding("clusters across strata", f'it repeats across "{header}".', effect, both)
