"""Sending labelled records out for a second reading: ones that a person chose, a bridge, or a recheck."""

import secrets
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
import pandas as pd

from seqanno_core.errors import SeqannoError
from seqanno_core.method.random_stream import RandomStream
from seqanno_core.study.steps import wording
from seqanno_core.study.steps.assigning import checked_annotators, checked_name
from seqanno_core.study.steps.batch_drawing import keys_for
from seqanno_core.study.steps.rereading_pools import BRIDGE_RECORDS, bridge_records, read_once, recheck_pool
from seqanno_core.study.steps.undo_and_close import require_complete
from seqanno_core.study.store.history import Change
from seqanno_core.study.store.ledger import BRIDGE, CELL, RECHECK, REREAD, Ledger
from seqanno_core.study.stored_readings import last_recheck


def change_to_reread(ledger: Ledger, items: Iterable[str], annotator: str | None) -> Change:
    keys = {str(item).strip().lower() for item in ([items] if isinstance(items, str) else items)}
    first = ledger.answered[ledger.answered["item"].isin(keys)]
    if not keys or len(first) < len(keys):
        raise SeqannoError("Only items with a saved label can be read a second time. Choose them from the records.")
    if len(again := first[~first["item"].isin(read_once(ledger.assignments)["item"])]):
        raise SeqannoError(f'Item "{again["item"].iloc[0]}" already went out twice. Choose records with one reading.')
    name = annotator and checked_name(annotator, "annotator")
    if name and (first["annotator"].str.casefold() == name.casefold()).any():
        raise SeqannoError(f"{name} gave the first reading of one of these. A second reading needs someone else.")
    return _second_copies(
        ledger, first.sort_values(CELL).assign(annotator=name or ""), wording.reread(len(first), _paid(ledger))
    )


def change_to_bridge(ledger: Ledger, annotator: str, records: int, seed: int | None) -> Change:
    name, seed = checked_name(annotator, "annotator"), _seed(seed)
    if records < 1:
        raise SeqannoError(f"A bridge needs at least one record. Give a number such as {BRIDGE_RECORDS}.")
    first = bridge_records(ledger.assignments, name, records, seed)
    if first.empty:
        raise SeqannoError(
            f"There is nothing for {name} to read again. A bridge takes records that one other named annotator has "
            f"labelled, in a batch that {name} had no share in."
        )
    first = first.sort_values(CELL).assign(annotator=name)
    return _second_copies(
        ledger, first, wording.bridge(len(first), _paid(ledger, in_an_earlier_period=True)), purpose=BRIDGE, seed=seed
    )


def change_to_recheck(ledger: Ledger, annotators: Iterable[str], seed: int | None) -> Change:
    """The records go out in random order, so that nobody can tell which had the rare answer."""
    names, seed = checked_annotators(annotators), _seed(seed)
    if ledger.definition.spec.reward.kind != "binary":
        raise SeqannoError(
            "A recheck corrects a yes-or-no outcome. For a scale, have a share read twice when you draw."
        )
    require_complete(ledger, "A recheck is drawn from all the labels")
    pool, chances = recheck_pool(ledger.assignments, last_recheck(ledger))
    out_of_reach = _out_of_reach(ledger, pool)
    if (out_of_reach > np.bincount(pool["gold"].to_numpy(int), minlength=2)).any():
        raise SeqannoError(
            "Too many of these records are in a bridge, or in a second reading that was given up, and cannot go out "
            "again yet. Upload the answers that were given up, which still count, or recheck after the next batch."
        )
    if pool.empty:
        raise SeqannoError("No label is waiting for a recheck. Draw and label a batch first.")
    pool = pool.iloc[RandomStream([seed, 5]).permutation(len(pool))]
    answer = pool["gold"].to_numpy(int)
    within_reach = np.bincount(answer, minlength=2)
    wanted = np.rint(chances * within_reach)
    chances = np.where(within_reach, wanted / np.maximum(within_reach + out_of_reach, 1), 1.0)
    first = pool[pool.groupby("gold").cumcount().to_numpy() < wanted[answer]]
    first = first.iloc[RandomStream([seed, 6]).permutation(len(first))]
    first = first.assign(annotator=_other_readers(first["annotator"], names))
    facts = {"purpose": RECHECK, "seed": seed, "chances": chances.tolist()}
    return _second_copies(ledger, first, wording.recheck(len(first), _paid(ledger)), **facts)


def _out_of_reach(ledger: Ledger, pool: pd.DataFrame) -> np.ndarray:
    """For each answer, how many labels are neither in the pool nor in a pair that is settled as usual.

    They were picked at random, so the pool's records stand for them too.
    """
    labelled = ledger.answered.dropna(subset="gold").query(f"copy == 1 and drawn_in > {last_recheck(ledger)}")
    to_settle = ledger.pairs["item"][~ledger.pairs["bridge"]]
    others = labelled[~labelled["item"].isin([*pool["item"], *to_settle])]
    return np.bincount(others["gold"].to_numpy(int), minlength=2)


def _paid(ledger: Ledger, in_an_earlier_period: bool = False) -> str:
    """How second readings bear on the budget. Each calendar period has its own."""
    latest = ledger.batches.iloc[-1]
    return wording.paid(latest["continues"] and not (in_an_earlier_period and latest["period"]))


def _other_readers(first_readers: pd.Series, names: Sequence[str]) -> list[str]:
    """For each record, the next of `names` in turn who is not its first reader; "" if nobody is named."""
    readers = []
    for turn, first in enumerate(first_readers):
        others = [name for name in names if name.casefold() != first.casefold()]
        if names and not others:
            raise SeqannoError(f"{first} gave the first reading of some of these. Name someone else as well.")
        readers.append(others[turn % len(others)] if others else "")
    return readers


def _seed(seed: int | None) -> int:
    if seed is not None and seed < 0:
        raise SeqannoError("Give a seed of 0 or more.")
    return secrets.randbelow(10**9) if seed is None else int(seed)


def _second_copies(ledger: Ledger, first: pd.DataFrame, summary: str, **facts: Any) -> Change:
    """They join the latest batch, so that closing it gives them up. Each goes to its `annotator` in `first`."""
    place = ledger.assignments["place"].max() + 1 + pd.factorize(first["unit_index"])[0].astype(np.int64)
    copies = first[[*CELL, "cost", "last_stage"]].assign(batch=len(ledger.batches), copy=2, place=place)
    copies["item"] = keys_for(copies, ledger)
    assignees = copies[["batch", "item"]].assign(annotator=first["annotator"]).query("annotator != ''")
    rows = {"assignments": copies} | ({"assignees": assignees} if len(assignees) else {})
    return Change(REREAD, summary, {"items": len(copies), "cost": float(copies["cost"].sum()), **facts}, rows)
