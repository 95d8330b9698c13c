"""Roll-ups that do not reward looking, and the placebo for those that do."""

import numpy as np
import pandas as pd
import pytest

from seqanno_core.files.layouts.panel import prepare
from seqanno_core.installation import app_folder
from seqanno_core.simulate.notes import outreach_notes
from seqanno_core.spec import load_spec

NOTES = pd.DataFrame(
    [
        ("a", "2024-01-01", "first", 1, 0),
        ("a", "2024-01-20", "second", 3, 2),
        ("a", "2024-03-15", "third", 2, 3),
        ("b", "2024-02-10", "late", 1, 1),
    ],
    columns=["client", "date", "note", "guess", "gold"],
)


def rows(**log):
    spec = {
        "columns": {"unit": "client", "silver": ["guess"], "text": "note"},
        "log": {"date": "date", "window_days": 30, "start": "2024-01-01", "leaves": "never", "cuts": [1], **log},
        "reward": {"min": 0, "max": 3},
        "policy": [{"name": "more", "kind": "shift"}],
        "method": {"folds": 2},
    }
    return prepare(NOTES, spec, gold="gold").rows


def test_a_window_without_contact_is_read_from_the_units_own_last_note():
    found = rows(reward="mean", empty_windows="carry")
    assert found["action_index"].tolist() == [1, 0, 1, 0, 1, 0]
    assert found["truth"].tolist() == [1, 2, 3, 0, 1, 1]
    np.testing.assert_array_equal(found["silver_0"], [2, 3, 2, np.nan, 1, 1])
    assert found["text"].tolist()[1::2] == ["[2024-01-20] second", "", "[2024-02-10] late"]
    assert found["held"].notna().tolist() == [False, False, False, True, False, False]
    assert found["cost"].tolist() == [2, 1, 1, 0, 1, 1]


def test_without_the_key_it_scores_the_fixed_reward():
    assert rows(reward="mean")["held"].notna().tolist() == [False, True, False, True, False, True]


@pytest.mark.parametrize(("reward", "two_notes"), [("mean", 0), ("last", 0), ("sum", 2), ("max", 2 / 3)])
def test_the_placebo_is_what_looking_adds_to_the_units_mean(reward, two_notes):
    placebo = rows(reward=reward)["placebo"].to_numpy()
    # The highest of two of 1, 2 and 3 has a standard deviation of 0.47, and 20 deals are averaged.
    assert placebo[0] == pytest.approx(two_notes, abs=0.33 if reward == "max" else 1e-12)
    assert placebo[1] == -2 and placebo[3:].tolist() == [-1, 0, -1]


def test_the_template_and_the_sample_do_not_reward_looking():
    for spec in (load_spec(app_folder() / "sample_data" / "log_template.toml"), load_spec(outreach_notes(20).spec)):
        assert (spec.log.reward, spec.log.empty_windows) == ("mean", "carry")


def test_where_contact_does_nothing_the_generators_truth_is_nearly_0():
    """What is left comes from carrying a low note, after which workers visit less. The highest note gave 0.6."""
    current, more = outreach_notes(20, effect=0).truth.values()
    assert abs(more - current) < 0.03
