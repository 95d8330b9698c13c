"""The Rehearse page on the open study, and on the operator's cluster."""

import json

import pytest
from distributed import LocalCluster

from seqanno_core import Study
from tests.dashboard.screen import Screen
from tests.dashboard.studies import events
from tests.study.helpers import cohort, spec

POLICY = "![x](y) <b>more</b>"


@pytest.fixture
def study(home, monkeypatch):
    monkeypatch.setenv("LOKY_MAX_CPU_COUNT", "1")  # starting processes would take longer than the runs
    return Study.new(home / "own.duckdb", cohort(80), spec(policy=[{"name": POLICY, "kind": "shift", "by": 1}]))


def rehearse(screen):
    screen.find("multiselect", "Budgets")[0].set_value([0.4])
    screen.find("multiselect", "Designs")[0].set_value(["uniform"])
    screen.find("number_input", "Runs of each")[0].set_value(2)
    screen.click("Run the rehearsal")


def chart(screen):
    return json.loads(screen.app.get("plotly_chart")[0].proto.spec)


def test_the_open_study_is_rehearsed_and_marked_as_simulated(study):
    screen = Screen("rehearse", "own")
    assert not screen.find("checkbox", "Run on the cluster")
    screen.find("number_input", "True difference to simulate")[0].set_value(0.25)
    rehearse(screen)
    assert f"“{POLICY}” and current practice is truly 0.25 per stage" in screen.answer
    assert "2 simulated studies" in screen.answer and "Simulated, not a result" in screen.text
    assert "Simulated studies" in chart(screen)["layout"]["yaxis"]["title"]["text"]
    screen.set("radio", "Show", "coverage")
    assert "held the truth" in chart(screen)["layout"]["yaxis"]["title"]["text"]
    assert events(study) == ["created"]


def test_the_budgets_start_around_the_studys_own(study):
    study.draw(0.35, pilot=0, seed=1)
    assert Screen("rehearse", "own").find("multiselect", "Budgets")[0].value == [0.17, 0.35, 0.7]


def test_the_operators_cluster_is_used_only_when_chosen_and_gives_the_same_answer(study):
    on_loopback = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "scheduler_kwargs": {"dashboard": False}}
    with LocalCluster(n_workers=1, threads_per_worker=1, processes=False, protocol="tcp", **on_loopback) as cluster:
        screen = Screen("rehearse", "own", {"rehearsal": {"scheduler": cluster.scheduler_address}})
        assert f"The cluster at {cluster.scheduler_address} receives" in screen.text
        rehearse(screen)
        here = screen.answer, chart(screen)
        assert cluster.workers[0].state.executed_count == 0
        screen.find("checkbox", "Run on the cluster")[0].set_value(True)
        rehearse(screen)
        assert cluster.workers[0].state.executed_count == 2
    assert (screen.answer, chart(screen)) == here


def test_a_cluster_that_is_set_up_wrongly_is_not_offered(home):
    screen = Screen("rehearse", secrets={"rehearsal": {"scheduler": "no address"}})
    assert "not set up correctly" in screen.text and not screen.find("checkbox", "Run on the cluster")
    assert screen.primary == ["Run the rehearsal"]


def test_a_rehearsal_takes_plans_choices_and_goes_when_the_policy_changes(study):
    screen = Screen("rehearse", "own")
    screen.app.session_state["own/address"] = {
        "budget": "0.6",
        "design": "uniform",
        "agreement": "0.4",
        "double_share": "0.5",
    }
    del screen.app.session_state[f"own/choices/{study.snapshot().study_id}"]
    screen.run()
    assert screen.find("multiselect", "Designs")[0].value == ["uniform"] and "50% read twice" in screen.text
    screen.find("number_input", "Runs of each")[0].set_value(2)
    screen.click("Run the rehearsal")
    assert screen.answer.startswith("With 60% of the full cost (about 9") and "correlation of 0.40" in screen.text
    study.respecify(spec(policy=[{"name": "less", "kind": "shift", "by": -1}]))
    screen.run()
    assert "simulated studies" not in screen.text and "has changed since the last rehearsal" in screen.text
