"""From stored draws and answers to the arrays that the method works on."""

import numpy as np
import pandas as pd

from seqanno_core.method.analysis import Analysis
from seqanno_core.method.problem import Problem
from seqanno_core.method.sampling.batches import Batch, Sample
from seqanno_core.method.trajectories import Labels, Mask
from seqanno_core.study.snapshot import Fitted
from seqanno_core.study.steps.double_coding import final_answers
from seqanno_core.study.store.large_tables import Probabilities, cells_of
from seqanno_core.study.store.ledger import Ledger
from seqanno_core.study.store.schema import state_columns


def assemble(problem: Problem, analysis: Analysis, ledger: Ledger, stored: list[Probabilities]) -> Fitted:
    batches = [
        Batch(
            kind=row.kind,
            design=row.design,
            budget=row.budget,
            seed=row.seed,
            stage=None if pd.isna(row.stage) else int(row.stage),
            nested=row.nested,
            inclusion=cells.inclusion,
            drawn=cells.drawn,
            returned=_kept_items(ledger, row.batch, cells.drawn) if row.closed else None,
        )
        for row, cells in zip(ledger.batches.itertuples(), stored, strict=True)
    ]
    sample = Sample.of(problem.data, batches)
    signal = stored[-1].residual_variance if stored else None
    return Fitted(analysis, sample, _labels(problem, ledger, sample.drawn), signal)


def _kept_items(ledger: Ledger, batch: int, drawn: Mask) -> Mask | None:
    """The items of a closed batch with a copy that was not dropped; None when that is all of them."""
    items = ledger.assignments
    kept = np.zeros_like(drawn)
    kept[cells_of(items[(items["batch"] == batch) & (items["status"] != "dropped")])] = True
    return None if np.array_equal(kept, drawn) else kept


def _labels(problem: Problem, ledger: Ledger, drawn: Mask) -> Labels:
    extras = state_columns(len(problem.spec.annotation.state))
    labels = Labels.start(problem.data, len(extras))
    answers = final_answers(ledger)
    answers = answers[drawn[cells_of(answers)]]
    cells = cells_of(answers)
    labels.gold[cells] = answers["gold"]
    labels.unclear[cells] = answers["gold"].isna()
    labels.state[cells] = answers[extras]
    return labels
