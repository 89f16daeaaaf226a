"""The task of `loadspec init`, which writes a commented study file."""

import json
import os
import re
from collections.abc import Iterator
from pathlib import Path

from loadspec.io.names import Entry, words
from loadspec.io.options import tied_database
from loadspec.study.settings.options import options_of
from loadspec.study.settings.study import FORMAT_VERSION, Study
from loadspec.study.sources.counted import UNNAMED
from loadspec.study.sources.names import Names
from loadspec.study.sources.opening import open_recordings

_LOAD_WORDS = {"torque", "force", "load", "moment", "strain", "stress", "kraft", "drehmoment"}
_LOAD_UNITS = {"n", "kn", "nm", "knm", "n·m", "n*m", "mpa", "μm/m", "lbf"}

_TEXT = """\
# A loadspec study. Run it with: loadspec report THIS_FILE -o out
# Paths are relative to this file. Remove a leading # to use a setting.
format_version: {version}

# Several files are repeated runs of the same duty.
files:
{files}
{read}# runs: pool                # or most-damaging

# Channels that are computed from other channels. The result is converted to the unit in brackets.
{derived}
# The loads, by name or by a pattern such as "Wheel*".
# A load can have its own settings, as in {{name: Torque, slope: 7, limits: [0, 350]}}
channels:
{channels}

# The length of the life. Give either a factor on the measured length, or a target.
factor: {factor}
# target: {{distance: 300000}}   # km; or {{hours: 5000}}, or {{cycles: 1e6}}
# distance: {distances}   # km measured in each file; or integrate a speed channel:
# road_speed: Vehicle Speed

# A life can be a mix of conditions. Each has a share of the target, and the shares add up to 1 or 100.
# conditions:
#   - name: motorway
#     share: 0.6
#     where: {{Vehicle Speed: {{at_least: 90}}}}   # or a mode: {{Gear: [5, 6]}}
#   - name: rough road
#     share: 0.4
#     files: [rough.csv]        # its own recordings
#     distance: 12.5
#     segments:
#       - {{name: cobbles, windows: [[0, 120], [300, 420]]}}   # seconds

# An event is added to the life as it was measured, so many times. It is never extrapolated.
# events:
#   - {{name: kerb strike, files: [kerb.csv], repeats: 20}}

{options}"""
# These keys are already in the text above, or they belong to other commands.
_NOT_LISTED = (
    "read",
    "channels",
    "derived",
    "factor",
    "fleet",
    "edit",
    "schedule",
    "shaker",
    "directions.scales",
)
_RECOMMENDED = ("programme.slopes",)  # These keys are written with their examples, and not as comments.


def _quoted(value: object) -> str:
    """Return a value as JSON, which is valid YAML. Unusual characters are escaped, so that a name stays on its line."""
    return re.sub(
        r"[\x7f-\x9f\u2028\u2029\ufeff]",
        lambda odd: f"\\u{ord(odd[0]):04x}",
        json.dumps(value, ensure_ascii=False),
    )


def _option_lines(study: Study) -> Iterator[str]:
    """Yield a commented line for each declared option, with its default, an example or its placeholder.

    An option at the top level that the `study` has set gets a line that is no comment.
    """
    options = options_of(Study)
    sections = {
        key for key, declared in options.items() if declared.help and not (declared.flag or declared.example)
    }
    for key in sorted(options, key=lambda key: key.partition(".")[0] in sections):  # The sections come last.
        declared, (section, _, name) = options[key], key.rpartition(".")
        if not declared.help or key in _NOT_LISTED or section in _NOT_LISTED:
            continue
        if key in sections and not section:
            is_used = any(own.startswith(f"{key}.") for own in _RECOMMENDED)
            yield f"\n# {declared.help}.\n{'' if is_used else '# '}{name}:\n"
            continue
        if key in _RECOMMENDED:
            yield f"  {name}: {declared.example}   # {declared.help}\n"
            continue
        if not section and not declared.default and (chosen := getattr(study, key)):
            yield f"{key}: {_quoted(chosen)}   # {declared.help}\n"
            continue
        value = declared.example or declared.usage.partition(" ")[2]
        if declared.default is not None and not declared.example:
            value = json.dumps(declared.default).replace('"', "").removesuffix(".0")
        indent = "  " if section else ""
        yield f"# {indent}{name}: {value}   # {declared.help}\n"


def template(study: Study, folder: Path) -> str:
    """Return the text of a study file for the data files of `study`. Its paths are relative to `folder` where possible.

    Unless the study names its loads, the first channel that looks like a load is chosen. Up to 60 others are listed as comments.
    """

    def relative(path: str) -> str:
        inside = Path(path).is_relative_to(folder.parent)
        return Path(os.path.relpath(path, folder)).as_posix() if inside else path

    first = next(iter(open_recordings(study).values()))
    is_table = isinstance(first, list)
    if isinstance(first, list):
        entries = [Entry(load.name or UNNAMED, load.cycles.unit, load.name) for load in first]
    else:
        entries = first.entries
    names = [entry.name for entry in entries]
    likely = [
        entry.name
        for entry in entries
        if entry.unit.casefold() in _LOAD_UNITS or not _LOAD_WORDS.isdisjoint(words(entry.name))
    ]
    if is_table:
        chosen = [channel.name for channel in study.channels] or names
    elif study.channels or study.derived:
        chosen = list(Names(study, entries).loads(()))
    else:
        chosen = likely[:1] or names[:1]
    others = [name for name in dict.fromkeys([*likely, *names]) if name not in chosen]
    listed = [*chosen, *others[:60]]
    derived = '# derived: ["Shaft [kNm] = 9.665 * {Motor Torque}"]\n'
    if study.derived:
        derived = "derived:\n" + "".join(f"  - {_quoted(text)}\n" for text in study.derived)
    factor = "1   # Replace this. With 1, the life is no longer than the record."
    if is_table:
        factor = "1   # With 1, the counted cycles are the whole life. With more, they are extrapolated."
    if study.factor:
        factor = f"{study.factor:.15g}"
    options = study.read.model_dump(exclude_defaults=True)
    if study.read.dbc:
        options["dbc"] = [tied_database(bus, relative(path)) for bus, path in study.read.databases]
    return _TEXT.format(
        version=FORMAT_VERSION,
        files="\n".join(f"  - {_quoted(relative(path))}" for path in study.files),
        read=f"read: {_quoted(options)}\n" if options else "# read: {rate: 100}\n",
        derived=derived,
        channels="\n".join(f"{' ' if name in chosen else '# '} - {_quoted(name)}" for name in listed),
        factor=factor,
        distances=[25] * len(study.files),
        options="".join(_option_lines(study)),
    )
