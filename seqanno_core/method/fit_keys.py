"""The keys under which fits are cached. A key hashes all that its fit depends on, so a stale fit is never found."""

import hashlib
from collections.abc import Callable
from dataclasses import fields
from functools import cached_property
from typing import Any

import numpy as np

from seqanno_core.method.fingerprint import METHOD_FINGERPRINT
from seqanno_core.method.problem import Problem
from seqanno_core.method.trajectories import Floats, Labels

Arrays = dict[str, np.ndarray]
Memo = Callable[[str, Callable[[], Arrays]], Arrays]
"""Returns the arrays kept under a key, computing them if there are none."""

_NOT_FITTED_ON: dict[str, Any] = {
    "target": True,
    "confidence": True,
    "known_before": True,
    "policy": True,  # keyed by its arrays, so that a new name refits nothing
    "names": True,
    "aim": True,
    "population": True,
    "prices": True,
    "outcome": True,  # each is the reward of a problem of its own
    "reward": {"name", "spread", "better"},
    "annotation": {"guide", "order"},
    "method": {"floor", "protocol", "pilot_probability", "probabilities", "estimator"},
}
"""The settings that no fit reads. All others are in a fit's key, so a new setting cannot be left out by mistake."""


class KeyedFits:
    """The fits on one problem's records and policies, fetched from a memo or else computed.

    Each `compute` returns a dataclass of arrays, and each method gives those arrays by name. A `kind` is the readable
    start of the key. Without a memo no key is worked out, which saves hashing the records.
    """

    def __init__(self, problem: Problem, memo: Memo | None) -> None:
        self._problem, self._memo = problem, memo

    def weights(self, compute: Callable[[], Any]) -> dict[str, Any]:
        """The fit that needs no label."""
        return self._fetch("weights", lambda: self._weights_key, compute)

    def outcomes(
        self,
        kind: str,
        problem: Problem,
        labels: Labels,
        inclusion: Floats,
        within_fold: bool,
        compute: Callable[[], Any],
    ) -> dict[str, Any]:
        """A fit of the outcome models, for any `problem` on the same records and policies."""
        return self._fetch(kind, lambda: _digest(self._fit_key(problem, labels, inclusion), within_fold), compute)

    def stages(
        self, kind: str, problem: Problem, labels: Labels, inclusion: Floats, compute: Callable[[], Any]
    ) -> dict[str, Any]:
        """Each stage's scores. These hold the labels' weights, so they also depend on which were "cannot tell"."""

        def key() -> str:
            return _digest(self._fit_key(problem, labels, inclusion), inclusion * labels.unclear)

        return self._fetch(kind, key, compute)

    def _fetch(self, kind: str, key: Callable[[], str], compute: Callable[[], Any]) -> dict[str, Any]:
        def arrays() -> Arrays:
            return {name: array for name, array in vars(compute()).items() if array is not None}

        return arrays() if self._memo is None else self._memo(f"{kind}-{key()}", arrays)

    def _fit_key(self, problem: Problem, labels: Labels, inclusion: Floats) -> str:
        answers = labels.gold, labels.state, inclusion * labels.known
        return _digest(self._weights_key, *answers, problem.left_out, problem.spec.model_dump(exclude=_NOT_FITTED_ON))

    @cached_property
    def _weights_key(self) -> str:
        problem, data = self._problem, self._problem.data
        rules = [part for policy in problem.policies for name, part in vars(policy).items() if name != "name"]
        kinds = [type(policy).__name__ for policy in problem.policies]
        settings = problem.spec.method.model_dump(exclude=_NOT_FITTED_ON["method"])
        question = problem.leavers_lost, problem.estimand
        observed = [getattr(data, field.name) for field in fields(data)]
        return _digest(METHOD_FINGERPRINT, *observed, *rules, kinds, settings, *question)


def labels_key(labels: Labels, inclusion: Floats, within_fold: bool) -> str:
    """What tells one problem's outcome fits apart."""
    return _digest(labels.gold, labels.state, inclusion * labels.known, within_fold)


def _digest(*parts: Any) -> str:
    digest = hashlib.sha256()
    for part in parts:
        digest.update(repr((part.shape, part.dtype.str) if isinstance(part, np.ndarray) else part).encode())
        if isinstance(part, np.ndarray):
            digest.update(np.ascontiguousarray(part).data)
    return digest.hexdigest()[:32]
