"""The tables and sentences of the pages of a multi-channel test, which `loadspec edit` or `loadspec schedule` makes."""

from typing import Any

import numpy as np

from loadspec.base.checks import Floats
from loadspec.base.words import counted, duration, labelled, listing, number, percent, quantity, span
from loadspec.bench.multichannel.playlist import DriveFile
from loadspec.bench.multichannel.result import MultichannelTest
from loadspec.counting.cycles import Cycles, superpose
from loadspec.counting.spectrum import cumulative_spectrum
from loadspec.notebook.pages import specification, story
from loadspec.study import frequency_content
from loadspec.study.benches import block
from loadspec.study.multichannel import spectra_of
from loadspec.study.steps.extrapolate import Extrapolated
from loadspec.study.tasks.edit import Editing
from loadspec.study.tasks.playing import PlayedTask
from loadspec.vibration.counter import is_acceleration

Rows = list[dict[str, Any]]
Charts = dict[str, dict[str, tuple[Floats, Floats]]]
# If a test has more drive files than this, the first page gives one row to all files of a condition.
_MOST_FILES = 8
_POINTS_A_DECADE = 200  # This is more than the pixels that a decade of cycles gets in a figure.
_HOLDS = {
    "condition": "{}, edited",
    "event": "the event {}, as measured",
    "large loads": "scaled copies",
    "track": "a lap of {}",
}


def data(task: PlayedTask) -> str:
    """Return the sentence that says where the data come from."""
    return story.provenance(task.measured)


def duty(task: PlayedTask) -> Rows:
    """Return the table of the operating conditions and events. A study without them has no table."""
    return specification.conditions_and_events(task.measured, task.loads[0])


def drive_files(task: PlayedTask) -> Rows:
    """Return the table of the drive files with their repeats. A test of one file has no table."""
    if (playlist := task.playlist) is None or len(playlist.repeats) == 1:
        return []
    names, groups = task.file_names, dict[Any, list[DriveFile]]()
    for file in playlist.repeats:
        groups.setdefault(
            (file.kind, file.origin) if len(playlist.repeats) > _MOST_FILES else file, []
        ).append(file)
    return [
        {
            "Drive file": names[files[0]] + (f" to {names[files[-1]]}" if files[1:] else ""),
            "It holds": _HOLDS[files[0].kind].format(files[0].origin),
            "One repeat": span([len(file) * playlist.step for file in files]) + " s",
            "Repeats": " to ".join(
                f"{n:,}" for n in sorted({f(playlist.repeats[file] for file in files) for f in (min, max)})
            ),
            "In all": duration(sum(playlist.repeats[file] * len(file) for file in files) * playlist.step),
        }
        for files in groups.values()
    ]


def playing(task: PlayedTask) -> list[str]:
    """Return the sentences that say how the drive files fit together."""
    if (playlist := task.playlist) is None:
        return []
    sentences = [f"The sample rate of the drive files is {quantity(1 / playlist.step, 'Hz', 6)}."]
    if len(playlist.repeats) > 1:
        sentences.append(
            f"The table sequence.csv has {len(playlist.order):,} rows, and each file in it starts where the one before it ends."
        )
    return sentences


def ratio_title(task: PlayedTask) -> str:
    """Return the words that say what the damage of the test is divided by, such as 'test ÷ 1.5 lives'."""
    return "test ÷ life" if task.lives_matched == 1 else f"test ÷ {number(task.lives_matched, 3)} lives"


def channels(task: PlayedTask, loads: Rows, ratios: Floats) -> Rows:
    """Return the table of each channel's loads in the test and in the life. `loads` is a table of `largest_loads`."""
    return [
        {
            "Channel": labelled(row["channel"], row["unit"]),
            f"Damage, {ratio_title(task)}": f"{ratio:.2f}" if np.isfinite(ratio) else "",
            "Loads in the test": span([row["minimum"], row["maximum"]]),
            "Loads in the life": span([row["target_minimum"], row["target_maximum"]]),
            "Largest amplitude, test": number(row["max_amplitude"], 3),
            "Largest amplitude, life": number(row["target_max_amplitude"], 3),
        }
        for row, ratio in zip(loads, ratios, strict=False)
    ]


def damage_over_slope(task: Editing) -> Rows:
    """Return the table of the lowest and the highest damage ratio of any direction, with a column for each slope."""
    rows = task.test.damage_by_slope()
    return [
        {f"Damage, {ratio_title(task)}, at slope": f"{key.capitalize()} of any direction"}
        | {f"{row['slope']:g}": f"{row[key]:.2f}" for row in rows}
        for key in ("lowest", "highest")
    ]


def single_part(task: PlayedTask) -> list[str]:
    """Return the sentences that say how little one surviving part shows, if the study asks for no reliability."""
    return block.single_part(task.loads[0])


def rules(task: PlayedTask) -> dict[str, str]:
    """Return the rules of the test by topic. A rule that the study does not give is left to be filled in by hand."""
    return block.acceptance(task.loads[0], "the amplitudes, in each channel and direction")


