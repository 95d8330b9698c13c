"""Many rehearsals of one table, to compare designs and budgets, on local processes or on a Dask cluster."""

import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import partial
from typing import Any, TypeVar

import numpy as np
import pandas as pd
from joblib import Parallel, delayed

from seqanno_core.errors import SeqannoError, refusing_lack_of_memory
from seqanno_core.files.read.table import Sources
from seqanno_core.messages import Message
from seqanno_core.method.design.registry import BASELINE, Design
from seqanno_core.method.sampling.batches import Sample
from seqanno_core.method.trajectories import Progress
from seqanno_core.simulate import wording as say
from seqanno_core.simulate.rehearsal import Rehearsal
from seqanno_core.spec import SpecSource
from seqanno_core.vocabulary import Vocabulary

Result = TypeVar("Result")
_MOST_TASKS = 50
"""Runs are sent out in at most this many tasks, since each carries a copy of the work. Results do not depend on it."""
SECTION = "rehearsal"
"""The section of the dashboard's secrets that names its scheduler."""
_ADDRESS = re.compile(r"(tcp|tls)://([\w.-]+|\[[0-9a-fA-F:]+\]):\d{1,5}")


@refusing_lack_of_memory()
def rehearse_many(
    table: Sources,
    spec: SpecSource,
    gold: str,
    budgets: Sequence[float],
    designs: Sequence[Design] = ("optimal", "uniform"),
    runs: int = 50,
    pilot: float | None = None,
    seed: int = 0,
    *,
    baseline: Sources | None = None,
    jobs: int = -1,
    scheduler: str | None = None,
    progress: Progress | None = None,
) -> pd.DataFrame:
    """Rehearse a fully labelled table many times, at each budget under each design.

    Returns one row for each design, budget, policy and target: rmse, coverage, width, cost, runs, and the Monte Carlo
    standard errors rmse_se and width_se, which are missing for one run. Error and coverage are against the table's own
    all-label estimate. Intervals also allow for the table being a sample, so they should cover that estimate more often
    than their level.

    `attrs["verdict"]` holds the `status` and `reasons` of the verdict with every label, `attrs["vocabulary"]` the
    study's names, and `attrs["aimed"]` the policy and target that the design aims at.

    Args:
        table: The fully labelled table.
        spec: What the columns mean and which policies to evaluate.
        gold: The name of the column of gold labels.
        budgets: Shares of the cost of labelling everything.
        designs: The ways of choosing records to compare.
        runs: How many times each budget is run under each design.
        pilot: The share of the full cost to spend first and learn from, or 0; the recommended share by default.
        seed: The seed from which each run's is made.
        baseline: Further tables with one row a unit, as in `Study.new`.
        jobs: The number of local processes; -1 is one a core.
        scheduler: The address of a Dask scheduler to use instead. The results are the same.
        progress: Called with the share that is done and a message.
    """
    check_settings(budgets, designs, runs, seed, jobs)
    rehearsal = Rehearsal.of(table, spec, gold, baseline=baseline)
    everything = rehearsal.draw(1.0, BASELINE, 0.0, 0)
    reference, verdict = (
        both_targets(rehearsal, everything),
        rehearsal.verdict(everything, rehearsal.estimate(everything)),
    )
    cells = [(design, float(budget)) for design in designs for budget in budgets]
    rows = repeated(partial(_runs, rehearsal, cells, pilot), runs, seed, jobs, scheduler, progress)
    rows = rows.merge(reference[["policy", "target", "estimate"]].rename(columns={"estimate": "all"}))
    covered = ((rows.low <= rows["all"]) & (rows["all"] <= rows.high)).astype(float).where(rows.se.notna())
    rows = rows.assign(rmse=(rows.estimate - rows["all"]) ** 2, coverage=covered, width=rows.high - rows.low)
    summary = rows.groupby(["design", "budget", "policy", "target"], sort=False)[["rmse", "coverage", "width", "cost"]]
    means = summary.mean().reset_index().assign(rmse=lambda means: np.sqrt(means.rmse), runs=runs)
    spread = summary.sem().reset_index()
    # The delta method: the root of a mean square moves by 1 / (2 · root) of what the mean square does.
    means["rmse_se"] = (spread["rmse"] / (2 * means["rmse"])).mask(means["rmse"] == 0, 0.0)
    means["width_se"] = spread["width"]
    means.attrs["aimed"] = reference.iloc[rehearsal.analysis.problem.targets.start][["policy", "target"]].tolist()
    means.attrs["verdict"] = verdict.as_json()
    means.attrs["vocabulary"] = Vocabulary.of(rehearsal.analysis.problem).as_json()
    return means


