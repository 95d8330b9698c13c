"""Silver that comes after labels does not count for the records that those labels were drawn from."""

import numpy as np
import pandas as pd

from benchmarks.late_silver import run_studies
from seqanno_core import Scorer, Study
from seqanno_core.checks.late_silver import late_silver as late_silver_check
from seqanno_core.method.models.features import Group
from seqanno_core.study.audit.silver_comparison import silver_table
from seqanno_core.study.audit.silver_worth import worth_sentence, worth_table
from seqanno_core.study.judging import case_of
from seqanno_core.study.scoring import late_silver
from seqanno_core.study.snapshot_loading import forget
from tests.dashboard import studies
from tests.silver.notes_only import template
from tests.study.helpers import blank, cohort, label, quick_spec


def asking(*silver, **columns):
    return quick_spec(columns={"silver": list(silver), **columns})


def labelled(path, table, spec=None):
    study = Study.new(path, table, spec or asking("guess"))
    study.draw(0.4, pilot=0, seed=1, design="uniform")
    drawn = table["note"].isin(blank(study)["text"])
    label(study, table)
    return study, table["guess"].mask(drawn, table["progress"])


def silver(study):
    return study.snapshot().problem.data.silver


def test_a_mended_column_gives_the_result_of_a_study_that_was_given_the_earlier_values(tmp_path):
    """The twin's table is put together here, by client, without any of the product's bookkeeping."""
    table = cohort(100).assign(doubt=np.linspace(0.1, 1, 200))
    old, spec = table["client"] >= "0030", asking("guess", silver_variance="doubt")
    study, mended = labelled(tmp_path / "mended.duckdb", table[old], spec)
    twin, _ = labelled(tmp_path / "twin.duckdb", table[old], spec)
    later = table.assign(guess=mended.reindex(table.index).fillna(table["progress"] + 0.1), doubt=1 - table["doubt"])
    preview = study.preview_amend(later).summary
    assert "“guess” changed after labels of batch 1 came back, so the 140 records" in preview
    assert "counts in full for 60 later records" in preview and study.amend(later).summary == preview
    twin.amend(later.assign(**{name: later[name].mask(old, table[name]) for name in ("guess", "doubt")}))
    assert twin.snapshot().late_silver is None

    for each in (study, twin):
        each.draw(0.5, pilot=0, seed=2)
        label(each, table)
    ours, theirs = study.snapshot(), twin.snapshot()
    pd.testing.assert_frame_equal(ours.estimation.differences, theirs.estimation.differences, check_exact=True)
    pd.testing.assert_frame_equal(silver_table(ours), silver_table(theirs))
    pd.testing.assert_frame_equal(worth_table(ours), worth_table(theirs))
    [check] = late_silver_check.run(case_of(ours, estimated=False))
    assert check.message.fields["columns"] == {"guess": {"batches": 1, "records": 140, "counts_for": 60}}

    study.erase("0040")
    np.testing.assert_array_equal(silver(study), np.delete(theirs.problem.data.silver, 40, axis=0))


def test_a_new_period_has_the_new_judge_in_full_but_it_does_not_predict_the_period_before(tmp_path, monkeypatch):
    monkeypatch.setattr(late_silver, "JUDGE_CHANGED", "a key that earlier versions did not write")
    table = cohort(60)
    study, _ = labelled(tmp_path / "s.duckdb", table[table["period"] == 1])
    study.amend(table.assign(better=table["progress"]), asking("guess", "better"))
    monkeypatch.undo()
    forget()
    snapshot = study.snapshot()
    data = snapshot.problem.data
    assert np.isnan(data.silver[:, 0, 1]).all() and snapshot.late_silver.code == "late silver"
    np.testing.assert_array_equal(data.silver[:, 1, 1], table["progress"][1::2])
    np.testing.assert_array_equal(data.silver[..., 0].ravel(), table["guess"])

    covariates = snapshot.analysis.covariates
    seen = covariates.after_action(covariates.before_action(markov=False), next_silver=True)
    assert not seen.values[:, 0][:, np.asarray(seen.groups) == Group.NEXT_STAGE][:, -1].any()


def test_renaming_dropping_and_undoing_neither_lose_earlier_silver_nor_let_later_silver_in(tmp_path):
    table = cohort(40)
    study, mended = labelled(tmp_path / "s.duckdb", table)
    before, table = silver(study), table.assign(renamed=table["guess"], mended=mended)
    study.undo()
    for names, late in ((["renamed"], False), (["mended"], True), ([], False), (["mended"], True)):
        study.amend(table, asking(*names))
        assert bool(study.snapshot().late_silver) == late
        np.testing.assert_array_equal(silver(study), before[..., : len(names)])


