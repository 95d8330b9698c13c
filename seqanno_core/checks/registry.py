"""Every check, in the order in which the audit and the report list them. The verdict is made from the same list."""

from dataclasses import dataclass

from seqanno_core.checks.amendments import amendments
from seqanno_core.checks.balance import balance
from seqanno_core.checks.calibration import signal_calibration
from seqanno_core.checks.check import Case, Check, Rule, Scope
from seqanno_core.checks.closed_batches import closed_batches
from seqanno_core.checks.coding_guide import coding_guide
from seqanno_core.checks.double_coding import double_coding
from seqanno_core.checks.drift import drift
from seqanno_core.checks.earlier_sample import earlier_sample
from seqanno_core.checks.feedback import feedback
from seqanno_core.checks.further_outcomes import check_further_outcomes
from seqanno_core.checks.groups import groups, survey_weights
from seqanno_core.checks.hindsight import hindsight
from seqanno_core.checks.influence import influence
from seqanno_core.checks.integrity import forward_monotonicity, replayed_draws, stored_records
from seqanno_core.checks.judging_units import judging_units
from seqanno_core.checks.label_count import label_count
from seqanno_core.checks.late_silver import late_silver
from seqanno_core.checks.leaving import leaving
from seqanno_core.checks.looks import looks
from seqanno_core.checks.outstanding import outstanding
from seqanno_core.checks.overlap import clipping, effective_sample_size, overlap
from seqanno_core.checks.propensity_column import propensity_column
from seqanno_core.checks.reader_errors import reader_errors
from seqanno_core.checks.readers import readers
from seqanno_core.checks.thin_groups import thin_groups
from seqanno_core.checks.top_ups import top_ups
from seqanno_core.checks.unclear import unclear
from seqanno_core.checks.verdict import Verdict


class _FurtherOutcomes(Rule):
    """Gives a check for each further outcome, from all rules that are made for `each_outcome`."""

    def run(self, case: Case) -> list[Check]:
        return check_further_outcomes(case, [each for each in RULES if each.each_outcome])


RULES: tuple[Rule, ...] = (
    propensity_column,
    overlap,
    effective_sample_size,
    clipping,
    balance,
    looks,
    leaving,
    hindsight,
    feedback,
    groups,
    thin_groups,
    survey_weights,
    earlier_sample,
    influence,
    label_count,
    unclear,
    closed_batches,
    double_coding,
    readers,
    reader_errors,
    top_ups,
    amendments,
    judging_units,
    late_silver,
    coding_guide,
    _FurtherOutcomes("further_outcome", "Outcome", "labelling", judge=lambda case: None),
    signal_calibration,
    drift,
    outstanding,
    forward_monotonicity,
    replayed_draws,
    stored_records,
)


@dataclass(frozen=True)
class Judged:
    """The results of the checks on one case."""

    results: tuple[tuple[Scope, Check], ...]

    @property
    def checks(self) -> tuple[Check, ...]:
        return tuple(check for _, check in self.results)

    @property
    def verdict(self) -> Verdict:
        return Verdict.of([*self._in("file"), *self._in("records")], self._in("labelling"), self._in("progress"))

    def _in(self, scope: Scope) -> list[Check]:
        return [check for its_scope, check in self.results if its_scope == scope]


def judge(case: Case, only: Scope | None = None) -> Judged:
    """Run every check, or those of one scope."""
    rules = [each for each in RULES if only in (None, each.scope)]
    return Judged(tuple((each.scope, check) for each in rules for check in each.run(case)))
