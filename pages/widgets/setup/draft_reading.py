"""Reading a draft's files and rows in the background, with the import review where they cannot be read yet."""

from typing import Any

from pages.widgets import text, work
from pages.widgets.setup.drafts import Draft
from seqanno_core import FileOptions, SeqannoError
from seqanno_core.guessing import ImportFiles, Panel, ReviewError, panel_of, read_files, with_any_policy

_NOT_READ = ("names", "annotation", "policy", "known_before", "aim", "target", "prices")
"""Parts of a spec that change no row."""


def whole_spec(draft: Draft) -> dict[str, Any]:
    return draft.remedies.applied(draft.spec)


def files_of(draft: Draft) -> ImportFiles:
    options, tables, baselines = FileOptions(**whole_spec(draft).get("file", {})), draft.tables, draft.baselines
    inputs = (tables, baselines, options, draft.expected)
    return work.once(
        "table", inputs, "Reading the table", lambda: read_files(tables, baselines, *inputs[2:]), work.READING
    )


def rows_of(draft: Draft, without: tuple[str, ...] = ()) -> Panel | None:
    """The rows under the answers so far, `without` the roles that are asked for later. None if something is wrong."""
    files, spec, remedies = files_of(draft), whole_spec(draft), draft.remedies
    spec = {name: part for name, part in spec.items() if name not in _NOT_READ}
    spec |= {"policy": []} if draft.describes else {}
    spec["columns"] = {role: name for role, name in spec["columns"].items() if role not in without}
    remedies.show_chosen()
    try:
        return work.once(
            "levels",
            (id(files), repr(spec)),
            "Checking the rows",
            lambda: panel_of(files, with_any_policy(spec)),
            work.READING,
        )
    except ReviewError as refusal:
        remedies.offer(refusal.findings)
    except SeqannoError as refusal:
        text.refusal(str(refusal))
    return None
