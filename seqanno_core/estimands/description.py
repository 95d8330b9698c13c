"""How many, or how much? There is no action and no policy, only the outcome as it was."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Self

from seqanno_core.estimands.base import Estimand, Pooled, Target

if TYPE_CHECKING:
    from seqanno_core.spec import Spec
    from seqanno_core.vocabulary import Vocabulary


@dataclass(frozen=True)
class Description(Estimand):
    """Of each unit's outcome over all its stages."""

    compares = False
    values_title = "Overall"

    @classmethod
    def asked_by(cls, spec: Spec) -> Self | None:
        return None if spec.policy else cls()

    def aimed_at(self, target: Target) -> Target:
        return "value"

    def question(self, spec: Spec, words: Vocabulary) -> str:
        return f"the {words.quantity}"

    def subject(self, words: Vocabulary, policy: str, target: str, versus: str) -> str:
        return f"the {words.quantity}"

    def method_name(self) -> str:
        return "a prediction for every record, corrected by the expert labels (doubly robust estimation)"

    def method_defined(self, words: Vocabulary) -> dict[str, str]:
        definition = (
            "Every record gets a prediction. The gold labels show how far off the predictions are, each counting for "
            "as many records as it was drawn to stand for, and the average is corrected by that much."
        )
        return {"Correction": definition}

    def estimator_sentence(self, spec: Spec) -> str:
        doubly_robust = spec.method.estimator == "drl"
        corrected = "corrected by the weighted residuals of the labels" if doubly_robust else "uncorrected"
        return f"The mean was estimated from predictions, {corrected}."


@dataclass(frozen=True)
class PooledDescription(Pooled, Description):
    """Of every record alike, so that a unit that stays longer counts for more."""

    @classmethod
    def asked_by(cls, spec: Spec) -> Self | None:
        return cls(spec.horizon or 1) if (spec.horizon or spec.by_period) and not spec.policy else None

    @property
    def with_one_stage(self) -> Estimand:
        return Description()

    def when(self, words: Vocabulary) -> str:
        return f", over every {words.stage} of every {words.unit}"

    def averaging(self, words: Vocabulary) -> str:
        return f"Every {words.stage} of every {words.unit} counts alike."
