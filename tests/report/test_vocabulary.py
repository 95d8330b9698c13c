"""Figures in the study's own words, and on the scale that its annotators used."""

import json
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest

from seqanno_core import SeqannoError, vocabulary
from seqanno_core.estimands import Description, OneStageChange
from seqanno_core.messages import Message
from seqanno_core.method import analysis
from seqanno_core.report import figures, findings, rehearsal_sentence
from seqanno_core.report.policies import policy_description
from seqanno_core.report.result_account import beside_shown_figures
from seqanno_core.simulate.rehearsal import Rehearsal
from seqanno_core.spec import load_spec
from seqanno_core.study import planning
from seqanno_core.vocabulary import Vocabulary
from tests.audit.studies import cohort, finished, spec
from tests.report.charts import REHEARSED

HOUSED = {"name": "housed", "kind": "binary"}
PROGRESS = {"name": "progress", "kind": "scale", "levels": [0, 1, 2, 3, 4]}
NAMES = {"unit": "family", "stage": "month"}


def words_for(reward, some_leave=False, **changes):
    return Vocabulary.of_spec(
        load_spec(spec(reward=reward, names=NAMES, **changes)), stage_count=3, some_leave=some_leave
    )


def finding(words, current, difference, low, high):
    differences = pd.DataFrame([{"policy": "P", "estimate": difference, "low": low, "high": high}])
    estimates = pd.DataFrame({"estimate": [current]})
    estimation = SimpleNamespace(estimates=estimates, differences=differences, confidence=0.95, valid_interval=True)
    return findings(estimation, words=words)[0]


def test_a_final_yes_or_no_is_a_percentage():
    assert finding(words_for(HOUSED | {"terminal": True}, some_leave=True), 0.0612, 0.0238, 0.0031, 0.0448) == (
        "The policy “P” would give an estimated 8.5% housed, against 6.1% under current practice: 2.4 percentage "
        "points higher (95% interval for the difference 0.3 to 4.5)."
    )


def test_a_total_becomes_an_average_on_the_scale():
    assert finding(words_for(PROGRESS), 4.8, 0.6, 0.42, 0.78) == (
        "The policy “P” would give an estimated average progress of 1.80 per month on the scale of 0 to 4, against "
        "1.60 under current practice: 0.20 higher (95% interval for the difference 0.14 to 0.26)."
    )


def test_it_stays_a_total_where_leaving_ends_it():
    words = words_for(PROGRESS, some_leave=True)
    assert "5.4 per family as the total progress over up to 3 months, against 4.8" in finding(words, 4.8, 0.6, 0.1, 1.1)
    assert "Some families leave early" in vocabulary.meaning(words)
    assert "%" not in finding(words_for(HOUSED, some_leave=True), 1.2, 0.3, 0.1, 0.5).replace("95%", "")


def test_an_end_that_clears_zero_is_not_rounded_to_it():
    assert "0.004 to 1.196" in finding(Vocabulary(), 4.8, 0.6, 0.004, 1.196)


@pytest.mark.parametrize("terminal", [False, True])
@pytest.mark.parametrize("discount", [1, 0.5])
@pytest.mark.parametrize("leaving", [None, "lost", "outcome"])
def test_labels_that_are_all_three_are_shown_as_three_unless_the_figure_is_called_a_total(terminal, discount, leaving):
    table = cohort(60, stages=3).assign(gold=3.0)
    if leaving:
        table = table[(table["period"] < 3) | (table.index % 2 == 0)]
    settings = spec(reward={"terminal": terminal}, discount=discount, leaving=leaving or "outcome")
    rehearsal = Rehearsal.of(table, settings, "gold")
    words = Vocabulary.of(rehearsal.analysis.problem)
    shown = words.rescaled(rehearsal.estimate(rehearsal.draw(1.0, "uniform", 0.0, 0)).estimates)["estimate"][0]
    assert words.is_total == (leaving == "outcome" and (discount < 1 or not terminal))
    if words.is_total:
        weighted = (3 * discount ** (table["period"] - 1)).groupby(table["client"])
        assert shown == pytest.approx((weighted.last() if terminal else weighted.sum()).mean(), abs=0.01)
    else:
        assert shown == pytest.approx(3, abs=0.01)


def test_the_note_on_totals_gives_way_to_one_on_what_is_shown():
    notes = [Message.note("totals", "Each outcome is a total."), Message.note("only the pilot", "More is to come.")]
    assert beside_shown_figures(notes, words_for(PROGRESS)) == ["Figures are averages per month, over 3 months."]
    assert "divide by 1.75" in vocabulary.unconverted(words_for(PROGRESS, discount=0.5), "The checks")


def test_an_action_is_never_a_bare_code():
    policy = [{"name": "p", "kind": "fixed", "action": [4, 5]}]
    named = load_spec(spec(policy=policy, names={"actions": {5: "weekly"}}))
    words = Vocabulary.of_spec(named, stage_count=2, some_leave=False)
    assert policy_description(named.policy[0], words) == "Every unit gets dose “4”, then “weekly”."
    with pytest.raises(SeqannoError, match="same name"):
        load_spec(spec(names={"actions": {4: "weekly", 5: "Weekly"}}))


def test_names_can_change_and_refit_nothing(tmp_path, monkeypatch):
    study = finished(tmp_path, cohort(100), pilot=0)
    before = study.estimate().as_json()
    assert "names" not in study.spec().model_dump() and "name" not in study.spec().model_dump()["reward"]
    for fitting in ("fit_outcomes", "estimate_weights"):
        monkeypatch.setattr(analysis, fitting, lambda *args, **kwargs: pytest.fail("a name refitted a model"))
    assert study.respecify(spec(reward={"name": "progress"}, names=NAMES | {"actions": {"high": "weekly"}}))
    assert study.estimate().as_json() | {"verdict": None} == before | {"verdict": None}  # its words are the new ones
    assert load_spec(study.spec().model_dump()).reward.name == "progress"
    plan = study.plan(0.5)
    assert "average progress" in plan.sentence and f"±{plan.half_width / 2:.2f} per month" in plan.sentence
    assert set(planning.sigma_table(study.snapshot(), "Action")["group"]) == {"low", "weekly"}
    with pytest.raises(SeqannoError, match='"reward" cannot be changed'):
        study.respecify(spec(reward={"name": "progress", "max": 99}))


def test_a_rehearsal_claims_no_winner_inside_its_monte_carlo_error():
    assert "neither is shown to be better" in rehearsal_sentence(REHEARSED.assign(runs=5), "more")
    assert "neither is shown to be better" in rehearsal_sentence(REHEARSED.assign(runs=1), "more")
    assert "neither is shown to be better" in rehearsal_sentence(REHEARSED.assign(rmse_se=0.1), "more")
    optimal, _ = figures.rehearsal(REHEARSED.assign(rmse_se=0.1), "rmse", "more").data
    np.testing.assert_allclose(optimal.error_y.array, 0.201, atol=0.001)


@pytest.mark.parametrize("estimand", [Description(), OneStageChange(3)])
def test_a_vocabulary_comes_back_whole_from_json(estimand):
    words = Vocabulary(outcome="housed", estimand=estimand)
    assert Vocabulary.from_json(json.loads(json.dumps(words.as_json()))) == words