def _runs(
    rehearsal: Rehearsal, cells: list[tuple[Design, float]], pilot: float | None, seeds: np.ndarray
) -> pd.DataFrame:
    return pd.concat(
        both_targets(rehearsal, rehearsal.draw(budget, design, pilot, int(seed))).assign(design=design, budget=budget)
        for seed in seeds
        for design, budget in cells
    )


def both_targets(rehearsal: Rehearsal, sample: Sample) -> pd.DataFrame:
    """Values and differences in one table; contrasts too, if the design aims at them."""
    table = rehearsal.estimate(sample).figures
    wanted = (table["target"] != "contrast") | (rehearsal.analysis.problem.spec.target == "contrast")
    return table[wanted].assign(cost=sample.spent)


def check_settings(budgets: Sequence[float], designs: Sequence[Design], runs: int, seed: int, jobs: int) -> None:
    if runs < 1 or not len(budgets) or not len(designs):
        raise SeqannoError("There is nothing to rehearse. Give at least one budget, one design and one run.")
    if seed < 0 or jobs == 0:
        raise SeqannoError("Give a seed of 0 or more, and a number of jobs other than 0.")


def repeated(
    work: Callable[[np.ndarray], pd.DataFrame],
    runs: int,
    seed: int,
    jobs: int,
    scheduler: str | None,
    progress: Progress | None,
) -> pd.DataFrame:
    """The rows that `work` gives for so many seeds, all made from `seed`."""
    seeds = np.random.default_rng(seed).integers(0, 2**62, runs)
    tasks, parts = np.array_split(seeds, min(runs, _MOST_TASKS)), []
    for part in spread_out(work, tasks, jobs, scheduler):
        parts.append(part)
        if progress:
            progress(len(parts) / len(tasks), "Rehearsing")
    return pd.concat(parts)


def spread_out(
    work: Callable[[np.ndarray], Result], tasks: Sequence[np.ndarray], jobs: int, scheduler: str | None
) -> Iterator[Result]:
    """Results in the order of the tasks, from local processes or from a Dask cluster."""
    if scheduler is None:
        yield from Parallel(jobs, return_as="generator")(delayed(work)(task) for task in tasks)
        return
    if not scheduler.strip():  # Dask would start a cluster of its own, or take one from its settings
        raise SeqannoError("The scheduler's address is blank. Give one such as tcp://HOST:8786, or leave it out.")
    try:
        from distributed import Client
    except ImportError:
        raise SeqannoError(
            Message.refusal("not installed", "A scheduler needs Dask.", 'In the checkout, run: pip install ".[dask]"')
        ) from None
    try:
        client = Client(scheduler, set_as_default=False, timeout=15)
    except (OSError, ValueError):
        raise SeqannoError(
            Message.refusal(
                "scheduler silent", f"No Dask scheduler answers at {scheduler}.", "Check the address, or leave it out."
            )
        ) from None
    with client:
        try:
            shared = client.scatter([work], hash=False)[0]
        except TimeoutError:
            raise SeqannoError(
                Message.refusal(
                    "scheduler idle", f"The Dask scheduler at {scheduler} has no workers.", "Start some, and try again."
                )
            ) from None
        for future in [client.submit(_call, shared, task, pure=False) for task in tasks]:
            yield future.result()


def _call(work: Callable[[np.ndarray], Result], task: np.ndarray) -> Result:
    return work(task)


def offered_scheduler(secrets: Mapping[str, Any]) -> str | None:
    """The Dask scheduler that a dashboard's operator offers. Visitors can use no other, and by default there is none.

    >>> offered_scheduler({}), offered_scheduler({"rehearsal": {"scheduler": "tcp://127.0.0.1:8786"}})
    (None, 'tcp://127.0.0.1:8786')
    """
    if SECTION not in secrets:
        return None
    section = secrets[SECTION]
    address = section.get("scheduler") if isinstance(section, Mapping) and len(section) == 1 else None
    if not isinstance(address, str) or not _ADDRESS.fullmatch(address):
        raise SeqannoError(say.CLUSTER_MISCONFIGURED)
    return address
