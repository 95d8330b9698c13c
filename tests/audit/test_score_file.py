"""The file of scores: whom it names, and how it relates to the report."""

import io

import numpy as np
import pandas as pd
import pytest

from seqanno_core import SeqannoError
from seqanno_core.cli import main
from seqanno_core.method.estimate.intervals import empirical_variance
from seqanno_core.report import scores_csv
from seqanno_core.report.result_tables import result_tables
from seqanno_core.vocabulary import Vocabulary
from tests.audit.studies import cohort, finished, spec


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    """Clusters and groups are named after people, and one group is a single client."""
    table = cohort(200).assign(
        gold=lambda rows: (rows["gold"] > 0.5).astype(int),
        cheap=lambda rows: (rows["cheap"] > 0.5).astype(int),
        worker=lambda rows: "worker-" + rows["client"].str[-3:-1],
        referrer=lambda rows: rows["site"].mask(rows["client"] == "client-00007", "client-00007's mother"),
    )
    settings = spec({"cluster": "worker", "groups": ["referrer"]}, reward={"kind": "binary"}, discount=0.9)
    return finished(tmp_path_factory.mktemp("scores"), table, settings, pilot=0)


def read(study, **options):
    return pd.read_csv(io.BytesIO(scores_csv(study.snapshot(), **options)))


def paired(scores):
    return scores["score:always high"] - scores["score:current practice"]


@pytest.mark.parametrize("identifiers", [True, False])
def test_either_file_gives_the_reports_figure(study, identifiers):
    scores, estimation = read(study, identifiers=identifiers), study.estimate().estimation
    shown = result_tables(estimation, Vocabulary.of(study.snapshot().problem))[1].rows.iloc[0]
    [factor] = set(scores["report_factor"])
    assert factor == pytest.approx(100 / 1.9) and scores.columns[-2] == "score:always high"
    assert factor * paired(scores).mean() == pytest.approx(shown["estimate"])
    [variance] = empirical_variance(paired(scores).to_numpy()[None], pd.factorize(scores["cluster"])[0])
    assert factor * np.sqrt(variance) == pytest.approx(shown["se"])


def test_the_copy_cannot_be_matched_by_name_order_or_code(study):
    content = scores_csv(study.snapshot(), identifiers=False).decode()
    assert [name for name in ("client-", "worker-", "site-", "mother") if name in content] == []
    named, copy, again = read(study), read(study, identifiers=False), read(study, identifiers=False)
    assert not {"unit", "fold"} & set(copy) and list(copy["row"]) == list(range(1, 201))
    assert sorted(paired(copy)) == sorted(paired(named))
    assert (paired(copy) == paired(named)).mean() < 0.2 and (paired(copy) == paired(again)).mean() < 0.2
    for column in ("cluster", "group:referrer"):
        assert list(copy[column].unique()) == list(range(1, copy[column].nunique() + 1))
    assert copy["group:referrer"].value_counts().min() >= 11


@pytest.mark.parametrize("identifiers", [True, False])
def test_either_file_is_replaced_unless_somebody_has_worked_on_it(study, tmp_path, identifiers):
    out = tmp_path / "scores.csv"
    out.write_bytes(scores_csv(study.snapshot(), identifiers=identifiers))
    study.export_scores(out)
    read(study, identifiers=identifiers).assign(checked="yes").to_csv(out, index=False)
    with pytest.raises(SeqannoError, match="was kept"):
        study.export_scores(out)


def test_the_command_says_whom_the_file_names_and_how_to_convert_it(study, tmp_path, capsys):
    assert main(["scores", str(study.path), str(tmp_path / "scores.csv")]) == 0
    said = " ".join(capsys.readouterr().out.split())
    assert "name every unit" in said and "multiply by 52.6" in said
    assert main(["scores", str(study.path), str(tmp_path / "scores.csv"), "--no-identifiers"]) == 0
    assert "client-" not in (tmp_path / "scores.csv").read_text("utf-8") and "shuffled" in capsys.readouterr().out
