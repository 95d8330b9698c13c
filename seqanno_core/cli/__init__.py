"""The `seqanno` command. A command's module is loaded only when it runs, so that `--help` starts at once."""

import gc
import os
import sys
from collections.abc import Sequence
from importlib import import_module
from types import ModuleType

from seqanno_core.cli.output import ProgressLine, printable, spell_out_missing_characters
from seqanno_core.cli.parser import build_parser
from seqanno_core.errors import SeqannoError, refusing_lack_of_memory
from seqanno_core.study.store.held_files import advice_for

__all__ = ["main"]

REFUSED = 1
INTERRUPTED = 130


def main(argv: Sequence[str] | None = None) -> int:
    """Run one command and return its exit status."""
    for stream in (sys.stdout, sys.stderr):
        spell_out_missing_characters(stream)
    args = build_parser().parse_args(argv)
    try:
        with refusing_lack_of_memory():
            with ProgressLine(sys.stderr) as args.progress:
                args.progress(0.0, "Starting")
                commands = _load(args.module, own_process=argv is None)
                reply = getattr(commands, args.command)(args)
            reply.write(sys.stdout, args.json)
    except SeqannoError as refusal:
        return _refuse(str(refusal))
    except BrokenPipeError:  # the reader, such as `head`, has seen enough
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    except OSError as error:
        where = f" ({error.filename})" if error.filename else ""
        advice = advice_for(error) or "Check the path, its permissions and the room on the disk."
        return _refuse(f"{error.strerror or error}{where}. {advice}")
    except KeyboardInterrupt as stop:
        usual = "Stopped. A study is never left half-written; `seqanno status` shows where it is."
        return _refuse(str(stop) or usual, INTERRUPTED)
    return 0


def _load(module: str, own_process: bool) -> ModuleType:
    """Imports make many objects that last, and searching them for garbage, then and on exit, is slow and in vain."""
    name = f"{__name__}.{module}"
    if not own_process:
        return import_module(name)
    gc.disable()
    try:
        return import_module(name)
    finally:
        gc.freeze()
        gc.enable()


def _refuse(message: str, status: int = REFUSED) -> int:
    print(f"seqanno: {printable(message)}", file=sys.stderr)
    return status
