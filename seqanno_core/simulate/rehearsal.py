"""The whole loop in memory, on a table that already has every gold label."""

from dataclasses import dataclass, field
from functools import partial
from typing import TYPE_CHECKING, Any, Self

import pandas as pd

from seqanno_core.checks.check import Case
from seqanno_core.checks.registry import judge
from seqanno_core.checks.verdict import Verdict
from seqanno_core.errors import refusing_lack_of_memory
from seqanno_core.files.layouts.panel import Names, Panel, prepare
from seqanno_core.files.read.table import Sources
from seqanno_core.files.to_arrays import encode, grid
from seqanno_core.method.analysis import Analysis
from seqanno_core.method.answers.all_answers import Answering, Answers
from seqanno_core.method.design.registry import Design
from seqanno_core.method.design.stopping import PrecisionReached, decide_whether_to_stop
from seqanno_core.method.estimate.estimation import Estimation
from seqanno_core.method.problem import Problem
from seqanno_core.method.sampling.batches import WAVE_KINDS, Sample
from seqanno_core.method.sampling.order import USUAL_WAVES, Waves
from seqanno_core.method.sensitivity import sensitivity_table, with_column_names
from seqanno_core.method.trajectories import Labels
from seqanno_core.moved import find_released_name
from seqanno_core.spec import SpecSource, load_spec


@dataclass(frozen=True)
class Rehearsed(Answering):
    """The results of one run of `rehearse`. Figures are totals over the stages, as in `Results`."""

    estimates: pd.DataFrame
    """policy, estimate, se, low, high; current practice comes first."""
    differences: pd.DataFrame
    """The same for each policy minus current practice."""
    cost: float
    """What was spent on labels."""
    verdict: Verdict
    """Whether the checks object to the estimates."""
    sensitivity: pd.DataFrame
    """How strong a hidden confounder must be to erase each difference."""
    answers: Answers = field(repr=False)
    """All the tables about the main outcome."""


@dataclass(frozen=True)
class Rehearsal:
    """Stands in for the annotators. The analysis is handed only the labels that a sample has drawn."""

    analysis: Analysis
    truth: Labels
    names: Names

    @classmethod
    def of(
        cls, table: Sources, spec: SpecSource, gold: str, *, baseline: Sources | None = None, **learners: Any
    ) -> Self:
        spec = load_spec(spec)
        panel = prepare(table, spec, baseline=baseline, gold=gold)
        problem = encode(panel, spec)
        return cls(Analysis(problem, **learners), _every_label(panel, problem), panel.names)

    def labels(self, sample: Sample) -> Labels:
        return self.truth.only(sample.drawn)

    def step(
        self, sample: Sample, budget: float, design: Design, pilot: float | None, seed: int, waves: Waves = USUAL_WAVES
    ) -> Sample:
        """The sample after one more batch; the same sample when nothing is left to draw."""
        labels = self.labels(sample)
        planner = self.analysis.planner(sample, labels)
        onward = decide_whether_to_stop(self.analysis, planner, sample, labels, design, waves)
        if isinstance(onward, PrecisionReached):
            return sample
        batch = planner.draw(budget, pilot=pilot, design=design, seed=seed, waves=onward)
        return sample if batch is None else sample.after(batch)

    def draw(
        self,
        budget: float,
        design: Design,
        pilot: float | None,
        seed: int,
        start: Sample | None = None,
        waves: Waves = USUAL_WAVES,
    ) -> Sample:
        """Draw and label until the budget, or the precision, is reached."""
        sample = start or Sample.of(self.analysis.problem.data)
        if budget == 0 and self.analysis.problem.data.earlier is not None:
            return sample
        while True:
            before, sample = sample, self.step(sample, budget, design, pilot, seed, waves)
            if sample is before or (sample.batches[-1].kind not in WAVE_KINDS and sample.next_stage is None):
                return sample

    def estimate(self, sample: Sample) -> Estimation:
        return self.analysis.estimate(sample, self.labels(sample))

    def answers(self, sample: Sample) -> Answers:
        return Answers.of(self.analysis, sample, self.labels(sample))

    def verdict(self, sample: Sample, estimation: Estimation) -> Verdict:
        outcomes = self.answers(sample).outcomes if self.analysis.problem.spec.outcome else {}
        return judge(Case(self.analysis, self.names, self.labels(sample), estimation, outcomes)).verdict

    def result(self, sample: Sample) -> Rehearsed:
        answers = self.answers(sample)
        estimation = answers.estimation
        verdict = self.verdict(sample, estimation)
        sensitivity = with_column_names(
            sensitivity_table(self.analysis, self.labels(sample), estimation), self.analysis.problem.column_names
        )
        return Rehearsed(estimation.estimates, estimation.differences, sample.spent, verdict, sensitivity, answers)


def _every_label(panel: Panel, problem: Problem) -> Labels:
    """The problem itself knows nothing of the gold column."""
    spec = problem.spec
    truth = Labels.start(problem.data, len(spec.annotation.state))
    unknown, revealing = problem.data.buyable, len(spec.annotation.state)
    truth.gold[unknown] = grid(panel, "truth")[unknown]
    for column in range(revealing):
        truth.state[unknown, column] = grid(panel, f"truth_state_{column}")[unknown]
    for column in range(len(spec.outcome)):
        assert truth.outcomes is not None
        truth.outcomes[unknown, column] = grid(panel, f"truth_state_{revealing + column}")[unknown]
    return truth


@refusing_lack_of_memory()
def rehearse(
    frame: Sources,
    spec: SpecSource,
    gold: str,
    budget: float,
    design: Design = "optimal",
    pilot: float | None = None,
    seed: int = 0,
    *,
    baseline: Sources | None = None,
    learner: Any = None,
    propensity_learner: Any = None,
    waves: int | None = None,
    stop_at: float | None = None,
) -> Rehearsed:
    """Plan, draw, reveal the `gold` column for what was drawn, and estimate, all in memory.

    Further outcomes, and the extra sheet columns of joint annotation, are revealed from the frame's columns of the same
    names. See docs/analysts/rehearsing.md#a-fully-labelled-table.

    Args:
        frame: The fully labelled table.
        spec: What the columns mean and which policies to evaluate.
        gold: The name of the column of gold labels.
        budget: A share of the cost of labelling everything. With an earlier random sample, 0 draws nothing more.
        design: How records are chosen.
        pilot: The share of the full cost to spend first and learn from, or 0; the recommended share by default.
        seed: The draw's seed.
        baseline: Further tables with one row a unit, as in `Study.new`.
        learner: A scikit-learn regressor to use in place of the built-in outcome models.
        propensity_learner: A scikit-learn classifier to use in place of the built-in model of current practice.
        waves: As in `Study.draw`.
        stop_at: As in `Study.draw`.
    """
    rehearsal = Rehearsal.of(
        frame, spec, gold, baseline=baseline, learner=learner, propensity_learner=propensity_learner
    )
    return rehearsal.result(rehearsal.draw(budget, design, pilot, seed, waves=Waves(waves, stop_at)))


if not TYPE_CHECKING:  # a type checker that saw this would accept any name, however misspelt
    __getattr__ = partial(find_released_name, __name__)
