"""A further outcome is the same problem with another reward: the same weights, the same draws, models of its own."""

from dataclasses import replace

import numpy as np

from seqanno_core.errors import SeqannoError
from seqanno_core.method.analysis import Analysis, Settled
from seqanno_core.method.problem import Problem
from seqanno_core.method.trajectories import Labels, Mask
from seqanno_core.spec.model import AnnotatedState, Annotation


def posed_for(analysis: Analysis, settled: Settled, place: int) -> tuple[Analysis, Settled]:
    """A record that came back without this outcome counts as "cannot tell"."""
    problem, labels = analysis.problem, settled.labels
    data, spec, outcome = problem.data, problem.spec, problem.spec.outcome[place]
    if labels.outcomes is None:
        raise SeqannoError("These labels hold no further outcome.")
    rewarded = _final(problem) if outcome.terminal else data.rewarded
    gold = np.where(rewarded, labels.outcomes[..., place], np.nan)
    held = np.where(data.open, np.nan, gold)
    data = replace(data, rewarded=rewarded, held=held, cost=data.cost * rewarded, earlier=None, earlier_chance=None)

    revealed, state = list(spec.annotation.state), labels.state
    if spec.annotation.reward_in_state:  # it is the main outcome that staff knew
        revealed, state = [AnnotatedState(name="gold"), *revealed], np.concatenate([labels.gold[..., None], state], -1)
    method = spec.method.model_copy(update={"signal": "auto"})
    problem = replace(problem, data=data).with_spec(
        reward=outcome.as_reward, outcome=[], annotation=Annotation(state=revealed), method=method
    )
    own = Labels(gold, labels.returned & rewarded & np.isnan(gold), state)
    return analysis.posed_as(problem, f"{place + 1}"), replace(settled, labels=own)


def _final(problem: Problem) -> Mask:
    """The records at which a final outcome is taken."""
    final = problem.data.present.copy()
    final[:, :-1] &= ~final[:, 1:] & (problem.spec.leaving != "lost")
    return final
