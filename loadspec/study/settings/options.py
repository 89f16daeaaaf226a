"""Declaring an option of a study: its flag, its help text, the first step that reads it, and whether it is in the load's unit.

The command line, the study file that `loadspec init` writes, and the parameters of the notebooks are all built from that.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import cache
from typing import Any

from pydantic import Field

from loadspec.study.settings.fields import Section, alternatives, is_section


@dataclass(frozen=True)
class Option:
    """The description of one study setting, from which its command-line flag and its help are built.

    Attributes
    ----------
    usage : str
        The flag and the placeholders of its values, such as "--limits LOW HIGH". It is empty if there is no flag.
    help : str
        The text that says what the option does. For a section, this is the title of its options.
    step : str
        The first step that reads the option. An option in a section has the section's step.
    is_load : bool
        True if the value is a number in the load's unit, so that it would be wrong in another unit.
    parameter : str
        The name under which a notebook sets the option. By default this is the flag, with underscores.
    example : str
        A value for the study file of `loadspec init`, where the default or the placeholders would say too little.
    parsing : dict
        Arguments for argparse, where they differ from those that the field gives.
    """

    usage: str = ""
    help: str = ""
    step: str = ""
    is_load: bool = False
    parameter: str = ""
    example: str = ""
    parsing: Mapping[str, Any] = field(default_factory=dict)
    default: Any = None
    annotation: Any = None

    @property
    def flag(self) -> str:
        """The flag without its placeholders, such as "--limits"."""
        return self.usage.partition(" ")[0]


def option(default: Any, usage: str = "", help: str = "", **more: Any) -> Any:
    """Declare a field of the settings, and make it required if `default` is `...`. The other arguments go to `Option`."""
    declared = Field(default)
    declared.metadata.append(Option(usage, help, **more))
    return declared


@cache
def options_of(section: type[Section]) -> dict[str, Option]:
    """Return every option of a section by its key, such as "programme.levels". A section comes before its options."""
    return dict(_walk(section, "", "clean"))


def _walk(section: type[Section], prefix: str, step: str) -> Iterator[tuple[str, Option]]:
    """Yield the key and the option of each field, also in inner sections. An option without a step inherits `step`."""
    for name, info in section.model_fields.items():
        declared = next((item for item in info.metadata if isinstance(item, Option)), Option())
        declared = replace(
            declared,
            step=declared.step or step,
            parameter=declared.parameter or declared.flag.removeprefix("--").replace("-", "_"),
            default=None if info.is_required() else info.default,
            annotation=info.annotation,
        )
        yield prefix + name, declared
        for inner in filter(is_section, alternatives(info.annotation, in_lists=False)):
            yield from _walk(inner, f"{prefix}{name}.", declared.step)


def value_at(settings: Any, key: str) -> Any:
    """Return the value of a key such as "clean.lowpass" in settings or in a dict of them. An absent key gives None."""
    for name in key.split("."):
        settings = settings.get(name) if isinstance(settings, Mapping) else getattr(settings, name, None)
    return settings


def nested(values: Mapping[str, Any]) -> dict[str, Any]:
    """Turn keys such as "clean.lowpass" into sections. A value of None sets nothing.

    >>> nested({"clean.lowpass": 30, "clean": {"gate": 0.1}, "seed": None})
    {'clean': {'gate': 0.1, 'lowpass': 30}}
    """
    settings: dict[str, Any] = {}
    for key, value in values.items():
        section, _, name = key.rpartition(".")
        if value is None:
            continue
        if section:
            settings[section] = {**settings.get(section, {}), name: value}
        elif isinstance(value, Mapping) and name in settings:
            settings[name] = {**value, **settings[name]}
        else:
            settings[name] = value
    return settings
