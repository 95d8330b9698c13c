"""Numbers and lists as they are written in a sentence."""

import math
from collections.abc import Iterable, Sequence

IRREGULAR_PLURALS = {"person": "people", "child": "children", "woman": "women", "man": "men"}


def number(value: float, like: float | None = None) -> str:
    """A value shown to the second significant digit of `like`, which is its margin of error or else itself.

    >>> number(1.52371, like=0.084), number(-1234.6), number(-0.0001, like=0.5)
    ('1.524', '−1,235', '0.00')
    """
    return fixed(value, decimals(like if like and math.isfinite(like) else value))


def fixed(value: float, places: int) -> str:
    return f"{value:z,.{places}f}".replace("-", "−") if math.isfinite(value) else "unknown"


def decimals(size: float) -> int:
    """How many decimals show two significant digits of `size`."""
    if not size or not math.isfinite(size):
        return 0
    return min(max(1 - math.floor(math.log10(abs(size))), 0), 12)


def supported_decimals(margin: float) -> int:
    """How many decimals a margin of error supports: to its first digit, or its second where the first is 1 to 3.

    >>> supported_decimals(0.062), supported_decimals(2.4), supported_decimals(4.1), supported_decimals(130)
    (2, 1, 0, 0)
    """
    two_digits = decimals(margin)
    return two_digits if margin * 10**two_digits < 40 else max(two_digits - 1, 0)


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
    return f"{whole:,} {noun if whole == 1 else plural(noun)}"


def plural(noun: str) -> str:
    """
    >>> [plural(noun) for noun in ("day", "family", "class", "young person")]
    ['days', 'families', 'classes', 'young people']
    """
    head, space, last = noun.rpartition(" ")
    if last in IRREGULAR_PLURALS:
        return head + space + IRREGULAR_PLURALS[last]
    if noun.endswith("y") and not noun.endswith(("ay", "ey", "oy", "uy")):
        return f"{noun[:-1]}ies"
    return f"{noun}es" if noun.endswith(("s", "x", "ch", "sh")) else f"{noun}s"


def one(noun: str) -> str:
    """
    >>> one("client"), one("episode"), one("unit"), one("hour")
    ('a client', 'an episode', 'a unit', 'an hour')
    """
    spelling = noun.casefold()
    vowel_sound = spelling.startswith((*"aeiou", "hour")) and not spelling.startswith(("uni", "us", "eu"))
    return f"{'an' if vowel_sound else 'a'} {noun}"


def capitalised(words: str) -> str:
    """With a capital first letter, and the rest as typed."""
    return words[:1].upper() + words[1:]


def whole_parts(amounts: Iterable[float]) -> list[int]:
    """Whole numbers that add up to the rounded total: those with the largest remainders are rounded up.

    >>> whole_parts([10.4, 10.4, 10.2])
    [11, 10, 10]
    """
    exact = list(amounts)
    parts = [math.floor(amount) for amount in exact]
    by_remainder = sorted(range(len(exact)), key=lambda place: parts[place] - exact[place])
    for place in by_remainder[: round(sum(exact)) - sum(parts)]:
        parts[place] += 1
    return parts


def listed(items: Sequence[str], most: int = 6) -> str:
    """
    >>> listed(["a", "b", "c"]), listed(["a", "b", "c", "d"], most=2)
    ('a, b and c', 'a, b and 2 more')
    """
    shown = [*items[:most], f"{len(items) - most} more"] if len(items) > most else list(items)
    return " and ".join(filter(None, [", ".join(shown[:-1]), *shown[-1:]]))


def signed(figure: float, places: int) -> str:
    """As `fixed`, with a plus if it shows as more than 0."""
    return "+" * (round(figure, places) > 0) + fixed(figure, places)
