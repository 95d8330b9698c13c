"""Signs that a state or silver column knows what had not yet happened.

None is proof: a true confounder can predict the outcome well too. So each asks for the user's word.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Literal

import numpy as np

from seqanno_core.checks.check import IN_THE_OPTIONS, Case, rule
from seqanno_core.messages import Message, Remedy
from seqanno_core.method.analysis import Analysis
from seqanno_core.method.models.features import Covariates, mean_of_known, take
from seqanno_core.method.models.folds import one_numpy_thread
from seqanno_core.method.problem import Problem
from seqanno_core.method.screening import correlation, left_by, share_explained, some_units
from seqanno_core.method.trajectories import Floats, Labels, Mask
from seqanno_core.remembering import remembered

Sign = Literal["like silver", "like gold", "rivals silver", "sums up", "late", "stay", "same throughout", "foresees"]

REPRODUCES = 0.8
"""A column that explains this share of the outcome's variance (R²) all but is the outcome."""
STRONG = 0.4
"""A column is suspect from this R², if it also beats silver. What is known beforehand seldom predicts so well."""
VERY_STRONG = 0.6
"""From this R², it is suspect even if it only matches silver."""
MARGIN = 0.1
"""The least gap between two R², or two correlations, that counts, however many rows there are."""
BEYOND_CHANCE = 3.5
"""In standard errors: about one false alarm in 2,000, since every column is tested in several ways."""
FEWEST = 30
"""No sign is looked for in fewer rows, the usual least for a z test."""
_MOST_ROWS = 20_000
_MOST_SERIES = 12
"""A column is compared with the totals of only so many changing columns, which bounds the time on a wide table."""
_SIGNS: dict[Sign, str] = {
    "like silver": "nearly reproduces the silver label of its own {words.stage}",
    "like gold": "nearly reproduces the expert label of its own {words.stage}",
    "rivals silver": "predicts the expert label at least about as well as silver does",
    "sums up": "never changes within {words.a_unit}, and behaves like a total over its {words.stages}",
    "late": "never changes within {words.a_unit}, and says far more about the last {words.stage} than about the first",
    "stay": "never changes within {words.a_unit}, and gives away how long the {words.unit} stayed",
    "same throughout": "is the same at all of {words.a_unit}'s {words.stages}, like a score of the whole case file, "
    "so it was kept out of the history",
    "foresees": "knows more about a later {words.stage}'s outcome than a reading of its own {words.stage} could",
}


@dataclass(frozen=True)
class Suspect:
    role: Literal["state", "silver"]
    column: int
    sign: Sign


def suspects_without_labels(problem: Problem, covariates: Covariates) -> list[Suspect]:
    data, some = problem.data, take(covariates, some_units(problem.data, _MOST_ROWS))
    found = [Suspect("silver", column, "same throughout") for column in data.silver_left_out]
    found = found if problem.spec.method.silver_in_history else []
    silver = np.where(some.has_silver, some.silver.sum(-1), np.nan)
    for column, values in _queried(problem, some):
        at_first = values[np.arange(len(values)), some.present.argmax(1)]
        constant = ((values == at_first[:, None]).all(-1) | ~some.present).all()
        if _fit_unless_lagged(values, silver) > REPRODUCES:
            found.append(Suspect("state", column, "like silver"))
        elif constant and (sign := _sign_of_summary(at_first, silver, some)):
            found.append(Suspect("state", column, sign))
    return found


