"""Keeps a shared document from saying anything about a handful of people."""

import pandas as pd

from seqanno_core.method.problem import FEWEST_IN_A_GROUP


def without_small(rows: pd.DataFrame, name: str, within: str | None = None) -> pd.DataFrame:
    """Without the rows whose `units` are too few. `name` is the column that says what a row is about.

    The groups `within` one column add up to everyone, so a subtraction would give the hidden ones back. The next
    smallest is therefore hidden too, until the hidden ones together are enough.

    >>> sites = pd.DataFrame({"column": "site", "level": ["a", "b", "c"], "units": [4, 90, 30]})
    >>> without_small(sites, "level", within="column")["level"].tolist()
    ['b']
    """
    hidden = rows["units"] < FEWEST_IN_A_GROUP
    for _, part in rows.groupby(within) if within else ():
        sizes = part.drop_duplicates(name).set_index(name)["units"].sort_values(kind="stable")
        hidden_before = sizes.cumsum() - sizes
        also = sizes.index[(hidden_before > 0) & (hidden_before < FEWEST_IN_A_GROUP)]
        hidden |= rows.index.isin(part.index[part[name].isin(also)])
    return rows[~hidden]
