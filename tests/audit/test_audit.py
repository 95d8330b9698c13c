import io
import json
import re

import numpy as np
import pandas as pd
import pytest

from seqanno_core.errors import SeqannoError
from seqanno_core.report import report_html
from seqanno_core.study.audit import scores_csv
from tests.audit.studies import NOTE, answers, cohort, finished, new_study, spec, tamper
from tests.copies import copied

JOINT = {"reward": {"kind": "binary"}, "annotation": {"reward_in_state": True}}


def binary_cohort():
    return cohort().assign(
        gold=lambda rows: (rows["gold"] > 0.5).astype(int), cheap=lambda rows: 1 * (rows["cheap"] > 1)
    )


def audited(study):
    """The audit, once it has gone through JSON and the report."""
    audit = study.audit()
    for check in json.loads(json.dumps(audit.as_json(), allow_nan=False))["checks"]:
        assert check["status"] in ("pass", "warn", "fail")
        assert check["name"] and check["detail"]
    assert "No unmeasured confounding" in report_html(study.snapshot(), audit)
    return audit


@pytest.mark.parametrize("changes", [{}, JOINT], ids=["rewards", "joint"])
def test_the_audit_works_at_every_step(tmp_path, changes):
    table = binary_cohort()
    study = new_study(tmp_path, table, spec(**changes))
    audit = audited(study)
    assert (audit.status, audit.estimation, len(audit.spend)) == ("pass", None, 0)
    while study.draw(0.3, 0.1, seed=1).items:
        sheet = answers(study, table)
        study.gold(sheet.iloc[:10])
        audit = audited(study)
        assert audit.estimation is None
        assert audit.spend["outstanding"].sum() == len(sheet) - 10
        study.gold(sheet)
        assert audited(study).status != "fail"
    audit = audited(study)
    assert audit.spend["spent"].sum() == audit.spend["returned"].sum() == study.estimate().cost
    assert audit.spend["planned"].sum() == pytest.approx(audit.spend["drawn"].sum(), rel=0.1)
    assert audit.precision["achieved_se"].iloc[-1] == study.estimate().differences["se"].iloc[0]
    assert audit.variance["total"].to_numpy() == pytest.approx(audit.variance["reducible"] + audit.variance["floor"])


@pytest.fixture(scope="module")
def untouched(tmp_path_factory):
    return finished(tmp_path_factory.mktemp("untouched"), cohort(100), pilot=0.0)


@pytest.mark.parametrize(
    "statement",
    [
        "UPDATE probabilities SET inclusion = 0",
        "UPDATE probabilities SET inclusion = 'NaN' WHERE unit_index < 99",
        "UPDATE probabilities SET inclusion = -3 * inclusion",
        "UPDATE probabilities SET residual_variance = NULL",
        "DELETE FROM probabilities",
        "UPDATE answers SET gold = 'inf'",
        "DELETE FROM answers",
        "DELETE FROM assignments",
        "UPDATE batches SET seed = -1, projected_se = NULL",
        "UPDATE batches SET design = 'other', kind = 'other'",
        "UPDATE history SET details = 'x', written_at = 'x'",
        "UPDATE panel SET silver_0 = 0",
    ],
)
def test_a_tampered_study_is_still_audited_and_fails(untouched, tmp_path, statement):
    study = copied(untouched, tmp_path)
    study.snapshot()  # what is remembered from before must not hide the change
    tamper(tmp_path, statement)
    assert audited(study).status == "fail"


def test_silver_bias_is_weighted_back_to_all_records(tmp_path):
    table = cohort(3000)
    table["cheap"] += 2 * (table["dose"] == "high")
    silver = finished(tmp_path, table, spec(target="value"), pilot=0.0).audit().silver.set_index(["by", "group"])
    overall, error = silver.loc["all", "all records"], table["cheap"] - table["gold"]
    assert abs(overall["bias"] - error.mean()) < 1.5 * (overall["bias_high"] - overall["bias"])
    by_action = silver.loc["action"]
    assert np.average(by_action["bias"], weights=by_action["labels"]) > overall["bias_high"]
    assert by_action["bias"].to_dict() == pytest.approx({"high": 2.5, "low": 0}, abs=0.2)


