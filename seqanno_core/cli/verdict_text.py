"""The verdict in a terminal."""

from seqanno_core.checks.verdict import Verdict


def verdict_text(verdict: Verdict) -> str:
    """The headline, then each reason with the spec's keys for its remedy."""
    lines = [f"Verdict ({verdict.status}): {verdict.headline}"]
    for reason, check in zip(verdict.reasons, verdict.objections, strict=True):
        lines.append(f"- {reason}" + (f" In the spec: {check.setting}." if check.setting else ""))
    return "\n".join(lines)
