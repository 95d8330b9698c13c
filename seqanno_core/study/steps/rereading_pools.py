"""Which of a study's items a bridge or a recheck is drawn from, and who needs a bridge."""

import numpy as np
import pandas as pd

from seqanno_core.method.random_stream import RandomStream
from seqanno_core.method.readers.recheck import recheck_chances
from seqanno_core.study.store.ledger import CELL

BRIDGE_RECORDS = 30
"""Enough to measure a gap between two readers to about a quarter of one reading's noise."""


def bridge_records(items: pd.DataFrame, annotator: str, count: int = BRIDGE_RECORDS, seed: int = 0) -> pd.DataFrame:
    """Of a study's `items`, others' records for a newcomer to read again: the latest, at random, and of many units.

    Batches that the newcomer had a share in are left out, since sharing already compares their readers.
    """
    own = items["annotator"].str.casefold() == annotator.casefold()
    pool = read_once(items).query("annotator != '' and status == 'returned'")
    pool = pool[~pool["batch"].isin(items["batch"][own & (items["copy"] == 1)])]
    pool = pool.iloc[RandomStream([seed, 4]).permutation(len(pool))]
    pool = pool.assign(turn=pool.groupby("unit_index").cumcount())
    return pool.sort_values(["batch", "turn"], ascending=[False, True], kind="stable").head(count)


def newcomers(items: pd.DataFrame) -> list[str]:
    """Those who began after others, and whom neither a shared batch nor second readings compare with any of them."""
    items = items[(items["annotator"] != "") & (items["status"] != "dropped")]
    items = items.assign(who=items["annotator"].str.casefold())
    firsts, seconds = (items[items["copy"] == copy] for copy in (1, 2))
    began, found = firsts.groupby("who")["batch"].min(), []
    for who, own in firsts.groupby("who", sort=False):
        earlier = firsts[firsts["who"].map(began) < began[who]]
        bridged = (
            len(seconds[seconds["who"] == who][CELL].merge(earlier[CELL])) >= min(len(earlier), BRIDGE_RECORDS) / 2
        )
        if not (bridged or own["batch"].isin(earlier["batch"]).any()):
            found.append(own["annotator"].iloc[0])
    return found


def recheck_pool(items: pd.DataFrame, since: int) -> tuple[pd.DataFrame, np.ndarray]:
    """The records that went out after history entry `since` and can be read again, with the chance for each answer."""
    pool = read_once(items).query("status == 'returned' and drawn_in > @since")
    return pool, recheck_chances(pool["gold"].to_numpy())


def read_once(items: pd.DataFrame) -> pd.DataFrame:
    """The answered items with no second copy.

    A copy that was dropped from the latest batch may still come back late, so it counts as sent.
    """
    sent = items[(items["status"] != "dropped") | (items["batch"] == items["batch"].max())]
    twice = pd.MultiIndex.from_frame(sent.loc[sent["copy"] == 2, CELL])
    return items[items["status"].isin(["returned", "unclear"]) & ~pd.MultiIndex.from_frame(items[CELL]).isin(twice)]
