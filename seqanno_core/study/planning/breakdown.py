"""Where a label teaches most, who gets labelled, and why.

A record's signal is σ = weight × doubt: how much its outcome counts in the estimate, times how far that outcome may be
from its prediction. The optimal design labels in proportion to σ / √cost.
"""

from collections.abc import Mapping
from typing import Literal, NamedTuple

import numpy as np
import pandas as pd

from seqanno_core import phrases
from seqanno_core.remembering import remembered
from seqanno_core.study.planning.budget_plan import Plan, vocabulary
from seqanno_core.study.planning.record_groups import ACTION, STAGE, groups_by, has_stages, usual_grouping
from seqanno_core.study.snapshot import Snapshot
from seqanno_core.vocabulary import PLAIN, Vocabulary

NOTICEABLE = 1.15
"""Two groups differ when one's figure is this many times the other's."""
_FEWEST_TO_NAME = 10
"""A sentence singles out no group with fewer records, unless all are that small: its figure may be one record's."""
NOTHING_TO_LABEL = "Every outcome is already known, so there is nothing to label."
TEACHES_EVENLY = "A label teaches about as much wherever it goes."
Cause = Literal["weight", "doubt", "cost"]
CAUSES: dict[Cause, str] = {
    "weight": "their outcomes count more in the estimate",
    "doubt": "their outcomes are harder to predict",
    "cost": "they are cheaper to label",
}


