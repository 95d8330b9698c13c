"""The headers that a spec names."""

from seqanno_core.files.layouts.column_roles import stored_names
from seqanno_core.spec import Spec
from seqanno_core.spec.layout import Wide


def expected_headers(spec: Spec) -> list[str]:
    """The headers that a spec leads one to expect; they tell a header row from a title, and one tab from another."""
    return [header for name in named_columns(spec) for header in headers_for(spec, name)]


def named_columns(spec: Spec) -> list[str]:
    columns = spec.columns
    stored = [name for role, name in stored_names(spec, None).items() if role != "text"]
    named = [*columns.unit_parts, columns.stage, columns.action, *stored, *columns.text_parts]
    if spec.log:
        named += [spec.log.date, spec.log.entry, spec.log.exit]
    if spec.turns:
        named.append(spec.turns.speaker)
    return list(dict.fromkeys(name for name in named if name))


def headers_for(spec: Spec, name: str) -> list[str]:
    """The name itself and, in a wide table, its forms for each stage."""
    by_stage = stage_headers(spec.wide, name) if spec.wide else []
    return [name, *(header for headers in by_stage for header in headers)]


def stage_headers(wide: Wide, name: str) -> list[list[str]]:
    """For each stage, the headers that a name may stand for; separators between the two parts do not matter."""
    if name in wide.columns:
        return [[header] if header else [] for header in wide.columns[name]]
    return [[f"{name}_{stage}", f"{stage}_{name}"] for stage in wide.stages]
