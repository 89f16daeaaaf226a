"""Defining a study from a study file, from data files or from an example."""

import os
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any, ClassVar

import yaml

from loadspec import examples
from loadspec.errors import SettingError
from loadspec.io.names import fold
from loadspec.io.recording import reading
from loadspec.io.text.decoding import text_blocks
from loadspec.study.fields import listed, validated
from loadspec.study.settings import FORMAT_VERSION, Study, overlay

_TAG = "tag:yaml.org,2002:"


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
        for key, _ in node.value:
            if isinstance(key, yaml.ScalarNode) and key.value in seen:
                raise SettingError(f"line {key.start_mark.line + 1}: the key {key.value!r} comes twice.")
            seen.add(str(key.value))
        # A key with nothing after it is left at its default.
        return {
            key: value for key, value in super().construct_mapping(node, deep).items() if value is not None
        }


_Loader.add_implicit_resolver(_TAG + "bool", re.compile(r"(?i)^(true|false)$"), list("tTfF"))
_Loader.add_implicit_resolver(_TAG + "int", re.compile(r"^[-+]?(0|[1-9][0-9_]*)$"), list("-+0123456789"))


def read_study_file(path: Path) -> dict[str, Any]:
    """A study file's settings, with its paths taken from where it lies."""
    with reading(str(path)):
        try:
            settings = yaml.load("".join(text_blocks(path)).replace("\u00a0", " "), _Loader)
        except yaml.YAMLError as error:
            mark = getattr(error, "problem_mark", None)
            place = f"line {mark.line + 1}: " if mark else ""
            raise SettingError(
                f"{place}this is not valid YAML ({getattr(error, 'problem', None) or error})."
            ) from None
        if not isinstance(settings, dict):
            raise SettingError("a study file is a list of `key: value` lines. `loadspec init` writes one.")
        version = settings.get("format_version", FORMAT_VERSION)
        if isinstance(version, int) and version > FORMAT_VERSION:
            raise SettingError(
                f"format_version: it is {version}, and this loadspec reads up to {FORMAT_VERSION}. Upgrade loadspec."
            )
        study = validated(Study, settings)
        if not (any(study.groups) or study.fleet):
            raise SettingError("files: no recording is named.")
        settings, folder = study.model_dump(exclude_unset=True), path.absolute().parent
        if study.fleet:
            settings["fleet"]["folder"] = os.path.abspath(folder / os.path.expanduser(study.fleet.folder))
        return _anchored(settings, folder)


def _anchored(settings: dict[str, Any], folder: Path) -> dict[str, Any]:
    """`settings` with every path absolute."""

    def anchor(section: Mapping[str, Any], key: str) -> dict[str, Any]:
        paths = [os.path.abspath(folder / os.path.expanduser(str(p))) for p in listed(section.get(key) or [])]
        return {**section, key: paths} if paths else dict(section)

    if isinstance(cover := settings.get("report"), Mapping) and cover.get("logo"):
        settings = {**settings, "report": {**cover, "logo": anchor(cover, "logo")["logo"][0]}}
    if settings.get("example"):
        return settings
    settings = anchor(settings, "files")
    if "read" in settings:
        settings["read"] = anchor(settings["read"], "dbc")
    if "conditions" in settings:
        settings["conditions"] = [anchor(condition, "files") for condition in settings["conditions"]]
    return settings


def _overridden(base: dict[str, Any], changes: dict[str, Any]) -> dict[str, Any]:
    """What is asked for now wins over the study, also over what it sets for one channel."""
    merged = overlay(base, changes)
    if (
        "factor" in changes
        and "target" not in changes
        and not any(c.get("share") for c in base.get("conditions", []))
    ):
        merged.pop("target", None)
    own = {fold(c["name"]): c for c in base.get("channels", []) if isinstance(c, dict)}
    channels = [
        c if isinstance(c, Mapping) else own.get(fold(str(c)), {"name": c})
        for c in listed(merged.get("channels", []))
    ]
    if channels:
        merged["channels"] = [
            overlay(c, {k: v for k, v in changes.items() if k in c and c in own.values()}) for c in channels
        ]
    return merged


def define_study(
    source: Any = None, settings: Mapping[str, Any] | None = None, example: str = "shaft"
) -> Study:
    """The study of `source`, a study file or data files, with `settings` on top. Without a source, the example's."""
    changes = _anchored(dict(settings or {}), Path.cwd())
    paths = [Path(path).expanduser() for path in listed(source)] if source else []
    studies = [path for path in paths if path.suffix.lower() in (".yml", ".yaml")]
    if studies and len(paths) > 1:
        raise SettingError(f"{studies[0]} is a study file, which names its own data. Give it alone.")
    if studies:
        base = read_study_file(studies[0])
    elif paths:
        base = _anchored({"files": paths}, Path.cwd())
    elif (
        changes.get("example")
        or changes.get("fleet")
        or any(section.get("files") for section in (changes, *changes.get("conditions", [])))
    ):
        base = {}
    else:
        base = examples.study_settings(example)
    return validated(Study, _overridden(base, changes))
