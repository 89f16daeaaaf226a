"""Open what a rig had to run, from the folder of an earlier result or from an object in Python."""

import json
import os
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from loadspec.base import checks
from loadspec.base.errors import ChannelError, ReadError, SettingError, suggest
from loadspec.base.names import LOAD_TOLERANCE, TESTS
from loadspec.base.words import listing
from loadspec.bench.drive import Drive
from loadspec.bench.editing import EditedHistory
from loadspec.bench.multichannel.result import MultichannelTest
from loadspec.bench.programme import Programme
from loadspec.bench.verification.played import PlayedHistory
from loadspec.counting.cycles import Cycles
from loadspec.counting.directions import half_sphere, scale_factors
from loadspec.fatigue.mean_stress import MeanStress
from loadspec.io.counted import read_cycles
from loadspec.io.names import fold
from loadspec.io.reading import read
from loadspec.signal.channel import Channel
from loadspec.study.output.results import FORMAT_VERSION, own_settings
from loadspec.study.output.shaker_files import stored_test
from loadspec.study.sources.opening import fingerprint
from loadspec.study.steps.compile import Compiled
from loadspec.study.steps.rig import for_a_part
from loadspec.vibration.shaker import ShakerTest

_ADVICE = "Give a folder that `loadspec compile`, `report`, `edit`, `schedule` or `shaker` wrote."
Test = Programme | PlayedHistory | ShakerTest


class Specification(NamedTuple):
    """What a rig had to run for one part, with the `name` of its load and the `tolerance` that was specified.

    `origin` describes the file that it came from. `cover` holds the part, the revision and so on of the study's report.
    If a shaker test has a drive file, `period` is the length of that file in seconds.
    """

    test: Test
    name: str = ""
    tolerance: float = LOAD_TOLERANCE
    origin: dict[str, Any] | None = None
    cover: dict[str, Any] | None = None
    simulated: bool = False
    period: float = np.inf


def open_specification(given: Any, load: str | None, test: str, logged: Sequence[str] = ()) -> Specification:
    """Return the specification that `given` describes. Of several loads, take the `load`, or the one among the `logged` names."""
    checks.one_of("test", test, TESTS)
    if isinstance(given, str | os.PathLike):
        path = Path(given).expanduser()
        # The tables of a result do not hold all that its test needs, such as the tolerance.
        if path.stem in ("programme", "block", "sequence") and path.with_name("results.json").is_file():
            path = path.parent
        if path.is_file() and path.suffix.lower() != ".json":
            return Specification(_of_cycles(read_cycles(path, load)), origin=fingerprint(path))
        return _stored(path / "results.json" if path.is_dir() else path, load, test, logged)
    if isinstance(given, Compiled):
        programmes = {
            "staged": given.staged_programme,
            "customer": given.customer and given.customer.programme,
        }
        if (programme := programmes.get(test, given.programme)) is None:
            raise SettingError(f"test: the load {given.name!r} has no {test} test.")
        return Specification(for_a_part(given, programme), given.name, given.settings.acceptance.tolerance)
    if isinstance(given, ShakerTest):
        return Specification(given, given.name)
    if isinstance(given, Programme | PlayedHistory):
        return Specification(given)
    if isinstance(given, Cycles):
        return Specification(_of_cycles(given))
    if isinstance(given, EditedHistory):
        before = given.before
        return Specification(
            PlayedHistory([given.channels], ((0, 1),), before.scales, before.directions, before.slope)
        )
    if isinstance(given, MultichannelTest):
        rows, target = given.playlist.order[1:-1], given.target
        files = list(dict(rows))
        signals = [[drive.channel for drive in given.playlist.drives(file)] for file in files]
        order = tuple((files.index(file), repeats) for file, repeats in rows)
        names = [f"the file {file.name!r} ({file.kind})" for file in files]
        return Specification(
            PlayedHistory(signals, order, target.scales, target.directions, target.slope, names)
        )
    drives = list(given) if isinstance(given, list | tuple) else [given]
    if drives and all(isinstance(drive, Drive) for drive in drives):
        return Specification(_history([drive.channel for drive in drives], drives[0].repeats, 5.0))
    raise SettingError(
        f"The specification must be a Programme, Cycles, an edited history or life, drive signals, a shaker test, "
        f"a load of a study or the folder of a result, not a {type(given).__name__}."
    )


def _of_cycles(cycles: Cycles) -> Programme:
    """Return the programme that runs each row of a short table of cycles as one level, such as a constant-amplitude test."""
    levels = cycles.occurring().merged()
    if not 0 < len(levels) <= 32 or not levels.amplitude.all():
        raise SettingError(
            f"A table can be a specification if it has from 1 to 32 levels, but this one has {len(levels):,}. "
            "Make a programme of it with `loadspec compile`."
        )
    levels = levels[np.lexsort((-levels.mean, -levels.amplitude))]
    return Programme(
        levels.amplitude, levels.mean, np.maximum(np.round(levels.count), 1), 1, 5.0, unit=levels.unit
    )


def _history(channels: Sequence[Channel], repeats: int, slope: float) -> PlayedHistory:
    scales = scale_factors(
        None, [channel.name for channel in channels], [channel.values.std() for channel in channels]
    )
    return PlayedHistory([channels], ((0, repeats),), scales, half_sphere(len(channels)), slope)


