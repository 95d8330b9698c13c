"""Every command and its arguments. A command runs the function of its own name in the module given here."""

from argparse import ArgumentParser, RawDescriptionHelpFormatter
from collections.abc import Callable
from functools import partial
from typing import Any, NoReturn

from seqanno_core import __version__
from seqanno_core.cli import options
from seqanno_core.cli.options import add_silver
from seqanno_core.cli.output import printable

Command = Callable[..., ArgumentParser]
_SMALL_SPEC = """\
A small spec, for a table with one row a client and month. `seqanno app` can write one by asking.

  [columns]
  unit = "client"
  stage = "month"
  action = "outreach"
  state = ["age", "area"]
  silver = ["llm_progress"]
  text = "note"

  [reward]
  kind = "scale"
  levels = [0, 1, 2, 3]

  [annotation]
  order = "any"

  [[policy]]
  name = "more outreach"
  kind = "shift"
  by = 1
"""


class Parser(ArgumentParser):
    def error(self, message: str) -> NoReturn:
        self.exit(2, f"{self.prog}: {printable(message)}. See `{self.prog} --help`.\n")


class CommandParser(Parser):
    """Lets options stand between a command's arguments, which argparse refuses where the last may be left out."""

    _intermixing = False

    def parse_known_args(self, args: Any = None, namespace: Any = None) -> Any:
        if self._intermixing:  # before Python 3.13, intermixed parsing calls back here
            return super().parse_known_args(args, namespace)
        self._intermixing = True
        try:
            return self.parse_known_intermixed_args(args, namespace)
        finally:
            self._intermixing = False


def build_parser() -> ArgumentParser:
    parser = Parser(
        prog="seqanno",
        description="Plan which records get expert labels, and estimate what a different policy would achieve.",
        epilog="Start with `seqanno app` or `seqanno demo`. A study goes: new, plan, draw, sheet, gold, estimate.",
    )
    parser.add_argument("--version", action="version", version=f"seqanno {__version__}")
    commands = parser.add_subparsers(dest="command", metavar="COMMAND", required=True, parser_class=CommandParser)

    def command(module: str, name: str, purpose: str, *, study: bool = True, writes: bool = False) -> ArgumentParser:
        sub = commands.add_parser(name, help=purpose, description=f"{purpose[0].upper()}{purpose[1:]}.")
        sub.set_defaults(module=module, actor=None, json=False)
        if study:
            sub.add_argument("study", metavar="STUDY", help="the study file, such as outreach.duckdb")
        if module != "app_command":
            sub.add_argument("--json", action="store_true", help="print one JSON object")
        if writes:
            sub.add_argument("--actor", metavar="NAME", help="name for the history (default: your login name)")
        return sub

    for module, add in (
        ("app_command", _dashboard),
        ("trial_commands", _trials),
        ("study_commands", _studies),
        ("silver_command", add_silver),
        ("budget_commands", _budgets),
        ("label_commands", _labels),
        ("result_commands", _findings),
        ("suggest_command", _suggesting),
    ):
        add(partial(command, module))
    return parser


def _dashboard(command: Command) -> None:
    app = command("app", "open the dashboard", study=False)
    app.add_argument("--address", default="127.0.0.1", help="anything but loopback needs sign-in")
    app.add_argument("--port", type=int, default=8501, help="default: 8501")
    app.add_argument("--home", metavar="FOLDER", help="folder of studies (default: $SEQANNO_HOME, else ~/seqanno)")
    app.add_argument("--no-browser", action="store_true", help="do not open a browser")


