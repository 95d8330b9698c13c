"""One evaluation problem, ready for the method."""

from dataclasses import dataclass

from seqanno_core.method.policy_arrays import Policy
from seqanno_core.method.trajectories import Trajectories
from seqanno_core.spec import CURRENT_PRACTICE, Spec


@dataclass(frozen=True)
class Problem:
    data: Trajectories
    policies: tuple[Policy, ...]
    spec: Spec

    @property
    def names(self) -> list[str]:
        """Current practice, then each policy: the order of the first axis of every per-policy array."""
        return [CURRENT_PRACTICE, *(policy.name for policy in self.policies)]

    @property
    def leavers_lost(self) -> bool:
        """Whether there are stages after leaving whose outcomes must be estimated."""
        return self.spec.leaving == "lost" and not self.data.present.all()

    @property
    def targets(self) -> slice:
        """Which contrasts (current practice, the policies, then their differences) the design sharpens."""
        count = len(self.policies)
        return slice(1, count + 1) if self.spec.target == "value" else slice(count + 1, 2 * count + 1)
