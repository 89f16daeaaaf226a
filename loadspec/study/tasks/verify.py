"""The task of `loadspec verify`, which checks the log of a rig against the specification of its test."""

import numbers
import os
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import asdict, dataclass, fields, replace
from pathlib import Path
from typing import Any, Literal

import numpy as np

from loadspec.base import checks, units
from loadspec.base.errors import SettingError, quietly
from loadspec.base.kernels import thread_pool
from loadspec.base.words import listing
from loadspec.bench.programme import Programme
from loadspec.bench.verification.histories import check_history
from loadspec.bench.verification.levels import check_programme
from loadspec.bench.verification.played import PlayedHistory
from loadspec.bench.verification.result import NotThisTest, Verification
from loadspec.bench.verification.tape import Pieces
from loadspec.io import rig_logs
from loadspec.io.export import csv_tables
from loadspec.io.export import folder as folders
from loadspec.io.reading import read
from loadspec.io.recording import Recording, reading
from loadspec.signal.channel import Channel, Finding, as_channel
from loadspec.study.output.results import FORMAT_VERSION, to_json, versions
from loadspec.study.settings.fields import listed
from loadspec.study.settings.paths import expanded
from loadspec.study.sources.opening import fingerprint
from loadspec.study.tasks.shaker_check import ShakerVerification, check_shaker
from loadspec.study.tasks.specifications import Specification, Test, open_specification
from loadspec.study.tasks.task import OUTPUT
from loadspec.vibration.shaker import ShakerTest

_OF_FILES = ("specification", "logs", "channels")


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class RigCheck(Verification):
    """The result of `verify`: a `Verification`, with the files that it rests on.

    Attributes
    ----------
    specification : Specification
        What the rig had to run.
    logs : list of dict
        The path, size and SHA-256 hash of each file of the log.
    channels : list of str
        The channels of the log that were checked.
    """

    specification: Specification
    logs: list[dict[str, Any]]
    channels: list[str]

    def to_dict(self) -> dict[str, Any]:
        """Return the content of results.json."""
        own = {field.name: getattr(self, field.name) for field in fields(self) if field.name not in _OF_FILES}
        own |= {key: [asdict(finding) for finding in own[key]] for key in ("reasons", "notes")}
        inputs = [*filter(None, [self.specification.origin]), *self.logs]
        return {
            "format_version": FORMAT_VERSION,
            "provenance": {"inputs": inputs, "versions": versions()},
            "verdict": self.verdict,
            "summary": [*self.summary, *(f"{topic}: {words}" for topic, words in self.totals.items())],
            "verify": {
                "verdict": self.verdict,
                "load": self.specification.name,
                "channels": self.channels,
                **own,
            },
        }

    def write(self, folder: Any) -> list[Path]:
        """Write results.json, achieved.csv and drift.csv into a folder. Return the edited files that were kept."""
        require_own_folder(self.specification, Path(folder).expanduser())
        with folders.scratch() as built:
            self._write(built)
            return folders.publish(built, Path(folder).expanduser())

    def hand_on(self) -> None:
        """Give this result to the command `loadspec verify`, if that is running the notebook. Otherwise do nothing."""
        if OUTPUT in os.environ:
            self._write(Path(os.environ[OUTPUT]))

    def _write(self, folder: Path) -> None:
        (folder / "results.json").write_text(to_json(self.to_dict()), encoding="utf-8")
        for name, rows in (("achieved", self.rows), ("drift", self.drift)):
            if rows:
                csv_tables.write_rows(folder / f"{name}.csv", rows)


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class ShakerCheck(RigCheck, ShakerVerification):
    """The result of `verify` for a shaker test: a `ShakerVerification`, with the files that it rests on."""


def require_own_folder(specification: Specification, folder: Path) -> None:
    """Refuse to write a check into the folder of its specification, whose results it would replace."""
    if (
        specification.origin
        and Path(specification.origin["path"]).resolve() == (folder / "results.json").resolve()
    ):
        raise SettingError(
            f"{folder} holds the specification, which the check would replace. Choose another folder with -o."
        )


