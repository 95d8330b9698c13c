"""What would happen if a policy were followed at every stage? This is the paper's question."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Self

from seqanno_core.estimands.base import Estimand, Target

if TYPE_CHECKING:
    from seqanno_core.spec import Spec
    from seqanno_core.vocabulary import Vocabulary


@dataclass(frozen=True)
class SustainedPolicy(Estimand):
    compares = True
    values_title = "Each policy"

    @classmethod
    def asked_by(cls, spec: Spec) -> Self | None:
        return cls() if spec.policy else None

    def aimed_at(self, target: Target) -> Target:
        return target

    def question(self, spec: Spec, words: Vocabulary) -> str:
        policies = ", ".join(f"“{policy.name}”" for policy in spec.policy)
        return f"{policies} against {'each other and ' if spec.target == 'contrast' else ''}current practice"

    def subject(self, words: Vocabulary, policy: str, target: str, versus: str) -> str:
        if target == "value":
            return f"the {words.quantity} under “{policy}”"
        of_what = f" in the {words.quantity}" if words.outcome or words.binary or words.is_total else ""
        other = f"“{versus}”" if target == "contrast" else "current practice"
        return f"the difference{of_what} between “{policy}” and {other}"

    def method_name(self) -> str:
        return "doubly robust reinforcement learning (DRL), with models corrected by the expert labels"

    def method_defined(self, words: Vocabulary) -> dict[str, str]:
        stepwise = f", {words.stage} by {words.stage}" if words.stage_count > 1 else ""
        definition = (
            f"Predicts how {words.units} would fare under the policy{stepwise}. It then corrects "
            f"the prediction with the gold labels, giving more weight to {words.units} who were treated as the policy "
            "would treat them. It can survive a poor model of the outcome or of staff's choices, but not a cause of "
            "both that was never recorded."
        )
        return {"Doubly robust reinforcement learning (DRL)": definition}

    def estimator_sentence(self, spec: Spec) -> str:
        doubly_robust = spec.method.estimator == "drl"
        estimator = "doubly robust reinforcement learning (DRL)" if doubly_robust else "the plug-in estimator"
        return f"Policy values were estimated by {estimator} with {self._ratios(spec)}."

    def _ratios(self, spec: Spec) -> str:
        return "marginal density ratios (Markov)" if spec.method.markov else "cumulative density ratios (non-Markov)"
