"""Describes what a version of loadspec offers: names, signatures, flags, study keys and the content of its files.

To freeze a release, run this file in that release's checkout, with the checkout first on PYTHONPATH:

    python offered.py > tests/stored/interface-VERSION.json

test_interface.py holds today's package against each frozen description. Never edit a frozen file.
"""

import argparse
import contextlib
import dataclasses
import importlib
import inspect
import io
import json
import re
import sys
import tempfile
import typing
from pathlib import Path

import numpy as np
from scipy import signal

COMMON = "channels: [Torque, Force]\nfactor: 500\n"
STUDIES = {
    "full": """
files: [log.csv]
channels: [Torque]
target: {hours: 100}
conditions: [{name: pushing, where: {Force: {above: 0}}}, {name: rest}]
staged: {stages: [{name: entry, windows: [0, 15]}, {name: work}]}
speed: Speed
drive: {formats: [csv]}
sn_curve: {knee_amplitude: 100}
""",
    "fleet": COMMON + "fleet: {recordings: [log.csv, other.csv]}",
    "directions": COMMON + "files: [log.csv]\ndirections: true\ndemonstration: {reliability: 0.9}",
    "tracks": COMMON
    + "files: [log.csv]\nschedule: {ratios: [0.2, 5], tracks: [{name: lap, file: other.csv}]}",
}
COMMANDS = [
    "compile full.yml -o full",
    "compile fleet.yml -o fleet",
    "compile directions.yml -o directions",
    "compare directions directions -o comparison",
    "edit log.csv --channel Torque --channel Force -o edit",
    "schedule tracks.yml -o schedule",
]


def resolve(path):
    """Return the object at a dotted path, as `from module import name` finds it."""
    module, _, name = path.rpartition(".")
    try:
        return getattr(importlib.import_module(module), name)
    except AttributeError:
        return importlib.import_module(path)


def parameters(function):
    """Return the parameters as text, such as ["signal", "*slope=5"]. A star marks one that needs its keyword."""
    marks = {"KEYWORD_ONLY": "*", "VAR_POSITIONAL": "...", "VAR_KEYWORD": "**"}
    found = []
    for parameter in inspect.signature(function).parameters.values():
        default, text = parameter.default, marks.get(parameter.kind.name, "") + parameter.name
        if default is not parameter.empty:
            is_plain = isinstance(default, str | int | float | None)
            text += f"={default!r}" if is_plain else "=?"
        found.append(text)
    return found


def members(kind):
    """Return the public members of a class. A method has its parameters, and any other member has None."""
    names = {name for base in kind.__mro__ if base.__module__.startswith("loadspec") for name in vars(base)}
    names |= {field.name for field in dataclasses.fields(kind)} if dataclasses.is_dataclass(kind) else set()
    found = {name: getattr(kind, name, None) for name in sorted(names) if not name.startswith("_")}
    return {
        name: parameters(member) if inspect.isroutine(member) and callable(member) else None
        for name, member in found.items()
    }


def published_paths(root):
    """Return each dotted path that the reference lists, or that the manual or a notebook imports."""
    texts = [page.read_text("utf-8") for page in (root / "README.md", *root.glob("book/**/*.md"))]
    for notebook in root.glob("notebooks/**/*.ipynb"):
        texts += ["".join(cell["source"]) for cell in json.loads(notebook.read_bytes())["cells"]]
    text = "\n".join(texts)
    paths = set(re.findall(r"auto(?:class|function|exception):: ([\w.]+)", text))
    for module, imported in re.findall(r"from (loadspec[\w.]*) import (\([^)]*\)|.*)", text):
        paths |= {f"{module}.{name}" for name in re.findall(r"(\w+)(?: as \w+)?", imported)}
    for module, options in re.findall(r"automodule:: ([\w.]+)\n +:members:(.*)", text):
        listed = re.findall(r"\w+", options) or importlib.import_module(module).__all__
        paths |= {f"{module}.{name}" for name in listed}
    # Of an imported module, the notebooks show which names are used.
    for path in [path for path in paths if inspect.ismodule(resolve(path))]:
        used = re.findall(rf"(?<![\w./])(?:printed|{path.rpartition('.')[2]})\.([A-Za-z]\w*)", text)
        paths |= {f"{path}.{name}" for name in used if hasattr(resolve(path), name)}
    return sorted(paths)


