"""What the policies would take, which is known before any label is bought."""

import pandas as pd

from seqanno_core.errors import SeqannoError
from seqanno_core.method.answers import pricing
from seqanno_core.study.snapshot import Snapshot


def action_use(snapshot: Snapshot) -> pd.DataFrame:
    if snapshot.spec.describes:
        raise SeqannoError(
            "This study has no action and no policy, so there is nothing to count. Amend it to add them."
        )
    return pricing.action_use(snapshot.analysis, snapshot.spec.confidence)


def extra_cost(snapshot: Snapshot) -> pd.DataFrame:
    return pricing.extra_cost(snapshot.analysis, snapshot.spec.confidence)
