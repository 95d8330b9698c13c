"""The arguments of `seqanno silver`."""

from argparse import ArgumentParser
from collections.abc import Callable

from seqanno_core.cli import options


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
    silver.add_argument("--try", dest="trial", action="store_true", help="score ten notes and project the time")
    silver.add_argument("--parallel", type=int, metavar="N", default=4, help="requests at once (default: 4)")
    silver.add_argument("--timeout", type=float, metavar="SECONDS", default=120, help="for one answer (default: 120)")
    silver.add_argument("--allow-remote", action="store_true", help="consent that the notes will leave this computer")
    options.add_file_options(silver)
