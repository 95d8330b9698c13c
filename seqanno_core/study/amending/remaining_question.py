"""What can still be asked of a study's rows when an erasure has taken the only example that a policy needed."""

from seqanno_core.errors import SeqannoError
from seqanno_core.files.layouts.panel_types import Panel
from seqanno_core.files.policy_resolution import resolve_policies
from seqanno_core.files.to_arrays import encode
from seqanno_core.report.sentences.amendment_sentences import STAND_IN
from seqanno_core.spec import Spec
from seqanno_core.spec.policy_kinds import FixedPolicy, PolicySpec, RandomPolicy


def answerable(panel: Panel, spec: Spec) -> Spec:
    """The spec within the stages that are left, and with only the policies that the rows support.

    A study with an action needs a policy. If none is left, the one that any rows support stands in.
    """
    if spec.describes:
        return spec
    stages, stand_in = len(panel.names.stages), [RandomPolicy(name=STAND_IN, kind="random")]
    spec = spec.model_copy(update={"horizon": spec.horizon and min(spec.horizon, stages)})
    data = encode(panel, spec.model_copy(update={"policy": stand_in})).data

    def is_supported(policy: PolicySpec) -> bool:
        try:
            resolve_policies(panel, spec.model_copy(update={"policy": [policy]}), data)
        except SeqannoError:
            return False
        return True

    kept = list(filter(is_supported, (_within(policy, stages) for policy in spec.policy)))
    lost_its_pair = spec.target == "contrast" and (
        len(kept) < 2 or [p.name for p in kept[:2]] != [p.name for p in spec.policy[:2]]
    )
    return spec.model_copy(
        update={"policy": kept or stand_in, "target": "difference" if lost_its_pair else spec.target}
    )


def _within(policy: PolicySpec, stages: int) -> PolicySpec:
    if isinstance(policy, FixedPolicy) and isinstance(policy.action, list):
        return policy.model_copy(update={"action": policy.action[:stages]})
    return policy
