"""Options that several commands share."""

import math
from argparse import Action, ArgumentParser, ArgumentTypeError, BooleanOptionalAction, Namespace, _ActionsContainer
from collections.abc import Callable, Iterator
from typing import Any

FILE_OPTIONS = ("encoding", "decimal", "dates", "sheet", "stack")
AS_A_TOTAL = "as a total over the stages"


class DesignNames:
    """The registry's designs, looked up only when a command line names one, so that `--help` starts at once."""

    def __iter__(self) -> Iterator[str]:
        from seqanno_core.method.design.registry import DESIGNS

        return iter(DESIGNS)


DESIGNS = DesignNames()


def share(text: str) -> float:
    """0.2 or 20%."""
    try:
        value = float(text[:-1]) / 100 if text.endswith("%") else float(text)
    except ValueError:
        value = math.nan
    if not math.isfinite(value):
        raise ArgumentTypeError(f"{text!r} is not a share; write it as 0.2 or 20%")
    return value


def design(text: str) -> str:
    if text not in DESIGNS:
        raise ArgumentTypeError(f"{text!r} is not a design; choose from {', '.join(DESIGNS)}")
    return text


def add_list(parser: ArgumentParser, name: str, kind: Any, **settings: Any) -> None:
    """An option whose values may be separated by spaces or by commas."""

    class Joined(Action):
        def __call__(self, parser: ArgumentParser, args: Namespace, values: Any, option: str | None = None) -> None:
            setattr(args, self.dest, [value for group in values for value in group])

    def values(text: str) -> list[Any]:
        return [kind(part.strip()) for part in text.split(",") if part.strip()]

    parser.add_argument(name, nargs="+", type=values, action=Joined, **settings)


def add_pilot(parser: ArgumentParser) -> None:
    parser.add_argument("--pilot", type=share, metavar="K", help="share to spend first, 0 for none (default: chosen)")


def add_waves(parser: _ActionsContainer) -> None:
    parser.add_argument("--waves", type=int, metavar="N", help="split the budget into N (default: a pilot if it pays)")
    parser.add_argument("--stop-at", type=float, metavar="X", help=f"stop once the interval is ±X, {AS_A_TOTAL}")


def add_double_share(parser: _ActionsContainer) -> None:
    purpose = "share of clients to have read twice (default: as in the latest draw)"
    parser.add_argument("--double-share", type=share, metavar="SHARE", help=purpose)


def add_budget(parser: ArgumentParser, *, preview: bool) -> None:
    """The budget in one of four units. A preview may ask the reverse question instead."""
    amount = parser.add_argument_group("budget (one of)").add_mutually_exclusive_group()
    amount.add_argument("--budget", type=share, metavar="B", help="share of the cost of labelling everything")
    amount.add_argument("--labels", type=float, metavar="N", help="number of labels of average cost")
    amount.add_argument("--hours", type=float, metavar="H", help="hours of annotators' time")
    amount.add_argument("--money", type=float, metavar="M", help="amount of money")
    rates = parser.add_argument_group("rates (default: those stored with the latest draw)")
    rates.add_argument("--minutes-per-label", type=float, metavar="MIN", help="at first: as measured, else 5")
    rates.add_argument("--hourly-rate", type=float, metavar="RATE", help="at first: 40")
    rates.add_argument("--currency", help="at first: $")
    rates.add_argument("--cost-is-minutes", action=BooleanOptionalAction, help="the study's cost column holds minutes")
    parser.add_argument("--period", help="only this calendar period, of whose cost the budget is then a share")
    add_pilot(parser)
    add_double_share(parser)
    chosen = parser.add_argument("--design", metavar="DESIGN", default="optimal" if preview else None)
    chosen.choices, chosen.help = DESIGNS, "one of %(choices)s (default: optimal)"
    if preview:
        amount.add_argument("--half-width", type=float, metavar="X", help=f"whatever ±X costs, {AS_A_TOTAL}")
        amount.add_argument("--detect", type=float, metavar="X", help=f"whatever detecting X costs, {AS_A_TOTAL}")
        parser.add_argument("--change", action="store_true", help="project the period's change, not its figure")
        parser.add_argument("--power", type=share, default=0.8, help="with --detect (default: 0.8)")
        parser.add_argument("--agreement", type=share, metavar="R", help="assumed silver-gold correlation before gold")


