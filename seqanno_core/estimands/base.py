"""What sets one kind of question apart: which outcomes make up a figure, how much each counts, and what it is called.

Every figure is a weighted mean over starts, a start being a record from which the next `span` outcomes are added up.
`Estimand` follows each unit from its first stage to its last. `Pooled` averages over many starts of each unit.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, ClassVar, Literal, Self

import numpy as np

from seqanno_core import phrases

if TYPE_CHECKING:
    from seqanno_core.method.trajectories import Floats, Mask
    from seqanno_core.spec import Spec
    from seqanno_core.vocabulary import Vocabulary

Target = Literal["difference", "value", "contrast"]


@dataclass(frozen=True)
class Estimand(ABC):
    """One kind of question. Its fields are part of the key of every stored fit."""

    compares: ClassVar[bool]
    """Whether it has actions and policies. If not, the checks, charts and columns about those are left out."""
    pooled: ClassVar[bool] = False
    """Whether a policy acts at a start only, even if there is just one. One model then serves all starts."""
    values_title: ClassVar[str]
    """The name of the chart of its values."""
    keys: ClassVar[Mapping[str, str]] = {}
    """The keys at the top of a spec that ask for this kind, with what each is called in a sentence."""

    @classmethod
    @abstractmethod
    def asked_by(cls, spec: Spec) -> Self | None:
        """The question, if the spec asks one of this kind."""

    # Which outcomes count, and how much

    def span(self, stages: int) -> int:
        """How many stages' outcomes follow each start."""
        return stages

    def start_stages(self, stages: int) -> Mask:
        """The stages whose records are starts: all that leave room for the span."""
        return np.arange(stages) <= stages - self.span(stages)

    def counted_stages(self, stages: int) -> Mask:
        """The stages whose outcomes are part of some figure. The others have nothing to label."""
        after_a_start = np.convolve(self.start_stages(stages), np.ones(self.span(stages)))
        return after_a_start[:stages] > 0

    def unit_weight(self, starts: Mask) -> Floats:
        """How much each unit counts, before survey weights. Every start counts alike."""
        return starts.sum(1).astype(float)

    def decisions(self, present: Mask) -> Mask:
        """The records at which a policy acts."""
        return present

    def by_judged_stage(self, values: np.ndarray) -> np.ndarray:
        """A units × stages array, with a column for each set of decisions that the checks judge together."""
        return values

    @property
    def follows_units(self) -> bool:
        """Whether a figure reaches past its start, so that leaving matters."""
        return True

    @property
    def allows_long_histories(self) -> bool:
        """Whether it stays answerable over many stages, since no weight is a product over all of them."""
        return self.pooled or not self.compares

    @abstractmethod
    def aimed_at(self, target: Target) -> Target:
        """The kind of figure that the design sharpens, given the spec's `target`."""

    # What it is called

    @property
    def with_one_stage(self) -> Estimand:
        """The kind whose words suit a table that has a single stage."""
        return self

    @abstractmethod
    def question(self, spec: Spec, words: Vocabulary) -> str:
        """What is asked, to follow "The question:"."""

    @abstractmethod
    def subject(self, words: Vocabulary, policy: str, target: str, versus: str) -> str:
        """What an estimate or a projection is of. A contrast is `versus` another policy."""

    @abstractmethod
    def method_name(self) -> str:
        """How it is estimated, in a line."""

    @abstractmethod
    def method_defined(self, words: Vocabulary) -> dict[str, str]:
        """The method's terms for a reader of the results, with their definitions."""

    @abstractmethod
    def estimator_sentence(self, spec: Spec) -> str:
        """The same for the report's methods paragraph."""

    def outcome_sentence(self, spec: Spec, discount: str) -> str:
        """What the outcome is over several stages, for the methods paragraph. `discount` is a clause, or empty."""
        if spec.reward.terminal:
            return f"A unit's outcome is the expert label of its last stage{discount}."
        return f"A unit's outcome is the sum of its expert labels over the stages{discount}."

    def when(self, words: Vocabulary) -> str:
        """A clause on the stages that the question is about, with its comma; or empty."""
        return f", in each {words.unit}'s last {words.stage}" if words.terminal and words.stage_count > 1 else ""

    def averaging(self, words: Vocabulary) -> str:
        """A sentence on which starts a figure is averaged over; empty where each unit has one."""
        return ""

    def policy_lasts(self, words: Vocabulary) -> str:
        """At which stages a policy acts, as in "in every month"; empty where there is only one."""
        return f"in every {words.stage}" if words.stage_count > 1 else ""

    def policy_called(self, words: Vocabulary, policy: str) -> str:
        """A policy as the subject of a finding."""
        return f"“{policy}”"

    def change_called(self, words: Vocabulary, policy: str) -> str:
        """A policy that acts at a start only, as the cause of the outcomes that follow."""
        return f"“{policy}” for one {words.stage}"

    def share_when(self, words: Vocabulary) -> str:
        """Follows a share, as in "8% housed in an average month"; empty where each unit has one label."""
        return f" in an average {words.stage}" if words.is_per_stage or self.pooled else ""

    def judged_stage(self, words: Vocabulary, stage: str) -> str:
        """Where a check found something."""
        return words.stage_called(stage)


@dataclass(frozen=True)
class Pooled(Estimand):
    """A figure is over the `horizon` stages from a start, averaged over all starts."""

    horizon: int
    pooled = True
    keys: ClassVar[Mapping[str, str]] = {"horizon": "how long a change is followed"}

    def span(self, stages: int) -> int:
        return self.horizon

    def decisions(self, present: Mask) -> Mask:
        return present & self.start_stages(present.shape[1])

    def by_judged_stage(self, values: np.ndarray) -> np.ndarray:
        return values.reshape(-1, 1)

    @property
    def follows_units(self) -> bool:
        return self.horizon > 1

    def outcome_sentence(self, spec: Spec, discount: str) -> str:
        acts = " A policy acts at the first of them only." if self.compares else ""
        return (
            f"The outcome is the sum of the expert labels over {phrases.count(self.horizon, 'stage')}{discount}, "
            f"averaged over all stages from which so many can be followed.{acts}"
        )

    def judged_stage(self, words: Vocabulary, stage: str) -> str:
        return f"the {words.stage} of the change"
