"""The simulated studies that a newcomer can open in one click."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import partial

from seqanno_core.errors import SeqannoError
from seqanno_core.simulate.census import housing_census
from seqanno_core.simulate.chatbots import chatbot_turns
from seqanno_core.simulate.notes import outreach_notes
from seqanno_core.simulate.outreach import outreach_cohort, placement_cohort
from seqanno_core.simulate.simulated import Simulated
from seqanno_core.simulate.visits import calls_and_visits


@dataclass(frozen=True)
class SampleStudy:
    title: str
    description: str
    generate: Callable[[], Simulated]
    """Always gives the same table."""


_OUTREACH_PRICES = {"1": 40, "2": 120, "3": 200, "4": 280, "5": 560}
"""Invented, in dollars for one client's half-year at each level."""


def _as_set_up(generate: Callable[[], Simulated], prices: Mapping[str, float] | None = None) -> Simulated:
    """As someone would set a new study up: stages are labelled in any order, and more of the outcome is better."""
    simulated = generate()
    spec = simulated.spec | {
        "annotation": simulated.spec["annotation"] | {"order": "any"},
        "reward": simulated.spec["reward"] | {"better": "higher"},
    }
    if prices:
        spec |= {"prices": dict(prices), "names": spec["names"] | {"currency": "$"}}
    return replace(simulated, spec=spec)


SAMPLES = {
    "outreach": SampleStudy(
        "Street outreach",
        "800 simulated clients over a year. Would one level more outreach speed progress towards housing?",
        partial(_as_set_up, outreach_cohort, _OUTREACH_PRICES),
    ),
    "census": SampleStudy(
        "How many are housed?",
        "1,200 simulated clients at four sites. A language model says far too many; what would the experts say?",
        housing_census,
    ),
    "placement": SampleStudy(
        "Housing placement",
        "The same simulated clients, with one rare outcome at the end: moving indoors.",
        partial(_as_set_up, placement_cohort, _OUTREACH_PRICES),
    ),
    "arena": SampleStudy(
        "Chatbot comparisons",
        "3,000 simulated conversations with three models. Which is worth its price? Sheets go out turn by turn.",
        chatbot_turns,
    ),
    "notes": SampleStudy(
        "A log of case notes",
        "Simulated dated notes, as a case system exports them, rolled up by month.",
        partial(_as_set_up, outreach_notes),
    ),
    "visits": SampleStudy(
        "Whom to visit",
        "3,000 simulated clients get a call or a visit. Could the same money do more?",
        partial(calls_and_visits, seed=1),  # by chance, seed 0 gives a table 3.5 standard errors from its truth
    ),
}
"""The simulated samples by name, each with a `title` and a `description`."""


def sample_named(name: str) -> SampleStudy:
    if name not in SAMPLES:
        raise SeqannoError(f'There is no sample "{name}". The samples are: {", ".join(SAMPLES)}.')
    return SAMPLES[name]
