"""One consistent read of a study, without note text."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from seqanno_core.errors import SeqannoError
from seqanno_core.files.cells.levels import find_level
from seqanno_core.files.layouts.panel_types import Panel
from seqanno_core.messages import Message
from seqanno_core.method.analysis import Analysis
from seqanno_core.method.answers.all_answers import Answers
from seqanno_core.method.design.period_aim import PeriodAim
from seqanno_core.method.design.planner import Planner
from seqanno_core.method.estimate.estimation import Estimation
from seqanno_core.method.problem import Problem
from seqanno_core.method.readers.agreement import Readers
from seqanno_core.method.sampling.batches import Sample
from seqanno_core.method.trajectories import Floats, Labels
from seqanno_core.remembering import remembered
from seqanno_core.spec import Spec
from seqanno_core.study.steps.assigning import Team
from seqanno_core.study.steps.double_coding import DoubleCoding


@dataclass(frozen=True, eq=False)
class Fitted:
    """The draws and labels with what is fitted on them; shared by revisions that differ in neither."""

    analysis: Analysis
    sample: Sample
    labels: Labels
    signal_at_draw: Floats | None

    @cached_property
    def planner(self) -> Planner:
        return self.analysis.planner(self.sample, self.labels)

    @cached_property
    def answers(self) -> Answers:
        return Answers.of(self.analysis, self.sample, self.labels)

    @cached_property
    def readers(self) -> Readers:
        return Readers.of(self.analysis.problem, self.labels.readings)

    @property
    def estimation(self) -> Estimation:
        return self.answers.estimation

    @property
    def whole_sample(self) -> Sample:
        """That of every calendar period."""
        return self.sample


@dataclass(frozen=True, eq=False)
class _FittedPeriod(Fitted):
    """One calendar period's part of the sample. Its plans and the answers still use every period's labels."""

    whole: Fitted
    aim: PeriodAim

    @cached_property
    def planner(self) -> Planner:
        return self.analysis.planner(self.whole.sample, self.labels, self.aim)

    @cached_property
    def answers(self) -> Answers:
        return self.whole.answers

    @property
    def whole_sample(self) -> Sample:
        return self.whole.sample


@dataclass(frozen=True, eq=False)
class Snapshot:
    """A study at one revision, without note text.

    Snapshots are shared between callers, so do not change their tables or arrays. `panel`, `problem`, `fitted`,
    `analysis`, `planner`, `sample`, `labels` and `signal_at_draw` are the inner layers' own objects: see
    docs/architecture.md.
    """

    name: str
    """The study's title."""
    study_id: str
    """The study's random identifier."""
    revision: int
    """The number of the latest history entry."""
    sample_name: str | None
    """The simulated sample that the study was made from; None for real data."""
    panel: Panel
    """The stored rows and their names, with the silver that counts."""
    problem: Problem
    """The rows and the spec as arrays."""
    fitted: Fitted
    """The draws and labels, with what is fitted on them."""
    batches: pd.DataFrame
    """batch (from 1), kind, design, budget, stage (an index, or missing), seed, drawn_at, closed, planned_cost,
    projected_se, nested, wave (whether it left part of the budget for later), the waves and stop_at that were asked
    for, stopped (whether work ended after it, at that precision) and continues (whether another batch is to follow
    within its budget)."""
    assignments: pd.DataFrame
    """In sheet order: item, batch, unit_index, stage_index, copy (1 or 2), annotator ("" for nobody), cost, status
    (outstanding, returned, unclear or dropped), gold and drawn_in (a history entry). A dropped item that is drawn again
    has a row a batch."""
    double_coding: DoubleCoding
    """How well two annotators agree."""
    history: pd.DataFrame
    """number, at, actor, event, details (a dict) and summary (a sentence)."""
    spent: float
    """The cost of all that is drawn and not dropped, second copies and outstanding items included."""
    outstanding: int
    """Items without an answer."""
    since_last_draw: Mapping[str, Any] = field(default_factory=dict)
    """The details of the latest amendment, if it came after a draw and none has followed it."""
    replay_earlier: Callable[[], list[bool]] = field(default=list, repr=False)
    """Replays the batches from before the latest amendment."""
    scenarios: Mapping[str, Mapping[str, Any]] = field(default_factory=dict, repr=False)
    """The saved planning settings, by name."""
    bought: pd.DataFrame = field(default_factory=pd.DataFrame, repr=False)
    """Every item that was or will be paid for, set aside or not: item, drawn_in (a history entry), edition, copy, cost
    as it went out, and cost_now (0 if it no longer counts)."""
    late_silver: Message | None = None
    """Which silver came after labels and so does not count for them; None if all of it counts."""
    last_recheck: int = 0
    """The history entry of the latest recheck; 0 if there is none."""

    period: str | None = None
    """The calendar period that `for_period` has narrowed it to."""
    change: bool = False
    """Whether plans then project that period's change, and not its figure."""

    def for_period(self, period: str | None, change: bool = False) -> "Snapshot":
        """The study as one calendar period's budget sees it: its records, draws and spending. None is all periods.

        Args:
            period: The period's name.
            change: Whether plans project its change from the period before, and not its figure.
        """
        if period is None and change:
            raise SeqannoError("A change is that of one period from the one before. Name the period.")
        return self if period is None else _narrowed(self, period_place(self.problem, period), change)

    @property
    def as_last_drawn(self) -> "Snapshot":
        """As the latest draw's budget sees it: narrowed to a calendar period if that draw was for one."""
        period = self.batches["period"].iloc[-1] if len(self.batches) and not self.period else None
        return self.for_period(period if period in self.problem.stage_names and self.spec.by_period else None)

    @property
    def undrawn_periods(self) -> list[str]:
        """The calendar periods in which some record has had no chance of a label, in order."""
        waiting = self.sample.without_a_chance.any(0) & self.spec.by_period
        return [self.problem.stage_names[place] for place in np.flatnonzero(waiting)]

    @property
    def next_period(self) -> str | None:
        """The calendar period to draw next: the earliest that would leave a gap in the trend, or else the newest.

        Its draw takes in any records that came late to earlier periods.
        """
        missing = self.sample.unsampled_since_first & ~self.sample.sampled_stages
        return self.problem.stage_names[missing.argmax()] if missing.any() else [None, *self.undrawn_periods][-1]

    @property
    def amendments(self) -> pd.DataFrame:
        """The history's entries for amendments and erasures."""
        return self.history[self.history["event"].isin(["amended", "erased"])]

    @property
    def draws(self) -> list[dict[str, Any]]:
        """The details of each draw's history entry, oldest first."""
        draws = self.history["details"][self.history["event"] == "drawn"]
        return [each for each in draws if self.period in (None, each.get("period"))]

    @property
    def answered(self) -> pd.DataFrame:
        """The assignments that came back, "cannot tell" included."""
        return self.assignments[self.assignments["status"].isin(["returned", "unclear"])]

    @cached_property
    def team(self) -> Team:
        """The next batch's `annotators` and `double_share`."""
        return Team.of(self.history)

    @property
    def spec(self) -> Spec:
        """The spec that is in force."""
        return self.problem.spec

    @property
    def analysis(self) -> Analysis:
        """The models, which are fitted on first use."""
        return self.fitted.analysis

    @property
    def sample(self) -> Sample:
        """The batches drawn so far, with their inclusion probabilities."""
        return self.fitted.sample

    @property
    def labels(self) -> Labels:
        """The labels that count."""
        return self.fitted.labels

    @property
    def signal_at_draw(self) -> Floats | None:
        """The residual variance that the latest batch was planned with."""
        return self.fitted.signal_at_draw

    @property
    def planner(self) -> Planner:
        """What projects and draws the next batch. It is fitted on first use."""
        return self.fitted.planner

    @property
    def estimation(self) -> Estimation:
        """The estimate, which is fitted on first use. It refuses while a drawn item has no answer."""
        return self.fitted.estimation

    @property
    def answers(self) -> Answers:
        """The estimate, with the answers by group, by stage, on price and on further outcomes."""
        return self.fitted.answers

    @property
    def readers(self) -> Readers:
        """How the annotators compare with each other and with the judge, on the labels so far."""
        return self.fitted.readers

    @property
    def reserve(self) -> float:
        """What was spent on labels that the sample does not count, such as second copies."""
        extra = self.spent - self.sample.spent
        return extra if extra > 1e-9 * self.spent else 0.0