def _stored(path: Path, load: str | None, test: str, logged: Sequence[str]) -> Specification:
    if not path.is_file():
        raise ReadError(f"There is no {path}. {_ADVICE}")
    try:
        content = json.loads(path.read_bytes())
        if content["format_version"] > FORMAT_VERSION:
            raise ReadError(f"A later release of loadspec wrote {path}. Upgrade loadspec.")
        settings = content["provenance"]["settings"]
        about = fingerprint(path), settings.get("report"), bool(settings.get("example"))
        if played := content.get("edit") or content.get("schedule"):
            tolerance = settings.get("acceptance", {}).get("tolerance", LOAD_TOLERANCE)
            return Specification(_edited(path.parent, played), "", tolerance, *about)
        if "shaker" in content:
            return _shaken(content["shaker"]["channels"], settings, load, logged, about)
        name = _chosen(list(content["channels"]), load, logged)
        figures = content["channels"][name]
        made = _programme(path.parent, figures, name, test)
        if (
            test == "programme"
            and "drive" in figures
            and own_settings(settings, name, "drive")["order"] == "random"
        ):
            channel = _played(path.parent, figures["drive"]["files"][0])[0]
            return Specification(
                _history([channel], figures["drive"]["repeats"], made.slope),
                name,
                _tolerance(figures),
                *about,
            )
        rule = own_settings(settings, name, "mean_stress")
        return Specification(
            replace(made, mean_stress=MeanStress(**rule) if rule else None), name, _tolerance(figures), *about
        )
    except (ValueError, KeyError, TypeError, AttributeError) as error:
        if isinstance(error, ChannelError | ReadError | SettingError):
            raise
        raise ReadError(f"{path} holds no test that a rig could run. {_ADVICE}") from None


def _shaken(
    tests: dict[str, Any], settings: dict[str, Any], load: str | None, logged: Sequence[str], about: Any
) -> Specification:
    """Return the shaker test of one axis."""
    name = _chosen(list(tests), load, logged)
    drive, tolerance = tests[name].get("drive"), own_settings(settings, name, "acceptance")["tolerance"]
    found = Specification(stored_test(name, tests[name]), name, tolerance, *about)
    return found._replace(period=3600 * drive["hours"] / drive["repeats"]) if drive else found


def _tolerance(figures: dict[str, Any]) -> float:
    return figures["test"].get("tolerance", LOAD_TOLERANCE)


def _chosen(names: list[str], load: str | None, logged: Sequence[str]) -> str:
    if load:
        if not (found := [name for name in names if fold(name) == fold(load)]):
            raise ChannelError(f"The specification has no load {load!r}. {suggest(load, names)}")
        return found[0]
    found = names if len(names) == 1 else [name for name in names if fold(name) in map(fold, logged)]
    if len(found) != 1:
        raise ChannelError(
            f"Each load of the specification is a test of its own. Choose one with --load: {listing(names, 12)}."
        )
    return found[0]


def _programme(folder: Path, figures: dict[str, Any], name: str, test: str) -> Programme:
    """Return one of a load's programmes, with the blocks of one part's test."""
    rows, blocks = figures["programme"], figures["test"].get("repeats_a_part") or figures["test"]["repeats"]
    if test != "programme":
        import pandas as pd

        if not (
            table := folder / {"staged": "staged_programme.csv", "customer": "customer.csv"}[test]
        ).is_file():
            raise SettingError(f"test: there is no {table}, so the specification has no {test} test.")
        frame = pd.read_csv(table, dtype={"channel": str})
        rows = frame[frame["channel"].str.removeprefix("'") == name].to_dict("records")
        blocks = rows[0].get("repeats_a_part", rows[0]["repeats"])
    amplitude, mean, per_block = (
        np.array([row[key] for row in rows], float) for key in ("amplitude", "mean", "cycles_per_block")
    )
    slopes = test != "staged" and figures["test"].get("slopes")
    frequencies = np.array([row.get("frequency", np.inf) for row in rows], float)
    return Programme(
        amplitude,
        mean,
        per_block,
        int(blocks),
        figures["slope"],
        frequency=figures["test"]["frequency"],
        unit=figures["unit"],
        in_order=test == "staged",
        rig_frequencies=frequencies,
        every=np.array([row["every"] for row in rows]) if slopes else None,
        slopes=(slopes[0], slopes[1]) if slopes else None,
    )


def _played(folder: Path, name: str) -> list[Channel]:
    """Return the channels of a result's drive file."""
    if not (file := folder / Path(name).name).is_file():
        raise ReadError(
            f"There is no {file}. The check of a history needs the drive file beside its results.json."
        )
    recording = read(file)
    return recording.load(recording.names)


def _edited(folder: Path, test: dict[str, Any]) -> PlayedHistory:
    """Return the drive files of a result of `edit` or `schedule` in their order, without the ramps from and to zero load."""
    names, drive = test["channels"], test["drive"]
    rows = (
        drive["sequence"][1:-1]
        if "sequence" in drive
        else [{"file": drive["files"][0], "repeats": drive["repeats"]}]
    )
    files = list(dict.fromkeys(row["file"] for row in rows))
    signals = [
        [
            replace(channel, name=name, unit=unit)
            for channel, name, unit in zip(_played(folder, file), names, test["units"], strict=True)
        ]
        for file in files
    ]
    order = tuple((files.index(row["file"]), row["repeats"]) for row in rows)
    directions = np.array([[row["unit_vector"][name] for name in names] for row in test["directions"]])
    return PlayedHistory(signals, order, np.array(test["scales"]), directions, test["slope"], files)
