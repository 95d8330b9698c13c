"""The checks that the estimate rests on enough labels and on no single unit."""

from collections.abc import Sequence

from seqanno_core import phrases
from seqanno_core.method.diagnostics.support_facts import (
    FEW_LABELS,
    FEWEST_A_STAGE,
    FEWEST_OFF_MODE,
    Influence,
    LabelCount,
)
from seqanno_core.report.sentences.check import Check
from seqanno_core.spec import Spec
from seqanno_core.vocabulary import PLAIN, Vocabulary


def influence_check(influence: Influence | None, spec: Spec, words: Vocabulary, units: Sequence[str] = ()) -> Check:
    """`units` are the identifiers of the most influential ones, where they may be named."""
    name = "Influential units"
    if influence is None:
        return Check.skipped(name, "This is checked once there is an estimate.")
    subject = words.subject(*influence.figure[["policy", "target", "versus"]])
    detail = (
        f"Leaving out the most influential {words.unit} would move {subject} by "
        f"{words.gap_in_full(abs(influence.moves[0]))}. "
        f"It accounts for {phrases.percent(influence.shares[0])} of the variance."
    )
    gentler = "" if spec.describes else ", or evaluate a policy closer to current practice"
    remedy = (
        f"Have that {words.unit}'s labels read again (the audit says who it is), and correct them if they are wrong. "
        f"If they are right, keep the {words.unit} and top up the budget{gentler}."
    )
    examples = tuple(
        f"Leaving out {words.unit} {unit} would move it by {words.gap(move)}."
        for unit, move, share in zip(units, influence.moves, influence.shares, strict=False)
        if share > 0
    )
    return Check.of(name, influence.status, detail, remedy, examples=examples)


def label_count_check(count: LabelCount | None, stages: Sequence[str], words: Vocabulary = PLAIN) -> Check:
    name = "Enough labels"
    if count is None:
        return Check.skipped(name, "This is checked once the drawn labels are back.")
    if count.labels == count.possible:
        return Check(name, "pass", "Every record has an expert label.")
    detail = f"{phrases.count(count.labels, 'record')} out of {count.possible:,} got an expert label."
    if count.labels < FEW_LABELS:
        detail += f" With fewer than {FEW_LABELS}, the interval is itself unreliable."
    elif count.bare_stages:
        bare = phrases.listed([stages[stage] for stage in count.bare_stages])
        detail += f" Fewer than {FEWEST_A_STAGE} are at {words.stage_called(bare)}."
    elif count.off_mode < FEWEST_OFF_MODE:
        detail += f" Only {count.off_mode} of them differ from the commonest answer: too few to measure a rare outcome."
    return Check.of(
        name, count.status, detail, "Raise the budget and draw again. The labels that you have all still count."
    )
