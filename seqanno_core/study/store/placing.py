"""Where an item stands in an edition later than the one in which it went out. Without a place there it is set aside."""

import pandas as pd

DRAWN = "drawn"
"""It keeps its label and its stored probability."""
HELD = "held"
"""It keeps its label, which counts as certain."""
SPARE = "spare"
"""It does not count, but if its record is drawn again it gets the same key, and so the answer that was given."""


def placed(sent: pd.DataFrame, placings: pd.DataFrame, edition: int, entry: int) -> pd.DataFrame:
    """Of all items `sent`, those with a record in the edition that `entry` stored, each with its `role`."""
    own = sent[sent["edition"] == edition].assign(role=DRAWN)
    if not edition:
        return own
    places = placings[placings["entry"] == entry].drop(columns="entry")
    carried = sent.drop(columns=["unit_index", "stage_index", "cost"]).merge(places, on=["batch", "item"])
    return pd.concat([carried, own], ignore_index=True)[own.columns]


def counting(items: pd.DataFrame) -> pd.DataFrame:
    return items[items["role"] != SPARE].reset_index(drop=True)
