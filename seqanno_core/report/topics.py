"""The answers beyond each policy's value, ready to show. The dashboard, the terminal and the report show the same."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import partial

import pandas as pd
import plotly.graph_objects as go

from seqanno_core.checks.verdict import Verdict
from seqanno_core.method.analysis import Analysis
from seqanno_core.method.answers import pricing
from seqanno_core.method.answers.all_answers import Answers
from seqanno_core.method.answers.by_period import COLUMNS, GROUP_COLUMNS, period_group_table
from seqanno_core.method.answers.by_time import NO_LABEL, stages_as_recorded
from seqanno_core.method.answers.ranking import RANKS, best_first
from seqanno_core.method.problem import FEWEST_IN_A_GROUP
from seqanno_core.phrases import capitalised
from seqanno_core.report import comparisons as say
from seqanno_core.report import figures, headlines, rankings
from seqanno_core.report.figures.style import INK, policy_colours
from seqanno_core.report.headline_figure import HeadlineFigure
from seqanno_core.report.periods import EACH_ALONE, Periods, other_levels, period_in_short, period_sentence, revisions
from seqanno_core.report.result_tables import ResultTable
from seqanno_core.study.published import Published
from seqanno_core.study.snapshot import Snapshot
from seqanno_core.vocabulary import FIGURES, Vocabulary

CONTRASTS, GROUPS, LAGS, STAGES, NEEDS = "A or B?", "For whom?", "When?", "Over time", "At what price?"
PERIODS, RANKING = "What changed?", "Ranking"
FEWEST_RANKED = 3
"""From so many policies or groups, the account opens with their ranking."""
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
    """On the method, which a page keeps in a fold."""
    headline_figures: list[HeadlineFigure] = field(default_factory=list)
    """For when the account opens with this topic."""
    summary: str = ""
    """The answer without the figures that those give, if it has any."""


def chosen_topic(answers: Answers) -> str | None:
    """What the account opens with, unless that is a single policy's difference or a plain description."""
    spec = answers.analysis.problem.spec
    if spec.describes_periods:
        return PERIODS
    if len(spec.policy) >= FEWEST_RANKED:
        return RANKING
    if spec.aim == "groups":
        return GROUPS
    if spec.target == "contrast":
        return CONTRASTS
    if spec.describes:
        return GROUPS if (answers.group_ranking["column"].value_counts() >= FEWEST_RANKED).any() else None
    return next((title for title in (LAGS, RANKING) if title in topics(answers)), None)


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
        RANKING: (len(problem.policies) > 1, partial(_ranking, answers, words)),
        CONTRASTS: (len(problem.policies) == 2, partial(_contrasts, answers, words)),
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
    topic = _action_use(pricing.action_use(analysis, confidence), words, policy_colours(analysis.problem.names))
    costs = pricing.extra_cost(analysis, confidence).itertuples()
    priced = [say.extra_cost(row, confidence, headlines.units_costed(analysis.problem), words) for row in costs]
    return replace(topic, sentences=[say.DO_NOT_QUOTE] if verdict.status == "fail" else [*priced, *topic.sentences])


def _unclaimed(make: Callable[[], Topic]) -> Topic:
    return replace(make(), sentences=[say.DO_NOT_QUOTE], headline_figures=[], summary="")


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
        headlines.of_period(shown, words),
        period_in_short(shown, words),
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


def _ranking(answers: Answers, words: Vocabulary) -> Topic:
    problem, estimation = answers.analysis.problem, answers.joint
    rows, title = words.rescaled(answers.ranking), f"Difference from current practice in the {words.gap_title}"
    beside = rankings.ranks_and_costs(rows, words)
    which_way = f" ({words.better} is better)" if words.better else ""
    chart = partial(
        figures.forest,
        rows,
        rows["policy"].tolist(),
        f"Difference from current practice in {words.gap_title}{which_way}",
        "Policy",
        zero=True,
        colours=rows["policy"].map(policy_colours(problem.names)).tolist(),
        beside=beside,
    )
    tables = [ResultTable.of(f"Ranking. {title}", rows[["policy", *FIGURES]].join(beside))]
    if problem.spec.target == "contrast" and len(rows) >= FEWEST_RANKED:
        pairs = words.rescaled(answers.joint_contrasts)
        tables.append(ResultTable.of(f"Each policy minus each later one, in the {words.gap_title}", pairs))
    summary, assumed = rankings.of_policies(answers, words), [] if words.better else [rankings.HIGHER_IS_ASSUMED]
    [leader] = rows[rows["policy"] == rankings.leading_policy(answers)].itertuples()
    size = say.with_interval(leader, words.gap_unit, estimation.confidence)
    return Topic(
        [f"{summary} The difference between “{leader.policy}” and current practice is {size}.", *assumed],
        {"The policies, best first": chart},
        tables,
        [rankings.how_to_read(estimation.confidence, words)] if estimation.valid_interval else [],
        headlines.of_policy(answers, words),
        summary,
    )


