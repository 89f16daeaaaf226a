"""The types that settings are made of, and errors that name the key."""

from collections.abc import Mapping
from typing import Annotated, Any, TypeVar, get_args

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, ValidationError

from loadspec.errors import SettingError, suggest


def _no_flag(value: Any) -> Any:
    if isinstance(value, bool):
        raise ValueError("should be a number, not yes or no")
    return value


def listed(value: Any) -> Any:
    """One value stands for a list of one."""
    return value if isinstance(value, list | tuple) else [value]


Number = Annotated[float, BeforeValidator(_no_flag)]
Positive = Annotated[Number, Field(gt=0)]
Share = Annotated[Number, Field(ge=0, le=1)]
Probability = Annotated[Number, Field(gt=0, lt=1)]
Count = Annotated[int, BeforeValidator(_no_flag), Field(ge=1)]
Names = Annotated[list[str], BeforeValidator(listed)]
Whole = Annotated[int, BeforeValidator(_no_flag), Field(ge=0)]
Limits = tuple[Number | None, Number | None]


class Section(BaseModel):
    """A part of the settings. An unknown key is an error, so that a typo cannot pass unseen."""

    model_config = ConfigDict(
        extra="forbid", frozen=True, allow_inf_nan=False, coerce_numbers_to_str=True, defer_build=True
    )


S = TypeVar("S", bound=Section)


def validated(kind: type[S], settings: Mapping[str, Any]) -> S:
    """The settings as a `kind`, or an error that names each wrong key."""
    try:
        return kind.model_validate(settings)
    except ValidationError as error:
        problems = dict.fromkeys(_explain(problem, kind) for problem in error.errors())
        raise SettingError(" ".join(list(problems)[:3])) from None


def _explain(problem: Any, kind: type[Section]) -> str:
    # A union adds the name of each type that it tried to the place.
    parts = [
        p
        for p in problem["loc"]
        if isinstance(p, int) or ("[" not in p and p not in ("int", "float", "str", "constrained-int"))
    ]
    key = "".join(f"[{p + 1}]" if isinstance(p, int) else f".{p}" for p in parts).lstrip(".")
    if problem["type"] == "extra_forbidden":
        return f"{key}: unknown key. {suggest(str(parts[-1]), _keys_beside(parts, kind), most=30)}"
    if problem["type"] == "missing":
        return f"{key}: this is required."
    if problem["type"] == "value_error":
        return f"{key}{': ' * bool(key)}{str(problem['ctx']['error']).rstrip('.')}{'.' * (problem['msg'][-1] != '?')}"
    wanted = (
        "should be a section of keys"
        if problem["type"] == "model_type"
        else problem["msg"].removeprefix("Input ")
    )
    return f"{key}: {wanted[0].lower()}{wanted[1:]} (it is {str(problem['input'])[:60]!r})."


def _keys_beside(parts: list[Any], section: type[Section]) -> list[str]:
    def sections(annotation: Any) -> list[type[Section]]:
        if isinstance(annotation, type) and issubclass(annotation, Section):
            return [annotation]
        return [section for inner in get_args(annotation) for section in sections(inner)]

    for part in parts[:-1]:
        if part in section.model_fields:
            section = sections(section.model_fields[part].annotation)[0]
    return list(section.model_fields)
