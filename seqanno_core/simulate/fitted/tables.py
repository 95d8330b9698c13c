"""One simulated study: a fresh table with the real one's shape, and its gold."""

from dataclasses import replace

import numpy as np

from seqanno_core.method.policy_arrays import for_units
from seqanno_core.method.problem import Grouping, Problem
from seqanno_core.method.trajectories import Floats, Ints, Labels, Mask, Trajectories
from seqanno_core.simulate.fitted.simulator import Simulator


def simulate_study(simulator: Simulator, rng: np.random.Generator) -> tuple[Problem, Labels]:
    """The problem knows only the labels that would come with the table. The others are the annotators' answers."""
    problem, paths = simulator.problem, simulator.paths
    real = problem.data
    units, cluster = _resampled(real, rng)
    steps = list(simulator.play(units, simulator.luck(cluster, rng)))

    def played(name: str) -> np.ndarray:
        return np.stack([getattr(step, name) for step in steps], axis=1)

    present, gold, lender = played("present"), played("gold"), played("lender")

    def while_present(columns: Floats | None) -> Floats | None:
        return None if columns is None else columns[units] * present[..., None]

    variance = None if real.silver_variance is None else np.where(present, real.silver_variance.ravel()[lender], np.nan)
    data = replace(
        real,
        present=present,
        action=played("action") * present,
        state=paths.state[units] * present[..., None],
        codes=while_present(paths.codes),
        group_marks=while_present(paths.group_marks),
        silver=np.where(present[..., None], played("silver"), np.nan),
        silver_variance=variance,
        rewarded=paths.rewarded[units] & present,
        propensity=None if real.propensity is None else np.where(present, played("propensity"), 1.0),
        cluster=None if real.cluster is None else cluster,
        survey_weight=None if real.survey_weight is None else real.survey_weight[units],
    )
    # In a log, what there is to read comes with the action, and so does what it costs.
    data = _with_costs_and_held_labels(data, real, lender if problem.spec.log else paths.record[units], gold, rng)
    simulated = replace(
        problem,
        data=data,
        policies=tuple(for_units(policy, units) for policy in paths.policies),
        groupings=tuple(_grouping_of(grouping, units) for grouping in problem.groupings),
    )
    unclear = data.buyable & (rng.random(data.shape) < simulator.unclear_share)
    return simulated, Labels(np.where(data.rewarded & ~unclear, gold, np.nan), unclear, np.zeros((*data.shape, 0)))


def _resampled(data: Trajectories, rng: np.random.Generator) -> tuple[Ints, Ints]:
    """As many units, or whole clusters, as the study has, drawn with replacement; and each unit's new cluster."""
    if data.cluster is None:
        return rng.integers(0, data.shape[0], data.shape[0]), np.arange(data.shape[0])
    sizes = np.bincount(data.cluster)
    members = np.split(np.argsort(data.cluster, kind="stable"), sizes.cumsum()[:-1])
    drawn = rng.integers(0, len(sizes), len(sizes))
    return np.concatenate([members[each] for each in drawn]), np.repeat(np.arange(len(drawn)), sizes[drawn])


def _with_costs_and_held_labels(
    data: Trajectories, real: Trajectories, record: Ints, gold: Floats, rng: np.random.Generator
) -> Trajectories:
    """Each record is held, and costs, as the real `record` does. An earlier random sample is drawn again."""
    held: Mask = data.rewarded & ~real.open.ravel()[record]
    to_read, real_cost = data.rewarded & ~held, real.cost + (0 if real.earlier_cost is None else real.earlier_cost)
    cost = real_cost.ravel()[record] * to_read
    data = replace(data, held=np.where(held, gold, np.nan), cost=cost)
    if real.earlier_chance is None:
        return data
    chance = real.earlier_chance.ravel()[record] * to_read
    sampled = rng.random(data.shape) < chance
    earlier = np.where(sampled, gold, np.nan)
    return replace(data, cost=cost * ~sampled, earlier=earlier, earlier_chance=chance, earlier_cost=cost * sampled)


def _grouping_of(grouping: Grouping, units: Ints) -> Grouping:
    kept, of_unit = np.unique(grouping.of_unit[units], return_inverse=True)
    return replace(grouping, levels=tuple(grouping.levels[level] for level in kept), of_unit=of_unit)
