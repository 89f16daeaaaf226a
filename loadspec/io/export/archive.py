"""Loadspec's own frozen results in a NumPy archive. Nothing in such a file is ever run as code."""

import json
from dataclasses import fields, is_dataclass
from importlib import import_module
from typing import Any

import numpy as np

import loadspec
from loadspec import released
from loadspec.errors import OutputError, ReadError
from loadspec.io.export.atomic import writing

KIND = "step"


def _field_names(kind: Any) -> list[str] | None:
    if not (isinstance(kind, type) and kind.__module__.startswith("loadspec.")):
        return None
    if is_dataclass(kind):
        return [field.name for field in fields(kind)]
    return list(getattr(kind, "_fields", None) or getattr(kind, "model_fields", ())) or None


def dump(path: Any, result: Any) -> None:
    """Each object is a row of one table, so that what is shared stays shared."""
    rows, arrays, seen = list[Any](), dict[str, Any](), dict[int, tuple[int, Any]]()

    def pack(value: Any) -> Any:
        value = value.item() if isinstance(value, np.generic) else value
        if value is None or isinstance(value, str | int | float):
            return value
        if id(value) not in seen:
            kind, names = type(value), _field_names(type(value))
            if isinstance(value, np.ndarray):
                row: Any = ["array", str(len(arrays))]
                arrays[row[1]] = value
            elif names and hasattr(value, "model_dump"):
                row = [kind.__module__, kind.__name__, pack(value.model_dump(exclude_unset=True))]
            elif names:
                # A result may also keep what it has worked out, so that a later release shows the same figures.
                names += [name for name in getattr(value, "_also_saved", ()) if name in vars(value)]
                row = [kind.__module__, kind.__name__, pack({name: getattr(value, name) for name in names})]
            elif isinstance(value, list | tuple | dict):
                row = [kind.__name__, [pack(item) for item in (value.items() if kind is dict else value)]]  # type: ignore[union-attr]
            else:
                raise OutputError(f"A {kind.__name__} cannot be saved.")
            seen[id(value)] = len(rows), value
            rows.append(row)
        return [seen[id(value)][0]]

    pack(result)
    table = np.frombuffer(json.dumps(rows).encode(), np.uint8)
    with writing(path, sum(array.nbytes for array in arrays.values())) as file:
        np.savez(file, format_version=1, kind=KIND, version=loadspec.__version__, table=table, **arrays)


def restore(archive: Any) -> Any:
    """What `dump` wrote, from the opened archive."""
    version = str(archive["version"])
    stale = ReadError(
        f"it is a step of a study, saved by loadspec {version}, which this one cannot take up. Upgrade loadspec."
    )
    if version not in (*released.SAVED_STEPS, loadspec.__version__):
        raise stale
    made: list[Any] = []

    def unpack(item: Any) -> Any:
        return made[item[0]] if isinstance(item, list) else item

    for kind, *content in json.loads(archive["table"].tobytes()):
        if kind == "array":
            made.append(archive[content[0]])
        elif kind in ("list", "tuple", "dict"):
            made.append({"list": list, "tuple": tuple, "dict": dict}[kind](map(unpack, content[0])))
        else:
            found: Any = (
                getattr(import_module(kind), content[0], None) if kind.startswith("loadspec.") else None
            )
            if not (names := _field_names(found)):
                raise stale
            stored = released.migrated(version, content[0], unpack(content[1]))
            made.append(found(**{name: value for name, value in stored.items() if name in names}))
            if extra := {name: value for name, value in stored.items() if name not in names}:
                vars(made[-1]).update(extra)
    return made[-1]
