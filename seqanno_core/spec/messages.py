"""What is wrong with a spec, as "key: problem; remedy" in place of pydantic's report."""

import difflib
from collections.abc import Iterator, Mapping
from typing import Any, get_args

from pydantic import BaseModel, ValidationError

from seqanno_core.spec.model import Spec

_MOST_PROBLEMS = 3
_SHAPES = {
    "string_type": "should be text; put it in quotation marks",
    "list_type": 'should be a list; write it as ["a", "b"]',
    "dict_type": "should be a table; write it as { a = 1, b = 2 }",
    "model_type": "should be a section; put its name in square brackets, with its keys below",
    "model_attributes_type": "should be a section; put its name in square brackets, with its keys below",
    "too_short": "is empty; give at least one",
    "string_too_short": "is empty; fill it in",
    "missing": "is missing; add it",
    "union_tag_not_found": 'has no kind; add one, such as kind = "fixed"',
}


def explain(error: ValidationError) -> str:
    problems: dict[str, str] = {}
    for detail in sorted(error.errors(), key=lambda detail: detail["type"] != "extra_forbidden"):
        key, section = _locate(detail["loc"])
        problems.setdefault(key, _problem(detail, key, section))
    lines = [f"{key}: {problem}." if key else f"{problem}." for key, problem in problems.items()]
    more = f" And {len(lines) - _MOST_PROBLEMS} more." if len(lines) > _MOST_PROBLEMS else ""
    return " ".join(lines[:_MOST_PROBLEMS]) + more


def _sections(annotation: Any) -> Iterator[type[BaseModel]]:
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        yield annotation
    for inner in get_args(annotation):
        yield from _sections(inner)


def _locate(location: tuple[int | str, ...]) -> tuple[str, type[BaseModel]]:
    """The key as the user wrote it, counting lists from 1, and the section that holds it."""
    inside: list[type[BaseModel]] = [Spec]
    key, section = "", inside[0]
    for step in location:
        if key == "cells":  # the step is a column's name
            key += f".{step}"
        elif isinstance(step, int):
            key += f" {step + 1}" if inside else ""
        elif len(inside) > 1:  # the step is a policy's kind
            inside = [kind for kind in inside if step in get_args(kind.model_fields["kind"].annotation)]
        elif inside:
            section = inside[0]
            key += f".{step}" if key else step
            field = section.model_fields.get(step)
            inside = list(_sections(field.annotation)) if field else []
    return key, section


def _problem(detail: Mapping[str, Any], key: str, section: type[BaseModel]) -> str:
    kind = detail["type"]
    if key == "policy":
        return "give at least one, each under a line [[policy]] with a name and a kind"
    if kind == "extra_forbidden":
        name, known = key.rpartition(".")[2], list(section.model_fields)
        if name in Spec.model_fields and section is not Spec:
            return "belongs at the top; move it above the first [section]"
        close = difflib.get_close_matches(name.lower(), known, n=1)
        return "is not a known key; " + (f"write {close[0]} if you meant that" if close else f"use {', '.join(known)}")
    if kind == "union_tag_invalid":
        return f"has an unknown kind; use one of {detail['ctx']['expected_tags']}"
    if kind.startswith("date_"):
        return "should be a date; write it as 2024-01-31"
    return _SHAPES.get(kind) or detail["msg"].removeprefix("Value error, ").removeprefix("Input ").split(", unable")[0]
