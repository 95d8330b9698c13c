"""What the Plan and Uncertainty pages open with. The browser gets one readout for each position of a slider."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

from seqanno_core import phrases
from seqanno_core.errors import SeqannoError
from seqanno_core.messages import Message
from seqanno_core.remembering import remembered
from seqanno_core.report.figures.plan_charts import Mark
from seqanno_core.report.headline_figure import HeadlineFigure
from seqanno_core.study import planning
from seqanno_core.study.planning import Prices, Quote, Scenario, Unit, wording
from seqanno_core.study.planning.breakdown import Peak
from seqanno_core.study.snapshot import Snapshot

UNKNOWN = "–"


class Readout(NamedTuple):
    """For one budget and pilot. Where they cannot be planned, it has `refusals` and no sentence or mark."""

    budget: float
    pilot: float
    recommended: bool
    """Whether the pilot is seqanno's choice."""
    figures: list[HeadlineFigure]
    """The cost, the labels and the margin of error."""
    spoken: str
    """The same in a line, for someone who hears the slider and cannot see them."""
    sentence: str = ""
    saving: str = ""
    """Empty unless it is worth saying."""
    pilot_cost: str = ""
    mark: Mark | None = None
    refusals: Sequence[Message] = ()


def quoted(snapshot: Snapshot, chosen: Scenario) -> Quote:
    settings = (chosen.budget, chosen.pilot, chosen.design, chosen.agreement, chosen.double_share)
    return planning.make_quote(snapshot, *settings)


def readout(snapshot: Snapshot, chosen: Scenario, unit: Unit) -> Readout:
    """`unit` is that of the chart's budget axis."""
    prices, budget = Prices.of(snapshot, chosen.rates), chosen.budget
    try:
        quote = quoted(snapshot, chosen)
    except SeqannoError as error:
        cost = HeadlineFigure("Cost", prices.total_text(budget, "money"), prices.terms)
        figures = [cost, HeadlineFigure("Expert labels", UNKNOWN), HeadlineFigure("Margin of error", UNKNOWN)]
        spoken = f"{prices.describe(budget)}, {prices.terms}."
        return Readout(budget, chosen.pilot or 0.0, chosen.pilot is None, figures, spoken, refusals=error.messages)
    margin = _margin(quote)
    margin_spoken = f"{margin.label}: {margin.value} {margin.note}".strip()
    return Readout(
        budget,
        quote.pilot,
        chosen.pilot is None,
        [_cost(quote, prices), _labels(quote, prices), margin],
        f"{prices.describe(quote.budget, quote.all_labels)}, {prices.terms}. {margin_spoken}.",
        _sentence(quote),
        # A saving on a question that cannot be answered is none.
        "" if quote.verdict.status == "fail" else planning.saving_sentence(snapshot, quote, prices),
        _pilot(quote, prices),
        Mark.of(quote, prices, unit),
    )


def readouts_along(
    snapshot: Snapshot, chosen: Scenario, setting: str, stops: tuple[float, ...], unit: Unit
) -> list[Readout]:
    """With "budget" or "pilot" at each of a slider's stops. They are kept, whichever of the stops is chosen."""
    return _readouts_along(snapshot, _with(chosen, setting, stops[0]), setting, stops, unit)


@remembered
def _readouts_along(
    snapshot: Snapshot, others: Scenario, setting: str, stops: tuple[float, ...], unit: Unit
) -> list[Readout]:
    return [readout(snapshot, _with(others, setting, stop), unit) for stop in stops]


def _with(scenario: Scenario, setting: str, value: Any) -> Scenario:
    return replace(scenario, **{setting: value})


def _sentence(quote: Quote) -> str:
    words = quote.vocabulary
    sentence = f"Expect to know {quote.subject} to within ±{words.gap_in_full(quote.half_width)}."
    if quote.new_labels >= 0.5 and quote.half_width > quote.half_width_now:
        return f"{sentence} That is no better than without these labels, since each further look widens the interval."
    if not quote.earlier_labels:
        return sentence
    alone = quote.multiple * quote.earlier_se
    return f"{sentence} The labels {wording.on_top_of(quote.earlier_labels, alone, quote.half_width, words)}."