@remembered
def sigma_table(snapshot: Snapshot, by: str) -> pd.DataFrame:
    """group, stage, items, sigma, doubt, weight, cost: by group and stage, root mean squares and mean cost."""
    groups, data, signal = groups_by(snapshot, by), snapshot.problem.data, snapshot.planner.signal
    items = groups.total(data.open)
    cells = np.flatnonzero(items)
    variance, residual, cost = (
        groups.total(values)[cells] / items[cells] for values in (signal.variance, signal.residual_variance, data.cost)
    )
    columns = {
        "group": np.array(groups.levels, object)[cells // groups.stage_count],
        "stage": np.array(snapshot.panel.names.stages, object)[cells % groups.stage_count],
        "items": items[cells].astype(int),
        "sigma": np.sqrt(variance),
        "doubt": np.sqrt(residual),
        "weight": np.sqrt(np.divide(variance, residual, out=np.zeros(len(cells)), where=residual > 0)),
        "cost": cost,
    }
    table = pd.DataFrame(columns, index=cells)
    table.attrs["stages"] = list(snapshot.panel.names.stages)
    return table


def who_table(snapshot: Snapshot, plan: Plan, by: str) -> pd.DataFrame:
    """The sigma table, with each group's expected labels and the share of its records that they are."""
    table = sigma_table(snapshot, by)
    labels = groups_by(snapshot, by).total(plan.inclusion)[table.index]
    return table.assign(labels=labels, share=labels / table["items"].to_numpy())


class Peak(NamedTuple):
    """The group and stage where σ is highest."""

    place: str
    """Follows "a label teaches most"."""
    sigma: float
    overall: float

    @property
    def stands_out(self) -> bool:
        return self.sigma > NOTICEABLE * self.overall

    @property
    def sentence(self) -> str:
        return f"A label teaches most {self.place}." if self.stands_out else TEACHES_EVENLY

    @property
    def against_overall(self) -> str:
        return f"{self.sigma / self.overall:.1f} times the overall level"


def sigma_peak(snapshot: Snapshot) -> Peak | None:
    """None where there is nothing to label."""
    by, words = usual_grouping(snapshot), vocabulary(snapshot)
    table = sigma_table(snapshot, by)
    if table.empty:
        return None
    sizeable = table[table["items"] >= min(_FEWEST_TO_NAME, table["items"].max())]
    top = sizeable.loc[sizeable["sigma"].idxmax()]
    overall = float(np.sqrt(np.average(table["sigma"] ** 2, weights=table["items"])))
    same_group = table.loc[table["group"] == top["group"], "sigma"]
    # A group that is about as uncertain at each of its stages is named without one.
    at_every_stage = len(same_group) > 1 and top["sigma"] <= NOTICEABLE * same_group.min()
    when = [_named(STAGE, top["stage"], words)] if has_stages(snapshot) and not at_every_stage else []
    who = [] if by == STAGE else [f"for {words.units} {_named(by, top['group'], words)}"]
    return Peak(", ".join(when + who), float(top["sigma"]), overall)


def sigma_sentence(snapshot: Snapshot) -> str:
    """The stage and action where a label teaches most."""
    if (peak := sigma_peak(snapshot)) is None:
        return NOTHING_TO_LABEL
    return f"{peak.sentence} Uncertainty (σ) there is {peak.against_overall}." if peak.stands_out else peak.sentence


def stage_sigma_sentence(plan: Plan) -> str:
    """Why a stage with a larger σ may get fewer labels, with this plan's clearest case of it; empty for one stage."""
    stages = plan.stages.assign(labels=phrases.whole_parts(plan.stages["labels"])).query("items > 0")
    if len(stages) < 2:
        return ""
    reasons = _fewer_labels_despite_sigma(plan.vocabulary, plan.in_turn)
    for high in stages.sort_values("sigma", ascending=False).itertuples():
        better_served = stages[(stages["sigma"] < 0.99 * high.sigma) & (stages["labels"] > high.labels)]
        if len(better_served):
            low = better_served.loc[better_served["labels"].idxmax()]
            pairs = (high.stage, low["stage"]), (high.sigma, low["sigma"]), (high.labels, low["labels"])
            return f"{reasons} {_outnumbered(*pairs, plan.vocabulary)}"
    return reasons


def why_sentence(table: pd.DataFrame, by: str, words: Vocabulary = PLAIN) -> str:
    """Names the groups of a `who_table` that are most and least often labelled, and what sets them apart."""
    if table.empty:
        return NOTHING_TO_LABEL
    names, group = np.unique(table["group"].to_numpy(str), return_inverse=True)
    items = np.bincount(group, table["items"])

    def mean(column: str, power: int = 1) -> np.ndarray:
        return (np.bincount(group, table["items"].to_numpy() * table[column].to_numpy() ** power) / items) ** (
            1 / power
        )

    share, records = mean("share"), "records" if table["stage"].nunique() > 1 else words.units
    sizeable = np.flatnonzero(items >= min(_FEWEST_TO_NAME, items.max()))
    most, least = sizeable[share[sizeable].argmax()], sizeable[share[sizeable].argmin()]
    if share[most] <= NOTICEABLE * share[least]:
        overall = phrases.percent(np.average(share, weights=items))
        return f"Every group is labelled about equally often: {overall} of its {records}."

    weight, doubt, cost = mean("weight", 2), mean("doubt", 2), mean("cost")
    figures: dict[Cause, tuple[float, float]] = {
        "weight": (weight[most], weight[least]),
        "doubt": (doubt[most], doubt[least]),
        "cost": (cost[least], cost[most]),
    }
    causes = {cause: (high, low) for cause, (high, low) in figures.items() if high > NOTICEABLE * low}
    favoured = f"{phrases.capitalised(records)} {_named(by, names[most], words)}"
    ranking = (
        f"{favoured} are labelled most often ({phrases.percent(share[most])} of them), and those "
        f"{_named(by, names[least], words)} least ({phrases.percent(share[least])})."
    )
    why = _reasons(causes) or (table["stage"].nunique() > 1 and _tied_together(words))
    return f"{ranking} The first are favoured because {why}." if why else ranking


def _named(by: str, group: str, words: Vocabulary) -> str:
    """Words that follow "records", to say which group they are in."""
    if by == STAGE:
        return f"at {words.stage_called(group)}"
    return f"with {words.action if by == ACTION else by} “{group}”"


def _fewer_labels_despite_sigma(words: Vocabulary, in_turn: bool) -> str:
    stage = words.stage
    raised = (
        f" Also, the plan labels a later {stage} only along with the same {words.unit}'s earlier ones, so an uncertain "
        f"later {stage} raises the earlier ones too."
    )
    return (
        f"A larger σ does not always bring more labels. One {stage} may hold fewer records than another, its labels "
        f"may cost more, or its σ may come from a few records, which few labels cover.{raised if in_turn else ''}"
    )


def _outnumbered(
    stages: tuple[str, str], sigmas: tuple[float, float], labels: tuple[int, int], words: Vocabulary
) -> str:
    """Each pair has the more uncertain stage first."""
    uncertain, other = map(words.stage_called, stages)
    high, low = (phrases.number(sigma, min(sigmas[1], 10 * (sigmas[0] - sigmas[1]))) for sigma in sigmas)
    return (
        f"Here, {uncertain} has a larger σ than {other} ({high} against {low}), yet the present plan gives it "
        f"{phrases.count(labels[0], 'label')} against {labels[1]:,}."
    )


def _reasons(causes: Mapping[Cause, tuple[float, float]]) -> str:
    """Each cause has its higher and its lower figure."""
    reasons = [
        f"{CAUSES[cause]} (by {high / low:.1f} times)" if high < 100 * low else CAUSES[cause]
        for cause, (high, low) in causes.items()
    ]
    return phrases.listed(reasons)


def _tied_together(words: Vocabulary) -> str:
    return f"a later {words.stage} is labelled only along with the earlier ones, which ties them together"
