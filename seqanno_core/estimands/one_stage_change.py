"""What would a change at one stage do to the next few outcomes? Current practice resumes after it."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Self

from seqanno_core import phrases
from seqanno_core.estimands.base import Estimand, Pooled
from seqanno_core.estimands.sustained_policy import SustainedPolicy

if TYPE_CHECKING:
    from seqanno_core.spec import Spec
    from seqanno_core.vocabulary import Vocabulary


@dataclass(frozen=True)
class OneStageChange(Pooled, SustainedPolicy):
    @classmethod
    def asked_by(cls, spec: Spec) -> Self | None:
        return cls(spec.horizon) if spec.policy and spec.horizon else None

    @property
    def with_one_stage(self) -> Estimand:
        return SustainedPolicy()

    def when(self, words: Vocabulary) -> str:
        return f", followed for one {words.stage} and judged over {phrases.count(words.stage_count, words.stage)}"

    def averaging(self, words: Vocabulary) -> str:
        later = words.stage_count - 1
        judged = f"and the next {later if later > 1 else 'one'}" if later else "alone"
        return (
            f"The change is made in one {words.stage}, and current practice then resumes. It is judged on that "
            f"{words.stage} {judged}, and averaged over all {words.stages} in which it could be made."
        )

    def policy_lasts(self, words: Vocabulary) -> str:
        return f"in one {words.stage} only"

    def policy_called(self, words: Vocabulary, policy: str) -> str:
        return f"“{policy}”, followed for one {words.stage},"

    def _ratios(self, spec: Spec) -> str:
        return "one-stage ratios"
