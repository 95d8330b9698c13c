"""Which questions a spec may ask together."""

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from seqanno_core.spec.model import Spec


def check_questions(spec: "Spec") -> None:
    _check_policies(spec)
    _check_earlier_sample(spec)
    _check_outcomes(spec)
    if spec.aim == "groups" and not spec.columns.groups:
        raise ValueError("aim: there are no groups to aim at; name a column of groups")
    if spec.horizon and (spec.reward.terminal or any(outcome.terminal for outcome in spec.outcome)):
        raise ValueError("horizon: a final outcome has no next few stages; drop one of the two")
    if spec.annotation.joint and (spec.horizon or spec.annotation.order == "any"):
        key = "horizon" if spec.horizon else "annotation.order"
        raise ValueError(
            f"{key}: labels that reveal the next state are read from the first stage on; drop one of the two"
        )


def _check_policies(spec: "Spec") -> None:
    columns = spec.columns
    if spec.policy and not (columns.action or spec.log):
        raise ValueError("columns.action: is missing; name the column that says what was done")
    if columns.action and not spec.policy:
        raise ValueError(
            "policy: give at least one, each under a line [[policy]] with a name and a kind; or name no action, to "
            "ask only how many"
        )
    about_actions = {"actions": spec.actions, "prices": spec.prices, "columns.propensity": columns.propensity}
    for key in (key for key, given in about_actions.items() if given and spec.describes):
        raise ValueError(f"{key}: there is no action and no policy; add them, or drop this")
    if spec.target == "contrast" and len(spec.policy) < 2:
        raise ValueError("target: a contrast is between two policies; add another")


def _check_earlier_sample(spec: "Spec") -> None:
    chance = spec.columns.held_probability
    if chance is None:
        return
    if not spec.columns.held:
        raise ValueError("columns.held_probability: there are no held labels; name their column too")
    if not isinstance(chance, str) and not 0 < chance <= 1:
        raise ValueError("columns.held_probability: should be above 0 and at most 1, such as 0.1 for one in ten")
    if spec.annotation.joint:
        raise ValueError(
            "columns.held_probability: labels that reveal the next state must be drawn here; drop one of the two"
        )


def _check_outcomes(spec: "Spec") -> None:
    for number, outcome in enumerate(spec.outcome, 1):
        if spec.reward.terminal and not outcome.terminal:
            raise ValueError(f"outcome {number}: only each last stage is read, so make this a final outcome too")
        if outcome.terminal and spec.annotation.joint:
            raise ValueError(f"outcome {number}: a final outcome cannot go with labels that reveal the next state")
        if bool(outcome.held) != bool(spec.columns.held):
            raise ValueError(
                f"outcome {number}: records with a held label are not read again, so name a column of held labels "
                "for every outcome or for none"
            )
        if outcome.name.casefold() == spec.reward.name.casefold():
            raise ValueError(f"outcome {number}: has the main outcome's name; give it its own")
