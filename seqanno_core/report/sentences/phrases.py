"""Numbers and lists as they are written in a sentence."""

import math
from collections.abc import Sequence


def number(value: float, like: float | None = None) -> str:
    """A value shown to the second significant digit of `like`, which is its margin of error or else itself.

    >>> number(1.52371, like=0.084), number(-1234.6), number(-0.0001, like=0.5)
    ('1.524', '−1,235', '0.00')
    """
    if not math.isfinite(value):
        return "unknown"
    size = abs(like if like and math.isfinite(like) else value)
    decimals = min(max(1 - math.floor(math.log10(size)), 0), 12) if size else 0
    return f"{value:z,.{decimals}f}".replace("-", "−")


def percent(share: float) -> str:
    """A share in percent, which reads 0% or 100% only when it is.

    >>> percent(0.2), percent(0.025), percent(0.9996), percent(0.00004)
    ('20%', '2.5%', 'over 99%', 'under 0.1%')
    """
    if 0 < share < 0.001:
        return "under 0.1%"
    if 0.995 <= share < 1 - 1e-9:
        return "over 99%"
    return f"{100 * share:.2g}%" if 0 < share < 0.1 else f"{share:z.0%}"


def level(confidence: float) -> str:
    """A confidence level or power, never rounded: 97.5%."""
    return f"{100 * confidence:g}%"


def count(amount: float, noun: str) -> str:
    """
    >>> count(1, "label"), count(1200.4, "batch")
    ('1 label', '1,200 batches')
    """
    whole = round(amount)
    return f"{whole:,} {noun}{'' if whole == 1 else 'es' if noun.endswith('ch') else 's'}"


def listed(items: Sequence[str], most: int = 6) -> str:
    """
    >>> listed(["a", "b", "c"]), listed(["a", "b", "c", "d"], most=2)
    ('a, b and c', 'a, b and 2 more')
    """
    shown = [*items[:most], f"{len(items) - most} more"] if len(items) > most else list(items)
    return " and ".join(filter(None, [", ".join(shown[:-1]), *shown[-1:]]))


def subject(policy: str, target: str) -> str:
    """The quantity that an estimate or a projection is about."""
    if target == "difference":
        return f"the difference between “{policy}” and current practice"
    return f"the average outcome under “{policy}”"