def test_silver_counts_until_a_label_is_back_and_again_where_sampling_starts_afresh(tmp_path):
    table = cohort(40)
    study = Study.new(tmp_path / "s.duckdb", table, asking("guess"))
    study.draw(0.4, pilot=0, seed=1)
    study.amend(table.assign(guess=table["guess"] + 1))
    label(study, table)
    rewritten = table["client"] == "0003"
    study.amend(table.assign(guess=table["guess"] + 2, note=table["note"].mask(rewritten, table["note"] + " More.")))
    np.testing.assert_allclose(silver(study).ravel(), table["guess"] + 1 + rewritten)


def test_silver_of_stages_without_an_outcome_is_kept_too(tmp_path):
    table = cohort(40)
    study, _ = labelled(tmp_path / "s.duckdb", table, quick_spec(reward={"terminal": True}))
    study.amend(table.assign(guess=table["progress"]))
    np.testing.assert_array_equal(silver(study).ravel(), table["guess"])


def test_an_earlier_sample_fixes_silver_from_the_start(tmp_path):
    table = cohort(40)
    table["read"] = table["progress"].where(np.arange(80) % 2 == np.arange(80) // 40)
    study = Study.new(tmp_path / "s.duckdb", table, asking("guess", held="read", held_probability=0.5))
    assert "the earlier sample" in study.amend(table.assign(guess=table["read"].fillna(table["guess"]))).summary
    np.testing.assert_array_equal(silver(study).ravel(), table["guess"])


def test_scores_count_for_labelled_records_only_if_their_prompt_is_older_than_the_labels(mock, tmp_path):
    table, spec, baseline = template("log_template")
    table["note"] = [f"Visit {number % 7}." for number in range(len(table))]  # few to ask about
    study = Study.new(
        tmp_path / "s.duckdb", table, spec | {"method": {"folds": 2, "learner": "linear"}}, baseline=baseline
    )
    study.draw(0.3, pilot=0, seed=1)
    study.gold(studies.filled(study.sheet_bytes()))
    assert study.score(Scorer(mock.url, "mock")).late is None
    before = study.snapshot().problem.data
    assert not np.isnan(before.silver).all()

    spec = study.spec().model_dump()
    spec["annotation"]["guide"] += " Mended."
    study.respecify(spec)
    run = study.score(Scorer(mock.url, "mock"))
    assert "“llm_score_b” arrived after labels of batch 1" in run.summary
    after = study.snapshot().problem.data
    assert np.isnan(after.silver[..., 1]).all()
    np.testing.assert_array_equal(after.silver[..., 0], before.silver[..., 0])
    np.testing.assert_array_equal(after.state, before.state)  # a log's state holds the previous window's silver


def test_a_share_stays_where_it_was_and_a_mended_column_is_not_valued(tmp_path):
    rng = np.random.default_rng(0)
    housed = (rng.random(900) < 0.44).astype(int)
    guess, better = (np.clip(0.35 + 0.4 * housed + rng.normal(0, noise, 900), 0, 1) for noise in (0.25, 0.1))
    table = cohort(900, 1).assign(progress=housed, guess=guess, better=better)
    columns = {"unit": "client", "stage": "period", "text": "note", "silver": ["guess", "better"]}
    spec = {"columns": columns, "reward": {"kind": "binary"}, "method": {"learner": "linear", "folds": 2}}
    study, mended = labelled(tmp_path / "s.duckdb", table, spec)
    before = study.snapshot().estimation.estimates
    study.amend(table.assign(mended=mended), spec | {"columns": columns | {"silver": ["guess", "better", "mended"]}})
    pd.testing.assert_frame_equal(study.snapshot().estimation.estimates, before)
    assert list(worth_table(study.snapshot())["silver"]) == ["guess", "better"]
    assert "its worth is measured once later records are labelled" in worth_sentence(study.snapshot())


def test_a_judge_that_memorised_every_label_brings_no_bias_and_still_narrows_the_interval():
    """Limits are three Monte Carlo standard errors. Without the guard the same runs lie beyond them."""
    judges = ["Old judge kept", "Better; memorised all", "The same, if it all counted"]
    runs = run_studies(0.0, judges, np.arange(1000, 1012)).query("figure == 'value'")
    old, guarded, unguarded = (runs[runs["judge"] == judge].set_index("seed") for judge in judges)
    assert abs(guarded["error"].mean()) < 3 * guarded["error"].sem()
    assert abs(unguarded["error"].mean()) > 3 * unguarded["error"].sem()
    narrowing = old["width"] - guarded["width"]
    assert narrowing.mean() > 3 * narrowing.sem()
