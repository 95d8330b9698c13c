"""Describes the installed interface as names, each with a list of facts. A later release may only add to the lists."""

import dataclasses
import inspect
from importlib import import_module
from typing import Literal, get_args, get_origin

import pandas as pd
from pydantic import BaseModel

from seqanno_core import Spec
from tests.released import program as earlier


def look_up(name):
    """What "report.figures:who" or ":Study.draw" stands for."""
    module, _, path = name.partition(":")
    found = import_module(f"seqanno_core.{module}".rstrip("."))
    for part in path.split("."):
        found = getattr(found, part)
    return found


def members(value):
    """A class's public fields, properties and methods; the options of a Literal; the keys or entries of a constant."""
    if get_origin(value) is Literal:
        return list(get_args(value))
    if isinstance(value, dict | tuple):
        return list(value)
    if not inspect.isclass(value):
        return []
    ours = [base for base in value.__mro__ if base.__module__.startswith("seqanno_core")]
    names = [name for base in ours for name in (*vars(base), *inspect.get_annotations(base))]
    return sorted({name for name in names if not name.startswith(("_", "model_"))})


def attributes(result):
    """The keys of a mapping, the columns of a table, or an object's attributes with the columns of its tables."""
    if isinstance(result, dict):
        tables = {key: [dict.fromkeys(table)] for key, table in result.items() if isinstance(table, pd.DataFrame)}
        return sorted(earlier.key_paths(result | tables))
    if isinstance(result, BaseModel):
        return members(type(result))
    if isinstance(result, tuple) and not hasattr(result, "_fields"):
        return [f"{place}.{name}" for place, part in enumerate(result) for name in attributes(part)]
    return earlier.attributes(result)


def parameters(call):
    """Name, kind and default of each. A default that is an object, which may gain fields, is just "optional"."""
    described = []
    for parameter in inspect.signature(call).parameters.values():
        if parameter.default is parameter.empty:
            default = None
        else:
            is_object = dataclasses.is_dataclass(parameter.default) or isinstance(parameter.default, BaseModel)
            default = "optional" if is_object or repr(parameter.default).startswith("<") else repr(parameter.default)
        described.append([parameter.name, parameter.kind.name, default])
    return described


def spec_keys():
    """Each key of a spec, as in `log.reward`, with its default and the words that it may be."""
    schema, facts = Spec.model_json_schema(), {}

    def visit(node, key):
        if "$ref" in node:
            visit(schema["$defs"][node["$ref"].rpartition("/")[2]], key)
        said = facts.setdefault(key, set())
        said.update(f"may be {option!r}" for option in node.get("enum", [node["const"]] if "const" in node else []))
        if "default" in node and not isinstance(node["default"], dict):
            said.add(f"is {node['default']!r} by default")
        for name, child in node.get("properties", {}).items():
            visit(child, f"{key}.{name}".lstrip("."))
        for child in [
            *node.get("anyOf", []),
            *node.get("oneOf", []),
            node.get("items"),
            node.get("additionalProperties"),
        ]:
            if isinstance(child, dict):
                visit(child, key)

    visit(schema, "")
    return {key: sorted(said) for key, said in facts.items() if key}
