"""The words and the page of a comparison."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from loadspec import show
from loadspec.base.words import labelled, number, percent
from loadspec.plots import bench, charts
from loadspec.study.tasks.compare import Comparison
from loadspec.study.tasks.compare_directions import DirectionRatios

_STYLE = (
    "body{font:16px/1.5 sans-serif;max-width:46em;margin:2em auto;padding:0 1em}img{max-width:100%}"
    "table{width:100%;border-collapse:collapse}td,th{padding:.2em .5em;border-bottom:1px solid #ddd}"
)


def sides(pair: Comparison) -> str:
    """Which result is which."""
    return " ".join(
        f"{name} is {side.label}{' (simulated data)' * side.simulated}."
        for name, side in (("A", pair.a), ("B", pair.b))
    )


def verdict(pair: Comparison) -> list[str]:
    """The damage ratio, and the repeats of each that match the other."""
    within, row = "", pair.row()
    if pair.interval:
        within = (
            f" ({percent(pair.a.confidence)} interval {' to '.join(number(end, 3) for end in pair.interval)})"
        )
    return [
        f"B's life does {number(pair.damage_ratio, 3)} times the damage of A's{within}, at slope {pair.a.slope:g}.",
        *(
            f"To match {other}'s life, repeat {own}'s life {number(row[own.lower()]['lives_to_match'], 3)} times, "
            f"or {own}'s record {number(row[own.lower()]['records_to_match'], 3)} times."
            for own, other in ("BA", "AB")
        ),
    ]


def in_directions(found: DirectionRatios | str) -> str:
    """The least and the greatest ratio by direction, or why there are none."""
    if isinstance(found, str):
        return f"There are no ratios by direction. {found}"
    least, most = (
        f"{number(found.ratios[at], 3)} ({found.labels[at]})"
        for at in (np.nanargmin(found.ratios), np.nanargmax(found.ratios))
    )
    return (
        f"By direction, B's damage over A's runs from {least} to {most}. These are of the records repeated to their lives, "
        f"not extrapolated, under A's scales.{' For that, B was counted again from its recordings.' * found.was_recounted}"
    )


def page(pairs: Sequence[Comparison], by_direction: DirectionRatios | str | None = None) -> str:
    """One HTML file that needs no other."""
    with show.collected() as parts:
        show.text(sides(pairs[0]))
        for pair in pairs:
            _section(pair)
        if by_direction:
            show.heading("By direction")
            show.text(in_directions(by_direction))
        if isinstance(by_direction, DirectionRatios):
            mark = " Simulated data." * (pairs[0].a.simulated or pairs[0].b.simulated)
            figure = bench.ratios(by_direction.names, {"B / A": by_direction.ratios})
            show.figure(figure, f"In A's directions.{mark}", False)
            show.table(
                [
                    {"Direction": label, "B / A": r}
                    for label, r in zip(by_direction.labels, by_direction.ratios, strict=True)
                ],
                mark,
                3,
                False,
            )
    style = Path(__file__).with_name("loadspec.css").read_text(encoding="utf-8") + _STYLE
    return (
        f'<!doctype html><html lang="en"><meta charset="utf-8"><title>Comparison</title><style>{style}</style>'
        f"<h1>Two load spectra compared</h1>{''.join(parts)}</html>"
    )


def _section(pair: Comparison) -> None:
    a, b, unit = pair.a, pair.b, pair.a.unit
    mark = (
        " Simulated data in " + " and ".join("A" * a.simulated + "B" * b.simulated) + "."
        if a.simulated or b.simulated
        else ""
    )
    show.heading(labelled(a.channel, unit))
    show.text(*verdict(pair))
    show.findings(pair.findings)
    titles = {
        "damage": "Pseudo-damage of the life",
        "record_damage": "Pseudo-damage of the record",
        "max_amplitude": labelled("Largest amplitude of the life", unit),
        "record_max_amplitude": labelled("Largest amplitude of the record", unit),
    }
    values = {title: (getattr(a, key), getattr(b, key)) for key, title in titles.items()}
    rows = [
        {"": t, "A": number(x, 3), "B": number(y, 3), "B / A": number(y / x, 3)}
        for t, (x, y) in values.items()
    ]
    show.table(rows, mark, of_run=False)
    scaled = (("A", a, 1), ("B", b, 1), ("B at A's damage", b, 1 / pair.damage_ratio))
    curves = {name: (s.cycles[s.cycles > 0] * times, s.amplitude[s.cycles > 0]) for name, s, times in scaled}
    figure = charts.lines(
        {"": curves}, "Cycles at or above the amplitude", labelled("Amplitude", unit), log="x"
    )
    show.figure(
        figure,
        f"The two lives. The nearer B at A's damage lies to A, the better it stands in for A.{mark}",
        False,
    )
    ratios = {f"Slope {slope:g}": number(ratio, 3) for slope, ratio in pair.by_slope.items()}
    show.table(
        [{"": "B / A", **ratios}],
        f"The damage ratio at other slopes, from the stored spectra.{mark}",
        of_run=False,
    )