def _trials(command: Command) -> None:
    demo = command("demo", "run the whole loop on a simulated sample, in a temporary folder", study=False)
    demo.add_argument("--sample", metavar="NAME", default="outreach", help="default: outreach")
    demo.add_argument("--budget", type=options.share, metavar="B", default=0.3, help="default: 0.3")
    demo.add_argument("--seed", type=int, metavar="N", default=0, help="default: 0")

    rehearse = command(
        "rehearse", "try budgets many times on a simulation of a study, or on labelled data", study=False
    )
    options.add_table(rehearse)
    rehearse.add_argument("--gold", metavar="COLUMN", help="the table's column of gold labels")
    own = rehearse.add_argument_group("on a simulator fitted to a study, in place of TABLE")
    own.add_argument("--study", metavar="STUDY", help="the study file, which is not changed")
    own.add_argument(
        "--difference",
        type=float,
        metavar="X",
        help=f"the true one, {options.AS_A_TOTAL} (default: as the labels suggest)",
    )
    own.add_argument("--policy", metavar="NAME", help="whose difference to judge (default: the first)")
    own.add_argument("--agreement", type=options.share, metavar="R", help="assumed silver-gold correlation before gold")
    options.add_double_share(own)
    options.add_waves(own)
    options.add_list(
        rehearse, "--budgets", options.share, metavar="B", help="shares (default: 0.1 0.2 0.4, or around the study's)"
    )
    options.add_list(rehearse, "--designs", options.design, metavar="DESIGN", default=["optimal", "uniform"])
    options.add_pilot(rehearse)
    rehearse.add_argument("--runs", type=int, metavar="N", default=50, help="for each budget and design (default: 50)")
    rehearse.add_argument("--seed", type=int, metavar="N", default=0, help="default: 0")
    rehearse.add_argument("--jobs", type=int, metavar="N", default=-1, help="processes (default: one for each core)")
    rehearse.add_argument("--scheduler", metavar="ADDRESS", help="run on this Dask cluster")


def _studies(command: Command) -> None:
    new = command("new", "import a table into a new study", writes=True)
    new.formatter_class, new.epilog = RawDescriptionHelpFormatter, _SMALL_SPEC
    options.add_table(new)
    new.add_argument("--name", help="the study's title (default: the file's name)")
    command("status", "show where a study stands and the next step")
    spec = command("spec", "print a study's spec, or change it", writes=True)
    spec.add_argument("spec", metavar="SPEC", nargs="?", help="TOML file to use from now on")
    spec.add_argument("--meaning", choices=["same", "changed"], help="of a coding guide that changed after labelling")
    amend = command("amend", "change a study's rows or what they mean, keeping its labels", writes=True)
    options.add_table(amend, sample=False)
    amend.add_argument("--add", action="store_true", help="the table holds only new rows: keep the earlier ones too")
    amend.add_argument("--preview", action="store_true", help="show what would become of the labels, and save nothing")
    amend.add_argument("--yes", action="store_true", help="set labels aside without being asked")
    erase = command("erase", "remove a unit that has withdrawn, with its notes and labels", writes=True)
    erase.add_argument("unit", metavar="UNIT", help="its identifier")
    erase.add_argument("--yes", action="store_true", help="confirm that this cannot be undone")
    command("history", "list who did what and when")
    command("backup", "copy a study to a new file").add_argument("out", metavar="OUT")
    restore = command("restore", "make a new study file from a backup", study=False, writes=True)
    restore.add_argument("backup", metavar="BACKUP")
    restore.add_argument("study", metavar="STUDY", help="the file to create")
    command("delete", "delete a study and its cache").add_argument("--yes", action="store_true", help="confirm")


def _budgets(command: Command) -> None:
    options.add_budget(command("plan", "preview what a budget buys, or what a precision costs"), preview=True)
    brief = command("brief", "write a one-page HTML brief of a plan")
    brief.add_argument("out", metavar="OUT.html")
    options.add_budget(brief, preview=True)
    draw = command("draw", "draw the next batch: the next wave or stage, or up to the budget", writes=True)
    options.add_budget(draw, preview=False)
    draw.add_argument("--seed", type=int, metavar="N", help="default: chosen at random, and stored")
    options.add_list(
        draw,
        "--annotators",
        str,
        metavar="NAME",
        help='share the batch among them (default: as last time; "" for nobody)',
    )
    options.add_waves(draw)