def _contrasts(answers: Answers, words: Vocabulary) -> Topic:
    rows, title = words.rescaled(answers.contrasts), f"Difference in {words.gap_title}"
    [pair] = rows.itertuples()
    name = f"{pair.policy} minus {pair.versus}"
    cheaper = "" if say.is_clear(pair) else rankings.cheapest(answers.ranking)
    return Topic(
        [f"{say.contrast(pair, answers.estimation.confidence, words)}{cheaper}"],
        {"One policy against the other": partial(figures.forest, rows, [name], title, "", zero=True, colours=[INK])},
        [ResultTable.of(f"The first policy minus the second, in the {words.gap_title}", rows)],
        headline_figures=headlines.of_pair(answers, words),
        summary=f"{say.which_of_two(pair, words)}.{cheaper}",
    )


def _leading_first(rows: pd.DataFrame, answers: Answers) -> pd.DataFrame:
    """With the rows about the policy that the account opens with first, and the others in order of rank."""
    order = dict.fromkeys([*filter(None, [rankings.leading_policy(answers)]), *answers.ranking["policy"]])
    places = {policy: place for place, policy in enumerate(order)}
    return rows.sort_values("policy", key=lambda names: names.map(places).fillna(-1), kind="stable")


def _groups(answers: Answers, words: Vocabulary, shared: bool) -> Topic:
    problem, figure = answers.analysis.problem, ["column", "policy", "target"]
    everyone = words.rescaled(answers.estimation.figures).set_index(["policy", "target"])["estimate"]
    rows = (
        answers.pooled_groups() if shared else pd.concat([answers.groups, answers.group_contrasts], ignore_index=True)
    )
    rows = words.rescaled(rows[rows["units"] >= FEWEST_IN_A_GROUP] if shared else rows)
    ranks = answers.pooled_group_ranking() if shared else answers.group_ranking
    rows = rows.merge(ranks[[*figure, "level", *RANKS]], how="left").astype(dict.fromkeys(RANKS, float))
    compared = ["contrast", "difference"] if problem.spec.target == "contrast" else ["difference"]
    targets = compared if words.estimand.compares else ["value"]
    tests = _leading_first(answers.group_tests[answers.group_tests["target"].isin(targets)], answers)
    if words.describes:  # a column that can be ranked comes before one that cannot
        tests = tests.sort_values("groups", key=lambda groups: groups < FEWEST_RANKED, kind="stable")
    threshold = (1 - answers.estimation.confidence) / len(tests)  # the same doubt is spread over all the tests
    title = f"Difference in {words.gap_title}" if words.estimand.compares else words.value_title
    topic, colours = Topic([], notes=[say.TOGETHER]), policy_colours(problem.names)
    for test in tests.itertuples():
        part = rows[(rows[figure] == [test.column, test.policy, test.target]).all(axis=1)]
        part = best_first(part, problem.spec.reward.direction)
        ranked = part.dropna(subset=RANKS)
        if not topic.sentences:
            topic.headline_figures.extend(headlines.of_groups(answers, test, ranked, words))
        topic.sentences.append(rankings.of_groups(test, ranked, len(part), threshold, words))
        topic.notes.extend(filter(None, [say.group_test(test, words)]))
        if part.empty:
            continue
        heading, plotted = say.group_heading(test), part.loc[part["units"].nlargest(MOST_PLOTTED).index.sort_values()]
        beside = rankings.ranks_and_costs(part, words) if len(ranked) >= FEWEST_RANKED else part[[]]
        topic.charts[heading] = partial(
            figures.forest,
            plotted,
            [f"{row.level} ({row.units:,})" for row in plotted.itertuples()],
            title,
            f"{test.column} ({words.units})",
            zero=words.estimand.compares,
            overall=everyone[test.policy, test.target],
            colours=[colours.get(test.policy, INK)] * len(plotted),
            beside=beside.loc[plotted.index],
        )
        shown = part[["level", *FIGURES]].join(beside).join(part[["units", "labels", "caution"]])
        topic.tables.append(ResultTable.of(f"{heading}. {title}", shown))
    if any("ranks" in table.rows for table in topic.tables):
        topic.notes[0] = rankings.how_to_read(answers.estimation.confidence, words)
    for column in sorted(set(tests["column"]) - set(rows["column"])):
        topic.notes.append(say.column_left_out(column, FEWEST_IN_A_GROUP, words))
    if any((grouping.sizes < FEWEST_IN_A_GROUP).any() for grouping in problem.groupings):
        topic.notes.append(say.small_groups(FEWEST_IN_A_GROUP, shared, words))
    if not problem.judged.all():
        topic.notes.append(
            f"A suggested rule is judged only on the {words.units} who had no part in choosing it, so a group that has "
            "none of those is left out. A report pools the groups that have only a few."
        )
    return topic


