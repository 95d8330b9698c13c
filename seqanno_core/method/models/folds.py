"""Cross-fitting: folds of whole units or clusters, worked side by side and a block at a time.

The folds are what runs in parallel, so the libraries' own thread pools are held to one thread. Small matrices gain
nothing from native threads, and sums then come out the same on any number of cores.
"""

from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager
from dataclasses import dataclass
from functools import cache, lru_cache
from importlib import import_module

import numpy as np
from threadpoolctl import ThreadpoolController

from seqanno_core.method.random_stream import RandomStream
from seqanno_core.method.trajectories import Ints, Mask, Progress, Trajectories

BLOCK_ROWS = 200_000
"""Models train on at most this many rows and predict no more at a time. A judgement: it bounds memory and time, and
models of this size gain little from more."""
_MOST_UNITS_AT_ONCE = 8_000
"""Predicting for more at a time is slower, as their columns no longer stay in the processor's cache."""
_FEWEST_FOR_THREADS = 20_000
"""With fewer records, folds run one after another, as small fits are mostly Python. It changes no result."""
_MOST_CLUSTERS_A_CATEGORY = 1.5
"""Categories count as lying within clusters if they touch at most this many on average. A judgement: above 1, so that a
few clients of a caseworker at another site do not hide it."""
_FITTING_LIBRARIES = (
    *("scipy.linalg", "scipy.special", "sklearn.ensemble", "sklearn.linear_model"),
    "seqanno_core.method.learners.own",  # which imports all the other estimators
)


def assign_folds(data: Trajectories, count: int, seed: int) -> Ints:
    """Each unit's fold, from 0 to `count` − 1. A cluster that is held out lies in one fold."""
    clusters = held_out_clusters(data)
    group = np.arange(data.shape[0]) if clusters is None else clusters
    return (RandomStream([seed, 2]).permutation(group.max() + 1) % count)[group]


def held_out_clusters(data: Trajectories) -> Ints | None:
    """Whole clusters are held out, unless the state tells them apart: a model must train on a site to allow for it."""
    return None if state_names_clusters(data) else data.cluster


def state_names_clusters(data: Trajectories) -> bool:
    """Whether some state column is the same throughout each cluster, or has categories that lie within clusters."""
    if data.cluster is None:
        return False
    first = data.state[:, 0]
    columns = [first[:, list(marks)].argmax(1) for marks in data.sources.families]
    columns += [] if data.codes is None else list(data.codes[:, 0].T)
    clusters = data.cluster.max() + 1
    for column in columns:
        levels, level = np.unique(column, return_inverse=True)
        pairs = len(np.unique(level * clusters + data.cluster))
        if pairs <= _MOST_CLUSTERS_A_CATEGORY * len(levels):
            return True
    member = np.unique(data.cluster, return_index=True)[1][data.cluster]
    constant = (first == first[member]).all(0) & (first != first[0]).any(0)
    return bool(constant.any()) and clusters < len(first) / 2


@lru_cache(maxsize=4)
def shuffled(units: int) -> Ints:
    """All units in a fixed random order, so that the first so many are a fair sample."""
    order = np.argsort(RandomStream(0).random(units), kind="stable")
    order.flags.writeable = False  # every caller gets this same array
    return order


def shuffled_cells(where: Mask) -> tuple[Ints, Ints]:
    """The unit and the stage of each of these records, in a fixed random order."""
    unit, stage = np.nonzero(where)
    order = shuffled(len(unit))
    return unit[order], stage[order]


def fair_sample(shape: tuple[int, ...], most_rows: int) -> Ints:
    """As many units of a units × stages table as fit in `most_rows`, in their shuffled order."""
    units, stages = shape
    return shuffled(units)[: max(most_rows // stages, 1)]


@dataclass(frozen=True)
class Split:
    """One fold's units and, shuffled, all the others."""

    others: Ints
    own: Ints
    block: int

    def training(self, wanted: Mask | None = None) -> Ints:
        """At most a block of the other folds' units, and only `wanted` ones if that is given."""
        return (self.others if wanted is None else self.others[wanted[self.others]])[: self.block]

    def blocks(self) -> Iterator[Ints]:
        """The fold's own units, as many at a time as a model should predict for."""
        return in_blocks(self.own, self.block)


def in_blocks(units: Ints, most: int) -> Iterator[Ints]:
    """These units, as many at a time as a model should predict for."""
    size = min(most, _MOST_UNITS_AT_ONCE)
    return (units[start : start + size] for start in range(0, len(units), size))


def cross_fit(fold: Ints, stages: int, work: Callable[[Split], None], progress: Progress | None, doing: str) -> None:
    """Call `work` on every fold; it writes its own units' results."""
    from joblib import Parallel, delayed

    order = shuffled(len(fold))
    block = max(BLOCK_ROWS // stages, 1)
    splits = [Split(order[fold[order] != k], np.flatnonzero(fold == k), block) for k in np.unique(fold)]

    def run(split: Split) -> None:
        with fitting_pools().select(user_api="openmp").limit(limits=1):
            work(split)

    jobs = -1 if len(fold) * stages >= _FEWEST_FOR_THREADS else 1
    with fitting_pools().select(user_api="blas").limit(limits=1):
        finished = Parallel(jobs, require="sharedmem", return_as="generator")(delayed(run)(split) for split in splits)
        for done, _ in enumerate(finished, 1):
            if progress:
                progress(done / len(splits), doing)


def one_thread() -> AbstractContextManager[object]:
    """Hold every library to one thread while models are fitted."""
    return fitting_pools().limit(limits=1)


def one_numpy_thread() -> AbstractContextManager[object]:
    """Hold NumPy to one thread, without loading the libraries that fits need."""
    return _numpy_pools().limit(limits=1)


@cache
def fitting_pools() -> ThreadpoolController:
    """Loads what fits use: a controller knows only the pools that are there, and folds must not race to import."""
    for library in _FITTING_LIBRARIES:
        import_module(library)
    return ThreadpoolController()


@cache
def _numpy_pools() -> ThreadpoolController:
    import_module("numpy")
    return ThreadpoolController()
