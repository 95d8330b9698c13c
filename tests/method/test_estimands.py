"""Each spec asks one kind of question, and the estimate is the mean that its kind describes."""

from dataclasses import dataclass

import numpy as np
import pytest

from benchmarks.worlds.caseload import Caseload, comparing, counting
from seqanno_core import estimands, rehearse
from seqanno_core.estimands import Description, OneStageChange, PooledDescription, SustainedPolicy
from seqanno_core.spec import load_spec

TOTALS = {key: value for key, value in counting().items() if key != "horizon"}
LINEAR = {"method": {"learner": "linear"}}


@pytest.mark.parametrize(
    ("spec", "kind"),
    [
        (comparing(), SustainedPolicy()),
        (comparing(horizon=2), OneStageChange(2)),
        (TOTALS, Description()),
        (counting(), PooledDescription(1)),
    ],
)
def test_a_spec_asks_one_kind(spec, kind):
    assert load_spec(spec).estimand == kind


@dataclass(frozen=True)
class LastStageOnly(PooledDescription):
    def start_stages(self, stages):
        return np.arange(stages) == stages - 1


@dataclass(frozen=True)
class EachUnitAlike(PooledDescription):
    def unit_weight(self, starts):
        return starts.any(1).astype(float)


@pytest.mark.parametrize(
    ("kind", "by_hand"),
    [
        (PooledDescription, lambda rows: rows["housed"].mean()),
        (LastStageOnly, lambda rows: rows.loc[rows["month"] == rows["month"].max(), "housed"].mean()),
        (EachUnitAlike, lambda rows: rows.groupby("client")["housed"].mean().mean()),
    ],
)
def test_a_kind_needs_only_say_which_records_count_and_how_much(monkeypatch, kind, by_hand):
    monkeypatch.setattr(estimands, "KINDS", (kind,))
    table = Caseload(300, leave=True).table(0)
    everything = rehearse(table, counting(**LINEAR), "housed", 1.0)
    assert everything.cost == ((table["month"] == table["month"].max()).sum() if kind is LastStageOnly else len(table))
    [exact] = everything.estimates.itertuples()
    assert exact.estimate == pytest.approx(by_hand(table))
    [sampled] = rehearse(table, counting(**LINEAR), "housed", 0.4).estimates.itertuples()
    assert abs(sampled.estimate - exact.estimate) < 3.3 * sampled.se
