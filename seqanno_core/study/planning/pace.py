"""A study's own rates: those stored with its draws, and how long the answers that were timed took."""

import re
from contextlib import suppress
from dataclasses import asdict, dataclass, replace
from typing import Any

from pydantic import TypeAdapter

from seqanno_core.report.sentences import desk_sentences
from seqanno_core.study.labelling.timing import summed_timing
from seqanno_core.study.planning.rates import USUAL_RATES, Rates
from seqanno_core.study.planning.remembering import remembered
from seqanno_core.study.snapshot import Snapshot
from seqanno_core.study.store.history import undone_by

FEWEST_LABELS = 10
LEAST_MINUTES = 0.01
_NAMES_MINUTES = re.compile(r"minutes|(?<![a-z])mins", re.IGNORECASE)


@dataclass(frozen=True)
class Pace:
    minutes_per_label: float
    """For a record of average cost, to two digits."""
    labels: int

    @property
    def sentence(self) -> str:
        return desk_sentences.pace(self.minutes_per_label, self.labels)


def measured_pace(snapshot: Snapshot) -> Pace | None:
    """Time over cost, times the study's average cost, since a targeted draw favours cheap records.

    None until enough labels are timed. Those that were undone, or timed before costs were redefined, are left out.
    """
    history = snapshot.history
    timed = summed_timing(snapshot.spec, history["details"][~history["number"].isin(undone_by(history))])
    seconds, cost, labels = (timed.get(key, 0) for key in ("seconds", "timed_cost", "timed"))
    data = snapshot.problem.data
    if labels < FEWEST_LABELS or not cost or not data.open.any():
        return None
    minutes = seconds / cost * data.cost[data.open].mean() / 60
    return Pace(max(float(f"{minutes:.2g}"), LEAST_MINUTES), labels)


def measured_rates(snapshot: Snapshot, rates: Rates = USUAL_RATES) -> Rates:
    """The study's own rates; or the given ones, with the measured minutes a label where there are any."""
    if rates is USUAL_RATES:
        return _own_rates(snapshot)
    pace = measured_pace(snapshot)
    return replace(rates, minutes_per_label=pace.minutes_per_label) if pace else rates


def rates_to_store(snapshot: Snapshot, rates: Rates) -> dict[str, Any]:
    """For a draw's history entry. Minutes that nobody chose are left out, so that they follow what is measured."""
    stored = {name: type(getattr(USUAL_RATES, name))(value) for name, value in asdict(rates).items()}
    unchosen = _unchosen_rates(snapshot)
    if (rates.minutes_per_label, rates.cost_is_minutes) == (unchosen.minutes_per_label, unchosen.cost_is_minutes):
        del stored["minutes_per_label"], stored["cost_is_minutes"]
    return stored


def rates_of_batches(snapshot: Snapshot) -> dict[int, Rates]:
    """Those stored with each batch, or with the last before it that had any. Batches before the first have none."""
    draws = snapshot.history["details"][snapshot.history["event"] == "drawn"]
    found, stored = {}, None
    for details in draws:
        if stored := details.get("rates", stored):
            found[details["batch"]] = replace(_unchosen_rates(snapshot), **stored)
    return found


@remembered
def _own_rates(snapshot: Snapshot) -> Rates:
    """The latest that were stored with a draw. Until then, those of the last scenario that was saved."""
    if drawn_at := rates_of_batches(snapshot):
        return drawn_at[max(drawn_at)]
    for settings in reversed(list(snapshot.scenarios.values())):
        with suppress(KeyError, ValueError):  # a program may save any settings
            return measured_rates(snapshot, TypeAdapter(Rates).validate_python(settings["rates"]))
    return _unchosen_rates(snapshot)


@remembered
def _unchosen_rates(snapshot: Snapshot) -> Rates:
    """The measured minutes. Until there are any, a cost column whose name says so is taken to hold minutes."""
    holds_minutes = bool(_NAMES_MINUTES.search(snapshot.spec.columns.cost or "")) and not measured_pace(snapshot)
    return measured_rates(snapshot, Rates(cost_is_minutes=holds_minutes))
