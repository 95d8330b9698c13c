"""Rehearse a study on a simulator that is fitted to it: how often would each budget find a difference?"""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from seqanno_core.errors import SeqannoError
from seqanno_core.method.analysis import UsableLabels
from seqanno_core.method.design.planner import DEFAULT_AGREEMENT
from seqanno_core.method.design.registry import Design, open_designs
from seqanno_core.method.models.features import mean_of_known
from seqanno_core.method.problem import Problem
from seqanno_core.method.sampling.order import USUAL_WAVES, Waves
from seqanno_core.method.trajectories import Progress
from seqanno_core.simulate import wording as say
from seqanno_core.simulate.fitted.completion import FEWEST_LABELS, Completed, from_gold, from_silver
from seqanno_core.simulate.fitted.fitting import fit_simulator
from seqanno_core.simulate.fitted.runs import Runs, summarise
from seqanno_core.simulate.fitted.simulator import true_values, with_difference
from seqanno_core.simulate.replication import check_settings, repeated
from seqanno_core.study.planning.budgets import BudgetSplit, default_budget, highest_budget
from seqanno_core.study.planning.first_checks import design_verdict
from seqanno_core.study.planning.simulation import Simulation
from seqanno_core.study.snapshot import Snapshot
from seqanno_core.vocabulary import Vocabulary

MOST_RECORDS = 200_000
"""Units times stages. Beyond it, hundreds of runs would take days."""


def rehearse_study(
    snapshot: Snapshot,
    budgets: Sequence[float],
    designs: Sequence[Design],
    runs: int,
    *,
    difference: float | None,
    policy: str | None,
    agreement: float | None,
    pilot: float | None,
    seed: int,
    jobs: int,
    scheduler: str | None,
    learners: dict[str, Any],
    progress: Progress | None,
    planned: float | None = None,
    double_share: float | None = None,
    waves: Waves = USUAL_WAVES,
) -> Simulation:
    """`Study.rehearse` describes the arguments."""
    problem, words = snapshot.problem, Vocabulary.of(snapshot.problem)
    check_settings(budgets, designs, runs, seed, jobs)
    _check_study(problem)
    double_share = BudgetSplit.of(snapshot, double_share).double_share
    _check_request(problem, budgets, designs, difference, agreement, highest_budget(snapshot, double_share))
    aimed_at = default_budget(snapshot) if planned is None else planned
    budget = float(min(budgets, key=lambda each: abs(each - aimed_at)))
    figure = _figure(problem, policy)
    name, target = problem.named_figures.iloc[figure]

    if progress:
        progress(0.0, "Fitting a simulator to the study")
    rng = np.random.default_rng(0)  # a study has one simulator, whatever the seed of its runs
    completed = complete(snapshot, agreement, rng)
    simulator = fit_simulator(snapshot.analysis, completed, rng)
    suggested, truth = None, {}
    if problem.policies:
        suggested = float(completed.figures[figure])
        truth[figure] = suggested if difference is None else float(difference)
        simulator = with_difference(simulator, figure, truth[figure])
    aims_at_value = problem.spec.target == "value" and target == "difference"
    if problem.spec.describes or aims_at_value:
        place = problem.names.index(name)
        truth[place] = float(true_values(simulator, [place])[0])

    cells = list(dict.fromkeys((design, float(each)) for design in designs for each in budgets))
    work = Runs(simulator, snapshot.panel.names, cells, pilot, truth, learners, waves, double_share)
    table = summarise(repeated(work, runs, seed, jobs, scheduler, progress))
    headline, compared = table[table["target"] == target], problem.figures.iloc[figure]
    basis = say.Basis(
        labels=completed.labels,
        fewest_labels=FEWEST_LABELS,
        agreement=completed.agreement,
        spread=float(completed.copies.std()),
        suggested=suggested,
        chosen=difference is not None,
        text_features=problem.data.text is not None,
    )
    sentence = say.headline(headline, words, compared["policy"], compared["versus"], budget)
    if not (completed.labels or snapshot.planner.scale_known):
        sentence += say.UNKNOWN_SCALE
    return Simulation(
        table=table,
        policy=name,
        target=target,
        difference=truth[figure] if problem.policies else None,
        suggested=suggested,
        labels=completed.labels,
        agreement=completed.agreement,
        sentence=sentence,
        assumptions=say.assumptions(basis, words),
        verdict=design_verdict(snapshot),
        confidence=problem.spec.confidence,
        words=words,
        budget=budget,
    )


