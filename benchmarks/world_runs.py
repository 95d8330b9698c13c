"""One table of one world, through the whole loop: a row with its error, its interval and its verdict."""

from dataclasses import dataclass

import numpy as np

from benchmarks.worlds.world import World
from seqanno_core.method.sampling.batches import Sample
from seqanno_core.method.trajectories import Labels
from seqanno_core.simulate.rehearsal import Rehearsal


@dataclass(frozen=True)
class Hesitant(Rehearsal):
    """Annotators who cannot judge some records."""

    unclear: np.ndarray

    def labels(self, sample: Sample) -> Labels:
        labels, unclear = super().labels(sample), self.unclear & sample.drawn
        return Labels(np.where(unclear, np.nan, labels.gold), unclear, labels.state)


def run_world(world: World, seed: int) -> dict[str, object]:
    run = Rehearsal.of(*world.make(world.units, seed), "r")
    if world.unclear:
        unclear = np.random.default_rng([seed, 1]).random(run.truth.gold.shape) < world.unclear
        run = Hesitant(run.analysis, run.truth, run.names, unclear)
    sample = run.draw(world.budget, "optimal", None, seed)
    estimation = run.estimate(sample)
    verdict = run.verdict(sample, estimation)
    rows = {"difference": estimation.differences.iloc[0], "current practice": estimation.estimates.iloc[0]}
    row = rows.get(world.row, estimation.estimates.iloc[1])
    return {
        "error": row["estimate"] - world.truth,
        "se": row["se"],
        "covered": row["low"] <= world.truth <= row["high"],
        "verdict": verdict.status,
        "objections": ", ".join(check.name for check in verdict.objections),
    }
