"""The commented study file that `loadspec init` writes."""

import json
import os
import re
from pathlib import Path

from loadspec.extrapolation.names import METHODS
from loadspec.io.names import words
from loadspec.io.options import tied_database
from loadspec.study.settings.study import FORMAT_VERSION, Study
from loadspec.study.sources.names import Names
from loadspec.study.sources.opening import open_recordings

_LOAD_WORDS = {"torque", "force", "load", "moment", "strain", "stress", "kraft", "drehmoment"}
_LOAD_UNITS = {"n", "kn", "nm", "knm", "n·m", "n*m", "mpa", "μm/m", "lbf"}

_TEXT = """\
# A loadspec study. Run it with: loadspec report THIS_FILE -o out
# Paths count from this file. Remove a leading # to use a setting.
format_version: {version}

# Several files are repeated runs of the same duty.
files:
{files}
{read}# runs: pool                # or most-damaging

# Channels worked out from others. A unit in brackets converts.
{derived}
# The loads, by name or by a pattern such as "Wheel*". One with settings of its own: {{name: Torque, slope: 7, limits: [0, 350]}}
channels:
{channels}

# The life: either a factor on the measured length, or a target.
factor: {factor}
# target: {{distance: 300000}}   # km; or {{hours: 5000}}, or {{cycles: 1e6}}
# distance: {distances}   # km measured in each file; or integrate a speed channel:
# road_speed: Vehicle Speed

# A life that is a mix. Shares are of the target, and add up to 1 or 100.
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

method: auto   # {methods}
slope: 5       # of the S-N curve
seed: 0
confidence: 0.9   # of the intervals
# sample_of: routes   # or drivers: the scatter between three or more files then enters the intervals
# stationary: true   # the life holds only the use that was measured, as on a test track
# limits: [-500, 500]   # the lowest and highest load that is physically possible

# clean: {{invalid: [-999], detrend: 1, lowpass: 30, gate: 0.02}}
programme:
  levels: 8
  frequency: 5   # Hz
  # confidence: 0.9   # cover the life with this chance, not just its expected spectrum
  # resolution: 0.5   # the step in which the rig sets a load; by default, four digits
  # keep_damage: 0.99   # omit the smallest cycles
# staged: {{stages: [{{name: entry, windows: [[0, 4]]}}, {{name: work}}], acceleration: 1.2}}
# drive: {{formats: [rpc3], rate: 204.8}}
# rig: {{max_load: 2000, max_rate: 20000}}   # in the load's unit, and that a second; sets each level's frequency
# demonstration: {{reliability: 0.9, confidence: 0.9, shape: 2, lives: 1.5}}   # how many parts; or give parts, not lives
# equivalent: {{frequency: 1}}   # of the equivalent load; or {{cycles: 1e7}}
# directions: true   # count the loads' weighted sums too, and compile the worst
# speed: Motor Speed   # adds revolutions at torque and a gearbox programme
# sn_curve: {{knee_amplitude: 150, knee_cycles: 1e6, rule: haibach}}
# mean_stress: {{rule: goodman, ultimate: 900}}

# report: {{title: Bench test, part: Input shaft, revision: A, author: Test department}}   # and logo: a picture's path
"""


def _quoted(value: object) -> str:
    """JSON is YAML, so no name can break out of its line."""
    return re.sub(
        r"[\x7f-\x9f\u2028\u2029\ufeff]",
        lambda odd: f"\\u{ord(odd[0]):04x}",
        json.dumps(value, ensure_ascii=False),
    )


def template(study: Study, folder: Path) -> str:
    """A study file for the files of `study`, to be saved in `folder`. Likely loads are chosen; the other channels are listed."""

    def relative(path: str) -> str:
        inside = Path(path).is_relative_to(folder.parent)
        return Path(os.path.relpath(path, folder)).as_posix() if inside else path

    first = next(iter(open_recordings(study).values()))
    likely = [
        e.name
        for e in first.entries
        if e.unit.casefold() in _LOAD_UNITS or not _LOAD_WORDS.isdisjoint(words(e.name))
    ]
    chosen = (
        list(Names(study, first.entries).loads(()))
        if study.channels or study.derived
        else likely[:1] or first.names[:1]
    )
    listed = [*chosen, *(name for name in dict.fromkeys([*likely, *first.names]) if name not in chosen)][
        : len(chosen) + 60
    ]
    options = study.read.model_dump(exclude_defaults=True)
    if study.read.dbc:
        options["dbc"] = [tied_database(bus, relative(path)) for bus, path in study.read.databases]
    return _TEXT.format(
        version=FORMAT_VERSION,
        files="\n".join(f"  - {_quoted(relative(path))}" for path in study.files),
        read=f"read: {_quoted(options)}\n" if options else "# read: {rate: 100}\n",
        derived="derived:\n" + "".join(f"  - {_quoted(text)}\n" for text in study.derived)
        if study.derived
        else '# derived: ["Shaft [kNm] = 9.665 * {Motor Torque}"]\n',
        channels="\n".join(f"{' ' if name in chosen else '# '} - {_quoted(name)}" for name in listed),
        factor=f"{study.factor:.15g}"
        if study.factor
        else "1   # replace this: 1 is a life no longer than the record",
        distances=[25] * len(study.files),
        methods=", ".join(METHODS),
    )
