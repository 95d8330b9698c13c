"""Holding the libraries' own thread pools to one thread: the folds are what runs in parallel.

Small matrices gain nothing from native threads, and sums then come out the same on any number of cores.
"""

from contextlib import AbstractContextManager
from functools import cache
from importlib import import_module

from threadpoolctl import ThreadpoolController

_FITTING_LIBRARIES = ("scipy.linalg", "scipy.special", "sklearn.ensemble", "sklearn.linear_model")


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