def add_file_options(parser: ArgumentParser) -> None:
    group = parser.add_argument_group("for a file that can be read in more than one way")
    group.add_argument("--encoding", help="such as utf-8, utf-16 or cp1252")
    group.add_argument("--decimal", choices=(".", ","), metavar="MARK", help=". or ,")
    group.add_argument("--dates", choices=("day-first", "month-first", "year-first"))
    group.add_argument("--sheet", metavar="TAB", help="the tab of a workbook")


def add_table(parser: ArgumentParser, sample: bool = True) -> None:
    """A table with its spec, or a sample in their place."""
    parser.add_argument(
        "table", metavar="TABLE", nargs="*", help="such as CSV, XLSX or JSON Lines; several are stacked"
    )
    parser.add_argument("--spec", help="TOML file that names the columns and policies")
    parser.add_argument(
        "--baseline", metavar="TABLE", action="append", help="a further table with one row a unit; may be repeated"
    )
    parser.add_argument("--stack", action="store_const", const=True, help="read all tabs with the same columns")
    if sample:
        parser.add_argument("--sample", metavar="NAME", help="a simulated sample in place of TABLE, such as outreach")
    add_file_options(parser)


def given(args: Namespace, names: tuple[str, ...]) -> dict[str, Any]:
    """Those of the named options that were on the command line."""
    return {name: getattr(args, name) for name in names if getattr(args, name, None) is not None}


# The arguments of `seqanno silver`.


def add_silver(command: Callable[..., ArgumentParser]) -> None:
    silver = command("silver", "score notes with a language model, in a table or a study", study=False, writes=True)
    silver.epilog = "If the server wants a key, put it in the environment variable SEQANNO_MODEL_KEY."
    silver.add_argument("source", metavar="TABLE", help="the notes; or a study, which the scores then join")
    silver.add_argument("out", metavar="OUT.csv", nargs="?", help="the copy of TABLE, with the scores")
    silver.add_argument("--spec", help="TOML file with the text column, the reward and the coding guide")
    silver.add_argument("--url", required=True, help="an OpenAI-compatible server's address, ending in /v1")
    silver.add_argument("--model", metavar="NAME", required=True, action="append", help="may be repeated")
    silver.add_argument("--prompt", metavar="FILE", action="append", help="in place of the guide; may be repeated")
    silver.add_argument("--column", metavar="NAME", action="append", help="default: llm_score, llm_score_b …")
    silver.add_argument("--example", metavar="ITEM", action="append", help="from `seqanno judge`; may be repeated")
    trying = silver.add_mutually_exclusive_group()
    trying.add_argument("--try", dest="trial", action="store_true", help="score ten notes and project the time")
    trying.add_argument("--on-labelled", action="store_true", help="score a study's labelled notes, and give the worth")
    silver.add_argument("--parallel", type=int, metavar="N", default=4, help="requests at once (default: 4)")
    silver.add_argument("--timeout", type=float, metavar="SECONDS", default=120, help="for one answer (default: 120)")
    silver.add_argument("--max-tokens", type=int, metavar="N", help="for one answer (default: 4096 if it reasons)")
    silver.add_argument("--reasoning-effort", metavar="EFFORT", help="such as low or high (default: off if it can be)")
    silver.add_argument("--allow-remote", action="store_true", help="consent that the notes will leave this computer")
    add_file_options(silver)

    judge = command("judge", "show where silver and experts disagree, and the versions of the judge that were tried")
    judge.add_argument("--column", metavar="NAME", help="the silver column (default: the last)")
