"""A study's own nouns, and the scale on which people read its figures.

The method estimates a unit's discounted total over the stages. Where every unit counts for the same stages, that total
is a fixed multiple of an average on the annotators' scale, so dividing is exact for estimates and intervals alike.
Where leaving ends a unit's total, the policy may change how long units stay, and the figure must remain a total.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, field, fields, replace
from typing import Any, Literal, Self

import pandas as pd

from seqanno_core import phrases
from seqanno_core.estimands import ESTIMAND_KEYS, KINDS, Estimand, SustainedPolicy
from seqanno_core.method.problem import Problem
from seqanno_core.phrases import listed
from seqanno_core.spec import Scale, Spec

Leavers = Literal["none", "outcome", "lost"]
"""Whether any unit leaves early, and if so what the spec says that means."""

FIGURES = ("estimate", "se", "low", "high")


@dataclass(frozen=True)
class Vocabulary:
    """The default names nothing and leaves every figure as it is."""

    outcome: str = ""
    unit: str = "unit"
    units: str = "units"
    stage: str = "stage"
    action: str = "action"
    action_names: dict[str, str] = field(default_factory=dict)
    binary: bool = False
    scale: str = ""
    """The ends of the annotators' scale, as in "0 to 4"; empty where it has none."""
    stage_count: int = 1
    terminal: bool = False
    discount: float = 1.0
    leavers: Leavers = "none"
    estimand: Estimand = field(default_factory=SustainedPolicy)
    """The kind of question, which words whatever differs between kinds."""
    currency: str = ""
    better: Literal["higher", "lower"] | None = None
    """Which way is good, if the spec says."""
    yardstick: float | None = None
    """While gold's scale is unknown: the spread that projections assume, and are shown as multiples of."""

    @classmethod
    def of(cls, problem: Problem) -> Self:
        present, spec = problem.data.present, problem.spec
        return cls.of_spec(spec, stage_count=present.shape[1], some_leave=not present.all())

    @classmethod
    def of_spec(cls, spec: Spec, *, stage_count: int, some_leave: bool) -> Self:
        names = spec.names
        unit = names.unit or "unit"
        estimand = spec.estimand
        return cls(
            outcome=spec.reward.name,
            unit=unit,
            units=names.unit_plural or phrases.plural(unit),
            stage=names.stage or "stage",
            action=names.action or spec.columns.action or "number of contacts",
            action_names={level.strip().casefold(): name for level, name in names.actions.items() if name},
            binary=spec.reward.kind == "binary",
            scale=_ends(spec.reward),
            stage_count=min(estimand.span(stage_count), stage_count),
            terminal=spec.reward.terminal,
            discount=spec.discount,
            leavers=spec.leaving if some_leave and estimand.follows_units else "none",
            estimand=estimand if stage_count > 1 else estimand.with_one_stage,
            currency=names.currency,
            better=spec.reward.better,
        )

    @classmethod
    def from_json(cls, stored: Mapping[str, Any]) -> Self:
        """The reverse of `as_json`."""
        given = {each.name: stored[each.name] for each in fields(cls) if each.name in stored}
        if "estimand" in given:
            kind = next(kind for kind in KINDS if kind.__name__ == stored["kind"])
            given["estimand"] = kind(**given["estimand"])
        return cls(**given)

    def as_json(self) -> dict[str, Any]:
        """In plain values."""
        return asdict(self) | {"kind": type(self.estimand).__name__, "describes": self.describes, "pooled": self.pooled}

    @property
    def describes(self) -> bool:
        """Whether the study only asks how things are."""
        return not self.estimand.compares

    @property
    def pooled(self) -> bool:
        """Whether figures are over the `stage_count` stages from a start, averaged over all starts."""
        return self.estimand.pooled

    # Nouns

    @property
    def stages(self) -> str:
        return phrases.plural(self.stage)

    @property
    def a_unit(self) -> str:
        return phrases.one(self.unit)

    def units_counted(self, amount: float) -> str:
        return f"{round(amount):,} {self.unit if round(amount) == 1 else self.units}"

    def stage_called(self, level: str) -> str:
        """A stage in a sentence: month 2, but never week week 2."""
        return level if level.casefold().startswith(self.stage.casefold()) else f"{self.stage} {level}"

    def judged_stage(self, level: str) -> str:
        """Where a check found something."""
        return self.estimand.judged_stage(self, level)

    def action_called(self, level: str) -> str:
        return self.action_names.get(level.strip().casefold(), level)

    def action_quoted(self, level: str) -> str:
        """An action in a sentence. A bare code says nothing, so it follows the name of what it measures."""
        name = self.action_called(level)
        return f"“{name}”" if any(map(str.isalpha, name)) else f"{self.action} “{name}”"

    def judged(self, change: float) -> str:
        """Whether a change in the outcome is "better" or "worse"; empty unless the spec says which way is good."""
        if not self.better:
            return ""
        return "better" if (change > 0) == (self.better == "higher") else "worse"

    # The scale of the figures

    @property
    def of_one_stage(self) -> Self:
        """For figures about a single stage's outcome."""
        return replace(self, stage_count=1, leavers="none")

    @property
    def is_total(self) -> bool:
        """Whether no fixed divisor gives an average, because units count for different stages."""
        last_label_only = self.terminal and self.discount == 1
        return self.leavers == "outcome" and not last_label_only

    @property
    def is_per_stage(self) -> bool:
        return self.stage_count > 1 and not self.terminal and not self.is_total

    @property
    def is_percent(self) -> bool:
        return self.binary and not self.is_total

    @property
    def divisor(self) -> float:
        """The method's figure for a unit whose every label is 1; 1 where figures stay totals."""
        if self.is_total:
            return 1.0
        weights = [self.discount**stage for stage in range(self.stage_count)]
        return weights[-1] if self.terminal else sum(weights)

    @property
    def factor(self) -> float:
        """What a figure from the method is multiplied by before it is shown."""
        return (100 if self.is_percent else 1) / self.divisor / (self.yardstick or 1)

    def rescaled(self, table: pd.DataFrame) -> pd.DataFrame:
        """A table of estimates on the scale that is shown."""
        return table.assign(**{name: table[name] * self.factor for name in FIGURES if name in table})

    # What the figures are called

    @property
    def quantity(self) -> str:
        """Follows "the": share housed, average progress, total progress."""
        name = self.outcome or "outcome"
        if self.is_percent:
            return f"share {self.outcome or 'with a yes'}"
        if not self.is_total:
            return f"average {name}"
        if self.terminal:
            return f"discounted final “{name}” score" if self.outcome else "discounted final outcome"
        total = "discounted total" if self.discount < 1 else "total"
        if not self.binary:
            return f"{total} {name}"
        return f"{total} of {name} {self.stages}" if self.outcome else f"{total} of {self.stages} with a yes"

    @property
    def span(self) -> str:
        """What a figure covers, with a space before it; empty for a single label."""
        if self.is_per_stage:
            return f" per {self.stage}"
        if self.is_total and not self.terminal:
            return f" over up to {self.stage_count} {self.stages}"
        return ""

    @property
    def gap_unit(self) -> str:
        """Follows a difference or a margin of error."""
        if self.yardstick:
            return " times a label's spread"
        return " percentage points" if self.is_percent else self.span

    @property
    def value_title(self) -> str:
        """For an axis or a table of values."""
        return phrases.capitalised(f"{self.quantity}{self.span}{', in %' if self.is_percent else ''}")

    @property
    def gap_title(self) -> str:
        """The same for differences and margins of error, to follow a comma or "in"."""
        if self.yardstick:
            return "multiples of a label's spread"
        return f"{self.quantity}{self.span}{', in percentage points' if self.is_percent else ''}"

    def subject(self, policy: str, target: str, versus: str = "") -> str:
        """The quantity that an estimate or a projection is about. A contrast is `versus` another policy."""
        return self.estimand.subject(self, policy, target, versus)

    def gap(self, figure: float, like: float | None = None) -> str:
        """One of the method's differences or margins as it is shown, without its unit."""
        return phrases.number(figure * self.factor, like and like * self.factor)

    def gap_in_full(self, figure: float, like: float | None = None) -> str:
        return self.gap(figure, like) + self.gap_unit

    def gap_asked(self, size: float) -> str:
        """A target as it is shown, and as a total too, since the command line and Python take it as one."""
        shown = f"{size * self.factor:.4g}{self.gap_unit}"
        total = f" ({size:.4g} as a total over {self.stage_count} {self.stages})"
        return shown + total if self.is_per_stage else shown


