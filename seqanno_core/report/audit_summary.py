"""What the Audit page opens with: the checks that need attention, and spending against the budget."""

from collections.abc import Sequence

from seqanno_core.checks.check import NO_ACTION, ONE_STAGE, Check
from seqanno_core.messages import SEVERITY
from seqanno_core.phrases import count
from seqanno_core.report.headline_figure import HeadlineFigure
from seqanno_core.report.spending import Spending
from seqanno_core.vocabulary import Vocabulary


def title(check: Check, words: Vocabulary) -> str:
    """In the study's own noun. The check's `name` is the same in every study, since programs find it by that."""
    return check.name.replace("Influential units", f"Influential {words.units}", 1)


def needing_attention(checks: Sequence[Check]) -> list[Check]:
    """The worst first."""
    return sorted((check for check in checks if check.status != "pass"), key=lambda one: -SEVERITY.index(one.status))


def passing(checks: Sequence[Check]) -> list[Check]:
    return [check for check in checks if check.applies and check.status == "pass"]


def idle(checks: Sequence[Check]) -> list[Check]:
    """Those with nothing to check. Checks of policies or of time are no part of a study that has neither."""
    return [check for check in checks if not check.applies and check.detail not in (NO_ACTION, ONE_STAGE)]


def figures(checks: Sequence[Check], spending: Spending) -> list[HeadlineFigure]:
    """Those of money add up to the budget."""
    concerns = needing_attention(checks)
    failed = sum(check.status == "fail" for check in concerns)
    others = f"{len(passing(checks))} {'others ' if concerns else ''}pass"
    note = f"{failed} failed; {others}" if failed else others
    shown = [HeadlineFigure("Checks that need attention", str(len(concerns)), note)]
    if spending.budget is not None:
        label = f"Budget for {spending.period}" if spending.period else "Budget"
        shown.append(HeadlineFigure(label, spending.money(spending.budget), _against_budget(spending)))
    if spending.drawn:
        back = f"{count(spending.labels_back, 'label')} back"
        shown.append(HeadlineFigure("Spent", spending.money(spending.spent), back))
    if spending.labels_out:
        out = f"{count(spending.labels_out, 'label')} to come"
        shown.append(HeadlineFigure("Still out", spending.money(spending.still_out), out))
    return shown


def sentence(checks: Sequence[Check], spending: Spending, final: bool) -> str:
    """Unless the result is `final`, later labels may bring further objections."""
    concerns = len(needing_attention(checks))
    subject = count(concerns, "check") if concerns else "No check"
    attention = f"{subject} {'need' if concerns > 1 else 'needs'} attention{'' if final else ' so far'}"
    if spending.budget is None:
        return f"{attention}." if spending.drawn else f"{attention}, and nothing is spent."
    if spending.left >= 0:
        return f"{attention}, and spending is within the budget."
    if -spending.left <= spending.label_price:  # a draw rounds to a whole number of labels
        return f"{attention}, and spending is within one label of the budget."
    return f"{attention}, and the labels come to {spending.money(-spending.left)} more than the budget."


def _against_budget(spending: Spending) -> str:
    if not spending.left:
        return "all of it drawn"
    gap = spending.money(abs(spending.left))
    return f"{gap} not drawn" if spending.left > 0 else f"exceeded by {gap}"
