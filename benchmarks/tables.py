"""Put measured tables into a page of the docs, between markers that name them.

A block is the lines between `<!-- name -->` and the next `<!-- end -->`, each marker on a line of its own.
"""

import re
from collections.abc import Iterable, Sequence
from pathlib import Path

DOCS = Path(__file__).resolve().parents[1] / "docs"
END = "end"

_MARKER = re.compile(r"<!--\s*(\w+)\s*-->")


class MarkerError(ValueError):
    """A page's markers do not say where a block begins and ends."""


def markdown(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    lines = [header, ["---"] * len(header), *rows]
    return "\n".join("| " + " | ".join(map(str, line)) + " |" for line in lines)


def blocks(content: str) -> dict[str, slice]:
    r"""Where each block's text lies in a page. Any faulty marker is an error, whichever block it belongs to.

    >>> page = "<!-- time -->\n3 s\n<!-- end -->\n"
    >>> page[blocks(page)["time"]]
    '3 s\n'
    """
    found: dict[str, slice] = {}
    opened, start, position = None, 0, 0
    for line in content.splitlines(keepends=True):
        name = _marker_name(line)
        if name == END:
            if opened is None:
                raise MarkerError(f"an <!-- {END} --> closes no block")
            found[opened] = slice(start, position)
            opened = None
        elif name is not None:
            if opened is not None:
                raise MarkerError(f"<!-- {opened} --> is not closed before <!-- {name} -->")
            if name in found:
                raise MarkerError(f"<!-- {name} --> stands twice")
            opened, start = name, position + len(line)
        position += len(line)
    if opened is not None:
        raise MarkerError(f"<!-- {opened} --> is not closed")
    return found


def replace_block(content: str, name: str, text: str) -> str:
    """The page with the text as the named block, and every other character as it was."""
    block = _find(content, name)
    if _MARKER.search(text):
        raise MarkerError(f"the text for <!-- {name} --> holds a marker")
    newline = "\r\n" if content[: block.start].endswith("\r\n") else "\n"
    lines = "".join(line + newline for line in text.splitlines())
    return content[: block.start] + lines + content[block.stop :]


def require(page: str, names: Iterable[str]) -> None:
    """Fail before a long measurement, if the page has no place for its result."""
    content = _read(page)
    for name in names:
        _find(content, name)


def publish(page: str, name: str, text: str) -> None:
    """Make the text the named block of the page. It is printed first, so that a faulty page loses no measurement."""
    print(f"\n{name}\n{text}", flush=True)
    rewritten = replace_block(_read(page), name, text)
    (DOCS / page).write_bytes(rewritten.encode("utf-8"))


def _read(page: str) -> str:
    return (DOCS / page).read_bytes().decode("utf-8")  # as bytes, so that line endings stay as they are


def _find(content: str, name: str) -> slice:
    found = blocks(content)
    if name not in found:
        raise MarkerError(f"the page has no <!-- {name} -->")
    return found[name]


def _marker_name(line: str) -> str | None:
    marker = _MARKER.search(line)
    if marker is None:
        return None
    if marker[0] != line.strip():
        raise MarkerError(f"{marker[0]} is not on a line of its own")
    return marker[1]
