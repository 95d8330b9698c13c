"""Which look at a finding an estimate is, where it is looked at so often that its interval must hold over all looks."""

from collections.abc import Sequence

from seqanno_core.method.sampling.batches import WAVE_KINDS, Batch
from seqanno_core.spec import Spec

MOST_TOP_UPS = 2
"""A second thought or two is ordinary. More look like a search for significance."""


def look_number(spec: Spec, batches: Sequence[Batch], further: bool = False) -> int:
    """That of the result after these batches, or after a `further` round; 0 where a single look's interval serves.

    A pilot and its waves are one look with their last batch. So are the stages of one round.
    """
    if not spec.policy:
        return 0
    finished = [batch for batch in batches if batch.kind not in WAVE_KINDS and not batch.stage]
    if spec.by_period:
        is_under_way = bool(batches) and batches[-1].kind in WAVE_KINDS
        return max(len(finished) + (further or is_under_way), 1)
    top_ups = sum(batch.returned is None or bool(batch.returned.any()) for batch in finished) + further - 1
    return top_ups + 1 if top_ups > MOST_TOP_UPS else 0
