"""Publishing a calendar period's figures. They are kept in the history, and never move."""

from dataclasses import dataclass, field
from typing import Any, Self

import pandas as pd

from seqanno_core.checks.verdict import Verdict
from seqanno_core.errors import SeqannoError
from seqanno_core.method.answers.by_period import CHANGE
from seqanno_core.method.estimate.figures import FIGURES
from seqanno_core.method.problem import FEWEST_IN_A_GROUP
from seqanno_core.study.json_values import plain
from seqanno_core.study.snapshot import Snapshot, period_place
from seqanno_core.study.standing import more_to_draw
from seqanno_core.study.store.history import Change

PUBLISHED = "published"
_AS_REPORTED = [*FIGURES, "records", "labels", *CHANGE, "caution"]
_BESIDE = ("estimate", "low", "high")
Reported = dict[tuple[str, ...], tuple[dict[str, Any], float]]
"""Published figures and their confidence level, by the row that they belong in."""


def change_to_publish(snapshot: Snapshot, period: str, verdict: Verdict) -> Change | None:
    """None if the period is published already."""
    name = snapshot.problem.stage_names[period_place(snapshot.problem, period)]
    if name in Published.of(snapshot.history).entries:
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
    # The history outlasts an erasure, so it gets no figure about a handful of people.
    groups = snapshot.answers.period_groups
    groups = groups[(groups["period"] == name) & (groups["records"] >= FEWEST_IN_A_GROUP)]
    details["groups"] = plain(groups[["column", "level", *_AS_REPORTED]])
    return Change(PUBLISHED, f"Published the figures of {name}.", details, {})


@dataclass(frozen=True)
class Published:
    """The figures that were reported, as the history holds them."""

    entries: dict[str, dict[str, Any]] = field(default_factory=dict)
    """By period."""

    @classmethod
    def of(cls, history: pd.DataFrame) -> Self:
        return cls({details["period"]: details for details in history["details"][history["event"] == PUBLISHED]})

    def periods(self, now: pd.DataFrame, confidence: float) -> pd.DataFrame:
        """The table of periods with the published figures in place, and the present estimate beside them.

        A published period stays even if an amendment has since removed it, or left it with records still to be drawn.
        """
        reported: Reported = {(name,): (entry["figures"], entry["confidence"]) for name, entry in self.entries.items()}
        gone = pd.DataFrame({"period": [name for name in self.entries if name not in set(now["period"])]})
        rows = pd.concat([gone, now], ignore_index=True) if len(gone) else now
        return _in_place(rows[now.columns], ["period"], reported, confidence)

    def groups(self, now: pd.DataFrame, confidence: float) -> pd.DataFrame:
        """The same by group."""
        reported: Reported = {
            (row["column"], row["level"], name): (row, entry["confidence"])
            for name, entry in self.entries.items()
            for row in entry["groups"]
        }
        return _in_place(now, ["column", "level", "period"], reported, confidence)


def _in_place(now: pd.DataFrame, keys: list[str], reported: Reported, confidence: float) -> pd.DataFrame:
    """A published interval keeps its own level, whichever `confidence` the others are shown at."""
    rows = []
    for row in now.to_dict("records"):
        if found := reported.get(tuple(row[key] for key in keys)):
            figures, level = found
            present = {f"now_{name}": row[name] for name in _BESIDE}
            row |= figures | present | {"published": True, "confidence": level}
        rows.append({"published": False, "confidence": confidence} | row)
    numbers = [*FIGURES, *CHANGE, "confidence", *(f"now_{name}" for name in _BESIDE)]
    columns = list(dict.fromkeys([*now.columns, "published", *numbers]))
    return pd.DataFrame(rows, columns=columns).astype(dict.fromkeys(numbers, float) | {"published": bool})