def complete(snapshot: Snapshot, agreement: float | None, rng: np.random.Generator) -> Completed:
    """From gold if enough of it is back, and otherwise from silver, on the same assumptions as a plan."""
    settled = _latest_settled(snapshot)
    if settled is not None and (settled.labels.known & snapshot.problem.data.open).sum() >= FEWEST_LABELS:
        return from_gold(snapshot.analysis, settled, rng)
    spread, usual_agreement = None, DEFAULT_AGREEMENT
    if not snapshot.planner.signal.provisional:
        spread, usual_agreement = _shown_by_first_labels(snapshot)
    return from_silver(snapshot.analysis, usual_agreement if agreement is None else agreement, rng, spread)


def _shown_by_first_labels(snapshot: Snapshot) -> tuple[float | None, float]:
    """Gold's spread, and its correlation with silver. A plan rests on labels long before a simulator can."""
    data, labelled = snapshot.problem.data, snapshot.labels.known & snapshot.problem.data.open
    pairs = pd.DataFrame({"gold": snapshot.labels.gold[labelled], "silver": mean_of_known(data.silver)[labelled]})
    correlation = pairs.corr().iloc[0, 1]
    return float(pairs["gold"].std()) or None, DEFAULT_AGREEMENT if np.isnan(correlation) else max(correlation, 0.0)


def _latest_settled(snapshot: Snapshot) -> UsableLabels | None:
    """The labels up to the latest batch that an estimate can rest on. Those that come back first may be unusual."""
    for batches in range(len(snapshot.sample.batches), -1, -1):
        try:
            return snapshot.analysis.usable_labels(snapshot.sample.up_to(batches), snapshot.labels)
        except SeqannoError:
            continue
    return None


def _figure(problem: Problem, policy: str | None) -> int:
    """The place among the problem's figures of the one to judge."""
    figures = problem.named_figures
    compared = figures.loc[figures["target"] != "value", "policy"]
    if policy is not None:
        if policy not in compared.tolist():
            raise SeqannoError(say.unknown_policy(policy, compared.tolist()))
        return int(compared.index[compared == policy][0])
    if problem.policies and problem.spec.target == "value":  # only a difference has power
        return int(compared.index[0])
    return problem.targets.start


def _check_study(problem: Problem) -> None:
    if problem.spec.annotation.state:
        raise SeqannoError(say.EXTRA_QUESTIONS)
    if problem.spec.method.estimator == "plugin":
        raise SeqannoError(say.NO_INTERVAL)
    if not problem.data.full_cost:
        raise SeqannoError(say.NOTHING_TO_BUY)
    if problem.data.present.size > MOST_RECORDS:
        raise SeqannoError(say.too_large(MOST_RECORDS, Vocabulary.of(problem)))


def _check_request(
    problem: Problem,
    budgets: Sequence[float],
    designs: Sequence[Design],
    difference: float | None,
    agreement: float | None,
    highest: float,
) -> None:
    """Before anything is fitted. Each run's planner checks the rest."""
    for budget in budgets:
        if not (0 < budget <= highest or (budget == 0 and problem.data.earlier is not None)):
            raise SeqannoError(
                f"The budget is {budget:g}. Give a share above 0 and at most {highest:g}, such as 0.2 for 20%."
            )
    allowed = open_designs(problem.spec.annotation.joint)
    for design in designs:
        if design not in allowed:
            raise SeqannoError(f'The design "{design}" is not open to this study. Choose {", ".join(allowed)}.')
    if difference is not None and not problem.policies:
        raise SeqannoError("This study has no policy, so there is no difference to simulate. Leave it out.")
    if difference is not None and not math.isfinite(difference):
        raise SeqannoError(f"The difference is {difference:g}. Give a number, or leave it out.")
    if agreement is not None and not 0 <= agreement <= 1:
        raise SeqannoError(f"The assumed agreement is {agreement:g}. Give a correlation from 0 to 1, such as 0.7.")
