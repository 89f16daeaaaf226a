"""The tables and figures of the simulated truck, in the chapter on Bai's paper.

The functions import `loadspec.plots` when they are called, so that a command that shows no page need not load matplotlib.
"""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from loadspec.base.checks import Floats
from loadspec.base.words import counted, number
from loadspec.examples.printed import bai2017 as printed
from loadspec.notebook.pages import page, tables
from loadspec.notebook.pages.claims import Claim
from loadspec.signal.channel import Channel

if TYPE_CHECKING:
    from loadspec.counting.cycles import Cycles
    from loadspec.driveline.simulation import Simulation

# The keys are a shaft and the name of a share, such as ("Engine shaft", "gears, rigid"). The values are in per cent.
Shares = Mapping[tuple[str, str], float]

_ENGINE, _GEARBOX = printed.TABLE_2
CASES = ("Rigid", "Elastic", "With harmonics")


def engagement(time: Floats, torques: Mapping[str, Floats], library: "Simulation") -> None:
    """Draw the torques of one engagement of the clutch, and say how far they lie from the library's simulation."""
    from loadspec.plots.charts import lines

    charts = {shaft: {"Torque": (time, torque)} for shaft, torque in torques.items()}
    page.figure(
        lines(charts, "Time [s]", "Torque [Nm]"),
        "One engagement of the clutch in top gear, from Eq. 2 to 10.",
    )
    gap = max(np.abs(torque - library[f"{shaft} torque"].values).max() for shaft, torque in torques.items())
    page.text(f"The torques from NumPy and from loadspec differ by at most {number(gap, 2)} Nm.")


def _shift(cases: Sequence["Simulation"], shaft: str, after: float) -> dict[str, Channel]:
    """Return a shaft's torque in each case, from 1 s before the first upshift to `after` seconds after it."""
    gear: Any = cases[-1]["Gear"]
    upshifts = gear.time[1:][np.diff(gear.values) > 0]
    moment = upshifts[0] if upshifts.size else 1.0
    return {
        title: drive[f"{shaft} torque"].between(moment - 1, moment + after)
        for title, drive in zip(CASES, cases, strict=False)
    }


def drives(cases: Sequence["Simulation"], shafts: Sequence[str]) -> None:
    """Draw one shift in the three cases, list their statistics, and give the energy balance of the last case."""
    from loadspec.plots.signals import overlaid

    hidden = "Where the harmonics do not reach a shaft, the elastic case hides the case with harmonics."
    for shaft in shafts:
        figure = overlaid(dict(reversed(_shift(cases, shaft, 3).items())))
        page.figure(figure, f"{shaft}: the first shift, in the three cases (the paper's Figure 10). {hidden}")
    torques = {
        f"{shaft}, {title.lower()}": drive[f"{shaft} torque"]
        for shaft in shafts
        for title, drive in zip(CASES, cases, strict=True)
    }
    page.table(tables.statistics(torques), "The first course (the paper's Table 2).")
    work = cases[-1].energy["engine"] / 1e6
    page.text(
        f"As a check, the engine does {work:.2f} MJ of work in the case with harmonics.",
        f"The road, the losses and the stored energy add up to {sum(cases[-1].energy.values()) / 1e6 - work:.2f} MJ.",
    )


def _spread(courses: Sequence[Shares], key: tuple[str, str]) -> str:
    values = [course[key] for course in courses]
    return f"{np.median(values):.1f} ({min(values):.1f} to {max(values):.1f})"


def shares(courses: Sequence[Shares]) -> None:
    """Show the damage of the two simpler cases in per cent of the full model's, beside the paper's values."""
    rows = []
    for part, values in (("shaft", printed.SHAFT_DAMAGE), ("gears", printed.GEAR_DAMAGE)):
        for shaft in dict.fromkeys(shaft for course in courses for shaft, _ in course):
            row: dict[str, Any] = {"Part": shaft if part == "shaft" else f"Gears on the {shaft.lower()}"}
            for case, paper in zip(CASES, values[shaft], strict=False):
                row[f"{case}, paper [%]"] = f"{paper:.1f}"
                row[f"{case}, here [%]"] = _spread(courses, (shaft, f"{part}, {case.lower()}"))
            rows.append(row)
    page.table(
        rows,
        "The damage in per cent of that with harmonics. Our values are the median of "
        f"{counted(len(courses), 'course')}, with the smallest and the largest value in brackets.",
    )


