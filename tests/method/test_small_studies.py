"""What a small study already knows is used: its clusters, its calendar, and whether its outcome lasts."""

import numpy as np
import pandas as pd
import pytest

from benchmarks.small_studies import one_table
from benchmarks.worlds import small
from benchmarks.worlds.world import changed
from seqanno_core import rehearse
from seqanno_core.checks.check import Case
from seqanno_core.checks.feedback import feedback
from seqanno_core.simulate.rehearsal import Rehearsal
from seqanno_core.spec import load_spec
from seqanno_core.spec.loading import spec_toml


def made(world, seed=0, **sections):
    return changed(world(np.random.default_rng(seed))[:2], **sections)


def allowed_for(table, spec):
    return Rehearsal.of(table, spec, "r").analysis.problem.column_names


@pytest.mark.parametrize(
    ("world", "key"), [(small.keen_caseworkers, "cluster_in_state"), (small.rolling_intake, "calendar_in_state")]
)
def test_a_useless_service_is_not_credited_with_its_setting(world, key):
    def found(on):
        runs = (Rehearsal.of(*made(world, seed, method={key: on, "folds": 2}), "r") for seed in range(10))
        return pd.Series([run.estimate(run.draw(1, "uniform", 0, 0)).aimed["estimate"] for run in runs])

    ignored, allowed = found(False), found(True)
    assert ignored.mean() > 3 * ignored.sem() and abs(allowed.mean()) < 3 * allowed.sem()


def test_a_cluster_is_left_out_where_it_was_assigned_whole_or_is_state_already():
    table, spec = made(small.keen_caseworkers)
    assert allowed_for(table, spec) == ("x", "worker")
    assert allowed_for(table.assign(a=1 * (table["worker"] < "h")), spec) == ("x",)
    assert allowed_for(table.assign(worker=table["id"] // 2), spec) == ("x",)
    assert allowed_for(*changed((table, spec), columns={"state": ["x", "worker"]})) == ("x", "worker")


def test_a_log_has_calendar_time_unless_all_start_together():
    rng = np.random.default_rng(0)
    day = np.repeat(rng.integers(0, 300, 60), 4) + rng.integers(0, 60, 240)
    table = pd.DataFrame(
        {"id": np.repeat(range(60), 4), "day": np.datetime64("2024-01-01") + day, "r": rng.random(240)}
    )
    log = {"date": "day", "window_days": 30, "history": False}
    spec = {"columns": {"unit": "id"}, "log": log, "policy": [{"name": "more", "kind": "shift", "by": 1}]}
    assert allowed_for(table, spec) == ("calendar time",)
    assert allowed_for(table, spec | {"log": log | {"start": "2024-01-01"}}) == ()


def test_an_exports_end_is_no_lack_of_overlap_in_who_stays():
    run = Rehearsal.of(*made(small.rolling_intake, leaving="lost"), "r")
    assert not run.analysis.weights.vanishing.any()


def test_an_outcome_that_lasts_is_noticed_from_silver_until_someone_says():
    def code(table, spec):
        run = Rehearsal.of(table, spec, "r")
        return feedback.run(Case(run.analysis, run.names))[0].message.code

    table, spec = made(small.once_housed)
    assert code(table, spec) == "seems to last"
    assert code(table.assign(a=np.random.default_rng(0).permutation(table["a"])), spec) != "seems to last"
    assert all(code(*made(small.once_housed, reward={"lasting": said})) != "seems to last" for said in (True, False))


def test_staff_are_taken_to_know_what_lasts_unless_the_spec_says_otherwise(tmp_path):
    table, spec = made(small.once_housed, reward={"lasting": True})
    assert load_spec(spec).annotation.joint and not load_spec(spec | {"horizon": 1}).annotation.joint
    unknown = load_spec(spec | {"annotation": {"reward_in_state": False}})
    (tmp_path / "spec.toml").write_text(spec_toml(unknown))
    assert load_spec(tmp_path / "spec.toml") == unknown and not unknown.annotation.joint
    estimation = rehearse(table, spec, "r", 0.2).answers.estimation
    assert estimation.prediction[:, 1:][estimation.scored.bought[:, :-1] == 1] == pytest.approx(1)


def test_one_extreme_value_moves_neither_the_estimate_nor_its_error():
    rng = np.random.default_rng(0)
    x = rng.lognormal(0, 0.6, 600).clip(max=3)
    action = np.append(1, small.coin(rng, 1 / (1 + np.exp(x[1:] - 1.2))))
    x[0] = 3
    table = pd.DataFrame({"id": range(600), "t": 1, "x": x, "a": action, "r": 2 * x + rng.normal(size=600), "s": 0})
    usual, extreme = (
        rehearse(table.assign(x=np.append(first, x[1:])), small.spec(["x"], reward={}), "r", 1).differences.iloc[0]
        for first in (3, 40)
    )
    assert extreme.se < 1.1 * usual.se and abs(extreme.estimate - usual.estimate) < usual.se / 2


def test_cannot_tell_warns_by_how_far_it_could_move_a_share():
    rows = [next(one_table(small, "unclear_when_bad", seed)) for seed in range(10)]
    assert any("unclear" in row["objections"] for row in rows)
    assert sum(not row["covered"] and row["verdict"] == "pass" for row in rows) <= 1


def test_a_sample_that_saw_one_of_the_judges_misses_is_not_warned_of_for_it():
    rows = [next(one_table(small, "rare_unsafe", seed)) for seed in range(12)]
    assert not any("influence" in row["objections"] for row in rows) and sum(row["covered"] for row in rows) >= 11


def test_a_thin_group_leaves_the_verdict_alone_and_leads_to_aiming_at_groups():
    table, spec = made(small.one_language)
    verdict = rehearse(table, spec, "r", 0.1).verdict
    [concern] = verdict.other_concerns
    assert verdict.status == "pass" and concern.message.fields["few_labels"] == {"lang": 1}
    aimed = rehearse(table, concern.message.remedies[0].applied(spec), "r", 0.1)
    assert not aimed.verdict.other_concerns and aimed.group_tests["groups"].tolist() == [4]