def assumptions(task: PlayedTask, scales: Floats) -> dict[str, str]:
    """Return the assumptions behind the test, by topic."""
    first, names = task.loads[0], [load.name for load in task.loads]
    is_given = task.study.directions is not None and task.study.directions.scales is not None
    found = {"S-N slope": f"{first.slope:g}, {specification.slope_origin(first)}."}
    if names[1:]:
        factors = listing(
            [f"{name} × {number(scale, 3)}" for name, scale in zip(names, scales, strict=True)], 12
        )
        found["Directions"] = (
            f"Sums of {factors}. These scales are {'as given' if is_given else 'one over the standard deviations'}."
        )
    cleaning = dict[str, list[str]]()
    for load in task.loads:
        cleaning.setdefault(specification.how_cleaned(load), []).append(load.name)
    found["Cleaning"] = " ".join(
        f"{listing(own, 6)}: " * (len(cleaning) > 1) + words for words, own in cleaning.items()
    )
    found["Counting"] = "Rainflow, with the residue closed. No mean-stress correction is applied."
    if isinstance(first, Extrapolated):
        amplitudes = [
            f"{load.name} {span(life.max_amplitude_interval)}"
            for load in task.loads
            if isinstance(load, Extrapolated)
            for life in [load.customer_life[1] if load.customer_life else load.extrapolation]
        ]
        found["Extrapolation"] = (
            f"{story.method(first)} The {percent(task.study.confidence)} intervals of the largest amplitudes are: "
            f"{listing(amplitudes, 6)}."
        )
    return found


def _curve(cycles: Cycles) -> tuple[Floats, Floats]:
    """Return the points of a cumulative spectrum that a drawing can show: a few at each place of its logarithmic axis."""
    amplitude, count = cumulative_spectrum(cycles)
    is_step = np.diff(np.floor(_POINTS_A_DECADE * np.log10(count))) != 0
    is_shown = np.append(True, is_step) | np.append(is_step, True)
    return count[is_shown[: count.size]], amplitude[is_shown[: count.size]]


def spectra(task: Editing) -> Charts:
    """Return the cumulative spectra of each channel over one life and over the test, for `plots.lines`."""
    test, charts = task.test, Charts()
    for row, load in enumerate(task.loads):
        own, events = spectra_of(load), [event.cycles.scaled(event.repeats) for event in load.events]
        cycles = {
            "Life": superpose([own.life, *events]),
            "Test": test.playlist.cycles(np.eye(len(task.loads))[row]) / task.lives,
        }
        if own.extrapolated:
            cycles["Record, repeated"] = superpose([own.repeated, *events])
        charts[labelled(load.name, load.unit)] = {name: _curve(side) for name, side in cycles.items()}
    return charts


def densities(test: MultichannelTest) -> Charts:
    """Return the PSD of each channel over the life and over the test, for `plots.lines`. Short records give none."""
    titles = map(labelled, test.life.names, test.life.units)
    charts = {title: frequency_content.densities(test, row) for row, title in enumerate(titles)}
    return {title: curves for title, curves in charts.items() if len(curves) == 2}


def damage_spectra(task: Editing) -> Charts:
    """Return the fatigue damage spectrum of each acceleration over the life and over the test, for `plots.lines`."""
    test, charts = task.test, Charts()
    for row, (name, unit) in enumerate(zip(test.life.names, test.life.units, strict=True)):
        if is_acceleration(unit) and len(sides := frequency_content.damage_spectra(test, row, task.q)) == 2:
            charts[labelled(name, unit)] = {side: (own.frequency, own.damage) for side, own in sides.items()}
    return charts


def damage_kept(charts: Charts) -> Charts:
    """Return the damage spectra of the test divided by those of the life, as the curves of one chart."""
    ratios = {name: (own["Life"][0], own["Test"][1] / own["Life"][1]) for name, own in charts.items()}
    return {"Damage spectrum of the test ÷ that of the life": ratios} if ratios else {}


def resonances(charts: Charts) -> list[str]:
    """Return the sentences that say how much damage a resonating part gets, from the result of `damage_spectra`."""
    ratios = [
        (ratio, f, name)
        for curves in damage_kept(charts).values()
        for name, own in curves.items()
        for f, ratio in zip(*own, strict=True)
    ]
    if not ratios:
        return []
    (lowest, at, name), (highest, high_at, high_name) = min(ratios), max(ratios)
    return [
        f"A part that resonates gets another damage. It gets from {number(lowest, 2)} times the life's damage, at "
        f"{number(at, 3)} Hz in {name}, to {number(highest, 2)} times, at {number(high_at, 3)} Hz in {high_name}.",
        "Such a part needs a shaker test.",
    ]


def copies(task: Editing) -> Rows:
    """Return the table of the scaled copies, with the largest scale first."""
    names, step = task.file_names, task.playlist.step
    return [
        {
            "Copied from": names[copy.file],
            "At [s]": listing([number(step * (start + stop) / 2) for start, stop in copy.ranges]),
            "Scale": span(np.atleast_1d(copy.scale)),
            "Played": counted(count, "time"),
        }
        for copy, count in sorted(task.test.copies, key=lambda pair: -np.max(pair[0].scale))
    ]
