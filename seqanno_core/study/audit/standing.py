"""How far the labelling behind an estimate has come, and what a reader must therefore be told."""

import pandas as pd

from seqanno_core.method.design.stopping import widest_margin
from seqanno_core.report.sentences import result_notes
from seqanno_core.study.snapshot import Snapshot


def standing_batches(snapshot: Snapshot) -> pd.DataFrame:
    """All but those that were cancelled, by closing them without any answer."""
    batches = snapshot.batches
    return batches[~batches["closed"] | batches["batch"].isin(snapshot.answered["batch"])]


def more_to_draw(snapshot: Snapshot) -> bool:
    """Whether the latest batch was a pilot or a wave, and the rest of its budget is still to be drawn."""
    batches = standing_batches(snapshot)
    if batches.empty:
        return False
    latest = batches.iloc[-1]
    left_budget = latest["kind"] == "pilot" or latest["wave"]
    return bool(left_budget and not latest["stopped"] and snapshot.sample.undrawn.any())


def notes_on(snapshot: Snapshot) -> list[str]:
    """For a snapshot that has an estimate."""
    batches, items, unfinished = standing_batches(snapshot), snapshot.assignments, more_to_draw(snapshot)
    latest = batches.tail(1)
    asked_margin = latest["stop_at"].dropna().tolist()
    several_more = bool(asked_margin) or (latest["waves"] > 2).any()
    too_wide = bool(asked_margin) and widest_margin(snapshot.problem, snapshot.estimation) > asked_margin[0]
    return result_notes.notes(
        simulated=bool(snapshot.sample_name),
        summed_stages=1 if snapshot.spec.reward.terminal else snapshot.problem.span,
        valid_interval=snapshot.estimation.valid_interval,
        only_pilot=unfinished and (latest["kind"] == "pilot").any() and not several_more,
        waves_to_come=unfinished,
        stopped=latest["stopped"].any(),
        too_wide=too_wide and not unfinished,
        topped_up=(batches["kind"] == "top-up").any(),
        dropped=int(((items["status"] == "dropped") & items["batch"].isin(batches["batch"])).sum()),
        unclear=int(snapshot.labels.unclear.sum()),
        unsettled=snapshot.double_coding.unsettled,
    )