def suspects_with_labels(problem: Problem, covariates: Covariates, labels: Labels) -> list[Suspect]:
    data = problem.data
    units = np.flatnonzero((labels.known & data.open).any(1))[: _MOST_ROWS // data.shape[1]]
    some, gold = take(covariates, units), np.where(data.open, labels.gold, np.nan)[units]
    known = ~np.isnan(gold)
    if known.sum() < FEWEST:
        return []
    by_silver = share_explained(np.concatenate([some.silver, some.silver_detail], axis=-1)[known], gold[known])
    found = []
    for column, values in _queried(problem, some):
        explained = _fit_unless_lagged(values, gold)
        if explained > REPRODUCES:
            found.append(Suspect("state", column, "like gold"))
        elif some.silver.any() and _rivals(explained, by_silver):
            found.append(Suspect("state", column, "rivals silver"))
    for column in range(data.silver.shape[-1]):
        if column not in data.silver_left_out and _foresees(problem, some, data.silver[units, :, column], gold):
            found.append(Suspect("silver", column, "foresees"))
    return found


def _rivals(explained: float, by_silver: float) -> bool:
    """Whether a column predicts gold clearly better than silver does, or very well and about as well."""
    return explained > max(STRONG, by_silver + MARGIN) or explained > max(VERY_STRONG, by_silver - MARGIN)


def _queried(problem: Problem, covariates: Covariates) -> Iterator[tuple[int, Floats]]:
    """The features of each state column that the user named and has not vouched for."""
    spec, sources = problem.spec, np.array(covariates.sources.state)
    for column, name in enumerate(spec.columns.state):
        if name not in spec.known_before and (sources == column).any():
            yield column, covariates.state[..., sources == column]


def _fit_unless_lagged(values: Floats, outcome: Floats) -> float:
    """R² for the same stage's outcome; 0 for a column that follows the stage before more closely, as it may."""
    known = ~np.isnan(outcome)
    now = share_explained(values[known], outcome[known])
    if now > STRONG and (values[:, 1:] != values[:, :-1])[known[:, 1:]].any():
        pairs = known[:, 1:] & known[:, :-1]
        if share_explained(values[:, 1:][pairs], outcome[:, :-1][pairs]) > now:
            return 0.0
    return now


def _sign_of_summary(values: Floats, silver: Floats, covariates: Covariates) -> Sign | None:
    """Whether a column that never changes within a unit looks like a summary of the unit's later rows."""
    present = covariates.present
    if share_explained(values, present.sum(1).astype(float)) > VERY_STRONG:
        return "stay"
    early = present & (present.cumsum(1) <= present.sum(1, keepdims=True) // 2)
    changing = np.moveaxis(covariates.changing[..., :_MOST_SERIES], -1, 0)
    for series in (silver, covariates.action.astype(float), *changing):
        halves = np.column_stack([_mean_over(series, rows) for rows in (early, present & ~early)])
        both = ~np.isnan(halves).any(1)
        if both.sum() >= FEWEST and _is_total_of(values[both], halves[both]):
            return "sums up"
    units = np.arange(len(silver))
    first, last = silver[units, present.argmax(1)], silver[units, present.cumsum(1).argmax(1)]
    both = (present.sum(1) > 1) & ~np.isnan(first + last)
    at_first, at_last = (share_explained(values[both], series[both]) for series in (first, last))
    gain_needed = max(MARGIN, BEYOND_CHANCE**2 * 2 / max(both.sum(), 1))
    return "late" if at_last > 2 * max(at_first, 0) + gain_needed else None


def _mean_over(series: Floats, rows: Mask) -> Floats:
    return mean_of_known(np.where(rows, series, np.nan))


def _is_total_of(values: Floats, halves: Floats) -> bool:
    """Given their total, more of one half means less of the other. Given a cause of both, they are merely unrelated."""
    given = correlation(*left_by(values, halves).T)
    return given < min(correlation(*halves.T), 0) - max(MARGIN, BEYOND_CHANCE / np.sqrt(len(halves)))


def _foresees(problem: Problem, covariates: Covariates, silver: Floats, gold: Floats) -> bool:
    """Whether a stage's silver knows the next stage's outcome better than a reading of its own stage could.

    Such a reading cannot beat that stage's gold label at it; or, for a final outcome, match the last stage's silver.
    """
    rival = silver[:, 1:] if problem.spec.reward.terminal else gold[:, :-1]
    triples = np.stack([gold[:, 1:], silver[:, :-1], rival], axis=-1)
    rows = ~np.isnan(triples).any(-1)
    context = np.concatenate([covariates.state, covariates.action[..., None], covariates.stage_columns()], axis=-1)
    context = np.concatenate([context[:, :-1], context[:, 1:]], axis=-1, dtype=float)[rows]
    if rows.sum() < FEWEST + context.shape[1]:
        context = context[:, :0]
    if rows.sum() < FEWEST:
        return False
    later, early_silver, rival = left_by(context, triples[rows]).T
    foresight, benchmark = abs(correlation(early_silver, later)), abs(correlation(rival, later))
    chance = BEYOND_CHANCE / np.sqrt(rows.sum() - context.shape[1])
    if problem.spec.reward.terminal:
        return foresight > max(REPRODUCES * benchmark, STRONG, chance)
    return foresight > benchmark + max(MARGIN, chance * np.sqrt(1 - abs(correlation(early_silver, rival))))


@remembered
def find_suspects(analysis: Analysis) -> tuple[Suspect, ...]:
    """Those that show without any label."""
    problem, covariates = analysis.problem, analysis.covariates
    with one_numpy_thread():
        return tuple(suspects_without_labels(problem, covariates))


def _all_suspects(case: Case) -> list[Suspect]:
    """One sign for each column. For a further outcome nothing is judged against silver, which is about the main one."""
    found = [] if case.further else list(find_suspects(case.analysis))
    if case.estimation is not None:
        with one_numpy_thread():
            found += suspects_with_labels(case.problem, case.analysis.covariates, case.labels)
    one_each = {(suspect.role, suspect.column): suspect for suspect in found}
    return [suspect for suspect in one_each.values() if not case.further or suspect.sign == "like gold"]


@rule("Hindsight", "records", needs="adjustment", each_outcome=True)
def hindsight(case: Case) -> Message:
    suspects, words = _all_suspects(case), case.words
    if not suspects:
        return Message.note("no hindsight", "No column shows a sign of knowing what had not yet happened.")
    columns = [getattr(case.names, suspect.role)[suspect.column] for suspect in suspects]
    signs = [
        f"{suspect.role.capitalize()} column “{column}” {_SIGNS[suspect.sign].format(words=words)}."
        for suspect, column in zip(suspects, columns, strict=True)
    ]
    state = [column for suspect, column in zip(suspects, columns, strict=True) if suspect.role == "state"]
    advice, remedies = [], []
    if state:
        advice.append(
            "If the column was filled in or overwritten afterwards, set up or amend the study without it. If it was "
            f"really known before the {words.action}, confirm that ({IN_THE_OPTIONS})."
        )
        others = [column for column in case.problem.spec.columns.state if column not in state]
        remedies += [
            Remedy("Leave it out", ("columns",), "state", others),
            Remedy("Or confirm it", (), "known_before", state),
        ]
    if len(state) < len(suspects):
        advice.append(
            f"Score each {words.stage} from its own notes, or stop allowing for earlier silver ({IN_THE_OPTIONS})."
        )
        remedies.append(Remedy("Ignore earlier silver", ("method",), "silver_in_history", False))
    cause = " ".join([*signs, f"If it does know what came after the {words.action}, the result is wrong."])
    fields = {"signs": {column: suspect.sign for suspect, column in zip(suspects, columns, strict=True)}}
    return Message("hindsight", cause, "", tuple(remedies), "warn", " ".join(advice), fields)
