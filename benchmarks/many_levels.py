"""The outreach cohort with a site for each client, as a state column or as groups."""

from dataclasses import replace
from typing import Literal

import numpy as np
import pandas as pd

from seqanno_core.simulate.outreach import outreach_cohort
from seqanno_core.simulate.simulated import Simulated, unit_names


def cohort_with_sites(units: int, sites: int, role: Literal["state", "groups"]) -> Simulated:
    """Sites are equally large, and unrelated to anything else."""
    process = outreach_cohort(units)
    columns = process.spec["columns"]
    unit_index, _ = pd.factorize(process.table[columns["unit"]])
    site_index = np.random.default_rng(0).permutation(units) % sites
    table = process.table.assign(site=unit_names("site ", sites)[site_index][unit_index])
    columns = columns | {role: [*columns.get(role, []), "site"]}
    return replace(process, table=table, spec=process.spec | {"columns": columns})
