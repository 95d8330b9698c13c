"""The answers beyond each policy's value, ready to show. The dashboard, the terminal and the report show the same."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import partial

import pandas as pd
import plotly.graph_objects as go

from seqanno_core.checks.verdict import Verdict
from seqanno_core.method.analysis import Analysis
from seqanno_core.method.answers import pricing
from seqanno_core.method.answers.all_answers import Answers
from seqanno_core.method.answers.by_group import TESTED
from seqanno_core.method.answers.by_period import COLUMNS, GROUP_COLUMNS, period_group_table
from seqanno_core.method.answers.by_time import NO_LABEL, stages_as_recorded
from seqanno_core.method.problem import FEWEST_IN_A_GROUP
from seqanno_core.phrases import capitalised
from seqanno_core.report import comparisons as say
from seqanno_core.report import figures
from seqanno_core.report.periods import EACH_ALONE, Periods, other_levels, period_sentence, revisions
from seqanno_core.report.result_tables import ResultTable
from seqanno_core.study.published import Published
from seqanno_core.study.snapshot import Snapshot
from seqanno_core.vocabulary import FIGURES, Vocabulary

CONTRASTS, GROUPS, LAGS, STAGES, NEEDS = "A or B?", "For whom?", "When?", "Over time", "At what price?"
PERIODS = "What changed?"
MOST_PLOTTED = 40
_MOST_LINES = 8
"""A trend is charted for at most so many groups, beyond which the lines cannot be told apart."""

Chart = Callable[[], go.Figure]


@dataclass(frozen=True)
class Topic:
    sentences: list[str]
    """The first is the answer."""
    charts: dict[str, Chart] = field(default_factory=dict)
    """By what each shows."""
    tables: list[ResultTable] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    leading_policy: str = ""
    """The policy that the answer puts ahead of the others, if it compares them."""


def chosen_topic(answers: Answers) -> str | None:
    """The question that the study was set up for, unless that is a policy's difference or a plain description."""
    spec = answers.analysis.problem.spec
    if spec.describes_periods:
        return PERIODS
    if spec.aim == "groups":
        return GROUPS
    if spec.target == "contrast":
        return CONTRASTS
    return LAGS if LAGS in topics(answers) else None


def topics(
    answers: Answers,
    verdict: Verdict | None = None,
    *,
    shared: bool = False,
    published: Published | None = None,
    last_period: str | None = None,
) -> dict[str, Callable[[], Topic]]:
    """Those that the study can answer, each worked out when it is called. If `shared`, small groups are pooled.

    `last_period` is the calendar period to report on.
    """
    problem, words = answers.analysis.problem, Vocabulary.of(answers.analysis.problem)
    spec, valid = problem.spec, answers.estimation.valid_interval
    over_time = problem.data.shape[1] > 1 and not spec.reward.terminal and not spec.by_period
    possible: dict[str, tuple[object, Callable[[], Topic]]] = {
        PERIODS: (
            spec.by_period,
            partial(_periods, answers, words.of_one_stage, shared, published or Published(), last_period),
        ),
        CONTRASTS: (len(problem.policies) > 1, partial(_contrasts, answers, words)),
        GROUPS: (problem.groupings and not spec.describes_periods, partial(_groups, answers, words, shared)),
        LAGS: (
            problem.policies and valid and problem.estimand.pooled and problem.span > 1,
            partial(_lags, answers, words),
        ),
        STAGES: (over_time and valid, partial(_stages, answers, words, shared)),
        NEEDS: (problem.policies, partial(_price, answers, words)),
    }
    failed = verdict is not None and verdict.status == "fail"
    return {title: partial(_unclaimed, make) if failed else make for title, (asked, make) in possible.items() if asked}


def needs(analysis: Analysis, verdict: Verdict) -> Topic:
    """How much of each action the policies take, and at what cost. No label is needed for that."""
    words, confidence = Vocabulary.of(analysis.problem), analysis.problem.spec.confidence
    topic = _action_use(pricing.action_use(analysis, confidence), words)
    costs = pricing.extra_cost(analysis, confidence).itertuples()
    priced = [say.extra_cost(row, confidence, _counted(analysis), words) for row in costs]
    return replace(topic, sentences=[say.DO_NOT_QUOTE] if verdict.status == "fail" else [*priced, *topic.sentences])


