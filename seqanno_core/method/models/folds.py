"""Cross-fitting: folds of whole units or clusters, worked side by side and a block at a time."""

from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager
from dataclasses import dataclass
from functools import cache, lru_cache
from importlib import import_module

import numpy as np
from threadpoolctl import ThreadpoolController

from seqanno_core.method.random_stream import RandomStream
from seqanno_core.method.trajectories import Ints, Mask, Progress, Trajectories

# Holding the libraries' own thread pools to one thread: the folds are what runs in parallel.
# Small matrices gain nothing from native threads, and sums then come out the same on any number of cores.

_FITTING_LIBRARIES = (
    *("scipy.linalg", "scipy.special", "sklearn.ensemble", "sklearn.linear_model"),
    "seqanno_core.method.learners.own",  # which imports all the other estimators
)


def one_thread() -> AbstractContextManager[object]:
    """For fitting models."""
    return fitting_pools().limit(limits=1)


def one_numpy_thread() -> AbstractContextManager[object]:
    """For work that NumPy does alone, which need not wait for the other libraries to load."""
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


# Cross-fitting: folds of whole units or clusters, worked side by side and a block at a time.

BLOCK_ROWS = 200_000
"""Models train on at most this many rows and predict no more at a time, which bounds memory."""
_MOST_UNITS_AT_ONCE = 8_000
"""Predicting for more at a time is slower, as their columns no longer stay in the processor's cache."""

_FEWEST_FOR_THREADS = 20_000
_MOSTLY = 1.5
"""Categories lie within clusters if they touch at most this many on average."""


def assign_folds(data: Trajectories, count: int, seed: int) -> Ints:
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
        if pairs <= _MOSTLY * len(levels):
            return True
    member = np.unique(data.cluster, return_index=True)[1][data.cluster]
    constant = (first == first[member]).all(0) & (first != first[0]).any(0)
    return bool(constant.any()) and clusters < len(first) / 2


@lru_cache(maxsize=4)
def shuffled(units: int) -> Ints:
    """All units in a fixed order that means nothing, so that the first so many are a fair sample."""
    order = np.argsort(RandomStream(0).random(units), kind="stable")
    order.flags.writeable = False  # every caller gets this same array
    return order


def shuffled_cells(where: Mask) -> tuple[Ints, Ints]:
    """The unit and the stage of each of these records, in such an order."""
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
        return (self.others if wanted is None else self.others[wanted[self.others]])[: self.block]

    def blocks(self) -> Iterator[Ints]:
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