def _cost(quote: Quote, prices: Prices) -> HeadlineFigure:
    cost = prices.total_text(quote.budget, "money")
    if not quote.spent:
        return HeadlineFigure("Cost", cost, prices.terms)
    if quote.new_labels < 0.5:
        return HeadlineFigure("Cost in all", cost, "with nothing more to draw")
    added = prices.text(quote.new_work.share, "money")
    return HeadlineFigure("Cost in all", cost, f"{added} of it still to draw, {prices.terms}")


def _labels(quote: Quote, prices: Prices) -> HeadlineFigure:
    notes = [f"about {prices.total_text(quote.budget, 'hours')} of work"]
    if seconds := round(quote.second_labels):
        notes.append(f"with {phrases.count(seconds, 'second reading')}")
    if quote.spent and quote.new_labels >= 0.5:
        notes.append(f"{phrases.count(quote.new_work.labels, 'label')} still to draw")
    label = "Expert labels in all" if quote.spent else "Expert labels"
    return HeadlineFigure(label, f"{round(quote.all_labels):,}", "; ".join(notes))


def _margin(quote: Quote) -> HeadlineFigure:
    words = quote.vocabulary
    label = f"{'Provisional' if quote.provisional else 'Expected'} margin of error ({phrases.level(quote.confidence)})"
    notes = [words.gap_unit.strip()]
    if quote.verdict.status == "fail":
        notes.append("only if the question could be answered")
    if not quote.scale_known:
        notes.append("give that spread below for a margin on the outcome's own scale")
    elif quote.provisional:
        low, high = (words.gap(end, quote.half_width) for end in quote.half_width_range)
        doubt = "it may change" if low == high else f"it could be ±{low} to ±{high}"
        notes.append(f"{doubt} once labels are back")
    if quote.joint_widening > 1:
        in_ranking = words.gap(quote.joint_widening * quote.half_width, quote.half_width)
        notes.append(f"±{in_ranking} in the ranking of policies")
    return HeadlineFigure(label, f"±{words.gap(quote.half_width)}", "; ".join(filter(None, notes)))


def _pilot(quote: Quote, prices: Prices) -> str:
    if not quote.pilot_work.share:
        return "No pilot: the whole budget is drawn at once."
    return f"Spent first, out of the budget: {prices.priced(*quote.pilot_work)}."


def method_sentences(quote: Quote, prices: Prices) -> list[str]:
    """What lies behind the figures, for a fold."""
    words = quote.vocabulary
    standard_error = (
        f"The margin of error is half of a {phrases.level(quote.confidence)} interval: {quote.multiple:.2f} times the "
        f"projected standard error of {words.gap_in_full(quote.se)}. Labelling every record would leave "
        f"±{words.gap(quote.all_label_half_width, quote.half_width)}."
    )
    at_random = wording.at_equal_cost(quote.half_width, quote.uniform_half_width, quote.variance_reduction, words)
    return [standard_error, *([] if quote.design == "uniform" else [at_random]), prices.note]


def uncertainty_figures(snapshot: Snapshot, peak: Peak) -> list[HeadlineFigure]:
    """What the Uncertainty page opens with."""
    signal, meaning = snapshot.planner.signal, "how far a label may be from its prediction, times how much it counts"
    figures = [HeadlineFigure("Overall uncertainty (σ)", phrases.number(peak.overall), meaning)]
    if peak.stands_out:
        highest = phrases.number(peak.sigma, peak.overall)
        figures.append(HeadlineFigure("Highest uncertainty (σ)", highest, peak.against_overall))
    caveat = "so it is provisional" if signal.provisional else ""
    return [*figures, HeadlineFigure("Expert labels behind this", f"{signal.labels:,}", caveat)]
