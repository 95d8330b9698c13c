"""What a rehearsal of a study's own simulator returns."""

from dataclasses import dataclass, field

import pandas as pd

from seqanno_core.checks.verdict import Verdict
from seqanno_core.method.sampling.order import USUAL_BUDGET
from seqanno_core.vocabulary import Vocabulary


@dataclass(frozen=True)
class Simulation:
    """What `Study.rehearse` found. Every figure is from simulated studies, on the scale of `Study.estimate`."""

    table: pd.DataFrame
    """design, budget, policy, target, truth, power, coverage, width, rmse, labels, runs, and the Monte Carlo standard
    errors power_se, coverage_se and width_se."""
    policy: str
    """The policy whose figure is judged."""
    target: str
    """The kind of figure that is judged."""
    difference: float | None
    """The true difference in the simulation; None in a study without a policy."""
    suggested: float | None
    """The difference that the study's labels suggest; None in a study without a policy."""
    labels: int
    """How many gold labels the simulator was fitted to; 0 if it rests on silver."""
    agreement: float | None
    """The correlation of silver with gold that it then assumes."""
    sentence: str
    """The finding in words."""
    assumptions: tuple[str, ...]
    """Sentences on what the finding rests on."""
    verdict: Verdict
    """On the real records, from the checks that need no label. The simulator has none of the faults that they find."""
    confidence: float
    """The intervals' level."""
    words: Vocabulary = field(repr=False)
    """The study's names, and the scale of `sentence`."""
    budget: float = USUAL_BUDGET
    """The budget that the sentence is about: the nearest to `planned`, or else to the study's own."""

    @property
    def judged(self) -> pd.DataFrame:
        """The rows of the figure that the sentence is about."""
        return self.table[self.table["target"] == self.target]
