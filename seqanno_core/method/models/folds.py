"""Cross-fitting: folds of whole units or clusters, worked side by side and a block at a time."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cache

import numpy as np
from joblib import Parallel, delayed
from threadpoolctl import ThreadpoolController

from seqanno_core.method.random_stream import RandomStream
from seqanno_core.method.trajectories import Ints, Mask, Progress, Trajectories

BLOCK_ROWS = 200_000
"""Models train on at most this many rows and predict this many at a time, which bounds memory."""

_FEWEST_FOR_THREADS = 20_000


def assign_folds(data: Trajectories, count: int, seed: int) -> Ints:
    group = np.arange(data.shape[0]) if data.cluster is None else data.cluster
    return (RandomStream([seed, 2]).permutation(group.max() + 1) % count)[group]


@dataclass(frozen=True)
class Split:
    """One fold's units and, shuffled, all the others."""

    others: Ints
    own: Ints
    block: int

    def training(self, wanted: Mask | None = None) -> Ints:
        return (self.others if wanted is None else self.others[wanted[self.others]])[: self.block]

    def blocks(self) -> Iterator[Ints]:
        return (self.own[start : start + self.block] for start in range(0, len(self.own), self.block))


def cross_fit(fold: Ints, stages: int, work: Callable[[Split], None], progress: Progress | None, doing: str) -> None:
    """Call `work` on every fold; it writes its own units' results."""
    order = RandomStream(0).permutation(len(fold))
    block = max(BLOCK_ROWS // stages, 1)
    splits = [Split(order[fold[order] != k], np.flatnonzero(fold == k), block) for k in np.unique(fold)]

    def run(split: Split) -> None:
        with _pools().select(user_api="openmp").limit(limits=1):
            work(split)

    jobs = -1 if len(fold) * stages >= _FEWEST_FOR_THREADS else 1
    with _pools().select(user_api="blas").limit(limits=1):
        finished = Parallel(jobs, require="sharedmem", return_as="generator")(delayed(run)(split) for split in splits)
        for done, _ in enumerate(finished, 1):
            if progress:
                progress(done / len(splits), doing)


@cache
def _pools() -> ThreadpoolController:
    """Native thread pools are held to one thread: the folds are what runs in parallel."""
    return ThreadpoolController()
