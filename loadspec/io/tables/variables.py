"""The variables of a NumPy or MATLAB file, named `struct.field`, each with the clock that is in its scope."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from loadspec.channel import Finding
from loadspec.io import limits, names
from loadspec.io.options import ReadOptions
from loadspec.io.tables.arrays import Array, members, vectors
from loadspec.io.tables.groups import Member, Tables
from loadspec.io.tables.seconds import TimeBase

_RATES = ("fs", "rate", "samplerate", "samplingrate", "samplefrequency", "samplingfrequency")
_STEPS = ("dt", "timestep", "sampletime", "sampleinterval", "samplinginterval")


def variables_source(
    variables: dict[str, Any], options: ReadOptions, findings: Sequence[Finding] = ()
) -> Tables:
    """A time vector, or a scalar named like a sample rate or step, serves its own struct and those inside it."""
    bases = _bases(variables)
    arrays = [(_scope(name), vector) for name, data in variables.items() for vector in vectors(name, data)]
    limits.check_size(channels=len(arrays))
    timed = {
        (scope, array.size)
        for scope, array in arrays
        if names.is_time_name(names.Entry(*names.split_unit(array.title.removeprefix(scope))))
    }
    # The vector that the user names as the time serves all of its length.
    named = {array.size for _, array in arrays if names.fold(array.title) == names.fold(options.time or "\0")}
    homes: dict[str, list[Array]] = {}
    for scope, array in arrays:
        home = next((s for s in _outwards(scope) if s in bases or (s, array.size) in timed), "")
        if array.size in named:
            home = ""
        homes.setdefault(home, []).append(replace(array, title=array.title.removeprefix(home)))
    tables: list[Member] = []
    for home, own in homes.items():
        base = bases.get(home)
        for table, group, prefix, _ in members(own, prefix=home):
            # The brackets of 'runs(2)' hold an index, not a unit.
            table.entries = [
                names.Entry(e.title, "", e.title) if e.unit.isdigit() else e for e in table.entries
            ]
            tables.append(
                (table, group, prefix, dict.fromkeys(range(len(table.entries)), base) if base else {})
            )
    return Tables(tables, options, list(findings))


def _scope(name: str) -> str:
    """'run.' of 'run.force'."""
    return name[: name.rfind(".") + 1]


def _outwards(scope: str) -> Iterator[str]:
    while scope:
        yield scope
        scope = _scope(scope[:-1])
    yield ""


def _bases(variables: dict[str, Any]) -> dict[str, TimeBase | None]:
    """The time base of each struct that has such a scalar. Two different ones settle nothing."""
    bases: dict[str, TimeBase | None] = {}
    for name, data in variables.items():
        scope = _scope(name)
        word = "".join(w for w in names.words(name.removeprefix(scope)) if w != "hz")
        if (
            word not in (*_RATES, *_STEPS)
            or name.endswith("dT")
            or data.size != 1
            or data.dtype.kind not in "iuf"
        ):
            continue
        if 0 < (value := float(np.ravel(data)[0])) < np.inf:
            base = TimeBase(value if word in _STEPS else 1 / value, source=repr(name), firm=False)
            earlier = bases.setdefault(scope, base)
            if earlier is not None and not np.isclose(earlier.step, base.step, atol=0):
                bases[scope] = None
    return bases
