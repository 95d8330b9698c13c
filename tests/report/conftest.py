import pytest

from tests.audit.studies import cohort, label, new_study, spec

HOSTILE = "<img src=missing.png onerror=window.hacked=1></script>'\"{{7*7}}%{y}$x$"


@pytest.fixture(scope="session")
def hostile(tmp_path_factory):
    """A finished, clustered study on a scale, in which every name that a user can choose is markup."""
    table = cohort().assign(
        worker=lambda rows: "worker-" + rows["client"].str[-2:],
        gold=lambda rows: rows["gold"].round().clip(0, 2).map({0: "<b>bad", 1: "fair", 2: "good"}),
        period=lambda rows: rows["period"].map({1: "<i>first", 2: "<i>second"}),
    )
    table = table.replace({"dose": {"high": "<b>high"}}).rename(columns={"cheap": HOSTILE, "need": "<u>need"})
    settings = spec(
        {"silver": [HOSTILE], "state": ["<u>need", "site", "worker"], "cluster": "worker"},
        stages=["<i>first", "<i>second"],
        names={"unit": HOSTILE[:55], "stage": "<i>month", "action": "<u>dose"},
        reward={"name": "</script><b>%{y}$x$", "kind": "scale", "levels": ["<b>bad", "fair", "good"]},
        policy=[
            {"name": HOSTILE, "kind": "fixed", "action": "<b>high"},
            {"name": "rule", "kind": "rule", "column": "site", "test": "==", "value": "site-xq", "action": "low"},
        ],
    )
    study = new_study(tmp_path_factory.mktemp("hostile"), table, settings, name=HOSTILE)
    study.save_scenario(HOSTILE, {"budget": 0.6})
    return label(study, table, 0.4, pilot=0.1)