def _lags(answers: Answers, words: Vocabulary) -> Topic:
    first, *others = words.rescaled(answers.ranking).itertuples()
    summary = rankings.of_policies(answers, words) if others else say.effect_in_short(first, words)
    headline_figures, words = headlines.of_policy(answers, words), words.of_one_stage
    rows, title = words.rescaled(answers.lags).query("target == 'difference'"), f"Difference in {words.gap_title}"
    rows, colours = _leading_first(rows, answers), policy_colours(answers.analysis.problem.names)
    named = rows.assign(when=[say.lag_called(lag, words) for lag in rows["lag"]])
    x_title = capitalised(f"{words.stages} after the change")
    return Topic(
        [say.lags(part, answers.estimation.confidence, words) for _, part in rows.groupby("policy", sort=False)],
        {"The effect after a change": partial(figures.course, rows, "lag", x_title, title, zero=True, colours=colours)},
        [ResultTable.of(f"{title}, after a change", named[["policy", "when", *FIGURES]])],
        [say.LAGS_TOGETHER],
        headline_figures,
        summary + say.when_it_shows(rows[rows["policy"] == rankings.leading_policy(answers)], words),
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
            courses = (each for _, each in _leading_first(part, answers).groupby("policy", sort=False) if len(each) > 1)
            topic.sentences.extend(say.stages(each, one) for each in courses)
        heading, zero = f"{title}, by {words.stage}", target == "difference"
        topic.charts[heading] = partial(
            figures.course,
            part,
            "stage",
            capitalised(words.stage),
            title,
            zero=zero,
            colours=policy_colours(problem.names),
        )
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
    problem, confidence, priced = answers.analysis.problem, answers.estimation.confidence, []
    colours, units = policy_colours(problem.names), headlines.units_costed(problem)
    topic = _action_use(_leading_first(answers.action_use, answers), words, colours)
    if problem.prices is None:
        return topic
    effects = answers.joint.differences.set_index("policy")["estimate"]
    for row in _leading_first(answers.joint_price, answers).itertuples():
        parts = (
            say.extra_cost(headlines.cost_of(row), confidence, units, words),
            say.per_outcome(row, effects[row.policy], confidence, words),
        )
        priced.append(" ".join(filter(None, parts)))
    cost_title = f"Extra cost {say.cost_basis(words)}{f' ({words.currency})' if words.currency else ''}"
    rows, title = words.rescaled(answers.ranking), f"Difference in {words.gap_title}"
    chart = partial(figures.gain_and_cost, rows, cost_title, title, colours)
    return replace(topic, sentences=[*priced, *topic.sentences], charts={"Difference and cost": chart, **topic.charts})


def _action_use(use: pd.DataFrame, words: Vocabulary, colours: Mapping[str, str]) -> Topic:
    rows = use.assign(**{name: use[name] * say.COUNTED_OVER for name in ("current", *FIGURES)})
    title = f"More times given, for every {say.counted_over(words)}"
    topic = Topic([])
    for policy, part in rows.groupby("policy", sort=False):
        names = [words.action_called(action) for action in part["action"]]
        topic.sentences.append(say.action_use(part, words))
        chart = partial(
            figures.forest,
            part,
            names,
            title,
            capitalised(words.action),
            zero=True,
            colours=[colours[str(policy)]] * len(part),
        )
        topic.charts[f"What “{policy}” needs"] = chart
    named = rows.assign(
        action=[words.action_called(action) for action in rows["action"]], current=rows["current"].round()
    )
    topic.tables.append(
        ResultTable.of(title, named.astype({"current": int})[["policy", "action", "current", *FIGURES]])
    )
    return topic
