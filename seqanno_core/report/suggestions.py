"""What is said of a suggested rule. The page and the terminal only lay it out."""

import math
from dataclasses import dataclass
from functools import cached_property

import pandas as pd

from seqanno_core import phrases
from seqanno_core.report.comparisons import money
from seqanno_core.report.finding import decimals_for
from seqanno_core.report.headline_figure import HeadlineFigure
from seqanno_core.report.policies import rule_steps
from seqanno_core.spec import Spec
from seqanno_core.spec.policies import RulesPolicy
from seqanno_core.study.planning.rates import money_decimals
from seqanno_core.study.suggesting.service import as_confidential_csv
from seqanno_core.study.suggesting.suggestion import Suggestion, can_ask_about_one_stage
from seqanno_core.vocabulary import Vocabulary

_GROUPS_NAMED = 3
"""How many of the groups that lose most are named in a sentence. The table has them all."""
_NOTABLE_LOSS = 0.05
"""A group is named from this `loss`. A judgement."""
_WORTH_REDUCING = 0.25
"""More labels are advised if they can remove this share of the variance, and so about an eighth of the margin."""


@dataclass(frozen=True)
class Advice:
    suggestion: Suggestion

    @cached_property
    def words(self) -> Vocabulary:
        return Vocabulary.of(self.suggestion.answers.analysis.problem)

    @property
    def changes_nothing(self) -> bool:
        return not any(self.suggestion.rules.given)

    @property
    def has_a_result(self) -> bool:
        """Whether there is a rule, and its figures may be shown."""
        return not self.changes_nothing and self.suggestion.verdict.status != "fail"

    @property
    def promising(self) -> bool:
        """Whether the rule is worth keeping, at least until more labels settle it."""
        return self.has_a_result and self.suggestion.estimate > 0

    @property
    def priced(self) -> bool:
        return not math.isnan(self.suggestion.extra_cost)

    @property
    def has_other_budgets(self) -> bool:
        return self.priced and not self.suggestion.is_saved and self.suggestion.verdict.status != "fail"

    @property
    def headline(self) -> str:
        """Whether there is a gain, and what to do."""
        found = self.suggestion
        rule, within = ("this rule", "") if found.is_saved else ("the best rule found", f" {self._within}")
        if self.changes_nothing:
            return f"No rule was found that does better than current practice{within}."
        if found.verdict.status == "fail":
            return f"These records cannot tell whether {rule} would help. Do not act on it."
        if found.shows_gain:
            return f"This rule would {self._improve} the {self.words.quantity}{within}."
        if found.high < 0:
            return f"No gain is shown: {rule} does worse than current practice."
        return f"No gain is shown{within}: {rule} may do no better than current practice."

    @property
    def figures(self) -> list[HeadlineFigure]:
        if not self.has_a_result:
            return []
        words, everyone = self.words, self.suggestion.service.iloc[0]
        [row] = words.rescaled(self.suggestion.answers.differences).itertuples()
        size, low, high = (phrases.signed(each, decimals_for(row)) for each in (row.estimate, row.low, row.high))
        level = phrases.level(self.suggestion.answers.estimation.confidence)
        label = f"Change in the {words.quantity}{words.span}"
        gain = HeadlineFigure(label, size + " points" * words.is_percent, f"{level} interval {low} to {high}")
        more, less = (phrases.percent(everyone[side]) for side in ("more", "less"))
        served = HeadlineFigure(f"{phrases.capitalised(self._records)} that get more", more, f"and {less} get less")
        return [gain, *[self._cost] * self.priced, served]

    def steps(self, policy: RulesPolicy | None = None) -> list[str]:
        """The rule, a line for each step."""
        steps = rule_steps(policy or self.suggestion.rules, self.words)
        lasts = self.words.estimand.policy_lasts(self.words)
        return [f"{phrases.capitalised(step)}." for step in [", ".join(filter(None, [lasts, steps[0]])), *steps[1:]]]

    @property
    def groups_by_loss(self) -> pd.DataFrame:
        """The `service` of each group, from the one with the highest `loss`.

        That is the share of its spending that it would lose, or without prices the share with less, net of more.
        """
        groups = self.suggestion.service.iloc[1:]
        loss = -groups["spending"].fillna(0) if self.priced else groups["less"] - groups["more"]
        return groups.assign(loss=loss).sort_values("loss", ascending=False, kind="stable")

    @property
    def more_labels_help(self) -> bool:
        variance = self.suggestion.answers.estimation.variance_split.set_index("target").loc["difference"]
        return bool(variance["reducible"] > _WORTH_REDUCING * variance["total"])

    @property
    def losers(self) -> str:
        """The groups that would lose most, each from another column."""
        groups = self.groups_by_loss
        groups = groups[groups["loss"] > _NOTABLE_LOSS].drop_duplicates("column").head(_GROUPS_NAMED)
        if groups.empty:
            return "No group would lose much on balance." if self.suggestion.service["less"].any() else ""
        shares, what = (groups["loss"], "less spent") if self.priced else (groups["less"], "get less")
        sizes = [f"{phrases.percent(share)} {what}" for share in shares]
        named = map("“{}” {} ({})".format, groups["column"], groups["level"], sizes)
        return f"Losing most: {'; '.join(named)}."

    @property
    def service_table(self) -> pd.DataFrame:
        """For reading, with shares in percent."""
        table = self.suggestion.service
        shares = {f"Would get {side} (%)": (100 * table[side]).round().astype(int) for side in ("more", "less")}
        if self.priced:
            shares["Change in spending (%)"] = (100 * table["spending"]).round().astype("Int64")
        groups = {"Column": table["column"], "Group": table["level"]}
        return pd.DataFrame(groups | {phrases.capitalised(self.words.units): table["units"], **shares})

    @property
    def frontier_title(self) -> str:
        level = phrases.level(self.suggestion.answers.estimation.confidence)
        return f"The best rule at each budget. The {level} intervals at the other budgets hold together"

    @property
    def frontier_table(self) -> pd.DataFrame:
        """For reading, with the gains on the scale that is shown."""
        rows = [
            [self.money(row.allowed_cost), self.change_of(row.extra_cost)]
            + [phrases.fixed(figure, decimals_for(row)) for figure in (row.estimate, row.low, row.high)]
            + [" ".join(self.steps(RulesPolicy.model_validate(row.policy)))]
            for row in self.words.rescaled(self.suggestion.frontier).itertuples()
        ]
        return pd.DataFrame(rows, columns=["Extra allowed", "Extra cost", "Gain", "From", "To", "Rule"])

    @property
    def is_too_thin_over_all_stages(self) -> bool:
        """Whether the check on overlap leaves the gain open, and a change at one stage could be asked about."""
        found = self.suggestion
        too_few = any(check.message.code == "poor overlap" for check in found.verdict.objections)
        return (
            too_few
            and not (found.shows_gain or found.is_saved)
            and can_ask_about_one_stage(found.answers.analysis.problem)
        )

    def about_saving(self, spec: Spec) -> str:
        """What may surprise once the rule is among this spec's policies; often nothing."""
        found = self.suggestion
        if spec.horizon == found.horizon:
            has_rivals = not found.is_saved or len(spec.policy) > 1
            wider = "Among the study's policies its interval is wider, to allow for picking the best of them."
            return wider if found.shows_gain and has_rivals else ""
        return (
            f"Saving this rule makes the study ask about a change in one {self.words.stage} only, for every policy. "
            "The verdict then warns, for good, that the question was changed after a result could be seen."
        )

    @property
    def next_step(self) -> str:
        found, words = self.suggestion, self.words
        if self.is_too_thin_over_all_stages:
            return (
                f"Too few {words.units} happened to get what a rule gives in every {words.stage}. Ask about a change "
                f"in one {words.stage} only, which all of them can judge."
            )
        if found.verdict.status == "fail":
            return "Keep to current practice."
        if found.order_is_assumed:
            return f"The study does not say which {words.action} takes more effort. Give prices before you act on this."
        if found.shows_gain:
            others = phrases.listed([f"“{name}”" for name in found.further_outcomes])
            look = "See in the results" if found.is_saved else "Save it to see"
            unseen = f" {look} what it does to {others}, which played no part here." if others else ""
            return f"Check who would lose service before you adopt it.{unseen}"
        if not self.promising and found.is_saved:
            return "Keep to current practice, or look for a new rule."
        if not self.promising:
            widen = "allow some extra spending" if self.priced else "give prices"
            labels = " More labels may find a better rule." * (self.has_a_result and self.more_labels_help)
            return f"Keep to current practice, or {widen} to see what more money would buy.{labels}"
        if not self.more_labels_help:
            return f"More labels would hardly narrow the interval. Only more {words.units} can settle it."
        first = "" if found.is_saved else "save the rule, and "
        return f"More labels can narrow the interval: {first}aim the next draw at it."

    @property
    def notes(self) -> list[str]:
        """How it was found, and what it assumes."""
        problem, words = self.suggestion.answers.analysis.problem, self.words
        counted = problem.unit_weight > 0
        judged = int((problem.judged[1] & counted).sum())
        choosing = words.units_counted(int(counted.sum()) - judged)
        chosen = f"The rule was chosen on {choosing}, and its gain is judged on the other {judged:,}."
        if self.suggestion.is_saved:  # units that came later are on both sides
            chosen = f"Its gain is judged on {words.units_counted(judged)} who had no part in choosing it."
        split = (
            f"{chosen} "
            "That is the gain of the whole rule: a condition may be there only to keep within the cost, where another "
            "would do as well. Trying many choices until one shows a gain makes that gain less sure than it looks."
        )
        notes = [f"Rules were tried on {choosing}." if self.changes_nothing else split]
        if waiting := [problem.stage_names[place] for place in problem.left_out]:
            notes.append(f"Not counted, for lack of labels: {phrases.listed(waiting)}.")
        if not (self.priced or self.suggestion.is_saved):
            notes.append(f"Without prices, nothing above {words.action_quoted(problem.action_names[0])} is used more.")
        if problem.spec.reward.better is None:
            notes.append(f"A higher {words.quantity} is taken as better, since the study does not say.")
        return notes

    def money(self, amount: float) -> str:
        return money(amount, self.words, money_decimals(abs(amount)) if round(amount, 2) % 1 else 0)

    def change_of(self, amount: float) -> str:
        """With its sign, and a digit more than today's cost needs."""
        size = round(abs(amount), phrases.decimals(self.suggestion.cost_today) + 1)
        return ("−" if amount < 0 else "+") * bool(size) + self.money(size)

    @property
    def _cost(self) -> HeadlineFigure:
        found = self.suggestion
        once = f" a {self.words.stage}" * self.words.estimand.pooled
        note = f"on {self.money(found.cost_today)}{once} today"
        return HeadlineFigure(f"Change in the cost per {self.words.unit}", self.change_of(found.extra_cost), note)

    @property
    def _within(self) -> str:
        if allowed := self.suggestion.allowed_cost:
            return f"for up to {self.money(allowed)} more per {self.words.unit}"
        if self.suggestion.order_is_assumed:
            least = self.suggestion.answers.analysis.problem.action_names[0]
            return f"if {self.words.action_quoted(least)} takes the least effort"
        return "at today's cost" if self.priced else "with today's effort"

    @property
    def _improve(self) -> str:
        return "raise" if self.suggestion.answers.analysis.problem.spec.reward.direction > 0 else "lower"

    @property
    def _records(self) -> str:
        several = self.suggestion.answers.analysis.problem.data.shape[1] > 1
        return f"{self.words.unit}-{self.words.stages}" if several else self.words.units


def served_differently_csv(suggestion: Suggestion) -> bytes:
    """With the study's own names for the columns and the actions."""
    words, table = Advice(suggestion).words, suggestion.served_differently
    table = table.assign(**{side: table[side].map(words.action_called) for side in ("got", "would_get")})
    if suggestion.answers.analysis.problem.data.shape[1] == 1:
        table = table.drop(columns="stage")
    headings = {"unit": words.unit, "stage": f"latest {words.stage}", "would_get": "would get"}
    notice = f"Names {words.units}: for the program's own staff only."
    doubt = "" if suggestion.shows_gain else " No gain is shown for this rule."
    return as_confidential_csv(table.astype("str").rename(columns=headings), notice + doubt)
