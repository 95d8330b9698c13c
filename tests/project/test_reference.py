"""The Python reference is what the docstrings say, and every exported name has one."""

from benchmarks import reference


def test_every_exported_class_method_field_and_property_has_a_docstring() -> None:
    assert reference.undocumented() == []


def test_the_page_is_up_to_date() -> None:
    written = reference.PAGE.read_text(encoding="utf-8")
    assert written.splitlines() == reference.page().splitlines(), "Run: python -m benchmarks.reference"
