"""From stored answers to who read what."""

import numpy as np
import pandas as pd

from seqanno_core.method.trajectories import UNNAMED, Readings
from seqanno_core.study.steps.double_coding import final_answers
from seqanno_core.study.store.ledger import CELL, RECHECK, Ledger
from seqanno_core.study.store.schema import state_columns


def readings_in(ledger: Ledger) -> Readings:
    """Of every record that has a reading with a value. A name counts once, however it was capitalised."""
    spec, answers = ledger.definition.spec, ledger.answered.dropna(subset="gold")
    values = ["gold", *state_columns(len(spec.extra_questions))[len(spec.annotation.state) :]]
    reader, _ = pd.factorize(answers["annotator"].str.casefold().replace("", None))
    names = answers["annotator"].groupby(reader).first().drop(UNNAMED, errors="ignore")
    answers = answers.assign(reader=reader).sort_values("copy", kind="stable")

    is_second = answers.duplicated(CELL)
    first = answers[~is_second]
    second = first[CELL].merge(answers[is_second], how="left")
    second_counts = second["item"].isin(final_answers(ledger)["item"]).to_numpy()
    first_reader, second_reader = (each["reader"].fillna(UNNAMED).to_numpy(np.int64) for each in (first, second))
    rechecks = _rechecks(ledger)
    chance = np.ones(len(first))
    for entry, chances in rechecks.items():
        sent = (second["drawn_in"] == entry).to_numpy()
        chance[sent] = chances[(first["gold"].to_numpy()[sent] > 0).astype(int)]
    chosen = [*ledger.rereads(None), *ledger.rereads(RECHECK)]
    published = ledger.history["number"][ledger.history["event"] == "published"].min()
    return Readings(
        names=tuple(names),
        unit=first["unit_index"].to_numpy(np.int64),
        stage=first["stage_index"].to_numpy(np.int64),
        batch=first["batch"].to_numpy(np.int64),
        reader=first_reader,
        first=first[values].to_numpy(float),
        second_reader=second_reader,
        second=second[values].to_numpy(float),
        at_random=~second["drawn_in"].isin(chosen).to_numpy(),
        counted_reader=np.where(second_counts, second_reader, first_reader),
        rechecked=first["drawn_in"].to_numpy() < max(rechecks, default=0),
        recheck_chance=chance,
        in_team=~(first["drawn_in"].to_numpy() > published),
    )


def last_recheck(ledger: Ledger) -> int:
    """The history entry of the latest recheck that was not given up whole; 0 if there is none."""
    return max(_rechecks(ledger), default=0)


def _rechecks(ledger: Ledger) -> dict[int, np.ndarray]:
    """By entry, the stored chances for a first label of 0 and of 1, times the share that was not given up."""
    items = ledger.assignments
    kept = (items["status"] != "dropped").groupby(items["drawn_in"]).mean()
    drawn = ledger.rereads(RECHECK).items()
    return {entry: np.array(details["chances"]) * kept[entry] for entry, details in drawn if kept.get(entry)}
