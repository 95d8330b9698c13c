"""From the command line's arguments to a study, a spec and file options."""

from argparse import Namespace

from seqanno_core.api import Study
from seqanno_core.cli.options import FILE_OPTIONS, given
from seqanno_core.errors import SeqannoError
from seqanno_core.spec import Spec, load_spec
from seqanno_core.spec.layout import FileOptions


def opened(args: Namespace) -> Study:
    return Study(args.study, actor=args.actor, progress=args.progress)


def file_options(args: Namespace) -> FileOptions:
    try:
        return FileOptions(**given(args, FILE_OPTIONS))
    except ValueError:
        raise SeqannoError(f'"{args.encoding}" is not a text encoding. Try utf-8, utf-16 or cp1252.') from None


def table_spec(args: Namespace) -> Spec | None:
    """The spec of TABLE, with the command line's file options put over its own; None for a sample."""
    if args.sample and not (args.table or args.spec or args.baseline):
        return None
    if args.sample or not (args.table and args.spec):
        raise SeqannoError("Give either a TABLE with --spec SPEC, or --sample NAME.")
    return with_file_options(load_spec(args.spec), args)


def with_file_options(spec: Spec, args: Namespace) -> Spec:
    chosen = file_options(args).model_dump(exclude_none=True)
    return spec.model_copy(update={"file": spec.file.model_copy(update=chosen)})
