"""The manual's links and paths lead somewhere, and it covers the whole public interface."""

import re
from argparse import _SubParsersAction
from pathlib import Path

import pytest

from benchmarks import screenshots
from seqanno_core.cli.parser import build_parser

ROOT = Path(__file__).resolve().parents[2]
README = ROOT / "README.md"
INDEX = ROOT / "docs/README.md"
MANUAL = sorted((ROOT / "docs").rglob("*.md"))
PAGES = [README, ROOT / "CONTRIBUTING.md", *MANUAL]
each_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.relative_to(ROOT).as_posix())

SOURCE_PATH = re.compile(r"[\w./-]+(\.py|\.j2|\.css|\.md)|[\w.-]+/[\w./-]*")
NOT_IN_A_CHECKOUT = {".cache/", ".partial/", ".streamlit/secrets.toml", "benchmarks/results/", "pages/NAME.py"}
"""Made by the user or at run time."""


def prose(page: Path) -> str:
    """A page without its blocks of code."""
    return re.sub(r"^ *```.*?^ *```", "", page.read_text(encoding="utf-8"), flags=re.DOTALL | re.MULTILINE)


def code_spans(page: Path) -> list[str]:
    return re.findall(r"`([^`]+)`", prose(page))


def links(text: str) -> list[str]:
    return [target for target in re.findall(r"\]\(([^)\s]+)\)", text) if not re.match(r"[a-z]+:", target)]


def anchors(page: Path) -> set[str]:
    """A heading's anchor is in lower case, without punctuation, and with hyphens for spaces."""
    headings = re.findall(r"^#+ (.+)$", prose(page), flags=re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


def resolves(page: Path, link: str) -> bool:
    name, _, anchor = link.partition("#")
    target = page.parent / name if name else page
    return target.exists() and (not anchor or anchor in anchors(target))


def is_source_path(span: str) -> bool:
    """Dates such as 3/25/24, and n/a, have slashes too, but end in neither a slash nor an extension."""
    if not SOURCE_PATH.fullmatch(span) or span in NOT_IN_A_CHECKOUT:
        return False
    return span.endswith("/") or "." in span


@each_page
def test_links_and_anchors_resolve(page: Path) -> None:
    assert [link for link in links(prose(page)) if not resolves(page, link)] == []


@each_page
def test_source_paths_exist(page: Path) -> None:
    """A path starts at the repository or at the package."""
    paths = filter(is_source_path, code_spans(page))
    assert [path for path in paths if not (ROOT / path).exists() and not (ROOT / "seqanno_core" / path).exists()] == []


def test_the_table_of_commands_has_every_command() -> None:
    (commands,) = (action for action in build_parser()._actions if isinstance(action, _SubParsersAction))
    table = prose(ROOT / "docs/analysts/cli.md").partition("\n## Commands\n")[2].partition("\n## ")[0]
    first_cells = " ".join(re.findall(r"^\| (.*?) \|", table, flags=re.MULTILINE))
    assert set(re.findall(r"`([a-z]+)[^`]*`", first_cells)) == set(commands.choices)


def linked_from(page: Path) -> set[Path]:
    return {(page.parent / link.partition("#")[0]).resolve() for link in links(prose(page))}


def test_the_index_lists_every_page() -> None:
    assert INDEX in linked_from(README)
    assert set(MANUAL) - linked_from(INDEX) == {INDEX}


def test_every_picture_is_shown_small_and_retaken_by_the_script() -> None:
    shown = {path for page in PAGES for path in linked_from(page) if path.suffix == ".png"}
    assert shown == set(screenshots.IMAGES.iterdir())
    assert {path.stem for path in shown} == set(screenshots.HEIGHTS)
    assert max(path.stat().st_size for path in shown) < 100_000


def test_the_controls_that_staff_are_told_to_use_exist() -> None:
    """On a staff page, a control's name is in bold after a word such as "press"."""
    source = "".join(path.read_text(encoding="utf-8") for path in (ROOT / "pages").rglob("*.py"))
    tasks = " ".join(" ".join(prose(page).split()) for page in (ROOT / "docs/staff").iterdir())
    named = re.findall(r"\b(?:press|open|switch on|under|follow) \*\*(.+?)\*\*", tasks, flags=re.IGNORECASE)
    assert len(named) > 30
    assert [name for name in named if name not in source] == []
