"""The figures of calendar periods that were published. They are kept in the history, and never move."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any, Self

import pandas as pd

from seqanno_core import phrases
from seqanno_core.messages import Message
from seqanno_core.method.answers.by_period import CHANGE
from seqanno_core.method.estimate.figures import FIGURES
from seqanno_core.spec import Spec
from seqanno_core.study.snapshot import Snapshot

PUBLISHED = "published"
_BESIDE = ("estimate", "low", "high")
_WHOM = {"these": "only the records in the study", "like these": "others like those in the study"}
Reported = dict[tuple[str, ...], tuple[dict[str, Any], float]]
"""Published figures and their confidence level, by the row that they belong in."""


def meaning_of(spec: Spec) -> str:
    """The months that a period's name stands for, and the scale of its figure."""
    calendar = (spec.log.period, spec.log.year_starts) if spec.log else None
    return repr((calendar, spec.reward.kind == "binary", spec.reward.bounds))


@dataclass(frozen=True)
class Published:
    """The figures that were reported, as the history holds them."""

    entries: dict[str, dict[str, Any]] = field(default_factory=dict)
    """By period."""
    order: tuple[str, ...] = ()
    """The study's present periods."""
    superseded: tuple[str, ...] = ()
    """Those that were published for other months, or on another scale. Their figures fit no present row."""

    @classmethod
    def of(cls, snapshot: Snapshot) -> Self:
        history, meaning = snapshot.history, meaning_of(snapshot.spec)
        every = history["details"][history["event"] == PUBLISHED]
        entries = {each["period"]: each for each in every if each["meaning"] == meaning}
        superseded = dict.fromkeys(each["period"] for each in every if each["meaning"] != meaning)
        return cls(entries, snapshot.problem.stage_names, tuple(superseded))

    def periods(self, now: pd.DataFrame, confidence: float) -> pd.DataFrame:
        """The table of periods with the published figures in place, and the present estimate beside them.

        A published period stays even if an amendment has since removed it, or left it with records still to be drawn.
        """
        reported: Reported = {(name,): (entry["figures"], entry["confidence"]) for name, entry in self.entries.items()}
        return self._in_place(now, ["period"], reported, confidence)

    def groups(self, now: pd.DataFrame, confidence: float) -> pd.DataFrame:
        """The same by group. One that `now` pools with others, in a period that it has, stays pooled."""
        periods, groups = set(now["period"]), set(zip(now["column"], now["level"], strict=True))
        reported: Reported = {
            (row["column"], row["level"], name): (row, entry["confidence"])
            for name, entry in self.entries.items()
            for row in entry["groups"]
            if name not in periods or (row["column"], row["level"]) in groups
        }
        return self._in_place(now, ["column", "level", "period"], reported, confidence)

    def notes(self, spec: Spec) -> Iterator[Message]:
        """On what was published under other settings."""
        if self.superseded:
            cause = (
                f"What was published for {phrases.listed(self.superseded)} was about other months, or on another "
                "scale. It stays in the history, and is not shown here."
            )
            yield Message.note("published otherwise", cause, periods=self.superseded)
        if others := [name for name, entry in self.entries.items() if entry["population"] != spec.population]:
            whom = _WHOM[self.entries[others[0]]["population"]]
            cause = f"The intervals published for {phrases.listed(others)} are about {whom}."
            yield Message.note("published for others", cause, periods=others)

    def _in_place(self, now: pd.DataFrame, keys: list[str], reported: Reported, confidence: float) -> pd.DataFrame:
        """A published interval keeps its own level, whichever `confidence` the others are shown at."""
        unpublished = {"published": False, "confidence": confidence}
        rows = {tuple(row[key] for key in keys): row | unpublished for row in now.to_dict("records")}
        for key, (figures, level) in reported.items():
            row = rows.get(key, dict(zip(keys, key, strict=True)))
            present = {f"now_{name}": row.get(name) for name in _BESIDE}
            rows[key] = row | figures | present | {"published": True, "confidence": level}
        group_place = {group: place for place, group in enumerate(dict.fromkeys(key[:-1] for key in rows))}
        period_place = {name: place for place, name in enumerate(self.order)}
        ordered = sorted(rows, key=lambda key: (group_place[key[:-1]], period_place.get(key[-1], -1)))
        numbers = [*FIGURES, *CHANGE, "confidence", *(f"now_{name}" for name in _BESIDE)]
        columns = list(dict.fromkeys([*now.columns, "published", *numbers]))
        table = pd.DataFrame([rows[key] for key in ordered], columns=columns)
        return table.astype(dict.fromkeys(numbers, float) | {"published": bool})
