"""Which of many texts, such as items' keys, are among many others."""

import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc


def among(texts: pd.Series, others: pd.Series) -> pd.Series:
    """As `texts.isin(others)`, which is far slower: it makes a Python object of each of the others.

    >>> among(pd.Series(["a", "b"]), pd.Series(["b", "c"])).tolist()
    [False, True]
    """
    found = pc.is_in(_as_arrow(texts), value_set=_as_arrow(others))
    return pd.Series(found.to_numpy(zero_copy_only=False), texts.index)


def _as_arrow(texts: pd.Series) -> pa.Array | pa.ChunkedArray:
    return pa.array(texts.astype("str"), pa.large_string())
