"""The settings of a fleet, and the recordings that its patterns find."""

import os
import re
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Annotated

from pydantic import BeforeValidator, Field

from loadspec.base.errors import SettingError
from loadspec.study.settings.fields import Number, Positive, Section, listed
from loadspec.study.settings.options import option
from loadspec.study.settings.paths import below_common_folder, matching

VEHICLE = "{vehicle}"


class Pattern(Section):
    """A group of a fleet's recordings: the files that match the pattern `files`, such as "logs/{vehicle}/*.mf4".

    In the pattern, `{vehicle}` stands for the vehicle's name. The key `vehicle` gives one name to all the files instead.
    Without either, each file is a separate vehicle.
    """

    files: str
    vehicle: str | None = None
    weight: Positive = 1.0
    distance: Positive | None = None


@dataclass(frozen=True)
class Member:
    """One recording of a fleet."""

    path: str
    label: str
    vehicle: str
    weight: float
    distance: float | None


class Fleet(Section):
    """The settings of a fleet, which is many recordings of many vehicles.

    The patterns and `cache` are relative to `folder`. By default that is the folder of the study file.
    """

    recordings: Annotated[
        list[Pattern],
        BeforeValidator(lambda given: [{"files": p} if isinstance(p, str) else p for p in listed(given)]),
    ]
    percentile: Annotated[Number, Field(ge=1, le=100)] = option(
        90.0, "--percentile P", "test for a customer who is at least as harsh as this per cent of the fleet"
    )
    skip_unreadable: bool = option(
        False, "--skip-unreadable", "list the files that cannot be read, and go on"
    )
    cache: str = ".loadspec-cache"
    folder: str = "."

    def members(self) -> list[Member]:
        """Return every recording, sorted by vehicle and then by path, so that the order on the disk cannot matter."""
        found: dict[Path, Member] = {}
        for number, pattern in enumerate(self.recordings, 1):
            wanted, key = os.path.expanduser(pattern.files), f"fleet.recordings[{number}].files"
            for file in matching(wanted.replace(VEHICLE, "*"), self.folder, key):
                path = Path(self.folder, file).resolve()
                if path in found:
                    raise SettingError(f"{key}: {file} is matched twice, and would be counted twice.")
                label = Path(file).as_posix()
                vehicle = pattern.vehicle or _vehicle(wanted, label)
                found[path] = Member(str(path), label, vehicle, pattern.weight, pattern.distance)
        short = below_common_folder([m.label for m in found.values() if os.path.isabs(m.label)])
        named = [
            replace(m, label=short.get(m.label, m.label), vehicle=short.get(m.vehicle, m.vehicle))
            for m in found.values()
        ]
        # A short name must not be that of another file, or the two would become one vehicle.
        if len({member.label for member in named}) < len(named):
            named = list(found.values())
        return sorted(named, key=lambda member: (member.vehicle, member.label))


def _vehicle(pattern: str, file: str) -> str:
    """Return the part of a file's path that `{vehicle}` matches, or the whole path if the pattern has no `{vehicle}`."""
    if VEHICLE not in pattern:
        return file
    signs = {"**/": "(?:.*/)?", "**": ".*", "*": "[^/]*", "?": "[^/]", VEHICLE: "([^/]+?)"}
    pieces = re.split(r"(\*\*/?|\*|\?|\{vehicle\}|\[[^\]]+\])", Path(pattern).as_posix())
    match = re.fullmatch(
        "".join(signs.get(p) or ("[^/]" if i % 2 else re.escape(p)) for i, p in enumerate(pieces)), file
    )
    if match is None:
        raise SettingError(f"fleet.recordings: {file} has no vehicle's name where {pattern!r} expects one.")
    return match[1]