PLAIN = Vocabulary()


def _ends(scale: Scale) -> str:
    if scale.kind == "binary" or not all(map(math.isfinite, scale.bounds)):
        return ""
    words = {number: level for level, number in scale.choices.items() if any(map(str.isalpha, level))}
    ends = [f"{end:g}".replace("-", "−") + (f" (“{words[end]}”)" if end in words else "") for end in scale.bounds]
    return " to ".join(ends)


# What the figures that people read are figures of, and how they relate to those that the method computes.


def meaning(words: Vocabulary) -> str:
    """How a unit's labels make one figure; empty where it has a single stage."""
    sentences = list(filter(None, [words.estimand.averaging(words)]))
    if words.stage_count == 1:
        return "".join(sentences)
    sentences.append(_labels_counted(words))
    if words.discount < 1 and (words.is_total or words.is_per_stage):
        sentences.append(f"Each {words.stage} counts {words.discount:g} times as much as the one before.")
    if words.leavers == "lost":
        sentences.append(f"Some {words.units} left early, so this estimates what would happen if all had stayed.")
    return " ".join(sentences)


def _labels_counted(words: Vocabulary) -> str:
    every_stage = f"{words.stage_count} {words.stages}"
    if words.terminal:
        discounted = ", discounted, so they are not on the annotators' scale" if words.is_total else ""
        return f"Figures are for each {words.unit}'s last {words.stage}{discounted}."
    if words.is_total:
        return (
            f"Figures are each {words.unit}'s total over up to {every_stage}, not the label of one. Some "
            f"{words.units} leave early, and add nothing after that."
        )
    average = "weighted averages" if words.discount < 1 else "averages"
    return f"Figures are {average} per {words.stage}, over {every_stage}."