def verify(
    programme: Any,
    response: Any,
    tolerance: float | None = None,
    *,
    channel: str | Sequence[str] | None = None,
    load: str | None = None,
    test: Literal["programme", "staged", "customer"] = "programme",
    counter: str | None = None,
    **options: Any,
) -> RigCheck:
    """Check whether a rig has run its test, from the load that was measured on it.

    The verdict is "pass", "fail" or "incomplete". Noise, ramps, pauses and restarts are no fault. A response that belongs to
    another channel or another test raises an error, and gets no verdict.

    Parameters
    ----------
    programme : Programme, Cycles, EditedHistory, Drives, ShakerTest, a load of a study, or a path
        What the rig had to run. A path is the folder of a result of `compile`, `report`, `edit` or `shaker`, or a table of
        levels.
    response : Channel, array_like, DataFrame, Recording, path, or a list of these
        What the rig has measured: samples, or the peaks and valleys of its cycles. Several files are the parts of one test, in
        their order. They are read in pieces, so they need not fit into memory. For a history with several channels, a list
        of Channels is these channels.
    tolerance : float, optional
        The share by which an amplitude may differ from the specified one. A peak or valley may differ by this share of its
        level's largest load. The default is the tolerance of the specification, or else 0.03.
    channel : str or list of str, optional
        The channel of the log, or one for each channel of a history. By default it is found by its name or its unit.
    load : str, optional
        The load of the specification, if that has several and the log's channel has another name.
    test : {"programme", "staged", "customer"}
        The test of the specification that was run.
    counter : str, optional
        The channel that counts the cycles, or "none". By default it is found by its name.
    **options
        Any options of `read`, such as `rate` or `sheet`.

    Returns
    -------
    RigCheck
        The `verdict` with its `reasons`, the `damage_ratio`, and what was achieved on each level. `write` saves it.

    References
    ----------
    :doc:`/book/manual/verifying`

    Examples
    --------
    >>> import loadspec as ls
    >>> spectrum = ls.Cycles.from_amplitudes([10, 4], count=[1, 2000])
    >>> programme = ls.block_programme(spectrum, slopes=(3, 8), frequency=5)
    >>> signal = ls.drive_signal(programme).channel
    >>> verify(programme, signal).verdict, verify(programme, 0.95 * signal).verdict
    ('pass', 'fail')
    """
    with quietly():
        logs, specification = opened(programme, response, channel, load, test, options)
        tolerance = specification.tolerance if tolerance is None else checks.positive("tolerance", tolerance)
        if tolerance >= 0.25:
            raise SettingError(
                f"tolerance must be a share under 0.25, such as 0.03 for 3%, not {tolerance:g}."
            )
        if counter and isinstance(specification.test, ShakerTest):
            raise SettingError(
                "counter: a shaker test is measured in hours, and has no cycles to count. Leave it out."
            )
        loads = chosen_loads(specification, logs, channel)
        with thread_pool(1) as pool:
            hashed = pool.submit(lambda: [fingerprint(log.path) for log in logs if log.path])
            found = _checked(specification, logs, loads, counter, tolerance)
            files = hashed.result()
    hashes = [file["sha256"] for file in files]
    if copy := next((file["path"] for n, file in enumerate(files) if file["sha256"] in hashes[:n]), None):
        raise SettingError(
            f"{copy} is the same as another file of the log, so its cycles would be counted twice."
        )
    found = replace(found, notes=(*found.notes, *_unit_notes(specification.test, loads)))
    own = {field.name: getattr(found, field.name) for field in fields(found)}
    return (ShakerCheck if isinstance(found, ShakerVerification) else RigCheck)(
        **own, specification=specification, logs=files, channels=[logged.name for logged in loads[0]]
    )


