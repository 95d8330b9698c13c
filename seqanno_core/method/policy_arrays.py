"""Policies as arrays, and the two things that a score needs from each.

`probabilities` is π_e, given π_b. `mix` weights the actions so that V = Σ_a mix_a Q_a; for a policy defined from
current practice it depends on the action taken, which makes the score efficient when propensities are estimated.
Arrays that define a policy broadcast to units × stages × actions.
"""

from dataclasses import dataclass, replace

import numpy as np

from seqanno_core.method.trajectories import Floats, Ints, Mask


def of_action(values: np.ndarray, action: Ints) -> np.ndarray:
    """The entry of the last axis that belongs to the action taken."""
    full = np.broadcast_to(values, (*action.shape, values.shape[-1]))
    return np.take_along_axis(full, action[..., None], axis=-1)[..., 0]


def one_hot(index: Ints, count: int) -> Floats:
    """A new last axis of `count` entries, with 1 at each index and 0 elsewhere."""
    return np.eye(count)[index]


@dataclass(frozen=True)
class Remap:
    """Gives action `to[a]` where current practice gave `a`: fixed actions, shifts and rules."""

    name: str
    to: Ints
    judged: Mask | None = None
    """For rules that were chosen on some of the units: the others, on which alone they are judged."""

    def probabilities(self, behaviour: Floats) -> Floats:
        """π_e, as units × stages × actions."""
        first_places = np.arange(0, behaviour.size, behaviour.shape[-1]).reshape(*behaviour.shape[:-1], 1)
        places = np.broadcast_to(first_places + self.to, behaviour.shape)
        totals = np.bincount(places.ravel(), behaviour.ravel(), behaviour.size)
        return np.asarray(totals, float).reshape(behaviour.shape)

    def mix(self, behaviour: Floats, action: Ints) -> Floats:
        """Each action's weight in V."""
        return one_hot(of_action(self.to, action), behaviour.shape[-1])


@dataclass(frozen=True)
class Stated:
    """Picks actions with stated probabilities."""

    name: str
    stated: Floats

    def probabilities(self, behaviour: Floats) -> Floats:
        """π_e, as units × stages × actions."""
        return np.broadcast_to(self.stated, behaviour.shape)

    def mix(self, behaviour: Floats, action: Ints) -> Floats:
        """Each action's weight in V."""
        return self.probabilities(behaviour)


@dataclass(frozen=True)
class Tilt:
    """π_e(a) ∝ factor_a · π_b(a). Its mix adds ratio · (Q(A) − V), which allows for π_b being estimated."""

    name: str
    factors: Floats

    def probabilities(self, behaviour: Floats) -> Floats:
        """π_e, as units × stages × actions."""
        tilted = behaviour * self.factors
        return tilted / tilted.sum(-1, keepdims=True)

    def mix(self, behaviour: Floats, action: Ints) -> Floats:
        """Each action's weight in V."""
        target = self.probabilities(behaviour)
        ratio = of_action(target / behaviour, action)[..., None]
        return (1 - ratio) * target + ratio * one_hot(action, behaviour.shape[-1])


Policy = Remap | Stated | Tilt


def for_units(policy: Policy, units: Ints, stages: slice = slice(None)) -> Policy:
    """The policy for these units and stages. An axis that it does not vary along stays as it is."""

    def part(array: np.ndarray) -> np.ndarray:
        array = array[:, stages] if array.shape[1] > 1 else array
        return array[units] if len(array) > 1 else array

    if isinstance(policy, Remap):
        return replace(policy, to=part(policy.to), judged=None if policy.judged is None else policy.judged[units])
    return replace(policy, stated=part(policy.stated)) if isinstance(policy, Stated) else policy