def _unclaimed(make: Callable[[], Topic]) -> Topic:
    return replace(make(), sentences=[say.DO_NOT_QUOTE])


def reportable_periods(snapshot: Snapshot, estimated: bool) -> list[str]:
    """In calendar order, the periods that were published and, if the study has an estimate, those that it covers."""
    known = {*Published.of(snapshot).entries, *(snapshot.answers.periods["period"] if estimated else ())}
    return [name for name in snapshot.problem.stage_names if name in known]


def published_periods(snapshot: Snapshot, last: str | None = None) -> Topic | None:
    """What was published, for while there is no estimate; None if nothing was, or `last` was not."""
    published, confidence = Published.of(snapshot), snapshot.spec.confidence
    if not published.entries or last not in (None, *published.entries):
        return None
    periods = published.periods(pd.DataFrame(columns=COLUMNS), confidence)
    by_group = published.groups(pd.DataFrame(columns=GROUP_COLUMNS), confidence)
    words = Vocabulary.of(snapshot.problem).of_one_stage
    return _trend(Periods.of(periods, words, True, last), by_group, words, shared=True)


def _periods(answers: Answers, words: Vocabulary, shared: bool, published: Published, last: str | None) -> Topic:
    confidence, problem = answers.estimation.confidence, answers.analysis.problem
    shown = Periods.of(published.periods(answers.periods, confidence), words, shared, last)
    groupings = answers.shared_groupings if shared else problem.groupings
    by_group = published.groups(period_group_table(problem, answers.estimation, groupings), confidence)
    topic = _trend(shown, by_group, words, shared)
    topic.sentences.extend([*revisions(shown, words), *other_levels(shown, confidence)])
    return topic


def _trend(shown: Periods, by_group: pd.DataFrame, words: Vocabulary, shared: bool) -> Topic:
    time, title = capitalised(words.stage), words.value_title
    trend = shown.levels.assign(policy=f"All {words.units}")
    topic = Topic(
        [period_sentence(shown, words)],
        {f"All {words.units}": partial(figures.course, _both_trends(trend), "period", time, title, zero=False)},
        [
            ResultTable.of(title, _marked(shown.levels)[["period", *FIGURES, "records", "labels", "caution"]]),
            ResultTable.of(f"Change in the {words.gap_title}", shown.changes[["period", *FIGURES]].dropna()),
        ],
        [EACH_ALONE],
    )
    for column, rows in by_group[by_group["period"].isin(trend["period"])].groupby("column", sort=False):
        if shared:  # with one group of a period hidden, a subtraction would give it back from the others
            rows = rows[rows.groupby("period")["records"].transform("min") >= FEWEST_IN_A_GROUP]
        if rows.empty:
            continue
        levels = pd.concat(Periods.of(own, words, shared).levels for _, own in rows.groupby("level", sort=False))
        levels = levels.dropna(subset="estimate")
        in_time = levels.sort_values("period", key=lambda names: names.map(list(trend["period"]).index), kind="stable")
        if 0 < levels["level"].nunique() <= _MOST_LINES:
            lines = in_time.assign(policy=in_time["level"])
            topic.charts[f"By {column}"] = partial(figures.course, lines, "period", time, title, zero=False)
        columns = ["level", "period", *FIGURES, "records", "labels", "caution"]
        topic.tables.append(ResultTable.of(f"{title}, by {column}", _marked(levels)[columns]))
    return topic


def _moved(levels: pd.DataFrame) -> pd.Series:
    """The published figures that today's would plainly differ from: by over half a standard error."""
    return (levels["now_estimate"] - levels["estimate"]).abs() > levels["se"] / 2


def _marked(levels: pd.DataFrame) -> pd.DataFrame:
    return levels.assign(period=levels["period"].mask(_moved(levels), levels["period"] + " (as published)"))


