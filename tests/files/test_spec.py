import pytest

from seqanno_core import SeqannoError
from seqanno_core.spec import load_spec, parse_spec, spec_toml
from tests.files.helpers import spec

LOG = {"date": "date", "window_days": 7}
NO_STAGE = {"stage": None}


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_a_spec_survives_toml_in_any_encoding(encoding, tmp_path):
    original = spec(NO_STAGE, log=LOG | {"start": "2024-01-31"}, annotation={"guide": "Café notes\ncount"})
    (tmp_path / "s.toml").write_bytes(spec_toml(original).replace("\n", "\r\n").encode(encoding))
    assert load_spec(tmp_path / "s.toml") == original


def test_a_missing_or_malformed_file_is_refused(tmp_path):
    with pytest.raises(SeqannoError, match=r"absent\.toml cannot be read"):
        load_spec(tmp_path / "absent.toml")
    with pytest.raises(SeqannoError, match=r"s\.toml is not valid TOML.*line 2"):
        parse_spec("s.toml", b"[columns]\nunit = client\n")


@pytest.mark.parametrize(
    ("more", "message"),
    [
        ({"columns": {"silvr": ["a"]}}, "columns.silvr: is not a known key; write silver"),
        ({"columns": {"unit": None}}, "columns.unit: is missing"),
        ({"columns": {"action": None}}, "columns.action: is missing"),
        ({"columns": {"discount": 1}}, "columns.discount: belongs at the top"),
        ({"columns": {"state": ["llm"]}}, '"llm" is named as state and as silver; state is only what was known before'),
        ({"discount": 2}, "discount: should be less than or equal to 1"),
        ({"target": "values"}, "target: should be 'difference', 'value' or 'contrast'"),
        ({"policy": []}, r"policy: give at least one.*\[\[policy\]\]"),
        ({"policy": [{"name": "p", "kind": "more"}]}, "policy 1: has an unknown kind; use one of 'fixed'"),
        ({"policy": [{"name": "p", "kind": "fixed"}]}, "policy 1.action: is missing"),
        ({"policy": [{"name": "p", "kind": "shift", "by": "x"}]}, "policy 1.by: should be a valid integer."),
        ({"reward": {"kind": "scale"}}, "reward: levels go with"),
        ({"file": {"encoding": "klingon"}}, "file.encoding: this is not"),
        ({"annotation": {"state": [{"name": "Gold"}]}}, "annotation.state: give each a name"),
        ({"log": LOG}, "drop columns.stage"),
        ({"columns": NO_STAGE, "log": LOG | {"cuts": [1]}}, "log: cuts and quantiles"),
        ({"columns": NO_STAGE, "log": LOG | {"start": "1/2/24"}}, "log.start: should be a date"),
        ({"columns": NO_STAGE, "log": LOG | {"reward": "mean"}, "reward": {"kind": "binary"}}, "log.reward"),
        ({"columns": NO_STAGE, "log": LOG | {"empty_reward": 3}, "reward": {"kind": "binary"}}, "log.empty_reward"),
    ],
)
def test_a_bad_spec_names_the_key_and_the_remedy(more, message):
    with pytest.raises(SeqannoError, match=message) as refusal:
        spec(**more)
    assert "\n" not in str(refusal.value)


def test_an_empty_window_takes_zero_or_the_lowest_level():
    assert spec(NO_STAGE, log=LOG, reward={"min": -5}).empty_reward == 0
    assert spec(NO_STAGE, log=LOG, reward={"kind": "scale", "levels": [1, 2]}).empty_reward == 1
