"""From a study's records and its completed gold to a simulator."""

from dataclasses import replace

import numpy as np

from seqanno_core.method.analysis import Analysis
from seqanno_core.method.models.features import Group, Inputs, shifted
from seqanno_core.method.models.native_threads import one_thread
from seqanno_core.method.models.propensities import estimate_behaviour, estimate_staying
from seqanno_core.method.problem import Problem
from seqanno_core.method.trajectories import Floats
from seqanno_core.simulate.fitted.completion import Completed, empty_windows
from seqanno_core.simulate.fitted.dependence import estimate_sharing
from seqanno_core.simulate.fitted.outcomes import EmptyWindows, GoldMean, SilverLaw, gold_law, path_inputs, pool_of
from seqanno_core.simulate.fitted.past import RealPast, SilverSummary
from seqanno_core.simulate.fitted.paths import Paths, flat
from seqanno_core.simulate.fitted.simulator import Simulator
from seqanno_core.simulate.fitted.unit_choices import Choices


def fit_simulator(analysis: Analysis, completed: Completed, rng: np.random.Generator) -> Simulator:
    problem = analysis.problem
    data, read = problem.data, completed.read
    paths, summary = Paths.of(problem, rng), SilverSummary.of(data)
    past, state = RealPast.of(data, summary), paths.state_inputs(problem, analysis.covariates.terms)
    history = state if problem.spec.method.markov else state.plus((Group.EARLIER, shifted(paths.changing, 1)))
    path, behaviour = path_inputs(problem, paths, state, summary), _behaviour(analysis)
    with one_thread():
        mean = GoldMean.fit(problem, completed, path, past)
        unit, stage = np.nonzero(read)
        pool = pool_of(problem, completed, mean.at(unit, stage, past.columns[read], data.action[read]))
        law = gold_law(problem, pool)
        return Simulator(
            problem=_as_simulated(problem),
            paths=paths,
            practice=_practice(problem, behaviour, paths, history, past),
            staying=_staying(analysis, history, past) if problem.leavers_lost else None,
            mean=mean,
            pool=pool,
            law=law,
            silver=SilverLaw.fit(problem, completed, path),
            summary=summary,
            empty=EmptyWindows.fit(problem, empty_windows(problem)),
            sharing=estimate_sharing(problem, completed, pool, law, behaviour, rng),
            unclear_share=completed.unclear_share,
            lift=np.zeros(behaviour.shape),
        )


def _behaviour(analysis: Analysis) -> Floats:
    """Every action's chance. A column of propensities settles them all only where there are two actions."""
    data, spec = analysis.problem.data, analysis.problem.spec
    if data.propensity is None or data.action_count <= 2:
        return analysis.weights.behaviour
    method, pooled = spec.method, bool(spec.horizon)
    return estimate_behaviour(analysis.covariates, analysis.weights.fold, method.markov, method.learner, None, pooled)


def _practice(problem: Problem, behaviour: Floats, paths: Paths, history: Inputs, past: RealPast) -> Choices:
    data = problem.data
    if problem.spec.describes or (data.propensity is not None and data.action_count == 2):
        return Choices.fixed(flat(behaviour)[paths.record], past)
    remembered = np.full(past.columns.shape[-1], not problem.spec.method.markov)
    return Choices.imitating(behaviour, data.present, history, past, remembered)


def _staying(analysis: Analysis, history: Inputs, past: RealPast) -> Choices:
    """Leaving, then staying. Either is chosen before a stage, from what was known at the end of the last."""
    spec, present = analysis.problem.spec, analysis.problem.data.present
    chance = estimate_staying(analysis.covariates, spec.method.markov, spec.method.learner, bool(spec.horizon))
    known = replace(history, values=shifted(history.values, 1))
    remembered = past.of_last_stage | (not spec.method.markov)
    could_leave = shifted(present.astype(float), 1) > 0
    return Choices.imitating(np.stack([1 - chance, chance], -1), could_leave, known, past, remembered)


def _as_simulated(problem: Problem) -> Problem:
    """Without text features, further outcomes and the names of groups, which no simulated table needs."""
    data = replace(problem.data, text=None, held_outcomes=None, rolled_silver=None, placebo=None, note_age=None)
    method = problem.spec.method.model_copy(update={"text_features": False, "text_embeddings": False})
    numbered = tuple(replace(each, levels=tuple(map(str, range(len(each.levels))))) for each in problem.groupings)
    return replace(problem, data=data, groupings=numbered).with_spec(method=method, outcome=[])