def _both_trends(trend: pd.DataFrame) -> pd.DataFrame:
    """A change is measured on today's figures, so the chart shows those too where they have moved."""
    if not _moved(trend).any():
        return trend
    today = {name: trend[f"now_{name}"].where(trend["published"], trend[name]) for name in ("estimate", "low", "high")}
    return pd.concat(
        [trend.assign(**today, policy="As known now"), trend[trend["published"]].assign(policy="As published")]
    )


def _contrasts(answers: Answers, words: Vocabulary) -> Topic:
    rows, title = words.rescaled(answers.contrasts), f"Difference in {words.gap_title}"
    names = [f"{row.policy} minus {row.versus}" for row in rows.itertuples()]
    sentences = [
        say.contrast(row, answers.estimation.confidence, words, say.is_clear(among_all))
        for row, among_all in zip(rows.itertuples(), answers.joint_contrasts.itertuples(), strict=True)
    ]
    best = answers.differences.set_index("policy").sort_values("estimate").iloc[-1]
    if len(rows) > 1:
        sentences.insert(0, say.highest(best, answers.joint_contrasts, words))
    return Topic(
        sentences,
        {"Each policy against each other": partial(figures.forest, rows, names, title, "", zero=True)},
        [ResultTable.of(f"Each policy minus each later one, in the {words.gap_title}", rows)],
        [say.ONE_AT_A_TIME] if len(rows) > 1 else [],
        leading_policy=best.name,
    )


def _groups(answers: Answers, words: Vocabulary, shared: bool) -> Topic:
    problem = answers.analysis.problem
    everyone = words.rescaled(answers.estimation.figures).set_index(["policy", "target"])["estimate"]
    rows = (
        answers.pooled_groups() if shared else pd.concat([answers.groups, answers.group_contrasts], ignore_index=True)
    )
    rows = words.rescaled(rows[rows["units"] >= FEWEST_IN_A_GROUP] if shared else rows)
    compared = ["contrast", "difference"] if problem.spec.target == "contrast" else ["difference"]
    targets = compared if words.estimand.compares else ["value"]
    tests = pd.concat(answers.group_tests[answers.group_tests["target"] == target] for target in targets)
    threshold = (1 - answers.estimation.confidence) / len(tests)  # the same doubt is spread over all the tests
    title = f"Difference in {words.gap_title}" if words.estimand.compares else words.value_title
    topic = Topic([], notes=[say.TOGETHER])
    for test in tests.itertuples():
        part = rows[(rows[["column", "policy", "target"]] == [test.column, test.policy, test.target]).all(axis=1)]
        topic.sentences.append(say.groups(test, part[part["caution"].isin(TESTED)], threshold, words))
        if part.empty:
            continue
        heading, plotted = say.group_heading(test), part.loc[part["units"].nlargest(MOST_PLOTTED).index.sort_values()]
        names, y_title = (
            [f"{row.level} ({row.units:,})" for row in plotted.itertuples()],
            f"{test.column} ({words.units})",
        )
        marks = {"zero": words.estimand.compares, "overall": everyone[test.policy, test.target]}
        topic.charts[heading] = partial(figures.forest, plotted, names, title, y_title, **marks)
        shown = part[["level", *FIGURES, "units", "labels", "caution"]]
        topic.tables.append(ResultTable.of(f"{heading}. {title}", shown))
    for column in sorted(set(tests["column"]) - set(rows["column"])):
        topic.notes.append(say.column_left_out(column, FEWEST_IN_A_GROUP, words))
    if any((grouping.sizes < FEWEST_IN_A_GROUP).any() for grouping in problem.groupings):
        topic.notes.append(say.small_groups(FEWEST_IN_A_GROUP, shared, words))
    return topic


def _lags(answers: Answers, words: Vocabulary) -> Topic:
    words = words.of_one_stage
    rows, title = words.rescaled(answers.lags).query("target == 'difference'"), f"Difference in {words.gap_title}"
    named = rows.assign(when=[say.lag_called(lag, words) for lag in rows["lag"]])
    x_title = capitalised(f"{words.stages} after the change")
    return Topic(
        [say.lags(part, answers.estimation.confidence, words) for _, part in rows.groupby("policy", sort=False)],
        {"The effect after a change": partial(figures.course, rows, "lag", x_title, title, zero=True)},
        [ResultTable.of(f"{title}, after a change", named[["policy", "when", *FIGURES]])],
        [say.LAGS_TOGETHER],
    )


