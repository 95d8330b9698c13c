"""How long a label takes, from the answers that were timed."""

from dataclasses import dataclass, replace

from seqanno_core.report.sentences import desk_sentences
from seqanno_core.study.labelling.timing import cost_basis
from seqanno_core.study.planning.prices import USUAL_RATES, Rates
from seqanno_core.study.snapshot import Snapshot

FEWEST_LABELS = 10
LEAST_MINUTES = 0.01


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
    timed: dict[int, dict] = {}
    history, basis = snapshot.history, cost_basis(snapshot.spec)
    for number, event, details in zip(history["number"], history["event"], history["details"], strict=True):
        if details.get("costs") == basis:
            timed[number] = details
        elif event == "undone":
            for entry in details.get("entries", [details.get("upload")]):
                timed.pop(entry, None)
    seconds, cost, labels = (sum(each[key] for each in timed.values()) for key in ("seconds", "timed_cost", "timed"))
    data = snapshot.problem.data
    if labels < FEWEST_LABELS or not cost or not data.open.any():
        return None
    minutes = seconds / cost * data.cost[data.open].mean() / 60
    return Pace(max(float(f"{minutes:.2g}"), LEAST_MINUTES), labels)


def measured_rates(snapshot: Snapshot, rates: Rates = USUAL_RATES) -> Rates:
    """`rates`, with the measured minutes a label where there are any."""
    pace = measured_pace(snapshot)
    return replace(rates, minutes_per_label=pace.minutes_per_label) if pace else rates