def period_place(problem: Problem, period: str) -> int:
    """A calendar period's place among the stages, however its name is spaced or capitalised."""
    if not problem.spec.by_period:
        cause, advice = "This study has no calendar periods.", 'Amend it with stages_from = "calendar" at the top.'
        raise SeqannoError(Message.refusal("no periods", cause, advice))
    names = list(problem.stage_names)
    if (place := find_level(str(period), names)) is None:
        raise SeqannoError(f'There is no period "{period}". Choose one of {", ".join(names)}.')
    return place


@remembered
def _narrowed(whole: Snapshot, place: int, change: bool) -> Snapshot:
    name = whole.problem.stage_names[place]
    if change and (not place or whole.problem.policies):
        why = "A study of policies plans for their difference" if place else f'No period comes before "{name}"'
        raise SeqannoError(f"{why}, so there is no change to plan for. Leave that out.")
    aim = PeriodAim(place, change)
    problem, fitted = aim.problem(whole.problem, whole.sample), whole.fitted
    sample = aim.sample(fitted.sample, problem)
    items = whole.assignments[whole.assignments["stage_index"] == place]
    own_draws = whole.history["number"][[details.get("period") == name for details in whole.history["details"]]]
    set_aside = (whole.bought["cost_now"] == 0) & whole.bought["drawn_in"].isin(own_draws)
    return replace(
        whole,
        problem=problem,
        fitted=_FittedPeriod(fitted.analysis, sample, fitted.labels, fitted.signal_at_draw, fitted, aim),
        batches=whole.batches[whole.batches["period"] == name],
        assignments=items,
        spent=float(items.loc[items["status"] != "dropped", "cost"].sum()),
        since_last_draw={},
        bought=whole.bought[whole.bought["item"].isin(items["item"]) | set_aside],
        period=name,
        change=change,
    )
