"""What a log's roll-up makes of silver labels when nothing happens but looking.

The highest of more notes is higher, and a window without notes scores a fixed value. Dealing each unit's own notes
out afresh over its windows keeps those effects of the number of contacts, and removes what happened when.
"""

from dataclasses import replace

import numpy as np
import pandas as pd

from seqanno_core.files.layouts.rollup import Windows
from seqanno_core.method.random_stream import RandomStream
from seqanno_core.method.trajectories import Floats
from seqanno_core.spec import Spec

_MOST_DEALS, _NOTES_DEALT = 20, 500_000


def placebo_columns(silver: list[Floats], windows: Windows, spec: Spec, rollup: str) -> dict[str, Floats]:
    """`rolled_silver`, rolled up as gold is; and `placebo`, how far mere looking lifts it above the unit's mean."""
    scored = [_on_reward_scale(column, spec) for column in silver if not np.isnan(column).all()]
    if not scored:
        return {}
    notes = pd.DataFrame(np.column_stack(scored)).mean(axis=1).to_numpy()
    owner = windows.unit[windows.home]
    unit_mean = pd.Series(notes[windows.notes]).groupby(owner).mean().reindex(windows.unit).to_numpy()
    unit_mean = np.nan_to_num(unit_mean, nan=float(np.nanmean(notes)))
    if rollup == "max":
        dealt = _highest_when_dealt(notes, windows)
    else:
        dealt = unit_mean * (windows.contacts if rollup == "sum" else 1)

    def completed(summary: Floats) -> Floats:
        return np.where(windows.contacts == 0, spec.empty_reward, np.where(np.isnan(summary), unit_mean, summary))

    return {"rolled_silver": completed(windows.summary(notes, rollup)), "placebo": completed(dealt) - unit_mean}


def _highest_when_dealt(notes: Floats, windows: Windows) -> Floats:
    owner, stream = windows.unit[windows.home], RandomStream(0)
    deals = [
        replace(windows, notes=windows.notes[np.argsort(owner + stream.random(len(owner)), kind="stable")])
        for _ in range(np.clip(_NOTES_DEALT // len(owner), 1, _MOST_DEALS))
    ]
    return pd.DataFrame(np.column_stack([deal.summary(notes, "max") for deal in deals])).mean(axis=1).to_numpy()


def _on_reward_scale(silver: Floats, spec: Spec) -> Floats:
    """Silver that is plainly on another scale, such as 0 to 100 for 0 to 4, is stretched onto the reward's."""
    low, high = spec.reward.bounds
    least, most = np.nanmin(silver), np.nanmax(silver)
    if not np.isfinite(high - low) or least == most or low <= np.nanmean(silver) <= high:
        return silver
    return low + (silver - least) * (high - low) / (most - least)
