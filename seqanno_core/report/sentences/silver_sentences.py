"""How the silver labels compare with gold."""

from seqanno_core.report.sentences import phrases

NO_SILVER = "This study has no silver labels to compare."
AWAITS_GOLD = "Silver is compared with gold once expert labels are back."
WILL_MOVE = "Labels are still out, so these figures will move."


def average_bias(column: str, bias: float, *, clear: bool, one_of_several: bool) -> str:
    """`clear` says that the bias's interval leaves out 0."""
    lead = f"“{column}”" + (", the silver column furthest off," if one_of_several else "")
    if not clear:
        return f"On average {lead} is not clearly above or below the expert label."
    return f"On average {lead} is {phrases.number(abs(bias))} {'above' if bias > 0 else 'below'} the expert label."


def bias_by_action(low_action: str, low: float, high_action: str, high: float) -> str:
    gap = high - low
    return (
        f"Its error depends on the action, from {phrases.number(low, gap)} for {low_action} to "
        f"{phrases.number(high, gap)} for {high_action}, which would distort a comparison of policies."
    )
