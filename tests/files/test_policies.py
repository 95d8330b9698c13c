import numpy as np
import pytest

from seqanno_core import SeqannoError
from tests.files.helpers import changed, problem, table

BEHAVIOUR = [0.5, 0.3, 0.2]


def probabilities(frame=None, **policy):
    made = problem(table() if frame is None else frame, policy=[{"name": "p", **policy}])
    return made.policies[0].probabilities(np.broadcast_to(BEHAVIOUR, (*made.data.shape, 3)))


@pytest.mark.parametrize(
    ("policy", "first", "second"),
    [
        ({"kind": "fixed", "action": " HIGH"}, [0, 0, 1], [0, 0, 1]),
        ({"kind": "fixed", "action": ["low", "high"]}, [1, 0, 0], [0, 0, 1]),
        ({"kind": "shift", "by": -1}, [0.8, 0.2, 0], [0.8, 0.2, 0]),
        ({"kind": "shift", "stages": [2]}, BEHAVIOUR, [0, 0.5, 0.5]),
        ({"kind": "random"}, [1 / 3] * 3, [1 / 3] * 3),
        ({"kind": "random", "probabilities": {"low": 0.25, "high": 0.75}}, [0.25, 0, 0.75], [0.25, 0, 0.75]),
        ({"kind": "tilt", "factors": {"high": 6}}, [0.25, 0.15, 0.6], [0.25, 0.15, 0.6]),
    ],
)
def test_each_kind_gives_its_probabilities(policy, first, second):
    np.testing.assert_allclose(probabilities(**policy)[0], [first, second])


def test_a_rule_tests_the_state_as_written_and_a_gap_fails_it():
    rule = {"kind": "rule", "action": "high"}
    older = probabilities(changed(table(), 22, "age", None), **rule, column="age", test=">=", value=30)
    np.testing.assert_allclose(older[9:, 0], [BEHAVIOUR, [0, 0, 1], BEHAVIOUR])
    north = probabilities(**rule, column="area", test="==", value="north", otherwise="low")
    np.testing.assert_allclose(north[:2, 0], [[1, 0, 0], [0, 0, 1]])
    needs = table().assign(area=np.repeat(["low", "medium", "high"] * 4, 2))
    needy = probabilities(needs, **rule, column="area", test=">", value="low")
    np.testing.assert_allclose(needy[:3, 0, 2], [0.2, 1, 1])


def test_probabilities_come_from_columns():
    frame = table().assign(a=lambda t: t["llm"], b=lambda t: 1 - t["llm"])
    policy = {"kind": "columns", "columns": {"low": "a", "high": "b"}}
    np.testing.assert_allclose(probabilities(frame, **policy)[..., 0].ravel(), frame["a"])
    with pytest.raises(SeqannoError, match=r'add up to .* unit "001" at stage "2"'):
        probabilities(changed(frame, 3, "b", 0), **policy)


@pytest.mark.parametrize(
    ("policy", "message"),
    [
        ({"kind": "fixed", "action": "hihg"}, 'action "hihg", which the data lacks. Did you mean "high"'),
        ({"kind": "fixed", "action": "high"}, 'action "high" at stage "2"'),
        ({"kind": "shift"}, 'action "high" at stage "2"'),
        ({"kind": "random", "probabilities": {"low": 0.5, "high": 0.5}}, 'action "high" at stage "2"'),
        ({"kind": "fixed", "action": ["low"]}, "1 actions for 2 stages"),
        ({"kind": "shift", "stages": [3]}, 'stage "3"'),
        ({"kind": "random", "probabilities": {"low": 0.5}}, "add up to 0.5"),
        ({"kind": "rule", "column": "llm", "test": ">", "value": 0, "action": "low"}, "not a state column"),
        ({"kind": "rule", "column": "age", "test": ">", "value": "old", "action": "low"}, "Give a number"),
        ({"kind": "rule", "column": "area", "test": ">", "value": "North", "action": "low"}, "no order"),
    ],
)
def test_a_policy_that_the_data_cannot_answer_is_refused(policy, message):
    frame = table()
    frame.loc[(frame["month"] == 2) & (frame["dose"] == "high"), "dose"] = "low"
    with pytest.raises(SeqannoError, match=message):
        probabilities(frame, **policy)