def opened(
    programme: Any, response: Any, channel: Any, load: str | None, test: str, options: Mapping[str, Any]
) -> tuple[list[Recording], Specification]:
    """Open the files of the log and the specification, without reading any samples."""
    is_list = (
        isinstance(response, list | tuple) and len(response) > 0 and not isinstance(response[0], numbers.Real)
    )
    parts = list(response) if is_list else [response]
    if all(isinstance(part, Channel) for part in parts) and len({part.name for part in parts}) == len(parts):
        parts = [parts]  # Channels with different names were measured together.
    logs = []
    for part in parts:
        if isinstance(part, str | os.PathLike):
            logs += [read(file, **options) for file in expanded(str(part), Path.cwd(), "response")]
        elif isinstance(part, Recording):
            logs.append(part)
        elif hasattr(part, "columns") or (isinstance(part, list) and part and isinstance(part[0], Channel)):
            logs.append(read(part, **options))
        else:
            logs.append(read([as_channel(part)], **options))
    names = listed(channel) if channel else logs[0].names
    specification = open_specification(programme, load, test, names)
    if isinstance(specification.test, ShakerTest) and test != "programme":
        raise SettingError(f"test: the specification is a shaker test, and has no {test} test.")
    return logs, specification


def chosen_loads(
    specification: Specification, logs: Sequence[Recording], channel: Any
) -> list[list[rig_logs.Logged]]:
    """Return, for each file of the log, its load for each load of the specification."""
    test = specification.test
    due = (
        [(c.name, c.unit) for c in test.channels]
        if isinstance(test, PlayedHistory)
        else [(specification.name, test.unit)]
    )
    asked = listed(channel) if channel else [None] * len(due)
    if len(asked) != len(due):
        raise SettingError(
            f"channel: give one channel of the log for each of {listing([repr(name) for name, _ in due], 12)}."
        )
    found = []
    for log in logs:
        with reading(str(log.path or "the response")):
            found.append(
                [rig_logs.chosen_load(log.entries, own, *pair) for own, pair in zip(asked, due, strict=True)]
            )
            if len(set(found[-1])) < len(due):
                raise SettingError(
                    f"it needs a channel for each of {listing([repr(name) for name, _ in due], 12)}."
                )
            if not isinstance(test, Programme) and any(logged.columns[1:] for logged in found[-1]):
                raise SettingError(
                    "it holds only peaks and valleys, but the check of a history or of a shaker test needs the samples."
                )
    return found


def _checked(
    specification: Specification,
    logs: Sequence[Recording],
    loads: Sequence[Sequence[rig_logs.Logged]],
    counter: str | None,
    tolerance: float,
) -> Verification:
    test = specification.test
    try:
        if isinstance(test, ShakerTest):
            files = (
                (
                    replace(own, values=rig_logs.in_unit(own, test.unit))
                    for (own,) in rig_logs.together(log, logged.columns)
                )
                for log, (logged,) in zip(logs, loads, strict=True)
            )
            return check_shaker(test, files, tolerance, specification.period)
        if isinstance(test, Programme):
            pieces = (
                piece
                for log, (logged,) in zip(logs, loads, strict=True)
                for piece in rig_logs.pieces(
                    log, logged, rig_logs.counter_of(log.entries, counter), test.unit
                )
            )
            return check_programme(test, pieces, tolerance)
        return check_history(test, lambda: _samples(test, logs, loads), tolerance)
    except NotThisTest as error:
        names = listing([repr(logged.name) for logged in loads[0]], 6)
        raise NotThisTest(
            f"The log of {names} does not belong to this test: {error} Check the channel, its unit and its sign, and the "
            "specification."
        ) from None


def _samples(
    test: PlayedHistory, logs: Sequence[Recording], loads: Sequence[Sequence[rig_logs.Logged]]
) -> Pieces:
    """Read the log of a history from its start, in the units of the test."""
    for log, logged in zip(logs, loads, strict=True):
        for channels in rig_logs.together(log, [own.columns[0] for own in logged]):
            pairs = zip(channels, test.channels, strict=True)
            yield np.array([rig_logs.in_unit(own, due.unit) for own, due in pairs]), channels[0].step


def _unit_notes(test: Test, loads: Sequence[Sequence[rig_logs.Logged]]) -> Iterator[Finding]:
    due = [channel.unit for channel in test.channels] if isinstance(test, PlayedHistory) else [test.unit]
    for name, unit, wanted in dict.fromkeys(
        (own.name, own.unit, to) for file in loads for own, to in zip(file, due, strict=True)
    ):
        if wanted and not unit:
            yield Finding("unit-assumed", f"{name!r} has no unit in the log. It was taken to be in {wanted}.")
        elif wanted and not units.same(unit, wanted):
            yield Finding("unit-converted", f"{name!r} was converted from {unit} to {wanted}.")
