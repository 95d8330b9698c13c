"""What a rehearsal shows, what it assumes, and why it may refuse."""

from collections.abc import Sequence
from dataclasses import dataclass
from statistics import NormalDist

import numpy as np
import pandas as pd
from scipy.special import stdtrit

from seqanno_core import phrases
from seqanno_core.method.design.registry import BASELINE, DESIGNS, Design
from seqanno_core.method.sampling.order import USUAL_BUDGET
from seqanno_core.vocabulary import Vocabulary

MONTE_CARLO = (
    "The whiskers are the Monte Carlo error: the range (95%) in which each point would settle with endless runs. "
    "Four times the runs halves it."
)
SIMULATED = "Simulated, not a result."
NOT_SIMULATED = "The checks object to your real records, and the simulated ones may do better than they would:"
CLUSTER_MISCONFIGURED = (
    "The cluster for rehearsals is not set up correctly, so they run on this computer. Whoever runs this dashboard "
    "should give its scheduler's address alone, as tcp://HOST:PORT or tls://HOST:PORT."
)
EXTRA_QUESTIONS = (
    "This study's annotators answer extra questions that join the next state, which the simulator cannot imitate. "
    "Use a plan's projection, or rehearse on a fully labelled table."
)
NO_INTERVAL = (
    "The plug-in estimator has no valid interval, so it has no coverage or power. Go back to the usual estimator."
)
UNKNOWN_SCALE = (
    " This may be far out, since nothing says how much the outcome varies: give its spread, or wait for expert labels."
)
NOTHING_TO_BUY = "No record has a label to buy, so there is no budget to rehearse. Go on to estimate."
_Z = NormalDist().inv_cdf(0.975)


@dataclass(frozen=True)
class Basis:
    """What a simulation rests on."""

    labels: int
    fewest_labels: int
    agreement: float | None
    spread: float
    """The standard deviation of a gold label."""
    suggested: float | None
    chosen: bool
    """Whether the user set the difference."""
    text_features: bool


# Rehearsals of a fully labelled table


def vocabulary_of(table: pd.DataFrame) -> Vocabulary:
    """That of the study which `rehearse_many` rehearsed."""
    return Vocabulary.from_json(table.attrs.get("vocabulary", {}))


def monte_carlo_margin(rows: pd.DataFrame, measure: str, comparisons: int = 1) -> pd.Series:
    """Half of a 95% interval for "rmse" or "width", widened where the best of several comparisons is picked."""
    runs = rows["runs"]
    se = rows.get(f"{measure}_se", pd.Series(np.nan, rows.index))
    if measure == "rmse":  # a few runs can look alike by luck, so normal errors set the least that is believed
        se = np.fmax(se, rows["rmse"] / np.sqrt(2 * runs))
    return se * stdtrit(runs - 1, 1 - 0.025 / comparisons)


def rehearsal_sentence(table: pd.DataFrame, policy: str, target: str = "difference") -> str:
    """From `rehearse_many`: the best design at the budget nearest a fifth, against uniform where that was run too."""
    words = vocabulary_of(table)
    rows = table[(table["policy"] == policy) & (table["target"] == target)].dropna(subset="rmse")
    if rows.empty:
        return f"This rehearsal has no result for {words.subject(policy, target)}."
    budget = min(rows["budget"], key=lambda share: abs(share - USUAL_BUDGET))
    rows = rows[rows["budget"] == budget].drop_duplicates("design").set_index("design")
    errors, margins = rows["rmse"], monte_carlo_margin(rows, "rmse")
    design = errors.drop(BASELINE, errors="ignore").idxmin() if len(errors) > 1 else errors.index[0]

    def error_of(name: str) -> str:
        size = words.gap_in_full(errors[name])
        if not margins[name] > 0:
            return size
        return f"{size} (Monte Carlo error ±{words.gap(margins[name], errors[name])})"

    sentence = (
        f"At {phrases.percent(budget)} of the full cost, the design “{DESIGNS[design].title}” typically lands "
        f"{error_of(design)} from the answer that labelling everything gives."
    )
    if design == BASELINE or not errors.get(BASELINE, 0) > 0:
        return sentence
    return f"{sentence} Labelling at random lands {error_of(BASELINE)} from it. {_comparison(rows, design)}"


