"""The whole loop in memory, on a table that already has every gold label."""

from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
import pandas as pd

from seqanno_core.files.layouts.panel import Names, Panel, prepare
from seqanno_core.files.read.table import Sources
from seqanno_core.files.to_arrays import encode, grid
from seqanno_core.method.analysis import Analysis
from seqanno_core.method.design.registry import Design
from seqanno_core.method.diagnostics.diagnosis import Diagnosis
from seqanno_core.method.diagnostics.sensitivity import sensitivity_table
from seqanno_core.method.estimate.estimation import Estimation
from seqanno_core.method.problem import Problem
from seqanno_core.method.sampling.batches import Sample
from seqanno_core.method.trajectories import Labels
from seqanno_core.report.sentences.sensitivity_sentences import with_column_names
from seqanno_core.report.sentences.verdict import Verdict, record_checks, support_checks
from seqanno_core.report.sentences.vocabulary import Vocabulary
from seqanno_core.spec import SpecSource, load_spec


@dataclass(frozen=True)
class Rehearsed:
    estimates: pd.DataFrame
    """policy, estimate, se, low, high; current practice comes first."""
    differences: pd.DataFrame
    cost: float
    verdict: Verdict
    sensitivity: pd.DataFrame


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
        gold = np.where(sample.drawn, self.truth.gold, np.nan)
        return replace(self.truth, gold=gold, state=np.where(sample.drawn[..., None], self.truth.state, np.nan))

    def step(self, sample: Sample, budget: float, design: Design, pilot: float | None, seed: int) -> Sample:
        """The sample after one more batch; the same sample when nothing is left to draw."""
        batch = self.analysis.planner(sample, self.labels(sample)).draw(budget, pilot=pilot, design=design, seed=seed)
        return sample if batch is None else sample.after(batch)

    def draw(
        self, budget: float, design: Design, pilot: float | None, seed: int, start: Sample | None = None
    ) -> Sample:
        """Draw and label until the budget is reached."""
        sample = start or Sample.of(self.analysis.problem.data)
        while True:
            before, sample = sample, self.step(sample, budget, design, pilot, seed)
            if sample is before or (sample.batches[-1].kind != "pilot" and sample.next_stage is None):
                return sample

    def estimate(self, sample: Sample) -> Estimation:
        return self.analysis.estimate(sample, self.labels(sample))

    def verdict(self, sample: Sample, estimation: Estimation) -> Verdict:
        analysis, spec = self.analysis, self.analysis.problem.spec
        diagnosis = Diagnosis.without_labels(analysis).with_labels(analysis, self.labels(sample), estimation)
        facts = (diagnosis, spec, self.names, Vocabulary.of(analysis.problem))
        return Verdict.of(record_checks(*facts), support_checks(*facts))

    def result(self, sample: Sample) -> Rehearsed:
        estimation = self.estimate(sample)
        verdict = self.verdict(sample, estimation)
        sensitivity = with_column_names(
            sensitivity_table(self.analysis, self.labels(sample), estimation), self.names.state
        )
        return Rehearsed(estimation.estimates, estimation.differences, sample.spent, verdict, sensitivity)


def _every_label(panel: Panel, problem: Problem) -> Labels:
    """The problem itself knows nothing of the gold column."""
    spec = problem.spec
    truth = Labels.start(problem.data, len(spec.annotation.state))
    truth.gold[problem.data.open] = grid(panel, "truth")[problem.data.open]
    for column in range(len(spec.annotation.state)):
        truth.state[problem.data.open, column] = grid(panel, f"truth_state_{column}")[problem.data.open]
    return truth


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
) -> Rehearsed:
    """Plan, draw, reveal the `gold` column for what was drawn, and estimate.

    Extra sheet columns of joint annotation are revealed from the frame's columns of the same names. `learner` is a
    scikit-learn regressor for the outcome models, `propensity_learner` a classifier for current practice.
    """
    rehearsal = Rehearsal.of(
        frame, spec, gold, baseline=baseline, learner=learner, propensity_learner=propensity_learner
    )
    return rehearsal.result(rehearsal.draw(budget, design, pilot, seed))
