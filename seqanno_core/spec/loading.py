"""Reading and writing a spec as TOML."""

import difflib
import os
import tomllib
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, get_args

import tomli_w
from pydantic import BaseModel, ValidationError

from seqanno_core.errors import SeqannoError
from seqanno_core.messages import Message
from seqanno_core.spec.base import RuleError
from seqanno_core.spec.decoding import detect_encoding
from seqanno_core.spec.model import Spec

SpecSource = Spec | Mapping[str, Any] | str | os.PathLike[str]
"""A TOML file's path, the same content as a mapping, or a `Spec`."""

MOST_BYTES = 1_000_000
Adapt = Callable[[Mapping[str, Any]], Mapping[str, Any]]


def load_spec(source: SpecSource, adapt: Adapt = dict) -> Spec:
    """A checked spec from a TOML file's path or from the same mapping, which `adapt` may first complete."""
    if isinstance(source, Spec):
        return source
    if isinstance(source, Mapping):
        return _checked(None, adapt(source))
    path = Path(source)
    try:
        with path.open("rb") as stream:
            content = stream.read(MOST_BYTES + 1)
    except OSError as error:
        raise SeqannoError(f"{path} cannot be read: {error.strerror}. Check the spec's name and folder.") from None
    return parse_spec(path.name, content, adapt)


def parse_spec(name: str, content: bytes, adapt: Adapt = dict) -> Spec:
    """A checked spec from the bytes of a TOML file."""
    if len(content) > MOST_BYTES:
        raise SeqannoError(f"{name} is over the limit of {MOST_BYTES:,} bytes. Check that it is the spec.")
    try:
        text = content.decode(detect_encoding(name, content, "Save the spec as UTF-8."))
        mapping = tomllib.loads(text.replace("\r\n", "\n").replace("\r", "\n"))
    except (UnicodeError, RecursionError):
        raise SeqannoError(f"{name} is not a TOML text file. Save the spec as plain text in UTF-8.") from None
    except tomllib.TOMLDecodeError as error:
        raise SeqannoError(
            f'{name} is not valid TOML: {error}. Write each key once, with text in straight quotes: unit = "client".'
        ) from None
    return _checked(name, adapt(mapping))


def spec_toml(spec: Spec) -> str:
    """The spec as TOML, leaving out what is at its default."""
    sections = spec.model_dump(mode="json", exclude_defaults=True)
    if spec.reward.lasting:  # which changes this key's default
        sections.setdefault("annotation", {})["reward_in_state"] = spec.annotation.reward_in_state
    return tomli_w.dumps(sections)


def _checked(file: str | None, mapping: Mapping[str, Any]) -> Spec:
    try:
        return Spec.model_validate(mapping)
    except ValidationError as error:
        problems = _problems(error)
    listing = list_problems([(problem.fields["key"], problem.cause) for problem in problems])
    cause = f"{file or 'The spec'}: {listing}"
    raise SeqannoError(Message.refusal("bad spec", cause, file=file, problems=problems))


# What is wrong with a spec, as "key: problem; remedy" in place of pydantic's report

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


def list_problems(problems: Sequence[tuple[str, str]]) -> str:
    """The first few problems, each after the name of what it is about."""
    lines = [f"{name}: {problem}." if name else f"{problem}." for name, problem in problems]
    more = f" And {len(lines) - _MOST_PROBLEMS} more." if len(lines) > _MOST_PROBLEMS else ""
    return " ".join(lines[:_MOST_PROBLEMS]) + more


def _problems(error: ValidationError) -> tuple[Message, ...]:
    """One for each key that is wrong. Unknown keys come first, since a misspelt key also makes one go missing."""
    problems: dict[str, Message] = {}
    for detail in sorted(error.errors(), key=lambda detail: detail["type"] != "extra_forbidden"):
        key, section = _locate(detail["loc"])
        if isinstance(broken := detail.get("ctx", {}).get("error"), RuleError):
            fields = broken.message.fields
            problem = replace(broken.message, fields={**fields, "key": fields["key"] or key})
        elif key == "policy":
            advice = "give at least one, each under a line [[policy]] with a name and a kind"
            problem = Message.refusal("no policy", advice, key=key)
        else:
            problem = Message.refusal("bad value", _problem(detail, key, section), key=key)
        problems.setdefault(key, problem)
    return tuple(problems.values())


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
