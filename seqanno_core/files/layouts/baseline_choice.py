"""Which of the offered tables a study needs, and by which column each is joined. An HMIS export offers two dozen."""

from collections.abc import Callable, Sequence
from functools import cache

from seqanno_core.files.cells.spelling import header_words
from seqanno_core.files.findings import Remark
from seqanno_core.files.layouts.baseline import Baseline
from seqanno_core.files.layouts.declaring import declared, with_unit_column
from seqanno_core.files.layouts.import_files import Offered
from seqanno_core.files.layouts.spec_headers import named_columns
from seqanno_core.files.read.table import Table
from seqanno_core.spec import Spec


def choose_baselines(table: Table, offered: Sequence[Offered], spec: Spec, said: list[Remark]) -> list[Baseline]:
    """Those that were given or hold a column which the table lacks, each after the table that it is joined through."""
    unit, heard = spec.columns.unit_name, {each: list[Remark]() for each in offered}

    @cache
    def read(each: Offered) -> Table:
        found = declared(each.read(), spec, heard[each])
        return with_unit_column(found, spec) if each.has(*spec.columns.unit_parts) else found

    def units_in(each: Offered) -> int:
        """0 unless it has one row a unit."""
        usable = each.has(*spec.columns.unit_parts) and len(each.read().rows) and read(each).column(unit).text.is_unique
        return len(read(each).rows) if usable else 0

    needed = [each for each in offered if each.given]
    for name in named_columns(spec):
        holders = [each for each in offered if each.has(name)]
        if not table.find(name) and holders and not set(holders) & set(needed):
            best = max(holders, key=units_in)
            needed += [each for each in holders if each.has(*best.headers) and best.has(*each.headers)]

    chosen = {each: unit for each in needed if each.has(*spec.columns.unit_parts)}
    for each in [each for each in needed if each not in chosen]:
        key, bridge = _way_to(read(each), table, offered, units_in)
        chosen = ({} if bridge is None else {bridge: unit}) | chosen | {each: key or unit}
    said += [remark for each in chosen for remark in heard[each]]
    return [Baseline(read(each), key) for each, key in chosen.items()]


def _way_to(
    wanted: Table, table: Table, offered: Sequence[Offered], units_in: Callable[[Offered], int]
) -> tuple[str | None, Offered | None]:
    """For a table without the unit, its own identifier, and the table of units that has it if the main one does not."""
    for place, header in enumerate(wanted.frame.columns):
        named_as_key = place == 0 or header_words(header)[-1:] == ["id"]
        if named_as_key and wanted.frame[header].is_unique:
            if table.find(header):
                return header, None
            if bridges := [each for each in offered if each.has(header) and units_in(each)]:
                return header, max(bridges, key=units_in)
    return None, None
