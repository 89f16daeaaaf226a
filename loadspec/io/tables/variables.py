"""Offer the variables of a NumPy or MATLAB file as channels.

A field of a struct is named `struct.field`. The scope of a variable is the struct that holds it. Each vector gets its times
from its own struct, or else from the nearest enclosing struct that has a time vector, a sample rate or a time step.
"""

import re
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from loadspec.io import limits, names
from loadspec.io.clock_rules import RATE_NAMES, STEP_NAMES
from loadspec.io.options import ReadOptions
from loadspec.io.tables.arrays import Array, tables_of, vectors
from loadspec.io.tables.groups import Member, Tables
from loadspec.io.tables.seconds import TimeBase
from loadspec.signal.channel import Finding

# These field names say nothing about the vector that they hold.
_NAMELESS = re.compile(r"(?i)(?<=[._])(?:data|values?|y)$")
_ABSCISSA = re.compile(r"(?i)(?:^|\.)(?:x|x_values|time)(?:\(\d+\))?\.$")
Scalars = dict[str, dict[str, Any]]  # This maps each struct to its single numbers and texts.


def variables_source(
    variables: dict[str, Any], options: ReadOptions, findings: Sequence[Finding] = ()
) -> Tables:
    """Return a reader whose channels are the vectors among the variables of a NumPy or MATLAB file.

    The times come from a time vector, or from a single number that is named like a sample rate or a time step. They apply
    to the struct that contains this variable, and to the structs inside it.
    """
    scalars: Scalars = defaultdict(dict)
    for name, data in variables.items():
        if data.size == 1 and data.dtype.kind in "iufU":
            scalars[_scope(name)][name.removeprefix(_scope(name))] = np.ravel(data).item()
    arrays = [(_scope(name), vector) for name, data in variables.items() for vector in vectors(name, data)]
    limits.check_size(channels=len(arrays))
    loads, titles = Counter(scope for scope, array in arrays if not _is_time(scope, array)), {}
    for number, (scope, array) in enumerate(arrays):
        title, unit = _name_and_unit(array.title, scalars, loads[scope] == 1 and not _is_time(scope, array))
        array = replace(array, unit=unit)
        says_time = names.is_time_name(names.Entry(title or "time" * bool(_ABSCISSA.search(scope)), unit))
        if says_time and _NAMELESS.search(array.title) and not options.time and _rises_strictly(array):
            scope = _scope(scope[:-1])
            array = replace(array, title=scope + (title or "time"))
        elif title:
            titles[array.title] = title
        arrays[number] = scope, array
    timed = {(scope, array.size) for scope, array in arrays if _is_time(scope, array)}
    bases = _bases(scalars)
    # A struct without vectors, such as a header, gives its time base to the enclosing struct, unless that has a clock.
    filled, served = {outer for scope, _ in arrays for outer in _outwards(scope)}, {*bases, *dict(timed)}
    for scope in bases.keys() - filled:
        if served.isdisjoint(_outwards(outer := _scope(scope[:-1]))):
            bases[outer] = _agreed(bases.get(outer, bases[scope]), bases[scope])
    # The time vector that the user names applies to all vectors of the same length.
    named = {array.size for _, array in arrays if names.fold(array.title) == names.fold(options.time or "\0")}
    homes: dict[str, list[Array]] = {}
    for scope, array in arrays:
        home = next((s for s in _outwards(scope) if s in bases or (s, array.size) in timed), "")
        if array.size in named:
            home = ""
        homes.setdefault(home, []).append(replace(array, title=array.title.removeprefix(home)))
    tables: list[Member] = []
    for home, home_arrays in homes.items():
        base = bases.get(home)
        for table in tables_of(home_arrays):
            # The brackets of 'runs(2)' hold an index, not a unit.
            table.entries = [
                replace(e, name=e.title, unit="") if e.unit.isdigit() else e for e in table.entries
            ]
            its_bases = dict.fromkeys(range(len(table.entries)), base) if base else {}
            tables.append((table, "", home, its_bases))
    source = Tables(tables, options, list(findings))
    if titles:  # The name of the variable still selects the channel.
        renamed = names.entries([titles.get(e.name, e.name) for e in source.entries], split=False)
        source.entries = [replace(e, name=new.name) for e, new in zip(source.entries, renamed, strict=True)]
    return source


def _is_time(scope: str, array: Array) -> bool:
    return names.is_time_title(array.title.removeprefix(scope))


def _rises_strictly(array: Array) -> bool:
    """Return whether each of the first 300 values of an array is greater than the one before it."""
    return bool(np.all(np.diff(array.fetch(min(array.size, 300))) > 0))


def _name_and_unit(variable: str, scalars: Scalars, is_alone: bool) -> tuple[str, str]:
    """Return the name and the unit that text variables give to a vector.

    These texts may be in the vector's own struct, in a header struct or in variables beside it. `is_alone` says that
    the vector is the only load in its struct.
    """
    scope, stem = _scope(variable), _NAMELESS.sub("", variable)
    start = variable.removeprefix(scope) + "_"
    beside = {key.removeprefix(start): text for key, text in scalars[scope].items() if key.startswith(start)}
    fields = {**(scalars[scope] if is_alone and scope else {}), **scalars[stem + "Header."], **beside}
    # Testlab may store SI values under the label of another unit, with the factor between them.
    if is_alone and scalars[scope + "quantity.unit_transformation."].get("factor", 1) == 1:
        fields["unit"] = scalars[scope + "quantity."].get("label", fields.get("unit"))
    fields = scalars[_scope(scope[:-1]) + "function_record."] | fields
    stated = {names.role(key): text.strip() for key, text in fields.items() if text and isinstance(text, str)}
    return stated.get("names", "") * (stem != variable), stated.get("units", "")


def _scope(name: str) -> str:
    """Return the struct that holds a variable, with its final dot. For example, 'run.force' gives 'run.'."""
    return name[: name.rfind(".") + 1]


def _outwards(scope: str) -> Iterator[str]:
    """Yield the name of a struct and of each struct that encloses it.

    For 'a.b.' these are 'a.b.', 'a.' and "" (the top level).
    """
    while scope:
        yield scope
        scope = _scope(scope[:-1])
    yield ""


def _bases(scalars: Scalars) -> dict[str, TimeBase | None]:
    """Return the evenly spaced times for each struct that holds a sample rate or a time step as a single number.

    A struct gets None if its numbers contradict each other.
    """
    bases: dict[str, TimeBase | None] = {}
    for scope, fields in list(scalars.items()):
        in_seconds = _ABSCISSA.search(scope) and scalars[scope + "quantity."].get("label", "s") == "s"
        for field, given in fields.items():
            word = "".join(w for w in names.words(field) if w != "hz")
            is_step = (word in STEP_NAMES and not field.endswith("T")) or (in_seconds and word == "increment")
            # A text such as '1,000' is ambiguous, so it is not used.
            number = re.fullmatch(r"(?!\d+,\d{3}$)\d+(?:[.,]\d+)?(?:e-?\d+)?", str(given).strip())
            if (is_step or word in RATE_NAMES) and number and (value := float(number[0].replace(",", "."))):
                base = TimeBase(value if is_step else 1 / value, source=repr(scope + field), firm=False)
                bases[scope] = _agreed(bases.get(scope, base), base)
    return bases


def _agreed(one: TimeBase | None, other: TimeBase | None) -> TimeBase | None:
    """Return the first time base if both have the same step, or else None."""
    return one if one and other and np.isclose(one.step, other.step, atol=0) else None