def cycle_sizes(courses: Sequence[Shares]) -> None:
    """Show how much of the full model's damage the small and the large cycles do, beside the paper's values."""
    (small, of_small), (large, of_large) = printed.SMALL_CYCLES, printed.LARGE_CYCLES
    kinds = [
        (_ENGINE, "small", f"Amplitude under {small:,} Nm", of_small),
        (_GEARBOX, "large range", f"Range over {large:,} Nm", of_large),
        (_GEARBOX, "large corrected", f"Corrected amplitude over {large:,} Nm", of_large),
    ]
    rows = [
        {
            "Shaft": shaft,
            "Cycles": title,
            "Paper [%]": f"about {paper}",
            "Here [%]": _spread(courses, (shaft, key)),
        }
        for shaft, key, title, paper in kinds
        if courses and (shaft, key) in courses[0]
    ]
    page.table(rows, "The share of the damage that these cycles do, in the case with harmonics.")


def variations(judged: Mapping[str, Mapping[tuple[str, str], Claim]], caption: str) -> None:
    """Show one row for each variation of the assumptions, with the shares that decide and a tick where a claim holds."""
    columns = {
        "Engine shaft, elastic": (_ENGINE, "shaft, elastic"),
        "Small cycles": (_ENGINE, "small"),
        "Trans. shaft, rigid": (_GEARBOX, "shaft, rigid"),
        "Engine gears, rigid": (_ENGINE, "gears, rigid"),
        "Trans. gears, rigid": (_GEARBOX, "gears, rigid"),
    }
    first = next(iter(judged.values()))
    paper = {column: first[key].paper.removesuffix("%") for column, key in columns.items()}
    rows = [{"Change": "The paper", **paper, "Conclusions that hold": ""}]
    for title, claims in judged.items():
        cells = {
            column: f"{claims[key].value:.1f}" + " ✓" * bool(claims[key].holds)
            for column, key in columns.items()
        }
        rows.append(
            {
                "Change": title,
                **cells,
                "Conclusions that hold": str(sum(bool(claim.holds) for claim in claims.values())),
            }
        )
    page.table(rows, f"{caption} The shares are in per cent, and a tick marks a conclusion that holds.")


def shifts(drivers: Mapping[str, Sequence["Simulation"]]) -> None:
    """Draw the transmission shaft's torque in the first shift of each driver, in the rigid and the elastic case."""
    from loadspec.plots.charts import lines

    charts: dict[str, Any] = {
        title: {case: (torque.time, torque.values) for case, torque in _shift(cases[:2], _GEARBOX, 3).items()}
        for title, cases in drivers.items()
    }
    figure = lines(charts, "Time [s]", "Torque [Nm]")
    figure.axes[-1].set_ylim(figure.axes[0].get_ylim())
    page.figure(figure, "The transmission shaft in the first shift.")


def extremes(drivers: Mapping[str, Sequence["Simulation"]]) -> None:
    """Show the smallest and the largest torque of each driver, beside those of the paper's Table 2."""
    rows = []
    for shaft, table in printed.TABLE_2.items():
        for index, case in enumerate(CASES):
            ends = {"The paper": table[index][:2]}
            for title, cases in drivers.items():
                torque = cases[index][f"{shaft} torque"].values
                ends[title] = torque.min(), torque.max()
            spans = {title: f"{low / 1000:.1f} to {high / 1000:.1f}" for title, (low, high) in ends.items()}
            rows.append({"Signal": f"{shaft}, {case.lower()}", **spans})
    page.table(rows, "The smallest and the largest torque, in kNm.")


def clutch_limit(drive: "Simulation", dropped: "Simulation", free: "Cycles", limited: "Cycles") -> None:
    """Show the engine shaft's largest torque in two drives, and in lifetime spectra without and with limits."""
    largest = {
        title: np.abs(simulation[f"{_ENGINE} torque"].values).max()
        for title, simulation in (("The first course", drive), ("A driver who drops the clutch", dropped))
    }
    for title, cycles in (("without limits", free), ("with the limits", limited)):
        largest[f"The lifetime spectrum {title}"] = (np.abs(cycles.mean) + cycles.amplitude).max()
    rows = [{"Where": title, "Largest torque [Nm]": torque} for title, torque in largest.items()]
    page.table(rows, "The engine shaft, in front of a clutch that holds 6,000 Nm.")