def _stages(answers: Answers, words: Vocabulary, shared: bool) -> Topic:
    one, problem = words.of_one_stage, answers.analysis.problem
    everything = one.rescaled(answers.stages)
    everything.loc[everything["caution"] == NO_LABEL, list(FIGURES)] = float("nan")
    rows = everything
    if shared and (everything["units"] < FEWEST_IN_A_GROUP).any():
        rows = everything[everything["units"] >= FEWEST_IN_A_GROUP]
        rows = rows[~rows["stage"].isin(rows["stage"].tail(1))]  # or a subtraction would give the others back
    topic = Topic([], notes=[say.stage_basis(stages_as_recorded(problem), words), say.ONE_AT_A_TIME])
    titles = {"difference": f"Difference in {one.gap_title}", "value": one.value_title}
    for target, title in titles.items():
        part = rows[rows["target"] == target]
        if part.empty:
            continue
        if not topic.sentences:
            courses = (each for _, each in part.groupby("policy", sort=False) if len(each) > 1)
            topic.sentences.extend(say.stages(each, one) for each in courses)
        heading, zero = f"{title}, by {words.stage}", target == "difference"
        topic.charts[heading] = partial(figures.course, part, "stage", capitalised(words.stage), title, zero=zero)
        named = ["policy", "stage"] if words.estimand.compares else ["stage"]
        topic.tables.append(ResultTable.of(heading, part[[*named, *FIGURES, "units", "labels", "caution"]]))
    if (covered := everything["stage"].nunique()) < problem.data.rewarded.any(0).sum():
        topic.sentences.append(say.stops_early(covered, problem.data.shape[1], words))
    if unlabelled := rows.loc[rows["caution"] == NO_LABEL, "stage"].nunique():
        topic.notes.append(say.unlabelled_stages(unlabelled, words))
    if left_out := len(everything) - len(rows):
        topic.notes.append(say.hidden(left_out, FEWEST_IN_A_GROUP, words))
    return topic


def _price(answers: Answers, words: Vocabulary) -> Topic:
    topic, confidence, priced = _action_use(answers.action_use, words), answers.estimation.confidence, []
    costs = answers.price[["policy", "cost", "cost_low", "cost_high"]].set_axis(
        ["policy", "estimate", "low", "high"], axis=1
    )
    for cost, ratio, effect in zip(
        costs.itertuples(), answers.price.itertuples(), answers.differences["estimate"], strict=False
    ):
        parts = (
            say.extra_cost(cost, confidence, _counted(answers.analysis), words),
            say.per_outcome(ratio, effect, confidence, words),
        )
        priced.append(" ".join(filter(None, parts)))
    return replace(topic, sentences=[*priced, *topic.sentences])


def _counted(analysis: Analysis) -> int | None:
    """The units that a cost can be totalled over; None where they stand for others, or a change is made once."""
    problem = analysis.problem
    return None if problem.estimand.pooled or problem.data.survey_weight is not None else problem.data.shape[0]


def _action_use(use: pd.DataFrame, words: Vocabulary) -> Topic:
    rows = use.assign(**{name: use[name] * say.COUNTED_OVER for name in ("current", *FIGURES)})
    title = f"More times given, for every {say.counted_over(words)}"
    topic = Topic([])
    for policy, part in rows.groupby("policy", sort=False):
        names = [words.action_called(action) for action in part["action"]]
        topic.sentences.append(say.action_use(part, words))
        chart = partial(figures.forest, part, names, title, capitalised(words.action), zero=True)
        topic.charts[f"What “{policy}” needs"] = chart
    named = rows.assign(
        action=[words.action_called(action) for action in rows["action"]], current=rows["current"].round()
    )
    topic.tables.append(
        ResultTable.of(title, named.astype({"current": int})[["policy", "action", "current", *FIGURES]])
    )
    return topic