def _labels(command: Command) -> None:
    sheet = command("sheet", "write all that is drawn and not yet labelled")
    sheet.add_argument("out", metavar="OUT", help="ending in .csv or .xlsx")
    sheet.add_argument("--annotator", metavar="NAME", help="only this annotator's items")
    studio = command("labelstudio", "write the same as tasks for Label Studio, or its labelling config")
    studio.add_argument("out", metavar="OUT", help="ending in .json for the tasks, or .xml for the config")
    studio.add_argument("--annotator", metavar="NAME", help="only this annotator's items")
    assign = command("assign", "share the outstanding items among annotators", writes=True)
    options.add_list(assign, "annotators", str, metavar="NAME")

    gold = command("gold", "save the labels on a returned sheet", writes=True)
    gold.add_argument("returned", metavar="SHEET", nargs="?", help="CSV, XLSX, XLS, ODS or a Label Studio export")
    gold.add_argument("--simulated", action="store_true", help="on a sample, take the labels from its simulated truth")
    gold.add_argument("--preview", action="store_true", help="show what would be saved, and save nothing")
    gold.add_argument("--confirm-corrections", action="store_true", help="let the sheet change saved labels")
    options.add_file_options(gold)

    undo = command("undo", "take back an upload", writes=True)
    undo.add_argument("upload", metavar="UPLOAD", type=int, nargs="?", help="its number in the history (default: last)")
    redo = command("redo", "bring back an upload that was undone", writes=True)
    redo.add_argument("upload", metavar="UPLOAD", type=int, nargs="?", help="its number (default: the last undone)")
    correct = command("correct", "change the label that counts for one record", writes=True)
    correct.add_argument("item", metavar="ITEM")
    correct.add_argument("label", metavar="LABEL", help='the new label, or "cannot tell"')
    command("close", "close the batch unfinished, giving up its outstanding items", writes=True)
    settle = command("settle", "show how well two annotators agree, or settle a difference", writes=True)
    settle.add_argument("item", metavar="ITEM", nargs="?")
    settle.add_argument("label", metavar="LABEL", nargs="?", help='the label that counts, or "cannot tell"')
    command("readers", "show each annotator's offset and agreement, and how the judge compares")
    bridge = command("bridge", "have a newcomer read some of the others' records again", writes=True)
    bridge.add_argument("annotator", metavar="NAME")
    bridge.add_argument("--records", type=int, default=30, metavar="N", help="how many (default: 30)")
    recheck = command("recheck", "have a random part of a yes-or-no outcome's labels read again", writes=True)
    recheck.add_argument("annotators", metavar="NAME", nargs="*", help="who is to read them")
    for each in (bridge, recheck):
        each.add_argument("--seed", type=int, help="default: a fresh one")


def _findings(command: Command) -> None:
    estimate = command("estimate", "estimate each policy's value and its difference from current practice")
    estimate.add_argument("--confidence", type=options.share, metavar="LEVEL", help="default: the spec's, or 0.95")
    estimate.add_argument("--stages", action="store_true", help="also give each stage's own outcome")
    command("actions", "show how much more of each action the policies need, and its cost; takes no label")
    command("audit", "check the study, with a verdict and a remedy for each check")
    publish = command("publish", "record a calendar period's figures as reported, so that they never move", writes=True)
    publish.add_argument("period", metavar="PERIOD", help='such as "2026 Q2"')
    report = command("report", "write the self-contained HTML report")
    report.add_argument("out", metavar="OUT.html")
    report.add_argument("--period", help="the calendar period that it leads with (default: the latest)")
    scores = command("scores", "write each unit's identifier, labels, probabilities, weights and scores")
    scores.add_argument("out", metavar="OUT.csv")
    scores.add_argument("--no-identifiers", action="store_true", help="shuffle the rows, and name no unit or group")


def _suggesting(command: Command) -> None:
    suggest = command("suggest", "find a short rule that puts the same spending to better use", writes=True)
    suggest.add_argument("--extra-cost", type=float, default=0.0, metavar="AMOUNT", help="for one unit (default: 0)")
    suggest.add_argument("--column", action="append", metavar="NAME", help="one that it may read; may be repeated")
    suggest.add_argument("--horizon", type=int, metavar="N", help="a change at one stage only, judged over N stages")
    suggest.add_argument("--seed", type=int, help="which units choose the rule; do not try several")
    suggest.add_argument("--saved", metavar="NAME", help="show this saved rule, in place of a new search")
    suggest.add_argument("--frontier", action="store_true", help="also give the best rule at other budgets")
    suggest.add_argument("--list", metavar="OUT.csv", help="write the units served differently; it names them")
    suggest.add_argument("--save", nargs="?", const="", metavar="NAME", help="add it to the study's policies")
    suggest.add_argument("--aim", action="store_true", help="save it, and aim the next draw at it")
