"""What second readings would cost, and when a bridge or a recheck is worth offering."""

from collections.abc import Iterable

import numpy as np

from seqanno_core import phrases
from seqanno_core.study.planning.prices import Prices
from seqanno_core.study.planning.rates import USUAL_RATES, Rates
from seqanno_core.study.snapshot import Snapshot
from seqanno_core.study.steps.rereading_pools import bridge_records, newcomers, recheck_pool


def second_reading_price(snapshot: Snapshot, items: Iterable[str]) -> str:
    """The hours and money that reading these items again would take."""
    sent = snapshot.assignments
    return _price(snapshot, sent[sent["item"].isin(list(items))].drop_duplicates("item", keep="last")["cost"].sum())


def bridge_price(snapshot: Snapshot, annotator: str, rates: Rates = USUAL_RATES) -> str:
    """The records, hours and money of a bridge for this annotator; empty if there is nothing for them to read."""
    records = bridge_records(snapshot.assignments, annotator)
    if records.empty:
        return ""
    return f"{phrases.count(len(records), 'record')}, about {_price(snapshot, records['cost'].sum(), rates)}"


def awaiting_a_bridge(snapshot: Snapshot) -> dict[str, str]:
    """The annotators whom nothing compares with those before them, each with the price of a bridge."""
    prices = {name: bridge_price(snapshot, name) for name in newcomers(snapshot.assignments)}
    return {name: price for name, price in prices.items() if price}


def joining_sentence(snapshot: Snapshot, team: Iterable[str], rates: Rates = USUAL_RATES) -> str:
    """What a bridge would add for those of the next batch's `team` who are new; empty if nobody is.

    `snapshot` is of the whole study, and not of one period.
    """
    known, team = set(snapshot.assignments["annotator"].str.casefold()), list(team)
    new = [name for name in team if name.casefold() not in known]
    if not new or not (price := bridge_price(snapshot, new[0], rates)):
        return ""
    who = f"{phrases.listed(new)} {'is' if len(new) == 1 else 'are'} new"
    bridge = f"A bridge of earlier labels to read again adds {price}{', for each' * (len(new) > 1)}."
    if len(new) < len(team):
        return f"{who}. Sharing this batch will show how they differ from the others, so a bridge is optional. {bridge}"
    return (
        f"{who}, and a stricter or kinder reader looks like a change. {bridge} “Send and collect” offers it "
        "once this budget is drawn, and it comes on top. Even so, the margin will be wider than shown, most of all for "
        "a rare outcome."
    )


def recheck_price(snapshot: Snapshot) -> str:
    """The records, hours and money of a recheck; empty if the outcome is no yes or no, or no label awaits one."""
    if snapshot.spec.reward.kind != "binary" or snapshot.outstanding:
        return ""
    pool, chances = recheck_pool(snapshot.assignments, snapshot.last_recheck)
    if pool.empty:
        return ""
    chance = chances[pool["gold"].to_numpy(np.int64)]
    return f"{phrases.count(round(chance.sum()), 'record')}, about {_price(snapshot, chance @ pool['cost'])}"


def _price(snapshot: Snapshot, cost: float, rates: Rates = USUAL_RATES) -> str:
    prices, share = Prices.of(snapshot, rates), cost / (snapshot.problem.data.full_cost or 1)
    return f"{prices.text(share, 'hours')} and {prices.text(share, 'money')}"
