"""Whatever people do, in whatever order, the books balance and the study can be finished."""

import tempfile
from contextlib import suppress
from pathlib import Path

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from seqanno_core import SeqannoError, Study
from seqanno_core.method.sampling.batches import replay
from tests.study.helpers import cohort, filled, finish, label, quick_spec, upload

STEPS = st.permutations(["draw", "draw", "draw", "top up", "some", "some", "all", "all", "close", "close", "undo"])


@settings(max_examples=4)
@given(STEPS, st.booleans(), st.sampled_from([0, 0.2]))
def test_the_books_balance_after_every_step(steps, joint, double_share):
    table, budget, sheets = cohort(60), 0.4, []
    with tempfile.TemporaryDirectory() as folder:
        rules = quick_spec(columns={"cost": "minutes"}, annotation={"reward_in_state": joint})
        study = Study.new(Path(folder) / "s.duckdb", table, rules)
        for number, step in enumerate(["draw", *steps]):
            budget += 0.2 * (step == "top up")
            if step in ("draw", "top up"):
                if not study.status().outstanding:
                    study.draw(budget, 0.15, seed=number, annotators=["A", "B"], double_share=double_share)
                    sheets.append(filled(study, table))
            elif step in ("some", "all"):  # a piece may come from a batch that was closed long ago
                piece = sheets[-1] if step == "all" else sheets[number % len(sheets)][number % 2 :: 2]
                study.gold(upload(piece))
            else:
                with suppress(SeqannoError):
                    study.close_batch() if step == "close" else study.undo()

            snapshot = study.snapshot()
            sample, labels, items = snapshot.sample, snapshot.labels, snapshot.assignments
            assert sample.spent <= snapshot.spent <= budget * table["minutes"].sum()
            assert not (labels.returned & ~sample.drawn).any()
            assert snapshot.outstanding >= (sample.drawn & ~labels.returned).sum()
            assert items["item"][items["status"] != "dropped"].is_unique
            assert all(replay(snapshot.problem.data, sample.batches))

        label(study, table)
        while study.draw(1.0).batch:
            label(study, table)
        assert np.isfinite(finish(study, table, 1.0).estimates["se"]).all()
        assert study.verify() == []
