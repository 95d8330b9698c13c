"""What all sections of a spec share."""

from typing import Annotated, Any, ClassVar

from pydantic import BaseModel, BeforeValidator, ConfigDict, SerializerFunctionWrapHandler, model_serializer

from seqanno_core.messages import Message


class RuleError(ValueError):
    """A broken rule, worded as "problem; remedy". `key` is the one to change, where pydantic cannot tell."""

    def __init__(self, problem: str, *, key: str = "", code: str = "bad value", **fields: Any) -> None:
        super().__init__(f"{key}: {problem}" if key else problem)
        self.message = Message.refusal(code, problem, key=key, **fields)


class Section(BaseModel):
    """An immutable part of the spec that refuses keys it does not know."""

    model_config = ConfigDict(frozen=True, extra="forbid", hide_input_in_errors=True, allow_inf_nan=False)

    LATER_KEYS: ClassVar[tuple[str, ...]] = ()
    """Written only where they are used, so that a spec keeps its hash and older versions can read it."""

    @model_serializer(mode="wrap")
    def _without_unused_keys(self, dump: SerializerFunctionWrapHandler) -> dict[str, Any]:
        dumped = dump(self)
        for key in self.LATER_KEYS:
            if getattr(self, key) == type(self).model_fields[key].get_default(call_default_factory=True):
                dumped.pop(key, None)
        return dumped


def _as_level(value: Any) -> Any:
    value = value.item() if hasattr(value, "item") else value
    if isinstance(value, float) and value.is_integer():
        value = int(value)
    return str(value) if isinstance(value, int | float) else value


def _as_list(value: Any) -> Any:
    return [value] if isinstance(value, str | int | float) else value


def _unwrapped(value: Any) -> Any:
    if isinstance(value, list | tuple) and not value:
        raise ValueError("is empty; give at least one")
    return value[0] if isinstance(value, list | tuple) and len(value) == 1 else value


Level = Annotated[str, BeforeValidator(_as_level)]
"""An action, stage or category; `1`, `1.0` and `"1"` name the same one."""

Names = Annotated[list[str], BeforeValidator(_as_list)]
"""Column names; a single name may stand without brackets."""

Levels = Annotated[list[Level], BeforeValidator(_as_list)]

OneOrSeveral = Annotated[str | list[str], BeforeValidator(_unwrapped)]
"""One column's name, or the names of several that are read as one."""
