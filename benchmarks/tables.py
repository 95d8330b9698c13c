"""Put measured tables into a page of the docs, between markers that name them."""

import re
from collections.abc import Iterable, Sequence
from pathlib import Path

DOCS = Path(__file__).resolve().parents[1] / "docs"


def markdown(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    lines = [header, ["---"] * len(header), *rows]
    return "\n".join("| " + " | ".join(map(str, line)) + " |" for line in lines)


def publish(page: str, name: str, text: str) -> None:
    """Print the text, and replace what stands between `<!-- name -->` and `<!-- end -->` in the page."""
    print(f"\n{name}\n{text}")
    path = DOCS / page
    block = re.compile(rf"(?<=<!-- {re.escape(name)} -->\n).*?(?=<!-- end -->)", re.DOTALL)
    path.write_text(block.sub(lambda _: text + "\n", path.read_text(encoding="utf-8")), encoding="utf-8")
