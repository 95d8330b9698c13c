"""Publishing a calendar period's figures. They are kept in the history, and never move."""

from typing import Any

import numpy as np
import pandas as pd

from seqanno_core.checks.verdict import Verdict
from seqanno_core.errors import SeqannoError
from seqanno_core.method.answers.by_period import CHANGE
from seqanno_core.method.estimate.figures import FIGURES
from seqanno_core.study.json_values import plain
from seqanno_core.study.snapshot import Snapshot, period_place
from seqanno_core.study.standing import more_to_draw
from seqanno_core.study.store.history import Change

PUBLISHED = "published"
_AS_REPORTED = [*FIGURES, "records", "labels", *CHANGE, "caution"]


def change_to_publish(snapshot: Snapshot, period: str, verdict: Verdict) -> Change | None:
    """None if the period is published already."""
    name = snapshot.problem.stage_names[period_place(snapshot.problem, period)]
    if name in published_figures(snapshot.history):
        return None
    rows = snapshot.answers.periods.set_index("period")
    latest = snapshot.batches["period"].iloc[-1] if len(snapshot.batches) else None
    if name not in rows.index or (more_to_draw(snapshot) and latest in (None, name)):
        raise SeqannoError(f"The labelling of {name} is not finished. Draw and label the rest of it first.")
    if verdict.status == "fail" or not snapshot.estimation.valid_interval:
        raise SeqannoError(
            "A figure is published only with an interval, and a verdict that does not fail. See the audit."
        )
    details = {"period": name, "confidence": snapshot.estimation.confidence, "verdict": verdict.status}
    details["figures"] = plain(rows.loc[name, _AS_REPORTED].to_dict())
    return Change(PUBLISHED, f"Published the figures of {name}.", details, {})


def published_figures(history: pd.DataFrame) -> dict[str, dict[str, Any]]:
    """Each published period's row of `periods`, as it was reported."""
    entries = history["details"][history["event"] == PUBLISHED]
    return {details["period"]: details["figures"] for details in entries}


def as_published(periods: pd.DataFrame, history: pd.DataFrame) -> pd.DataFrame:
    """The table with the published figures in place, and the present estimate beside them.

    A published period stays even if an amendment has since removed it, or left it with records still to be drawn.
    """
    published = published_figures(history)
    now = periods.set_index("period")
    rows = [{"period": name, **figures} for name, figures in published.items() if name not in now.index]
    rows += [{"period": name, **(published.get(name) or row.to_dict())} for name, row in now.iterrows()]
    table = pd.DataFrame(rows, columns=periods.columns).astype(dict.fromkeys([*FIGURES, *CHANGE], float))
    is_published = table["period"].isin(list(published))
    beside = {
        f"now_{name}": np.where(is_published, table["period"].map(now[name]), np.nan)
        for name in ("estimate", "low", "high")
    }
    return table.assign(published=is_published, **beside)
