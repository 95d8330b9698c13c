import numpy as np
import pytest

from seqanno_core.method.sampling.batches import Sample
from seqanno_core.simulate.paper import paper_process
from seqanno_core.simulate.rehearsal import Rehearsal
from tests.method.worlds import rehearsal, world


def planner(run, pilot=0):
    sample = Sample.of(run.analysis.problem.data)
    sample = run.step(sample, 1, "optimal", pilot, 0) if pilot else sample
    return run.analysis.planner(sample, run.labels(sample)), sample


def test_freer_designs_project_smaller_errors_and_all_meet_at_every_label():
    plans, _ = planner(rehearsal(world(500, 0)))
    curves = np.array(
        [plans.frontier([0.1, 0.3, 1], design=d) for d in ("any-order", "optimal", "trajectory", "uniform")]
    )
    assert (np.diff(curves[:, :2], axis=0) > 0).all() and (np.diff(curves, axis=1) < 0).all()
    np.testing.assert_allclose(curves[:, 2], plans.project(0.3).all_label_se)
    assert plans.project(0.3, design="uniform").se == pytest.approx(plans.project(0.3).uniform_se)


def test_the_reverse_question_inverts_the_projection():
    plans, _ = planner(rehearsal(world(500, 0)), pilot=0.1)
    projection = plans.project(0.35)
    assert plans.budget_for(projection.se) == pytest.approx(0.35)
    assert plans.budget_for(0.99 * projection.all_label_se) is None


def test_the_assumed_agreement_moves_a_provisional_projection_but_no_probability():
    plans, _ = planner(rehearsal(world(500, 0)))
    poor, good = (plans.project(0.2, 0, agreement=agreement) for agreement in (0.3, 0.9))
    assert poor.provisional and poor.se > good.se and poor.se_range[0] < poor.se < poor.se_range[1]
    assert (poor.inclusion == good.inclusion).all()


def test_the_projection_after_a_pilot_is_near_what_is_achieved():
    run = rehearsal(world(3000, 1))
    plans, sample = planner(run, pilot=0.08)
    achieved = run.result(run.draw(0.3, "optimal", None, 0, sample)).differences.se[0]
    assert plans.project(0.3).se == pytest.approx(achieved, rel=0.15)


def test_no_pilot_is_recommended_where_it_would_teach_too_little():
    process = paper_process(policy=(0, 0))
    assert planner(Rehearsal.of(process.table, process.spec, process.gold))[0].recommended_pilot(0.02) == 0
    assert planner(rehearsal(world(5000, 0)))[0].recommended_pilot(0.3) > 0


def test_a_joint_plan_shows_the_range_of_later_stages():
    run = rehearsal(
        world(1500, 0, carry=0.6).assign(reward=lambda t: t.mood),
        reward={"kind": "binary"},
        annotation={"reward_in_state": True},
    )
    plans, _ = planner(run, pilot=0.15)
    projection = plans.project(0.4)
    labels, (fewest, most) = projection.inclusion.sum(0), projection.label_range.T
    assert (fewest <= labels + 1e-9).all() and (labels <= most + 1e-9).all() and fewest[1] < most[1]
    assert "any-order" not in plans.designs


@pytest.mark.parametrize("drawn", [0, 0.1])
@pytest.mark.parametrize("protocol", ["cumulative", "algorithm1"])
def test_an_outline_counts_the_labels_that_the_probabilities_add_up_to(protocol, drawn):
    plans, _ = planner(rehearsal(world(300, 0), method={"protocol": protocol}), pilot=drawn)
    for design in ("optimal", "trajectory", "any-order", "uniform"):
        for budget in (0.15, 0.4, 0.97, 1.0):
            by_item = plans.project(budget, 0.1, design).inclusion.sum(axis=0)
            np.testing.assert_allclose(plans.outline(budget, 0.1, design).labels, by_item, rtol=1e-9)