def unconverted(words: Vocabulary, where: str) -> str:
    """Warns that the outcomes in `where` are on the method's scale; empty where that is the one shown."""
    if words.factor == 1:
        return ""
    if words.divisor == 1:
        return f"{where} give the outcome as a share of 1, not in percent."
    if words.terminal:
        kind = f"discounted to the first {words.stage}"
    else:
        kind = f"as a {'discounted ' if words.discount < 1 else ''}total over {words.stage_count} {words.stages}"
    step = f"multiply by {words.factor:.3g}" if words.is_percent else f"divide by {words.divisor:.4g}"
    return f"{where} give the outcome {kind}: {step} to compare them with the result."


# What the parts of a spec are called in a sentence

_IN_PLAIN_WORDS = {
    "policy": "the policies",
    "discount": "the discount",
    "leaving": "what leaving means",
    "actions": "the actions",
    "keep_stages": "the stages",
    "log": "the windows",
    "turns": "the turns",
    "reward": "the outcome",
    "empty_reward": "the outcome of an empty window",
    "columns": "the columns",
    "cells": "how cells are read",
    "review": "how rows are read",
    "file": "how the file is read",
    "annotation": "the coding guide or what labels reveal",
    "method": "the statistical options",
    "target": "what labels are aimed at",
    "confidence": "the confidence level",
    "known_before": "what is confirmed as known before the action",
    "names": "what things are called",
    "stages": "the stages",
    "population": "whom the intervals are about",
    "stages_from": "where stages are counted from",
    "aim": "what labels are aimed at",
    **ESTIMAND_KEYS,
    "prices": "the prices",
    "outcome": "the further outcomes",
    "wide": "the stages' columns",
}


def plain_parts(parts: Sequence[str]) -> str:
    """Parts of a spec, such as `columns.state`, as a page would call them."""
    return listed(list(dict.fromkeys(_IN_PLAIN_WORDS.get(part.partition(".")[0], part) for part in parts)))