def _comparison(rows: pd.DataFrame, design: Design) -> str:
    errors, margins = rows["rmse"], monte_carlo_margin(rows, "rmse", comparisons=len(rows) - 1)
    gap = errors[design] - errors[BASELINE]
    if not abs(gap) > np.hypot(margins[design], margins[BASELINE]):
        runs = phrases.count(rows["runs"].min(), "run")
        return f"With {runs}, that gap is within the Monte Carlo error, so neither is shown to be better."
    return (
        f"“{DESIGNS[design].title}” is {abs(gap) / errors[BASELINE]:.0%} {'further' if gap > 0 else 'closer'} than "
        "labelling at random, which is more than the Monte Carlo error."
    )


# Rehearsals on a simulator that was fitted to a study


def share_range(share: pd.Series, runs: pd.Series) -> tuple[pd.Series, pd.Series]:
    """Wilson's 95% interval for a share of runs, which stays open at 0% and 100%."""
    middle = (share * runs + _Z**2 / 2) / (runs + _Z**2)
    margin = _Z * np.sqrt(share * (1 - share) * runs + _Z**2 / 4) / (runs + _Z**2)
    return (middle - margin).clip(0, share), (middle + margin).clip(share, 1)


def headline(rows: pd.DataFrame, words: Vocabulary, policy: str, versus: str, budget: float = USUAL_BUDGET) -> str:
    """From one figure's rows: the first design, at the budget nearest this one."""
    row = _headline_row(rows, budget).iloc[0]
    studies = f"{row['runs']:,} simulated {'study' if row['runs'] == 1 else 'studies'}"
    given = f"With {phrases.percent(row['budget'])} of the full cost (about {phrases.count(row['labels'], 'label')})"
    subject, held = words.subject(policy, row["target"], versus), f"held the truth in {row['coverage']:.0%}"
    if row["target"] == "value":
        margin = words.gap_in_full(row["width"] / 2)
        return f"{given}, {subject} came with a margin of ±{margin}, and intervals {held} of {studies}."
    if row["truth"] == 0:
        finding = f"{subject} is truly 0, a false alarm was raised"
    else:
        finding = f"{subject} is truly {words.gap_in_full(row['truth'])}, it was found"
    return f"{given}, if {finding} in {row['power']:.0%} of {studies}, and intervals {held}."


def monte_carlo_note(rows: pd.DataFrame, budget: float = USUAL_BUDGET) -> str:
    """Which design the headline is about, and how far its shares might move with endless runs."""
    row = _headline_row(rows, budget)

    def span(measure: str) -> str:
        low, high = share_range(row[measure], row["runs"])
        return f"{low.iloc[0]:.0%} to {high.iloc[0]:.0%}"

    spans = [span(measure) for measure in ("power", "coverage") if row[measure].notna().all()]
    settle = f"its share would probably settle within {spans[0]}"
    if len(spans) > 1:
        settle = f"its first share would probably settle within {spans[0]}, and its second within {spans[1]}"
    design = DESIGNS[row["design"].iloc[0]].title
    return f"The sentence above is about the design “{design}”. With many more runs, {settle}."