def test_with_every_label_the_comparison_is_the_plain_one(tmp_path):
    table = binary_cohort()
    audit = finished(tmp_path, table, spec(reward={"kind": "binary"}), budget=1.0).audit()
    overall = audit.silver.iloc[0]
    assert overall["agreement"] == pytest.approx((table["cheap"] == table["gold"]).mean())
    assert overall["correlation"] == pytest.approx(table["cheap"].corr(table["gold"]))
    expected = pd.crosstab(table["gold"], table["cheap"], normalize=True)
    assert audit.confusion["cheap"].to_numpy() == pytest.approx(expected.to_numpy())
    assert "More labels would not" in audit.variance_sentence


def test_the_history_shows_seeds_hashes_and_versions(tmp_path):
    study = finished(tmp_path, seed=4711, annotators=["first reader"])
    history = study.audit().history
    details = " ".join(history["details"])
    digest = study.snapshot().history["details"].iloc[-1]["sha256"]
    assert all(fact in details for fact in ("seed 4711", digest, "numpy " + np.__version__))
    assert "first reader" not in details
    assert set(history["actor"]) == {"manager"}


@pytest.mark.parametrize("changes", [{}, JOINT, {"discount": 0.8, "method": {"markov": True}}], ids=str)
def test_the_estimates_can_be_recomputed_from_the_export(tmp_path, changes):
    table = binary_cohort().query("period == 1 or need > -1")
    study = finished(tmp_path, table, spec(**changes), pilot=0.1)
    export, results = pd.read_csv(io.BytesIO(scores_csv(study.snapshot()))), study.estimate()
    assert export["unit"].tolist() == sorted(set(table["client"]))

    def score(policy):
        total = export[f"base:{policy}"].copy()
        for stage in (1, 2):
            weight = export[f"labelled:{stage}"] / export[f"inclusion_probability:{stage}"]
            assert weight.fillna(0).to_numpy() == pytest.approx(export[f"label_weight:{stage}"].fillna(0))
            total += (weight * export[f"increment:{policy}:{stage}"]).fillna(0)
        assert total.to_numpy() == pytest.approx(export[f"score:{policy}"])
        return total

    for row in results.estimates.itertuples():
        assert score(row.policy).mean() == pytest.approx(row.estimate, abs=1e-12)
    paired = score("always high") - score("current practice")
    assert paired.mean() == pytest.approx(results.differences["estimate"].iloc[0], abs=1e-12)
    assert paired.sem() == pytest.approx(results.differences["se"].iloc[0], rel=0.2)


def test_the_export_holds_no_formula_no_note_and_no_undrawn_gold(tmp_path):
    table = cohort(100).replace({"client": {"client-00000": "=1+1"}, "dose": {"low": "@low"}})
    study = finished(tmp_path, table)
    content = scores_csv(study.snapshot())
    export = pd.read_csv(io.BytesIO(content))
    assert "'=1+1" in set(export["unit"])
    assert set(export["action:1"]) == {"high", "'@low"}
    assert NOTE.encode() not in content
    assert export[["gold:1", "gold:2"]].count().sum() == study.estimate().cost


def test_there_is_no_export_before_there_is_an_estimate(tmp_path):
    study = new_study(tmp_path)
    study.draw(0.2, seed=1)
    with pytest.raises(SeqannoError):
        scores_csv(study.snapshot())


@pytest.mark.parametrize("outlier", [0, 60])
def test_an_interval_wider_than_the_margin_achieved_is_explained(tmp_path, outlier):
    table = cohort()
    table.loc[table.index[table["dose"] == "high"][0], "gold"] += outlier
    study = finished(tmp_path, table, spec(reward={"kind": "number", "spread": 1.2}), budget=1)
    assert ("interval is wider than that" in study.audit().precision_sentence) == bool(outlier)


def test_the_margin_achieved_is_also_given_as_the_ranking_has_it(tmp_path):
    policies = [{"name": dose, "kind": "fixed", "action": dose} for dose in ("high", "low")]
    study = finished(tmp_path, settings=spec(policy=policies, reward={"spread": 1.2}), budget=0.5, pilot=0.2)
    [said] = re.findall(r"that margin is ±(\d+\.\d+)", study.audit().precision_sentence)
    ranked = study.estimate().ranking.set_index("policy").loc["high"]
    per_stage = (ranked["high"] - ranked["low"]) / 2 / len(study.snapshot().panel.names.stages)
    assert float(said) == pytest.approx(per_stage, rel=0.06)

    assert "the result is" in study.audit().precision_sentence
    study.respecify(spec(policy=policies[::-1], reward={"spread": 1.2}))
    assert "the result is" not in study.audit().precision_sentence
