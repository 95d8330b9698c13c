"""Whether more notes move the outcome by themselves, as more looks at a client can."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import pandas as pd

from seqanno_core import phrases
from seqanno_core.checks.check import Case, rule, skipped
from seqanno_core.messages import Message, Remedy, Status, grade
from seqanno_core.method.analysis import Analysis
from seqanno_core.method.estimate.estimation import Estimation
from seqanno_core.method.trajectories import Labels, Mask, Trajectories
from seqanno_core.remembering import remembered
from seqanno_core.spec import Spec
from seqanno_core.spec.layout import Log
from seqanno_core.vocabulary import Vocabulary

CLEAR = 2.0
"""A difference is clearly there when it lies this many standard errors from 0, as at the usual 5% level."""
NOTABLE = 0.5
"""Warn when the placebo exceeds this many of the finding's standard errors. Such a bias takes 95% coverage to 92%."""
MOST = 0.5
"""Fail when the placebo exceeds this share of the finding, and so is most of it."""
FEW_EMPTY = 0.02
"""Up to this share of windows may score a fixed value without a warning, since a few cannot carry a finding."""
_ROLLUPS = {"max": "is the highest of its notes", "sum": "is the total of its notes"}
_ANOTHER_SCALE = 2.0
"""Silver and gold count as on different scales if one spreads this many times as widely as the other."""


@dataclass(frozen=True)
class Looks:
    """A log in which the number of notes moves the outcome's measure."""

    rollup: str
    empty_share: float
    """Of windows, those without contact that score a fixed value."""
    carried_share: float
    """Those that are read from an earlier note."""
    drifting: bool
    """Whether silver is seen to move with time alone."""
    counted: bool
    """Whether the action is the number of contacts."""
    placebo: pd.DataFrame | None
    """Each policy's difference from looking alone; None without silver."""
    finding: pd.DataFrame | None
    """What it is set against: the estimate, or silver's before there is one."""

    @classmethod
    def of(cls, analysis: Analysis) -> Self | None:
        data, spec = analysis.problem.data, analysis.problem.spec
        if spec.log is None or spec.describes:
            return None
        empty, carried = (each[data.rewarded] for each in _without_contact(data, spec))
        looking = spec.log.reward in ("max", "sum")
        placebo, finding, drifting = None, None, False
        if data.placebo is not None and data.rolled_silver is not None:
            if not data.placebo[data.rewarded].any():
                return None
            placebo = analysis.differences_in(data.placebo, "placebo")
            finding = analysis.differences_in(data.rolled_silver, "rolled")
            drifting = not looking and bool(data.placebo[data.rewarded][~empty].any())
        elif not looking and not (empty | carried).any():
            return None
        return cls(spec.log.reward, empty.mean(), carried.mean(), drifting, not spec.columns.action, placebo, finding)

    def given(self, data: Trajectories, labels: Labels, estimation: Estimation) -> Self:
        """Set against the estimate. Silver that turns out to be on another scale than gold is brought onto gold's."""
        placebo, bought = self.placebo, labels.known & data.open
        if placebo is not None and data.rolled_silver is not None and bought.any():
            gold, silver = labels.gold[bought].std(), data.rolled_silver[bought].std()
            if max(gold, silver) > _ANOTHER_SCALE * min(gold, silver) > 0:
                numbers = placebo.select_dtypes("number")
                placebo = placebo.assign(**(numbers * gold / silver))
        return replace(self, placebo=placebo, finding=estimation.differences)

    @property
    def notable(self) -> pd.Series:
        """For each policy, whether the placebo is clearly there and large enough to count."""
        if self.placebo is None or self.finding is None:
            return pd.Series([], dtype=bool)
        size = self.placebo["estimate"].abs()
        return (size > CLEAR * self.placebo["se"]) & (size > NOTABLE * self.finding["se"].fillna(0))

    @property
    def explains(self) -> pd.Series:
        """For each policy, whether there is a clear finding and the placebo is most of it."""
        if self.placebo is None or self.finding is None:
            return self.notable
        clear = ~((self.finding["low"] <= 0) & (self.finding["high"] >= 0))
        return self.notable & clear & (self.placebo["estimate"] / self.finding["estimate"] > MOST)

    @property
    def status(self) -> Status:
        by_design = self.counted and (self.rollup in ("max", "sum") or self.empty_share > FEW_EMPTY)
        unmeasured = self.placebo is None and self.empty_share + self.carried_share > FEW_EMPTY
        return grade(by_design or unmeasured or self.notable.any(), self.explains.any())


