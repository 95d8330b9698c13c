"""The command that opens the dashboard."""

from argparse import Namespace

from seqanno_core.cli.serve import serve


def app(args: Namespace) -> None:
    """Does not return: the server takes this process's place."""
    args.progress.clear()
    serve(args.address, args.port, args.home, not args.no_browser)
