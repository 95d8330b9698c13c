"""The simulated studies that a newcomer can open in one click."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

from seqanno_core.errors import SeqannoError
from seqanno_core.simulate.arena import arena_sessions
from seqanno_core.simulate.census import housing_census
from seqanno_core.simulate.notes import outreach_notes
from seqanno_core.simulate.outreach import outreach_cohort, placement_cohort
from seqanno_core.simulate.simulated import Simulated


@dataclass(frozen=True)
class SampleStudy:
    title: str
    description: str
    generate: Callable[[], Simulated]
    """Always gives the same table."""


def _in_any_order(generate: Callable[[], Simulated]) -> Simulated:
    """As a new study is set up, unless its annotators must go through a client's stages in turn."""
    simulated = generate()
    annotation = simulated.spec["annotation"] | {"order": "any"}
    return replace(simulated, spec=simulated.spec | {"annotation": annotation})


SAMPLES = {
    "outreach": SampleStudy(
        "Street outreach",
        "800 simulated clients over a year. Would one level more outreach speed progress towards housing?",
        partial(_in_any_order, outreach_cohort),
    ),
    "census": SampleStudy(
        "How many are housed?",
        "1,200 simulated clients at four sites. A language model says far too many; what would the experts say?",
        housing_census,
    ),
    "placement": SampleStudy(
        "Housing placement",
        "The same simulated clients, with one rare outcome at the end: moving indoors.",
        partial(_in_any_order, placement_cohort),
    ),
    "arena": SampleStudy(
        "Chatbot comparisons",
        "3,000 simulated conversations, where each vote shapes the next turn, so sheets go out turn by turn.",
        arena_sessions,
    ),
    "notes": SampleStudy(
        "A log of case notes",
        "Simulated dated notes, as a case system exports them, rolled up by month.",
        partial(_in_any_order, outreach_notes),
    ),
}
"""The simulated samples by name, each with a `title` and a `description`."""


def sample_named(name: str) -> SampleStudy:
    if name not in SAMPLES:
        raise SeqannoError(f'There is no sample "{name}". The samples are: {", ".join(SAMPLES)}.')
    return SAMPLES[name]