def _without_contact(data: Trajectories, spec: Spec) -> tuple[Mask, Mask]:
    """The windows that score a fixed value, and those that are read from an earlier note."""
    if data.note_age is not None:
        return np.isnan(data.note_age), data.note_age > 0
    # Release 3d85f2a stored no ages. There, a window without contact shows as a held label with nothing to score.
    unscored = np.isnan(data.silver).all(-1) & bool(spec.columns.silver or not spec.columns.held)
    return unscored & (data.held == spec.empty_reward), np.zeros(data.shape, bool)


@remembered
def _measure_looks(analysis: Analysis) -> Looks | None:
    return Looks.of(analysis)


@rule("Placebo: more looks", "records", needs="actions")
def looks(case: Case) -> Message:
    found, spec, words = _measure_looks(case.analysis), case.problem.spec, case.words
    if found is None or spec.log is None:
        return skipped("No outcome here is seen to move with the number of notes alone.")
    if case.estimation is not None:
        found = found.given(case.problem.data, case.labels, case.estimation)
    routes = list(_routes(found, spec, spec.log, words))
    cause = (
        f"Here {' and '.join(route.cause for route in routes)}, so more contact can move the outcome even if it helps "
        f"nobody: it measures what was seen, not how {words.units} fared. {_placebo(found, words)}"
    )
    advice = f"Set up or amend the study with {', and with '.join(route.advice for route in routes)}."
    remedies = tuple(remedy for route in routes for remedy in route.remedies)
    fields = {"routes": [route.code for route in routes]}
    return Message("looking moves the outcome", cause, "", remedies, found.status, advice, fields)


def _routes(found: Looks, spec: Spec, log: Log, words: Vocabulary) -> Iterator[Message]:
    """Each way in which more notes could move the outcome, worded as parts of a sentence."""
    window = spec.names.stage or "window"
    a_window, rolls_up = phrases.one(window), found.rollup in _ROLLUPS

    def route(code: str, cause: str, advice: str, label: str, key: str, value: object) -> Message:
        return Message(code, cause, remedies=(Remedy(label, ("log",), key, value),), advice=advice)

    if rolls_up:
        cause = f"{a_window}'s outcome {_ROLLUPS[found.rollup]}"
        advice = f"{a_window}'s outcome as the mean or the last of its notes"
        yield route("roll-up", cause, advice, "Take the last note", "reward", "last")
    if found.empty_share > FEW_EMPTY or (found.empty_share and not (rolls_up or found.drifting)):
        if log.empty_windows == "carry":
            cause = f"{a_window} before {words.a_unit}'s first note counts as {spec.empty_reward:g}"
            advice = f"each {words.unit}'s first {window} starting at its first note"
            yield route(
                "early start", cause, advice, "Start at the first note", "entry" if log.entry else "start", None
            )
        else:
            cause = f"{a_window} without contact counts as {spec.empty_reward:g}"
            advice = f"{a_window} without contact read from the last note before it"
            yield route("empty windows", cause, advice, "Read the note before", "empty_windows", "carry")
    if found.drifting and not found.carried_share:
        cause = f"the number of {a_window}'s notes affects how late they lie, while {words.units} change with time"
        advice = "the kind of service, rather than the number of contacts, as the action"
        yield Message("late notes", cause, advice=advice)
    elif found.drifting or (found.carried_share and found.placebo is None):
        seen = "may" if found.placebo is None else "are seen to"
        cause = f"{a_window} without contact is read from an older note, while {words.units} {seen} change with time"
        advice = f"{phrases.plural(window)} long enough that nearly all have a note"
        if log.window_days:
            yield route("old notes", cause, advice, "Double the periods' length", "window_days", 2 * log.window_days)
        else:
            longer = "quarter" if log.period == "month" else "year"
            yield route("old notes", cause, advice, f"Use {longer}s", "period", longer)


def _placebo(found: Looks, words: Vocabulary) -> str:
    if found.placebo is None or found.finding is None:
        return "How much is unknown, since this study has no silver labels by note to build a placebo from."
    row = int(np.argmax(found.explains.astype(int) + found.notable.astype(int)))
    placebo, finding = found.placebo.iloc[row], found.finding.iloc[row]
    size, whole = (words.gap(each["estimate"], finding["estimate"]) for each in (placebo, finding))
    return (
        f"A placebo made from each {words.unit}'s own notes, which keeps only that effect, still gives "
        f"“{placebo['policy']}” a difference of {size}{words.gap_unit}, against {whole} in the records."
    )
