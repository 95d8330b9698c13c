"""From a panel's columns of groups to each unit's level."""

import numpy as np
import pandas as pd

from seqanno_core.files.cells.levels import natural_order
from seqanno_core.files.cells.spelling import header_key
from seqanno_core.files.layouts.panel_types import Panel
from seqanno_core.method.problem import Grouping
from seqanno_core.spec import Spec

NOT_RECORDED = "(not recorded)"


def groupings_of(panel: Panel, spec: Spec) -> tuple[Grouping, ...]:
    """Levels come in their evident order, else by name. Units without one make a last level."""
    first_rows, state = panel.rows["stage_index"].to_numpy() == 0, set(map(header_key, spec.columns.state))
    groupings = []
    for place, column in enumerate(spec.columns.groups):
        codes, found = pd.factorize(panel.rows[f"group_{place}"][first_rows], sort=True)
        order = natural_order(found.tolist()) or list(range(len(found)))
        levels = [*(str(found[code]) for code in order), *[NOT_RECORDED] * bool((codes < 0).any())]
        of_unit = np.append(np.argsort(order), len(found))[codes].astype(np.int64)
        groupings.append(Grouping(column, tuple(levels), of_unit, header_key(column) in state))
    return tuple(groupings)