def assumptions(basis: Basis, words: Vocabulary) -> tuple[str, ...]:
    """What it was fitted to, where the difference comes from, and what it cannot show."""
    sentences = [_fitted_to(basis, words)]
    if basis.suggested is not None:
        source = "gold labels so far" if basis.labels else "silver labels, which may be biased,"
        suggested = f"Your {source} suggest a difference of {words.gap_in_full(basis.suggested)}."
        advice = " That is itself uncertain, so also try the smallest difference that would matter to you."
        sentences.append(suggested if basis.chosen else suggested + advice)
    if not words.estimand.compares:
        sentences.append("The simulator takes the experts' labels to be right, so it cannot vouch for that.")
    else:
        sentences.append(
            f"The simulator has no hidden confounding: nothing outside your columns drives both the {words.action} and "
            "the outcome. So it cannot vouch that your records have none."
        )
    if basis.text_features:
        sentences.append("Simulated records have no text to learn from, so your own intervals may be narrower.")
    return tuple(sentences)


def _fitted_to(basis: Basis, words: Vocabulary) -> str:
    if basis.agreement is None:
        return f"The simulator was fitted to your {words.units} and {phrases.count(basis.labels, 'gold label')}."
    varying = f"to have a standard deviation of {phrases.number(basis.spread)}"
    spread = "to say yes as often as silver does" if words.binary else varying
    return (
        f"Fewer than {basis.fewest_labels} gold labels are back from finished batches, so the simulator rests on "
        f"silver. It takes gold {spread}, and to agree with silver at a correlation of "
        f"{basis.agreement:.2f}. Rehearse again once labels are back."
    )


def _headline_row(rows: pd.DataFrame, budget: float) -> pd.DataFrame:
    first = rows[rows["design"] == rows["design"].iloc[0]]
    return first.iloc[[int((first["budget"] - budget).abs().argmin())]]


def as_on_plan(
    pilot: float | None, waves: int | None, stops: bool, double_share: float, agreement: float | None
) -> str:
    """The choices besides budget and design that a rehearsal takes from Plan. `agreement` is None once it is known."""
    rounds = (
        "the recommended pilot" if pilot is None else f"a pilot of {phrases.percent(pilot)}" if pilot else "no pilot"
    )
    choices = [
        f"{waves or 'several'} waves" if waves or stops else rounds,
        *["a stop at the margin that you set"] * stops,
        f"{phrases.percent(double_share)} read twice" if double_share else "no second readings",
        *([] if agreement is None else [f"a silver–gold agreement of {agreement:g}"]),
    ]
    return f"As on Plan, it takes {phrases.listed(choices)}."


def sent_to_cluster(address: str) -> str:
    return (
        f"The cluster at {address} receives every record's encoded state, action, silver labels, cost and group, "
        "any text features, the gold labels, and the study's settings. It receives no identifiers and no note text, "
        "but records can still be recognisable."
    )


# Refusals


def nothing_to_fit(fewest: int, reason: str) -> str:
    return (
        f"This study cannot be simulated yet: fewer than {fewest} gold labels are back from finished batches, and "
        f"{reason}. Draw a pilot of at least {fewest} labels, and rehearse once they are back."
    )


def labels_all_alike(labels: int) -> str:
    return (
        f"Nearly all of the {labels:,} gold labels are the same, so they cannot show how the outcome varies. "
        "Label more records, and rehearse again."
    )


def out_of_reach(wanted: float, furthest: float, words: Vocabulary) -> str:
    return (
        f"A difference of {words.gap_in_full(wanted)} cannot be simulated: with this outcome, and as far as the policy "
        f"changes what is done, the simulator gets no further than {words.gap_in_full(furthest)}. "
        "Choose one within that."
    )


def run_refused(budget: float, reason: str) -> str:
    return f"A simulated study could not be finished with {phrases.percent(budget)} of the full cost. {reason}"


def unknown_policy(name: str, known: Sequence[str]) -> str:
    if not known:
        return "This study has no policy, so there is none to choose. Leave it out."
    return f'There is no policy "{name}". Choose {phrases.listed([f"“{each}”" for each in known])}.'


def too_large(most: int, words: Vocabulary) -> str:
    return (
        f"This study is too large to simulate many times: its {words.units} times its {words.stages} come to more "
        f"than {most:,}. Use a plan's projection."
    )
