"""The YAML of a study file."""

import re
from typing import Any, ClassVar

import yaml

from loadspec.errors import SettingError

_TAG = "tag:yaml.org,2002:"
_LABELS = ("revision", "part", "date")  # text even if it looks like a number: revision 1.10 is not 1.1


class _Loader(yaml.SafeLoader):
    """YAML in which `off` and `no` are words, `010` is ten, dates are text, and no key comes twice."""

    yaml_implicit_resolvers: ClassVar[dict[Any, Any]] = {  # type: ignore[misc]
        start: [
            (tag, form)
            for tag, form in forms
            if tag[len(_TAG) :] not in ("bool", "int", "timestamp", "value")
        ]
        for start, forms in yaml.SafeLoader.yaml_implicit_resolvers.items()
    }

    def construct_mapping(self, node: Any, deep: bool = False) -> dict[Any, Any]:
        seen = set()
        for key, value in node.value:
            if isinstance(key, yaml.ScalarNode) and key.value in seen:
                raise SettingError(f"line {key.start_mark.line + 1}: the key {key.value!r} comes twice.")
            seen.add(str(key.value))
            if key.value in _LABELS and value.tag in (_TAG + "int", _TAG + "float"):
                value.tag = _TAG + "str"
        # A key with nothing after it is left at its default.
        return {
            key: value for key, value in super().construct_mapping(node, deep).items() if value is not None
        }


_Loader.add_implicit_resolver(_TAG + "bool", re.compile(r"(?i)^(true|false)$"), list("tTfF"))
_Loader.add_implicit_resolver(_TAG + "int", re.compile(r"^[-+]?(0|[1-9][0-9_]*)$"), list("-+0123456789"))


def parsed(text: str) -> Any:
    """What the text holds. An error names its line."""
    try:
        return yaml.load(text.replace("\u00a0", " "), _Loader)
    except yaml.YAMLError as error:
        mark = getattr(error, "problem_mark", None)
        place = f"line {mark.line + 1}: " if mark else ""
        raise SettingError(
            f"{place}this is not valid YAML ({getattr(error, 'problem', None) or error})."
        ) from None