def names(root):
    """Return the description of each published object. A class that users call has a member "()"."""
    reference, found = (root / "book/api.md").read_text("utf-8"), {}
    for path in published_paths(root):
        thing = resolve(path)
        if inspect.isclass(thing):
            hidden = re.search(rf"{thing.__name__}(?:\(\))?\n +:members:\n +:exclude-members:(.*)", reference)
            hidden = re.findall(r"\w+", hidden[1]) if hidden else []
            found[path] = {name: given for name, given in members(thing).items() if name not in hidden}
            if f"{thing.__name__}()" not in reference and not issubclass(thing, Exception):
                found[path]["()"] = parameters(thing)
        else:
            found[path] = parameters(thing) if callable(thing) else None
    return found


def flags():
    """Return the flags of each command, each with what it sets and how many values it takes."""
    (commands,) = [
        action
        for action in importlib.import_module("loadspec.cli").build_parser()._actions
        if isinstance(action, argparse._SubParsersAction)
    ]
    return {
        name: {
            flag: f"{action.dest} {type(action).__name__} {action.nargs}"
            for action in command._actions
            for flag in action.option_strings or [action.dest]
        }
        for name, command in commands.choices.items()
    }


def study_keys(section=None, prefix=""):
    """Return each key of a study file, with its default value if that is a plain one."""
    section, found = section or resolve("loadspec.study.run.Study"), {}
    for key, field in section.model_fields.items():
        found[prefix + key] = field.default if isinstance(field.default, str | int | float) else None
        types = [field.annotation]
        for kind in types:
            types += typing.get_args(kind)
            if hasattr(kind, "model_fields") and f".{key}." not in f".{prefix}":
                found |= study_keys(kind, f"{prefix}{key}.")
    return found


def keys_of(content, prefix=""):
    """Return the paths of all keys in JSON content."""
    if isinstance(content, list):
        return {key for item in content for key in keys_of(item, prefix)}
    if not isinstance(content, dict):
        return set()
    return {
        path for key, inner in content.items() for path in (prefix + key, *keys_of(inner, f"{prefix}{key}."))
    }


def files(folder, commands=COMMANDS):
    """Run the commands on simulated logs. Return each file that they write, with its JSON keys or CSV columns."""
    for seed, name in enumerate(["log.csv", "other.csv"]):
        noise = signal.sosfilt(
            signal.butter(4, 0.2, output="sos"), np.random.default_rng(seed).normal(size=(2, 6000))
        )
        table = np.c_[np.arange(6000) / 100, 200 + 150 * noise[0], 6 * noise[1], np.full(6000, 3000)]
        np.savetxt(
            folder / name,
            table,
            "%.4f",
            ",",
            header="time [s],Torque [Nm],Force [kN],Speed [rpm]",
            comments="",
        )
    for name, text in STUDIES.items():
        (folder / f"{name}.yml").write_text(text)
    found = {}
    with contextlib.chdir(folder), contextlib.redirect_stdout(io.StringIO()):
        for command in commands:
            assert importlib.import_module("loadspec.cli").main(command.split()) == 0, command
            for path in sorted(Path(command.split()[-1]).glob("[!._]*.*")):
                if "search" in path.name or path.stem == "genindex":  # These belong to Sphinx.
                    continue
                content = []
                if path.suffix == ".json":
                    content = sorted(keys_of(json.loads(path.read_bytes())))
                elif path.suffix == ".csv":
                    content = path.read_text("utf-8-sig").partition("\n")[0].split(",")
                # The number of repeats in a file's name is a result, and may be corrected.
                found[re.sub(r"-x\d+\.", "-xN.", path.as_posix())] = content
    return found


if __name__ == "__main__":
    offered = {"names": names(Path.cwd()), "flags": flags(), "study keys": study_keys()}
    with tempfile.TemporaryDirectory() as scratch:
        offered["files"] = files(Path(scratch), COMMANDS) if "edit" in offered["flags"] else {}
    sections = (
        f'"{title}": {{\n' + ",\n".join(f"{json.dumps(k)}: {json.dumps(v)}" for k, v in part.items()) + "\n}"
        for title, part in offered.items()
    )
    sys.stdout.write("{\n" + ",\n".join(sections) + "\n}\n")
